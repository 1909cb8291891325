//! A value with its interval.

use serde::{Deserialize, Serialize};

use super::Wide;

/// What an interval promises, from the strongest to the weakest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum IntervalKind {
    /// It holds the value for certain.
    Bounds,
    /// It has its confidence at any number of runs.
    FiniteSample,
    /// It has its confidence in the limit, or is a solver's estimate of its own error.
    Asymptotic,
}

impl IntervalKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Bounds => "bounds",
            Self::FiniteSample => "finite-sample",
            Self::Asymptotic => "asymptotic",
        }
    }
}

/// An unknown number is NaN, and an unbounded side is infinite.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Estimate {
    pub value: Wide,
    pub lower: Wide,
    pub upper: Wide,
    /// 0 for a value that was solved and not sampled.
    pub std_error: Wide,
    pub kind: IntervalKind,
    /// Whether there is evidence enough to believe the interval, and so to stop on it.
    pub settled: bool,
    pub warnings: Vec<String>,
    /// Where the interval has a part that more runs will not shrink, the relative error without that part.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sampling_error: Option<f64>,
}

impl Estimate {
    /// A solver's answer.
    pub fn solved(value: impl Into<Wide>, lower: impl Into<Wide>, upper: impl Into<Wide>, kind: IntervalKind) -> Self {
        let (value, lower, upper) = (value.into(), lower.into(), upper.into());
        Self {
            value,
            lower,
            upper,
            std_error: Wide::ZERO,
            kind,
            settled: true,
            warnings: Vec::new(),
            sampling_error: None,
        }
    }

    /// The best value between a solver's bounds: their middle where they are close. Wide bounds mostly allow for paths
    /// that were not followed, at the most that these could earn, so there it is what the solver has `found`.
    pub fn best_within(lower: Wide, upper: Wide, found: Wide) -> Wide {
        /// Half the width as a share of the middle, up to which the middle is right to about that share.
        const CLOSE: f64 = 0.1;
        let are_close = upper.is_finite() && lower.is_finite() && upper - lower <= (lower + upper).abs() * CLOSE;
        if are_close { (lower + upper) * 0.5 } else { found.max(lower).min(upper) }
    }

    /// A value that is known without any error.
    pub fn certain(value: f64) -> Self {
        Self::solved(value, value, value, IntervalKind::Bounds)
    }

    /// A mean time that is known to be infinite.
    pub fn endless() -> Self {
        let warning = "The goal is not always reached, so the mean time is infinite.";
        Self { warnings: vec![warning.into()], ..Self::certain(f64::INFINITY) }
    }

    pub fn unknown(warning: impl Into<String>) -> Self {
        let unbounded = Self::solved(Wide::NAN, -Wide::INFINITY, Wide::INFINITY, IntervalKind::Asymptotic);
        Self { std_error: Wide::NAN, settled: false, warnings: vec![warning.into()], ..unbounded }
    }

    /// Half the interval's width, as a share of the value. Infinite where either is unknown.
    pub fn rel_error(&self) -> f64 {
        if self.lower == self.upper {
            return 0.0;
        }
        let share = ((self.upper - self.lower) / self.value.abs()).to_f64() / 2.0;
        if share.is_nan() { f64::INFINITY } else { share }
    }

    /// Whether sampling may stop here.
    pub fn meets(&self, rel_error: f64) -> bool {
        self.settled && self.sampling_error.unwrap_or_else(|| self.rel_error()) <= rel_error
    }
}
