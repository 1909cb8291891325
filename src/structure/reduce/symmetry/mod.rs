//! Exchangeable units become counts.
//!
//! Where every permutation of some units leaves the net and the measure as they are, the markings that differ only by
//! one lump exactly (Kemeny and Snell, Finite Markov Chains, 6.3). What is left of a marking is how many units are in
//! each local state.
//!
//! The net is a `graph` in which the order of `operands` is gone. `candidates` guesses units from it, and the graph
//! proves or refutes each guess. A `class` lists the states of its units, and `counting` writes the net anew, with
//! the `terms` in the counts.

mod candidates;
mod class;
mod counting;
mod graph;
mod operands;
mod terms;

use class::{Class, Touches};
use graph::Graph;

use crate::error::Result;
use crate::model::{Model, Query};
use crate::process::Watch;

/// The net and the query in counts, and the number of units in each class. There must be no callback.
pub(super) fn counted(model: &Model, query: &Query, watch: &Watch) -> Result<Option<(Model, Query, Vec<usize>)>> {
    // Taking a count's token and putting it back would stop other timers than a unit's does.
    let sees_between = model.clocks_intermediate && !model.is_markovian();
    if model.is_coloured() || model.is_ordered() || sees_between || !query.is_direct() {
        return Ok(None);
    }
    let graph = Graph::of(model, query, watch)?;
    let mut pending = candidates::find(&graph, watch)?;
    if pending.is_empty() {
        return Ok(None);
    }
    let (mut touches, mut classes) = (Touches::of(model), Vec::new());
    pending.reverse();
    while let Some(candidate) = pending.pop() {
        match graph.moved_by_exchanging(&candidate.units, watch)? {
            Some(moved) => classes.extend(Class::new(model, candidate.units, &moved, &mut touches, watch)?),
            None => pending.extend(candidate.split()),
        }
    }
    if classes.is_empty() {
        return Ok(None);
    }
    let sizes = classes.iter().map(|class| class.units.len()).collect();
    let (model, query) = counting::rewrite(model, query, &classes, watch)?;
    Ok(Some((model, query, sizes)))
}
