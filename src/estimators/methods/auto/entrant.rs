//! One method in the race, and what it has shown so far.

use serde_json::{Value, json};

use crate::error::{Error, ErrorKind, Result, bail};
use crate::estimators::methods::{mc, ssc, ssc_sim};
use crate::estimators::{Batch, Method, Plan, Source, Task};
use crate::process::Watch;
use crate::stats::{Estimate, IntervalKind, Tally, Wide};

pub(super) struct Entry {
    pub method: &'static Method,
    /// Its part of each round's budget.
    pub share: f64,
    /// Its cost counts this many times.
    pub handicap: f64,
    pub first_round: u32,
}

pub(super) struct Entrant {
    pub entry: &'static Entry,
    pub spent: u64,
    refusal: Option<Error>,
    plan: Option<Plan>,
    /// Whether more budget would change the plan.
    plan_is_final: bool,
    /// The budget that was not enough to prepare.
    failed_budget: u64,
    tally: Tally,
    batches: u64,
    sampling_work: u64,
    estimate: Option<Estimate>,
    target: f64,
}

fn is_of_use(method: &Method, task: &Task) -> Result<()> {
    if [ssc::METHOD.name, ssc_sim::METHOD.name].contains(&method.name) && task.model.is_markovian() {
        bail!(Unsupported, "state classes gain nothing on a net without general delays");
    }
    Ok(())
}

impl Entrant {
    pub fn new(entry: &'static Entry, task: &Task) -> Self {
        Self {
            entry,
            spent: 0,
            refusal: entry
                .method
                .admits(task.model, task.query(), task.settings)
                .and_then(|()| is_of_use(entry.method, task))
                .err(),
            plan: None,
            plan_is_final: false,
            failed_budget: 0,
            tally: Tally::default(),
            batches: 0,
            sampling_work: 0,
            estimate: None,
            target: task.rel_error.unwrap_or(0.01),
        }
    }

    /// Spends up to `budget` on preparing, and then as much on a pilot.
    pub fn advance(&mut self, budget: u64, task: &Task, watch: &Watch) -> Result<()> {
        /// A pilot that has not met the event is thousands of times its work from the precision.
        const EMPTY_HANDED: u64 = 16;
        if budget >= 2 * self.failed_budget {
            self.prepare(budget, task, watch)?;
        }
        let has_met_nothing = self.estimate.as_ref().is_some_and(|estimate| estimate.value == Wide::ZERO);
        self.pilot(if has_met_nothing { budget / EMPTY_HANDED } else { budget }, task, watch)
    }

    /// A preparation cannot be taken up again, so each try starts afresh. The budgets grow fast enough to bear that.
    pub fn prepare(&mut self, budget: u64, task: &Task, watch: &Watch) -> Result<()> {
        if self.refusal.is_some() || self.plan_is_final {
            return Ok(());
        }
        let (plan, spent) = watch.with_budget(budget, |watch| self.entry.method.plan(task, watch));
        (self.spent, self.failed_budget) = (self.spent + spent, budget);
        match plan {
            // A sampler that was cut short would not be the one that the method gives by itself.
            Ok(plan) if plan.sampler.is_some() && spent > budget => {}
            Ok(plan) => {
                self.plan_is_final = spent <= budget;
                self.estimate =
                    plan.sampler.is_none().then(|| plan.readings[0].value.estimate(&self.tally, task.confidence));
                self.plan = Some(plan);
            }
            Err(error) => self.fail(error)?,
        }
        watch.poll()
    }

    /// A fault in the model or a callback is the caller's to hear of. Anything else only ends this method's try.
    fn fail(&mut self, error: Error) -> Result<()> {
        match error.kind() {
            ErrorKind::Interrupted => {}
            ErrorKind::Unsupported | ErrorKind::Limit if self.entry.method.name != mc::METHOD.name => {
                (self.refusal, self.plan, self.estimate) = (Some(error), None, None);
            }
            _ => return Err(error),
        }
        Ok(())
    }

    fn pilot(&mut self, budget: u64, task: &Task, watch: &Watch) -> Result<()> {
        /// Pilot streams up to this one are left to the methods' own pilots.
        const FIRST_STREAM: u64 = 1 << 62;
        let Some(plan) = self.plan.take_if(|plan| plan.sampler.is_some()) else { return Ok(()) };
        let (ended, spent) = watch.with_budget(budget, |watch| {
            let Some(sampler) = &plan.sampler else { return Ok(()) };
            let (mut worker, work_before, mut next_look) = (sampler.worker()?, self.sampling_work, self.batches);
            while !self.has_shown_enough() {
                let runs = sampler.batch_runs(self.batches);
                let mut tally =
                    worker.run(Batch { runs, rng: task.pilot_stream(FIRST_STREAM + self.batches) }, watch)?;
                tally.runs = runs;
                watch.spend(runs)?;
                self.tally.merge(&tally);
                (self.batches, self.sampling_work) = (self.batches + 1, work_before + watch.spent());
                if self.batches > next_look {
                    next_look = self.batches + self.batches / 4;
                    self.estimate = Some(plan.readings[0].value.estimate(&self.tally, task.confidence));
                }
            }
            Ok(())
        });
        self.estimate = (self.batches > 0).then(|| plan.readings[0].value.estimate(&self.tally, task.confidence));
        (self.plan, self.spent) = (Some(plan), self.spent + spent);
        ended.or_else(|error| self.fail(error))?;
        watch.poll()
    }

