//! Paths of a set time on the vector kernel.

use super::readings::Readings;
use crate::error::Result;
use crate::estimators::exposure::Exposure;
use crate::estimators::{Batch, Sampler, Worker};
use crate::process::probes::RATE;
use crate::process::{Dynamics, LANES, LaneTables, Lanes, Watch};
use crate::stats::Tally;

pub(super) struct InLanes {
    pub dynamics: Dynamics,
    pub tables: LaneTables,
    pub readings: Readings,
}

impl Sampler for InLanes {
    fn batch_runs(&self, index: u64) -> u64 {
        self.readings.batch_runs(index).next_multiple_of(LANES as u64)
    }

    fn exposure(&self) -> Exposure<'_> {
        Exposure::unweighted(self.dynamics.model(), self.readings.window.map(|window| window.length))
    }

    fn worker(&self) -> Result<Box<dyn Worker + '_>> {
        Ok(Box::new(self))
    }
}

impl Worker for &InLanes {
    fn run(&mut self, mut batch: Batch, watch: &Watch) -> Result<Tally> {
        const STEPS_AT_A_TIME: u32 = 1024;
        let (readings, rule) = (&self.readings, &self.readings.rule);
        let mut lanes = Lanes::new(&self.tables, &self.dynamics, &mut batch.rng);
        let (mut tally, mut unstarted, mut earlier) = (Tally::default(), batch.runs, [[0.0; 2]; LANES]);
        // Returns the path's bin, and how much later its times are than the rule's.
        let mut start = |lanes: &mut Lanes, lane: usize| {
            let shift = rule.draw_shift(&mut batch.rng);
            lanes.restart(lane);
            (lanes.busy.0[lane], lanes.due.0[lane]) = (f64::from(unstarted > 0), rule.times[0] + shift);
            unstarted = unstarted.saturating_sub(1);
            (0, shift)
        };
        let mut paths: [(usize, f64); LANES] = std::array::from_fn(|lane| start(&mut lanes, lane));
        while lanes.busy.any() {
            let steps = lanes.advance(STEPS_AT_A_TIME)?;
            watch.spend(u64::from(steps) * LANES as u64 / 4)?;
            for (lane, (bin, shift)) in paths.iter_mut().enumerate() {
                if lanes.arrived.0[lane] != 0.0 {
                    let reading =
                        if readings.integrates() { lanes.reward.0[lane] } else { lanes.observe(lane, RATE)? };
                    readings.note(*bin, reading, &mut earlier[lane], &mut tally);
                    *bin += 1;
                    match rule.times.get(*bin) {
                        Some(time) => lanes.due.0[lane] = time + *shift,
                        None => (*bin, *shift) = start(&mut lanes, lane),
                    }
                }
            }
        }
        tally.firings = lanes.firings();
        Ok(tally)
    }
}
