//! Paths of a set time on the vector kernel.

use super::rewards::{Schedule, Timetable, VALUE};
use crate::error::Result;
use crate::estimators::{Batch, Sampler, Worker};
use crate::process::{Dynamics, LANES, LaneTables, Lanes, Watch};
use crate::stats::Tally;

pub(super) struct InLanes<T> {
    pub dynamics: Dynamics,
    pub tables: LaneTables,
    pub timetable: T,
}

impl<T: Timetable> Sampler for InLanes<T> {
    fn batch_runs(&self, index: u64) -> u64 {
        self.timetable.batch_runs(index).next_multiple_of(LANES as u64)
    }

    fn worker(&self) -> Result<Box<dyn Worker + '_>> {
        Ok(Box::new(self))
    }
}

impl<T: Timetable> Worker for &InLanes<T> {
    fn run(&mut self, mut batch: Batch, watch: &Watch) -> Result<Tally> {
        const STEPS_AT_A_TIME: u32 = 1024;
        let mut lanes = Lanes::new(&self.tables, &self.dynamics, &mut batch.rng);
        let (mut tally, mut schedules, mut unstarted) = (Tally::default(), [Schedule::default(); LANES], batch.runs);
        let mut start = |lanes: &mut Lanes, lane: usize| {
            lanes.restart(lane);
            lanes.busy.0[lane] = f64::from(unstarted > 0);
            unstarted = unstarted.saturating_sub(1);
            self.timetable.plan(&mut batch.rng)
        };
        for (lane, schedule) in schedules.iter_mut().enumerate() {
            *schedule = start(&mut lanes, lane);
            lanes.due.0[lane] = schedule.due;
        }
        while lanes.busy.any() {
            let steps = lanes.advance(STEPS_AT_A_TIME)?;
            watch.spend(u64::from(steps) * LANES as u64 / 4)?;
            for (lane, schedule) in schedules.iter_mut().enumerate() {
                if lanes.arrived.0[lane] != 0.0 {
                    let reading =
                        if self.timetable.integrates() { lanes.reward.0[lane] } else { lanes.observe(lane, VALUE)? };
                    if self.timetable.note(schedule, reading, &mut tally) {
                        *schedule = start(&mut lanes, lane);
                    }
                    lanes.due.0[lane] = schedule.due;
                }
            }
        }
        tally.firings = lanes.firings();
        Ok(tally)
    }
}
