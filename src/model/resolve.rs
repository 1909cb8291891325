//! Turns expressions over names into terms, and checks their types.

use std::rc::Rc;

use foldhash::{HashMap, HashMapExt, HashSet};

use super::expand::Expander;
use super::{
    BinaryOp, Expr, FieldType, Net, Symbol, Term, UnaryOp, Variable, indexed_name, limits, split_indices, whole,
};
use crate::error::{Result, bail, fault, suggestion};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Type {
    Number,
    Text,
}

/// A definition that is being written out, kept to catch one that refers to itself.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Open {
    Param(usize),
    Formula(usize),
    Enabling(usize),
}

/// A formula that has been written out, and what a further use counts against the limits.
struct Written {
    term: Term,
    kind: Type,
    nodes: usize,
    levels: usize,
}

pub(super) struct Resolver<'a> {
    pub net: &'a Net,
    pub strings: Vec<String>,
    /// The variables in scope, innermost last.
    pub variables: Vec<Variable>,
    /// Set while reading an `expoly` density, where `x` becomes place 0 and the marking is barred.
    /// It holds the number of open definitions, since those that the density uses keep their own `x`.
    density: Option<usize>,
    /// Variables before this index belong to the user of a formula, which must not see them.
    pub first_visible: usize,
    string_indices: HashMap<String, usize>,
    constants: HashMap<&'a str, (f64, Type)>,
    formulas: HashMap<&'a str, Written>,
    lists: HashMap<usize, Rc<[f64]>>,
    pub expander: Expander<'a>,
    open: Vec<Open>,
    /// The parameters and formulas that each of them reads, and under `None` those that anything else does.
    pub reads: HashMap<Option<&'a str>, HashSet<&'a str>>,
    pub depth: usize,
    deepest: usize,
    nodes: usize,
}

impl<'a> Resolver<'a> {
    pub fn new(net: &'a Net, strings: &[String]) -> Self {
        Self {
            net,
            strings: strings.to_vec(),
            variables: Vec::new(),
            density: None,
            first_visible: 0,
            string_indices: strings.iter().cloned().zip(0..).collect(),
            constants: HashMap::new(),
            formulas: HashMap::new(),
            lists: HashMap::new(),
            expander: Expander::new(net),
            open: Vec::new(),
            reads: HashMap::new(),
            depth: 0,
            deepest: 0,
            nodes: 0,
        }
    }

    pub fn number(&mut self, expr: &Expr) -> Result<Term> {
        match self.typed(expr)? {
            (term, Type::Number) => Ok(term),
            (_, Type::Text) => bail!(Model, "a string stands where a number is needed; strings can only be compared"),
        }
    }

    /// A term in which place 0 stands for `x`.
    pub fn density(&mut self, expr: &Expr) -> Result<Term> {
        self.density = Some(self.open.len());
        let term = self.number(expr);
        self.density = None;
        term
    }

    /// Checks that the marking may be read here, through the place or transition of this name.
    pub fn reads_marking(&self, name: &str) -> Result<()> {
        match self.density {
            Some(_) => bail!(Model, "a density cannot depend on the marking, as it does through `{name}`"),
            None => Ok(()),
        }
    }

    pub fn condition(&mut self, expr: &Expr) -> Result<Term> {
        Ok(self.number(expr)?.truth())
    }

    pub fn constant(&mut self, expr: &Expr, what: &str) -> Result<f64> {
        match self.number(expr)?.constant() {
            Some(value) if value.is_nan() => bail!(Model, "{what} is not a number (NaN)"),
            Some(value) => Ok(value),
            None => bail!(Model, "{what} must be a constant, but it depends on the marking"),
        }
    }

    pub fn whole(&mut self, expr: &Expr, what: &str, least: i32) -> Result<i32> {
        whole(self.constant(expr, what)?, what, least)
    }

    /// Counts nodes against the limit on a net's size.
    pub fn charge(&mut self, nodes: usize) -> Result<()> {
        self.nodes += nodes;
        if self.nodes > limits::TERM_NODES {
            bail!(Limit, "with formulas written out, the expressions pass the limit of {} terms", limits::TERM_NODES);
        }
        Ok(())
    }

    /// Runs `work` a level deeper.
    pub fn nested<T>(&mut self, levels: usize, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth + levels > limits::NESTING {
            bail!(Limit, "with formulas written out, an expression nests deeper than the limit of {}", limits::NESTING);
        }
        self.charge(1)?;
        self.depth += levels;
        self.deepest = self.deepest.max(self.depth);
        let result = work(self);
        self.depth -= levels;
        result
    }

