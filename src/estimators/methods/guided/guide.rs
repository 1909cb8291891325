//! A pass steered by a fitted importance.

use super::clocks::Timing;
use super::importance::Importance;
use super::pass::Pass;
use super::problem::Problem;
use super::sample::Sample;
use super::tuning::{FIRST_ROULETTE, SPREAD};
use crate::error::Result;
use crate::model::Rng;
use crate::process::Watch;

/// All that the pilots settle.
pub(super) struct Guide {
    pub importance: Importance,
    /// A particle is kept for sure when it is worth the estimate over this many.
    pub particles: usize,
    /// From this step on, the threshold rises, so that a pass ends even where some paths never do.
    pub patience: u64,
    /// Whether the long run has a part that passes cannot follow.
    pub is_slow: bool,
    pub timing: Option<Timing>,
}

/// The weight that was still moving halfway to a guide's patience, and at its end.
#[derive(Default)]
pub(super) struct Lingering {
    pub halfway: f64,
    pub at_end: f64,
    pub heaviest: Option<Vec<i32>>,
}

impl Guide {
    pub fn pass<'a>(&'a self, problem: &'a Problem, memory_limit: usize) -> Pass<'a> {
        Pass::new(problem, Some(&self.importance), self.timing, memory_limit)
    }

    /// Runs a pass to its end. A pilot, which records a sample, is cut off soon after its patience.
    pub fn run(
        &self,
        pass: &mut Pass,
        mut sample: Option<&mut Sample>,
        rng: &mut Rng,
        watch: &Watch,
    ) -> Result<Lingering> {
        let (mut lingering, mut level) = (Lingering::default(), 1.0);
        let least = |level: f64, step: u64| {
            level * (step as f64 / self.patience as f64).max(1.0).powi(3) / self.particles as f64
        };
        pass.start(2 * self.particles, rng, watch)?;
        let last = if sample.is_some() { self.patience.saturating_mul(2) } else { u64::MAX };
        while !pass.particles.list.is_empty() && pass.steps < last {
            // A pilot's scores can fall by any factor in one step. Only a composed importance has too many to merge.
            let plays_first = sample.is_none() || pass.problem.composed.is_some() && pass.steps > 0;
            let first = if plays_first { FIRST_ROULETTE * least(level, pass.steps) } else { 0.0 };
            pass.split(first, sample.as_deref_mut(), rng, watch)?;
            if sample.is_some() {
                // A pilot's importance may be off by any factor, so it keeps about the nominal number until it is paid.
                let total: f64 = pass.candidates.list.iter().map(|candidate| candidate.score).sum();
                let paid = (pass.earnings.discounted / self.importance.expected).to_f64();
                let excess = if self.importance.is_cautious { total / 2.0 } else { 0.0 };
                level = paid.max(excess).max((2.0 * total).min(1.0)).clamp(1e-280, 1e280);
            }
            pass.thin(least(level, pass.steps), SPREAD * self.particles, rng)?;
            if pass.steps == self.patience / 2 {
                lingering.halfway = pass.total_weight();
            } else if pass.steps == self.patience {
                let heaviest = pass.particles.list.iter().max_by(|a, b| a.weight.total_cmp(&b.weight));
                lingering.heaviest = heaviest.map(|particle| pass.particles.marking(particle).to_vec());
                lingering.at_end = pass.total_weight();
            }
        }
        Ok(lingering)
    }
}
