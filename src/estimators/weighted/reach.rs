//! The probability of entering the goal, ever or by a time.

use super::likelihood::{Scheme, Weigher};
use super::problem::Problem;
use crate::error::Result;
use crate::estimators::paths::Fate;
use crate::estimators::{Reading, Source, Task};
use crate::model::Rng;
use crate::process::{Cache, Process, Watch, exponential, is_by, uniform};
use crate::stats::{Recipe, Runs, Statistic, Tally, Wide};

/// There is one column for each time, then one for the weight cut off, then one for the excursions of a timed run.
pub(super) fn scheme(task: &Task, problem: &Problem) -> (Box<dyn Scheme>, Reading) {
    let times = task.times();
    let cut_off = Some(times.len());
    let weights = if problem.rule.regeneration.is_some() { times.len() + 1 } else { 0 };
    let reading = Reading::over_time(task, |point| {
        let mean = task.query().recipe(Statistic::Mean(point), Runs::WeightedPaths);
        Source::Sampled(Recipe { cut_off, known: problem.known_paths(weights), ..mean })
    });
    (if problem.rule.regeneration.is_some() { Box::new(Timed { times }) } else { Box::new(Untimed) }, reading)
}

/// A run is one biased path.
struct Untimed;

impl Scheme for Untimed {
    fn run(&self, biased: &mut Weigher, _: &mut Weigher, runs: u64, watch: &Watch) -> Result<Tally> {
        /// Rounds over the paths between two looks at the watch.
        const ROUNDS: u64 = 16;
        let mut tally = Tally::default();
        let side_by_side = runs.min(Cache::INTERLEAVE as u64);
        let mut paths = (0..side_by_side).map(|_| biased.start()).collect::<Result<Vec<_>>>()?;
        let mut unstarted = runs - side_by_side;
        while !paths.is_empty() {
            watch.spend(ROUNDS * paths.len() as u64)?;
            for _ in 0..ROUNDS {
                let mut index = 0;
                while let Some(path) = paths.get_mut(index) {
                    index += 1;
                    match biased.step(path, watch)? {
                        Fate::Alive => continue,
                        Fate::Hit => tally.column_mut(0).push(path.weight()),
                        Fate::Cut => tally.column_mut(1).push(path.weight()),
                        _ => {}
                    }
                    if unstarted > 0 {
                        unstarted -= 1;
                        *path = biased.start()?;
                    } else {
                        index -= 1;
                        paths.swap_remove(index);
                    }
                }
            }
        }
        for column in 0..2 {
            let zeros = runs - tally.column(column).count();
            tally.column_mut(column).push_many(0.0, zeros);
        }
        Ok(tally)
    }
}

/// A run is one plain path up to the time bound. Whenever it regenerates, a biased excursion estimates the chance of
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
    fn excursion(&self, biased: &mut Weigher, now: f64, gains: &mut [Wide], watch: &Watch) -> Result<Wide> {
        let mut clock = ForcedClock { left: self.horizon() - now, chance: Wide::ONE };
        let (mut path, last_instant) = (biased.start()?, clock.left * f64::EPSILON);
        loop {
            watch.spend(2)?;
            let end = biased.step(&mut path, watch)?;
            if end != Fate::Trapped {
                clock.pass(path.sojourn, &mut biased.walker.rng);
            }
            match end {
                Fate::Hit => {
                    let point = self.times.partition_point(|&time| !is_by(self.horizon() - clock.left, time));
                    gains[point] += path.weight() * clock.chance;
                    return Ok(path.weight());
                }
                Fate::Cut => gains[self.times.len()] += path.weight() * clock.chance,
                Fate::Alive if clock.left > last_instant || path.sojourn == 0.0 => continue,
                _ => {}
            }
            return Ok(Wide::ZERO);
        }
    }
}

impl Scheme for Timed {
    fn run(&self, biased: &mut Weigher, plain: &mut Weigher, runs: u64, watch: &Watch) -> Result<Tally> {
        let (mut tally, points) = (Tally::default(), self.times.len());
        let mut gains = vec![Wide::ZERO; points + 1];
        for _ in 0..runs {
            let (mut now, mut end) = (0.0, Fate::Regenerated);
            while end == Fate::Regenerated && now <= self.horizon() {
                tally.column_mut(points + 1).push(self.excursion(biased, now, &mut gains, watch)?);
                let mut path = plain.start()?;
                end = Fate::Alive;
                while end == Fate::Alive && now <= self.horizon() {
                    watch.spend(1)?;
                    end = plain.step(&mut path, watch)?;
                    now += path.sojourn * exponential(&mut plain.walker.rng);
                }
            }
            watch.spend(points as u64)?;
            let lost = f64::from(end == Fate::Cut && now <= self.horizon());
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
