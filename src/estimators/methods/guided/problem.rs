//! Every measure as one problem: the expected payment that particles collect before they are absorbed.
//!
//! For a hit, entering the goal pays 1, and the goal and the taboo absorb. For a long-run rate, particles start in the
//! typical markings and are absorbed when they come back; the measure is their reward over their time. A mean time is
//! alike, but the goal pays 1 and leads back to the initial marking, and the measure is their time over their payment.
//! A reward at or up to a horizon is paid in every marking, as far as the particle's clocks allow.

use std::hash::BuildHasher;

use foldhash::HashSet;
use foldhash::quality::FixedState;

use super::features::Features;
use super::tuning::{LEAST_USUAL, MOST_UNFOLDED_PLACES, USUAL_SAMPLES};
use crate::error::{ErrorKind, Result};
use crate::estimators::Task;
use crate::estimators::importance::{Composed, Importance, Request};
use crate::estimators::long_run::typical::TypicalSet;
use crate::model::Payoff;
use crate::process::probes::GOAL;
use crate::process::{Choices, Dynamics, Probes, Watch};
use crate::structure::distance::targets;
use crate::structure::unfolding::unfold;

/// Names a marking by 64 bits. On a plain net that is a random linear form, so that a successor's name follows from
/// its parent's before it is built. Two markings share a name with a chance of about 1e-19.
pub(super) struct Keys {
    /// By place; none with colours.
    factors: Vec<u64>,
    /// By transition: what it adds, where that is fixed.
    pub steps: Vec<Option<u64>>,
}

impl Keys {
    fn new(task: &Task) -> Self {
        let places = if task.model.is_coloured() { 0 } else { task.model.places.len() };
        let factors: Vec<u64> = (0..places).map(|place| FixedState::default().hash_one(place as u64) | 1).collect();
        let sum = |changes: Vec<(u32, i64)>| {
            changes
                .iter()
                .fold(0u64, |key, &(place, by)| key.wrapping_add(factors[place as usize].wrapping_mul(by as u64)))
        };
        let steps = task.model.transitions.iter().map(|t| t.effect().filter(|_| places > 0).map(sum)).collect();
        Self { factors, steps }
    }

    pub fn are_linear(&self) -> bool {
        !self.factors.is_empty()
    }

    pub fn of(&self, marking: &[i32]) -> u64 {
        if !self.are_linear() {
            return FixedState::default().hash_one(marking);
        }
        self.factors
            .iter()
            .zip(marking)
            .fold(0, |key, (factor, &count)| key.wrapping_add(factor.wrapping_mul(count as u64)))
    }
}

pub(super) struct Problem {
    pub payoff: Payoff,
    /// Of the unfolded net, where that is used.
    pub dynamics: Dynamics,
    pub composed: Option<Composed>,
    pub features: Features,
    pub keys: Keys,
    pub initial: Vec<i32>,
    /// The points of the curve; none without a time bound.
    pub times: Vec<f64>,
    pub typical: Option<TypicalSet>,
    /// By transition. A marking that enables any other is rare, however common its counts are.
    pub is_usual: Vec<bool>,
    /// Markings from which a `reach` cannot succeed.
    pub traps: HashSet<u64>,
    /// Whether a marking in the goal pays before it is thinned, so that a wrong importance cannot lose its payment. A
    /// composed importance knows what such a marking is worth, and has too many of them to build.
    pub pays_early: bool,
}

impl Problem {
    pub fn new(task: &Task, watch: &Watch) -> Result<Self> {
        let request = Request::of(task)?;
        let is_free = matches!(request, Request::Automatic | Request::Composed);
        if task.model.is_coloured() && is_free {
            match unfold(task.model, task.query(), watch) {
                Err(error) if error.kind() == ErrorKind::Unsupported => {}
                unfolded => {
                    let (model, query) = unfolded?;
                    let plain = Task { model: &model, queries: &[query], ..*task };
                    let composed = Composed::of(&plain, watch)?;
                    if composed.is_some() || model.places.len() <= MOST_UNFOLDED_PLACES {
                        return Self::with(&plain, &plain, composed, request, watch);
                    }
                }
            }
        }
        let composed = if is_free { Composed::of(task, watch)? } else { None };
        Self::with(task, task, composed, request, watch)
    }

    /// Of a plain net that stands in for the `actual` one, which says what is typical.
    pub fn standing_in(task: &Task, actual: &Task, watch: &Watch) -> Result<Self> {
        let request = Request::of(task)?;
        let is_free = matches!(request, Request::Automatic | Request::Composed);
        Self::with(task, actual, if is_free { Composed::of(task, watch)? } else { None }, request, watch)
    }

    fn with(task: &Task, actual: &Task, composed: Option<Composed>, request: Request, watch: &Watch) -> Result<Self> {
        let (model, objective) = (task.model, task.objective());
        let progress = match request {
            Request::Given(term) => Some(term),
            Request::Distance => Some(Importance::distance(task, watch)?.term),
            Request::Zones => Some(Importance::zones(task, watch)?.term),
            Request::Automatic | Request::Composed => None,
        };
        let mut probes = Probes::of(objective);
        let mut features = match &composed {
            Some(composed) => Features::of_composed(model, composed.is_exact, &probes),
            None => Features::of_goals(model, &targets(model, objective), progress, &mut probes),
        };
        let dynamics = Dynamics::new(model, probes)?;
        features.calibrate(&mut *dynamics.chain())?;
        let initial = dynamics.chain().initial();
        let mut problem = Self {
            payoff: objective.payoff,
            dynamics,
            pays_early: composed.is_none(),
            composed,
            features,
            keys: Keys::new(task),
            initial,
            times: if objective.horizon.is_finite() { task.times() } else { Vec::new() },
            typical: None,
            is_usual: Vec::new(),
            traps: HashSet::default(),
        };
        if objective.payoff.is_long_run() && !problem.starts_in_goal()? {
            let typical = TypicalSet::find(actual, &mut *problem.dynamics.chain(), watch)?;
            problem.pays_early &= objective.payoff.ends_at_goal() || typical.shuns_reward();
            problem.is_usual = problem.usual_transitions(&typical, task, watch)?;
            problem.typical = Some(typical);
        }
        Ok(problem)
    }

    pub fn starts_in_goal(&self) -> Result<bool> {
        Ok(self.dynamics.chain().observe(GOAL, &self.initial)? != 0.0)
    }

    fn usual_transitions(&self, typical: &TypicalSet, task: &Task, watch: &Watch) -> Result<Vec<bool>> {
        let (mut chain, mut choices) = (self.dynamics.chain(), Choices::default());
        let mut times = vec![0; task.model.transitions.len()];
        if typical.listed().is_some() {
            return Ok(vec![true; times.len()]);
        }
        let mut count = |marking: &[i32], _| {
            if typical.contains(&mut *chain, marking)? {
                chain.choices(marking, &mut choices)?;
                choices.list.iter().for_each(|choice| times[choice.transition as usize] += 1);
            }
            watch.spend((marking.len() + times.len()) as u64 / 2)
        };
        typical.sampler(task.memory_limit)(
            4 * typical.steps(),
            USUAL_SAMPLES,
            &mut task.pilot_stream(2),
            watch,
            None,
            &mut count,
        )?;
        Ok(times.into_iter().map(|times| times >= LEAST_USUAL).collect())
    }
}
