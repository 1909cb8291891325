//! A single particle on the fast kernel. It does the warm-up, and is the whole of a pass with one particle.

use rand::Rng as _;

use super::swarm::rate_probe;
use crate::error::Result;
use crate::estimators::long_run::Window;
use crate::estimators::paths::{StoppingRule, Walker};
use crate::model::Rng;
use crate::process::{Dynamics, Process, Watch, WithProcess, uniform};

/// A sample of the markings that a trajectory entered.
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
    /// For each reward, its mean in the window and its drift.
    pub averages: Vec<[f64; 2]>,
    pub firings: u64,
    /// Whether no firing came in the window.
    pub stood_still: bool,
}

pub(super) type Trajectory<'a> = Box<dyn FnMut(Option<&mut Seeds>, &mut Rng, &Watch) -> Result<Walked> + 'a>;

/// Makes the trajectory of dynamics that have one set of impulses for each reward.
pub(super) struct Through<'a>(pub &'a Dynamics, pub Window, pub StoppingRule);

impl<'a> WithProcess<'a> for Through<'a> {
    type Output = Trajectory<'a>;

    fn with<P: Process + 'a>(self, process: P) -> Self::Output {
        let Self(dynamics, window, rule) = self;
        let mut walker = Walker::new(process, &window.applied_to(&rule), dynamics);
        let mut rates = vec![0.0; dynamics.probes().impulses.len()];
        Box::new(move |mut seeds, rng, watch| {
            walker.reset(Rng::new(rng.random()));
            let (mut path, mut sums, mut stood_still) = (walker.start()?, vec![[0.0; 3]; rates.len()], true);
            loop {
                rates
                    .iter_mut()
                    .enumerate()
                    .for_each(|(reward, rate)| *rate = walker.observe(&path, rate_probe(reward)));
                let earn = |bin: usize, time: f64, _| {
                    sums.iter_mut().zip(&rates).filter(|_| time > 0.0).for_each(|(sums, rate)| sums[bin] += rate * time)
                };
                let Some(bin) = walker.pass_time(&mut path, earn)? else { break };
                sums.iter_mut().enumerate().for_each(|(reward, sums)| sums[bin] += walker.process.impulse(reward));
                stood_still = bin == 0;
                watch.spend(walker.process.work())?;
                if let Some(seeds) = seeds.as_mut().filter(|_| bin > 0) {
                    seeds.until_next -= 1;
                    if seeds.until_next == 0 {
                        let mut marking = Vec::new();
                        walker.process.marking(&path.state, &mut marking);
                        seeds.take(marking, rng);
                    }
                }
            }
            let averages = sums.into_iter().map(|sums| window.averages(sums)).collect();
            Ok(Walked { averages, firings: path.firings, stood_still })
        })
    }
}
