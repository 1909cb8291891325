//! Real numbers that carry a bound on their own error, in double or any longer precision.

use std::borrow::Cow;
use std::f64::consts::LN_2;
use std::ops::{Add, Div, Mul, Neg};

use dashu_int::IBig;
use dashu_ratio::RBig;

use crate::stats::Wide;

const EPSILON: f64 = f64::EPSILON;
/// Makes up for the rounding of a radius itself.
const OUTWARDS: f64 = 1.0 + 4.0 * EPSILON;

/// `(middle ± radius) · 2^exponent`
#[derive(Clone, Copy, Debug)]
pub(super) struct Short {
    middle: f64,
    radius: f64,
    exponent: i64,
}

fn power_of_two(exponent: i64) -> f64 {
    f64::from_bits(((exponent.clamp(-1000, 1000) + 1023) as u64) << 52)
}

impl Short {
    const ZERO: Self = Self { middle: 0.0, radius: 0.0, exponent: 0 };
    /// Larger than anything that a class holds: the result of dividing by what may be 0.
    const UNKNOWN: Self = Self::within(1 << 50);

    /// `0 ± 2^exponent`
    const fn within(exponent: i64) -> Self {
        Self { middle: 0.0, radius: 1.0, exponent }
    }

    /// Rescales only far from 1, so that most sums find their exponents equal.
    #[inline]
    fn new(middle: f64, radius: f64, exponent: i64) -> Self {
        let size = middle.abs() + radius;
        if (1e-60..1e60).contains(&size) || size == 0.0 {
            return Self { middle, radius, exponent };
        }
        let shift = ((size.to_bits() >> 52) as i64 - 1023).clamp(-1000, 1000);
        let scale = power_of_two(-shift);
        Self { middle: middle * scale, radius: radius * scale, exponent: exponent + shift }
    }

    #[inline]
    fn rounded(middle: f64, radius: f64, exponent: i64) -> Self {
        Self::new(middle, (radius + EPSILON * middle.abs()) * OUTWARDS, exponent)
    }

    #[inline]
    fn is_zero(self) -> bool {
        self.middle == 0.0 && self.radius == 0.0
    }

    fn log2_size(self) -> f64 {
        (self.middle.abs() + self.radius).log2() + self.exponent as f64
    }

    #[inline]
    fn plus(self, other: Self) -> Self {
        if self.is_zero() || other.is_zero() {
            return if self.is_zero() { other } else { self };
        }
        let (high, low) = if self.exponent >= other.exponent { (self, other) } else { (other, self) };
        let scale = power_of_two(low.exponent - high.exponent);
        Self::rounded(high.middle + low.middle * scale, high.radius + low.radius * scale, high.exponent)
    }

    #[inline]
    fn times(self, other: Self) -> Self {
        let radius = self.middle.abs() * other.radius + self.radius * (other.middle.abs() + other.radius);
        Self::rounded(self.middle * other.middle, radius, self.exponent + other.exponent)
    }

    fn over(self, other: Self) -> Self {
        if other.middle.abs() <= 2.0 * other.radius {
            return Self::UNKNOWN;
        }
        let middle = self.middle / other.middle;
        let radius = (self.radius + middle.abs() * other.radius) / (other.middle.abs() - other.radius);
        Self::rounded(middle, radius * OUTWARDS, self.exponent - other.exponent)
    }

    fn exp(self) -> Self {
        let scale = power_of_two(self.exponent);
        let (power, doubt) = (self.middle * scale, self.radius * scale);
        let twos = (power / LN_2).round();
        let middle = (power - twos * LN_2).exp();
        Self::rounded(middle, middle * (doubt + 2.0 * EPSILON * (power.abs() + 1.0)).exp_m1(), twos as i64)
    }

    fn wide(self, part: f64) -> Wide {
        Wide::scaled(part, self.exponent.clamp(i32::MIN.into(), i32::MAX.into()) as i32)
    }
}

/// `digits · 2^exponent + error`, where the error is centred on 0.
#[derive(Clone, Debug)]
pub(super) struct Long {
    digits: IBig,
    exponent: i64,
    error: Short,
    bits: u32,
}

fn length(digits: &IBig) -> i64 {
    let words = digits.as_sign_words().1;
    words.last().map_or(0, |top| (8 * size_of_val(words)) as i64 - i64::from(top.leading_zeros()))
}

