//! The times at which the goal's probability is taken, and their weights in its integral.

use super::lanes::{LANES, Lanes};
use super::laws::{MOMENT, When, exit_rates, return_time};
use super::stand_in::StandIn;

/// The most by which a time may exceed the one before. Each halving of its logarithm doubles the cost of a step.
const MOST_RATIO: f64 = 4.0;
const MOST_TIMES: usize = 16;
/// The first time, in units of the shortest sojourn: a cut set falls apart faster than any of its units is repaired.
const FIRST: f64 = 0.3;
/// The last time, in units of the longest way back to a usual state.
const LAST: f64 = 1.5;
/// A horizon counts as a sojourn this many times shorter, since several failures must fit into it.
const HORIZON_PARTS: f64 = 8.0;
/// Without a horizon, a module that never returns is followed for this many of its longest sojourns.
const LONGEST_STAYS: f64 = 100.0;

pub(super) struct Times {
    pub list: Vec<f64>,
    /// The lanes.
    pub whens: Vec<When>,
    counts_entries: bool,
    /// From each time to the next.
    ratio: f64,
}

impl Times {
    /// With `counts_entries` the integrand is the rate at which the goal is entered, and else its mean.
    pub fn new(modules: &[StandIn], horizon: f64, counts_entries: bool) -> Option<Self> {
        let exits = || modules.iter().flat_map(exit_rates);
        let first = FIRST / (exits().reduce(f64::max)? + HORIZON_PARTS / horizon);
        let longest = if horizon.is_finite() { horizon } else { LONGEST_STAYS / exits().reduce(f64::min)? };
        let slowest = modules.iter().map(|module| return_time(module, first, longest)).fold(0.0, f64::max);
        let last = (LAST * slowest).max(MOST_RATIO * first).min(horizon);
        let needed = (((last / first).ln() / MOST_RATIO.ln()).round() as usize + 1).clamp(2, MOST_TIMES);
        let (count, whens): (usize, Vec<When>) = if counts_entries {
            let count = needed | 1;
            (count, [When::Now].into_iter().chain((0..count).flat_map(|i| [When::At(i), When::Worsened(i)])).collect())
        } else {
            let count = needed.next_multiple_of(LANES);
            (count, (0..count).map(When::At).collect())
        };
        let ratio = (last / first).powf(1.0 / (count - 1) as f64);
        let list = (0..count).map(|index| last / ratio.powi((count - 1 - index) as i32)).collect();
        (first.is_normal() && ratio.is_finite()).then_some(Self { list, whens, counts_entries, ratio })
    }

    /// The lanes' weights in a sum of the integrand's values with these factors, by time.
    pub fn weights(&self, factor: impl Fn(usize) -> f64, now: f64) -> Vec<Lanes> {
        let moment = MOMENT * self.list[0];
        let mut weights = vec![Lanes::ZERO; self.whens.len().div_ceil(LANES)];
        for (lane, when) in self.whens.iter().enumerate() {
            weights[lane / LANES].0[lane % LANES] = match *when {
                When::Now => now,
                When::At(time) if self.counts_entries => -factor(time) / moment,
                When::At(time) => factor(time),
                When::Worsened(time) => factor(time) / moment,
            };
        }
        weights
    }

    /// A time's weight in the integral with `exp(-tilt · s)`. The last stands for all that is left of the horizon.
    pub fn span(&self, index: usize, tilt: f64, horizon: f64) -> f64 {
        let (time, half) = (self.list[index], self.ratio.sqrt());
        let span = if index == 0 { time * half } else { time * self.ratio.ln() } * (-tilt * time).exp();
        if index + 1 == self.list.len() && tilt > 0.0 && time * half < horizon {
            return span + (-tilt * time * half).exp() / tilt;
        }
        span
    }

    /// The growth rate of the integral at the horizon, were the integrand a power of time through its last two values.
    pub fn tilt(&self, [before, last]: [f64; 2], horizon: f64) -> f64 {
        let is_relaxed = self.list[self.list.len() - 1] * self.ratio < horizon;
        let power = (last / before).ln() / self.ratio.ln();
        (1.0 + if is_relaxed || !power.is_finite() { 0.0 } else { power.max(0.0) }) / horizon
    }
}
