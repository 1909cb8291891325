//! The method of independent replications: each run is one trajectory, averaged over a window after its warm-up.

use crate::estimators::paths::StoppingRule;
use crate::stats::{Tally, Wide};

#[derive(Clone, Copy)]
pub(in crate::estimators) struct Window {
    /// The warm-up lasts between once and twice this long.
    pub warm_up: f64,
    pub length: f64,
    pub batch_runs: u64,
    /// Whether the pilot saw the reward change at all.
    pub varies: bool,
}

impl Window {
    /// The column of each run's mean, and that of the difference between its two halves.
    pub const MEAN: usize = 0;
    pub const DRIFT: usize = 1;

    /// The rule whose bins are the warm-up and the two halves of the window.
    pub fn applied_to(&self, rule: &StoppingRule) -> StoppingRule {
        let times = [0.0, 0.5, 1.0].map(|share| self.warm_up + share * self.length).into();
        StoppingRule { times, jitter: self.warm_up, ..rule.clone() }
    }

    /// The mean and the drift, from what was earned in the three bins.
    pub fn averages(&self, [before, early, late]: [f64; 3]) -> [f64; 2] {
        let is_rounding = (late - early).abs() <= 1e-9 * (before + early + late).abs();
        [early + late, if is_rounding { 0.0 } else { late - early }].map(|earned| earned / self.length)
    }

    /// Tallies a run whose earnings are in units of `2^unit`.
    pub fn note(&self, bins: [f64; 3], unit: i32, tally: &mut Tally) {
        for (column, average) in [Self::MEAN, Self::DRIFT].into_iter().zip(self.averages(bins)) {
            tally.column_mut(column).push(Wide::scaled(average, unit));
        }
    }
}