impl Long {
    fn new(digits: IBig, exponent: i64, error: Short, bits: u32) -> Self {
        match length(&digits) - i64::from(bits) {
            ..=0 => Self { digits, exponent, error, bits },
            excess => {
                let exponent = exponent + excess;
                Self { digits: digits >> excess as usize, exponent, error: error.plus(Short::within(exponent)), bits }
            }
        }
    }

    fn of(short: Short, bits: u32) -> Self {
        let middle = Wide::from(short.middle);
        let digits = IBig::from(middle.in_units_of(middle.exponent() - 52) as i64);
        let exponent = short.exponent + i64::from(middle.exponent()) - 52;
        Self { digits, exponent, error: Short::new(0.0, short.radius, short.exponent), bits }
    }

    /// The digits alone, rounded.
    fn centre(&self) -> Short {
        let dropped = (length(&self.digits) - 62).max(0);
        let top = i64::try_from(&self.digits >> dropped as usize).expect("62 bits fit");
        Short::rounded(top as f64, 0.0, self.exponent + dropped)
    }

    fn short(&self) -> Short {
        self.centre().plus(self.error)
    }

    fn plus(&self, other: &Self) -> Self {
        let (bits, mut error) = (self.bits.max(other.bits), self.error.plus(other.error));
        if self.digits.is_zero() || other.digits.is_zero() {
            return Self { error, bits, ..if self.digits.is_zero() { other.clone() } else { self.clone() } };
        }
        let top = (self.exponent + length(&self.digits)).max(other.exponent + length(&other.digits));
        let exponent = self.exponent.min(other.exponent).max(top - i64::from(bits));
        let mut aligned = |term: &Self| match term.exponent - exponent {
            shift @ 0.. => &term.digits << shift as usize,
            shift => {
                error = error.plus(Short::within(exponent));
                &term.digits >> (-shift).min(length(&term.digits)) as usize
            }
        };
        let digits = aligned(self) + aligned(other);
        Self { digits, exponent, error, bits }
    }

    fn times(&self, other: &Self) -> Self {
        let error = self.centre().times(other.error).plus(self.error.times(other.short()));
        Self::new(&self.digits * &other.digits, self.exponent + other.exponent, error, self.bits.max(other.bits))
    }

    fn over(&self, other: &Self) -> Self {
        let bits = self.bits.max(other.bits);
        if other.digits.is_zero() {
            return Self::of(Short::UNKNOWN, bits);
        }
        let shift = (i64::from(bits) + length(&other.digits) - length(&self.digits)).max(0);
        let exponent = self.exponent - other.exponent - shift;
        let inherited = self.error.plus(self.centre().over(other.centre()).times(other.error)).over(other.short());
        let digits = (&self.digits << shift as usize) / &other.digits;
        Self::new(digits, exponent, inherited.plus(Short::within(exponent)), bits)
    }

    /// Taylor's series of a small share of the power, squared back up.
    fn exp(&self) -> Self {
        let halvings = (self.short().log2_size().max(0.0) + f64::from(self.bits).sqrt()) as u32;
        let bits = self.bits + halvings + 16;
        let whole = |value: u32| Self::new(value.into(), 0, Short::ZERO, bits);
        let small = self.times(&Self { exponent: -i64::from(halvings), ..whole(1) });
        let (mut sum, mut term, mut order) = (whole(1), whole(1), 0);
        while term.short().log2_size() > -f64::from(bits) {
            order += 1;
            term = term.times(&small).over(&whole(order));
            sum = sum.plus(&term);
        }
        sum.error = sum.error.plus(Short::within(-i64::from(bits)));
        let power = (0..halvings).fold(sum, |root, _| root.times(&root));
        Self::new(power.digits, power.exponent, power.error, self.bits)
    }
}

/// A number that is known to lie within a radius of its middle. A result has the longer precision of its operands.
#[derive(Clone, Debug)]
pub(super) enum Real {
    Short(Short),
    Long(Long),
}

impl Real {
    pub const ZERO: Self = Self::Short(Short::ZERO);
    /// The bits of the short form.
    pub const DOUBLE: u32 = f64::MANTISSA_DIGITS;

    pub fn exactly(value: f64) -> Self {
        Self::Short(Short::new(value, 0.0, 0))
    }

