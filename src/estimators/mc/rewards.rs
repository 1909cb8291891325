//! Paths that run for a set time: `transient`, `accumulated` and the long-run measures.

use super::walk::{Lane, Score, Walk};
use super::warm_up::Window;
use crate::error::Result;
use crate::process::{Process, Sojourn, is_by, uniform};

const VALUE: usize = 0;

pub(super) struct Transient {
    pub times: Vec<f64>,
}

impl Score for Transient {
    #[inline]
    fn begin<P: Process>(&self, lane: &mut Lane<P::State>, _: &mut Walk<P>) -> bool {
        lane.due = self.times[0];
        false
    }

    #[inline(always)]
    fn advance<P: Process>(&self, lane: &mut Lane<P::State>, walk: &mut Walk<P>) -> Result<bool> {
        if walk.process.step(&mut lane.state, lane.due, Sojourn::Sampled, &mut walk.rng)?.fired.is_some() {
            lane.firings += 1;
            return Ok(false);
        }
        walk.tally.column_mut(lane.point).push(walk.process.observe(&lane.state, VALUE));
        lane.point += 1;
        Ok(self.times.get(lane.point).map(|&time| lane.due = time).is_none())
    }
}

/// Takes one step towards `lane.end` and adds its reward. For each point that the step passes, `pass` gets the reward
/// up to it, and returns the next point's time, if any. Returns whether the last point was passed.
#[inline(always)]
fn earn<P: Process>(
    lane: &mut Lane<P::State>,
    walk: &mut Walk<P>,
    sojourn: Sojourn,
    pays_impulses: bool,
    mut pass: impl FnMut(&mut Lane<P::State>, &mut Walk<P>, f64) -> Option<f64>,
) -> Result<bool> {
    let (rate, from) = (walk.process.observe(&lane.state, VALUE), walk.process.time(&lane.state));
    let step = walk.process.step(&mut lane.state, lane.end, sojourn, &mut walk.rng)?;
    // A marking that is left at once earns nothing, even where its rate is not a number.
    let over = |time: f64| if time > 0.0 { rate * time } else { 0.0 };
    let now = walk.process.time(&lane.state);
    while step.fired.is_none() || now > lane.due && !is_by(now, lane.due) {
        let Some(next) = pass(lane, walk, lane.sum + over(lane.due - from)) else { return Ok(true) };
        lane.due = next;
        lane.point += 1;
    }
    lane.firings += 1;
    lane.sum += over(step.elapsed);
    if pays_impulses {
        lane.sum += walk.process.impulse(0);
    }
    Ok(false)
}

pub(super) struct Accumulated {
    pub times: Vec<f64>,
    pub pays_impulses: bool,
}

impl Score for Accumulated {
    #[inline]
    fn begin<P: Process>(&self, lane: &mut Lane<P::State>, _: &mut Walk<P>) -> bool {
        (lane.due, lane.end) = (self.times[0], self.times[self.times.len() - 1]);
        false
    }

    #[inline(always)]
    fn advance<P: Process>(&self, lane: &mut Lane<P::State>, walk: &mut Walk<P>) -> Result<bool> {
        earn(lane, walk, Sojourn::Sampled, self.pays_impulses, |lane, walk, reward| {
            walk.tally.column_mut(lane.point).push(reward);
            self.times.get(lane.point + 1).copied()
        })
    }
}

/// Each run is a trajectory of its own. Column 0 gets its mean after the warm-up, and column 1 the difference
/// between the two halves of that time.
pub(super) struct LongRun {
    pub window: Window,
    pub pays_impulses: bool,
}

impl Score for LongRun {
    fn batch_runs(&self, _: u64) -> u64 {
        self.window.batch_runs
    }

    fn begin<P: Process>(&self, lane: &mut Lane<P::State>, walk: &mut Walk<P>) -> bool {
        // A random start, so that a periodic net is not always met in the same phase.
        lane.due = self.window.warm_up * (1.0 + uniform(&mut walk.rng));
        lane.end = lane.due + self.window.length;
        false
    }

    #[inline(always)]
    fn advance<P: Process>(&self, lane: &mut Lane<P::State>, walk: &mut Walk<P>) -> Result<bool> {
        let length = self.window.length;
        earn(lane, walk, Sojourn::Mean, self.pays_impulses, |lane, walk, reward| {
            if let Some(mark) = lane.marks.get_mut(lane.point) {
                *mark = reward;
                return Some(if lane.point == 0 { lane.end - length / 2.0 } else { lane.end });
            }
            let (early, late) = (lane.marks[1] - lane.marks[0], reward - lane.marks[1]);
            let is_rounding = (late - early).abs() <= 1e-9 * reward.abs();
            walk.tally.column_mut(0).push((early + late) / length);
            walk.tally.column_mut(1).push(if is_rounding { 0.0 } else { (late - early) / length });
            None
        })
    }
}
