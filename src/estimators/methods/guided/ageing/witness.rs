//! Draws paths from the trees by what they pay, for `auto` to fit a proposal to.

use super::runs::{Runner, Trees};
use super::tracer::Tracer;
use crate::error::Result;
use crate::estimators::Testimony;
use crate::estimators::explain::Move;
use crate::model::Rng;
use crate::process::{Aged, Ageing, Footprint, Watch, uniform};
use crate::stats::{Column, Tally, Wide};

/// Fewer runs say too little of their own worth.
const LEAST_RUNS: u64 = 24;
/// The paths that the first run gives.
const PATHS_OF_A_RUN: f64 = 64.0;
/// The least and the most paths that are kept, for each that they are to be worth.
const PATHS_PER_WORTH: (f64, f64) = (2.0, 8.0);

/// Runs until the paths are worth so many independent ones. The net must be plain, and its measure a probability.
pub(super) fn testify(trees: &Trees, worth: f64, rng: &mut Rng, watch: &Watch) -> Result<Testimony> {
    let (course, model) = (&trees.course, trees.course.dynamics.model());
    let (mut runner, mut ageing) = (Runner::new(course, &trees.correction, trees.effort), course.dynamics.ageing());
    runner.forest.growth.tracer = Some(Box::new(Tracer::new(course.payoff, 4 * course.memory)));
    let mut found =
        Testimony { model: model.clone(), query: course.query.clone(), runs: Column::default(), paths: vec![] };
    // What one path stands for.
    let mut unit = Wide::ZERO;
    while found.runs.count() < LEAST_RUNS
        || found.worth() < worth
        || (found.paths.len() as f64) < PATHS_PER_WORTH.0 * worth
    {
        let mut tally = Tally::default();
        runner.run(&mut tally, rng, watch)?;
        let value = tally.column(course.times.len() - 1).mean();
        found.runs.push(value);
        if value.is_zero() {
            continue;
        }
        unit = if unit.is_zero() { value / PATHS_OF_A_RUN } else { unit };
        while found.paths.len() as f64 + (value / unit).to_f64() > PATHS_PER_WORTH.1 * worth {
            found.paths.retain(|_| uniform(rng) < 0.5);
            unit *= 2.0;
        }
        let count = ((value / unit).to_f64() + uniform(rng)) as usize;
        let trails = &mut runner.forest.growth.tracer.as_mut().expect("it was set above").trails;
        for moves in trails.whole_paths(count) {
            found.paths.push((found.runs.count(), footprint(&mut ageing, &moves, rng, watch)?));
        }
    }
    Ok(found)
}

fn footprint(ageing: &mut Ageing, moves: &[Move], rng: &mut Rng, watch: &Watch) -> Result<Footprint> {
    let mut state = Aged::default();
    ageing.start(&mut state, false, rng)?;
    ageing.begin_footprint();
    for step in moves {
        watch.spend(ageing.step_work(&state))?;
        ageing.idle(&mut state, step.sojourn)?;
        if step.fired != Move::NOTHING {
            ageing.fire_at_age(&mut state, step.fired, step.age.into(), rng)?;
        }
    }
    Ok(ageing.end_footprint(&state))
}
