//! The points of a curve before its end, at a cost for each firing that does not grow with their number.
//!
//! While a marking lasts, a path's value is constant or grows at a constant rate. So each stay is noted once, for the
//! whole span of points that it covers, and the moments at each point are worked out when the batch ends.

mod powers;
mod spans;

use std::iter::once;

use powers::{Flat, Sloped};
use spans::Spans;

use crate::process::latest_by;
use crate::stats::{Column, Tally, Wide};

/// Sizes within this factor of the unit have fourth powers that can be summed. Others are taken point by point.
const RANGE: f64 = 1e30;

/// A path's time in one marking.
#[derive(Clone, Copy)]
pub(super) struct Stay {
    pub from: f64,
    /// Infinite where the path ends with it.
    pub until: f64,
    /// The reward before it.
    pub earned: f64,
    pub rate: f64,
}

pub(super) struct Curve {
    points: usize,
    /// The time of each point, and then an infinite one.
    times: Vec<f64>,
    /// The latest time that counts for each point, between infinite ones.
    bounds: Vec<f64>,
    per_time: f64,
    /// Whether a value is the reward so far, and not its rate.
    integrates: bool,
    flat: Spans<Flat>,
    sloped: Spans<Sloped>,
    /// The sums are in units of `2^unit`, near the first value of the batch that is not 0.
    unit: Option<i32>,
    /// One over that, and not a number until there is one.
    scale: f64,
    /// By point, the values that are out of range.
    outliers: Vec<Column>,
}

impl Curve {
    /// The times are evenly spaced from 0, which is not among them. With none, it costs nothing.
    pub fn new(times: &[f64], integrates: bool) -> Self {
        let (flat, sloped) = if integrates { (0, times.len()) } else { (times.len(), 0) };
        Self {
            points: times.len(),
            times: times.iter().copied().chain([f64::INFINITY]).collect(),
            bounds: once(-f64::INFINITY).chain(times.iter().copied().map(latest_by)).chain([f64::INFINITY]).collect(),
            per_time: times.first().map_or(0.0, |first| 1.0 / first),
            integrates,
            flat: Spans::new(flat),
            sloped: Spans::new(sloped),
            unit: None,
            scale: f64::NAN,
            outliers: Vec::new(),
        }
    }

    /// Forgets a batch that was not finished.
    pub fn begin(&mut self) {
        if self.unit.is_some() {
            self.finish(0, &mut Tally::default());
        }
    }

    /// The time after which a path has passed a point. It is infinite beyond the last.
    #[inline]
    pub fn time_of(&self, point: usize) -> f64 {
        self.bounds[point + 1]
    }

    /// The first point by which this time has come.
    #[inline]
    fn point_of(&self, time: f64) -> usize {
        let mut point = ((time * self.per_time) as u32 as usize).min(self.points);
        while time <= self.bounds[point] {
            point -= 1;
        }
        while time > self.bounds[point + 1] {
            point += 1;
        }
        point
    }

    /// Takes a stay of a path whose next point is `first`, and returns its next point after that.
    #[inline(always)]
    pub fn pass(&mut self, first: usize, stay: Stay) -> usize {
        let end = self.point_of(stay.until);
        if self.integrates {
            let time = self.times[first] - stay.from;
            let value = stay.earned + if time > 0.0 { stay.rate * time } else { 0.0 };
            let slope = stay.rate * self.times[0];
            // A reward that begins at a point is still 0 there.
            let begins = value == 0.0;
            if first < end {
                self.add::<true>(first + usize::from(begins), end, if begins { slope } else { value }, slope);
            }
        } else {
            self.add::<false>(first, end, stay.rate, 0.0);
        }
        end
    }

    /// Takes a path that has entered its goal.
    #[inline]
    pub fn hit(&mut self, time: f64) {
        self.add::<false>(self.point_of(time), self.points, 1.0, 0.0);
    }

