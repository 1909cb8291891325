//! Expressions as written, and the meaning of their operators.

use super::Callback;
use crate::error::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum UnaryOp {
    Negate,
    Not,
    Abs,
    Floor,
    Ceil,
    Sqrt,
    Exp,
    Log,
}

impl UnaryOp {
    /// The operators that are written as calls.
    pub const FUNCTIONS: [(&'static str, Self); 6] = [
        ("abs", Self::Abs),
        ("floor", Self::Floor),
        ("ceil", Self::Ceil),
        ("sqrt", Self::Sqrt),
        ("exp", Self::Exp),
        ("log", Self::Log),
    ];

    #[inline]
    pub fn apply(self, x: f64) -> f64 {
        match self {
            Self::Negate => -x,
            Self::Not => f64::from(x == 0.0),
            Self::Abs => x.abs(),
            Self::Floor => x.floor(),
            Self::Ceil => x.ceil(),
            Self::Sqrt => x.sqrt(),
            Self::Exp => x.exp(),
            Self::Log => x.ln(),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum BinaryOp {
    Or,
    And,
    Equal,
    NotEqual,
    Less,
    AtMost,
    Greater,
    AtLeast,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
    Min,
    Max,
}

impl BinaryOp {
    #[inline]
    pub fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Or => f64::from(a != 0.0 || b != 0.0),
            Self::And => f64::from(a != 0.0 && b != 0.0),
            Self::Equal => f64::from(a == b),
            Self::NotEqual => f64::from(a != b),
            Self::Less => f64::from(a < b),
            Self::AtMost => f64::from(a <= b),
            Self::Greater => f64::from(a > b),
            Self::AtLeast => f64::from(a >= b),
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Remainder => a % b,
            Self::Power => a.powf(b),
            // `f64::min` would hide a NaN that the user should hear of.
            Self::Min | Self::Max if a.is_nan() || b.is_nan() => f64::NAN,
            Self::Min => a.min(b),
            Self::Max => a.max(b),
        }
    }

    pub fn is_comparison(self) -> bool {
        matches!(self, Self::Equal | Self::NotEqual | Self::Less | Self::AtMost | Self::Greater | Self::AtLeast)
    }

    pub fn is_logical(self) -> bool {
        matches!(self, Self::And | Self::Or)
    }

    pub fn symbol(self) -> &'static str {
        match self {
            Self::Or => "||",
            Self::And => "&&",
            Self::Equal => "==",
            Self::NotEqual => "!=",
            Self::Less => "<",
            Self::AtMost => "<=",
            Self::Greater => ">",
            Self::AtLeast => ">=",
            Self::Add => "+",
            Self::Subtract => "-",
            Self::Multiply => "*",
            Self::Divide => "/",
            Self::Remainder => "%",
            Self::Power => "^",
            Self::Min => "min",
            Self::Max => "max",
        }
    }

    /// Higher binds tighter. `min` and `max` are written as calls.
    pub fn precedence(self) -> u8 {
        match self {
            Self::Or => 1,
            Self::And => 2,
            Self::Equal | Self::NotEqual | Self::Less | Self::AtMost | Self::Greater | Self::AtLeast => 3,
            Self::Add | Self::Subtract => 4,
            Self::Multiply | Self::Divide | Self::Remainder => 5,
            Self::Power => 7,
            Self::Min | Self::Max => 8,
        }
    }

    /// Whether `a self b next c` is kept as one flat chain.
    pub fn chains_with(self, next: Self) -> bool {
        match self {
            Self::Min | Self::Max => self == next,
            Self::Power => false,
            _ => !self.is_comparison() && self.precedence() == next.precedence(),
        }
    }
}

/// Defines `binary` for a tree with a `Chain`, so that operators of one precedence stay flat.
macro_rules! chaining {
    () => {
        pub fn binary(self, op: BinaryOp, right: Self) -> Self {
            match self {
                Self::Chain(first, mut rest) if rest[0].0.chains_with(op) => {
                    rest.push((op, right));
                    Self::Chain(first, rest)
                }
                left => Self::Chain(Box::new(left), vec![(op, right)]),
            }
        }
    };
}

pub(crate) use chaining;

/// `index in from..to`
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Range {
    pub index: String,
    pub from: Expr,
    pub to: Expr,
    pub span: Span,
}

/// The operators over a range, by their names.
pub(crate) const AGGREGATES: [(&str, BinaryOp); 5] = [
    ("sum", BinaryOp::Add),
    ("any", BinaryOp::Or),
    ("all", BinaryOp::And),
    ("min", BinaryOp::Min),
    ("max", BinaryOp::Max),
];

/// An expression over names.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Expr {
    Number(f64),
    Text(String),
    /// An arc variable, parameter, formula or place; failing those, `true`, `false`, `inf` or `deadlock`.
    Name(String, Span),
    /// `variable.field`
    Field(String, String, Span),
    Unary(UnaryOp, Box<Expr>),
    /// Operators of one precedence, applied from the left. Flat, so that a long sum is not a deep tree.
    Chain(Box<Expr>, Vec<(BinaryOp, Expr)>),
    If(Box<[Expr; 3]>),
    Enabled(String, Span),
    /// `count(place(variable), condition)`
    Count {
        place: String,
        variable: String,
        condition: Box<Expr>,
        span: Span,
    },
    Callback(Callback),
    /// `[a, b, ...]`, which only a parameter or `empirical` can hold.
    List(Vec<Expr>),
    /// `size(list)`
    Size(String, Span),
    /// A `Name`, `Enabled` or `Count` whose name takes indices that are not plain numbers.
    Indexed(Box<Expr>, Vec<Expr>),
    /// One of [`AGGREGATES`].
    Aggregate(BinaryOp, Box<(Range, Expr)>),
}

