//! Markov regenerative nets: those in which all timers that run together started at known times from each other
//! (Ajmone Marsan and Chiola, 1987; German, 2000).
//!
//! `clocks` adds the timers to the markings, which makes the `nodes`. A `period` lasts from an instant at which all
//! timers' ages are known to the next, and the chain under it is uniformised. A `leap` crosses a period, with the help
//! of `stiff` where it holds very many steps. Untimed measures are those of the `embedded` chain. Timed ones are solved
//! `in_step` where periods begin at fixed times, in `one_period` where the net rests after its first, and are
//! otherwise `extrapolated`, with an allowance for `blur`.

mod blur;
mod clocks;
mod embedded;
mod extrapolated;
mod in_step;
mod leap;
mod nodes;
mod one_period;
mod period;
mod recurrence;
mod stiff;

use std::sync::Arc;

use embedded::{Embedded, Stepping};
use nodes::Nodes;

use super::markov::effort::Effort;
use super::markov::growth;
use super::markov::request::{Request, Solution};
use crate::error::Result;
use crate::model::{Model, Query};
use crate::process::{Dynamics, Probes, Watch};
use crate::structure::unfolding::unfold;

/// Declines with `Unsupported` where timers overlap in another way, and with `Limit` where the work is too much.
pub(super) fn solve(model: &Arc<Model>, query: &Query, request: Request, watch: &Watch) -> Result<Solution> {
    let (model, query) = unfold(model, query, watch)?;
    let dynamics = Dynamics::new(&model, Probes::of(query.objective()))?;
    let effort = Effort::new(watch, request.memory);
    let mut nodes = Nodes::new(&dynamics, query.objective(), &effort)?;
    nodes.look_around()?;
    let mut solution = if request.horizon().is_finite() {
        match in_step::solve(&mut nodes, request)? {
            Some(solution) => solution,
            None => match one_period::solve(&mut nodes, request)? {
                Some(solution) => solution,
                None => extrapolated::solve(&mut nodes, request)?,
            },
        }
    } else {
        let stepping = Stepping::Untimed { is_patient: request.is_patient };
        let mut embedded = Embedded::new(&mut nodes, stepping);
        let mut solution = embedded.at_a_pace_that_holds(|space| growth::untimed::solve(space, request, &effort))?;
        solution.notes.detail("solver", "regenerative");
        solution
    };
    solution.notes.detail("markings", nodes.expanded());
    Ok(solution)
}
