//! Stochastic state classes: the exact law of a net's timers after each sequence of firings.
//!
//! A class has a marking, and a joint density of its age and of the times at which its general timers are due. All
//! are counted from time 0, so that a firing only restricts the density and integrates out what has passed. Zones and
//! rates are exact. Coefficients carry a bound on their error, and the tree is grown again in a longer precision
//! when that bound matters. `docs/methods/ssc.md` has the formulas.

mod algebra;
mod delays;
mod density;
mod formula;
mod frontier;
mod graph;
mod grid;
mod markings;
mod polynomial;
mod real;
mod rules;
mod succession;
mod tree;
mod zone;

pub(crate) use delays::require_expolynomial;
pub(crate) use frontier::Patch;
pub(crate) use tree::{Halt, Limits, Tolerance, Tree};
