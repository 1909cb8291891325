//! Multi-trajectory simulation (Zimmermann, Hotz and Canabal Lavista 2017): weighted particles that split over all
//! successors of a marking while there is room, follow one successor where there is none, and merge where they meet.
//!
//! With room for every marking nothing is left to chance, and the steps are a numerical iteration. That case goes to
//! the solvers of `exact`, which bound its error. Otherwise independent passes give the interval.

mod pass;
mod pilot;
mod sampler;
mod swarm;
mod trajectory;
mod tuning;

use pass::Extent;
use pilot::{Design, Pilot};

use crate::error::{Result, bail};
use crate::estimators::long_run::warm_up;
use crate::estimators::methods::{exact, mc};
use crate::estimators::paths::StoppingRule;
use crate::estimators::{Method, Notes, Plan, Task, require_markovian};
use crate::model::{Payoff, Query};
use crate::process::{Dynamics, Probes, Watch};
use tuning::{
    CLEAR_GAIN, MARKINGS_PER_PARTICLE, MARKINGS_PER_WORK, MOST_FOR_DRIFT, MOST_RISKED, PARTICLE_COUNTS, THREADS,
    TRIAL_GROWTH, TRIAL_WORK,
};

pub(super) const METHOD: Method = Method {
    name: "multi-trajectory",
    options: &[],
    check: |model, _| require_markovian(model),
    prefers_chains: false,
    joins: |query| query.objective().payoff == Payoff::LongRunRate,
    prepare,
};

fn prepare(task: &Task, watch: &Watch) -> Result<Plan> {
    let given = task.settings.whole("particles").map(|particles| particles as usize);
    if let Some(plan) = iterate(task, given.unwrap_or(MARKINGS_PER_PARTICLE * PARTICLE_COUNTS[0]), watch)? {
        return Ok(plan);
    }
    if given == Some(1) && task.queries.len() == 1 {
        return simulate(task, watch);
    }
    let bytes = swarm::particle_bytes(task.model);
    if let Some(particles) = given.filter(|particles| particles.saturating_mul(bytes) > task.worker_memory()) {
        bail!(Limit, "{particles} particles on each of {} threads do not fit in `memory_limit`", task.threads);
    }
    let mut notes = Notes::default();
    let (dynamics, extent) = extent(task, &mut notes, watch)?;
    let mut pilot = Pilot::new(task, &dynamics, extent, watch)?;
    let design = match given {
        Some(1) => pilot.single,
        Some(particles) => pilot.design(particles)?,
        None => match adapt(task, pilot, watch)? {
            Adapted::Solved(plan) => return Ok(plan),
            Adapted::Sampled(design) if design.particles == 1 && task.queries.len() == 1 => {
                return simulate(task, watch);
            }
            Adapted::Sampled(design) => design,
        },
    };
    Ok(sampler::plan(METHOD.name, task, dynamics, design, notes))
}

/// One particle is plain simulation, for which `mc` has faster kernels. It takes only one query at a time.
fn simulate(task: &Task, watch: &Watch) -> Result<Plan> {
    let mut plan = Plan { method: METHOD.name, ..(mc::METHOD.prepare)(task, watch)? };
    plan.notes.detail("particles", 1);
    Ok(plan)
}

/// The plan in which every particle splits, if so many particles have room for all markings.
fn iterate(task: &Task, particles: usize, watch: &Watch) -> Result<Option<Plan>> {
    let mut joined = Plan { method: METHOD.name, readings: Vec::new(), sampler: None, notes: Notes::default() };
    let rel_error = task.rel_error.map(|share| share / task.queries.len().pow(2) as f64);
    for query in task.queries.chunks(1) {
        let alone = Task { queries: query, rel_error, ..*task };
        let Some(plan) = exact::solve_if_small(&alone, particles, watch)? else { return Ok(None) };
        joined.readings.extend(plan.readings);
        joined.notes.detail("particles", plan.notes.details["markings"].clone());
        joined.notes.details.extend(plan.notes.details);
        plan.notes.warnings.into_iter().for_each(|warning| joined.notes.warn(warning));
    }
    Ok(Some(joined))
}

/// Each query has a rate and a set of impulses, even where that is empty.
fn probes(queries: &[Query]) -> Probes {
    let rates = queries[1..].iter().map(|query| query.objective().rate.clone());
    let impulses = queries.iter().map(|query| query.objective().impulses.to_vec()).collect();
    Probes { impulses, ..Probes::of(queries[0].objective()).with(rates) }
}

/// The dynamics, and the extent of a single particle.
fn extent(task: &Task, notes: &mut Notes, watch: &Watch) -> Result<(Dynamics, Extent)> {
    let mut dynamics = Dynamics::new(task.model, probes(task.queries))?;
    let mut extent = Extent { rule: StoppingRule::of(task), window: None, steps: 0 };
    if extent.rule.payoff == Payoff::LongRunRate {
        dynamics.choose_kernel(&[], f64::INFINITY, watch)?;
        for query in task.queries {
            let mut alone = Dynamics::new(task.model, Probes::of(query.objective()))?;
            if dynamics.is_cached() {
                alone.use_cache();
            }
            let own = warm_up::find(task, &alone, notes, watch)?;
            let longest = extent.window.get_or_insert(own);
            (longest.warm_up, longest.length) = (longest.warm_up.max(own.warm_up), longest.length.max(own.length));
        }
    }
    Ok((dynamics, extent))
}

enum Adapted {
    Solved(Plan),
    Sampled(Design),
}

/// Tries more particles for as long as the trials cost little beside the best design so far.
fn adapt(task: &Task, mut pilot: Pilot, watch: &Watch) -> Result<Adapted> {
    let most = task.memory_limit / THREADS / swarm::particle_bytes(task.model);
    let (mut best, mut explored): (Option<Design>, _) = (None, MARKINGS_PER_PARTICLE * PARTICLE_COUNTS[0]);
    for particles in PARTICLE_COUNTS.into_iter().filter(|&particles| particles <= most) {
        let cost = best.as_ref().unwrap_or(&pilot.single).cost;
        let is_doubtful = best.as_ref().is_some_and(Design::drifts);
        let is_dear = (TRIAL_WORK * particles as f64).max(TRIAL_GROWTH * pilot.spent) > cost / 2.0;
        if is_dear && !is_doubtful || is_doubtful && particles > MOST_FOR_DRIFT {
            break;
        }
        let markings = ((cost * MARKINGS_PER_WORK).min(MOST_RISKED) as usize).max(MARKINGS_PER_PARTICLE * particles);
        if markings > explored {
            explored = markings;
            if let Some(plan) = iterate(task, markings, watch)? {
                return Ok(Adapted::Solved(plan));
            }
        }
        let design = pilot.design(particles)?;
        if CLEAR_GAIN * design.cost < cost || design.drifts() || is_doubtful {
            best = Some(design);
        }
    }
    Ok(Adapted::Sampled(best.unwrap_or(pilot.single)))
}