impl Expr {
    pub fn name(name: impl Into<String>) -> Self {
        Self::Name(name.into(), Span::default())
    }

    /// The operands, if there are any, with `op` between them.
    pub fn joined(op: BinaryOp, operands: impl IntoIterator<Item = Self>) -> Option<Self> {
        operands.into_iter().reduce(|left, right| left.binary(op, right))
    }

    /// The value of an expression that holds only numbers.
    pub fn literal_value(&self) -> Option<f64> {
        match self {
            Self::Number(value) => Some(*value),
            Self::Unary(op, operand) => Some(op.apply(operand.literal_value()?)),
            Self::Chain(first, rest) => rest
                .iter()
                .try_fold(first.literal_value()?, |left, (op, right)| Some(op.apply(left, right.literal_value()?))),
            _ => None,
        }
    }

    /// Calls `visitor` on this expression and all below it.
    pub fn visit<'a>(&'a self, visitor: &mut impl FnMut(&'a Self)) {
        visitor(self);
        match self {
            Self::Unary(_, operand) | Self::Count { condition: operand, .. } => operand.visit(visitor),
            Self::Chain(first, rest) => {
                first.visit(visitor);
                rest.iter().for_each(|(_, operand)| operand.visit(visitor));
            }
            Self::If(parts) => parts.iter().for_each(|part| part.visit(visitor)),
            Self::List(items) => items.iter().for_each(|item| item.visit(visitor)),
            Self::Indexed(named, indices) => indices.iter().chain([&**named]).for_each(|part| part.visit(visitor)),
            Self::Aggregate(_, over) => [&over.0.from, &over.0.to, &over.1].iter().for_each(|part| part.visit(visitor)),
            _ => {}
        }
    }

    pub fn unary(op: UnaryOp, operand: Self) -> Self {
        match (op, operand) {
            (UnaryOp::Negate, Self::Number(x)) => Self::Number(-x),
            (_, operand) => Self::Unary(op, Box::new(operand)),
        }
    }

    chaining!();
}
