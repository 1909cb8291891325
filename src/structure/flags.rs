//! Places that are added to a net to remember that something has happened.

use crate::model::{BinaryOp, Delay, Model, Place, Term, Transition, WeightedArc};

pub(super) fn add_flag(model: &mut Model, name: &str) -> u32 {
    model.places.push(Place::empty(name, Some(1)));
    model.places.len() as u32 - 1
}

pub(super) fn is_empty(place: u32) -> Term {
    Term::Place(place).binary(BinaryOp::Equal, Term::FALSE)
}

pub(super) fn arc(place: u32) -> WeightedArc {
    WeightedArc { place, weight: Term::TRUE, token: None }
}

/// A priority two above the net's own, if there is one.
pub(super) fn top_priority(model: &Model) -> Option<i32> {
    model.transitions.iter().map(|transition| transition.priority).max().unwrap_or(0).checked_add(2)
}

/// The condition, but only once one of the net's transitions so far has fired.
pub(super) fn after_a_firing(model: &mut Model, condition: Term) -> Term {
    let started = add_flag(model, "(started)");
    model.transitions.iter_mut().for_each(|transition| transition.updates.push((started, Term::TRUE)));
    Term::all([Term::Place(started), condition])
}

/// Makes the net halt in the goal or the taboo, ahead of any other firing. Returns the flag of the goal, or `None`
/// where no priority is left above the net's own.
pub(super) fn halt(model: &mut Model, goal: &Term, taboo: Term) -> Option<u32> {
    let top = top_priority(model)?;
    let mut ends = vec![("(goal)", goal.clone(), top)];
    ends.extend((taboo != Term::FALSE).then_some(("(taboo)", taboo, top - 1)));
    let flags: Vec<u32> = ends.iter().map(|(name, ..)| add_flag(model, name)).collect();
    for ((name, guard, priority), &place) in ends.into_iter().zip(&flags) {
        let added = Transition::added(name, Delay::Immediate, guard, priority);
        model.transitions.push(Transition { outputs: vec![arc(place)], ..added });
    }
    for transition in &mut model.transitions {
        transition.guard = Term::all(flags.iter().map(|&flag| is_empty(flag)).chain([transition.guard.clone()]));
    }
    Some(flags[0])
}
