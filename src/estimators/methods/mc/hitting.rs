//! Paths that run until they enter a goal: `reach` and `mean_time`.

use super::walk::{Lane, Score, Walk};
use crate::error::Result;
use crate::estimators::Task;
use crate::process::{Process, Sojourn, is_by};

const GOAL: usize = 0;
const TABOO: usize = 1;
/// The counter of paths that can never enter the goal.
pub(super) const NEVER: usize = 0;

pub(super) struct Hitting {
    /// For a probability, one column per time; for a mean time, empty.
    times: Vec<f64>,
    horizon: f64,
    most_firings: u64,
}

#[derive(Clone, Copy, PartialEq)]
enum End {
    Hit,
    Missed,
    Cut,
}

impl Hitting {
    pub fn probability(times: Vec<f64>, task: &Task) -> Self {
        Self { horizon: times[times.len() - 1], times, most_firings: task.max_firings() }
    }

    pub fn mean_time(task: &Task) -> Self {
        Self { times: Vec::new(), horizon: f64::INFINITY, most_firings: task.max_firings() }
    }

    pub fn cut_column(&self) -> usize {
        self.times.len().max(1)
    }

    #[inline]
    fn finish<P: Process>(&self, lane: &Lane<P::State>, walk: &mut Walk<P>, end: End) -> bool {
        let time = walk.process.time(&lane.state);
        if self.times.is_empty() {
            walk.tally.column_mut(0).push(time);
            walk.tally.add_count(NEVER, u64::from(end == End::Missed));
        }
        for (point, &bound) in self.times.iter().enumerate() {
            walk.tally.column_mut(point).push_flag(end == End::Hit && is_by(time, bound));
        }
        walk.tally.column_mut(self.cut_column()).push_flag(end == End::Cut);
        true
    }

    /// Ends a long path that is trapped or has had its share of firings.
    #[cold]
    fn review<P: Process>(&self, lane: &mut Lane<P::State>, walk: &mut Walk<P>) -> Result<bool> {
        /// Keeps the search to a small share of the path's cost.
        const FIRINGS_PER_MARKING: u64 = 512;
        const MOST_MARKINGS: u64 = 1 << 18;
        if let Some(traps) = &mut walk.traps {
            let mut marking = Vec::new();
            walk.process.marking(&lane.state, &mut marking);
            let budget = (lane.firings / FIRINGS_PER_MARKING).min(MOST_MARKINGS) as usize;
            if traps.is_hopeless(&marking, budget, walk.watch)? {
                return Ok(self.finish(lane, walk, End::Missed));
            }
        }
        lane.checkpoint = lane.checkpoint.saturating_mul(4).min(self.most_firings);
        Ok(lane.firings >= self.most_firings && self.finish(lane, walk, End::Cut))
    }
}

impl Score for Hitting {
    const SEEKS_TRAPS: bool = true;

    #[inline]
    fn begin<P: Process>(&self, lane: &mut Lane<P::State>, walk: &mut Walk<P>) -> bool {
        let traps_known = walk.traps.as_ref().is_some_and(|traps| traps.any_known());
        lane.checkpoint = self.most_firings.min(if traps_known { 16 } else { 4096 });
        walk.process.observe(&lane.state, GOAL) != 0.0 && self.finish(lane, walk, End::Hit)
    }

    #[inline(always)]
    fn advance<P: Process>(&self, lane: &mut Lane<P::State>, walk: &mut Walk<P>) -> Result<bool> {
        let sojourn = if self.horizon == f64::INFINITY { Sojourn::Mean } else { Sojourn::Sampled };
        if walk.process.step(&mut lane.state, self.horizon, sojourn, &mut walk.rng)?.fired.is_none() {
            return Ok(self.finish(lane, walk, End::Missed));
        }
        lane.firings += 1;
        let hit = walk.process.observe(&lane.state, GOAL) != 0.0;
        if hit | (walk.process.observe(&lane.state, TABOO) != 0.0) {
            return Ok(self.finish(lane, walk, if hit { End::Hit } else { End::Missed }));
        }
        if lane.firings >= lane.checkpoint { self.review(lane, walk) } else { Ok(false) }
    }
}
