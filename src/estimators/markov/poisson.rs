//! The mean of a sequence at a Poisson number of steps, where its start is known and its rest is bounded.

use super::bracket::Bracket;
use crate::stats::Wide;

/// What one earning comes to after each number of steps of the uniformised chain.
pub(super) struct Sequence {
    /// Whether a term is the total of the earlier steps, and not the value at that step.
    accumulates: bool,
    terms: Vec<f64>,
    /// No step has a larger value.
    peak: f64,
    latest: f64,
}

/// Bounds on all later steps: each is worth `level`, times the probability that no step since has ended the path.
pub(super) struct Outlook {
    pub level: Bracket,
    /// The least and the largest probability that a step ends the path.
    pub hazard: (f64, f64),
}

impl Sequence {
    pub fn new(accumulates: bool, peak: f64) -> Self {
        Self { accumulates, terms: Vec::new(), peak, latest: 0.0 }
    }

    pub fn push(&mut self, value: f64) {
        let before = std::mem::replace(&mut self.latest, value);
        self.terms.push(if self.accumulates { self.terms.last().unwrap_or(&0.0) + before } else { value });
    }

    /// The term after the known ones, given the hazard and the logarithm of the probability of surviving.
    fn beyond(&self, level: Wide, hazard: f64, ln_survival: f64, steps: f64) -> Wide {
        if !self.accumulates {
            return level * Wide::from_ln(ln_survival.min(0.0));
        }
        let lived = if hazard > 0.0 { -ln_survival.exp_m1() / hazard } else { steps };
        level * lived + self.terms[self.terms.len() - 1]
    }

    fn bounds_beyond(&self, outlook: &Outlook, steps: f64, ln_survival: impl Fn(f64) -> f64) -> Bracket {
        let side = |level, hazard| self.beyond(level, hazard, ln_survival(hazard), steps);
        Bracket {
            lower: side(outlook.level.lower, outlook.hazard.1),
            upper: side(outlook.level.upper, outlook.hazard.0),
        }
    }

    /// The mean term, where the number of steps has this mean.
    pub fn mean(&self, outlook: &Outlook, mean_steps: f64) -> Bracket {
        /// A Poisson number is this many deviations below its mean with a probability under 1e-17.
        const FAR: f64 = 9.0;
        let (known, survived) = ((self.terms.len() - 1) as f64, mean_steps * (1.0 - outlook.hazard.1));
        if known >= survived - FAR * survived.sqrt() {
            return self.summed(outlook, mean_steps);
        }
        let ln_survival = |hazard: f64| -hazard * mean_steps - known * (-hazard).ln_1p();
        let mut mean = self.bounds_beyond(outlook, mean_steps - known, ln_survival);
        if !self.accumulates {
            let chernoff = known - mean_steps + known * (mean_steps / known.max(1.0)).ln();
            mean.upper += Wide::from_ln(chernoff) * self.peak;
        }
        mean
    }

    /// Sums outwards from the likeliest number of steps, until the rest cannot show in double precision.
    fn summed(&self, outlook: &Outlook, mean_steps: f64) -> Bracket {
        const NEGLIGIBLE_BITS: i32 = 80;
        const LEAST_EXPONENT: i32 = -2400;
        let (mode, known) = (mean_steps as usize, self.terms.len() - 1);
        let (mut sum, mut weights) = (Bracket::ZERO, Wide::ZERO);
        let mut add = |steps: usize, weight: Wide| {
            let term = match self.terms.get(steps) {
                Some(&term) => Bracket::point(term),
                None => {
                    let later = (steps - known) as f64;
                    self.bounds_beyond(outlook, later, |hazard| later * (-hazard).ln_1p())
                }
            };
            (sum, weights) = (sum.plus(term.scaled(weight)), weights + weight);
            let most = weight * self.peak * if self.accumulates { steps as f64 + 1.0 } else { 1.0 };
            let matters = sum.upper.is_zero() || most.exponent() + NEGLIGIBLE_BITS > sum.upper.exponent();
            matters && weight.exponent() > LEAST_EXPONENT && !weight.is_zero()
        };
        let (mut steps, mut weight) = (mode, Wide::ONE);
        while add(steps, weight) {
            steps += 1;
            weight *= mean_steps / steps as f64;
        }
        weight = Wide::ONE;
        for steps in (0..mode).rev() {
            weight *= (steps + 1) as f64 / mean_steps;
            if !add(steps, weight) {
                break;
            }
        }
        sum.scaled(Wide::ONE / weights)
    }
}
