//! What the passes meet of the net's behaviour, for the audit.

use super::guide::Guide;
use super::pass::WEIGHT_EXPONENT;
use super::problem::{Fate, Problem};
use crate::estimators::exposure::{Boost, Exposure, Span};

/// A pass of the long run starts with the weight of one firing. A particle then survives with the probability of its
/// weight times its importance times the particles, and the goal pays before any is dropped.
pub(super) fn exposure<'a>(problem: &'a Problem, guide: &'a Guide) -> Exposure<'a> {
    let (mut chain, mut features) = (problem.dynamics.chain(), Vec::new());
    let ln_scale = f64::from(WEIGHT_EXPONENT) * 2f64.ln() + (guide.particles as f64).ln();
    let boost: Boost = Box::new(move |_, to| {
        if problem.fate(&mut *chain, to)? != Fate::GoesOn {
            return Ok(f64::INFINITY);
        }
        let gate = problem.features.read(&mut *chain, to, &mut features)?;
        Ok(ln_scale + guide.importance.of(gate, &features).ln())
    });
    let (run, longest_stay) = (Span::Firings(1.0), Span::Firings(guide.patience as f64));
    Exposure { run, longest_stay, boost: Some((problem.dynamics.model(), boost)), ..Exposure::default() }
}
