//! Proves that a long-run mean is infinite, because it counts a place that only grows.
//!
//! No transition lowers such a place, and one that raises it fires without end. That is shown by the flow of tokens
//! from transitions that nothing can stop, or else by the marking graph of the other places.

use std::sync::Arc;

use super::analysis::Incidence;
use super::marking_graph::{Edge, MarkingGraph};
use super::reduce::places_read;
use crate::error::Result;
use crate::model::{BinaryOp, Delay, Model, Objective, Payoff, Term, Transition, UnaryOp};
use crate::process::{Dynamics, Probes, Watch};

/// The work that the marking graph may take: some milliseconds.
const MOST_WORK: usize = 200_000;

/// A place that makes the objective's value infinite, and a transition that fills it.
pub(crate) fn endless_counter(
    model: &Arc<Model>,
    objective: Objective,
    watch: &Watch,
) -> Result<Option<(usize, usize)>> {
    let mut counted = Vec::new();
    if objective.payoff == Payoff::LongRunRate && objective.impulses.iter().all(|(_, term)| term.is_non_negative()) {
        grows_with(objective.rate, &mut counted);
    }
    if counted.is_empty() {
        return Ok(None);
    }
    let incidence = Incidence::of(model);
    let mut lowerers = vec![0; model.places.len()];
    incidence.entries().for_each(|(_, change)| lowerers[change.place as usize] += usize::from(change.least < 0.0));
    let is_counter = |place: usize| lowerers[place] == 0 && model.places[place].capacity.is_none();
    counted.sort_unstable();
    let fills: Vec<(usize, usize)> = (incidence.entries())
        .filter(|(_, change)| change.least > 0.0 && counted.binary_search(&change.place).is_ok())
        .map(|(transition, change)| (change.place as usize, transition))
        .filter(|&(place, _)| is_counter(place))
        .collect();
    if fills.is_empty() {
        return Ok(None);
    }
    let unstoppable = unstoppable(model, &incidence, &lowerers);
    match fills.iter().find(|&&(_, transition)| unstoppable[transition]) {
        Some(&found) => Ok(Some(found)),
        None if model.is_coloured() => Ok(None),
        None => by_markings(model, &fills, (0..model.places.len()).map(is_counter).collect(), watch),
    }
}

/// Adds the places that take the term to infinity with them, whatever the others hold.
fn grows_with(term: &Term, places: &mut Vec<u32>) {
    use BinaryOp::{Add, Divide, Max, Multiply, Power, Subtract};
    let is_positive = |term: &Term| term.constant().is_some_and(|value| value > 0.0 && value.is_finite());
    match term {
        Term::Place(place) => places.push(*place),
        Term::Unary(UnaryOp::Abs | UnaryOp::Sqrt | UnaryOp::Floor | UnaryOp::Ceil, operand) => {
            grows_with(operand, places)
        }
        Term::Chain(first, rest) => {
            let start = match rest[0].0 {
                Add | Subtract => Add,
                Max => Max,
                _ => Multiply,
            };
            let operands = || std::iter::once((start, &**first)).chain(rest.iter().map(|(op, term)| (*op, term)));
            let varying = || operands().filter(|(_, term)| term.constant().is_none());
            let keeps_growth = |(op, term): (BinaryOp, &Term)| match (op, term.constant()) {
                (Add | Subtract, Some(constant)) => constant.is_finite(),
                (Add, None) => term.is_non_negative(),
                (Max, _) => true,
                (Multiply | Divide | Power, Some(_)) => is_positive(term),
                (Multiply, None) => varying().nth(1).is_none(),
                _ => false,
            };
            if operands().all(keeps_growth) {
                varying().for_each(|(_, term)| grows_with(term, places));
            }
        }
        _ => {}
    }
}