    #[inline(always)]
    fn add<const SLOPES: bool>(&mut self, first: usize, end: usize, value: f64, slope: f64) {
        let size = if SLOPES { value.abs() + slope.abs() } else { value.abs() };
        let in_units = size * self.scale;
        let fits = (in_units < RANGE) & ((in_units > 1.0 / RANGE) | (size == 0.0));
        if !fits && !self.make_room(first, end, value, slope) {
            return;
        }
        match SLOPES {
            true => self.sloped.add(first, end, value * self.scale, slope * self.scale),
            false => self.flat.add(first, end, value * self.scale, 0.0),
        }
    }

    /// Returns whether the values now fit the sums. If not, they have been dealt with.
    #[cold]
    fn make_room(&mut self, first: usize, end: usize, value: f64, slope: f64) -> bool {
        let size = value.abs() + slope.abs();
        if size == 0.0 || first >= end {
            return false;
        }
        if self.unit.is_none() {
            let unit = Wide::from(size).exponent().clamp(-1000, 1000);
            (self.unit, self.scale) = (Some(unit), Wide::ONE.in_units_of(unit));
            return true;
        }
        self.outliers.resize_with(self.points, Column::default);
        for (steps, column) in (0..).zip(&mut self.outliers[first..end]) {
            column.push(value + slope * f64::from(steps));
        }
        false
    }

    /// Fills a column for each point. Of these runs, those that noted nothing at a point were 0 there.
    pub fn finish(&mut self, runs: u64, tally: &mut Tally) {
        let moments = if self.integrates { self.sloped.drain() } else { self.flat.drain() };
        let (unit, outliers) = (self.unit.take().unwrap_or(0), std::mem::take(&mut self.outliers));
        self.scale = f64::NAN;
        for (point, [hits, sums @ ..]) in moments.into_iter().enumerate().rev() {
            let (column, apart) = (tally.column_mut(point), outliers.get(point));
            *column = Column::of_sums(runs.saturating_sub(apart.map_or(0, Column::count)), hits as u64, unit, sums);
            apart.inspect(|apart| column.merge(&apart.moments()));
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng as _, SeedableRng};

    use super::*;
    use crate::model::Rng;

    /// Paths whose rates fall by `decay` at each firing, taken once by stays and once point by point.
    fn compare(points: usize, integrates: bool, scale: f64, decay: f64) {
        let times: Vec<f64> = (1..=points).map(|point| point as f64 / 7.0).collect();
        let (mut curve, rng) = (Curve::new(&times, integrates), &mut Rng::seed_from_u64(1));
        curve.pass(0, Stay { from: 0.0, until: f64::INFINITY, earned: 3.0, rate: 5.0 });
        curve.begin();
        let (mut tally, mut expected) = (Tally::default(), vec![Column::default(); points]);
        for _ in 0..40 {
            let (mut from, mut earned, mut next, mut size) = (0.0, 0.0, 0, scale);
            while next < points {
                let until = from + rng.random::<f64>() * times[points - 1] / 3.0;
                let rate = size * f64::from(rng.random_range(0..4));
                for (time, column) in times.iter().zip(&mut expected).filter(|(time, _)| (from..until).contains(time)) {
                    column.push(if integrates { earned + rate * (time - from) } else { rate });
                }
                next = curve.pass(next, Stay { from, until, earned, rate });
                (from, earned, size) = (until, earned + rate * (until - from), size * decay);
            }
        }
        curve.finish(40, &mut tally);
        for (point, expected) in expected.iter().enumerate() {
            let found = tally.column(point);
            assert_eq!((found.count(), found.hits()), (expected.count(), expected.hits()));
            let is_near = |a: Wide, b: Wide| (a - b).abs() <= b.abs() * 1e-10;
            assert!(is_near(found.mean(), expected.mean()) && is_near(found.variance(), expected.variance()));
            assert!((found.skew_of_mean() - expected.skew_of_mean()).abs() < 1e-9);
            assert!((found.variance_of_variance() - expected.variance_of_variance()).abs() < 1e-9);
        }
    }

    #[test]
    fn every_point_gets_the_moments_of_its_own_values_at_any_scale() {
        for points in [1, 2, 3, 31, 32, 33, 300] {
            for (scale, decay) in [(1.0, 1.0), (-1e-290, 1.0), (1e250, 1e-9), (1e-100, 1e20)] {
                compare(points, false, scale, decay);
                compare(points, true, scale, decay);
            }
        }
    }
}
