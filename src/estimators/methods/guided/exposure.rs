//! What the passes meet of the net's behaviour, for the audit.

use super::earnings::UNIT;
use super::expansion::{Expander, Fate};
use super::guide::Guide;
use super::importance::Importance;
use super::problem::Problem;
use crate::estimators::exposure::{Boost, Exposure, Span};

/// A pass of the long run starts with the weight of one firing. A particle then survives with the probability of its
/// weight times its importance times the particles, and the goal may pay before any is dropped.
pub(super) fn exposure<'a>(problem: &'a Problem, guide: &'a Guide) -> Exposure<'a> {
    let boost = boost(problem, &guide.importance, |importance| importance * guide.particles as f64);
    let (run, longest_stay) = (Span::Firings(1.0), Span::Firings(guide.patience as f64));
    Exposure { run, longest_stay, boost: Some((problem.dynamics.model(), boost)), ..Exposure::default() }
}

/// `score` is that of a unit of weight, given its importance.
pub(super) fn boost<'a>(
    problem: &'a Problem,
    importance: &'a Importance,
    score: impl Fn(f64) -> f64 + 'a,
) -> Boost<'a> {
    let mut expander = Expander::new(problem);
    Box::new(move |_, to| {
        let key = problem.keys.of(to);
        let fate = expander.fate(to, key)?;
        if fate == Fate::Absorbed || fate == Fate::Goal && problem.pays_early {
            return Ok(f64::INFINITY);
        }
        let is_goal = expander.describe(to, false)?.is_goal;
        Ok(score(importance.of(&expander.expansion, key, is_goal)).ln() - UNIT.ln())
    })
}
