//! Passes as the driver's runs.

use super::pass::Runner;
use super::pilot::Design;
use super::tuning::BATCH_WORK;
use crate::error::Result;
use crate::estimators::exposure::Exposure;
use crate::estimators::{Batch, Notes, Plan, Reading, Sampler, Source, Task, Worker};
use crate::process::{Dynamics, Watch};
use crate::stats::{Recipe, Runs, Statistic, Tally, Wide};

/// The counter of passes that lost weight.
const LOST: usize = 0;

/// The first columns hold the values. After them come their drifts, or the weight that was cut off.
struct Passes {
    dynamics: Dynamics,
    design: Design,
    memory: usize,
    /// The runs that the allowance for unseen draws was worked out for.
    promised_runs: f64,
}

pub(super) fn plan(method: &'static str, task: &Task, dynamics: Dynamics, design: Design, mut notes: Notes) -> Plan {
    let promised_runs = match (task.settings.whole("runs"), task.rel_error) {
        (Some(runs), None) => runs as f64,
        (runs, _) => design.least_runs.ceil().min(runs.map_or(f64::INFINITY, |runs| runs as f64)),
    };
    let columns = design.findings.len();
    let source = |query: usize, column: usize| {
        let finding = &design.findings[column];
        let is_long_run = design.extent.window.is_some();
        let runs = match design.particles {
            // A reward that seems constant may have rare exceptions, which an interval for single paths allows for.
            1 if is_long_run && finding.spread > 1e-9 => Runs::Averages,
            1 => Runs::Paths,
            _ if is_long_run || finding.spread < 0.3 => Runs::WeightedAverages,
            _ => Runs::WeightedPaths,
        };
        let recipe = task.queries[query].recipe(Statistic::Mean(column), runs);
        let unseen = Wide::from(finding.unseen(promised_runs));
        Source::Sampled(Recipe {
            least_runs: if is_long_run { promised_runs as u64 } else { recipe.least_runs.max(promised_runs as u64) },
            slack: (unseen, unseen),
            drift: is_long_run.then_some(columns + column),
            cut_off: (!is_long_run && design.extent.rule.horizon().is_infinite()).then_some(columns),
            endless: design.extent.measures_time().then_some(LOST),
            ..recipe
        })
    };
    let readings = match design.extent.window {
        Some(_) => (0..columns).map(|query| source(query, query).into()).collect(),
        _ => vec![Reading::over_time(task, |point| source(0, point))],
    };
    notes.detail("particles", design.particles);
    if let Some(window) = design.extent.window {
        notes.detail("warm_up", window.warm_up);
        notes.detail("run_length", window.length);
        notes.detail("steps", design.extent.steps);
    }
    if design.particles > 1 && design.drifts() {
        notes.warn(
            "The runs may not have mixed: the particles still drifted when the pilot ended. Try more `particles`.",
        );
    }
    let passes = Passes { dynamics, design, memory: task.worker_memory(), promised_runs };
    Plan { method, readings, sampler: Some(Box::new(passes)), notes }
}

impl Sampler for Passes {
    fn batch_runs(&self, _: u64) -> u64 {
        (BATCH_WORK / self.design.work).clamp(1.0, 1024.0) as u64
    }

    fn exposure(&self) -> Exposure<'_> {
        let plain = Exposure::unweighted(self.dynamics.model(), self.design.extent.window.map(|window| window.length));
        if self.design.particles == 1 {
            plain
        } else {
            Exposure { longest_stay: plain.longest_stay, ..Exposure::default() }
        }
    }

    fn worker(&self) -> Result<Box<dyn Worker + '_>> {
        let runner = Runner::new(&self.dynamics, &self.design.extent, self.design.particles, self.memory);
        Ok(Box::new(PassWorker { design: &self.design, runner }))
    }

    fn describe(&self, tally: &Tally, notes: &mut Notes) {
        let rests_on_chance = self.design.findings.last().is_some_and(|finding| finding.unseen(1.0) > 0.0);
        if rests_on_chance && 2.0 * (tally.runs as f64) < self.promised_runs && tally.count(LOST) == 0 {
            notes.warn(
                "The passes are too few for a measure that is so small beside the particles that were not split, \
                 so the estimate may be too small. Use more `particles`, or the method guided.",
            );
        }
    }
}

struct PassWorker<'a> {
    design: &'a Design,
    runner: Runner<'a>,
}

impl Worker for PassWorker<'_> {
    fn run(&mut self, Batch { runs, mut rng }: Batch, watch: &Watch) -> Result<Tally> {
        let (mut tally, Design { extent, findings, .. }) = (Tally::default(), self.design);
        for _ in 0..runs {
            let pass = self.runner.pass(&mut rng, watch)?;
            let values = findings.iter().enumerate().map(|(index, finding)| pass.value(index, finding.control));
            if extent.window.is_some() {
                tally.push_row(&values.map(Wide::from).collect::<Vec<_>>());
                (0..findings.len()).for_each(|index| tally.column_mut(findings.len() + index).push(pass.drift(index)));
            } else {
                values.enumerate().for_each(|(column, value)| tally.column_mut(column).push(value));
                tally.column_mut(findings.len()).push(pass.cut_off);
            }
            tally.add_count(LOST, u64::from(pass.was_lost && extent.measures_time()));
            tally.firings += pass.firings;
        }
        Ok(tally)
    }
}