    pub fn typed(&mut self, expr: &Expr) -> Result<(Term, Type)> {
        self.charge(self.lookup_cost(expr))?;
        self.nested(1, |this| match expr {
            Expr::Number(value) => Ok((Term::Constant(*value), Type::Number)),
            Expr::Text(text) => Ok((Term::Constant(this.intern(text)), Type::Text)),
            Expr::Name(name, span) => this.name(name).map_err(|e| e.at(*span)),
            Expr::Field(variable, field, span) => this.field(variable, field).map_err(|e| e.at(*span)),
            Expr::Unary(op, operand) => Ok((Term::unary(*op, this.number(operand)?), Type::Number)),
            Expr::Chain(first, rest) => Ok((this.chain(first, rest)?, Type::Number)),
            Expr::If(parts) => this.choice(parts),
            Expr::Enabled(name, span) => {
                let index = this.net.find_transition(name).map_err(|e| e.at(*span))?;
                Ok((this.enabled(index).map_err(|e| e.at(*span))?, Type::Number))
            }
            Expr::Count { place, variable, condition, span } => {
                Ok((this.count(place, variable, condition).map_err(|e| e.at(*span))?, Type::Number))
            }
            Expr::Callback(callback) => Ok((Term::Callback(callback.confined_to(this.net.places.len())), Type::Number)),
            Expr::List(_) => bail!(Model, "a list stands where a number is needed"),
            Expr::Size(name, span) => Ok((this.size(name).map_err(|e| e.at(*span))?, Type::Number)),
            Expr::Indexed(..) | Expr::Aggregate(..) => this.expanded(expr),
        })
    }

    #[inline(never)]
    fn expanded(&mut self, expr: &Expr) -> Result<(Term, Type)> {
        let plain = self.expander.at_depth(self.depth, |expander| expander.expr(expr))?;
        // The expansion stands in the place of the expression, and not a level below.
        self.depth -= 1;
        let typed = self.typed(&plain);
        self.depth += 1;
        typed.map_err(|error| Expander::with_indices(self.net, error, |expander| expander.expr(expr).map(drop)))
    }

    #[inline(never)]
    fn size(&mut self, name: &str) -> Result<Term> {
        let Some((list, items)) = self.net.list(name) else {
            bail!(Model, "`size` needs a list, and `{name}` is none")
        };
        self.note_read(&self.net.params[list].name);
        Ok(Term::Constant(items.len() as f64))
    }

    /// The items of a list, or of the parameter that is one.
    pub fn list(&mut self, list: &Expr) -> Result<Vec<Term>> {
        let named = if let Expr::Name(name, _) = list { self.net.list(name) } else { None };
        match (list, named) {
            (Expr::List(items), _) => items.iter().map(|item| self.number(item)).collect(),
            (_, Some((index, items))) => {
                self.charge(items.len())?;
                Ok(self.items(index)?.iter().copied().map(Term::Constant).collect())
            }
            _ => bail!(Model, "expected a list such as `[1, 2, 3]`, or a parameter that is one"),
        }
    }

    /// The values of the parameter with this index, which is a list.
    #[inline(never)]
    pub fn items(&mut self, index: usize) -> Result<Rc<[f64]>> {
        let name = &self.net.params[index].name;
        self.note_read(name);
        if let Some(known) = self.lists.get(&index) {
            return Ok(known.clone());
        }
        let items = self.net.list(name).map_or(&[][..], |(_, items)| items);
        let values: Rc<[f64]> = self.inside(Open::Param(index), name, |this| {
            let value = |(position, item)| match this.number(item)?.constant() {
                Some(value) if !value.is_nan() => Ok(value),
                Some(_) => bail!(Model, "`{}` has no value, or is not a number", indexed_name(name, &[position])),
                None => bail!(Model, "`{}` depends on the marking", indexed_name(name, &[position])),
            };
            (1..).zip(items).map(value).collect()
        })?;
        Ok(self.lists.entry(index).or_insert(values).clone())
    }

    /// Long names and many variables slow each look-up, so they count towards the size.
    fn lookup_cost(&self, expr: &Expr) -> usize {
        let bytes = match expr {
            Expr::Text(name) | Expr::Name(name, _) | Expr::Enabled(name, _) => name.len(),
            Expr::Field(a, b, _) | Expr::Count { place: a, variable: b, .. } => a.len() + b.len(),
            _ => return 0,
        };
        bytes / 64 + self.variables.len() / 16
    }

    fn intern(&mut self, text: &str) -> f64 {
        if let Some(&index) = self.string_indices.get(text) {
            return index as f64;
        }
        self.string_indices.insert(text.to_owned(), self.strings.len());
        self.strings.push(text.to_owned());
        (self.strings.len() - 1) as f64
    }

