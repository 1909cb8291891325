//! Multi-trajectory simulation whose particles are kept by weight × importance, with an importance that pilots learn.

mod clocks;
mod evidence;
mod explore;
mod exposure;
mod features;
mod graph;
mod guide;
mod importance;
mod learn;
mod memory;
mod occupancy;
mod pass;
mod problem;
mod round;
mod scout;
mod trace;

use guide::Guide;
use learn::{Learnt, learn};
use pass::Pass;
use problem::Problem;

use crate::error::{Result, bail};
use crate::estimators::exposure::Exposure;
use crate::estimators::{Batch, Method, Notes, Plan, Reading, Sampler, Source, Task, Worker, require_markovian};
use crate::model::{Model, Objective, Payoff, Query};
use crate::process::Watch;
use crate::stats::{Estimate, IntervalKind, Recipe, Runs, Statistic, Tally, Wide};

pub(super) const METHOD: Method = Method { name: "guided", options: &[], check, joins: |_| false, prepare };

/// Passes are skewed, so it takes more of them than of other averages to believe their spread.
const LEAST_PASSES: u64 = 64;
/// The counter of passes that left weight behind.
const STRANDED: usize = 0;

fn check(model: &Model, query: &Query) -> Result<()> {
    require_markovian(model)?;
    match query.objective() {
        Objective { payoff: Payoff::RateAtHorizon | Payoff::RewardToHorizon, .. } => {
            bail!(Unsupported, "it serves reach, mean_time, steady and throughput; try exact, restart or mc")
        }
        Objective { horizon: 0.0, .. } => bail!(Unsupported, "it needs a time bound above 0; try exact or mc"),
        _ => Ok(()),
    }
}

fn prepare(task: &Task, watch: &Watch) -> Result<Plan> {
    let (mut problem, mut notes) = (Problem::new(task, watch)?, Notes::default());
    let solved = |estimate: Estimate, notes| {
        Ok(Plan::solved(METHOD.name, Reading::over_time(task, |_| Source::Solved(estimate.clone())), notes))
    };
    if problem.starts_in_goal()? {
        return solved(Estimate::certain(f64::from(problem.payoff == Payoff::Hit)), notes);
    }
    let guide = match learn(&mut problem, task, &mut notes, watch)? {
        Learnt::Guide(guide) => *guide,
        Learnt::NothingPays => return solved(Estimate::certain(0.0), notes),
        Learnt::Endless => return solved(Estimate::endless(), notes),
        Learnt::NothingFound => {
            notes.warn(
                "The search found no way to the event; it may be impossible, or need an `importance` to point the way.",
            );
            let ((least, most), value) =
                (task.query().range(), if problem.payoff == Payoff::RewardToGoal { f64::NAN } else { 0.0 });
            return solved(
                Estimate { settled: false, ..Estimate::solved(value, least, most, IntervalKind::Bounds) },
                notes,
            );
        }
    };
    notes.detail("particles", guide.particles);
    let recipe = |statistic| Recipe {
        least_runs: LEAST_PASSES,
        // Where nearly all is kept, passes differ only when a thinned particle is lucky, which adds a particle's share.
        most_draws: Some(guide.particles as u64),
        ..task.query().recipe(statistic, Runs::WeightedAverages)
    };
    let reading = match problem.payoff {
        Payoff::Hit => Reading::over_time(task, |point| Source::Sampled(recipe(Statistic::Mean(point)))),
        Payoff::LongRunRate => Source::Sampled(recipe(Statistic::Ratio(0, 1))).into(),
        Payoff::RewardToGoal => Source::Sampled(recipe(Statistic::Ratio(1, 0))).into(),
        Payoff::RateAtHorizon | Payoff::RewardToHorizon => unreachable!("`check` lets no other measure through"),
    };
    // The work of a pass depends on this, and `auto` goes by work, so it must not depend on the threads.
    let memory = (task.memory_limit / 32).min(256 << 20);
    Ok(Plan::sampled(METHOD.name, reading, Passes { problem, guide, memory }, notes))
}

struct Passes {
    problem: Problem,
    guide: Guide,
    memory: usize,
}

impl Sampler for Passes {
    fn batch_runs(&self, index: u64) -> u64 {
        1 << (index / 128).min(4)
    }

    fn exposure(&self) -> Exposure<'_> {
        exposure::exposure(&self.problem, &self.guide)
    }

    fn worker(&self) -> Result<Box<dyn Worker + '_>> {
        Ok(Box::new((self, self.guide.pass(&self.problem, self.memory))))
    }

    fn describe(&self, tally: &Tally, notes: &mut Notes) {
        if self.problem.payoff != Payoff::Hit && tally.count(STRANDED) > 0 {
            notes.warn("Some paths got stuck away from the net's usual markings, which may decide its long run.");
        }
    }
}

impl Worker for (&Passes, Pass<'_>) {
    fn run(&mut self, mut batch: Batch, watch: &Watch) -> Result<Tally> {
        let ((passes, pass), mut tally) = (self, Tally::default());
        for _ in 0..batch.runs {
            passes.guide.run(pass, passes.memory, &mut batch.rng, watch)?;
            let earnings = &pass.earnings;
            if passes.problem.payoff == Payoff::Hit {
                let mut so_far = Wide::ZERO;
                for (point, &paid) in earnings.paid.iter().enumerate() {
                    so_far += paid;
                    tally.column_mut(point).push(so_far);
                }
            } else {
                tally.push_row(&[earnings.paid[0], earnings.time]);
            }
            tally.add_count(STRANDED, u64::from(earnings.stranded));
            tally.firings += earnings.firings;
        }
        Ok(tally)
    }
}
