//! What a marking's importance is multiplied by: a factor for its own level, and one for each mark.
//!
//! It is scaled so that weight × importance is a particle's expected share of its root's mean value.

use super::marks::{KNOTS, Mark, SERIES};

/// The ages may lower an importance to this share of the mean at its level. Less risks heavy tails.
pub(in crate::estimators) const LEAST_FACTOR: f64 = 0.1;
/// The factors of the marks may differ between so many levels, and are interpolated in between.
pub(super) const STAGES: usize = 4;
const LEVELS: usize = 1 << 12;

/// Twice the logarithm of an importance to the base 2, roughly, and shifted to be positive.
#[inline(always)]
pub(in crate::estimators) fn level(importance: f64) -> usize {
    (importance.to_bits() >> 51) as usize % LEVELS
}

/// Evenly spaced knots over some levels.
#[derive(Clone, Copy)]
pub(in crate::estimators) struct Span {
    pub lowest: usize,
    pub highest: usize,
}

impl Span {
    /// The two knots around a level, of so many, with their weights.
    #[inline]
    fn around(self, level: usize, knots: usize) -> [(usize, f64); 2] {
        let share = level.clamp(self.lowest, self.highest) - self.lowest;
        between(share as f64 / (self.highest - self.lowest).max(1) as f64 * (knots - 1) as f64, knots)
    }
}

#[inline(always)]
fn between(position: f64, knots: usize) -> [(usize, f64); 2] {
    let below = (position as usize).min(knots - 2);
    [(below, 1.0 - (position - below as f64)), (below + 1, position - below as f64)]
}

pub(super) fn slot(series: usize, stage: usize, knot: usize) -> usize {
    (series * STAGES + stage) * KNOTS + knot
}

pub(super) const SLOTS: usize = SERIES * STAGES * KNOTS;

/// Shows `visit` the slots of some marks at a level, each with its weight.
#[inline]
pub(super) fn each_slot(span: Span, level: usize, marks: &[Mark], mut visit: impl FnMut(usize, f64)) {
    let stages = span.around(level, STAGES);
    for mark in marks {
        for (knot, near) in between(mark.position.into(), KNOTS) {
            for (stage, share) in stages {
                visit(slot(mark.series.into(), stage, knot), f64::from(mark.strength) * near * share);
            }
        }
    }
}

pub(in crate::estimators) struct Correction {
    pub span: Span,
    /// The levels over which the stages are spread.
    pub stages: Span,
    /// By level: the factor where the marks are not known, and the logarithm of what is added to it where they are.
    pub means: Vec<f64>,
    pub offsets: Vec<f64>,
    /// By slot: a logarithm.
    pub slots: Vec<f64>,
    pub least_factor: f64,
}

impl Correction {
    pub fn new(
        [span, stages]: [Span; 2],
        mean: impl Fn(usize) -> f64,
        offset: impl Fn(usize) -> f64,
        slots: Vec<f64>,
    ) -> Self {
        let levels = || span.lowest..=span.highest;
        Self {
            span,
            stages,
            means: levels().map(mean).collect(),
            offsets: levels().map(offset).collect(),
            slots,
            least_factor: LEAST_FACTOR,
        }
    }

    /// A factor of 0 leaves all to the exploring, and 1 takes the marking's importance as it is.
    pub fn constant(factor: f64) -> Self {
        Self::new([Span { lowest: 0, highest: 0 }; 2], |_| factor, |_| 0.0, vec![0.0; SLOTS])
    }

    #[inline(always)]
    fn index(&self, importance: f64) -> usize {
        level(importance).clamp(self.span.lowest, self.span.highest) - self.span.lowest
    }

    /// A marking's importance, corrected for the mean of the marks.
    #[inline(always)]
    pub fn on_average(&self, importance: f64) -> f64 {
        importance * self.means[self.index(importance)]
    }

    /// What these marks multiply that by.
    #[inline]
    pub fn factor(&self, importance: f64, marks: &[Mark]) -> f64 {
        let mut sum = self.offsets[self.index(importance)];
        each_slot(self.stages, level(importance), marks, |slot, weight| sum += weight * self.slots[slot]);
        sum.min(690.0).exp().max(self.least_factor)
    }
}
