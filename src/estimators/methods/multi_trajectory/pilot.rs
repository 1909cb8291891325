//! Trial passes, which find how long a pass must be and what a number of particles is worth.

use super::pass::{Extent, Pass, Runner};
use super::tuning::{
    LEAST_PASSES, LEAST_RUNS, LEAST_STEPS, LEAST_WORK, MOST_PASSES, MOST_WORK, PARTICLE_COST, STEPS_TO_SEE, VECTOR_GAIN,
};
use crate::error::Result;
use crate::estimators::Task;
use crate::estimators::long_run::Window;
use crate::estimators::methods::mc;
use crate::model::{Payoff, Rng};
use crate::process::{Dynamics, Watch};
use crate::stats::Column;

/// What the trial passes showed of one value.
pub(super) struct Finding {
    pub mean: f64,
    /// The standard deviation of one pass, over the mean.
    pub spread: f64,
    /// Multiplies a pass's error in time, to take it out of its value.
    pub control: f64,
    stake: f64,
    drifts: bool,
}

impl Finding {
    fn of(passes: &[Pass], index: usize) -> Self {
        let mean_of = |part: &dyn Fn(&Pass) -> f64| passes.iter().map(part).sum::<f64>() / passes.len() as f64;
        let mean = mean_of(&|pass| pass.values[index]) / mean_of(&|pass| pass.time).max(f64::MIN_POSITIVE);
        let control = if passes.iter().all(|pass| pass.values[index] != 0.0) { mean } else { 0.0 };
        let (mut values, mut drifts) = (Column::default(), Column::default());
        for pass in passes {
            values.push(pass.value(index, control));
            drifts.push(pass.drift(index));
        }
        let is_large = drifts.mean().abs().to_f64() > 0.25 * mean.abs();
        let spread = (values.variance().sqrt() / mean.abs()).to_f64();
        Self {
            mean,
            spread: if mean == 0.0 { f64::INFINITY } else { spread },
            control,
            stake: mean_of(&|pass| pass.stakes[index]),
            drifts: drifts.stands_out(if is_large { 2.0 } else { 3.0 }),
        }
    }

    /// What draws that none of so many passes has seen may be worth. Splitting can make all passes nearly equal, so
    /// that their spread tells nothing of this.
    pub fn unseen(&self, runs: f64) -> f64 {
        4.0 * self.stake / runs
    }

    /// The runs after which that is a small part of the error allowed.
    fn least_runs(&self, rel_error: f64) -> f64 {
        if self.mean == 0.0 {
            LEAST_RUNS
        } else {
            LEAST_RUNS.max(self.unseen(1.0) / (0.2 * rel_error * self.mean.abs()))
        }
    }
}

/// A way to run passes, and what is known of it.
pub(super) struct Design {
    pub particles: usize,
    pub extent: Extent,
    pub findings: Vec<Finding>,
    /// Of one pass.
    pub work: f64,
    pub least_runs: f64,
    /// The work that it takes to the precision asked for; infinite where the measure was not seen.
    pub cost: f64,
    gambled: f64,
}

impl Design {
    pub fn drifts(&self) -> bool {
        self.findings.iter().any(|finding| finding.drifts)
    }
}

pub(super) struct Pilot<'a> {
    task: &'a Task<'a>,
    dynamics: &'a Dynamics,
    watch: &'a Watch<'a>,
    rng: Rng,
    /// The extent of one particle.
    extent: Extent,
    pub single: Design,
    pub spent: f64,
}

