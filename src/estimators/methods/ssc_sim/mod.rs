//! The method `ssc-sim`: state classes near the root, and simulation from where they end (Dengler and others).
//!
//! The estimate is the exact mass of the goal classes, plus `Σ P(class) · mean score` over the frontier's classes.

mod design;
mod metropolis;
mod product;
mod strata;
mod tuning;

use rand::RngCore;

use design::{Design, deal};
use strata::{Draws, Runner};

use crate::error::{ErrorKind, Result};
use crate::estimators::methods::ssc;
use crate::estimators::paths::{Event, StoppingRule};
use crate::estimators::plan::growing_batch;
use crate::estimators::{Batch, Method, Notes, OptionKind, OptionSpec, Plan, Reading, Sampler, Source, Task, Worker};
use crate::process::{Dynamics, Watch, uniform};
use crate::stats::{Recipe, Runs, Statistic, Stratum, Tally};
use crate::structure::classes::{Halt, Limits, Tolerance, Tree};
use tuning::{MOST_TREE_WORK, ROUNDING, RUNS_PER_STRATUM};

const SAMPLER: OptionSpec = OptionSpec {
    name: "sampler",
    kind: OptionKind::Choice(&["is", "mh"]),
    default: "is",
    help: "how ssc-sim draws the timers of a class: by importance sampling or by Metropolis-Hastings",
};

pub(super) const METHOD: Method = Method {
    name: "ssc-sim",
    options: &[SAMPLER],
    check: ssc::check,
    prefers_chains: false,
    joins: |_| false,
    prepare,
};

/// The counters of the tally: the sum of each batch's greatest thinning, the batches, and walks that failed the test.
const THINNING: usize = 0;
const BATCHES: usize = 1;
const UNMIXED: usize = 2;

fn prepare(task: &Task, watch: &Watch) -> Result<Plan> {
    let (dynamics, query) = ssc::compile(task, watch)?;
    let draws = match task.settings.choice(SAMPLER.name) {
        Some("mh") => Draws::Metropolis { seed: task.pilot_stream(1).next_u64() },
        _ => Draws::Product,
    };
    let mut tree = Tree::new(&dynamics, &query, &task.times(), task.memory_limit, watch)?;
    let design = match expand(task, &dynamics, &mut tree, draws, watch)? {
        Ok(design) => design,
        Err(halt) => return Ok(ssc::bounds_so_far(METHOD.name, task, &tree, &halt)),
    };
    drop(tree);
    let (count, points) = (design.strata.len(), design.exact.len());
    let reading = Reading::over_time(task, |point| {
        let stratum = |index: usize| Stratum {
            column: point * count + index,
            weight: design.strata[index].mass,
            ceiling: design.ceilings[index],
        };
        let runs = if draws == Draws::Product { Runs::WeightedPaths } else { Runs::Paths };
        let recipe = query.recipe(Statistic::Strata((0..count).map(stratum).collect()), runs);
        let (offset, rounding) = design.exact[point];
        Source::Sampled(Recipe { offset, slack: (rounding, rounding), cut_off: Some(points * count), ..recipe })
    });
    let mut notes = design.notes.clone();
    notes.detail("sampler", task.settings.choice(SAMPLER.name).unwrap_or(SAMPLER.default));
    notes.detail("exact_part", design.exact[points - 1].0.to_f64());
    Ok(Plan::sampled(METHOD.name, reading, Simulation { dynamics, rule: StoppingRule::of(task), design, draws }, notes))
}

