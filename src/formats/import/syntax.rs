//! The shape of another tool's expression, before `translate` gives it a meaning.

use crate::error::{Result, bail};
use crate::model::{BinaryOp, UnaryOp, chaining, limits};

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Syntax {
    /// A number written with digits alone.
    Integer(f64),
    Real(f64),
    Text(String),
    Name(String),
    /// `$name`
    Parameter(String),
    /// `#name`: the tokens of a place, or the firings of a transition.
    Count(String),
    Field(String, String),
    Unary(UnaryOp, Box<Syntax>),
    Chain(Box<Syntax>, Vec<(BinaryOp, Syntax)>),
    /// `f(..)` or `f[..]`
    Call(String, Vec<Syntax>),
    /// Conditions and values in turn, and then the value for all other cases.
    Cases(Vec<Syntax>),
    /// `P{..}`, `E{..}` or `X{..}`, with a condition where there are two parts.
    Average(String, Vec<Syntax>),
}

impl Syntax {
    chaining!();

    pub fn not(self) -> Self {
        Self::Unary(UnaryOp::Not, Box::new(self))
    }

    fn parts(&self) -> impl Iterator<Item = &Self> {
        let (first, rest, list): (_, &[(BinaryOp, Self)], &[Self]) = match self {
            Self::Unary(_, operand) => (Some(&**operand), &[], &[]),
            Self::Chain(first, rest) => (Some(&**first), rest, &[]),
            Self::Call(_, list) | Self::Cases(list) | Self::Average(_, list) => (None, &[], list),
            _ => (None, &[], &[]),
        };
        first.into_iter().chain(rest.iter().map(|(_, part)| part)).chain(list)
    }

    /// The same with each direct part replaced.
    pub fn map(&self, replace: &dyn Fn(&Self) -> Result<Self>) -> Result<Self> {
        let all = |list: &[Self]| list.iter().map(replace).collect::<Result<_>>();
        Ok(match self {
            Self::Unary(op, operand) => Self::Unary(*op, Box::new(replace(operand)?)),
            Self::Chain(first, rest) => {
                let rest = rest.iter().map(|(op, operand)| Ok((*op, replace(operand)?)));
                Self::Chain(Box::new(replace(first)?), rest.collect::<Result<_>>()?)
            }
            Self::Call(name, list) => Self::Call(name.clone(), all(list)?),
            Self::Cases(list) => Self::Cases(all(list)?),
            Self::Average(kind, list) => Self::Average(kind.clone(), all(list)?),
            leaf => leaf.clone(),
        })
    }

    pub fn contains(&self, test: &impl Fn(&Self) -> bool) -> bool {
        test(self) || self.parts().any(|part| part.contains(test))
    }

    pub fn reads_marking(&self) -> bool {
        self.contains(&|part| matches!(part, Self::Count(_) | Self::Average(..)))
    }

    /// Whether it is one number or one name.
    pub fn is_plain(&self) -> bool {
        matches!(self, Self::Integer(_) | Self::Real(_) | Self::Name(_) | Self::Parameter(_))
    }

    pub fn is_condition(&self) -> bool {
        match self {
            Self::Chain(_, rest) => rest[0].0.is_comparison() || rest[0].0.is_logical(),
            Self::Unary(op, _) => *op == UnaryOp::Not,
            Self::Name(name) => name == "True" || name == "False",
            _ => false,
        }
    }

    pub fn checked(self) -> Result<Self> {
        if !self.fits_in(limits::NESTING) {
            bail!(Limit, "an expression nests deeper than the limit of {}", limits::NESTING);
        }
        Ok(self)
    }

    fn fits_in(&self, depth: usize) -> bool {
        let levels = if let Self::Cases(list) = self { list.len() / 2 } else { 1 };
        depth >= levels && self.parts().all(|part| part.fits_in(depth - levels))
    }
}
