//! The indices in force, the constants that ranges and indices read, and the limits.

use std::collections::BTreeSet;
use std::rc::Rc;

use foldhash::HashMap;
use smallvec::SmallVec;

use crate::error::{Error, Result, bail, suggestion};
use crate::model::{BinaryOp, Expr, Net, PartKind, Range, Symbol, indexed_name, limits, whole};

/// The search for the indices under which a fault arose, by the names in its message.
#[derive(Default)]
struct Trace {
    message: String,
    /// Whether the part that is being expanded is the faulty one.
    is_inside: bool,
    of_part: Option<String>,
    of_reference: Option<String>,
}

pub(in crate::model) struct Expander<'a> {
    pub(super) net: &'a Net,
    /// Innermost last. After an error it is left as it was there.
    scope: Vec<(String, i32)>,
    /// Indices before this one belong to the user of a definition, which must not see them.
    first_visible: usize,
    /// Where the net is being made anew: the formulas that its blocks have made so far.
    pub(super) formulas: Option<HashMap<String, Rc<Expr>>>,
    constants: HashMap<String, Option<f64>>,
    params_read: BTreeSet<usize>,
    /// The latest name that was no constant.
    culprit: String,
    trace: Option<Box<Trace>>,
    depth: usize,
    work: usize,
}

/// What an operator gives over an empty range.
pub(super) fn neutral(op: BinaryOp) -> f64 {
    match op {
        BinaryOp::And => 1.0,
        BinaryOp::Min => f64::INFINITY,
        BinaryOp::Max => f64::NEG_INFINITY,
        _ => 0.0,
    }
}

/// Whether this operand settles an "and" or an "or".
pub(super) fn decides(op: BinaryOp, operand: f64) -> bool {
    op.is_logical() && (operand != 0.0) == (op == BinaryOp::Or)
}

impl<'a> Expander<'a> {
    pub fn new(net: &'a Net) -> Self {
        let (scope, constants, params_read, culprit) = Default::default();
        Self {
            net,
            scope,
            first_visible: 0,
            formulas: None,
            constants,
            params_read,
            culprit,
            trace: None,
            depth: 0,
            work: 0,
        }
    }

    pub fn params_read(&self) -> &BTreeSet<usize> {
        &self.params_read
    }

    /// Runs `work` outside all loops. An error tells the indices that were in force.
    pub fn at_depth<T>(&mut self, depth: usize, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.scope.clear();
        (self.depth, self.first_visible) = (depth, 0);
        work(self).map_err(|error| match self.indices() {
            Some(indices) => error.within(indices),
            None => error,
        })
    }

    /// Adds the indices to a fault that was found in what `expand` has made, by expanding once more.
    #[cold]
    pub fn with_indices(net: &'a Net, error: Error, expand: impl FnOnce(&mut Self) -> Result<()>) -> Error {
        let message = error.message().split("; did you mean").next().unwrap_or_default().to_owned();
        let trace = Some(Box::new(Trace { message, is_inside: true, ..Trace::default() }));
        let mut expander = Self { trace, ..Self::new(net) };
        let trace = expand(&mut expander).ok().and(expander.trace);
        match trace.and_then(|trace| trace.of_reference.or(trace.of_part)) {
            Some(indices) if !error.message().contains(&format!("{indices}: ")) => error.within(indices),
            _ => error,
        }
    }

    fn indices(&self) -> Option<String> {
        let values: Vec<_> = self.scope.iter().map(|(index, value)| format!("{index} = {value}")).collect();
        (!values.is_empty()).then(|| format!("with {}", values.join(", ")))
    }

    pub(super) fn is_in_loop(&self) -> bool {
        !self.scope.is_empty()
    }

    /// Notes that a part of this kind and name begins.
    pub(super) fn declares(&mut self, kind: &str, name: &str) {
        let Some(mut trace) = self.trace.take() else { return };
        trace.is_inside = trace.message.starts_with(&format!("{kind} `{name}`"));
        trace.of_part = trace.of_part.take().or_else(|| self.indices().filter(|_| trace.is_inside));
        self.trace = Some(trace);
    }