    pub fn variable(&self, name: &str) -> Option<usize> {
        (self.first_visible..self.variables.len()).rev().find(|&index| self.variables[index].name == name)
    }

    #[inline(never)]
    pub fn name(&mut self, name: &str) -> Result<(Term, Type)> {
        let number = |term| Ok((term, Type::Number));
        if self.density == Some(self.open.len()) && name == "x" {
            return number(Term::Place(0));
        }
        if self.variable(name).is_some() {
            bail!(Model, "`{name}` is a whole token; name one of its fields, as in `{name}.field`");
        }
        match self.net.symbol(name) {
            Some(Symbol::Place(index)) => self.reads_marking(name).and(number(Term::Place(index as u32))),
            Some(Symbol::Param(_)) if self.net.list(name).is_some() => {
                bail!(Model, "`{name}` is a list; name one of its items, as in `{name}[1]`")
            }
            Some(Symbol::Param(index)) => self.definition(Open::Param(index), &self.net.params[index]),
            Some(Symbol::Formula(index)) => self.definition(Open::Formula(index), &self.net.formulas[index]),
            Some(Symbol::Reward(_)) => {
                bail!(Model, "the reward `{name}` can only stand alone in steady, accumulated or transient")
            }
            None if name == "true" => number(Term::TRUE),
            None if name == "false" => number(Term::FALSE),
            None if name == "inf" => number(Term::Constant(f64::INFINITY)),
            None if name == "deadlock" => {
                let enabled = (0..self.net.transitions.len()).map(|index| self.enabled(index));
                number(Term::unary(UnaryOp::Not, Term::any(enabled.collect::<Result<Vec<_>>>()?)))
            }
            None => {
                if let Some((list, item)) = self.net.item(name)? {
                    return number(Term::Constant(self.nested(1, |this| this.items(list))?[item]));
                }
                let is_function =
                    |base| ["min", "max", "if"].contains(&base) || UnaryOp::FUNCTIONS.iter().any(|own| own.0 == base);
                if split_indices(name).is_some_and(|(base, _)| is_function(base)) {
                    bail!(Model, "there is no place, parameter or formula `{name}`; a function takes round brackets");
                }
                let known = self.net.symbol_names().chain(self.net.measures.iter().map(|measure| &*measure.name));
                let hint = suggestion(name, known.filter(|known| *known != name));
                bail!(Model, "there is no place, parameter or formula `{name}`{hint}")
            }
        }
    }

    /// Runs `work` on the inside of a definition, which sees none of its user's variables.
    pub fn inside<T>(&mut self, open: Open, name: &str, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.open.contains(&open) {
            match open {
                Open::Enabling(_) => bail!(Model, "whether `{name}` is enabled depends on whether it is enabled"),
                _ => bail!(Model, "`{name}` is defined in terms of itself"),
            }
        }
        self.open.push(open);
        let outer = std::mem::replace(&mut self.first_visible, self.variables.len());
        let result = work(self);
        self.variables.truncate(self.first_visible);
        self.first_visible = outer;
        self.open.pop();
        result
    }

