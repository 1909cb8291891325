//! What the solvers that choose their own states are asked, and what they answer.

use crate::estimators::Notes;
use crate::model::Payoff;
use crate::stats::{Estimate, IntervalKind, Wide};

/// A smaller mass, or a narrower interval, is only the underflow around 0.
pub(in crate::estimators) const UNDERFLOW: f64 = 1e-250;

#[derive(Clone, Copy)]
pub(in crate::estimators) struct Request<'a> {
    pub payoff: Payoff,
    /// Evenly spaced from 0. The last is the horizon, which is infinite for an untimed measure.
    pub times: &'a [f64],
    /// Where the value lies whatever the net does.
    pub range: (f64, f64),
    /// The precision that must be met.
    pub rel_error: f64,
    /// The precision that is sought while it is cheap.
    pub usual: f64,
    pub most_states: usize,
    pub memory: usize,
    /// Whether the user named this method, so that no other waits for its turn.
    pub is_patient: bool,
}

impl Request<'_> {
    pub fn horizon(&self) -> f64 {
        self.times[self.times.len() - 1]
    }

    /// Whether the earnings are added up over time, and not read at its end.
    pub fn accumulates(&self) -> bool {
        self.payoff != Payoff::RateAtHorizon
    }

    /// The most that a path can be worth at a time, if the form of the measure says so.
    pub fn most_at(&self, time: f64) -> Option<f64> {
        let share = if self.payoff == Payoff::RewardToHorizon && time > 0.0 { time / self.horizon() } else { 1.0 };
        (self.range.0 >= 0.0 && self.range.1.is_finite()).then_some(self.range.1 * share)
    }
}

pub(in crate::estimators) struct Solution {
    /// One for each of the times.
    pub estimates: Vec<Estimate>,
    pub notes: Notes,
}

pub(in crate::estimators) fn kind_of(is_certain: bool) -> IntervalKind {
    if is_certain { IntervalKind::Bounds } else { IntervalKind::Asymptotic }
}

/// Moves both ends outwards.
pub(in crate::estimators) fn widen(estimate: &mut Estimate, by: Wide) {
    (estimate.lower, estimate.upper) = (estimate.lower - by, estimate.upper + by);
}
