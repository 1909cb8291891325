//! The parts of a net as they are declared. `N` is how they name parts: by text, or by a pattern that is still to be
//! expanded.

use super::{DelayExpr, Expr, MeasureExpr};
use crate::error::Span;

/// A parameter or a formula.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Definition<N = String> {
    pub name: N,
    pub value: Expr,
    pub span: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FieldType {
    Int,
    Real,
    Bool,
    Text,
}

impl FieldType {
    pub const ALL: [Self; 4] = [Self::Int, Self::Real, Self::Bool, Self::Text];

    pub fn name(self) -> &'static str {
        match self {
            Self::Int => "int",
            Self::Real => "real",
            Self::Bool => "bool",
            Self::Text => "string",
        }
    }

    /// Whether a field of this type can hold the number. Whole numbers are exact up to 2^53.
    pub fn admits(self, value: f64) -> bool {
        match self {
            Self::Int | Self::Text => value.fract() == 0.0 && value.abs() < 2f64.powi(53),
            Self::Real => value.is_finite(),
            Self::Bool => value == 0.0 || value == 1.0,
        }
    }
}

/// The colour of a place's tokens.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct RecordType {
    pub name: String,
    pub fields: Vec<(String, FieldType)>,
    pub span: Span,
}

/// A coloured token on an arc or in the initial marking.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum TokenExpr {
    Variable(String),
    Record(Vec<(String, Expr)>),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Initial {
    Count(Expr),
    /// How many of which token.
    Tokens(Vec<(Expr, TokenExpr)>),
}

/// Which token a firing takes from a place, unless a timer has one of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Order {
    Fifo,
    Lifo,
    Random,
}

impl Order {
    pub const ALL: [Self; 3] = [Self::Fifo, Self::Lifo, Self::Random];

    pub fn name(self) -> &'static str {
        match self {
            Self::Fifo => "fifo",
            Self::Lifo => "lifo",
            Self::Random => "random",
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct PlaceDecl<N = String> {
    pub name: N,
    pub colour: Option<String>,
    pub initial: Initial,
    pub capacity: Option<Expr>,
    pub order: Option<Order>,
    pub span: Span,
}

impl PlaceDecl {
    /// An empty, plain place without a capacity.
    pub fn new(name: impl Into<String>) -> Self {
        let initial = Initial::Count(Expr::Number(0.0));
        Self { name: name.into(), colour: None, initial, capacity: None, order: None, span: Span::default() }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct ArcDecl<N = String> {
    pub place: N,
    pub weight: Expr,
    pub token: Option<TokenExpr>,
    pub span: Span,
}

impl ArcDecl {
    pub fn new(place: impl Into<String>, weight: Expr) -> Self {
        Self { place: place.into(), weight, token: None, span: Span::default() }
    }
}

/// A transition. A clause that is `None` has its default.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct TransitionDecl<N = String> {
    pub name: N,
    pub inputs: Vec<ArcDecl<N>>,
    pub outputs: Vec<ArcDecl<N>>,
    pub delay: DelayExpr,
    pub guard: Option<Expr>,
    pub servers: Option<Expr>,
    pub priority: Option<Expr>,
    pub weight: Option<Expr>,
    pub updates: Vec<(N, Expr)>,
    pub resets: Vec<N>,
    pub resume: bool,
    pub rarity: Option<Expr>,
    pub span: Span,
}

impl TransitionDecl {
    pub fn new(name: impl Into<String>, delay: DelayExpr) -> Self {
        Self::named(name.into(), delay)
    }
}

impl<N> TransitionDecl<N> {
    pub fn named(name: N, delay: DelayExpr) -> Self {
        Self {
            name,
            inputs: Vec::new(),
            outputs: Vec::new(),
            delay,
            guard: None,
            servers: None,
            priority: None,
            weight: None,
            updates: Vec::new(),
            resets: Vec::new(),
            resume: false,
            rarity: None,
            span: Span::default(),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct RewardDecl<N = String> {
    pub name: N,
    pub rate: Option<Expr>,
    pub impulses: Vec<(N, Expr)>,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct MeasureDecl<N = String> {
    pub name: N,
    pub measure: MeasureExpr,
    pub span: Span,
}