impl<'a> Pilot<'a> {
    pub fn new(task: &'a Task<'a>, dynamics: &'a Dynamics, extent: Extent, watch: &'a Watch<'a>) -> Result<Self> {
        let (findings, rng) = (Vec::new(), task.pilot_stream(1));
        let single = Design {
            particles: 1,
            extent: extent.clone(),
            findings,
            work: 0.0,
            least_runs: 0.0,
            cost: 0.0,
            gambled: 1.0,
        };
        let mut pilot = Self { task, dynamics, watch, rng, extent, single, spent: 0.0 };
        pilot.single = pilot.trial(1, pilot.extent.clone())?;
        if task.queries.len() == 1
            && pilot.extent.window.is_some()
            && mc::vector_tables(Payoff::LongRunRate, dynamics).is_some()
        {
            pilot.single.cost /= VECTOR_GAIN;
        }
        Ok(pilot)
    }

    fn trial(&mut self, particles: usize, extent: Extent) -> Result<Design> {
        let mut runner = Runner::new(self.dynamics, &extent, particles, self.task.memory_limit);
        let (mut passes, mut work) = (Vec::new(), 0);
        while passes.len() < LEAST_PASSES || work < LEAST_WORK && passes.len() < MOST_PASSES {
            let pass = runner.pass(&mut self.rng, self.watch)?;
            work += pass.work + pass.values.len() as u64;
            passes.push(pass);
        }
        drop(runner);
        self.spent += work as f64;
        let findings: Vec<Finding> = (0..passes[0].values.len()).map(|index| Finding::of(&passes, index)).collect();
        // Of a curve, only the end decides when to stop.
        let deciding = &findings[findings.len() - self.task.queries.len()..];
        let rel_error = self.task.rel_error.unwrap_or(0.01);
        let least_runs = deciding.iter().map(|finding| finding.least_runs(rel_error)).fold(0.0, f64::max);
        let runs = deciding.iter().map(|finding| (2.0 * finding.spread / rel_error).powi(2)).fold(least_runs, f64::max);
        let work = work as f64 / passes.len() as f64;
        let gambled = passes.iter().map(|pass| pass.gambled).sum::<f64>() / passes.len() as f64;
        let cost = if passes.iter().any(|pass| pass.was_lost && extent.measures_time()) { 0.0 } else { runs * work };
        Ok(Design { particles, extent, findings, work, least_runs, cost, gambled })
    }

    /// The best design with so many particles. A long run doubles its steps until the measure no longer drifts, and
    /// further while little is left to chance, since the noise of the seeds then dies away.
    pub fn design(&mut self, particles: usize) -> Result<Design> {
        let Some(window) = self.extent.window else { return self.trial(particles, self.extent.clone()) };
        let (trajectory_work, spent_before) = (self.single.work, self.spent);
        let step_work = (PARTICLE_COST * particles as u64) as f64;
        let mut steps = ((trajectory_work / step_work) as u64).next_power_of_two().max(LEAST_STEPS);
        let (mut best, first_steps): (Option<Design>, _) = (None, steps);
        loop {
            // The trajectory gets as much work as the particles, so that its noise is no worse than that of `mc`.
            let length = window.length * (step_work * steps as f64 / trajectory_work).max(1.0);
            let design = self
                .trial(particles, Extent { window: Some(Window { length, ..window }), steps, ..self.extent.clone() })?;
            let spent = self.spent - spent_before;
            let may_gain = match design.cost {
                f64::INFINITY => steps < STEPS_TO_SEE,
                cost => {
                    let runs = self.task.settings.whole("runs").map_or(f64::INFINITY, |runs| runs as f64);
                    let is_affordable = 4.0 * spent < cost.min(runs * design.work) && (steps as f64) < trajectory_work;
                    is_affordable && design.gambled < 0.25 && best.as_ref().is_none_or(|best| cost < 3.0 * best.cost)
                }
            };
            // A drift may be chance, so it gets a second look whatever that costs.
            let goes_on = (design.drifts() || may_gain) && spent < MOST_WORK || design.drifts() && steps == first_steps;
            let earlier = best.filter(|best| !best.drifts() && !design.drifts() && 2.0 * best.cost < design.cost);
            let better = earlier.unwrap_or(design);
            if !goes_on {
                return Ok(better);
            }
            (best, steps) = (Some(better), 2 * steps);
        }
    }
}
