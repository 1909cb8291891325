//! Floating point with a wide exponent, for probabilities below 1e-308 and the squares of those above.

use std::cmp::Ordering;
use std::ops::{Add, AddAssign, Div, Mul, MulAssign, Neg, Sub};

use serde::{Deserialize, Serialize};

/// `fraction · 2^exponent`, where the fraction is 0, not finite, or between 1 and 2 in size.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(into = "Stored", try_from = "Stored")]
pub(crate) struct Wide {
    fraction: f64,
    exponent: i32,
}

/// `2^exponent`, within the range of normal numbers.
#[inline]
fn power_of_two(exponent: i32) -> f64 {
    f64::from_bits(((exponent.clamp(-1022, 1023) + 1023) as u64) << 52)
}

impl Wide {
    pub const ZERO: Self = Self { fraction: 0.0, exponent: 0 };
    pub const ONE: Self = Self { fraction: 1.0, exponent: 0 };
    pub const INFINITY: Self = Self { fraction: f64::INFINITY, exponent: 0 };
    pub const NAN: Self = Self { fraction: f64::NAN, exponent: 0 };
    /// Far beyond any use, and small enough that sums of exponents cannot overflow.
    const LARGEST_EXPONENT: i32 = 1 << 28;

    /// `value · 2^exponent`
    #[inline]
    pub fn scaled(value: f64, exponent: i32) -> Self {
        if value.is_normal() {
            let own = (value.to_bits() >> 52 & 0x7ff) as i32 - 1023;
            let fraction = f64::from_bits(value.to_bits() & !(0x7ff << 52) | 1023 << 52);
            Self {
                fraction,
                exponent: exponent.saturating_add(own).clamp(-Self::LARGEST_EXPONENT, Self::LARGEST_EXPONENT),
            }
        } else if value.is_subnormal() {
            Self::scaled(value * power_of_two(64), exponent.saturating_sub(64))
        } else {
            Self { fraction: value, exponent: 0 }
        }
    }

    /// `e^logarithm`
    pub fn from_ln(logarithm: f64) -> Self {
        if !logarithm.is_finite() {
            return logarithm.exp().into();
        }
        let exponent = (logarithm / std::f64::consts::LN_2).floor();
        Self::scaled((logarithm - exponent * std::f64::consts::LN_2).exp(), exponent as i32)
    }

    pub fn exponent(self) -> i32 {
        self.exponent
    }

    /// The nearest `f64`, which may be 0 or infinite.
    #[inline]
    pub fn to_f64(self) -> f64 {
        self.in_units_of(0)
    }

    /// This number over `2^exponent`.
    #[inline]
    pub fn in_units_of(self, exponent: i32) -> f64 {
        let shift = self.exponent - exponent;
        self.fraction * power_of_two(shift / 2) * power_of_two(shift - shift / 2)
    }

    pub fn ln(self) -> f64 {
        self.fraction.ln() + f64::from(self.exponent) * std::f64::consts::LN_2
    }

    pub fn is_zero(self) -> bool {
        self.fraction == 0.0
    }

    pub fn is_finite(self) -> bool {
        self.fraction.is_finite()
    }

    pub fn is_nan(self) -> bool {
        self.fraction.is_nan()
    }

    pub fn abs(self) -> Self {
        Self { fraction: self.fraction.abs(), ..self }
    }

    pub fn sqrt(self) -> Self {
        Self::scaled((self.fraction * f64::from(1 + (self.exponent & 1))).sqrt(), self.exponent >> 1)
    }

    pub fn min(self, other: Self) -> Self {
        if other < self || self.is_nan() { other } else { self }
    }

    pub fn max(self, other: Self) -> Self {
        if other > self || self.is_nan() { other } else { self }
    }
}

impl From<f64> for Wide {
    #[inline]
    fn from(value: f64) -> Self {
        Self::scaled(value, 0)
    }
}

impl<T: Into<Wide>> Add<T> for Wide {
    type Output = Self;

    #[inline]
    fn add(self, other: T) -> Self {
        let other = other.into();
        if self.is_zero() || other.is_zero() {
            return if self.is_zero() { other } else { self };
        }
        let exponent = self.exponent.max(other.exponent);
        let part = |x: Self| x.fraction * power_of_two(x.exponent - exponent);
        Self::scaled(part(self) + part(other), exponent)
    }
}

impl<T: Into<Wide>> Sub<T> for Wide {
    type Output = Self;

    #[inline]
    fn sub(self, other: T) -> Self {
        self + -other.into()
    }
}

impl<T: Into<Wide>> Mul<T> for Wide {
    type Output = Self;

    #[inline]
    fn mul(self, other: T) -> Self {
        let other = other.into();
        Self::scaled(self.fraction * other.fraction, self.exponent.saturating_add(other.exponent))
    }
}

impl<T: Into<Wide>> Div<T> for Wide {
    type Output = Self;

    #[inline]
    fn div(self, other: T) -> Self {
        let other = other.into();
        Self::scaled(self.fraction / other.fraction, self.exponent.saturating_sub(other.exponent))
    }
}

impl<T: Into<Wide>> AddAssign<T> for Wide {
    #[inline]
    fn add_assign(&mut self, other: T) {
        *self = *self + other;
    }
}

impl<T: Into<Wide>> MulAssign<T> for Wide {
    #[inline]
    fn mul_assign(&mut self, other: T) {
        *self = *self * other;
    }
}

impl Neg for Wide {
    type Output = Self;

    fn neg(self) -> Self {
        Self { fraction: 0.0 - self.fraction, ..self }
    }
}

impl std::iter::Sum for Wide {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::ZERO, |sum, term| sum + term)
    }
}

impl PartialOrd for Wide {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        if self == other { Some(Ordering::Equal) } else { (*self - *other).fraction.partial_cmp(&0.0) }
    }
}

/// The form in result files. JSON has no infinity, so that is written as text.
#[derive(Serialize, Deserialize)]
#[serde(untagged)]
enum Stored {
    Plain(f64),
    Scaled(f64, i32),
    Special(String),
}

impl From<Wide> for Stored {
    fn from(wide: Wide) -> Self {
        match wide.exponent {
            _ if !wide.is_finite() => Self::Special(wide.fraction.to_string()),
            -1000..=1000 => Self::Plain(wide.to_f64()),
            exponent => Self::Scaled(wide.fraction, exponent),
        }
    }
}

impl TryFrom<Stored> for Wide {
    type Error = std::num::ParseFloatError;

    fn try_from(stored: Stored) -> Result<Self, Self::Error> {
        Ok(match stored {
            Stored::Plain(value) => value.into(),
            Stored::Scaled(fraction, exponent) => Self::scaled(fraction, exponent),
            Stored::Special(text) => text.parse::<f64>()?.into(),
        })
    }
}
