//! A net that an importer is building: its nodes by the file's ids and names, and the doubts on the way.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::mem::replace;

use super::choice::listing;
use super::grammar::Dialect;
use crate::error::{Result, Span, bail, fault, suggestion};
use crate::formats::ReadOptions;
use crate::formats::xml::Element;
use crate::model::{ArcDecl, BinaryOp, Definition, DelayExpr, Expr, Net, PlaceDecl, TransitionDecl, limits};

/// What an arc's end refers to, by its index in the net.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Node {
    Place(usize),
    Transition(usize),
}

/// The ends of an arc.
#[derive(Clone, Copy)]
pub(super) struct Link {
    pub place: usize,
    pub transition: usize,
    pub is_input: bool,
}

/// What a name in the file's expressions stands for in the net.
#[derive(Clone)]
pub(super) enum Meaning {
    /// A place, or a formula that sums places.
    Tokens(String),
    /// One transition, or those into which it was split.
    Firings(Vec<String>),
    Ambiguous,
}

/// A name that has a meaning only within one transition.
pub(super) enum Variable {
    /// An arc variable under its name in the net, and the index of its type.
    Token { name: String, colour: usize, is_record: bool },
    /// The time in a density.
    Time,
}

struct Doubt {
    part: String,
    message: String,
    /// The doubt falls away where this is the constant 0.
    unless_zero: Option<Expr>,
}

pub(super) struct Draft<'a> {
    pub net: Net,
    pub dialect: &'static Dialect,
    /// The parameters and formulas, and whether each is an integer.
    pub values: HashMap<String, bool>,
    /// The values that become formulas, since a caller must not change them in the finished net.
    pub fixed: HashSet<String>,
    /// What `#name` counts.
    pub counted: HashMap<String, Meaning>,
    /// What PIPE's `cap(place)` gives.
    pub capacities: HashMap<String, Expr>,
    /// The arc variables of the transition at hand.
    pub variables: HashMap<String, Variable>,
    /// Whether an average with a condition is known not to be divided by the condition's probability.
    pub conditions_only_filter: bool,
    nodes: HashMap<String, Node>,
    /// The caller's parameters that no importer has used up.
    given: BTreeMap<&'a str, f64>,
    last_suffix: HashMap<String, usize>,
    doubts: Vec<Doubt>,
    part: String,
    span: Span,
    size: usize,
}

impl<'a> Draft<'a> {
    pub fn new(dialect: &'static Dialect, options: &'a ReadOptions) -> Self {
        Self {
            net: Net::default(),
            dialect,
            values: HashMap::new(),
            fixed: HashSet::new(),
            counted: HashMap::new(),
            capacities: HashMap::new(),
            variables: HashMap::new(),
            conditions_only_filter: false,
            nodes: HashMap::new(),
            given: options.params.iter().map(|(name, value)| (name.as_str(), *value)).collect(),
            last_suffix: HashMap::new(),
            doubts: Vec::new(),
            part: String::new(),
            span: Span::default(),
            size: 0,
        }
    }

    /// Reads one part of the file, which errors and warnings then name.
    pub fn part<T>(
        &mut self,
        kind: &str,
        name: &str,
        at: Element,
        read: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        self.part_at(kind, name, at.span(), read)
    }

    pub fn part_at<T>(
        &mut self,
        kind: &str,
        name: &str,
        at: Span,
        read: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let outer = (replace(&mut self.part, format!("{kind} `{name:.200}`")), replace(&mut self.span, at));
        let result = read(self).map_err(|error| error.within(&self.part).at(self.span));
        (self.part, self.span) = outer;
        result
    }

    pub fn arc_part<T>(
        &mut self,
        at: Element,
        from: &str,
        to: &str,
        read: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        self.part("arc from", &format!("{from:.90}` to `{to:.90}"), at, read)
    }

    pub fn span(&self) -> Span {
        self.span
    }

    pub fn warn(&mut self, message: impl Into<String>) {
        self.doubts.push(Doubt { part: self.part.clone(), message: message.into(), unless_zero: None });
    }

    /// Warns of a part other than the one at hand.
    pub fn warn_of(&mut self, kind: &str, name: &str, message: impl Into<String>) {
        self.doubts.push(Doubt { part: format!("{kind} `{name:.200}`"), message: message.into(), unless_zero: None });
    }

    /// Warns unless `test` comes out as 0 once the parameters are known.
    pub fn warn_unless_zero(&mut self, test: Expr, message: &str) {
        self.doubts.push(Doubt { part: self.part.clone(), message: message.into(), unless_zero: Some(test) });
    }

