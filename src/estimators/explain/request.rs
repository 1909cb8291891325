//! What is asked beyond the value.

use std::sync::Arc;

use crate::error::{ErrorKind, Result};
use crate::model::{Model, Query, Term};
use crate::process::Watch;

/// A net and a basic measure of it.
pub(crate) type Case = (Arc<Model>, Query);

/// Whether all the cases are just this net and query.
pub(super) fn are_all(cases: &[Case], model: &Model, query: &Query) -> bool {
    cases
        .iter()
        .all(|case| case.1 == *query && case.0.transitions == model.transitions && case.0.places == model.places)
}

/// What a parameter does to the likelihood and the reward of a path.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Effect {
    Nothing,
    Scored,
    /// It makes other paths possible.
    Unscored,
}

pub(crate) struct Param {
    pub name: String,
    pub value: f64,
    /// A tiny step in `ln θ` that the net takes both ways.
    pub step: f64,
}

#[derive(Clone, Copy)]
pub(crate) struct Why<'a> {
    pub params: &'a [Param],
    /// Whether a parameter that the method cannot serve is left out, and not refused.
    pub may_leave_out: bool,
    pub wants_causes: bool,
    /// Of a frequency: the net as it was written, and the condition whose coming to hold is counted.
    pub entered: Option<(&'a Model, &'a Term)>,
    /// The task's case where the parameter of this index is `e^step` times as large. Whoever rewrites the task wraps
    /// this in the same rewriting.
    pub nudged: &'a (dyn Fn(usize, f64, &Watch) -> Result<Case> + Sync),
}

impl Why<'_> {
    /// The largest step up to `step` at which the net is valid for all of these multiples, and the cases there.
    pub(super) fn around(&self, param: usize, mut step: f64, at: &[f64], watch: &Watch) -> Result<(f64, Vec<Case>)> {
        loop {
            match at.iter().map(|multiple| (self.nudged)(param, multiple * step, watch)).collect() {
                Err::<_, crate::Error>(error) if error.kind() == ErrorKind::Model && step > self.params[param].step => {
                    step /= 8.0
                }
                cases => return Ok((step, cases?)),
            }
        }
    }
}
