//! The measures that no method knows, as measures that all of them know on a net with a few more parts.
//!
//! Parts are only added after the net's own, so terms and names of the net as it was written still fit.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::flags::{add_flag, after_a_firing, arc, is_empty, top_priority};
use super::reduce::{Dependencies, Modules, Partition, alternatives, places_read};
use super::window;
use crate::error::{Error, Result, fault};
use crate::model::{
    BinaryOp, Delay, Model, Query, Reward, Term, Token, Transition, UnaryOp, Variable, WeightedArc, limits,
};
use crate::process::{Dynamics, Probes};

/// A net and a direct query with the same value. A quantile stays as it is.
pub(crate) fn restated(model: &Arc<Model>, query: &Query) -> Result<(Arc<Model>, Query)> {
    if query.is_direct() || matches!(query, Query::Quantile { .. }) {
        return Ok((model.clone(), query.clone()));
    }
    if let Query::Frequency { condition } = query
        && let Some(impulses) = entries(model, condition)
    {
        return Ok((model.clone(), Query::Steady { reward: Reward { rate: Term::FALSE, impulses } }));
    }
    let mut copy = Model::clone(model);
    let query = match query.clone() {
        Query::Window { goal, taboo, from, within } => {
            let taboo = if holds_at_start(model, &taboo)? { after_a_firing(&mut copy, taboo) } else { taboo };
            let ways = if taboo == Term::FALSE { independent_ways(model, goal) } else { vec![Way::whole(model, goal)] };
            Query::Reach { goal: from_time(&mut copy, ways, from)?, taboo, within }
        }
        Query::Until { reward, goal, within } => {
            let goes_on = halt_each(&mut copy, independent_ways(model, goal))?;
            let earned = |amount| Term::choose(goes_on.clone(), amount, Term::FALSE);
            let impulses = reward.impulses.into_iter().map(|(paid, amount)| (paid, earned(amount))).collect();
            Query::Accumulated { reward: Reward { rate: earned(reward.rate), impulses }, within }
        }
        Query::Renewed { goal, .. } if holds_at_start(model, &goal)? => {
            // Nothing is earned, whatever the net would go on to do.
            copy.transitions.iter_mut().for_each(|transition| transition.guard = Term::FALSE);
            Query::Steady { reward: Reward { rate: Term::FALSE, impulses: Vec::new() } }
        }
        Query::Renewed { reward, goal } => renew(&mut copy, goal).map(|_| Query::Steady { reward })?,
        Query::Frequency { condition } => {
            let impulses = vec![(follow(&mut copy, condition)?, Term::TRUE)];
            Query::Steady { reward: Reward { rate: Term::FALSE, impulses } }
        }
        direct => direct,
    };
    Ok((Arc::new(copy), query))
}

fn no_priority() -> Error {
    fault!(Limit, "this measure needs priorities that are above and below those of the net, and none is left")
}

fn holds_at_start(model: &Arc<Model>, condition: &Term) -> Result<bool> {
    if let Some(constant) = condition.constant() {
        return Ok(constant != 0.0);
    }
    let dynamics = Dynamics::new(model, Probes::of_values([condition.clone()]))?;
    let mut chain = dynamics.chain();
    let initial = chain.initial();
    Ok(chain.observe(0, &initial)? != 0.0)
}

/// One way to a goal, and the transitions that bear on it.
struct Way {
    condition: Term,
    transitions: Vec<u32>,
}

impl Way {
    fn whole(model: &Model, condition: Term) -> Self {
        Self { condition, transitions: (0..model.transitions.len() as u32).collect() }
    }
}