    /// Counts terms against the limit on a net's size, since some constructs are written out.
    pub fn charge(&mut self, terms: usize) -> Result<()> {
        self.size = self.size.saturating_add(terms);
        if self.size > limits::TERM_NODES {
            bail!(Limit, "written out, the net passes the limit of {} terms", limits::TERM_NODES);
        }
        Ok(())
    }

    /// A copy that counts against the limit.
    pub fn copy(&mut self, expr: &Expr) -> Result<Expr> {
        let mut terms = 0;
        expr.visit(&mut |part| terms += if let Expr::Name(name, _) = part { 1 + name.len() / 32 } else { 1 });
        self.charge(terms).map(|()| expr.clone())
    }

    pub fn given(&self, name: &str) -> Option<f64> {
        self.given.get(name).copied()
    }

    /// A caller's value that the importer puts to use itself.
    pub fn take_given(&mut self, name: &str) -> Option<f64> {
        self.given.remove(name)
    }

    /// `wanted`, or where that is taken, the same with a number.
    pub fn free_name(&mut self, wanted: &str, is_taken: impl Fn(&Net, &str) -> bool) -> String {
        let wanted = wanted.replace(char::is_control, " ");
        let mut name = wanted.clone();
        while is_taken(&self.net, &name) {
            let suffix = self.last_suffix.entry(wanted.clone()).or_insert(1);
            *suffix += 1;
            name = format!("{wanted}_{suffix}");
        }
        name
    }

    pub fn free_symbol(&mut self, wanted: &str) -> String {
        self.free_name(wanted, |net, name| net.symbol(name).is_some())
    }

    pub fn add_param(&mut self, name: &str, value: Expr, is_integer: bool) -> Result<()> {
        self.values.insert(name.into(), is_integer);
        if !self.fixed.contains(name) {
            return self.net.add_param(Definition { name: name.into(), value, span: self.span }).map(drop);
        }
        self.add_formula(name, value)
    }

    /// Announces a value, so that others can use it before `define` gives its text.
    pub fn declare(&mut self, name: &str, text: &str, is_integer: bool) -> Result<()> {
        if text.contains('#') {
            self.fixed.insert(name.into());
        }
        self.add_param(name, Expr::Number(0.0), is_integer)
    }

    /// Adds the formula that sums the places from `first` on, into which a place was unfolded.
    pub fn add_total(&mut self, written: &str, first: usize) -> Result<String> {
        let name = self.place_name(written);
        let sum = Expr::joined(BinaryOp::Add, self.net.places[first..].iter().map(|place| Expr::name(&place.name)));
        self.add_formula(&name, sum.unwrap_or(Expr::Number(0.0))).map(|()| name)
    }

    pub fn add_formula(&mut self, name: &str, value: Expr) -> Result<()> {
        self.net.add_formula(Definition { name: name.into(), value, span: self.span }).map(drop)
    }

    /// A place that shares its name with a parameter is called as the tools write its token count.
    fn place_name(&mut self, written: &str) -> String {
        let wanted = if self.values.contains_key(written) { format!("#{written}") } else { written.into() };
        let name = self.free_symbol(&wanted);
        self.note_renaming(&wanted, &name);
        name
    }

    fn note_renaming(&mut self, wanted: &str, name: &str) {
        if name.len() > wanted.len() {
            self.warn("the name is used more than once, so later uses got the endings _2, _3 and so on");
        }
    }

    pub fn add_place(&mut self, written: &str) -> Result<usize> {
        self.charge(written.len() / 16)?;
        let name = self.place_name(written);
        self.count_as(written, Meaning::Tokens(name.clone()));
        self.net.add_place(PlaceDecl { span: self.span, ..PlaceDecl::new(name) })
    }

    /// Adds a transition, which is immediate until it is given a delay.
    pub fn add_transition(&mut self, written: &str) -> Result<usize> {
        self.charge(written.len() / 16)?;
        let name = self.free_name(written, Net::has_transition);
        self.note_renaming(written, &name);
        self.count_as(written, Meaning::Firings(vec![name.clone()]));
        self.net.add_transition(TransitionDecl { span: self.span, ..TransitionDecl::new(name, DelayExpr::Immediate) })
    }

    /// Where a place and a transition share a name, `#name` counts the tokens.
    pub fn count_as(&mut self, written: &str, meaning: Meaning) {
        let meaning = match (self.counted.get(written), meaning) {
            (Some(Meaning::Tokens(_) | Meaning::Ambiguous), Meaning::Firings(_)) => return,
            (None, meaning) | (Some(Meaning::Firings(_)), meaning @ Meaning::Tokens(_)) => meaning,
            _ => Meaning::Ambiguous,
        };
        self.counted.insert(written.into(), meaning);
    }

