//! Regenerative simulation (Crane and Iglehart): between two visits to one state the cycles are independent, so a
//! long-run mean is `E[reward of a cycle] / E[its length]`, and a mean time is `E[length] / P(goal within a cycle)`.
//!
//! Here that state is the initial marking. Where a net seldom returns to one marking, `typical` gives a set instead.

use crate::model::{BinaryOp, Model, Term};

/// The condition that holds in the initial marking alone. The empty places count as one sum, so that its negation
/// falls into few convex parts.
pub(in crate::estimators) fn regeneration_state(model: &Model) -> Term {
    let equal = |term: Term, value: f64| term.binary(BinaryOp::Equal, Term::Constant(value));
    let (mut strays, mut conditions) = (Term::FALSE, Vec::new());
    for (index, place) in (0..).zip(&model.places) {
        match place.initial {
            0 => strays = strays.binary(BinaryOp::Add, Term::Place(index)),
            tokens => conditions.push(equal(Term::Place(index), tokens.into())),
        }
        for (_, fields) in &place.tokens {
            let alike = place.tokens.iter().filter(|(_, other)| other == fields).map(|&(count, _)| f64::from(count));
            let same = (0..).zip(fields).map(|(field, &value)| equal(Term::Field { variable: 0, field }, value));
            let count = Term::Count { place: index, variable: 0, condition: Box::new(Term::all(same)) };
            conditions.push(equal(count, alike.sum()));
        }
    }
    Term::all([strays.binary(BinaryOp::AtMost, Term::FALSE)].into_iter().chain(conditions))
}

/// What is left of a term once the initial token counts are put in.
pub(in crate::estimators) fn at_start(model: &Model, term: &Term) -> Term {
    term.substitute(&mut |part| match part {
        Term::Place(place) => Some(Term::Constant(model.places[*place as usize].initial.into())),
        _ => None,
    })
}
