//! Finds where it matters that the youngest timers stop when a transition loses some of them.
//!
//! That takes a delay with a memory, several timers of different ages, and a firing that ends some and leaves others.
//! The arcs say where this might be. The marking graph then confirms it or rules it out, if it is small enough.

use std::sync::Arc;

use super::analysis::{Incidence, bounds_of_places};
use super::marking_graph::{END, MarkingGraph, is_open};
use super::reduce::Dependencies;
use super::unfolding::unfold;
use crate::error::{ErrorKind, Result};
use crate::model::{Delay, Law, LawKind, Model, Query, Term, Transition, UNLIMITED_SERVERS};
use crate::process::{Dynamics, Probes, Watch};

/// The work that the marking graph may take: some milliseconds.
const MOST_WORK: usize = 200_000;

/// The names of a transition whose choice of timers can change the query's value, and of one that makes it choose.
pub(crate) fn find(model: &Arc<Model>, query: &Query, watch: &Watch) -> Result<Option<[String; 2]>> {
    if suspects(model, query).is_empty() {
        return Ok(None);
    }
    let (model, query) = match unfold(model, query, watch) {
        Err(error) if error.kind() == ErrorKind::Unsupported => (model.clone(), query.clone()),
        unfolded => unfolded?,
    };
    let mut suspects = suspects(&model, &query);
    let names = |(owner, thief): (u32, u32)| [owner, thief].map(|index| model.transitions[index as usize].name.clone());
    if model.is_coloured() {
        // Colours too many to write out tell tokens apart, and each binding has timers of its own.
        let is_pooled = |owner: &Transition| owner.variables.is_empty() || owner.servers != UNLIMITED_SERVERS;
        suspects.retain(|&(owner, _)| is_pooled(&model.transitions[owner as usize]));
    } else if !suspects.is_empty() && !model.is_ordered() {
        let dynamics = Dynamics::new(&model, Probes::of(query.objective()))?;
        let graph = MarkingGraph::explore(&model, &mut *dynamics.chain(), MOST_WORK, watch, is_open)?;
        match witness(&dynamics, &graph, &suspects, watch) {
            Ok(None) if !graph.is_complete => {}
            Err(error) if matches!(error.kind(), ErrorKind::Model | ErrorKind::Limit) => {}
            found => return Ok(found?.map(names)),
        }
    }
    if suspects.is_empty() {
        return Ok(None);
    }
    let incidence = Incidence::of(&model);
    let bounds = bounds_of_places(&model, &incidence, watch)?;
    let has_several = |&(owner, _): &(u32, u32)| {
        model.transitions[owner as usize].inputs.iter().all(|arc| {
            let bound = bounds[arc.place as usize].zip(arc.weight.constant());
            bound.is_none_or(|(bound, weight)| bound as f64 >= 2.0 * weight)
        })
    };
    Ok(suspects.into_iter().find(has_several).map(names))
}

fn has_memory(delay: &Delay) -> bool {
    match delay {
        Delay::Immediate | Delay::Exponential(_) | Delay::Dependent(LawKind::Exponential, _) => false,
        Delay::General(Law::Exponential { .. } | Law::Erlang { stages: 1, .. }) => false,
        Delay::General(Law::Gamma { shape, .. } | Law::Weibull { shape, .. }) => *shape != 1.0,
        Delay::General(_) | Delay::Dependent(..) => true,
    }
}

/// The pairs, sorted, of an owner of timers that can influence the query and a transition that by its arcs may end
/// some of them.
fn suspects(model: &Model, query: &Query) -> Vec<(u32, u32)> {
    let may_choose = |transition: &Transition| transition.servers > 1 && has_memory(&transition.delay);
    if !model.transitions.iter().any(may_choose) {
        return Vec::new();
    }
    let (dependencies, incidence) = (Dependencies::of(model), Incidence::of(model));
    let influence = dependencies.influence(query);
    let mut pairs = Vec::new();
    for (index, owner) in (0..).zip(&model.transitions) {
        if !may_choose(owner) || !influence.transitions[index as usize] {
            continue;
        }
        let change = |by: u32, place| incidence.changes[by as usize].iter().find(|change| change.place == place);
        let weights_vary = owner.inputs.iter().any(|arc| arc.weight.constant().is_none());
        let mut thieves = Vec::new();
        // Where nothing can start a timer later, all have one age and are alike.
        let mut starts_later = weights_vary || model.clocks_intermediate || owner.servers != UNLIMITED_SERVERS;
        for arc in &owner.inputs {
            let weight = arc.weight.constant().unwrap_or(0.0);
            starts_later |= change(index, arc.place).is_none_or(|change| change.most > -weight);
            for &writer in &dependencies.writers[arc.place as usize] {
                let other = &model.transitions[writer as usize];
                let (least, most) = change(writer, arc.place).map_or((0.0, 0.0), |change| (change.least, change.most));
                let borrows = model.clocks_intermediate && other.inputs.iter().any(|input| input.place == arc.place);
                let takes = if writer == index { least < -weight } else { least < 0.0 || borrows };
                starts_later |= most > 0.0;
                let is_ordered = model.places[arc.place as usize].order.is_some();
                thieves.extend((takes && !is_ordered && !empties(other, arc.place)).then_some(writer));
            }
        }
        if weights_vary {
            let read = dependencies.reads[index as usize].iter();
            thieves.extend(read.flat_map(|&place| &dependencies.writers[place as usize]));
        }
        thieves.retain(|&thief| starts_later && !model.transitions[thief as usize].resets.contains(&index));
        pairs.extend(thieves.into_iter().map(|thief| (index, thief)));
    }
    pairs.sort_unstable();
    pairs.dedup();
    pairs
}

fn empties(transition: &Transition, place: u32) -> bool {
    match transition.updates.iter().find(|(updated, _)| *updated == place) {
        Some((_, value)) => *value == Term::FALSE,
        None => {
            transition.inputs.iter().any(|arc| arc.place == place && arc.weight == Term::Place(place))
                && transition.outputs.iter().all(|arc| arc.place != place)
        }
    }
}

/// A suspect whose owner starts a timer beside older ones in one firing of the graph, and loses only some in another.
fn witness(
    dynamics: &Dynamics,
    graph: &MarkingGraph,
    suspects: &[(u32, u32)],
    watch: &Watch,
) -> Result<Option<(u32, u32)>> {
    let rules = dynamics.timer_rules().expect("the net is plain");
    let (mut before, mut after) = (Vec::new(), Vec::new());
    for own in suspects.chunk_by(|a, b| a.0 == b.0) {
        let (owner, mut counts) = (own[0].0, Vec::new());
        watch.spend(graph.edges.len() as u64)?;
        for id in 0..graph.markings.len() as u32 {
            graph.markings.get(id, &mut after);
            counts.push(rules.count(owner, &after)?);
        }
        let (mut ages_differ, mut thief) = (false, None);
        for edge in graph.edges.iter().filter(|edge| edge.to != END) {
            let running = counts[edge.from as usize].saturating_sub(usize::from(edge.transition == owner));
            if running == 0 {
                continue;
            }
            graph.markings.get(edge.from, &mut before);
            let wanted = counts[edge.to as usize];
            let kept = rules.most_survivors(edge.transition, owner, &before)?.min(running).min(wanted);
            ages_differ |= kept > 0 && wanted > kept;
            thief = thief.or((kept > 0 && kept < running).then_some(edge.transition));
            if let (true, Some(thief)) = (ages_differ, thief) {
                return Ok(Some((owner, thief)));
            }
        }
    }
    Ok(None)
}