    /// A pilot is there to tell the cost and to check the others. Its samples stay out of the estimate.
    fn has_shown_enough(&self) -> bool {
        self.estimate.as_ref().is_some_and(|estimate| {
            estimate.warnings.is_empty()
                && estimate.rel_error() <= (5.0 * self.target).min(0.1)
                && self.tally.runs >= 16
        })
    }

    pub fn is_sampler(&self) -> bool {
        self.plan.as_ref().is_some_and(|plan| plan.sampler.is_some())
    }

    fn has_warnings(&self) -> bool {
        self.plan.as_ref().is_some_and(|plan| !plan.notes.warnings.is_empty())
    }

    /// The work that is left to reach the precision, if the entrant is credible.
    pub fn cost(&self) -> Option<f64> {
        /// A method with a doubt about itself wins only where all others are far slower.
        const DOUBTED: f64 = 1000.0;
        let (estimate, plan) = (self.estimate.as_ref()?, self.plan.as_ref()?);
        let Source::Sampled(recipe) = &plan.readings[0].value else {
            let is_trusted =
                estimate.kind == IntervalKind::Bounds || !self.has_warnings() && estimate.warnings.is_empty();
            return (is_trusted && estimate.meets(self.target)).then_some(0.0);
        };
        let repeats =
            (estimate.rel_error() / self.target).powi(2).max(recipe.least_runs as f64 / self.tally.runs as f64);
        let handicap = self.entry.handicap * if self.has_warnings() { DOUBTED } else { 1.0 };
        (estimate.warnings.is_empty() && estimate.rel_error() < 0.7)
            .then_some(handicap * repeats * self.sampling_work as f64)
    }

    /// Where the entrant says that the value lies almost surely, and whether that is guaranteed.
    pub fn claim(&self) -> Option<(Wide, Wide, bool)> {
        const HALF_WIDTHS: f64 = 2.0;
        let Estimate { value, lower, upper, kind, ref warnings, .. } = *self.estimate.as_ref()?;
        if kind == IntervalKind::Bounds {
            return Some((lower, upper, true));
        }
        let is_meant = kind == IntervalKind::FiniteSample || warnings.is_empty() && !self.has_warnings();
        is_meant.then(|| (value - (value - lower) * HALF_WIDTHS, value + (upper - value) * HALF_WIDTHS, false))
    }

    /// The relative error that the entrant would be left with, roughly. A sampler still has most of the time ahead.
    pub fn doubt(&self) -> Option<f64> {
        let (estimate, hopeful) = (self.estimate.as_ref()?, self.is_sampler() && !self.has_warnings());
        Some(
            estimate.rel_error()
                / if hopeful { 4.0 } else { 1.0 }
                / if estimate.kind == IntervalKind::Bounds { 2.0 } else { 1.0 },
        )
    }

    pub fn report(&self, outvoted: bool) -> Value {
        let verdict = match (&self.refusal, &self.estimate, self.cost()) {
            (Some(refusal), ..) => format!("does not apply: {}", refusal.message()),
            _ if self.spent == 0 && self.plan.is_none() => "not needed".into(),
            (_, None, _) => "gave nothing within its budget".into(),
            _ if outvoted => "contradicted by another method".into(),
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
        if self.spent > 0 {
            report["work"] = self.spent.into();
        }
        if let Some(cost) = self.cost() {
            report["projected_work"] = cost.round().into();
        }
        report
    }

    /// With no time left to sample, the pilot's estimate is better than none.
    pub fn into_plan(self, is_out_of_time: bool, task: &Task) -> Plan {
        let mut plan = self.plan.expect("a winner has a plan");
        if is_out_of_time && plan.sampler.take().is_some() {
            let reading = &mut plan.readings[0];
            for source in reading.curve.iter_mut().map(|(_, source)| source).chain([&mut reading.value]) {
                *source = Source::Solved(source.estimate(&self.tally, task.confidence));
            }
            plan.notes
                .warn("The run ended while methods were still being compared, so this is only a pilot's estimate.");
        }
        plan
    }
}
