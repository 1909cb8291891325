//! Numerical solution of Markov chains, with relative accuracy and bounds.
//!
//! `explore` builds a `graph` of tangible markings. `untimed` reduces its measures to a long-run `ratio`, and
//! `uniformisation` solves the timed ones.

pub(super) mod bracket;
pub(super) mod effort;
mod elimination;
pub(super) mod explore;
mod extrapolation;
pub(super) mod graph;
mod poisson;
mod ratio;
mod squaring;
mod sweeps;
pub(super) mod uniformisation;
pub(super) mod untimed;