/// The goal as an "or" of ways that share no module. Each gets parts of its own, which leaves the modules independent.
fn independent_ways(model: &Model, goal: Term) -> Vec<Way> {
    /// An impulse reads a flag of each way.
    const MOST_WAYS: usize = 1000;
    let dependencies = Dependencies::of(model);
    let modules = Modules::of(model, &dependencies);
    let (mut sets, mut conditions) = (Partition::new(modules.list.len()), Vec::new());
    for condition in alternatives(&goal) {
        let varying =
            places_read(&condition).into_iter().filter(|&place| !dependencies.writers[place as usize].is_empty());
        let read: Vec<u32> = varying.map(|place| modules.of_place[place as usize]).collect();
        let Some(&first) = read.first() else { return vec![Way::whole(model, goal)] };
        sets.join_all(read);
        conditions.push((first, condition));
    }
    let mut ways = BTreeMap::<u32, (Vec<Term>, Vec<u32>)>::new();
    conditions.into_iter().for_each(|(first, condition)| ways.entry(sets.find(first)).or_default().0.push(condition));
    if !(2..=MOST_WAYS).contains(&ways.len()) {
        return vec![Way::whole(model, goal)];
    }
    for (transition, &module) in (0..).zip(&modules.of_transition) {
        ways.entry(sets.find(module)).and_modify(|way| way.1.push(transition));
    }
    ways.into_values().map(|(conditions, transitions)| Way { condition: Term::any(conditions), transitions }).collect()
}

/// The goal from this time on. Each way has a flag that is raised then, after all else that is due.
fn from_time(model: &mut Model, ways: Vec<Way>, time: f64) -> Result<Term> {
    let mut priority = model.transitions.iter().map(|transition| transition.priority).min().unwrap_or(0);
    let mut conditions = Vec::new();
    for way in ways {
        priority = priority.checked_sub(1).ok_or_else(no_priority)?;
        conditions.push(Term::all([way.condition, Term::Place(window::add(model, time, priority))]));
    }
    Ok(Term::any(conditions))
}

/// Makes the transitions of each way halt once it leads into the goal. Returns the condition that none has.
fn halt_each(model: &mut Model, ways: Vec<Way>) -> Result<Term> {
    let (top, mut conditions) = (top_priority(model).ok_or_else(no_priority)?, Vec::new());
    for way in ways {
        let reached = add_flag(model, "(goal)");
        for index in way.transitions {
            let guard = &mut model.transitions[index as usize].guard;
            *guard = Term::all([is_empty(reached), guard.clone()]);
        }
        let notice = Transition::added("(goal)", Delay::Immediate, Term::all([is_empty(reached), way.condition]), top);
        model.transitions.push(Transition { outputs: vec![arc(reached)], ..notice });
        conditions.push(is_empty(reached));
    }
    Ok(Term::all(conditions))
}

/// Makes the net begin anew in the goal, with its first tokens and no timers.
fn renew(model: &mut Model, goal: Term) -> Result<u32> {
    let top = top_priority(model).ok_or_else(no_priority)?;
    let mut renewal = Transition::added("(renewal)", Delay::Immediate, goal, top - 1);
    renewal.resets = (0..).zip(&model.transitions).filter(|(_, own)| !own.is_markovian()).map(|(own, _)| own).collect();
    let plain = (0..).zip(&model.places).filter(|(_, own)| own.colour.is_none());
    renewal.updates = plain.map(|(place, own)| (place, Term::Constant(own.initial.into()))).collect();
    if model.is_coloured() {
        // Coloured tokens are taken away one by one, while a flag is up.
        let clearing = add_flag(model, "(clearing)");
        let reached = std::mem::replace(&mut renewal.guard, Term::Place(clearing).truth());
        let notice = Transition::added("(goal)", Delay::Immediate, Term::all([is_empty(clearing), reached]), top - 1);
        model.transitions.push(Transition { outputs: vec![arc(clearing)], ..notice });
        for (place, own) in (0..).zip(&model.places) {
            let Some(colour) = own.colour else { continue };
            model.transitions.push(Transition {
                inputs: vec![WeightedArc { token: Some(Token::Variable(0)), ..arc(place) }],
                variables: vec![Variable { name: "x".into(), colour }],
                ..Transition::added(format!("(clear {})", own.name), Delay::Immediate, renewal.guard.clone(), top)
            });
            renewal.outputs.extend(own.tokens.iter().map(|(copies, values)| WeightedArc {
                place,
                weight: Term::Constant((*copies).into()),
                token: Some(Token::Record(values.iter().copied().map(Term::Constant).collect())),
            }));
        }
        renewal.inputs.push(arc(clearing));
    }
    model.transitions.push(renewal);
    Ok(model.transitions.len() as u32 - 1)
}