    pub fn whole(value: i128, bits: u32) -> Self {
        match bits {
            Self::DOUBLE => Self::Short(Short::rounded(value as f64, 0.0, 0)),
            _ => Self::Long(Long::new(value.into(), 0, Short::ZERO, bits)),
        }
    }

    pub fn fraction(value: &RBig, bits: u32) -> Self {
        let long = |digits: IBig| Long::new(digits, 0, Short::ZERO, bits.max(64));
        let (above, below) = (long(value.numerator().clone()), long(value.denominator().clone().into()));
        let quotient = if value.denominator().is_one() { above } else { above.over(&below) };
        if bits == Self::DOUBLE { Self::Short(quotient.short()) } else { Self::Long(quotient) }
    }

    fn short(&self) -> Short {
        match self {
            Self::Short(short) => *short,
            Self::Long(long) => long.short(),
        }
    }

    fn long(&self) -> Cow<'_, Long> {
        match self {
            Self::Short(short) => Cow::Owned(Long::of(*short, 0)),
            Self::Long(long) => Cow::Borrowed(long),
        }
    }

    pub fn is_long(&self) -> bool {
        matches!(self, Self::Long(_))
    }

    /// `e` to this power, whose size must be under 1e13.
    pub fn exp(&self) -> Self {
        match self {
            Self::Short(short) => Self::Short(short.exp()),
            Self::Long(long) => Self::Long(long.exp()),
        }
    }

    pub fn middle(&self) -> Wide {
        let short = self.short();
        short.wide(short.middle)
    }

    /// The natural logarithm of the middle's size, which may lie outside the range of [`Wide`].
    pub fn ln_size(&self) -> f64 {
        let short = self.short();
        short.middle.abs().ln() + short.exponent as f64 * LN_2
    }

    pub fn radius(&self) -> Wide {
        let error = match self {
            Self::Short(short) => short,
            Self::Long(long) => &long.error,
        };
        error.wide(error.radius)
    }

    /// The least and the most that it can be.
    pub fn bounds(&self) -> (Wide, Wide) {
        let short = self.short();
        let reach = (short.radius + EPSILON * short.middle.abs()) * OUTWARDS;
        (short.wide(short.middle - reach), short.wide(short.middle + reach))
    }
}

macro_rules! operator {
    ($name:ident, $function:ident, $method:ident) => {
        impl $name for &Real {
            type Output = Real;

            #[inline]
            fn $function(self, other: Self) -> Real {
                match (self, other) {
                    (Real::Short(a), Real::Short(b)) => Real::Short(a.$method(*b)),
                    _ => Real::Long(self.long().$method(&other.long())),
                }
            }
        }
    };
}

operator!(Add, add, plus);
operator!(Mul, mul, times);
operator!(Div, div, over);

impl Neg for &Real {
    type Output = Real;

    fn neg(self) -> Real {
        match self {
            Real::Short(short) => Real::Short(Short { middle: -short.middle, ..*short }),
            Real::Long(long) => Real::Long(Long { digits: -&long.digits, ..*long }),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cancelling_sum_keeps_the_truth_within_its_bounds_at_every_precision() {
        // (e^x - 1 - x) / x^2 is 1/2 + x/6 + ...
        let x = RBig::ONE / RBig::from(10u64.pow(15));
        for (bits, width) in [(Real::DOUBLE, f64::INFINITY), (128, 1e-6), (512, 1e-14)] {
            let x = Real::fraction(&x, bits);
            let rest = &x.exp() + &-&(&Real::whole(1, bits) + &x);
            let (lower, upper) = (&rest / &(&x * &x)).bounds();
            let truth = 0.5 + 1e-15 / 6.0;
            assert!(lower.to_f64() <= truth && truth <= upper.to_f64(), "{bits}: {lower:?} {upper:?}");
            assert!((upper - lower).to_f64() < width, "{bits}: {lower:?} {upper:?}");
        }
    }

    #[test]
    fn powers_far_outside_the_range_of_doubles_cancel() {
        for bits in [Real::DOUBLE, 256] {
            let power = Real::whole(3_000_000_000, bits);
            let (lower, upper) = (&power.exp() * &(-&power).exp()).bounds();
            assert!((0.9999..=1.0).contains(&lower.to_f64()) && (1.0..1.0001).contains(&upper.to_f64()));
        }
    }
}