    /// Those of the parameters that nothing resolved so far has read, directly or through definitions.
    pub fn unread<'n>(&mut self, params: impl Iterator<Item = &'n String>) -> Vec<String> {
        let (mut read, mut pending) = (HashSet::default(), vec![None]);
        while let Some(reader) = pending.pop() {
            pending.extend(self.reads.remove(&reader).into_iter().flatten().map(Some));
            read.extend(reader);
        }
        let sizes = self.net.sizes.iter().chain(self.expander.params_read());
        read.extend(sizes.map(|&index| self.net.params[index].name.as_str()));
        params.filter(|name| !read.contains(name.as_str())).cloned().collect()
    }

    fn note_read(&mut self, name: &'a str) {
        if !self.net.overridden.is_empty() {
            let reader = match self.open.last() {
                Some(&Open::Param(index)) => Some(&*self.net.params[index].name),
                Some(&Open::Formula(index)) => Some(&*self.net.formulas[index].name),
                Some(Open::Enabling(_)) | None => None,
            };
            self.reads.entry(reader).or_default().insert(name);
        }
    }

    fn definition(&mut self, open: Open, definition: &'a super::Definition) -> Result<(Term, Type)> {
        let name = definition.name.as_str();
        self.note_read(name);
        if let Some(&(value, kind)) = self.constants.get(name) {
            return Ok((Term::Constant(value), kind));
        }
        // Elsewhere the variables of a `count` get other numbers, or the marking is barred.
        let is_reusable = self.variables.is_empty() && self.density.is_none();
        if is_reusable && let Some(&Written { kind, nodes, levels, .. }) = self.formulas.get(name) {
            self.charge(nodes - 1)?;
            return self.nested(levels, |this| Ok((this.formulas[name].term.clone(), kind)));
        }
        let (nodes_before, deepest_before) = (self.nodes, std::mem::replace(&mut self.deepest, self.depth));
        let (term, kind) = self.inside(open, name, |this| this.typed(&definition.value))?;
        let (nodes, levels) = (self.nodes - nodes_before, self.deepest - self.depth);
        self.deepest = self.deepest.max(deepest_before);
        match (term.constant(), open) {
            (Some(value), Open::Param(_)) if value.is_nan() => bail!(Model, "the parameter `{name}` is not a number"),
            (Some(value), _) => drop(self.constants.insert(name, (value, kind))),
            (None, Open::Param(_)) => bail!(Model, "the parameter `{name}` depends on the marking; make it a formula"),
            // Keeping the inner ones too would store a nest of formulas once for each level.
            (None, _) if is_reusable && self.open.is_empty() => {
                self.formulas.insert(name, Written { term: term.clone(), kind, nodes, levels });
            }
            (None, _) => {}
        }
        Ok((term, kind))
    }

    #[inline(never)]
    fn field(&self, variable: &str, field: &str) -> Result<(Term, Type)> {
        let index =
            self.variable(variable).ok_or_else(|| fault!(Model, "no input arc binds the variable `{variable}`"))?;
        let colour = &self.net.types[self.variables[index].colour];
        let Some(position) = colour.fields.iter().position(|(name, _)| name == field) else {
            let hint = suggestion(field, colour.fields.iter().map(|(name, _)| name.as_str()));
            bail!(Model, "`{variable}` is of the type `{}`, which has no field `{field}`{hint}", colour.name);
        };
        let kind = if colour.fields[position].1 == FieldType::Text { Type::Text } else { Type::Number };
        Ok((Term::Field { variable: index as u32, field: position as u32 }, kind))
    }

    #[inline(never)]
    fn chain(&mut self, first: &Expr, rest: &[(BinaryOp, Expr)]) -> Result<Term> {
        if let [(op @ (BinaryOp::Equal | BinaryOp::NotEqual), right)] = rest {
            return self.equality(first, *op, right);
        }
        rest.iter().try_fold(self.number(first)?, |left, (op, right)| Ok(left.binary(*op, self.number(right)?)))
    }

    #[inline(never)]
    fn equality(&mut self, left: &Expr, op: BinaryOp, right: &Expr) -> Result<Term> {
        if let (Expr::Name(a, _), Expr::Name(b, _)) = (left, right)
            && let (Some(a), Some(b)) = (self.variable(a), self.variable(b))
            && self.variables[a].colour == self.variables[b].colour
        {
            let fields = self.net.types[self.variables[a].colour].fields.len();
            self.charge(3 * fields)?;
            let of = |variable: usize, field: u32| Term::Field { variable: variable as u32, field };
            let same = Term::all((0..fields as u32).map(|field| of(a, field).binary(BinaryOp::Equal, of(b, field))));
            return Ok(if op == BinaryOp::Equal { same } else { Term::unary(UnaryOp::Not, same) });
        }
        let ((left, left_type), (right, right_type)) = (self.typed(left)?, self.typed(right)?);
        if left_type != right_type {
            bail!(Model, "a string is compared with a number");
        }
        Ok(left.binary(op, right))
    }

    #[inline(never)]
    fn choice(&mut self, [condition, then, otherwise]: &[Expr; 3]) -> Result<(Term, Type)> {
        let condition = self.number(condition)?;
        let ((then, kind), (otherwise, other_kind)) = (self.typed(then)?, self.typed(otherwise)?);
        if kind != other_kind {
            bail!(Model, "one branch of `if` is a string and the other a number");
        }
        Ok((Term::choose(condition, then, otherwise), kind))
    }

    #[inline(never)]
    fn count(&mut self, place: &str, variable: &str, condition: &Expr) -> Result<Term> {
        let index = self.net.find_place(place)?;
        self.reads_marking(place)?;
        let Some(colour) = &self.net.places[index].colour else {
            bail!(Model, "count needs a coloured place, but `{place}` is plain; its name alone is its token count");
        };
        self.variables.push(Variable { name: variable.to_owned(), colour: self.net.find_type(colour)? });
        let condition = self.condition(condition);
        self.variables.pop();
        Ok(Term::Count { place: index as u32, variable: self.variables.len() as u32, condition: Box::new(condition?) })
    }
}
