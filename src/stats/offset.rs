//! Numbers that keep a small part apart from the constant that it is added to, so that `1 - (1 - p)^n` has the digits
//! of `p` however small that is.

use std::ops::{Add, Div, Mul, Neg, Sub};

use super::Wide;

/// `base + rest`, where `base` is 0 or at least twice as large as `rest`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Offset {
    base: f64,
    rest: Wide,
}

/// Below this, `ln(1 + x)` and `e^x - 1` are `x` to the last digit.
const LINEAR: f64 = 1e-17;

impl Offset {
    fn new(base: f64, rest: Wide) -> Self {
        if base.is_normal() && rest.abs() <= (base.abs() / 2.0).into() {
            Self { base, rest }
        } else {
            (rest + base).into()
        }
    }

    pub fn constant(value: f64) -> Self {
        Self::new(value, Wide::ZERO)
    }

    pub fn value(self) -> Wide {
        self.rest + self.base
    }

    pub fn is_below(self, other: Self) -> bool {
        self.value() < other.value() || self.value() == other.value() && (self - other).value() < Wide::ZERO
    }

    pub fn ln(self) -> Self {
        match self.base {
            1.0 if self.rest.abs() < LINEAR.into() => self.rest.into(),
            1.0 => Wide::from(self.rest.to_f64().ln_1p()).into(),
            _ => Wide::from(self.value().ln()).into(),
        }
    }

    pub fn exp(self) -> Self {
        match self.value() {
            small if small.abs() < LINEAR.into() => Self::new(1.0, small),
            small if small.abs() < 0.25.into() => Self::new(1.0, small.to_f64().exp_m1().into()),
            large => Wide::from_ln(large.to_f64()).into(),
        }
    }

    /// Of a negative number there are only whole powers.
    pub fn power(self, exponent: Self) -> Self {
        let whole = Some(exponent.value().to_f64()).filter(|exponent| exponent.fract() == 0.0);
        match whole {
            Some(0.0) => Self::constant(1.0),
            Some(whole) if self.value() < Wide::ZERO => {
                (-self).power(exponent) * Self::constant(if whole % 2.0 == 0.0 { 1.0 } else { -1.0 })
            }
            _ => (self.ln() * exponent).exp(),
        }
    }
}

impl From<Wide> for Offset {
    fn from(rest: Wide) -> Self {
        Self { base: 0.0, rest }
    }
}

impl Neg for Offset {
    type Output = Self;
    fn neg(self) -> Self {
        Self { base: -self.base, rest: -self.rest }
    }
}

impl Add for Offset {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        match self.base + other.base {
            base if base.is_finite() => Self::new(base, self.rest + other.rest),
            _ => (self.value() + other.value()).into(),
        }
    }
}

impl Sub for Offset {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Offset {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        match self.base * other.base {
            base if base.is_normal() => Self::new(base, self.rest * other.value() + other.rest * self.base),
            _ => (self.value() * other.value()).into(),
        }
    }
}

impl Div for Offset {
    type Output = Self;
    fn div(self, other: Self) -> Self {
        match self.base / other.base {
            base if base.is_normal() => Self::new(base, (self.rest - other.rest * base) / other.value()),
            _ => (self.value() / other.value()).into(),
        }
    }
}
