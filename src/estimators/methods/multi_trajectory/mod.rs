//! Multi-trajectory simulation (Zimmermann, Hotz and Canabal Lavista 2017): weighted particles that split over all
//! successors of a marking while there is room, follow one successor where there is none, and merge where they meet.
//!
//! With room for every marking nothing is left to chance, and the steps are a numerical iteration. That case goes to
//! the solvers of `exact`, which bound its error. Otherwise independent passes give the interval.

mod pass;
mod pilot;
mod sampler;
mod swarm;
mod trail;

use pass::{Reads, Route};
use pilot::{Design, Pilot};
use trail::Stretch;

use crate::error::{Result, bail};
use crate::estimators::methods::{exact, mc};
use crate::estimators::{Method, Notes, Plan, Task, require_markovian};
use crate::model::{Query, Term};
use crate::process::{Dynamics, Probes, Watch};

pub(super) const METHOD: Method = Method {
    name: "multi-trajectory",
    options: &[],
    check: |model, _| require_markovian(model),
    joins: |query| matches!(query, Query::Steady { .. }),
    prepare,
};

/// The numbers of particles that are tried where none is given.
const LADDER: [usize; 5] = [1 << 6, 1 << 9, 1 << 12, 1 << 15, 1 << 18];
/// Solving for so many markings costs about as much as the trial passes of one particle.
const MARKINGS_PER_PARTICLE: usize = 16;

fn prepare(task: &Task, watch: &Watch) -> Result<Plan> {
    let given = task.settings.whole("particles").map(|particles| particles as usize);
    if let Some(plan) = iterate(task, given.unwrap_or(MARKINGS_PER_PARTICLE * LADDER[0]), watch)? {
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
    let (dynamics, route) = route(task, &mut notes, watch)?;
    let mut pilot = Pilot::new(task, &dynamics, route, watch)?;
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
    Ok(sampler::plan(task, dynamics, design, notes))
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

/// Each query has one value and one set of impulses; a goal and a taboo come last.
fn probes(queries: &[Query]) -> Probes {
    let mut probes = Probes::default();
    for query in queries {
        let (values, impulses) = match query {
            Query::Reach { goal, taboo, .. } => (vec![Term::FALSE, goal.clone(), taboo.clone()], Vec::new()),
            Query::MeanTime { goal } => (vec![Term::FALSE, goal.clone(), Term::FALSE], Vec::new()),
            Query::Transient { value, .. } => (vec![value.clone()], Vec::new()),
            Query::Accumulated { reward, .. } | Query::Steady { reward } => {
                (vec![reward.rate.clone()], reward.impulses.clone())
            }
        };
        probes.values.extend(values);
        probes.impulses.push(impulses);
    }
    probes
}

/// The dynamics, and the route of a single particle.
fn route(task: &Task, notes: &mut Notes, watch: &Watch) -> Result<(Dynamics, Route)> {
    let mut dynamics = Dynamics::new(task.model, probes(task.queries))?;
    let (times, most_steps) = (task.times(), task.max_firings());
    let route = match task.query() {
        Query::Reach { within: f64::INFINITY, .. } => Route::Untimed { measures_time: false, most_steps },
        Query::MeanTime { .. } => Route::Untimed { measures_time: true, most_steps },
        Query::Reach { .. } => Route::Timed { times, reads: Reads::Reached },
        Query::Transient { .. } => Route::Timed { times, reads: Reads::Value },
        Query::Accumulated { .. } => Route::Timed { times, reads: Reads::Total },
        Query::Steady { .. } => {
            dynamics.choose_kernel(&[], f64::INFINITY, watch)?;
            let mut stretch = Stretch { warm_up: 0.0, length: 0.0 };
            for query in task.queries.chunks(1) {
                let mut alone = Dynamics::new(task.model, probes(query))?;
                if dynamics.is_cached() {
                    alone.use_cache();
                }
                let window = mc::warm_up::find(task, &alone, notes, watch)?;
                stretch =
                    Stretch { warm_up: stretch.warm_up.max(window.warm_up), length: stretch.length.max(window.length) };
            }
            Route::LongRun { stretch, steps: 0 }
        }
    };
    Ok((dynamics, route))
}

enum Adapted {
    Solved(Plan),
    Sampled(Design),
}

/// Tries more particles for as long as the trials cost little beside the best design so far.
fn adapt(task: &Task, mut pilot: Pilot, watch: &Watch) -> Result<Adapted> {
    /// The costs come from a few passes, so a design must win clearly.
    const CLEAR_GAIN: f64 = 3.0;
    /// The trials of the next number of particles cost at least this much for each, and this many times the last.
    const TRIAL_WORK: f64 = 1000.0;
    const TRIAL_GROWTH: f64 = 4.0;
    /// The choice must not depend on the threads, so it leaves memory for this many.
    const THREADS: usize = 64;
    /// A measure that drifts under this many particles will hardly settle under more.
    const MOST_FOR_DRIFT: usize = 1 << 12;
    /// The share of a design's cost, in markings, that is risked on finding that all of them fit.
    const MARKINGS_PER_WORK: f64 = 1.0 / 256.0;
    const MOST_RISKED: f64 = (1 << 16) as f64;
    let most = task.memory_limit / THREADS / swarm::particle_bytes(task.model);
    let (mut best, mut explored): (Option<Design>, _) = (None, MARKINGS_PER_PARTICLE * LADDER[0]);
    for particles in LADDER.into_iter().filter(|&particles| particles <= most) {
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
