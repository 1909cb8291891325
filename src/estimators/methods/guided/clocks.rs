//! Time, for a `reach` with a bound.
//!
//! Sojourns are drawn with their rates raised by a tilt, which hurries paths just enough to arrive about at the
//! bound. The likelihood ratio is a discount at each marking, which goes into the weight, and a factor
//! `exp(tilt · time)`, which is paid at the goal. So importance need not know the time. Each particle carries several
//! clocks, and when particles merge, each clock is inherited from one of them, drawn by weight.

use crate::model::Rng;
use crate::process::{exponential, uniform};

#[derive(Clone, Copy)]
pub(super) struct Timing {
    pub horizon: f64,
    pub tilt: f64,
    /// Per particle; a power of two.
    pub clocks: usize,
}

impl Timing {
    /// The part of the likelihood ratio of a tilted sojourn that does not depend on its length.
    pub fn discount(&self, mean_sojourn: f64) -> f64 {
        1.0 / (1.0 + self.tilt * mean_sojourn)
    }
}

/// Where a merged particle's systematic sample of its parents has got to.
struct Offspring {
    stride: f64,
    until_next: f64,
    first: usize,
    filled: usize,
}

/// The clocks of all particles.
pub(super) struct Clocks {
    pub timing: Timing,
    times: Vec<f64>,
    inherited: Vec<f64>,
    children: Vec<Offspring>,
}

impl Clocks {
    pub fn new(timing: Timing) -> Self {
        Self { timing, times: Vec::new(), inherited: Vec::new(), children: Vec::new() }
    }

    pub fn reset(&mut self, particles: usize) {
        self.times.clear();
        self.times.resize(particles * self.timing.clocks, 0.0);
    }

    pub fn of(&self, particle: usize) -> &[f64] {
        &self.times[particle * self.timing.clocks..][..self.timing.clocks]
    }

    /// Spends a sojourn, and returns the discount; 0 once all the particle's clocks are past the bound.
    pub fn advance(&mut self, particle: usize, mean_sojourn: f64, rng: &mut Rng) -> f64 {
        let (Timing { horizon, clocks, .. }, discount) = (self.timing, self.timing.discount(mean_sojourn));
        let times = &mut self.times[particle * clocks..][..clocks];
        if mean_sojourn > 0.0 {
            times.iter_mut().for_each(|time| *time += mean_sojourn * discount * exponential(rng));
        }
        if times.iter().any(|&time| time <= horizon) { discount } else { 0.0 }
    }

    /// Names the next particles by the weight that arrived at each.
    pub fn begin_resampling(&mut self, weights: &[f64], rng: &mut Rng) {
        let clocks = self.timing.clocks as f64;
        let child = |weight: &f64| {
            let (stride, position) = (weight / clocks, uniform(rng) * clocks);
            Offspring { stride, until_next: stride * position.fract(), first: position as usize, filled: 0 }
        };
        self.children.clear();
        self.children.extend(weights.iter().map(child));
        self.inherited.clear();
        self.inherited.resize(weights.len() * self.timing.clocks, f64::INFINITY);
    }

    /// Notes weight that went from a parent to a child. An index past the children stands for a thinned particle.
    #[inline]
    pub fn inherit(&mut self, parent: usize, index: usize, weight: f64) {
        let (Some(child), clocks) = (self.children.get_mut(index), self.timing.clocks) else { return };
        child.until_next -= weight;
        while child.until_next <= 0.0 && child.filled < clocks {
            let clock = (child.first + child.filled) & (clocks - 1);
            self.inherited[index * clocks + clock] = self.times[parent * clocks + clock];
            child.filled += 1;
            child.until_next += child.stride;
        }
    }

    pub fn hand_down(&mut self) {
        std::mem::swap(&mut self.times, &mut self.inherited);
    }
}