    pub fn meaning(&self, written: &str) -> Result<&Meaning> {
        match self.counted.get(written) {
            Some(Meaning::Ambiguous) => bail!(Model, "several nodes are called `{written}`"),
            Some(meaning) => Ok(meaning),
            None => {
                let hint = suggestion(written, self.counted.keys().map(String::as_str));
                bail!(Model, "there is no place `{written}`{hint}")
            }
        }
    }

    pub fn identify(&mut self, id: &str, node: Node) -> Result<()> {
        match self.nodes.insert(id.into(), node) {
            Some(_) => bail!(Model, "two nodes have the id `{id}`"),
            None => Ok(()),
        }
    }

    pub fn node(&self, id: &str) -> Result<Node> {
        self.nodes.get(id).copied().ok_or_else(|| fault!(Model, "no place or transition has the id `{id}`"))
    }

    /// Reads an arc between two ids, and names it by its ends.
    pub fn arc(
        &mut self,
        at: Element,
        from: &str,
        to: &str,
        read: impl FnOnce(&mut Self, Link) -> Result<()>,
    ) -> Result<()> {
        let ends = self.node(from).and_then(|from| Ok((from, self.node(to)?)));
        let ends = ends.map_err(|error| error.within("arc").at(at.span()))?;
        let name_of = |node| match node {
            Node::Place(index) => &self.net.places[index].name,
            Node::Transition(index) => &self.net.transitions[index].name,
        };
        let (from, to) = (name_of(ends.0).clone(), name_of(ends.1).clone());
        self.arc_part(at, &from, &to, |this| match ends {
            (Node::Place(place), Node::Transition(transition)) => {
                read(this, Link { place, transition, is_input: true })
            }
            (Node::Transition(transition), Node::Place(place)) => {
                read(this, Link { place, transition, is_input: false })
            }
            _ => bail!(Model, "an arc must join a place and a transition"),
        })
    }

    pub fn connect(&mut self, link: Link, weight: Expr) -> Result<&mut ArcDecl> {
        self.charge(1 + self.net.places[link.place].name.len() / 32)?;
        let transition = &mut self.net.transitions[link.transition];
        let arcs = if link.is_input { &mut transition.inputs } else { &mut transition.outputs };
        let index = arcs.len();
        arcs.push(ArcDecl { span: self.span, ..ArcDecl::new(&self.net.places[link.place].name, weight) });
        Ok(&mut arcs[index])
    }

    pub fn tokens_in(&mut self, place: usize) -> Result<Expr> {
        self.copy(&Expr::name(&self.net.places[place].name))
    }

    /// Blocks the transition at `weight` tokens or more. An arc of weight 0 is no arc.
    pub fn inhibit(&mut self, link: Link, weight: Expr) -> Result<()> {
        if !link.is_input {
            bail!(Model, "an inhibitor arc must lead from a place to a transition");
        }
        let below = self.tokens_in(link.place)?.binary(BinaryOp::Less, self.copy(&weight)?);
        match weight {
            Expr::Number(0.0) => {}
            Expr::Number(_) => self.require(link.transition, below),
            _ => {
                let absent = weight.binary(BinaryOp::Equal, Expr::Number(0.0));
                self.require(link.transition, below.binary(BinaryOp::Or, absent));
            }
        }
        Ok(())
    }

    /// Adds a condition to a transition's guard.
    pub fn require(&mut self, transition: usize, condition: Expr) {
        let guard = &mut self.net.transitions[transition].guard;
        *guard = Expr::joined(BinaryOp::And, guard.take().into_iter().chain([condition]));
    }

    /// Applies the caller's parameters and settles the doubts.
    pub fn finish(mut self) -> Result<Net> {
        // This comes first, so that a caller's wrong value stays an error.
        self.drop_faulty_measures()?;
        for (name, value) in self.given {
            self.net.set_param(name, Expr::Number(value))?;
        }
        let mut tests =
            self.net.constants(self.doubts.iter().filter_map(|doubt| doubt.unless_zero.as_ref())).into_iter();
        let mut parts: BTreeMap<String, Vec<String>> = BTreeMap::new();
        for doubt in self.doubts {
            if doubt.unless_zero.is_none() || tests.next() != Some(Some(0.0)) {
                parts.entry(doubt.message).or_default().push(doubt.part);
            }
        }
        for (message, mut parts) in parts {
            let mut seen = HashSet::new();
            parts.retain(|part| seen.insert(part.clone()));
            self.net.warnings.push(format!("Import of {}: {message}.", listing(parts.into_iter())));
        }
        Ok(self.net)
    }
}