/// By transition: whether it surely fires without end. It has no condition, nothing ends its timer, and each of its
/// inputs either keeps its tokens or is filled without end and emptied by it alone.
fn unstoppable(model: &Model, incidence: &Incidence, lowerers: &[usize]) -> Vec<bool> {
    let mut is_reset = vec![false; model.transitions.len()];
    model.transitions.iter().flat_map(|transition| &transition.resets).for_each(|&t| is_reset[t as usize] = true);
    let (mut waiting, mut missing) = (vec![Vec::new(); model.places.len()], Vec::new());
    for (index, transition) in model.transitions.iter().enumerate() {
        let is_free = transition.guard == Term::TRUE
            && transition.room == Term::TRUE
            && match &transition.delay {
                Delay::Exponential(rate) => rate.constant().is_some_and(|rate| rate > 0.0),
                // Without an input that runs out it would fire in no time, which is a fault of its own.
                Delay::Immediate => incidence.changes[index].iter().any(|change| change.most < 0.0),
                Delay::General(_) => {
                    let is_ordered =
                        transition.inputs.iter().any(|arc| model.places[arc.place as usize].order.is_some());
                    !is_reset[index] && transition.variables.is_empty() && !model.clocks_intermediate && !is_ordered
                }
                Delay::Dependent(..) => false,
            };
        let mut needs = usize::from(!is_free || !takes_any_token(transition));
        for arc in &transition.inputs {
            let place = arc.place as usize;
            let lowers = incidence.changes[index].iter().any(|change| change.place == arc.place && change.least < 0.0);
            match arc.weight.constant() {
                Some(weight) if lowerers[place] == 0 && weight <= model.places[place].initial.into() => continue,
                Some(_) if lowerers[place] == usize::from(lowers) => waiting[place].push(index),
                _ => {}
            }
            needs += 1;
        }
        missing.push(needs);
    }
    let mut pending: Vec<usize> = (0..missing.len()).filter(|&index| missing[index] == 0).collect();
    while let Some(index) = pending.pop() {
        for change in incidence.changes[index].iter().filter(|change| change.least > 0.0) {
            for consumer in std::mem::take(&mut waiting[change.place as usize]) {
                missing[consumer] -= 1;
                pending.extend((missing[consumer] == 0).then_some(consumer));
            }
        }
    }
    missing.into_iter().map(|needs| needs == 0).collect()
}

/// Whether it asks for no two tokens of one colour.
fn takes_any_token(transition: &Transition) -> bool {
    let mut coloured = transition.inputs.iter().filter(|arc| arc.token.is_some());
    coloured.next().is_none_or(|arc| arc.weight == Term::TRUE) && coloured.next().is_none()
}

/// Looks for a marking after which a firing that fills the place always remains possible. Counters that no transition
/// reads are left out of the markings, which are then often finitely many.
fn by_markings(
    model: &Arc<Model>,
    fills: &[(usize, usize)],
    mut is_left_out: Vec<bool>,
    watch: &Watch,
) -> Result<Option<(usize, usize)>> {
    for transition in &model.transitions {
        let terms = transition.terms();
        if terms.iter().any(|term| term.contains(|part| matches!(part, Term::Callback(_)))) {
            return Ok(None);
        }
        // A counter's own update is a shift, or something would lower it.
        let is_shift = |term: &&Term| {
            let is_own = |(place, value): &(u32, Term)| std::ptr::eq(value, *term) && places_read(value) == [*place];
            transition.updates.iter().any(is_own)
        };
        let read = terms.into_iter().filter(|term| !is_shift(term)).flat_map(places_read);
        read.chain(transition.inputs.iter().map(|arc| arc.place)).for_each(|place| is_left_out[place as usize] = false);
    }
    let left_out: Vec<usize> = (0..is_left_out.len()).filter(|&place| is_left_out[place]).collect();
    let dynamics = Dynamics::new(model, Probes::default())?;
    let graph = MarkingGraph::explore(model, &mut *dynamics.chain(), MOST_WORK, watch, |_, marking| {
        left_out.iter().for_each(|&place| marking[place] = model.places[place].initial);
        Ok(true)
    })?;
    if !graph.is_complete {
        return Ok(None);
    }
    let is_timed = |edge: &Edge| model.transitions[edge.transition as usize].delay != Delay::Immediate;
    let lets_time_pass = graph.may_take(is_timed);
    for &(place, transition) in fills {
        watch.spend(graph.edges.len() as u64)?;
        let can_fill = graph.can_take(|edge| edge.transition as usize == transition);
        let goes_on = |id: usize| can_fill[id] && lets_time_pass[id];
        let may_stop = graph.may_take(|edge| !goes_on(edge.to as usize));
        // Timing may keep a net with general delays from any marking but the first.
        let mut surely_met = 0..if model.is_markovian() { can_fill.len() } else { 1 };
        if surely_met.any(|id| goes_on(id) && !may_stop[id]) {
            return Ok(Some((place, transition)));
        }
    }
    Ok(None)
}
