//! Multi-trajectory simulation whose particles are kept by weight × importance. The importance is composed from the
//! net's modules where it has any, and pilots learn the rest.

mod ageing;
mod cache;
mod candidates;
mod clocks;
mod drift;
mod earnings;
mod expansion;
mod exposure;
mod factors;
mod features;
mod first_guide;
mod fit;
mod floors;
mod guide;
mod importance;
mod learn;
mod lumping;
mod outcome;
mod pass;
mod problem;
mod round;
mod sample;
mod search;
mod tilted;
mod tracer;
mod traps;
mod tuning;

use guide::Guide;
use learn::learn;
use outcome::{NAME, describe, reading, solved, unsampled};
use pass::Pass;
use problem::Problem;
use tracer::Tracer;
use tuning::MOST_MEMORY;

use crate::error::{Result, bail};
use crate::estimators::explain::{Analyst, Effect, Explanation};
use crate::estimators::exposure::Exposure;
use crate::estimators::{Batch, Method, Notes, Plan, Sampler, Task, Worker, require_net};
use crate::model::{Model, Payoff, Query};
use crate::process::Watch;
use crate::stats::{Estimate, Tally};

pub(super) const METHOD: Method =
    Method { name: NAME, options: &[], check, prefers_chains: true, joins: |_| false, prepare };

/// The counter of passes that left weight behind.
const STRANDED: usize = 0;

fn check(model: &Model, query: &Query) -> Result<()> {
    require_net(model)?;
    if query.objective().horizon == 0.0 {
        bail!(Unsupported, "it needs a time bound above 0; try exact or mc");
    }
    Ok(())
}

fn prepare(task: &Task, watch: &Watch) -> Result<Plan> {
    // The work of a pass depends on this, and `auto` goes by work, so it must not depend on the threads.
    let memory = (task.memory_limit / 32).min(MOST_MEMORY);
    if !task.model.is_markovian() {
        return ageing::prepare(task, memory, watch);
    }
    let (mut problem, mut notes) = (Problem::new(task, watch)?, Notes::default());
    if problem.starts_in_goal()? {
        return Ok(solved(task, Estimate::certain(f64::from(problem.payoff == Payoff::Hit)), notes));
    }
    if let Some(plan) = tilted::prepare(&problem, task, watch)? {
        return Ok(plan);
    }
    let explanation = Explanation::of(task, false, watch)?.map(|own| (own, task.memory_limit / 4));
    let guide = match learn(&mut problem, task, memory, &mut notes, watch)?.split() {
        Ok(guide) => guide,
        Err(other) => return Ok(unsampled(task, &other, notes)),
    };
    describe(&problem, guide.is_slow, guide.particles, &mut notes);
    let reading = reading(task, guide.particles as u64, None);
    Ok(Plan::sampled(NAME, reading, Passes { problem, guide, memory, explanation }, notes))
}

struct Passes {
    problem: Problem,
    guide: Guide,
    memory: usize,
    /// With the bytes that the trails of one pass may take.
    explanation: Option<(Explanation, usize)>,
}

impl Sampler for Passes {
    fn batch_runs(&self, index: u64) -> u64 {
        1 << (index / 128).min(4)
    }

    fn exposure(&self) -> Exposure<'_> {
        exposure::exposure(&self.problem, &self.guide)
    }

    fn worker(&self) -> Result<Box<dyn Worker + '_>> {
        let mut pass = self.guide.pass(&self.problem, self.memory);
        pass.cache.expander.skips_certain = true;
        pass.tracer = self.explanation.as_ref().map(|&(_, memory)| Box::new(Tracer::new(self.problem.payoff, memory)));
        Ok(Box::new((self, pass, self.explanation.as_ref().map(|(own, _)| own.analyst()))))
    }

    fn effects(&self) -> Option<&[Effect]> {
        self.explanation.as_ref().map(|(own, _)| own.effects())
    }

    fn describe(&self, tally: &Tally, notes: &mut Notes) {
        if self.problem.payoff.is_long_run() && tally.count(STRANDED) > 0 {
            notes.warn(traps::STRANDED_WARNING);
        }
    }
}

impl Worker for (&Passes, Pass<'_>, Option<Analyst<'_>>) {
    fn run(&mut self, mut batch: Batch, watch: &Watch) -> Result<Tally> {
        let ((passes, pass, analyst), mut tally) = (self, Tally::default());
        pass.tracer.iter_mut().for_each(|tracer| tracer.trails.draw_apart_from(&batch.rng));
        for _ in 0..batch.runs {
            passes.guide.run(pass, None, &mut batch.rng, watch)?;
            if let (Some(analyst), Some(tracer)) = (&mut *analyst, &mut pass.tracer) {
                let paths = tracer.paths_to_draw(pass.steps);
                analyst.retrace(&mut tracer.trails, paths, tally.evidence.get_or_insert_default(), watch)?;
            }
            let earnings = &pass.earnings;
            if passes.problem.payoff.is_long_run() {
                tally.push_row(&[earnings.paid[0], earnings.time]);
            } else {
                earnings
                    .curve(passes.problem.payoff)
                    .enumerate()
                    .for_each(|(point, paid)| tally.column_mut(point).push(paid));
            }
            tally.add_count(STRANDED, u64::from(earnings.stranded));
            tally.firings += earnings.firings;
        }
        Ok(tally)
    }
}
