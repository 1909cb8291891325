//! Counters: places that many units change and that never hold one back, such as a count of the failed.
//!
//! Such a place joins all units into one module although they are independent. So each unit gets a place of its own
//! in its stead, and the measure reads their sum.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde_json::json;

use super::markings::Markings;
use super::parts::Net;
use crate::error::Result;
use crate::estimators::Task;
use crate::model::{BinaryOp, Model, Place, Term, Transition};
use crate::process::{Program, Watch};
use crate::structure::reduce::{Dependencies, Reduction, alternatives, modules_read, places_read};

/// The markings of one unit that are looked at.
const MOST_MARKINGS: usize = 4096;
/// A unit's place starts with so many tokens while it is found out how many it needs.
const AMPLE: i32 = 1 << 20;
/// A place that is also emptied may be a counter from so many transitions on. With fewer it is a unit's own.
const LEAST_WRITERS: usize = 4;

/// `None` where the net, which is plain, has no counter.
pub(super) fn split(problem: &Reduction, task: &Task, watch: &Watch) -> Result<Option<Reduction>> {
    let model = &*problem.model;
    let (writers, mut is_fit) = (Dependencies::of(model).writers, vec![!model.clocks_intermediate; model.places.len()]);
    let mut is_taken = vec![false; model.places.len()];
    for transition in &model.transitions {
        let read = transition.terms().into_iter().flat_map(places_read);
        let bounding = transition.inputs.iter().filter(|arc| transition.servers > 1 || arc.weight.constant().is_none());
        let set = transition.updates.iter().map(|update| update.0);
        read.chain(bounding.map(|arc| arc.place)).chain(set).for_each(|place| is_fit[place as usize] = false);
        transition.inputs.iter().for_each(|arc| is_taken[arc.place as usize] = true);
    }
    let is_plain = |place: usize| model.places[place].capacity.is_none() && model.places[place].order.is_none();
    let fit = || (0..model.places.len()).filter(|&place| is_fit[place] && is_plain(place) && writers[place].len() > 1);
    let least = fit().map(|place| writers[place].len() / 2).fold(LEAST_WRITERS, usize::max);
    let only_filled: Vec<u32> = fit().filter(|&place| !is_taken[place]).map(|place| place as u32).collect();
    let is_busy = |&place: &usize| !is_taken[place] || writers[place].len() >= least;
    let mut tries = vec![fit().filter(is_busy).map(|place| place as u32).collect(), only_filled];
    tries.dedup();
    for places in tries.iter().filter(|places| !places.is_empty()) {
        if let Some(split) = split_these(problem, places, task, watch)? {
            return Ok(Some(split));
        }
    }
    Ok(None)
}

/// The net in which each module has its own copy of these sorted places, and by place its copies if they are several.
fn with_copies(model: &Model, places: &[u32]) -> (Model, BTreeMap<u32, Vec<u32>>) {
    let (mut bare, is_split) = (model.clone(), |place: u32| places.binary_search(&place).is_ok());
    for Transition { inputs, outputs, .. } in &mut bare.transitions {
        [inputs, outputs].into_iter().for_each(|arcs| arcs.retain(|arc| !is_split(arc.place)));
    }
    let (module_of, mut users) = (Net::of(&bare).modules.of_transition, BTreeMap::<u32, BTreeMap<u32, u32>>::new());
    for (transition, &module) in model.transitions.iter().zip(&module_of) {
        for arc in transition.inputs.iter().chain(&transition.outputs).filter(|arc| is_split(arc.place)) {
            users.entry(arc.place).or_default().insert(module, 0);
        }
    }
    users.retain(|_, copies| copies.len() > 1);
    let mut split = model.clone();
    for (&place, copies) in &mut users {
        for copy in copies.values_mut() {
            *copy = split.places.len() as u32;
            split.places.push(Place { initial: AMPLE, ..model.places[place as usize].clone() });
        }
    }
    for (Transition { inputs, outputs, .. }, module) in split.transitions.iter_mut().zip(&module_of) {
        for arc in inputs.iter_mut().chain(outputs) {
            arc.place = users.get(&arc.place).map_or(arc.place, |copies| copies[module]);
        }
    }
    (split, users.into_iter().map(|(place, copies)| (place, copies.into_values().collect())).collect())
}

