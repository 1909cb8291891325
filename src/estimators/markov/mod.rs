//! Numerical solution of Markov chains, with relative accuracy and bounds.
//!
//! `explore` builds a `graph` of tangible markings, a `batch` at a time. `untimed` reduces its measures to a long-run
//! `ratio`, and `uniformisation` solves the timed ones. A chain that does not fit is a `space`, of which `growth` solves
//! a part, or whose one unbounded queue `levels` folds away.

mod ahead;
mod batch;
pub(super) mod bracket;
mod dissection;
pub(super) mod effort;
mod elimination;
pub(super) mod explore;
mod extrapolation;
mod factors;
pub(super) mod graph;
pub(super) mod growth;
pub(super) mod levels;
pub(super) mod matrix;
mod parallel;
mod poisson;
mod ratio;
pub(super) mod request;
pub(super) mod space;
mod squaring;
mod sweeps;
pub(super) mod tangible;
pub(super) mod uniformisation;
pub(super) mod untimed;
