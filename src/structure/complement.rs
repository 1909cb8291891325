//! The chance of missing a goal as a measure of its own, so that nothing is subtracted from 1.
//!
//! By a time, it is the chance that a copy of the net, which halts in the goal or the taboo, has not halted in the goal.
//! A goal that holds for good needs no halt, so the net's parts stay independent.
//! Without a time, it is the chance of entering, before the goal, the taboo or a marking that has no way to the goal.

use std::sync::Arc;

use foldhash::HashSet;

use super::flags::{after_a_firing, halt, is_empty};
use super::marking_graph::{END, MarkingGraph, is_open};
use super::restate::restated;
use super::trend::holds_for_good;
use super::unfolding::unfold;
use crate::error::Result;
use crate::model::{Callback, Model, Payoff, Query, Term, Transition, UnaryOp};
use crate::process::probes::{GOAL, TABOO};
use crate::process::{Chain, Dynamics, Probes, Watch};

/// The work within which the marking graph must show that every path ends: up to about two million firings.
const MOST_WORK: usize = 8_000_000;

/// A net and a query whose value is 1 less that of this `reach`, if one is known.
pub(crate) fn of_reach(model: &Arc<Model>, query: &Query, watch: &Watch) -> Result<Option<(Arc<Model>, Query)>> {
    // A caller's function would be shown the places that are added.
    let mut terms = model.transitions.iter().flat_map(Transition::terms).chain(query.terms());
    let has_callback = terms.any(|term| term.contains(|part| matches!(part, Term::Callback(_))));
    if query.objective().payoff != Payoff::Hit || model.foreign.is_some() || has_callback {
        return Ok(None);
    }
    let (model, query) = &restated(model, query)?;
    let is_timed = query.horizon().is_some();
    let (model, query) = if is_timed { (model.clone(), query.clone()) } else { unfold(model, query, watch)? };
    let objective = query.objective();
    let dynamics = Dynamics::new(&model, Probes::of(objective))?;
    let chain = &mut *dynamics.chain();
    let initial = chain.initial();
    if chain.observe(GOAL, &initial)? != 0.0 {
        return Ok(None);
    }
    // The net's own importance points to the goal.
    let mut copy = Model { importance: None, ..Model::clone(&model) };
    let mut taboo = objective.taboo.clone();
    if chain.observe(TABOO, &initial)? != 0.0 {
        taboo = after_a_firing(&mut copy, taboo);
    }
    let missed = if is_timed && taboo == Term::FALSE && holds_for_good(&model, objective.goal) {
        Some(Query::Transient { value: Term::unary(UnaryOp::Not, objective.goal.clone()), at: objective.horizon })
    } else if is_timed {
        let reached = halt(&mut copy, objective.goal, taboo);
        reached.map(|reached| Query::Transient { value: is_empty(reached), at: objective.horizon })
    } else {
        dead_ends(&model, chain, watch)?.map(|dead_end| Query::Reach {
            goal: Term::all([Term::any([taboo, dead_end]), Term::unary(UnaryOp::Not, objective.goal.clone())]),
            taboo: objective.goal.clone(),
            within: f64::INFINITY,
        })
    };
    Ok(missed.map(|query| (Arc::new(copy), query)))
}

/// A condition that holds only where the goal is out of reach, and that every path meets unless it enters the goal or
/// the taboo. `None` where the marking graph cannot show that.
fn dead_ends(model: &Model, chain: &mut dyn Chain, watch: &Watch) -> Result<Option<Term>> {
    let graph = MarkingGraph::explore(model, chain, MOST_WORK, watch, is_open)?;
    if !graph.is_complete {
        return Ok(None);
    }
    let may_end = graph.may_take(|edge| edge.to == END);
    let can_end = graph.can_take(|edge| edge.to == END || !may_end[edge.to as usize]);
    if may_end.iter().zip(can_end).any(|(&may, can)| may && !can) {
        return Ok(None);
    }
    if may_end.iter().all(|&may| may) {
        return Ok(Some(Term::FALSE));
    }
    // A condition on places shows a sampler the way, which a list of markings does not.
    let mut is_dead = vec![true; may_end.len()];
    graph.edges.iter().for_each(|edge| is_dead[edge.from as usize] = false);
    let can_stop = graph.can_take(|edge| edge.to == END || is_dead[edge.to as usize]);
    if (0..is_dead.len()).all(|id| is_dead[id] || can_stop[id]) {
        return Ok(Some(Term::unary(UnaryOp::Not, Term::any(model.transitions.iter().map(Transition::enabling)))));
    }
    let mut trapped = HashSet::default();
    for id in (0..may_end.len()).filter(|&id| !may_end[id]) {
        let mut marking = Vec::new();
        graph.markings.get(id as u32, &mut marking);
        trapped.insert(marking);
    }
    let places = model.places.len();
    let is_trapped = move |marking: &[i32]| Ok(f64::from(trapped.contains(&marking[..places])));
    Ok(Some(Term::Callback(Callback::new(true, is_trapped))))
}
