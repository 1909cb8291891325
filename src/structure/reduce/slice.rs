//! The part of a net that can influence some measures.
//!
//! What is left out must be harmless: a transition that might raise an error or stop time stays, with all it needs.

use std::sync::Arc;

use super::dependencies::never_fires;
use super::formula::is_whole;
use super::{Dependencies, Influence, Range, Subnet};
use crate::model::{Delay, Model, Query, Term, Token, Transition};
use crate::process::Program;

/// Whether a taboo may hold at the start, where the first firing of any kind enters it.
pub(super) fn may_start_in_taboo(model: &Model, query: &Query) -> bool {
    let taboo = query.objective().taboo;
    let is_plain = !taboo.contains(|part| matches!(part, Term::Count { .. } | Term::Enabled(_) | Term::Callback(_)));
    *taboo != Term::FALSE && !(is_plain && matches!(Program::new(taboo).eval(&model.initial_marking()), Ok(0.0)))
}

/// `None` where nothing can be left out. There must be no callback.
pub(super) fn slice(model: &Model, queries: &[Query]) -> Option<(Arc<Model>, Vec<Query>)> {
    let dependencies = Dependencies::of(model);
    let mut kept = dependencies.nothing();
    for query in queries {
        dependencies.add_query(&mut kept, query);
    }
    dependencies.add_terms(&mut kept, &model.importance);
    let is_everything = |kept: &Influence| !kept.places.contains(&false) && !kept.transitions.contains(&false);
    if is_everything(&kept) || queries.iter().any(|query| may_start_in_taboo(model, query)) {
        return None;
    }
    let doubtful: Vec<u32> =
        (0..).zip(&model.transitions).filter(|(_, t)| !is_harmless(t, model)).map(|(t, _)| t).collect();
    let written = doubtful.iter().flat_map(|&index| &dependencies.writes[index as usize]).copied().collect();
    dependencies.add(&mut kept, written, doubtful);
    let endless = may_fire_without_end(model, &dependencies, &kept);
    dependencies.add(&mut kept, Vec::new(), endless);
    if is_everything(&kept) {
        return None;
    }
    let numbers = |flags: &[bool]| (0..).zip(flags).filter(|(_, kept)| **kept).map(|(index, _)| index).collect();
    let subnet = Subnet::new(model, numbers(&kept.places), numbers(&kept.transitions));
    let queries = queries.iter().map(|query| subnet.query(query)).collect();
    let importance = model.importance.as_ref().map(|term| subnet.term(term));
    Some((Arc::new(Model { importance, params: model.params.clone(), ..Arc::unwrap_or_clone(subnet.model) }), queries))
}

/// Whether its numbers are valid in every marking.
fn is_harmless(transition: &Transition, model: &Model) -> bool {
    let least = |term: &Term| Range::in_net(term, model).least;
    let is_count = |term: &Term| is_whole(term) && least(term) >= 0.0;
    let arcs = || transition.inputs.iter().chain(&transition.outputs);
    let has_valid_delay = match &transition.delay {
        Delay::Exponential(rate) => least(rate) >= 0.0,
        Delay::Immediate | Delay::General(_) => least(&transition.weight) > 0.0,
        Delay::Dependent(..) => false,
    };
    never_fires(transition)
        || has_valid_delay
            && arcs().all(|arc| is_count(&arc.weight) && !matches!(arc.token, Some(Token::Record(_))))
            && transition.updates.iter().all(|(_, value)| is_count(value))
}

/// The immediate transitions that are not kept, but for those that drain a place which no endless one fills.
fn may_fire_without_end(model: &Model, dependencies: &Dependencies, kept: &Influence) -> Vec<u32> {
    let (mut fillers, mut drainers) = (vec![0; model.places.len()], vec![Vec::new(); model.places.len()]);
    let mut fills: Vec<Option<Vec<u32>>> = vec![None; model.transitions.len()];
    for (index, transition) in model.transitions.iter().enumerate() {
        if kept.transitions[index] || transition.delay != Delay::Immediate || never_fires(transition) {
            continue;
        }
        let (drained, filled): (Vec<u32>, Vec<u32>) = dependencies.writes[index]
            .iter()
            .partition(|&&place| change(transition, place).is_some_and(|change| change < 0.0));
        drained.iter().for_each(|&place| drainers[place as usize].push(index));
        filled.iter().for_each(|&place| fillers[place as usize] += 1);
        fills[index] = Some(filled);
    }
    let mut finite: Vec<usize> = (0..fillers.len()).filter(|&place| fillers[place] == 0).collect();
    while let Some(place) = finite.pop() {
        for filled in drainers[place].iter().filter_map(|&index| fills[index].take()).flatten() {
            fillers[filled as usize] -= 1;
            finite.extend((fillers[filled as usize] == 0).then_some(filled as usize));
        }
    }
    (0..).zip(&fills).filter(|(_, fills)| fills.is_some()).map(|(index, _)| index).collect()
}

/// What a firing adds to a place, or `None` where that depends on the marking.
pub(super) fn change(transition: &Transition, place: u32) -> Option<f64> {
    let total = |arcs: &[crate::model::WeightedArc]| -> Option<f64> {
        arcs.iter().filter(|arc| arc.place == place).map(|arc| arc.weight.constant()).sum()
    };
    let is_set = transition.updates.iter().any(|(set, _)| *set == place);
    Some(total(&transition.outputs)? - total(&transition.inputs)?).filter(|_| !is_set)
}
