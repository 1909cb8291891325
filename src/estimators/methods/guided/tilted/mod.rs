//! A cloud of particles under an exponential tilt that changes with time, for goals that a long drift leads to.
//!
//! Markings hardly recur where several busy places drift for hundreds of firings, so merging and tables gain nothing.
//! But there the logarithm of the importance is nearly linear in the counts, and the net's rates say how its slopes
//! change on the way. A long-run share is the same at the end of a time in which the start is forgotten.

mod cloud;
mod costate;
mod course;
mod pilots;
mod tuning;

use cloud::Cloud;
use course::{Course, Drift};
use tuning::{CHEAP_ATTEMPT, JUDGING_RUNS, LEAST_RISE, MOST_RUN_WORK, MOST_SPREAD, PARTICLES, RUN_SPREAD};

use super::outcome::{NAME, reading};
use super::problem::Problem;
use crate::error::Result;
use crate::estimators::exposure::{Exposure, Span};
use crate::estimators::{Batch, Notes, Plan, Sampler, Task, Worker};
use crate::model::{Payoff, Rng};
use crate::process::{Dynamics, Watch};
use crate::stats::{Column, Tally, Wide};

/// `None` where the problem is not of this kind, or the pilots find no tilt that serves it well.
pub(super) fn prepare(problem: &Problem, task: &Task, watch: &Watch) -> Result<Option<Plan>> {
    let Some(drift) = Drift::of(problem, task) else { return Ok(None) };
    let (rng, before) = (&mut task.pilot_stream(1 << 41), watch.spent());
    match attempt(&drift, problem, task, rng, watch)? {
        // The pilots are few, and can fail by chance.
        None if watch.spent() - before < CHEAP_ATTEMPT => attempt(&drift, problem, task, rng, watch),
        plan => Ok(plan),
    }
}

fn attempt(drift: &Drift, problem: &Problem, task: &Task, rng: &mut Rng, watch: &Watch) -> Result<Option<Plan>> {
    let (dynamics, horizon) = (&problem.dynamics, task.objective().horizon);
    let Some((course, rounds)) = pilots::learn(drift, dynamics, horizon, rng, watch)? else { return Ok(None) };
    let before = watch.spent();
    let paid = judge(drift, dynamics, &course, JUDGING_RUNS, rng, watch)?;
    let (spread, work) = ((paid.variance().sqrt() / paid.mean()).to_f64(), (watch.spent() - before) / JUDGING_RUNS);
    if spread.is_nan() || spread > MOST_SPREAD {
        return Ok(None);
    }
    // The tilt aims at the time bound, and would miss hits that come much earlier.
    if problem.payoff == Payoff::Hit {
        let Some((early, _)) = pilots::learn(drift, dynamics, horizon / 2.0, rng, watch)? else { return Ok(None) };
        let early = judge(drift, dynamics, &early, JUDGING_RUNS / 2, rng, watch)?.mean();
        if early.is_zero() || early * LEAST_RISE > paid.mean() {
            return Ok(None);
        }
    }
    // More particles are better than more runs, as they also thin the tails.
    let growth = (spread / RUN_SPREAD).powi(2).min(MOST_RUN_WORK / work as f64).max(1.0);
    let (particles, mut notes) = ((PARTICLES as f64 * growth) as usize, Notes::default());
    notes.detail("particles", particles);
    notes.detail("importance", "tilted");
    notes.detail("pilot_rounds", rounds);
    let dynamics = Dynamics::new(dynamics.model(), dynamics.probes().clone())?;
    let sampler = Clouds { dynamics, drift: drift.clone(), course, particles };
    Ok(Some(Plan::sampled(NAME, reading(task, particles as u64, None), sampler, notes)))
}

fn judge(
    drift: &Drift,
    dynamics: &Dynamics,
    course: &Course,
    runs: u64,
    rng: &mut Rng,
    watch: &Watch,
) -> Result<Column> {
    let (mut cloud, mut paid) = (Cloud::new(drift, dynamics), Column::default());
    for _ in 0..runs {
        paid.push(cloud.run(course, PARTICLES, None, rng, watch)?);
    }
    Ok(paid)
}

struct Clouds {
    dynamics: Dynamics,
    drift: Drift,
    course: Course,
    particles: usize,
}

impl Sampler for Clouds {
    fn batch_runs(&self, _: u64) -> u64 {
        1
    }

    fn exposure(&self) -> Exposure<'_> {
        let is_long_run = self.drift.payoff.is_long_run();
        Exposure {
            longest_stay: if is_long_run { Span::Time(self.course.length()) } else { Span::Plain },
            ..Exposure::default()
        }
    }

    fn worker(&self) -> Result<Box<dyn Worker + '_>> {
        Ok(Box::new((self, Cloud::new(&self.drift, &self.dynamics))))
    }
}

impl Worker for (&Clouds, Cloud<'_>) {
    fn run(&mut self, mut batch: Batch, watch: &Watch) -> Result<Tally> {
        let ((clouds, cloud), mut tally) = (self, Tally::default());
        for _ in 0..batch.runs {
            let paid = cloud.run(&clouds.course, clouds.particles, None, &mut batch.rng, watch)?;
            match clouds.drift.payoff.is_long_run() {
                true => tally.push_row(&[paid, Wide::ONE]),
                false => tally.column_mut(0).push(paid),
            }
            tally.firings += cloud.firings;
        }
        Ok(tally)
    }
}
