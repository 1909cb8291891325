//! Particles whose timers carry their ages, for nets with general delays.
//!
//! A Markovian surrogate of the net lends its importance over markings, its cache and its typical set. Pilots correct
//! that importance by the ages and the time that is left. No two such particles merge, so they grow as trees.

mod course;
mod forest;
mod growth;
mod lifetimes;
mod log;
mod outlook;
mod pilots;
mod preparation;
mod runs;
mod sampler;
mod sight;
mod surrogate;
mod takings;
mod tracer;
mod trunk;
mod tuning;
mod witness;

use std::sync::Arc;

use lifetimes::Lifetimes;
use preparation::Preparation;
use runs::{DRIFT, Effort};
use trunk::Trunk;

use super::first_guide::Learnt;
use super::outcome::{NAME, describe, reading, unsampled};
use crate::error::{ErrorKind, Result, bail};
use crate::estimators::explain::Explanation;
use crate::estimators::{Notes, Plan, Source, Task};
use crate::model::{Payoff, Term};
use crate::process::probes::GOAL;
use crate::process::{Dynamics, Probes, Watch};
use crate::stats::Estimate;
use crate::structure::unfolding::unfold;

pub(super) fn prepare(task: &Task, memory: usize, watch: &Watch) -> Result<Plan> {
    // An option that names places fits only the net as it was written.
    if task.model.is_coloured() && !task.settings.name_parts() {
        match unfold(task.model, task.query(), watch) {
            Ok((model, query)) => return plan(&Task { model: &model, queries: &[query], ..*task }, memory, watch),
            Err(error) if error.kind() == ErrorKind::Unsupported => {}
            Err(error) => return Err(error),
        }
    }
    plan(task, memory, watch)
}

fn plan(task: &Task, memory: usize, watch: &Watch) -> Result<Plan> {
    let (objective, mut notes) = (task.objective(), Notes::default());
    let dynamics = Arc::new(Dynamics::new(task.model, Probes::of(objective))?);
    let mut ageing = dynamics.ageing();
    let initial = ageing.chain().initial();
    if ageing.chain().observe(GOAL, &initial)? != 0.0 {
        return Ok(super::outcome::solved(task, Estimate::certain(f64::from(objective.payoff == Payoff::Hit)), notes));
    }
    let (mut trunk, mut rng) = (Trunk::new(task.model, objective.horizon), task.pilot_stream(1 << 40));
    let (mut warm_up, mut has_trunk) = (0, objective.payoff.is_long_run());
    if has_trunk {
        let ends;
        (warm_up, ends) = trunk.warm_up(&mut ageing, task.model, &mut rng, watch)?;
        if ends > 1 && objective.payoff == Payoff::RewardToGoal {
            let reading = Source::Sampled(Lifetimes::recipe(task));
            return Ok(Plan::sampled(NAME, reading, Lifetimes(dynamics.clone()), notes));
        } else if ends > 0 && objective.payoff == Payoff::LongRunRate {
            bail!(Unsupported, "the net can come to a stop, which decides its long run; try mc");
        }
    } else if objective.horizon.is_finite() && *objective.taboo == Term::FALSE {
        has_trunk = trunk.has_long_paths(&mut ageing, &mut rng, watch)?;
    }
    let mut preparation = Preparation { task, dynamics: &dynamics, warm_up, memory, rng, watch };
    let mut learnt = preparation.trees(has_trunk, &mut notes);
    // Up to a horizon, a net that has no long run can still be followed path by path.
    let has_failed = match &learnt {
        Ok(Learnt::Guide(trees)) => trees.course.surrogate.guide.is_slow,
        Ok(_) => true,
        Err(error) => error.kind() == ErrorKind::Unsupported,
    };
    if has_failed && has_trunk && !objective.payoff.is_long_run() {
        notes = Notes::default();
        learnt = preparation.trees(false, &mut notes);
    }
    let mut trees = match learnt?.split() {
        Ok(trees) => trees,
        // The surrogate can do all that the net can, and more.
        Err(Learnt::<()>::Endless) => bail!(Unsupported, "the net may get stuck short of the goal; try mc"),
        Err(other) => return Ok(unsampled(task, &other, notes)),
    };
    let explanation = match Explanation::of(task, false, watch)? {
        // A mean time is a product of several sums, and no one path carries its score.
        Some(own) if objective.payoff == Payoff::RewardToGoal => own.without_scores(),
        own => own,
    };
    trees.explanation = explanation.map(|own| (own, task.memory_limit / 4));
    let (Effort { particles, root_share, length, .. }, surrogate) = (trees.effort, &trees.course.surrogate);
    describe(&surrogate.problem, surrogate.guide.is_slow, particles.round() as usize, &mut notes);
    notes.detail("trees", if trees.course.usual.is_some() { "excursions" } else { "whole" });
    let draws = (particles * root_share * length as f64).ceil() as u64;
    Ok(Plan::sampled(NAME, reading(task, draws, objective.payoff.is_long_run().then_some(DRIFT)), trees, notes))
}
