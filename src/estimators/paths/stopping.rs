//! When a path is read and when it ends.

use crate::estimators::Task;
use crate::model::{Payoff, Rng};
use crate::process::probes::{GOAL, TABOO};
use crate::process::{Sojourn, is_by, uniform};

#[derive(Clone)]
pub(in crate::estimators) struct StoppingRule {
    pub payoff: Payoff,
    /// The times at which a path is read. They cut its life into bins, and it ends at the last.
    pub times: Vec<f64>,
    /// Each path's times are later by a uniform share of this, so that a periodic net is met in every phase.
    pub jitter: f64,
    /// The probe that counts as the goal.
    pub goal: usize,
    /// A probe that holds in the regeneration state, if paths are cycles that end there.
    pub regeneration: Option<usize>,
    /// After so many firings a path is cut off.
    pub most_firings: u64,
}

impl StoppingRule {
    pub fn of(task: &Task) -> Self {
        let (payoff, times, most_firings) = (task.objective().payoff, task.times(), task.max_firings());
        Self { payoff, times, jitter: 0.0, goal: GOAL, regeneration: None, most_firings }
    }

    pub fn horizon(&self) -> f64 {
        self.times[self.times.len() - 1]
    }

    /// The probes that end a path.
    pub fn ends(&self) -> Vec<usize> {
        [self.goal, TABOO].into_iter().chain(self.regeneration).filter(|_| self.payoff.ends_at_goal()).collect()
    }

    pub fn sojourn(&self) -> Sojourn {
        if self.horizon().is_infinite() || self.payoff.is_long_run() { Sojourn::Mean } else { Sojourn::Sampled }
    }

    #[inline]
    pub fn draw_shift(&self, rng: &mut Rng) -> f64 {
        if self.jitter > 0.0 { self.jitter * uniform(rng) } else { 0.0 }
    }

    /// The first of the times by which this one has come.
    #[inline]
    pub fn bin_of(&self, time: f64) -> usize {
        self.times.partition_point(|&end| !is_by(time, end))
    }
}
