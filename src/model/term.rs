//! Expressions with names resolved and constants folded.

use super::{BinaryOp, Callback, ForeignState, Signal, UnaryOp};
use crate::error::{Result, bail};

/// A checked expression. Every value is a number: true is 1, and a string is its index in `Model::strings`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Term {
    Constant(f64),
    /// The token count of a place.
    Place(u32),
    Unary(UnaryOp, Box<Term>),
    /// Applied from the left. A comparison or power has exactly two operands, and `&&` and `||` do not mix.
    Chain(Box<Term>, Vec<(BinaryOp, Term)>),
    If(Box<[Term; 3]>),
    Callback(Callback),
    /// A field of the token bound to a variable: the transition's variables, then those of enclosing counts.
    Field {
        variable: u32,
        field: u32,
    },
    /// The tokens of a coloured place that, bound to `variable`, meet the condition.
    Count {
        place: u32,
        variable: u32,
        condition: Box<Term>,
    },
    /// Whether a transition with arc variables has a binding. For the others `enabled` is written out.
    Enabled(u32),
    Signal(Signal),
}

impl Term {
    pub const TRUE: Self = Self::Constant(1.0);
    pub const FALSE: Self = Self::Constant(0.0);

    pub fn constant(&self) -> Option<f64> {
        match *self {
            Self::Constant(value) => Some(value),
            _ => None,
        }
    }

    pub fn unary(op: UnaryOp, operand: Self) -> Self {
        match operand {
            Self::Constant(x) => Self::Constant(op.apply(x)),
            _ => Self::Unary(op, Box::new(operand)),
        }
    }

    pub fn binary(self, op: BinaryOp, right: Self) -> Self {
        match (self, right) {
            (Self::Constant(a), Self::Constant(b)) => Self::Constant(op.apply(a, b)),
            (Self::Constant(known), other) | (other, Self::Constant(known)) if op.is_logical() => {
                let decides = (known != 0.0) == (op == BinaryOp::Or);
                if decides { Self::Constant(f64::from(known != 0.0)) } else { other.truth() }
            }
            (Self::Chain(first, mut rest), right) if rest[0].0.chains_with(op) => {
                rest.push((op, right));
                Self::Chain(first, rest)
            }
            (left, right) => Self::Chain(Box::new(left), vec![(op, right)]),
        }
    }

    pub fn choose(condition: Self, then: Self, otherwise: Self) -> Self {
        match condition.constant() {
            Some(0.0) => otherwise,
            Some(_) => then,
            None => Self::If(Box::new([condition, then, otherwise])),
        }
    }

    pub fn all(terms: impl IntoIterator<Item = Self>) -> Self {
        terms.into_iter().fold(Self::TRUE, |all, term| all.binary(BinaryOp::And, term))
    }

    pub fn any(terms: impl IntoIterator<Item = Self>) -> Self {
        terms.into_iter().fold(Self::FALSE, |any, term| any.binary(BinaryOp::Or, term))
    }

    /// One of some values by this term, which counts from `first`. The outermost stand for all further.
    pub fn looked_up(&self, first: usize, values: &[f64]) -> Self {
        if values.iter().all(|value| *value == values[0]) {
            return Self::Constant(values[0]);
        }
        let (low, high) = values.split_at(values.len() / 2);
        let is_low = self.clone().binary(BinaryOp::Less, Self::Constant((first + low.len()) as f64));
        Self::choose(is_low, self.looked_up(first, low), self.looked_up(first + low.len(), high))
    }

    /// 1 where this term is not 0.
    pub fn truth(self) -> Self {
        if self.is_boolean() { self } else { self.binary(BinaryOp::NotEqual, Self::FALSE) }
    }

    /// Whether the form of the term shows that it is always 0 or 1.
    pub fn is_boolean(&self) -> bool {
        match self {
            Self::Constant(value) => *value == 0.0 || *value == 1.0,
            Self::Unary(op, _) => *op == UnaryOp::Not,
            Self::Chain(_, rest) => rest[0].0.is_logical() || rest[0].0.is_comparison(),
            Self::Enabled(_) | Self::Signal(Signal::Goal | Signal::Taboo) => true,
            _ => false,
        }
    }

