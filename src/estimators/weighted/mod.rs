//! Importance sampling along single paths, under any change of measure. `bfb` and `zone-is` each supply one.

mod cycles;
mod known;
mod likelihood;
mod problem;
mod reach;
mod tuning;

use std::sync::Arc;

pub(super) use cycles::target;
use likelihood::{Scheme, Weigher};
pub(super) use problem::{Bias, works_in_cycles};
use problem::{Problem, REGENERATED};

use super::long_run::regeneration_state;
use super::paths::StoppingRule;
use super::{Batch, Notes, Plan, Reading, Sampler, Source, Task, Worker};
use crate::error::Result;
use crate::model::{BinaryOp, Model, Objective, Payoff, Rng, Term};
use crate::process::{Dynamics, Probes, Watch};
use crate::stats::{Estimate, Tally, Wide};
use rand::Rng as _;
use tuning::LONGEST_CYCLE;

struct Simulation {
    problem: Problem,
    scheme: Box<dyn Scheme>,
}

impl Sampler for Simulation {
    fn worker(&self) -> Result<Box<dyn Worker + '_>> {
        let (biased, plain) = (Weigher::biased(&self.problem), Weigher::plain(&self.problem));
        Ok(Box::new(Weighers { biased, plain, scheme: &*self.scheme }))
    }
}

struct Weighers<'a> {
    biased: Weigher<'a>,
    plain: Weigher<'a>,
    scheme: &'a dyn Scheme,
}

impl Worker for Weighers<'_> {
    fn run(&mut self, mut batch: Batch, watch: &Watch) -> Result<Tally> {
        for weigher in [&mut self.biased, &mut self.plain] {
            weigher.walker.reset(Rng::new(batch.rng.random()));
            weigher.firings = 0;
        }
        let mut tally = self.scheme.run(&mut self.biased, &mut self.plain, batch.runs, watch)?;
        tally.firings = self.biased.firings + self.plain.firings;
        Ok(tally)
    }
}

/// The plan of a measure whose value is proved, at all its times.
pub(super) fn proved(method: &'static str, task: &Task, value: f64, notes: Notes) -> Plan {
    Plan::solved(method, Reading::over_time(task, |_| Source::Solved(Estimate::certain(value))), notes)
}

fn holds_at_start(model: &Arc<Model>, term: &Term) -> Result<bool> {
    let dynamics = Dynamics::new(model, Probes::of_values([term.clone()]))?;
    let mut chain = dynamics.chain();
    Ok(chain.observe(0, &chain.initial())? != 0.0)
}

/// The plan of a `reach` or `mean_time` whose goal holds from the start.
pub(super) fn trivial(method: &'static str, task: &Task) -> Result<Option<Plan>> {
    let Objective { payoff, goal, .. } = task.objective();
    let value = f64::from(payoff == Payoff::Hit);
    Ok(holds_at_start(task.model, goal)?.then(|| proved(method, task, value, Notes::default())))
}

/// Serves `reach`, `mean_time` and long-run measures.
pub(super) fn plan(
    method: &'static str,
    task: &Task,
    bias: impl Bias + 'static,
    notes: Notes,
    watch: &Watch,
) -> Result<Plan> {
    let (objective, in_cycles) = (task.objective(), works_in_cycles(task.objective()));
    let (goal, baseline) = target(task.model, objective)?;
    let excess = objective.rate.clone().binary(BinaryOp::Subtract, Term::Constant(baseline));
    let probes = Probes::of(Objective { goal: &goal, rate: &excess, ..objective });
    let mut rule = StoppingRule { times: vec![f64::INFINITY], ..StoppingRule::of(task) };
    let is_ratio = objective.payoff.is_long_run();
    rule.regeneration = in_cycles.then_some(REGENERATED);
    if is_ratio {
        rule.most_firings = task.settings.whole("max_firings").unwrap_or(LONGEST_CYCLE);
    }
    let mut problem = Problem {
        dynamics: Dynamics::new(task.model, probes.with(in_cycles.then(|| regeneration_state(task.model))))?,
        bias: Box::new(bias),
        rule,
        memory: task.worker_memory() / (1 + usize::from(in_cycles)),
        known_moments: [Wide::ZERO; 3],
    };
    if is_ratio && cycles::goal_can_be_lost(&problem, task, watch)? {
        return Ok(Plan::solved(method, Source::Solved(Estimate::endless()), notes));
    }
    problem.known_moments = known::moments(&problem, task.memory_limit, watch)?;
    let (scheme, reading) =
        if is_ratio { cycles::scheme(task, &problem, baseline) } else { reach::scheme(task, &problem) };
    Ok(Plan::sampled(method, reading, Simulation { problem, scheme }, notes))
}
