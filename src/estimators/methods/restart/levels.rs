//! Thresholds on the importance, with the factor by which paths multiply as they pass each.

use crate::error::{Result, bail};

/// The natural logarithm of the greatest product of factors; weights then still fit an `f64`.
pub(super) const MOST_LN_PRODUCT: f64 = 1100.0;

/// One level. Level 0 lies below all thresholds.
#[derive(Clone, Copy, Debug)]
pub(super) struct Level {
    /// The level's own threshold, and the next one. Where there is none it is not a number, which nothing passes.
    pub floor: f64,
    pub ceiling: f64,
    pub factor: f64,
    pub inverse: f64,
    /// The whole and the fractional part of `factor - 1`.
    pub retrials: (u64, f64),
}

#[derive(Clone, Debug)]
pub(super) struct Levels {
    pub all: Vec<Level>,
    /// The weight of a path that has not been split is `2^unit`.
    pub unit: i32,
}

impl Levels {
    /// From rising thresholds, each with its factor.
    pub fn new(steps: &[(f64, f64)]) -> Self {
        let threshold =
            |level: usize| level.checked_sub(1).and_then(|index| steps.get(index)).map_or(f64::NAN, |s| s.0);
        let bounds = |(level, factor): (usize, f64)| Level {
            floor: threshold(level),
            ceiling: threshold(level + 1),
            factor,
            inverse: 1.0 / factor,
            retrials: ((factor - 1.0) as u64, factor.fract()),
        };
        let factors = || steps.iter().map(|&(_, factor)| factor);
        let unit = (factors().map(f64::log2).sum::<f64>() - 800.0).max(0.0) as i32;
        Self { all: [1.0].into_iter().chain(factors()).enumerate().map(bounds).collect(), unit }
    }

    /// The levels that the options `thresholds` and `splitting` describe. `start` is the initial importance.
    pub fn by_hand(thresholds: Option<&[f64]>, factors: &[f64], start: f64) -> Result<Self> {
        const MOST_WHOLE_NUMBERS: f64 = 20_000.0;
        let steps: Vec<(f64, f64)> = match (thresholds, factors) {
            (Some(thresholds), &[factor]) => thresholds.iter().map(|&threshold| (threshold, factor)).collect(),
            (Some(thresholds), _) if thresholds.len() != factors.len() => bail!(
                Argument,
                "`splitting` has {} factors for {} `thresholds`; give one factor, or one for each threshold",
                factors.len(),
                thresholds.len()
            ),
            (Some(thresholds), _) => thresholds.iter().copied().zip(factors.iter().copied()).collect(),
            (None, &[factor]) => {
                let count = (MOST_LN_PRODUCT / factor.ln()).min(MOST_WHOLE_NUMBERS) as i32 - 1;
                // From 1 up, unless the start lies below that or very far above.
                let above_start = if start.abs() < 1e15 { start.floor() + 1.0 } else { 1.0 };
                let first = above_start.min(1.0).max(above_start - f64::from(count / 2));
                (0..count).map(|step| (first + f64::from(step), factor)).collect()
            }
            (None, _) => (1..).map(f64::from).zip(factors.iter().copied()).collect(),
        };
        if steps.iter().map(|(_, factor)| factor.ln()).sum::<f64>() > MOST_LN_PRODUCT {
            bail!(Limit, "the factors of `splitting` multiply to more than 1e477; use smaller ones or fewer levels");
        }
        Ok(Self::new(&steps))
    }

    pub fn thresholds(&self) -> usize {
        self.all.len() - 1
    }

    #[inline]
    pub fn level_of(&self, importance: f64) -> usize {
        self.all.partition_point(|bounds| importance >= bounds.ceiling)
    }
}
