//! What the paths of one estimate share.

use crate::estimators::paths::StoppingRule;
use crate::model::{Objective, Payoff};
use crate::process::probes::EXTRA;
use crate::process::{Dynamics, Tilt};
use crate::stats::{KnownPaths, Wide};

/// The probe of the regeneration state, where the measure works in cycles.
pub(super) const REGENERATED: usize = EXTRA;

/// A change of measure.
pub(in crate::estimators) trait Bias: Tilt + Send {
    /// A guess at the logarithm of the probability of the goal from a marking.
    fn ln_prospect(&self, _marking: &[i32]) -> f64 {
        0.0
    }
}

/// Whether biased paths end when they regenerate. Else a bias would be paid for anew in each cycle that a path makes,
/// and the weights would drift apart.
pub(in crate::estimators) fn works_in_cycles(objective: Objective) -> bool {
    objective.payoff != Payoff::Hit || objective.horizon.is_finite()
}

/// The biased paths of a long-run mean end at the first reward, which stands in the probe of the goal.
pub(super) struct Problem {
    pub dynamics: Dynamics,
    pub bias: Box<dyn Bias>,
    /// It has no horizon: the paths follow the embedded chain, and time is added to them.
    pub rule: StoppingRule,
    /// Bytes for each walker.
    pub memory: usize,
    /// As in `KnownPaths`. They are 0 until they have been worked out.
    pub known_moments: [Wide; 3],
}

impl Problem {
    /// `column` is where the runs put the weights of their biased paths.
    pub fn known_paths(&self, column: usize) -> Option<KnownPaths> {
        Some(KnownPaths { column, moments: self.known_moments })
    }

    pub fn is_long_run(&self) -> bool {
        self.rule.payoff == Payoff::LongRunRate
    }
}
