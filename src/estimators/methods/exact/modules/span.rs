//! A value between two bounds, as the answers of modules are combined.

use std::ops::{Add, Mul};

use crate::stats::{Estimate, Wide};

#[derive(Clone, Copy, Default)]
pub(super) struct Span {
    pub value: Wide,
    pub lower: Wide,
    pub upper: Wide,
}

impl Span {
    pub fn widened(self, error: Wide) -> Self {
        Self { lower: self.lower - error, upper: self.upper + error, ..self }
    }

    /// Allows for so many rounding errors.
    pub fn rounded(self, errors: usize) -> Self {
        let share = errors as f64 * f64::EPSILON;
        Self { lower: self.lower - self.lower.abs() * share, upper: self.upper + self.upper.abs() * share, ..self }
    }

    pub fn negated(self) -> Self {
        Self { value: -self.value, lower: -self.upper, upper: -self.lower }
    }

    /// Of a probability. It keeps its digits where that is at most a half.
    pub fn complement(self) -> Self {
        let rest = (Self::from(1.0) + self.negated()).rounded(1);
        Self { lower: rest.lower.max(Wide::ZERO), upper: rest.upper.min(Wide::ONE), ..rest }
    }

    pub fn is_within(self, rel_error: f64) -> bool {
        self.upper - self.lower <= self.value.abs() * (2.0 * rel_error)
    }
}

impl From<Wide> for Span {
    fn from(value: Wide) -> Self {
        Self { value, lower: value, upper: value }
    }
}

impl From<f64> for Span {
    fn from(value: f64) -> Self {
        Wide::from(value).into()
    }
}

impl From<&Estimate> for Span {
    fn from(&Estimate { value, lower, upper, .. }: &Estimate) -> Self {
        Self { value, lower, upper }
    }
}

impl Add for Span {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { value: self.value + other.value, lower: self.lower + other.lower, upper: self.upper + other.upper }
    }
}

/// Of spans that are not negative, or of any span and a positive number.
impl Mul for Span {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self { value: self.value * other.value, lower: self.lower * other.lower, upper: self.upper * other.upper }
    }
}
