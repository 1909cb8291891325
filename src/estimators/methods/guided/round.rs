//! A round of pilots: a few taped passes under one guide, and what they show.

use super::clocks::Timing;
use super::evidence::Evidence;
use super::guide::Guide;
use super::pass::Stage;
use super::problem::Problem;
use super::trace;
use crate::error::Result;
use crate::estimators::Task;
use crate::model::Rng;
use crate::process::Watch;
use crate::stats::{Column, Wide};

pub(super) const PASSES_PER_ROUND: usize = 8;

pub(super) struct Round {
    pub mean: Wide,
    /// The relative standard deviation of a pass.
    pub spread: f64,
    /// The part of that which is due to the clocks.
    pub clock_spread: f64,
    pub work: u64,
    pub paying_steps: u64,
    /// Whether weight that could matter was hardly ebbing when patience ran out.
    pub lingers: bool,
    mean_arrival: f64,
}

impl Round {
    pub fn cost(&self) -> f64 {
        self.spread * self.spread * self.work as f64
    }

    /// The relative standard error of the mean.
    pub fn noise(&self) -> f64 {
        self.spread / (PASSES_PER_ROUND as f64).sqrt()
    }

    pub fn agrees_with(&self, before: &Self, good_spread: f64) -> bool {
        let noise = self.noise().hypot(before.noise());
        (self.mean / before.mean).ln().abs() <= (3.0 * noise).clamp(0.2 * good_spread, 0.7)
    }

    /// The best tilt is the growth rate of the probability at the bound. Where that grows as a power of time, the
    /// mean time of arrival tells the power.
    pub fn better_tilt(&self, &Timing { tilt, horizon, .. }: &Timing) -> f64 {
        if self.mean.is_zero() {
            return tilt;
        }
        let power = self.mean_arrival / (horizon - self.mean_arrival).max(1e-9 * horizon);
        (power / horizon).clamp(tilt / 2.0, 2.0 * tilt).max(1e-3 / horizon)
    }
}

/// Returns what the passes show, the evidence to fit to if any paid, and the markings of any traps.
pub(super) fn run_round(
    problem: &Problem,
    guide: &Guide,
    task: &Task,
    rng: &mut Rng,
    watch: &Watch,
) -> Result<(Round, Option<Evidence>, Vec<Vec<i32>>)> {
    let mut pass = guide.pass(problem, task.memory_limit);
    let (mut tapes, mut paid): (Vec<Vec<Stage>>, _) = (Vec::new(), Column::default());
    let (mut firings, mut arrival, mut halfway, mut at_end, mut traps) = (0, Wide::ZERO, 0.0, 0.0, Vec::new());
    let (mut clock_noise, spent_before) = (Wide::ZERO, watch.spent());
    while tapes.len() < PASSES_PER_ROUND
        && (tapes.len() < 2 || pass.graph.memory() + 64 * firings as usize / 4 < task.memory_limit / 2)
    {
        pass.tape = Some(Vec::new());
        let lingering = guide.run(&mut pass, task.memory_limit, rng, watch)?;
        tapes.extend(pass.tape.take());
        paid.push(trace::paid_in(&tapes[tapes.len() - 1]));
        (firings, arrival) = (firings + pass.earnings.firings, arrival + pass.earnings.arrival);
        clock_noise += pass.earnings.clock_noise * pass.earnings.clock_noise;
        (halfway, at_end) = (halfway + lingering.halfway, at_end + lingering.at_end);
        if let Some(node) = lingering.heaviest.filter(|_| lingering.at_end > 0.3 * lingering.halfway) {
            let trap = pass.graph.trap_around(node, (guide.patience as usize).min(1 << 16), watch)?;
            traps.extend(trap.into_iter().flatten().map(|node| pass.graph.marking_of(node)));
        }
    }
    let (mean, passes) = (paid.mean(), tapes.len() as f64);
    let round = Round {
        mean,
        spread: if mean.is_zero() { f64::INFINITY } else { (paid.variance().sqrt() / mean).to_f64() },
        clock_spread: ((clock_noise / passes).sqrt() / mean).to_f64(),
        work: watch.spent() - spent_before,
        paying_steps: trace::paying_steps(&tapes),
        lingers: at_end > 0.3 * halfway && Wide::from(at_end / passes) > mean * 0.01,
        mean_arrival: (arrival / (mean * passes)).to_f64(),
    };
    if mean.is_zero() {
        return Ok((round, None, traps));
    }
    let grain = 4.0 * round.spread.powi(2).clamp(1.0 / guide.particles as f64, 0.25) / passes;
    Ok((round, Some(trace::evidence(&mut pass.graph, &tapes, guide.timing, grain, watch)?), traps))
}
