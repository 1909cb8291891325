//! Time, for a measure with a horizon.
//!
//! Sojourns are drawn with their rates raised by a tilt, which hurries paths just enough to arrive about at the
//! horizon. The likelihood ratio is a discount at each marking, which goes into the weight, and a factor
//! `exp(tilt · time)`, which goes into the payment. So importance need not know the time. Each particle carries several
//! clocks, and when particles merge, each clock is inherited from one of them, drawn by weight.
//!
//! A reward at the horizon is paid only to a path that is in the marking just then. To make that likely, each clock
//! leaves its longest sojourn undrawn, and the payment integrates over it.

use super::expansion::{Firing, Stay};
use crate::model::{Payoff, Rng};
use crate::process::{exponential, uniform};

#[derive(Clone, Copy)]
pub(super) struct Timing {
    pub horizon: f64,
    pub tilt: f64,
    /// Per particle; a power of two. With none, only the discount is left, and paths do not end at the horizon.
    pub clocks: usize,
}

#[derive(Clone, Copy)]
pub(super) struct Clock {
    pub time: f64,
    /// The rate of the sojourn that is not in `time`; infinite where there is none.
    pub undrawn: f64,
}

impl Clock {
    /// What a stay that begins now pays towards the measure at `until`, apart from the factor `exp(tilt · time)`.
    #[inline]
    pub fn payment(&self, stay: &Stay, payoff: Payoff, tilt: f64, until: f64) -> f64 {
        /// `(1 - exp(-x)) / x`
        fn mean_survival(x: f64) -> f64 {
            if x > 0.0 { -(-x).exp_m1() / x } else { 1.0 }
        }
        let (left, exit) = (until - self.time, stay.exit_rate);
        match payoff {
            _ if left < 0.0 => 0.0,
            Payoff::RateAtHorizon if exit.is_infinite() => 0.0,
            Payoff::RateAtHorizon if self.undrawn.is_infinite() => stay.rate * (-exit * left).exp(),
            Payoff::RateAtHorizon => {
                let survival =
                    (-exit.min(self.undrawn) * left).exp() * mean_survival((exit - self.undrawn).abs() * left);
                stay.rate * (self.undrawn + tilt) * left * survival
            }
            _ if exit.is_infinite() => stay.lump,
            _ => (stay.rate + stay.lump * exit) * left * mean_survival(exit * left),
        }
    }
}

/// Where a merged particle's systematic sample of its parents has got to.
struct Heir {
    stride: f64,
    until_next: f64,
    first: usize,
    filled: usize,
}

/// The clocks of all particles.
pub(super) struct Clocks {
    pub timing: Timing,
    defers: bool,
    clocks: Vec<Clock>,
    inherited: Vec<Clock>,
    heirs: Vec<Heir>,
}

impl Clocks {
    pub fn new(timing: Timing, payoff: Payoff) -> Self {
        let (clocks, inherited, heirs) = Default::default();
        Self { timing, defers: payoff == Payoff::RateAtHorizon, clocks, inherited, heirs }
    }

    pub fn reset(&mut self, particles: usize) {
        self.clocks.clear();
        self.clocks.resize(particles * self.timing.clocks, Clock { time: 0.0, undrawn: f64::INFINITY });
    }

    pub fn of(&self, particle: usize) -> &[Clock] {
        &self.clocks[particle * self.timing.clocks..][..self.timing.clocks]
    }

    /// Spends a sojourn, and returns the shares of the clocks that are short of the horizon before it and after it.
    pub fn advance(&mut self, particle: usize, stay: &Stay, rng: &mut Rng) -> [f64; 2] {
        let Timing { horizon, tilt, clocks } = self.timing;
        let (mut before, mut after, mean) = (0, 0, (stay.exit_rate + tilt).recip());
        for clock in &mut self.clocks[particle * clocks..][..clocks] {
            if clock.time > horizon {
                continue;
            }
            let mut mean = mean;
            if self.defers && stay.exit_rate < clock.undrawn {
                mean = (std::mem::replace(&mut clock.undrawn, stay.exit_rate) + tilt).recip();
            }
            if mean > 0.0 {
                clock.time += mean * exponential(rng);
            }
            (before, after) = (before + 1, after + u32::from(clock.time <= horizon));
        }
        [before, after].map(|count| f64::from(count) / clocks as f64)
    }

    /// Gives the next particles, named by the weight that arrived at each, their clocks. Each of the `flows` is a
    /// parent, an heir, weight that went from one to the other, and its firing. `note` hears where each clock goes, and
    /// which it is.
    pub fn hand_down(
        &mut self,
        weights: impl Iterator<Item = f64>,
        flows: impl Iterator<Item = (usize, usize, f64, Firing)>,
        mut note: impl FnMut(usize, (usize, Clock), Firing),
        rng: &mut Rng,
    ) {
        let count = self.timing.clocks;
        let heir = |weight: f64| {
            let (stride, position) = (weight / count as f64, uniform(rng) * count as f64);
            Heir { stride, until_next: stride * position.fract(), first: position as usize, filled: 0 }
        };
        self.heirs.clear();
        self.heirs.extend(weights.map(heir));
        self.inherited.clear();
        self.inherited.resize(self.heirs.len() * count, Clock { time: f64::INFINITY, undrawn: f64::INFINITY });
        for (parent, index, weight, firing) in flows {
            let heir = &mut self.heirs[index];
            heir.until_next -= weight;
            while heir.until_next <= 0.0 && heir.filled < count {
                let clock = (heir.first + heir.filled) & (count - 1);
                self.inherited[index * count + clock] = self.clocks[parent * count + clock];
                note(index * count + clock, (parent * count + clock, self.clocks[parent * count + clock]), firing);
                heir.filled += 1;
                heir.until_next += heir.stride;
            }
        }
        std::mem::swap(&mut self.clocks, &mut self.inherited);
    }
}
