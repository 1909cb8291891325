//! What all trees of an estimate share: the net, its surrogate, and where a path ends.

use super::super::earnings::WEIGHT_EXPONENT;
use super::surrogate::Surrogate;
use super::trunk::UsualAges;
use crate::estimators::Task;
use crate::model::{Delay, Payoff, Query};
use crate::process::Dynamics;

pub(super) struct Course {
    pub dynamics: std::sync::Arc<Dynamics>,
    pub surrogate: Surrogate,
    /// Where trees are excursions from a trunk, which end in a typical marking with such ages. Else they are whole paths.
    pub usual: Option<UsualAges>,
    pub query: Query,
    pub payoff: Payoff,
    /// The points of the curve. The last is the horizon, which may be infinite.
    pub times: Vec<f64>,
    /// By transition.
    pub has_impulse: Vec<bool>,
    /// The rate at which the surrogate's importance is discounted.
    pub tilt: f64,
    /// The surrogate's importance of a payment of 1.
    pub payment_worth: f64,
    /// A value at the horizon is approached in steps down to this time.
    pub last_step: f64,
    /// Bytes for one worker.
    pub memory: usize,
}

impl Course {
    pub fn new(task: &Task, dynamics: std::sync::Arc<Dynamics>, surrogate: Surrogate, memory: usize) -> Self {
        let (objective, mut has_impulse) = (task.objective(), vec![false; task.model.transitions.len()]);
        objective.impulses.iter().for_each(|&(transition, _)| has_impulse[transition as usize] = true);
        let rates = surrogate.problem.dynamics.model().transitions.iter().filter_map(|own| match &own.delay {
            Delay::Exponential(rate) => rate.constant(),
            _ => None,
        });
        let last_step = match objective.payoff {
            Payoff::RateAtHorizon => rates.fold(16.0 / objective.horizon, f64::max).recip(),
            _ => f64::INFINITY,
        };
        Self {
            dynamics,
            usual: None,
            query: task.query().clone(),
            payoff: objective.payoff,
            times: task.times(),
            has_impulse,
            tilt: surrogate.guide.timing.map_or(0.0, |timing| timing.tilt),
            payment_worth: surrogate.guide.importance.expected.in_units_of(-WEIGHT_EXPONENT).recip(),
            last_step,
            surrogate,
            memory,
        }
    }

    pub fn horizon(&self) -> f64 {
        self.times[self.times.len() - 1]
    }

    /// What the surrogate's importance is multiplied by after this time.
    #[inline]
    pub fn discount(&self, time: f64) -> f64 {
        if self.tilt > 0.0 { (-self.tilt * time).exp() } else { 1.0 }
    }

    /// Whether a way leads to a payment that no roulette may lose.
    #[inline]
    pub fn spares(&self, is_goal: bool) -> bool {
        is_goal && self.surrogate.problem.pays_early
    }
}
