//! The running moments and the largest values of one series of samples.

use serde::{Deserialize, Serialize};

use super::Wide;

/// How many of the largest samples are kept, to judge the tail.
pub(super) const KEPT: usize = 64;
/// A sample this much larger than the unit changes the unit, long before fourth powers could overflow.
const HEADROOM: f64 = 1e20;

/// Samples are held in units of a power of two near their size, and as differences from the first. So variances
/// keep their precision at 1e-300, and also where all samples are nearly equal.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Column {
    count: u64,
    /// Samples that are not 0.
    hits: u64,
    /// The unit is `2^unit`.
    unit: i32,
    origin: f64,
    /// The sums of the first four powers of the differences from `origin`.
    sums: [f64; 4],
    /// The largest sizes, in no order, and among them at least the `KEPT` largest.
    largest: Vec<f64>,
    /// No size up to this one is among the `KEPT` largest.
    floor: f64,
}

impl Column {
    /// From the sums of the first four powers of the samples, in units of `2^unit`. It does not know its largest ones.
    pub fn of_sums(count: u64, hits: u64, unit: i32, sums: [f64; 4]) -> Self {
        Self { count, hits, unit, sums, ..Self::default() }
    }

    /// The same without its largest samples.
    pub fn moments(&self) -> Self {
        Self { largest: Vec::new(), floor: 0.0, ..*self }
    }

    #[inline]
    pub fn push(&mut self, sample: impl Into<Wide>) {
        let sample = sample.into();
        let mut value = sample.in_units_of(self.unit);
        if value.abs() > HEADROOM || self.hits == 0 && !sample.is_zero() {
            self.change_unit(sample.exponent());
            value = sample.in_units_of(self.unit);
        }
        if self.count == 0 {
            self.origin = value;
        }
        self.count += 1;
        self.hits += u64::from(!sample.is_zero());
        let difference = value - self.origin;
        let square = difference * difference;
        self.sums[0] += difference;
        self.sums[1] += square;
        self.sums[2] += square * difference;
        self.sums[3] += square * square;
        if value.abs() > self.floor {
            self.keep(value.abs());
        }
    }

    /// Adds 1 or 0, to a column that holds nothing else.
    #[inline]
    pub fn push_flag(&mut self, flag: bool) {
        self.count += 1;
        if flag {
            self.hits += 1;
            self.sums.iter_mut().for_each(|sum| *sum += 1.0);
            if self.largest.len() < KEPT {
                self.largest.push(1.0);
            }
        }
    }

    /// Adds so many samples of 0, to a column of flags.
    #[inline]
    pub fn push_unset_flags(&mut self, count: u64) {
        self.count += count;
    }

    /// Adds `count` samples of one value.
    pub fn push_many(&mut self, sample: impl Into<Wide>, count: u64) {
        let mut many = Self::default();
        many.push(sample);
        (many.count, many.hits) = (count, many.hits * count);
        many.largest = many.largest.repeat(KEPT.min(count as usize));
        self.merge(&many);
    }

    fn keep(&mut self, size: f64) {
        self.largest.push(size);
        if self.largest.len() >= 2 * KEPT {
            self.floor = *self.largest.select_nth_unstable_by(KEPT - 1, |a, b| b.total_cmp(a)).1;
            self.largest.truncate(KEPT);
        }
    }

    #[cold]
    fn change_unit(&mut self, unit: i32) {
        if unit == self.unit {
            return;
        }
        let convert = |value: &mut f64, power: i32| {
            *value = Wide::scaled(*value, (self.unit - unit).saturating_mul(power)).to_f64()
        };
        (1..).zip(&mut self.sums).for_each(|(power, sum)| convert(sum, power));
        self.largest.iter_mut().chain([&mut self.origin, &mut self.floor]).for_each(|value| convert(value, 1));
        self.unit = unit;
    }

    /// The sums of powers of the differences from another point.
    fn sums_about(&self, point: f64) -> [f64; 4] {
        let ([s1, s2, s3, s4], d, n) = (self.sums, self.origin - point, self.count as f64);
        [
            s1 + n * d,
            s2 + d * (2.0 * s1 + n * d),
            s3 + d * (3.0 * s2 + d * (3.0 * s1 + n * d)),
            s4 + d * (4.0 * s3 + d * (6.0 * s2 + d * (4.0 * s1 + n * d))),
        ]
    }

    pub fn merge(&mut self, other: &Self) {
        if other.count == 0 {
            return;
        }
        if self.count == 0 {
            return self.clone_from(other);
        }
        let mut other = other.clone();
        if self.hits == 0 || other.hits > 0 && other.unit > self.unit {
            self.change_unit(other.unit);
        } else {
            other.change_unit(self.unit);
        }
        for (sum, addition) in self.sums.iter_mut().zip(other.sums_about(self.origin)) {
            *sum += addition;
        }
        self.count = self.count.saturating_add(other.count);
        self.hits = self.hits.saturating_add(other.hits);
        for size in other.largest {
            if size > self.floor {
                self.keep(size);
            }
        }
    }

    pub fn count(&self) -> u64 {
        self.count
    }

    pub fn hits(&self) -> u64 {
        self.hits
    }

    /// Whether every sample was a finite number.
    pub fn is_finite(&self) -> bool {
        self.origin.is_finite() && self.sums.iter().all(|sum| sum.is_finite())
    }

    fn mean_in_units(&self) -> f64 {
        self.origin + self.sums[0] / self.count.max(1) as f64
    }

    pub fn mean(&self) -> Wide {
        Wide::scaled(self.mean_in_units(), self.unit)
    }

    /// The sums of the second, third and fourth powers of the differences from the mean, in units.
    fn central_sums(&self) -> [f64; 3] {
        let [_, second, third, fourth] = self.sums_about(self.mean_in_units());
        [second.max(0.0), third, fourth.max(0.0)]
    }

    /// The variance of one sample; not finite before there are two.
    pub fn variance(&self) -> Wide {
        Wide::scaled(self.central_sums()[0] / self.count.saturating_sub(1) as f64, self.unit.saturating_mul(2))
    }

    /// Whether the mean is further from 0 than so many standard errors.
    pub fn stands_out(&self, errors: f64) -> bool {
        self.mean().abs() > (self.variance() / self.count as f64).sqrt() * errors
    }

    /// The skewness of the mean: that of one sample, over the root of their number.
    pub fn skew_of_mean(&self) -> f64 {
        let [second, third, _] = self.central_sums();
        if second > 0.0 { (third / second.powf(1.5)).clamp(-1.0, 1.0) } else { 0.0 }
    }

    /// About the squared relative error of `variance`. Near 1, a single sample carries the variance.
    pub fn variance_of_variance(&self) -> f64 {
        let [second, _, fourth] = self.central_sums();
        if second > 0.0 { (fourth / second / second).min(1.0) } else { 0.0 }
    }

    /// What the moments show the largest size to be at least. That is close where a few samples carry the variance.
    pub fn least_largest(&self) -> Wide {
        let [_, second, _, fourth] = self.sums_about(0.0);
        if second > 0.0 { Wide::scaled((fourth / second).max(0.0).sqrt(), self.unit) } else { Wide::ZERO }
    }

    /// The sizes of the largest samples, falling.
    pub fn largest(&self) -> Vec<Wide> {
        let mut sizes = self.largest.clone();
        sizes.sort_by(|a, b| b.total_cmp(a));
        sizes.into_iter().take(KEPT).map(|size| Wide::scaled(size, self.unit)).collect()
    }
}