/// For a module's copies, which are its places from `first` on: the tokens with which they never hold it back. Also
/// returns whether its markings are few. `None` where they cannot be told.
fn needs_of(module: &Arc<Model>, first: usize, task: &Task, watch: &Watch) -> Result<Option<(Vec<i64>, bool)>> {
    let markings = Markings::of(module, MOST_MARKINGS, task.memory_limit, watch)?;
    let (mut needs, mut marking) = (vec![0; module.places.len() - first], Vec::new());
    for transition in &module.transitions {
        for arc in transition.inputs.iter().filter(|arc| arc.place as usize >= first) {
            let (Some(weight), true) = (arc.weight.constant(), markings.is_complete()) else { return Ok(None) };
            // Not only its firings count: a timer also runs where it cannot fire.
            let (enabling, need) = (Program::new(&transition.enabling()), &mut needs[arc.place as usize - first]);
            watch.spend(markings.store.len() as u64)?;
            for id in 0..markings.store.len() as u32 {
                markings.store.get(id, &mut marking);
                if enabling.eval(&marking)? != 0.0 {
                    *need = (i64::from(AMPLE) - i64::from(marking[arc.place as usize]) + weight as i64).max(*need);
                }
            }
            if *need as f64 + weight > f64::from(AMPLE / 2) {
                return Ok(None);
            }
        }
    }
    Ok(Some((needs, markings.is_complete())))
}

fn split_these(problem: &Reduction, places: &[u32], task: &Task, watch: &Watch) -> Result<Option<Reduction>> {
    let (mut model, copies) = with_copies(&problem.model, places);
    if copies.is_empty() {
        return Ok(None);
    }
    let (net, first_copy) = (Net::of(&model), problem.model.places.len());
    // By copy: the tokens with which it never holds its module back.
    let (mut needs, mut is_finite) = (vec![0; model.places.len() - first_copy], true);
    for subnet in net.moving().map(|module| net.subnet(module)) {
        let own_copies = subnet.places.partition_point(|&place| (place as usize) < first_copy);
        if own_copies < subnet.places.len() {
            let Some((own, ends)) = needs_of(&subnet.model, own_copies, task, watch)? else { return Ok(None) };
            subnet.places[own_copies..]
                .iter()
                .zip(own)
                .for_each(|(&copy, need)| needs[copy as usize - first_copy] = need);
            is_finite &= ends;
        }
    }
    let (module_of, mut sums) = (net.modules.of_place, BTreeMap::new());
    for (&place, copies) in &copies {
        let need = |&copy: &u32| needs[copy as usize - first_copy];
        let spare = i64::from(model.places[place as usize].initial) - copies.iter().map(need).sum::<i64>();
        if spare < 0 {
            return Ok(None);
        }
        copies.iter().for_each(|copy| model.places[*copy as usize].initial = need(copy) as i32);
        let terms =
            copies.iter().map(|&copy| Term::Place(copy)).chain((spare > 0).then(|| Term::Constant(spare as f64)));
        sums.extend(terms.reduce(|sum, term| sum.binary(BinaryOp::Add, term)).map(|sum| (place, sum)));
    }
    let summed = |term: &Term| {
        term.substitute(&mut |part| if let Term::Place(place) = part { sums.get(place).cloned() } else { None })
    };
    let query = problem.queries[0].rewritten(summed, |transition| transition);
    // A count without end is finite up to the goal, but a module by itself knows that only if it reaches the goal alone.
    let is_reached_alone = query.objective().payoff.ends_at_goal()
        && alternatives(query.objective().goal).iter().all(|way| modules_read(way, &module_of).len() == 1);
    let names = Vec::from_iter(copies.keys().map(|&place| model.places[place as usize].name.clone()));
    let step = json!({"kind": "counters", "places": names});
    Ok((is_finite || is_reached_alone).then(|| problem.then(Arc::new(model), vec![query], step)))
}
