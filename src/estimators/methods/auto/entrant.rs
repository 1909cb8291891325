//! One method in the race, and what it has shown so far.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use serde_json::{Value, json};

use super::field::Entry;
use crate::error::{Error, ErrorKind, Result};
use crate::estimators::{Batch, Plan, Sampler, Source, Task};
use crate::process::Watch;
use crate::stats::{Estimate, IntervalKind, Tally, Wide, few_hits};

pub(super) struct Entrant<'a> {
    task: Task<'a>,
    standing: Mutex<Standing>,
    /// Once it is prepared.
    plan: Mutex<Option<Arc<Plan>>>,
    /// Of its pilot, once that has ended or been stopped.
    tally: Mutex<Tally>,
}

#[derive(Clone)]
pub(super) struct Standing {
    pub entry: &'static Entry,
    pub error: Option<Error>,
    pub is_sampler: bool,
    /// Whether its plan has warnings, apart from those of its estimate.
    pub has_warnings: bool,
    pub estimate: Option<Estimate>,
    /// Whether a solver's elasticities miss the precision.
    is_coarse: bool,
    /// The work that a sampler would take to reach the precision.
    pub projected_work: f64,
    pub target: f64,
}

/// A pilot that has not yet told the elasticities is taken to have them to this share of themselves.
const WIDEST_ELASTICITY: f64 = 10.0;
/// Of a pilot. Where they agree within `SMOOTH` they tell the cost, though they are too few for an interval.
const LEAST_RUNS: u64 = 16;
const SMOOTH: f64 = 0.1;

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl<'a> Entrant<'a> {
    pub fn new(entry: &'static Entry, task: Task<'a>, refusal: Option<Error>) -> Self {
        let target = task.rel_error.unwrap_or(0.01);
        let standing = Standing {
            entry,
            error: refusal,
            is_sampler: false,
            has_warnings: false,
            estimate: None,
            is_coarse: false,
            projected_work: 0.0,
            target,
        };
        Self { task, standing: standing.into(), plan: None.into(), tally: Mutex::default() }
    }

    pub fn standing(&self) -> Standing {
        locked(&self.standing).clone()
    }

    pub fn plan(&self) -> Option<Arc<Plan>> {
        locked(&self.plan).clone()
    }

    /// Prepares the method, and pilots it until that has shown enough or the watch stops it.
    pub fn attempt(&self, prepare: impl FnOnce(&Task) -> Result<Plan>, watch: &Watch) {
        if let Err(error) = prepare(&self.task).and_then(|plan| self.try_out(Arc::new(plan), watch))
            && error.kind() != ErrorKind::Interrupted
        {
            let mut standing = locked(&self.standing);
            (standing.error, standing.estimate, standing.is_sampler) = (Some(error), None, false);
        }
    }

    fn try_out(&self, plan: Arc<Plan>, watch: &Watch) -> Result<()> {
        // A sampler that was cut short would not be the one that the method gives by itself.
        if plan.sampler.is_some() {
            watch.poll()?;
        }
        *locked(&self.plan) = Some(plan.clone());
        let mut tally = Tally::default();
        let piloted = plan.sampler.as_deref().map_or(Ok(()), |sampler| self.pilot(&plan, sampler, &mut tally, watch));
        if plan.sampler.is_none() {
            self.show(&plan, &tally, 0);
        }
        *locked(&self.tally) = tally;
        piloted
    }

    /// A pilot is there to tell the cost and to check the others. Its samples stay out of the estimate.
    fn pilot(&self, plan: &Plan, sampler: &dyn Sampler, tally: &mut Tally, watch: &Watch) -> Result<()> {
        /// Pilot streams up to this one are left to the methods' own pilots.
        const FIRST_STREAM: u64 = 1 << 62;
        locked(&self.standing).is_sampler = true;
        let (mut worker, before, mut next_look) = (sampler.worker()?, watch.spent(), 0);
        for index in 0.. {
            let runs = sampler.batch_runs(index);
            let mut batch = worker.run(Batch { runs, rng: self.task.pilot_stream(FIRST_STREAM + index) }, watch)?;
            batch.runs = runs;
            tally.merge(&batch);
            if index >= next_look {
                next_look = index + 1 + index / 8;
                if self.show(plan, tally, watch.spent() - before + runs) && tally.runs >= LEAST_RUNS {
                    break;
                }
            }
            watch.spend(runs)?;
        }
        Ok(())
    }

    /// Updates the standing, and returns whether the estimate is as good as a pilot's need be.
    fn show(&self, plan: &Plan, tally: &Tally, work: u64) -> bool {
        let (source, mut standing) = (&plan.readings[0].value, locked(&self.standing));
        let mut estimate = source.estimate(tally, self.task.confidence);
        if tally.runs >= LEAST_RUNS && estimate.rel_error() <= SMOOTH {
            estimate.warnings.retain(|warning| *warning != few_hits(tally.runs, tally.runs));
        }
        let of_elasticities = plan.readings[0].error_of_elasticities(tally, self.task.confidence);
        if let Source::Sampled(recipe) = source {
            let repeats = (estimate.rel_error().max(of_elasticities.min(WIDEST_ELASTICITY)) / standing.target)
                .powi(2)
                .max(recipe.least_runs as f64 / tally.runs as f64);
            standing.projected_work = repeats * work as f64;
        }
        let is_enough = estimate.warnings.is_empty() && estimate.rel_error() <= (5.0 * standing.target).min(0.1);
        let is_coarse = plan.sampler.is_none() && of_elasticities > standing.target;
        (standing.estimate, standing.has_warnings) = (Some(estimate), !plan.notes.warnings.is_empty());
        standing.is_coarse = is_coarse;
        is_enough
    }

    /// With no time left to sample, the pilot's estimate is better than none.
    pub fn into_plan(self, is_out_of_time: bool) -> Option<Plan> {
        let (mut plan, tally) = (Arc::into_inner(locked(&self.plan).take()?)?, locked(&self.tally));
        if is_out_of_time && let Some(sampler) = plan.sampler.take() {
            sampler.describe(&tally, &mut plan.notes);
            let reading = &mut plan.readings[0];
            for source in reading.curve.iter_mut().map(|(_, source)| source).chain([&mut reading.value]) {
                *source = Source::Solved(source.estimate(&tally, self.task.confidence));
            }
            plan.notes
                .warn("The run ended while methods were still being compared, so this is only a pilot's estimate.");
        }
        Some(plan)
    }
}

