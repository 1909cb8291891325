//! Paths that run for a set time: `transient`, `accumulated` and the long-run measures.

use super::walk::{Lane, Score, Walk};
use super::warm_up::Window;
use crate::error::Result;
use crate::estimators::plan::growing_batch;
use crate::model::Rng;
use crate::process::{Process, Sojourn, is_by, uniform};
use crate::stats::Tally;

pub(super) const VALUE: usize = 0;

/// Where a path is among the times at which it is read.
#[derive(Clone, Copy, Default)]
pub(super) struct Schedule {
    /// The index of the next reading, and its time.
    pub point: usize,
    pub due: f64,
    /// The time of the last reading.
    pub end: f64,
    /// Readings that are needed again.
    marks: [f64; 2],
}

/// When a path is read, and what becomes of the readings.
pub(super) trait Timetable: Send + Sync {
    /// Whether a reading is the reward so far, and not the value at that instant.
    fn integrates(&self) -> bool;
    const SOJOURN: Sojourn;

    fn batch_runs(&self, index: u64) -> u64;
    fn plan(&self, rng: &mut Rng) -> Schedule;
    /// Takes the reading that was due. Returns whether it was the last.
    fn note(&self, schedule: &mut Schedule, reading: f64, tally: &mut Tally) -> bool;
}

/// One column per time.
pub(super) struct Curve {
    pub times: Vec<f64>,
    pub integrates: bool,
}

impl Timetable for Curve {
    const SOJOURN: Sojourn = Sojourn::Sampled;

    fn integrates(&self) -> bool {
        self.integrates
    }

    fn batch_runs(&self, index: u64) -> u64 {
        growing_batch(index)
    }

    #[inline]
    fn plan(&self, _: &mut Rng) -> Schedule {
        Schedule { due: self.times[0], end: self.times[self.times.len() - 1], ..Schedule::default() }
    }

    #[inline]
    fn note(&self, schedule: &mut Schedule, reading: f64, tally: &mut Tally) -> bool {
        tally.column_mut(schedule.point).push(reading);
        schedule.point += 1;
        self.times.get(schedule.point).map(|&time| schedule.due = time).is_none()
    }
}

/// Each run is a trajectory of its own. Column 0 gets its mean after the warm-up, and column 1 the difference
/// between the two halves of that time.
impl Timetable for Window {
    const SOJOURN: Sojourn = Sojourn::Mean;

    fn integrates(&self) -> bool {
        true
    }

    fn batch_runs(&self, _: u64) -> u64 {
        self.batch_runs
    }

    fn plan(&self, rng: &mut Rng) -> Schedule {
        // A random start, so that a periodic net is not always met in the same phase.
        let due = self.warm_up * (1.0 + uniform(rng));
        Schedule { due, end: due + self.length, ..Schedule::default() }
    }

    fn note(&self, schedule: &mut Schedule, reward: f64, tally: &mut Tally) -> bool {
        if let Some(mark) = schedule.marks.get_mut(schedule.point) {
            *mark = reward;
            schedule.point += 1;
            schedule.due = if schedule.point == 1 { schedule.end - self.length / 2.0 } else { schedule.end };
            return false;
        }
        let (early, late) = (schedule.marks[1] - schedule.marks[0], reward - schedule.marks[1]);
        let is_rounding = (late - early).abs() <= 1e-9 * reward.abs();
        tally.column_mut(0).push((early + late) / self.length);
        tally.column_mut(1).push(if is_rounding { 0.0 } else { (late - early) / self.length });
        true
    }
}

/// Reads the value at each time.
pub(super) struct Instants<T>(pub T);

impl<T: Timetable> Score for Instants<T> {
    fn batch_runs(&self, index: u64) -> u64 {
        self.0.batch_runs(index)
    }

    #[inline]
    fn begin<P: Process>(&self, lane: &mut Lane<P::State>, walk: &mut Walk<P>) -> bool {
        lane.schedule = self.0.plan(&mut walk.rng);
        false
    }

    #[inline(always)]
    fn advance<P: Process>(&self, lane: &mut Lane<P::State>, walk: &mut Walk<P>) -> Result<bool> {
        if walk.process.step(&mut lane.state, lane.schedule.due, Sojourn::Sampled, &mut walk.rng)?.fired.is_some() {
            lane.firings += 1;
            return Ok(false);
        }
        Ok(self.0.note(&mut lane.schedule, walk.process.observe(&lane.state, VALUE), &mut walk.tally))
    }
}

/// Reads the reward up to each time. A sojourn is never cut at a reading, since a mean one could not be taken up again.
pub(super) struct Integral<T> {
    pub timetable: T,
    pub pays_impulses: bool,
}

impl<T: Timetable> Score for Integral<T> {
    fn batch_runs(&self, index: u64) -> u64 {
        self.timetable.batch_runs(index)
    }

    #[inline]
    fn begin<P: Process>(&self, lane: &mut Lane<P::State>, walk: &mut Walk<P>) -> bool {
        (lane.schedule, lane.reward) = (self.timetable.plan(&mut walk.rng), 0.0);
        false
    }

    #[inline(always)]
    fn advance<P: Process>(&self, lane: &mut Lane<P::State>, walk: &mut Walk<P>) -> Result<bool> {
        let (rate, from) = (walk.process.observe(&lane.state, VALUE), walk.process.time(&lane.state));
        let step = walk.process.step(&mut lane.state, lane.schedule.end, T::SOJOURN, &mut walk.rng)?;
        // A marking that is left at once earns nothing, even where its rate is not a number.
        let over = |time: f64| if time > 0.0 { rate * time } else { 0.0 };
        while step.fired.is_none() || !is_by(walk.process.time(&lane.state), lane.schedule.due) {
            let reading = lane.reward + over(lane.schedule.due - from);
            if self.timetable.note(&mut lane.schedule, reading, &mut walk.tally) {
                return Ok(true);
            }
        }
        lane.firings += 1;
        lane.reward += over(step.elapsed);
        if self.pays_impulses {
            lane.reward += walk.process.impulse(0);
        }
        Ok(false)
    }
}
