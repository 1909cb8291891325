//! What a pass collects.

use super::clocks::{Clock, Timing};
use super::expansion::Stay;
use super::problem::Problem;
use crate::model::Payoff;
use crate::stats::Wide;

/// Weights start at 2 to this power, which leaves room for probabilities down to 1e-570.
pub(super) const WEIGHT_EXPONENT: i32 = 900;
/// `2^-WEIGHT_EXPONENT`
pub(super) const UNIT: f64 = f64::from_bits(((1023 - WEIGHT_EXPONENT) as u64) << 52);

/// In units of the starting weight.
#[derive(Clone, Default)]
pub(super) struct Earnings {
    /// By point of the curve; a single sum without a time bound. For a hit it is what was paid since the point before.
    pub paid: Vec<Wide>,
    pub time: Wide,
    /// The sum of the payments' sizes, and that sum after each step.
    pub size: Wide,
    pub sizes: Vec<Wide>,
    /// What was earned up to the horizon, and the same weighted by when.
    pub in_time: Wide,
    pub arrival: Wide,
    /// What an importance expects: the sizes of the payments before the horizon, with only their discount.
    pub discounted: Wide,
    /// Whether weight was left in a dead marking that a long-run measure cannot leave out, or was never started.
    pub stranded: bool,
    pub firings: u64,
}

impl Earnings {
    pub fn pay(&mut self, weight: f64, stay: &Stay, tilt: f64) {
        let amount = Wide::scaled(weight, -WEIGHT_EXPONENT) * stay.payment(tilt);
        self.paid[0] += amount;
        self.size += amount.abs();
        self.discounted = self.size;
    }

    pub fn pay_in_time(&mut self, weight: f64, stay: &Stay, problem: &Problem, timing: Timing, clocks: &[Clock]) {
        let (Timing { horizon, tilt, .. }, Problem { times, payoff, .. }) = (timing, problem);
        let amount = Wide::scaled(weight, -WEIGHT_EXPONENT) * Wide::from_ln(tilt * horizon) / clocks.len() as f64;
        let (mut paid, mut count, mut in_time, mut arrival) = (0.0, 0.0, 0.0, 0.0);
        for clock in clocks.iter().filter(|clock| clock.time <= horizon) {
            let share = (tilt * (clock.time - horizon)).exp();
            count += 1.0;
            paid += share * clock.payment(stay, *payoff, tilt, horizon);
            in_time += share;
            arrival += share * (clock.time + 1.0 / (clock.undrawn + tilt)).min(horizon);
            if times.len() > 1 {
                let first = times.partition_point(|&time| time < clock.time);
                let end = if *payoff == Payoff::Hit { first + 1 } else { times.len() };
                for (sum, &until) in self.paid[first..end].iter_mut().zip(&times[first..end]) {
                    *sum += amount * (share * clock.payment(stay, *payoff, tilt, until));
                }
            }
        }
        let (paid, discounted) = (amount * paid, amount * stay.payment(tilt).abs());
        if times.len() == 1 {
            self.paid[0] += paid;
        }
        self.size += paid.abs();
        self.discounted +=
            Wide::scaled(weight, -WEIGHT_EXPONENT) * (stay.payment(tilt).abs() * count / clocks.len() as f64);
        self.in_time += discounted * in_time;
        self.arrival += discounted * arrival;
    }

    /// The sum of the payments' sizes, each times its step. Only a pilot knows it.
    pub fn weighted_steps(&self) -> Wide {
        self.sizes.iter().map(|&so_far| self.size - so_far).sum()
    }

    /// The measure at each point of the curve.
    pub fn curve(&self, payoff: Payoff) -> impl Iterator<Item = Wide> {
        self.paid.iter().scan(Wide::ZERO, move |so_far, &paid| {
            *so_far = if payoff == Payoff::Hit { *so_far + paid } else { paid };
            Some(*so_far)
        })
    }
}