    /// Whether the form of the term shows that it is never negative.
    pub fn is_non_negative(&self) -> bool {
        use BinaryOp::{Add, Divide, Max, Min, Multiply};
        match self {
            Self::Constant(value) => *value >= 0.0,
            Self::Place(_) | Self::Count { .. } | Self::Unary(UnaryOp::Abs | UnaryOp::Exp | UnaryOp::Sqrt, _) => true,
            Self::Chain(first, rest)
                if rest.iter().all(|(op, _)| matches!(op, Add | Multiply | Divide | Min | Max)) =>
            {
                first.is_non_negative() && rest.iter().all(|(_, term)| term.is_non_negative())
            }
            Self::If(parts) => parts[1].is_non_negative() && parts[2].is_non_negative(),
            _ => self.is_boolean(),
        }
    }

    /// The operands of a product, each with whether it divides. Any other term is its own only factor.
    pub fn multiplicands(&self) -> Vec<(&Self, bool)> {
        match self {
            Self::Chain(first, rest)
                if rest.iter().all(|(op, _)| matches!(op, BinaryOp::Multiply | BinaryOp::Divide)) =>
            {
                let others = rest.iter().flat_map(|(op, own)| {
                    own.multiplicands()
                        .into_iter()
                        .map(move |(factor, divides)| (factor, divides != (*op == BinaryOp::Divide)))
                });
                first.multiplicands().into_iter().chain(others).collect()
            }
            _ => vec![(self, false)],
        }
    }

    /// Calls `visitor` on this term and all below it.
    pub fn visit(&self, visitor: &mut impl FnMut(&Self)) {
        visitor(self);
        match self {
            Self::Unary(_, operand) | Self::Count { condition: operand, .. } => operand.visit(visitor),
            Self::Chain(first, rest) => {
                first.visit(visitor);
                rest.iter().for_each(|(_, term)| term.visit(visitor));
            }
            Self::If(parts) => parts.iter().for_each(|term| term.visit(visitor)),
            _ => {}
        }
    }

    pub fn contains(&self, test: impl Fn(&Self) -> bool) -> bool {
        let mut found = false;
        self.visit(&mut |term| found |= test(term));
        found
    }

    pub fn reads_colours(&self) -> bool {
        self.contains(|part| matches!(part, Self::Field { .. } | Self::Count { .. } | Self::Enabled(_)))
    }

    /// Its value in the state of a foreign simulator.
    pub fn of_foreign(&self, state: &dyn ForeignState) -> Result<f64> {
        Ok(match self {
            Self::Constant(value) => *value,
            Self::Signal(signal) if self.is_boolean() => f64::from(state.signal(*signal)? != 0.0),
            Self::Signal(signal) => state.signal(*signal)?,
            Self::Unary(op, operand) => op.apply(operand.of_foreign(state)?),
            Self::Chain(first, rest) => {
                let apply =
                    |left, (op, right): &(BinaryOp, Self)| right.of_foreign(state).map(|right| op.apply(left, right));
                rest.iter().try_fold(first.of_foreign(state)?, apply)?
            }
            _ => bail!(Unsupported, "a foreign simulator has no marking for an expression to read"),
        })
    }

    /// Whether it has no callback that must stay on one thread.
    pub fn is_thread_safe(&self) -> bool {
        !self.contains(|term| matches!(term, Self::Callback(callback) if !callback.thread_safe))
    }

    /// Replaces, from the top down, the parts for which `replace` has a term, and folds constants again.
    pub fn substitute(&self, replace: &mut impl FnMut(&Self) -> Option<Self>) -> Self {
        if let Some(term) = replace(self) {
            return term;
        }
        match self {
            Self::Unary(op, operand) => Self::unary(*op, operand.substitute(replace)),
            Self::Chain(first, rest) => {
                let first = first.substitute(replace);
                rest.iter().fold(first, |left, (op, right)| left.binary(*op, right.substitute(replace)))
            }
            Self::If(parts) => {
                Self::choose(parts[0].substitute(replace), parts[1].substitute(replace), parts[2].substitute(replace))
            }
            Self::Count { place, variable, condition } => {
                Self::Count { place: *place, variable: *variable, condition: Box::new(condition.substitute(replace)) }
            }
            leaf => leaf.clone(),
        }
    }
}
