//! Two-sided bounds, and when they are close enough.

use crate::stats::{Estimate, Wide};

/// Bounds on a value that is not negative.
#[derive(Clone, Copy, Debug)]
pub(in crate::estimators) struct Bracket {
    pub lower: Wide,
    pub upper: Wide,
}

impl Bracket {
    pub const ZERO: Self = Self { lower: Wide::ZERO, upper: Wide::ZERO };
    pub const UNKNOWN: Self = Self { lower: Wide::ZERO, upper: Wide::INFINITY };

    pub fn point(value: impl Into<Wide>) -> Self {
        let value = value.into();
        Self { lower: value, upper: value }
    }

    /// Allows for so many rounding errors.
    pub fn rounded(self, errors: f64) -> Self {
        let share = errors * f64::EPSILON;
        Self { lower: self.lower * (1.0 - share).max(0.0), upper: self.upper * (1.0 + share) }
    }

    pub fn scaled(self, factor: Wide) -> Self {
        if factor.is_zero() { Self::ZERO } else { Self { lower: self.lower * factor, upper: self.upper * factor } }
    }

    pub fn plus(self, other: Self) -> Self {
        Self { lower: self.lower + other.lower, upper: self.upper + other.upper }
    }

    pub fn width(self) -> Wide {
        self.upper - self.lower
    }

    pub fn best(self) -> Wide {
        Estimate::best_within(self.lower, self.upper, self.lower)
    }
}

/// What the two earnings of a graph come to.
pub(in crate::estimators) type Pair = [Bracket; 2];

/// What the second earning of a graph is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::estimators) enum Second {
    /// The negative part of a reward, kept apart so that no solver subtracts.
    Loss,
    /// The flow into markings that were not expanded.
    Frontier,
}

/// The precision that is sought as long as it costs next to nothing.
pub(in crate::estimators) const FINEST: f64 = 1e-12;

/// The precision that a solver works for.
#[derive(Clone, Copy)]
pub(in crate::estimators) struct Aim {
    pub rel_error: f64,
    pub second: Second,
}

impl Aim {
    /// The aim of a solver that has visited so many edges.
    pub fn after(self, edges: f64) -> Self {
        const CHEAP: f64 = 1e6;
        Self { rel_error: if edges < CHEAP { self.rel_error.min(FINEST) } else { self.rel_error }, ..self }
    }

    /// The width of the bounds over the width that would do. Rounding is not to be counted in yet.
    pub fn shortfall(self, [gain, second]: &Pair) -> Wide {
        /// Closer than this share of its parts, bounds on a difference cannot come.
        const NOISE: f64 = 1e-13;
        let allowed = match self.second {
            Second::Loss => (gain.lower - second.upper).max(second.lower - gain.upper) * self.rel_error,
            Second::Frontier => gain.lower * self.rel_error + second.lower * 0.01,
        };
        let width = gain.width() + second.width();
        if width <= Wide::ZERO { Wide::ZERO } else { width / allowed.max((gain.lower + second.lower) * NOISE).abs() }
    }

    pub fn is_met(self, pair: &Pair) -> bool {
        self.shortfall(pair) <= Wide::ONE
    }
}
