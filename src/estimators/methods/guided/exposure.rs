//! What the passes meet of the net's behaviour, for the audit.

use super::earnings::UNIT;
use super::expansion::{Expander, Fate};
use super::guide::Guide;
use super::problem::Problem;
use crate::estimators::exposure::{Boost, Exposure, Span};

/// A pass of the long run starts with the weight of one firing. A particle then survives with the probability of its
/// weight times its importance times the particles, and the goal may pay before any is dropped.
pub(super) fn exposure<'a>(problem: &'a Problem, guide: &'a Guide) -> Exposure<'a> {
    let (mut expander, ln_scale) = (Expander::new(problem), (guide.particles as f64).ln() - UNIT.ln());
    let boost: Boost = Box::new(move |_, to| {
        let key = problem.keys.of(to);
        let fate = expander.fate(to, key)?;
        if fate == Fate::Absorbed || fate == Fate::Goal && problem.pays_early {
            return Ok(f64::INFINITY);
        }
        let is_goal = expander.describe(to, false)?.is_goal;
        Ok(ln_scale + guide.importance.of(&expander.expansion, key, is_goal).ln())
    });
    let (run, longest_stay) = (Span::Firings(1.0), Span::Firings(guide.patience as f64));
    Exposure { run, longest_stay, boost: Some((problem.dynamics.model(), boost)), ..Exposure::default() }
}
