//! A batch of paths on the vector kernel.

use super::curve::{Curve, Stay};
use super::readings::Readings;
use crate::error::Result;
use crate::estimators::exposure::Exposure;
use crate::estimators::paths::{Fate, Reviews};
use crate::estimators::{Batch, Sampler, Worker};
use crate::model::Payoff;
use crate::process::{Dynamics, LANES, LaneSet, LaneTables, Lanes, Watch};
use crate::stats::Tally;

pub(super) struct InLanes {
    pub dynamics: Dynamics,
    pub tables: LaneTables,
    pub readings: Readings,
}

impl Sampler for InLanes {
    fn batch_runs(&self, index: u64) -> u64 {
        // Lanes stand idle while the last paths of a batch end, so paths of unequal length soon come in large batches.
        let least = if self.readings.rule.payoff.ends_at_goal() { (LANES as u64) << (2 * index.min(2)) } else { 0 };
        self.readings.batch_runs(index).max(least).next_multiple_of(LANES as u64)
    }

    fn exposure(&self) -> Exposure<'_> {
        Exposure::unweighted(self.dynamics.model(), self.readings.window.map(|window| window.length))
    }

    fn worker(&self) -> Result<Box<dyn Worker + '_>> {
        let reviews = Reviews::new(&self.readings.rule, &self.dynamics);
        Ok(Box::new(Paths { sampler: self, curve: self.readings.curve(), reviews }))
    }
}

struct Paths<'a> {
    sampler: &'a InLanes,
    curve: Curve,
    reviews: Reviews<'a>,
}

impl Worker for Paths<'_> {
    fn run(&mut self, mut batch: Batch, watch: &Watch) -> Result<Tally> {
        let InLanes { dynamics, tables, readings } = self.sampler;
        let (mut tally, runs) = (Tally::default(), batch.runs);
        let mut lanes = Lanes::new(tables, dynamics, readings.rule.sojourn(), runs, &mut batch.rng);
        self.curve.begin();
        match readings.rule.payoff.ends_at_goal() {
            true => self.seek(&mut lanes, &mut tally, watch)?,
            false => self.collect(&mut lanes, batch, &mut tally, watch)?,
        }
        self.curve.finish(runs, &mut tally);
        tally.firings = lanes.all_firings();
        Ok(tally)
    }
}

/// Steps until some lanes need a look, and counts the work.
fn advance(lanes: &mut Lanes, ended: LaneSet, watch: &Watch) -> Result<()> {
    const STEPS_AT_A_TIME: u32 = 1024;
    let steps = lanes.advance(STEPS_AT_A_TIME)?;
    watch.spend(u64::from(steps) * LANES as u64 / 4 + ended.len() / 2)
}

impl Paths<'_> {
    /// Runs paths that end in the goal.
    fn seek(&mut self, lanes: &mut Lanes, tally: &mut Tally, watch: &Watch) -> Result<()> {
        let (readings, mut ended) = (&self.sampler.readings, LaneSet::ALL);
        self.reviews.reset();
        lanes.due.0.fill(readings.rule.horizon());
        while lanes.restart(ended, self.reviews.first as f64) {
            advance(lanes, ended, watch)?;
            ended = lanes.in_goal | lanes.in_taboo | lanes.arrived;
            for lane in lanes.in_goal {
                readings.note_end(Fate::Hit, lanes.time(lane), &mut self.curve, tally);
            }
            if readings.rule.payoff == Payoff::Hit {
                readings.note_misses((ended - lanes.in_goal).len(), tally);
            } else {
                // With neither a horizon nor a taboo, these are dead.
                for lane in lanes.arrived {
                    readings.note_end(Fate::Trapped, lanes.time(lane), &mut self.curve, tally);
                }
            }
            for lane in lanes.marked - ended {
                let firings = lanes.firings(lane);
                let (fate, next) = self.reviews.review(lanes.marking(lane)?, firings, watch)?;
                lanes.mark.0[lane] = next as f64;
                if fate != Fate::Alive {
                    readings.note_end(fate, lanes.time(lane), &mut self.curve, tally);
                    ended = ended.with(lane);
                }
            }
        }
        Ok(())
    }

    /// Runs paths of a set time.
    fn collect(&mut self, lanes: &mut Lanes, mut batch: Batch, tally: &mut Tally, watch: &Watch) -> Result<()> {
        let (readings, rule, curve) = (&self.sampler.readings, &self.sampler.readings.rule, &mut self.curve);
        // By lane: its bin, how much later its times are than the rule's, and its next point of the curve.
        let (mut bins, mut shifts, mut points) = ([0; LANES], [0.0; LANES], [0; LANES]);
        let (mut earlier, mut ended) = ([[0.0; 2]; LANES], LaneSet::ALL);
        while lanes.restart(ended, curve.time_of(0)) {
            for lane in ended {
                shifts[lane] = rule.draw_shift(&mut batch.rng);
                lanes.due.0[lane] = rule.times[0] + shifts[lane];
            }
            advance(lanes, ended, watch)?;
            // Where the horizon is 0, the points are not before it.
            let (passed, later) =
                if rule.times[0] > 0.0 { (lanes.marked, 0.0) } else { (lanes.arrived, f64::INFINITY) };
            for lane in passed {
                let (from, earned, rate) = (lanes.since.0[lane], lanes.earned.0[lane], lanes.rate.0[lane]);
                let until = lanes.time(lane) + later;
                points[lane] = curve.pass(points[lane], Stay { from, until, earned, rate });
                lanes.mark.0[lane] = curve.time_of(points[lane]);
            }
            ended = LaneSet::NONE;
            for lane in lanes.arrived {
                let reading = if readings.integrates() { lanes.reward.0[lane] } else { lanes.rate.0[lane] };
                readings.note(bins[lane], reading, &mut earlier[lane], tally);
                bins[lane] += 1;
                match rule.times.get(bins[lane]) {
                    Some(time) => lanes.due.0[lane] = time + shifts[lane],
                    None => (ended, bins[lane], points[lane]) = (ended.with(lane), 0, 0),
                }
            }
        }
        Ok(())
    }
}
