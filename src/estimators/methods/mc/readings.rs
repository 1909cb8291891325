//! What becomes of a path's readings.

use super::curve::Curve;
use crate::estimators::long_run::Window;
use crate::estimators::paths::{Fate, StoppingRule};
use crate::estimators::plan::growing_batch;
use crate::model::Payoff;
use crate::process::is_by;
use crate::stats::Tally;

/// The counter of paths that can never enter the goal.
pub(super) const TRAPPED: usize = 0;

/// There is one column for each time, and after those of a goal one for the paths that were cut off.
pub(super) struct Readings {
    /// Its paths are read only at the end, or at the times of a window.
    pub rule: StoppingRule,
    /// The times of a curve before its end.
    pub points: Vec<f64>,
    pub window: Option<Window>,
}

impl Readings {
    pub fn batch_runs(&self, index: u64) -> u64 {
        self.window.map_or_else(|| growing_batch(index), |window| window.batch_runs)
    }

    pub fn curve(&self) -> Curve {
        Curve::new(&self.points, self.rule.payoff == Payoff::RewardToHorizon)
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
            (None, _) => tally.column_mut(self.points.len()).push(reading),
            (Some(window), [first, second]) if bin == 2 => {
                window.note([first, second - first, reading - second], 0, tally)
            }
            (Some(_), _) => earlier[bin] = reading,
        }
    }

    /// Takes the end of a path that sought the goal.
    #[inline]
    pub fn note_end(&self, fate: Fate, time: f64, curve: &mut Curve, tally: &mut Tally) {
        let last = self.points.len();
        if self.rule.payoff == Payoff::RewardToGoal {
            tally.column_mut(0).push(time);
            tally.add_count(TRAPPED, u64::from(fate == Fate::Trapped));
        } else {
            let is_hit = fate == Fate::Hit && is_by(time, self.rule.horizon());
            tally.column_mut(last).push_flag(is_hit);
            if last > 0 && is_hit {
                curve.hit(time);
            }
        }
        tally.column_mut(last + 1).push_flag(fate == Fate::Cut);
    }

    /// Takes the ends of several paths of a `reach` that have missed the goal.
    #[inline]
    pub fn note_misses(&self, paths: u64, tally: &mut Tally) {
        for column in [self.points.len() + 1, self.points.len()] {
            tally.column_mut(column).push_unset_flags(paths);
        }
    }
}
