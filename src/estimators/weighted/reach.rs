//! The probability of entering the goal, ever or by a time.

use super::walker::{End, Walker};
use super::{Course, Scheme};
use crate::error::Result;
use crate::estimators::{Batch, Reading, Source, Task};
use crate::model::Rng;
use crate::process::{Cache, Process, Watch, exponential, is_by, uniform};
use crate::stats::{Recipe, Runs, Statistic, Tally, Wide};

/// There is one column for each time, then one for the weight cut off, then one for the excursions of a timed run.
pub(super) fn scheme(task: &Task, course: &Course) -> (Box<dyn Scheme>, Reading) {
    let times = task.times();
    let cut_off = Some(times.len());
    let weights = if course.in_cycles { times.len() + 1 } else { 0 };
    let reading = Reading::over_time(task, |point| {
        let mean = task.query().recipe(Statistic::Mean(point), Runs::WeightedPaths);
        Source::Sampled(Recipe { cut_off, known: course.known_paths(weights), ..mean })
    });
    (if course.in_cycles { Box::new(Timed { times }) } else { Box::new(Untimed) }, reading)
}

/// A run is one biased path.
struct Untimed;

impl Scheme for Untimed {
    fn run(&self, biased: &mut Walker, _: &mut Walker, batch: Batch, watch: &Watch) -> Result<Tally> {
        /// Rounds over the paths between two looks at the watch.
        const ROUNDS: u64 = 16;
        let (mut rng, mut tally) = (batch.rng, Tally::default());
        let side_by_side = batch.runs.min(Cache::INTERLEAVE as u64);
        let mut paths = (0..side_by_side).map(|_| biased.start(&mut rng)).collect::<Result<Vec<_>>>()?;
        let mut unstarted = batch.runs - side_by_side;
        while !paths.is_empty() {
            watch.spend(ROUNDS * paths.len() as u64)?;
            for _ in 0..ROUNDS {
                let mut index = 0;
                while let Some(path) = paths.get_mut(index) {
                    index += 1;
                    let Some(end) = biased.step(path, &mut rng, watch)? else { continue };
                    match end {
                        End::Hit => tally.column_mut(0).push(path.weight()),
                        End::Cut => tally.column_mut(1).push(path.weight()),
                        _ => {}
                    }
                    if unstarted > 0 {
                        unstarted -= 1;
                        *path = biased.start(&mut rng)?;
                    } else {
                        index -= 1;
                        paths.swap_remove(index);
                    }
                }
            }
        }
        for column in 0..2 {
            let zeros = batch.runs - tally.column(column).count();
            tally.column_mut(column).push_many(0.0, zeros);
        }
        Ok(tally)
    }
}

/// A run is one plain path up to the time bound. Whenever it is at home, a biased excursion estimates the chance of
/// entering the goal in time and before the next return. These chances add up to the measure.
struct Timed {
    times: Vec<f64>,
}

/// The time of an excursion, whose sojourns are drawn on condition that they end by the time bound.
struct ForcedClock {
    left: f64,
    /// The probability of those conditions.
    chance: Wide,
}

impl ForcedClock {
    fn pass(&mut self, mean: f64, rng: &mut Rng) {
        /// A sojourn outlasts this many means with a probability that rounds to 0 beside 1.
        const CERTAIN: f64 = 40.0;
        if self.left > CERTAIN * mean {
            self.left -= mean * exponential(rng).min(CERTAIN);
        } else if mean > 0.0 {
            let in_time = -(-self.left / mean).exp_m1();
            self.chance *= in_time;
            self.left = (self.left + mean * (-in_time * uniform(rng)).ln_1p()).max(0.0);
        }
    }
}

impl Timed {
    fn horizon(&self) -> f64 {
        self.times[self.times.len() - 1]
    }

    /// Adds to `gains` at the first time by which the excursion is in the goal, or after the last if it is cut off.
    /// Returns its weight, regardless of time, if it enters the goal.
    fn excursion(
        &self,
        biased: &mut Walker,
        now: f64,
        gains: &mut [Wide],
        rng: &mut Rng,
        watch: &Watch,
    ) -> Result<Wide> {
        let mut clock = ForcedClock { left: self.horizon() - now, chance: Wide::ONE };
        let (mut path, last_instant) = (biased.start(rng)?, clock.left * f64::EPSILON);
        loop {
            watch.spend(2)?;
            let end = biased.step(&mut path, rng, watch)?;
            if end != Some(End::Stuck) {
                clock.pass(path.sojourn, rng);
            }
            match end {
                Some(End::Hit) => {
                    let point = self.times.partition_point(|&time| !is_by(self.horizon() - clock.left, time));
                    gains[point] += path.weight() * clock.chance;
                    return Ok(path.weight());
                }
                Some(End::Cut) => gains[self.times.len()] += path.weight() * clock.chance,
                None if clock.left > last_instant || path.sojourn == 0.0 => continue,
                _ => {}
            }
            return Ok(Wide::ZERO);
        }
    }
}

impl Scheme for Timed {
    fn run(&self, biased: &mut Walker, plain: &mut Walker, batch: Batch, watch: &Watch) -> Result<Tally> {
        let (mut rng, mut tally, points) = (batch.rng, Tally::default(), self.times.len());
        let mut gains = vec![Wide::ZERO; points + 1];
        for _ in 0..batch.runs {
            let (mut now, mut end) = (0.0, Some(End::Home));
            while end == Some(End::Home) && now <= self.horizon() {
                tally.column_mut(points + 1).push(self.excursion(biased, now, &mut gains, &mut rng, watch)?);
                let mut path = plain.start(&mut rng)?;
                end = None;
                while end.is_none() && now <= self.horizon() {
                    watch.spend(1)?;
                    end = plain.step(&mut path, &mut rng, watch)?;
                    now += path.sojourn * exponential(&mut rng);
                }
            }
            watch.spend(points as u64)?;
            let lost = f64::from(end == Some(End::Cut) && now <= self.horizon());
            tally.column_mut(points).push(std::mem::take(&mut gains[points]) + lost);
            let mut so_far = Wide::ZERO;
            for (point, gain) in gains[..points].iter_mut().enumerate() {
                so_far += std::mem::take(gain);
                tally.column_mut(point).push(so_far);
            }
        }
        Ok(tally)
    }
}