impl Standing {
    /// The work that is left to reach the precision, if the entrant is credible.
    pub fn cost(&self) -> Option<f64> {
        /// A method with a doubt about itself wins only where all others are far slower.
        const DOUBTED: f64 = 1000.0;
        /// A wider interval says too little of the variance.
        const WIDEST: f64 = 0.7;
        let estimate = self.estimate.as_ref()?;
        if self.projected_work == 0.0 {
            let is_trusted =
                estimate.kind == IntervalKind::Bounds || !self.has_warnings && estimate.warnings.is_empty();
            return (is_trusted && !self.is_coarse && estimate.meets(self.target)).then_some(0.0);
        }
        let handicap = self.entry.handicap * if self.has_warnings { DOUBTED } else { 1.0 };
        (estimate.warnings.is_empty() && estimate.rel_error() < WIDEST).then_some(handicap * self.projected_work)
    }

    pub fn has_met_nothing(&self) -> bool {
        self.estimate.as_ref().is_some_and(|estimate| estimate.value == Wide::ZERO)
    }

    /// Where the entrant says that the value lies almost surely, and whether that is guaranteed.
    pub fn claim(&self) -> Option<(Wide, Wide, bool)> {
        const HALF_WIDTHS: f64 = 2.0;
        let Estimate { value, lower, upper, kind, ref warnings, .. } = *self.estimate.as_ref()?;
        if kind == IntervalKind::Bounds {
            return Some((lower, upper, true));
        }
        let is_meant = kind == IntervalKind::FiniteSample || warnings.is_empty() && !self.has_warnings;
        is_meant.then(|| (value - (value - lower) * HALF_WIDTHS, value + (upper - value) * HALF_WIDTHS, false))
    }

    /// The relative error that the entrant would be left with, roughly. A sampler may have most of the time ahead.
    pub fn doubt(&self, is_out_of_time: bool) -> Option<f64> {
        let estimate = self.estimate.as_ref()?;
        let gain = match estimate.kind {
            IntervalKind::Bounds => 2.0,
            _ if self.is_sampler && !self.has_warnings && !is_out_of_time => 4.0,
            _ => 1.0,
        };
        Some(estimate.rel_error() / gain)
    }

    pub fn report(&self, work: u64, is_outvoted: bool) -> Value {
        let verdict = match (&self.error, &self.estimate, self.cost()) {
            (Some(refusal), ..) => format!("does not apply: {}", refusal.message()),
            (_, None, _) if work == 0 => "not needed".into(),
            (_, None, _) => "gave nothing within its budget".into(),
            _ if is_outvoted => "contradicted by another method".into(),
            (.., Some(0.0)) => "solved".into(),
            (.., Some(_)) => "credible".into(),
            (_, Some(estimate), None) => {
                estimate.warnings.first().map_or("too wide within its budget", String::as_str).into()
            }
        };
        let mut report = json!({"method": self.entry.method.name, "verdict": verdict});
        if let Some(estimate) = &self.estimate {
            for (key, value) in [("estimate", estimate.value), ("lower", estimate.lower), ("upper", estimate.upper)] {
                report[key] = value.to_f64().into();
            }
        }
        if work > 0 {
            report["work"] = work.into();
        }
        if let Some(cost) = self.cost() {
            report["projected_work"] = cost.round().into();
        }
        report
    }
}
