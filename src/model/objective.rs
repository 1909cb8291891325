//! A measure lowered to what a path earns and when it ends. This is all that a method knows of a measure.

use super::{Query, Reward, Term};

/// What a path is worth. Match on it in full, so that a new kind cannot be misfiled.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Payoff {
    /// 1 if it enters the goal by the horizon and before the taboo.
    Hit,
    /// Its reward until it enters the goal, which is infinite if it never does.
    RewardToGoal,
    /// The reward's rate at the horizon.
    RateAtHorizon,
    RewardToHorizon,
    /// Its reward per unit of time, in the limit.
    LongRunRate,
}

impl Payoff {
    #[inline]
    pub fn ends_at_goal(self) -> bool {
        match self {
            Self::Hit | Self::RewardToGoal => true,
            Self::RateAtHorizon | Self::RewardToHorizon | Self::LongRunRate => false,
        }
    }

    /// Whether it depends on how the net behaves over very long times.
    pub fn is_long_run(self) -> bool {
        match self {
            Self::RewardToGoal | Self::LongRunRate => true,
            Self::Hit | Self::RateAtHorizon | Self::RewardToHorizon => false,
        }
    }
}

/// A term that the measure does not have is `Term::FALSE`, and a horizon that it does not have is infinite.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Objective<'a> {
    pub payoff: Payoff,
    pub goal: &'a Term,
    /// Entering it ends a path. Starting in it does not.
    pub taboo: &'a Term,
    pub rate: &'a Term,
    pub impulses: &'a [(u32, Term)],
    pub horizon: f64,
}

impl Query {
    /// Whether the objective says all of it. If not, the objective only resembles it, and no method may take the
    /// query before it is restated on another net or, for a quantile, searched for.
    pub fn is_direct(&self) -> bool {
        use Query::*;
        matches!(self, Reach { .. } | MeanTime { .. } | Transient { .. } | Accumulated { .. } | Steady { .. })
    }

    pub fn objective<'a>(&'a self) -> Objective<'a> {
        let no = &Term::FALSE;
        let bare = |payoff| Objective { payoff, goal: no, taboo: no, rate: no, impulses: &[], horizon: f64::INFINITY };
        let earning =
            |payoff, reward: &'a Reward| Objective { rate: &reward.rate, impulses: &reward.impulses, ..bare(payoff) };
        match self {
            Self::Reach { goal, taboo, within } | Self::Window { goal, taboo, within, .. } => {
                Objective { goal, taboo, horizon: *within, ..bare(Payoff::Hit) }
            }
            Self::Quantile { goal, .. } => Objective { goal, ..bare(Payoff::Hit) },
            Self::Frequency { condition } => Objective { rate: condition, ..bare(Payoff::LongRunRate) },
            Self::MeanTime { goal } => Objective { goal, rate: &Term::TRUE, ..bare(Payoff::RewardToGoal) },
            Self::Transient { value, at } => Objective { rate: value, horizon: *at, ..bare(Payoff::RateAtHorizon) },
            Self::Accumulated { reward, within } => {
                Objective { horizon: *within, ..earning(Payoff::RewardToHorizon, reward) }
            }
            Self::Until { reward, goal, within } => {
                Objective { goal, horizon: *within, ..earning(Payoff::RewardToHorizon, reward) }
            }
            Self::Steady { reward } => earning(Payoff::LongRunRate, reward),
            Self::Renewed { reward, goal } => Objective { goal, ..earning(Payoff::LongRunRate, reward) },
        }
    }
}