/// Grows the tree to the depth given, or else until it has cost about as much as the runs are expected to.
/// Returns the runs' design, or why there is nothing to simulate.
fn expand(
    task: &Task,
    dynamics: &Dynamics,
    tree: &mut Tree,
    draws: Draws,
    watch: &Watch,
) -> Result<Result<Design, Halt>> {
    let tolerance = Tolerance { total: task.rel_error.unwrap_or(ssc::DEFAULT_TOLERANCE), rounding: ROUNDING };
    let given = ssc::limits(task);
    let mut limits = Limits { depth: given.depth.or(Some(0)), ..given };
    let (mut best, mut pilot_work) = (None::<Design>, 0);
    loop {
        let halt = match tree.grow(tolerance, limits)? {
            halt @ (Halt::Solved | Halt::Interrupted) => return Ok(Err(halt)),
            halt => halt,
        };
        match Design::new(task, dynamics, tree, draws, watch) {
            Err(error) if error.kind() == ErrorKind::Interrupted => return Ok(Err(Halt::Interrupted)),
            Err(error) if error.kind() == ErrorKind::Limit => {
                return Ok(best.ok_or(Halt::Limit(error.message().into())));
            }
            design => {
                let design = design?.inspect(|design| pilot_work += design.pilot_work);
                // Pilots are noisy, and a deeper tree is seldom worse.
                let is_fit =
                    |new: &Design| best.as_ref().is_none_or(|old| new.expected_work <= 4.0 * old.expected_work);
                best = design.filter(is_fit).or(best);
            }
        }
        let worthwhile = best.as_ref().map_or(0.0, |design| (design.expected_work / 2.0).min(MOST_TREE_WORK)) as u64;
        if given.depth.is_some() || halt != Halt::Depth || tree.work() + pilot_work >= worthwhile {
            return Ok(best.ok_or(halt));
        }
        limits = Limits { depth: limits.depth.map(|depth| depth + 1 + depth / 4), work: worthwhile, ..limits };
    }
}

struct Simulation {
    dynamics: Dynamics,
    rule: StoppingRule,
    design: Design,
    draws: Draws,
}

impl Sampler for Simulation {
    fn batch_runs(&self, index: u64) -> u64 {
        growing_batch(index).min(4096).max(RUNS_PER_STRATUM * self.design.strata.len() as u64)
    }

    fn worker(&self) -> Result<Box<dyn Worker + '_>> {
        Ok(Box::new(Simulator { simulation: self, runner: Runner::new(&self.dynamics, &self.rule) }))
    }

    fn describe(&self, tally: &Tally, notes: &mut Notes) {
        if self.draws != Draws::Product {
            notes.detail("thinning", tally.count(THINNING) / tally.count(BATCHES).max(1));
        }
        if tally.count(UNMIXED) > 0 {
            notes.warn(
                "Some Metropolis-Hastings walks stayed correlated at the greatest thinning, so the interval may be \
                 too narrow; try sampler=is.",
            );
        }
    }
}

struct Simulator<'a> {
    simulation: &'a Simulation,
    runner: Runner<'a>,
}

impl Worker for Simulator<'_> {
    fn run(&mut self, mut batch: Batch, watch: &Watch) -> Result<Tally> {
        let Simulation { design, draws, rule, .. } = self.simulation;
        let (count, mut tally, mut cut_runs) = (design.strata.len(), Tally::default(), 0);
        let cut_column = rule.times.len() * count;
        let dealt = deal(&design.shares, batch.runs, uniform(&mut batch.rng));
        let runner = &mut self.runner;
        runner.reset(batch.rng);
        for (index, (stratum, runs)) in design.strata.iter().zip(dealt).enumerate() {
            runner.run(stratum, runs, *draws, watch, |weight, event| match event {
                Event::Moved => {}
                Event::Scored(points, value) => {
                    points.for_each(|point| tally.column_mut(point * count + index).push(weight * value));
                }
                Event::Cut => {
                    tally.column_mut(cut_column).push(stratum.mass * (weight / design.shares[index]));
                    cut_runs += 1;
                }
            })?;
        }
        tally.column_mut(cut_column).push_many(0.0, batch.runs - cut_runs);
        tally.firings = runner.effort.firings;
        tally.add_count(THINNING, runner.effort.thinning.into());
        tally.add_count(BATCHES, 1);
        tally.add_count(UNMIXED, runner.effort.unmixed_walks);
        Ok(tally)
    }
}
