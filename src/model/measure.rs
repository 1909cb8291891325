//! Measures: as written, and as questions about a bound model.

use super::{BinaryOp, Expr, Range, Term, UnaryOp, chaining};
use crate::error::Span;

/// One of the basic measures, as written. Where a value is a reward's name, it stands for that reward.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum QueryExpr {
    Reach {
        goal: Expr,
        before: Option<Expr>,
        from: Option<Expr>,
        within: Option<Expr>,
    },
    MeanTime {
        goal: Expr,
    },
    Transient {
        value: Expr,
        at: Expr,
    },
    /// It has at least one of the two ends.
    Accumulated {
        value: Expr,
        until: Option<Expr>,
        within: Option<Expr>,
    },
    Steady {
        value: Expr,
    },
    Throughput {
        transition: String,
        span: Span,
    },
    Frequency {
        condition: Expr,
    },
    Quantile {
        goal: Expr,
        probability: Expr,
    },
}

/// Arithmetic over basic measures, as written.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum MeasureExpr {
    Number(f64),
    /// Another measure, or a constant.
    Name(String, Span),
    Query(Box<QueryExpr>),
    /// `+` and `-`, or `*` and `/`, applied from the left; or one `^`.
    Chain(Box<MeasureExpr>, Vec<(BinaryOp, MeasureExpr)>),
    /// `sqrt`, `log` or `exp`.
    Function(UnaryOp, Box<MeasureExpr>),
    /// A call that only expressions have, such as `size(list)`.
    Constant(Box<Expr>),
    /// A `Name` or a throughput whose name takes indices that are not plain numbers.
    Indexed(Box<MeasureExpr>, Vec<Expr>),
    Sum(Box<(Range, MeasureExpr)>),
}

impl MeasureExpr {
    chaining!();
}

/// What is earned per unit of time, and per firing. An impulse is read in the marking before the firing.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Reward {
    pub rate: Term,
    /// At most one per transition.
    pub impulses: Vec<(u32, Term)>,
}

impl Reward {
    pub fn terms(&self) -> impl Iterator<Item = &Term> {
        std::iter::once(&self.rate).chain(self.impulses.iter().map(|(_, term)| term))
    }
}

/// A basic measure. Goals and taboos are 0 or 1, and a throughput is the long-run mean of an impulse of 1.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Query {
    /// `taboo` is `Term::FALSE` and `within` is infinite where they are not given.
    Reach {
        goal: Term,
        taboo: Term,
        within: f64,
    },
    MeanTime {
        goal: Term,
    },
    Transient {
        value: Term,
        at: f64,
    },
    Accumulated {
        reward: Reward,
        within: f64,
    },
    Steady {
        reward: Reward,
    },
    /// The reward per unit of time of a net that begins anew in the goal. Times the mean time, it is the reward until
    /// the goal.
    Renewed {
        reward: Reward,
        goal: Term,
    },
    /// The reward until the goal, or until the finite time `within` if that is earlier.
    Until {
        reward: Reward,
        goal: Term,
        within: f64,
    },
    /// A `Reach` whose goal counts only from a positive time on.
    Window {
        goal: Term,
        taboo: Term,
        from: f64,
        within: f64,
    },
    Frequency {
        condition: Term,
    },
    Quantile {
        goal: Term,
        probability: f64,
    },
}

impl Query {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Reach { .. } | Self::Window { .. } => "reach",
            Self::MeanTime { .. } => "mean_time",
            Self::Transient { .. } => "transient",
            Self::Accumulated { .. } | Self::Until { .. } | Self::Renewed { .. } => "accumulated",
            Self::Frequency { .. } => "frequency",
            Self::Quantile { .. } => "quantile",
            Self::Steady { reward } if reward.rate == Term::FALSE && !reward.impulses.is_empty() => "throughput",
            Self::Steady { .. } => "steady",
        }
    }

    /// The time at which a timed measure ends.
    pub fn horizon(&self) -> Option<f64> {
        match *self {
            Self::Reach { within: time, .. }
            | Self::Window { within: time, .. }
            | Self::Until { within: time, .. }
            | Self::Accumulated { within: time, .. }
            | Self::Transient { at: time, .. } => time.is_finite().then_some(time),
            Self::MeanTime { .. }
            | Self::Steady { .. }
            | Self::Frequency { .. }
            | Self::Quantile { .. }
            | Self::Renewed { .. } => None,
        }
    }

    pub fn terms(&self) -> Vec<&Term> {
        match self {
            Self::Reach { goal, taboo, .. } | Self::Window { goal, taboo, .. } => vec![goal, taboo],
            Self::Frequency { condition: term } | Self::Quantile { goal: term, .. } => vec![term],
            Self::Until { reward, goal, .. } | Self::Renewed { reward, goal } => reward.terms().chain([goal]).collect(),
            Self::MeanTime { goal: term } | Self::Transient { value: term, .. } => vec![term],
            Self::Accumulated { reward, .. } | Self::Steady { reward } => reward.terms().collect(),
        }
    }

    /// The query whose value is 1 less this one's, if there is one. A foreign simulator's signals take no arithmetic.
    pub fn complement(&self) -> Option<Self> {
        let opposite = |term: &Term| match term {
            _ if term.contains(|part| matches!(part, Term::Signal(_))) => None,
            _ if term.is_boolean() => Some(Term::unary(UnaryOp::Not, term.clone())),
            _ => Some(Term::TRUE.binary(BinaryOp::Subtract, term.clone())),
        };
        match self {
            Self::Transient { value, at } => Some(Self::Transient { value: opposite(value)?, at: *at }),
            Self::Steady { reward } if reward.impulses.is_empty() => {
                Some(Self::Steady { reward: Reward { rate: opposite(&reward.rate)?, impulses: Vec::new() } })
            }
            _ => None,
        }
    }

    /// Where the value lies whatever the net does.
    pub fn range(&self) -> (f64, f64) {
        let least = if self.terms().into_iter().all(Term::is_non_negative) { 0.0 } else { f64::NEG_INFINITY };
        let is_share = |reward: &Reward| reward.impulses.is_empty() && reward.rate.is_boolean();
        match self {
            Self::Reach { .. } | Self::Window { .. } => (0.0, 1.0),
            Self::Transient { value, .. } if value.is_boolean() => (0.0, 1.0),
            Self::Steady { reward } if is_share(reward) => (0.0, 1.0),
            Self::Accumulated { reward, within } | Self::Until { reward, within, .. } if is_share(reward) => {
                (0.0, *within)
            }
            _ => (least, f64::INFINITY),
        }
    }
}

/// One step of a measure's arithmetic, in postfix order.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Arithmetic {
    Number(f64),
    Query(usize),
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Log,
    Exp,
}

/// A measure resolved: its distinct basic measures, and how they combine.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Question {
    pub queries: Vec<Query>,
    pub arithmetic: Vec<Arithmetic>,
}

impl From<Query> for Question {
    fn from(query: Query) -> Self {
        Self { queries: vec![query], arithmetic: vec![Arithmetic::Query(0)] }
    }
}
