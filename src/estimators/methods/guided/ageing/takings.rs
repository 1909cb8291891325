//! What trees collect, in the units of the particles' weights.

use super::super::earnings::WEIGHT_EXPONENT;
use super::course::Course;
use crate::model::Payoff;
use crate::process::is_by;
use crate::stats::Wide;

#[derive(Default)]
pub(super) struct Takings {
    /// By point of the curve.
    pub paid: Vec<f64>,
    pub time: f64,
    /// The sizes of the payments to the last point, for the caller to read and clear.
    pub size: f64,
    /// Whether weight was left in a dead marking.
    pub stranded: bool,
    pub firings: u64,
}

pub(super) fn unscaled(amount: f64) -> Wide {
    Wide::scaled(amount, -WEIGHT_EXPONENT)
}

impl Takings {
    pub fn new(course: &Course) -> Self {
        Self { paid: vec![0.0; course.times.len()], ..Self::default() }
    }

    /// Pays every point from this time on.
    #[inline]
    pub fn pay(&mut self, course: &Course, amount: f64, time: f64) {
        let first = course.times.partition_point(|&point| !is_by(time, point)).min(self.paid.len() - 1);
        self.paid[first..].iter_mut().for_each(|paid| *paid += amount);
        self.size += amount.abs();
    }

    /// For a stay that ends before the horizon, or in a firing there.
    #[inline]
    pub fn stay(&mut self, course: &Course, weight: f64, rate: f64, from: f64, length: f64) {
        self.time += if course.payoff.is_long_run() { weight * length } else { 0.0 };
        if rate == 0.0 {
            return;
        }
        let points = self.paid.iter_mut().zip(&course.times).filter(|&(_, &point)| is_by(from, point));
        if course.payoff == Payoff::RateAtHorizon {
            points.take_while(|&(_, &point)| !is_by(from + length, point)).for_each(|(paid, _)| *paid += weight * rate);
        } else {
            points.for_each(|(paid, point)| *paid += weight * rate * length.min(point - from).max(0.0));
            self.size += weight * rate.abs() * length;
        }
    }

    /// For a stay that outlasts the horizon.
    pub fn stay_on(&mut self, course: &Course, weight: f64, rate: f64, from: f64) {
        match course.payoff {
            Payoff::RateAtHorizon => self.pay(course, weight * rate, from),
            Payoff::RewardToHorizon => self.stay(course, weight, rate, from, (course.horizon() - from).max(0.0)),
            Payoff::Hit => {}
            Payoff::RewardToGoal | Payoff::LongRunRate => self.stranded = true,
        }
    }
}
