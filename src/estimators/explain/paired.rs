//! Elasticities of any sampler, as differences of runs on nudged nets with common random numbers.
//!
//! It costs five more runs for each parameter, and far more of them than a score does. So it serves only what has no
//! score, such as a fixed delay among others.

use rand::Rng as _;

use super::request::{Effect, Why, are_all};
use super::solved::Prepare;
use super::trails::stream_apart;
use crate::error::{Result, bail};
use crate::estimators::exposure::Exposure;
use crate::estimators::{Batch, Notes, Plan, Sampler, Source, Task, Worker};
use crate::model::Rng;
use crate::process::Watch;
use crate::stats::{Elasticity, Estimate, Recipe, STENCIL, Statistic, Tally, Wide};

/// Each takes four more preparations.
const MOST_PARAMS: usize = 8;
/// So many short runs make one row.
const GROUP: u64 = 16;

/// The column of what a run pays, and that of what this is divided by.
#[derive(Clone, Copy)]
struct Columns(usize, Option<usize>);

fn read(plan: &Plan) -> Result<(Columns, &Recipe)> {
    match &plan.readings[0].value {
        Source::Sampled(recipe) if recipe.offset.is_zero() => match recipe.statistic {
            Statistic::Mean(column) | Statistic::Proportion(column) => return Ok((Columns(column, None), recipe)),
            Statistic::Ratio(above, below) => return Ok((Columns(above, Some(below)), recipe)),
            _ => {}
        },
        _ => {}
    }
    bail!(Unsupported, "with it nudged, the method gives no runs to compare")
}

/// The samplers at the points of the stencil but its centre, for one parameter after another.
#[derive(Default)]
pub(super) struct Neighbours(Vec<(Box<dyn Sampler>, Columns)>);

impl Neighbours {
    /// Prepares the method around one more parameter. `plan` is that at the centre, and takes their warnings.
    pub fn add(
        &mut self,
        (prepare, task, why): (Prepare, &Task, &Why),
        param: usize,
        plan: &mut Plan,
        watch: &Watch,
    ) -> Result<Elasticity> {
        let (tally, runs) = (self.0.len() / (STENCIL.len() - 1), read(plan)?.1.runs);
        // The noise falls as the step grows, and the bias rises with its square.
        let step = (task.rel_error.unwrap_or(0.01).sqrt() / 2.0).clamp(0.02, 0.1);
        let (step, cases) = why.around(param, step, &STENCIL[1..], watch)?;
        if are_all(&cases, task.model, task.query()) {
            return Ok(Elasticity::Solved(Estimate::certain(0.0)));
        }
        if tally == MOST_PARAMS {
            bail!(Unsupported, "it needs runs of its own, which at most {MOST_PARAMS} parameters get at a time");
        }
        let (plain, mut added) = (Why { params: &[], wants_causes: false, ..*why }, Vec::new());
        for (model, query) in cases {
            let memory_limit = task.memory_limit / STENCIL.len();
            let own =
                prepare(&Task { model: &model, queries: &[query], why: Some(&plain), memory_limit, ..*task }, watch)?;
            let columns = read(&own)?.0;
            own.notes.warnings.iter().for_each(|warning| plan.notes.warn(warning));
            added.extend(own.sampler.map(|sampler| (sampler, columns)));
        }
        self.0.extend(added);
        Ok(Elasticity::Paired { tally, step, runs })
    }

    /// Makes the plan's sampler run them too.
    pub fn join(self, plan: &mut Plan) -> Result<()> {
        if !self.0.is_empty() {
            let columns = read(plan)?.0;
            let paired = |centre| Box::new(Paired { centre, columns, neighbours: self }) as Box<dyn Sampler>;
            plan.sampler = plan.sampler.take().map(paired);
        }
        Ok(())
    }
}

struct Paired {
    centre: Box<dyn Sampler>,
    columns: Columns,
    neighbours: Neighbours,
}

impl Sampler for Paired {
    fn batch_runs(&self, index: u64) -> u64 {
        self.centre.batch_runs(index).min(64 * GROUP)
    }

    fn worker(&self) -> Result<Box<dyn Worker + '_>> {
        let mut workers = vec![(self.centre.worker()?, self.columns)];
        for (sampler, columns) in &self.neighbours.0 {
            workers.push((sampler.worker()?, *columns));
        }
        Ok(Box::new(Pairs { workers, group: if self.centre.batch_runs(0) >= GROUP { GROUP } else { 1 } }))
    }

    fn exposure(&self) -> Exposure<'_> {
        self.centre.exposure()
    }

    fn effects(&self) -> Option<&[Effect]> {
        self.centre.effects()
    }

    fn describe(&self, tally: &Tally, notes: &mut Notes) {
        self.centre.describe(tally, notes)
    }
}

struct Pairs<'a> {
    /// The centre's is the first.
    workers: Vec<(Box<dyn Worker + 'a>, Columns)>,
    group: u64,
}

impl Worker for Pairs<'_> {
    fn run(&mut self, batch: Batch, watch: &Watch) -> Result<Tally> {
        let (rows, mut seeds) = (batch.runs / self.group, stream_apart(&stream_apart(&batch.rng)));
        let mut tally = self.workers[0].0.run(batch, watch)?;
        tally.paired.resize(self.workers.len() / (STENCIL.len() - 1), Tally::default());
        for _ in 0..rows {
            let (mut sums, mut firings) = (vec![[Wide::ZERO; 2]; self.workers.len()], 0);
            for _ in 0..self.group {
                let rng = Rng::new(seeds.random());
                for ((worker, Columns(above, below)), sums) in self.workers.iter_mut().zip(&mut sums) {
                    let run = worker.run(Batch { runs: 1, rng: rng.clone() }, watch)?;
                    sums[0] += run.column(*above).mean();
                    sums[1] += below.map_or(Wide::ONE, |below| run.column(below).mean());
                    firings = firings.max(run.firings);
                    watch.spend(8)?;
                }
            }
            for (own, around) in tally.paired.iter_mut().zip(sums[1..].chunks(STENCIL.len() - 1)) {
                own.push_row(&[&sums[0], around.as_flattened()].concat());
                (own.runs, own.firings) = (own.runs + 1, own.firings + firings);
            }
        }
        Ok(tally)
    }
}
