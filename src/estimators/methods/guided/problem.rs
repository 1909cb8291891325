//! Every measure as one problem: the expected payment that particles collect before they are absorbed.
//!
//! For a hit, entering the goal pays 1, and the goal and the taboo absorb. For a long-run rate, particles start in the
//! typical markings and are absorbed when they come back; the measure is their reward over their time. A mean time is
//! alike, but the goal pays 1 and leads back to the initial marking, and the measure is their time over their payment.

use std::collections::BTreeSet;

use super::features::{Features, alternatives};
use crate::error::Result;
use crate::estimators::Task;
use crate::estimators::importance::{Importance, Request};
use crate::estimators::long_run::typical::TypicalSet;
use crate::model::{Payoff, Term};
use crate::process::probes::{GOAL, TABOO};
use crate::process::{Chain, Dynamics, Probes, Watch};
use crate::structure::distance::{gap, targets};

/// What entering a marking does to a particle.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Fate {
    GoesOn,
    Absorbed,
    Goal,
}

pub(super) struct Problem {
    pub payoff: Payoff,
    pub dynamics: Dynamics,
    pub features: Features,
    pub initial: Vec<i32>,
    /// The times of a bounded `reach`; otherwise empty.
    pub times: Vec<f64>,
    pub typical: Option<TypicalSet>,
    /// Markings from which a `reach` cannot succeed.
    pub traps: BTreeSet<Vec<i32>>,
}

impl Problem {
    pub fn new(task: &Task, watch: &Watch) -> Result<Self> {
        let (payoff, mut probes) = (task.objective().payoff, Probes::of(task.objective()));
        let goals = targets(task.model, task.objective());
        let mut features = Features::new(&goals, progress(task, &goals, watch)?, task.model.places.len(), &mut probes);
        let dynamics = Dynamics::new(task.model, probes)?;
        features.calibrate(&mut *dynamics.chain())?;
        let initial = dynamics.chain().initial();
        let times = if task.query().horizon().is_some() { task.times() } else { Vec::new() };
        let mut problem = Self { payoff, dynamics, features, initial, times, typical: None, traps: BTreeSet::new() };
        if payoff.is_long_run() && !problem.starts_in_goal()? {
            let typical = TypicalSet::find(task, &mut *problem.dynamics.chain(), watch)?;
            problem.typical = Some(typical);
        }
        Ok(problem)
    }

    pub fn starts_in_goal(&self) -> Result<bool> {
        Ok(self.dynamics.chain().observe(GOAL, &self.initial)? != 0.0)
    }

    pub fn fate(&self, chain: &mut dyn Chain, marking: &[i32]) -> Result<Fate> {
        if chain.observe(GOAL, marking)? != 0.0 {
            return Ok(Fate::Goal);
        }
        let absorbs = match &self.typical {
            Some(typical) => typical.contains(chain, marking)?,
            None => chain.observe(TABOO, marking)? != 0.0 || self.traps.contains(marking),
        };
        Ok(if absorbs { Fate::Absorbed } else { Fate::GoesOn })
    }
}

/// A measure of progress to add to the features. Unless one is asked for, it is the number of firings still needed,
/// where that tells much more than the goal's own gap.
fn progress(task: &Task, goals: &[Term], watch: &Watch) -> Result<Option<Term>> {
    const MOST_TRANSITIONS: usize = 200;
    Ok(match (Request::of(task)?, goals) {
        (Request::Given(term), _) => Some(term),
        (Request::Distance, _) => Some(Importance::distance(task, watch)?.term),
        (Request::Zones, _) => Some(Importance::zones(task, watch)?.term),
        (Request::Automatic, [goal])
            if alternatives(goal).len() == 1 && task.model.transitions.len() <= MOST_TRANSITIONS =>
        {
            let dynamics = Dynamics::new(task.model, Probes::of_values([gap(goal, true)]))?;
            let mut chain = dynamics.chain();
            let (initial, distance) = (chain.initial(), Importance::distance(task, watch)?);
            let gap = chain.observe(0, &initial)?;
            distance.initial_distance.is_some_and(|firings| firings > 1.5 * gap).then_some(distance.term)
        }
        (Request::Automatic, _) => None,
    })
}