    /// The name of a part that is referred to.
    pub(super) fn reference(&mut self, base: &str, indices: &[Expr]) -> Result<String> {
        let name = self.name(base, indices)?;
        if let Some(mut trace) = self.trace.take() {
            if trace.is_inside && trace.of_reference.is_none() && trace.message.contains(&format!("`{name}`")) {
                trace.of_reference = self.indices();
            }
            self.trace = Some(trace);
        }
        Ok(name)
    }

    pub(super) fn name(&mut self, base: &str, indices: &[Expr]) -> Result<String> {
        self.charge_text(base)?;
        let values = indices.iter().map(|index| self.whole(index, "an index"));
        Ok(indexed_name(base, &values.collect::<Result<SmallVec<[i32; 4]>>>()?))
    }

    pub(super) fn charge(&mut self, work: usize) -> Result<()> {
        self.work = self.work.saturating_add(work);
        if self.work > limits::EXPANSION {
            bail!(Limit, "with loops written out, the net passes the limit of {} passes and terms", limits::EXPANSION);
        }
        Ok(())
    }

    pub(super) fn charge_text(&mut self, text: &str) -> Result<()> {
        self.charge(text.len() / 16)
    }

    /// Runs `work` a level deeper.
    #[inline]
    pub(super) fn nested<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth >= limits::NESTING {
            bail!(Limit, "with formulas written out, an expression nests deeper than the limit of {}", limits::NESTING);
        }
        self.charge(1)?;
        self.depth += 1;
        let result = work(self);
        self.depth -= 1;
        result
    }

    /// Runs `pass` for each value of the ranges, of which the last changes fastest.
    pub(super) fn each(&mut self, ranges: &[Range], pass: &mut dyn FnMut(&mut Self) -> Result<()>) -> Result<()> {
        let Some((range, inner)) = ranges.split_first() else { return pass(self) };
        let (from, to) = self.ends(range).map_err(|error| error.at(range.span))?;
        self.scope.push((range.index.clone(), from));
        let slot = self.scope.len() - 1;
        for value in from..=to {
            self.scope[slot].1 = value;
            self.depth += 1;
            self.each(inner, pass).map_err(|error| error.at(range.span))?;
            self.depth -= 1;
        }
        self.scope.pop();
        Ok(())
    }

    /// All passes are counted before the first, so that a range that is far too long costs no time.
    #[inline(never)]
    fn ends(&mut self, range: &Range) -> Result<(i32, i32)> {
        let (from, to) =
            (self.whole(&range.from, "the start of a range")?, self.whole(&range.to, "the end of a range")?);
        self.charge_text(&range.index)?;
        self.charge((i64::from(to) - i64::from(from) + 1).max(0) as usize)?;
        Ok((from, to))
    }

    fn whole(&mut self, expr: &Expr, what: &str) -> Result<i32> {
        self.culprit.clear();
        match (self.value(expr)?, &self.culprit) {
            (Some(value), _) => whole(value, what, i32::MIN),
            (None, name) if name.is_empty() => bail!(Model, "{what} must be a constant number"),
            (None, name) if self.net.symbol(name).is_some() => {
                bail!(Model, "{what} must be a constant number, and `{name}` is none")
            }
            (None, name) => {
                let known = self.net.symbol_names().chain(self.scope.iter().map(|(index, _)| index.as_str()));
                let hint = suggestion(name, known);
                bail!(Model, "{what} must be a constant, and `{name}` is no index, parameter or earlier formula{hint}")
            }
        }
    }

    pub(super) fn index(&self, name: &str) -> Option<f64> {
        self.scope[self.first_visible..].iter().rev().find(|(index, _)| index == name).map(|own| own.1.into())
    }

    /// The value of an expression, if it is a constant number. What cannot change it is not looked at.
    pub(super) fn value(&mut self, expr: &Expr) -> Result<Option<f64>> {
        self.nested(|this| match expr {
            Expr::Number(value) => Ok(Some(*value)),
            Expr::Name(name, span) => match this.index(name) {
                None => this.constant(name).map_err(|error| error.at(*span)),
                index => Ok(index),
            },
            Expr::Indexed(named, indices) => this.indexed_constant(named, indices),
            Expr::Size(name, _) => Ok(this.size(name)),
            Expr::Unary(op, operand) => Ok(this.value(operand)?.map(|value| op.apply(value))),
            Expr::Chain(first, rest) => this.chain_value(first, rest),
            Expr::If(parts) => match this.value(&parts[0])? {
                Some(condition) => this.value(&parts[if condition == 0.0 { 2 } else { 1 }]),
                None => Ok(None),
            },
            Expr::Aggregate(op, over) => this.aggregate_value(*op, over),
            _ => Ok(None),
        })
    }

    #[inline(never)]
    fn chain_value(&mut self, first: &Expr, rest: &[(BinaryOp, Expr)]) -> Result<Option<f64>> {
        let Some(mut value) = self.value(first)? else { return Ok(None) };
        for (op, operand) in rest {
            let Some(right) = (if decides(*op, value) { Some(value) } else { self.value(operand)? }) else {
                return Ok(None);
            };
            value = op.apply(value, right);
        }
        Ok(Some(value))
    }

    #[inline(never)]
    fn aggregate_value(&mut self, op: BinaryOp, (range, body): &(Range, Expr)) -> Result<Option<f64>> {
        let mut all = Some(neutral(op));
        self.each(std::slice::from_ref(range), &mut |this| {
            if let Some(so_far) = all {
                all = this.value(body)?.map(|value| op.apply(so_far, value));
            }
            Ok(())
        })?;
        Ok(all)
    }

    #[inline(never)]
    fn indexed_constant(&mut self, named: &Expr, indices: &[Expr]) -> Result<Option<f64>> {
        let Expr::Name(base, span) = named else { return Ok(None) };
        self.name(base, indices).and_then(|name| self.constant(&name)).map_err(|error| error.at(*span))
    }

    fn size(&mut self, name: &str) -> Option<f64> {
        let Some((list, items)) = self.net.list(name) else {
            self.culprit = format!("size({name})");
            return None;
        };
        self.params_read.insert(list);
        Some(items.len() as f64)
    }

    #[inline(never)]
    fn constant(&mut self, name: &str) -> Result<Option<f64>> {
        self.charge_text(name)?;
        let value = match self.constants.get(name) {
            Some(&known) => known,
            None => self.look_up(name)?,
        };
        if value.is_none() {
            name.clone_into(&mut self.culprit);
        }
        Ok(value)
    }

    fn look_up(&mut self, name: &str) -> Result<Option<f64>> {
        let (net, made) = (self.net, self.formulas.as_ref().and_then(|formulas| formulas.get(name)).cloned());
        let is_old = |index| self.formulas.is_some() && net.is_generated(PartKind::Formula, index);
        let definition = match (&made, net.symbol(name)) {
            (Some(formula), _) => formula,
            (_, Some(Symbol::Formula(index))) if !is_old(index) => &net.formulas[index].value,
            (_, Some(Symbol::Param(index))) => {
                self.params_read.insert(index);
                &net.params[index].value
            }
            (_, Some(_)) => return Ok(None),
            (_, None) => match net.item(name)?.map(|(list, item)| (list, &net.params[list].value, item)) {
                Some((list, Expr::List(items), item)) => {
                    self.params_read.insert(list);
                    &items[item]
                }
                _ => return Ok(["false", "true"].iter().position(|word| *word == name).map(|truth| truth as f64)),
            },
        };
        // A definition that meets itself finds no constant.
        self.constants.insert(name.to_owned(), None);
        let outer = std::mem::replace(&mut self.first_visible, self.scope.len());
        let value = self.value(definition)?;
        self.first_visible = outer;
        self.constants.insert(name.to_owned(), value);
        Ok(value)
    }
}
