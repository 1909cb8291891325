//! What becomes of a path's readings.

use crate::estimators::long_run::Window;
use crate::estimators::paths::{Fate, StoppingRule};
use crate::estimators::plan::growing_batch;
use crate::model::Payoff;
use crate::stats::Tally;

/// The counter of paths that can never enter the goal.
pub(super) const TRAPPED: usize = 0;

/// There is one column for each time, and after those of a goal one for the paths that were cut off.
pub(super) struct Readings {
    pub rule: StoppingRule,
    pub window: Option<Window>,
}

impl Readings {
    pub fn batch_runs(&self, index: u64) -> u64 {
        self.window.map_or_else(|| growing_batch(index), |window| window.batch_runs)
    }

    /// Whether a reading is the reward so far, and not the rate at that instant.
    #[inline]
    pub fn integrates(&self) -> bool {
        self.rule.payoff != Payoff::RateAtHorizon
    }

    /// Takes the reading that ends a bin. `earlier` is the path's own place for readings that are needed again.
    #[inline]
    pub fn note(&self, bin: usize, reading: f64, earlier: &mut [f64; 2], tally: &mut Tally) {
        match (&self.window, *earlier) {
            (None, _) => tally.column_mut(bin).push(reading),
            (Some(window), [first, second]) if bin == 2 => {
                window.note([first, second - first, reading - second], 0, tally)
            }
            (Some(_), _) => earlier[bin] = reading,
        }
    }

    /// Takes the end of a path that sought the goal.
    #[inline]
    pub fn note_end(&self, fate: Fate, time: f64, tally: &mut Tally) {
        let points = self.rule.times.len();
        if self.rule.payoff == Payoff::RewardToGoal {
            tally.column_mut(0).push(time);
            tally.add_count(TRAPPED, u64::from(fate == Fate::Trapped));
        } else {
            let first_hit = if fate == Fate::Hit { self.rule.bin_of(time) } else { points };
            (0..points).for_each(|point| tally.column_mut(point).push_flag(point >= first_hit));
        }
        tally.column_mut(points).push_flag(fate == Fate::Cut);
    }
}