/// The net that starts anew whenever it comes to the goal, and the transition that does so. `None` where the goal
/// holds at the start.
pub(crate) fn renewed(model: &Arc<Model>, goal: &Term) -> Result<Option<(Arc<Model>, u32)>> {
    if holds_at_start(model, goal)? {
        return Ok(None);
    }
    let mut copy = Model::clone(model);
    let renewal = renew(&mut copy, goal.clone())?;
    Ok(Some((Arc::new(copy), renewal)))
}

/// For each transition that can turn the condition true, whether it does. `None` where the marking after a firing
/// cannot be put into the condition, or where that would be too long.
fn entries(model: &Model, condition: &Term) -> Option<Vec<(u32, Term)>> {
    let has_callback = |term: &Term| term.contains(|part| matches!(part, Term::Callback(_)));
    let mut updates = model.transitions.iter().flat_map(|transition| &transition.updates);
    if model.is_coloured() || has_callback(condition) || updates.any(|(_, value)| has_callback(value)) {
        return None;
    }
    let writers = Dependencies::of(model).writers;
    let mut changers: Vec<u32> =
        places_read(condition).iter().flat_map(|&place| &writers[place as usize]).copied().collect();
    changers.sort_unstable();
    changers.dedup();
    let (mut impulses, mut nodes) = (Vec::new(), 0);
    for index in changers {
        let entry = entry(&model.transitions[index as usize], condition);
        entry.visit(&mut |_| nodes += 1);
        if nodes > limits::TERM_NODES {
            return None;
        }
        impulses.push((index, entry));
    }
    Some(impulses)
}

/// Whether a firing turns the condition true. Only the alternatives that it changes can, and they are the quicker test.
fn entry(transition: &Transition, condition: &Term) -> Term {
    let changed = alternatives(condition)
        .into_iter()
        .filter_map(|before| Some(transition.afterwards(&before)).filter(|after| *after != before));
    Term::all([Term::any(changed), Term::unary(UnaryOp::Not, condition.clone())])
}

/// The condition whose entries these impulses count, where they are those of a `frequency`.
pub(crate) fn entered<'a>(model: &Model, impulses: &'a [(u32, Term)]) -> Option<&'a Term> {
    let Term::Unary(UnaryOp::Not, condition) =
        impulses.iter().find_map(|(_, amount)| amount.conjuncts().get(1..)?.last().copied())?
    else {
        return None;
    };
    let is_entry = |(index, amount): &(u32, Term)| *amount == entry(&model.transitions[*index as usize], condition);
    impulses.iter().all(is_entry).then_some(condition)
}

/// Adds a flag that follows the condition at once. Returns the transition that raises it.
fn follow(model: &mut Model, condition: Term) -> Result<u32> {
    let (top, holds) = (top_priority(model).ok_or_else(no_priority)?, add_flag(model, "(holds)"));
    let falls = Transition::added("(falls)", Delay::Immediate, Term::unary(UnaryOp::Not, condition.clone()), top);
    let rises = Transition::added("(rises)", Delay::Immediate, condition.binary(BinaryOp::And, is_empty(holds)), top);
    model.transitions.push(Transition { inputs: vec![arc(holds)], ..falls });
    model.transitions.push(Transition { outputs: vec![arc(holds)], ..rises });
    Ok(model.transitions.len() as u32 - 1)
}
