//! A single particle on the fast kernel. It does the warm-up, and is the whole of a pass with one particle.

use crate::error::Result;
use crate::model::Rng;
use crate::process::{Process, Sojourn, Watch, WithProcess, uniform};

/// A stretch of model time after a warm-up.
#[derive(Clone, Copy)]
pub(super) struct Stretch {
    /// The warm-up lasts between once and twice this long, so that a periodic net is met in any phase.
    pub warm_up: f64,
    pub length: f64,
}

/// A sample of the markings that a trail entered.
pub(super) struct Seeds {
    pub markings: Vec<Vec<i32>>,
    /// The entries that each stands for.
    pub stride: u64,
    most: usize,
    until_next: u64,
}

impl Seeds {
    pub fn new(most: usize) -> Self {
        Self { markings: Vec::new(), stride: 1, most, until_next: 1 }
    }

    /// Whenever there are too many, a random half goes and the stride doubles.
    fn take(&mut self, marking: Vec<i32>, rng: &mut Rng) {
        self.markings.push(marking);
        self.until_next = self.stride;
        if self.markings.len() > self.most {
            let mut keeps = uniform(rng) < 0.5;
            self.markings.retain(|_| {
                keeps = !keeps;
                keeps
            });
            self.until_next += if keeps { self.stride } else { 0 };
            self.stride *= 2;
        }
    }
}

pub(super) struct Walked {
    /// The mean of each reward per unit of time, in each half of the stretch.
    pub halves: [Vec<f64>; 2],
    pub firings: u64,
    /// Whether no firing came in the stretch.
    pub stood_still: bool,
}

pub(super) trait Trail {
    fn walk(&mut self, stretch: Stretch, seeds: Option<&mut Seeds>, rng: &mut Rng, watch: &Watch) -> Result<Walked>;
}

/// Makes the trail of dynamics with so many rewards.
pub(super) struct Rewards(pub usize);

impl<'a> WithProcess<'a> for Rewards {
    type Output = Box<dyn Trail + 'a>;

    fn with<P: Process + 'a>(self, process: P) -> Self::Output {
        Box::new(Walker { process, rewards: self.0 })
    }
}

struct Walker<P> {
    process: P,
    rewards: usize,
}

impl<P: Process> Trail for Walker<P> {
    fn walk(
        &mut self,
        stretch: Stretch,
        mut seeds: Option<&mut Seeds>,
        rng: &mut Rng,
        watch: &Watch,
    ) -> Result<Walked> {
        let process = &mut self.process;
        process.release();
        let mut state = process.start(rng)?;
        let from = stretch.warm_up * (1.0 + uniform(rng));
        // The sums of the warm-up and of the two halves. A step counts in each that it overlaps.
        let ends = [from, from + stretch.length / 2.0, from + stretch.length];
        let mut sums = [(); 3].map(|()| vec![0.0; self.rewards]);
        let (mut rates, mut part, mut now) = (vec![0.0; self.rewards], 0, 0.0);
        let (mut firings, mut stood_still) = (0, true);
        loop {
            rates.iter_mut().enumerate().for_each(|(reward, rate)| *rate = process.observe(&state, reward));
            let fired = process.step(&mut state, ends[2], Sojourn::Mean, rng)?.fired.is_some();
            let later = if fired { process.time(&state).min(ends[2]) } else { ends[2] };
            while now < later {
                part += usize::from(now >= ends[part]);
                let until = later.min(ends[part]);
                for reward in 0..self.rewards {
                    sums[part][reward] += rates[reward] * (until - now);
                }
                now = until;
            }
            if !fired {
                break;
            }
            sums[part].iter_mut().enumerate().for_each(|(reward, sum)| *sum += process.impulse(reward));
            (firings, stood_still) = (firings + 1, part == 0);
            watch.spend(P::WORK)?;
            if let Some(seeds) = seeds.as_mut().filter(|_| part > 0) {
                seeds.until_next -= 1;
                if seeds.until_next == 0 {
                    let mut marking = Vec::new();
                    process.marking(&state, &mut marking);
                    seeds.take(marking, rng);
                }
            }
        }
        let [_, early, late] = sums.map(|sums| sums.into_iter().map(|sum| 2.0 * sum / stretch.length).collect());
        Ok(Walked { halves: [early, late], firings, stood_still })
    }
}
