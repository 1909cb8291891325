//! A net whose colours only tell which token came first, as a plain net with ordered places.
//!
//! Let each token that enters a place take its number from a counter that then rises, and that falls only while the
//! place is empty. The numbers in the place then rise with the time of arrival. So the token than which none is smaller
//! is the oldest, and a timer for each binding is a timer for each token.

use super::dependencies::{never_fires, places_read};
use super::slice::may_start_in_taboo;
use crate::model::{
    BinaryOp, Condition, Constraint, Delay, LinearForm, Model, Order, Query, Term, Token, Transition,
    UNLIMITED_SERVERS, UnaryOp, WeightedArc,
};

/// A transition that takes one token from a coloured place.
struct Taker<'a> {
    transition: &'a Transition,
    place: u32,
    /// The end of the place at which it takes, and the field that tells it. Else it takes any token.
    turn: Option<(Order, u32)>,
}

/// `None` unless some guard asks for the first or the last number, and nothing else reads a colour or a counter. There
/// must be no callback.
pub(super) fn without_serials(model: &Model, queries: &[Query]) -> Option<Model> {
    let (mut plain, mut takers) = (model.clone(), Vec::new());
    for (own, written) in plain.transitions.iter_mut().zip(&model.transitions) {
        takers.extend(take_any(own, written)?);
        own.variables.clear();
        own.inputs.iter_mut().chain(&mut own.outputs).for_each(|arc| arc.token = None);
    }
    let mut counters = Vec::new();
    for (place, own) in (0..).zip(&mut plain.places).filter(|(_, own)| own.colour.is_some()) {
        let takers: Vec<&Taker> = takers.iter().filter(|taker| taker.place == place).collect();
        let turn = takers.iter().find_map(|taker| taker.turn);
        if let Some((_, field)) = turn {
            counters.push(counter_of(model, place, field).filter(|_| own.initial == 0)?);
        }
        (own.colour, own.tokens, own.order) = (None, Vec::new(), order_of(model, &takers, turn)?);
    }
    let is_counter = |place: &u32| counters.contains(place);
    for (index, own) in (0..).zip(&mut plain.transitions) {
        if counters.iter().any(|&counter| only_rewinds(own, counter)) {
            let is_paid = |query: &Query| query.objective().impulses.iter().any(|impulse| impulse.0 == index);
            *own = Transition::added(&*own.name, Delay::Immediate, Term::FALSE, own.priority);
            (!queries.iter().any(is_paid)).then_some(())?;
        }
        own.outputs.retain(|arc| !is_counter(&arc.place));
        own.updates.retain(|(place, _)| !is_counter(place));
    }
    let is_blind = |term: &Term| !term.reads_colours() && !places_read(term).iter().any(is_counter);
    let terms = plain.transitions.iter().flat_map(Transition::terms).chain(&plain.importance);
    let is_same = !counters.is_empty()
        && terms.chain(queries.iter().flat_map(Query::terms)).all(is_blind)
        && !plain.transitions.iter().flat_map(|own| &own.inputs).any(|arc| is_counter(&arc.place))
        && !queries.iter().any(|query| may_start_in_taboo(model, query));
    is_same.then_some(plain)
}

/// Takes out of `own` the part of the guard that picks a token. `None` where it takes more than one.
fn take_any<'a>(own: &mut Transition, written: &'a Transition) -> Option<Option<Taker<'a>>> {
    let place = match Vec::from_iter(written.inputs.iter().filter(|arc| arc.token.is_some()))[..] {
        [] => return Some(None),
        [arc] if arc.weight == Term::TRUE => arc.place,
        _ => return None,
    };
    let mut parts = written.guard.conjuncts();
    let picking = parts.iter().enumerate().find_map(|(index, part)| Some((index, turn_of(part, place)?)));
    if let Some((index, _)) = picking {
        parts.remove(index);
        (own.guard, own.servers) = (Term::all(parts.into_iter().cloned()), 1);
    }
    // Each binding has a degree of its own, so bindings do not share a second input as plain tokens do.
    let shares_alike = own.servers == 1 || own.inputs.len() == 1 || own.delay == Delay::Immediate;
    shares_alike.then_some(Some(Taker { transition: written, place, turn: picking.map(|(_, turn)| turn) }))
}

/// Reads `count(place(y), y.field < x.field) == 0` and its like.
fn turn_of(condition: &Term, place: u32) -> Option<(Order, u32)> {
    use BinaryOp::{AtLeast, AtMost, Equal, Greater, Less};
    let (count, most, is_equal) = match condition {
        Term::Unary(UnaryOp::Not, count) => (count, 0.0, false),
        Term::Chain(count, rest) => match rest[..] {
            [(op @ (Equal | AtMost), Term::Constant(most))] => (count, most, op == Equal),
            [(Less, Term::Constant(bound))] => (count, bound.ceil() - 1.0, false),
            _ => return None,
        },
        _ => return None,
    };
    let Term::Count { place: counted, condition, .. } = &**count else { return None };
    let Term::Chain(left, rest) = &**condition else { return None };
    let (Term::Field { variable, field }, [(op, Term::Field { variable: other, field: its_field })]) =
        (&**left, &rest[..])
    else {
        return None;
    };
    let (is_below, itself) = match op {
        Less | AtMost => (true, f64::from(*op == AtMost)),
        Greater | AtLeast => (false, f64::from(*op == AtLeast)),
        _ => return None,
    };
    // The transition's one variable comes before that of the count.
    let order = if is_below == (variable > other) { Order::Fifo } else { Order::Lifo };
    let is_end = if is_equal { most == itself } else { most.floor() == itself };
    (*counted == place && variable != other && field == its_field && is_end).then_some((order, *field))
}

/// The order that the plain place needs, if any. `None` where no order stops the timers that the colours do.
fn order_of(model: &Model, takers: &[&Taker], turn: Option<(Order, u32)>) -> Option<Option<Order>> {
    let (timed, others): (Vec<&Taker>, Vec<&Taker>) = takers.iter().partition(|own| !own.transition.is_markovian());
    let is_by_token = |own: &&Taker| own.transition.servers == UNLIMITED_SERVERS;
    let is_plain = |own: &&Taker| {
        own.turn.is_none() && !own.transition.resume && (!is_by_token(own) || !may_tie_with_itself(model, own))
    };
    if !timed.iter().all(is_plain)
        || takers.iter().any(|own| own.turn.is_some_and(|own| Some(own.1) != turn.map(|t| t.1)))
    {
        None
    } else if timed.is_empty() || takers.len() == 1 {
        Some(None)
    } else {
        let is_alike = timed.iter().all(is_by_token) && others.iter().all(|own| own.turn == turn);
        is_alike.then_some(Some(turn?.0))
    }
}

/// Two bindings that are due together each count in a tie, and two plain tokens count once.
fn may_tie_with_itself(model: &Model, taker: &Taker) -> bool {
    let is_spread = |own: &Transition| match &own.delay {
        Delay::General(law) => !law.has_atoms(),
        delay => matches!(delay, Delay::Exponential(_)),
    };
    let comes_alone = |own: &Transition| match given(own, taker.place)[..] {
        [] => own.resets.is_empty(),
        [arc] => own.resets.is_empty() && arc.weight == Term::TRUE && is_spread(own),
        _ => false,
    };
    let starts_on_arrival = [&taker.transition.guard, &taker.transition.room].iter().all(|own| **own == Term::TRUE);
    let starts_alone = starts_on_arrival
        && model.places[taker.place as usize].initial == 0
        && model.transitions.iter().all(comes_alone);
    !is_spread(taker.transition) && !starts_alone
}

fn given(transition: &Transition, place: u32) -> Vec<&WeightedArc> {
    transition.outputs.iter().filter(|arc| arc.place == place).collect()
}

/// The place from whose count a field of each new token rises above those of all others in the place.
fn counter_of(model: &Model, place: u32, field: u32) -> Option<u32> {
    let number = |arc: &WeightedArc| match &arc.token {
        Some(Token::Record(fields)) if arc.weight == Term::TRUE => LinearForm::of(&fields[field as usize]),
        _ => None,
    };
    let first = number(model.transitions.iter().find_map(|own| given(own, place).pop())?)?;
    let [(&counter, &1.0)] = Vec::from_iter(&first.coefficients)[..] else { return None };
    let empty = Constraint { coefficients: vec![(place, -1)], bound: 0 };
    let keeps_ahead = |own: &Transition| match (&given(own, place)[..], rise(own, counter)) {
        ([], Some(0.0)) => true,
        ([], _) => only_rewinds(own, counter) && conditions(own).contains(&empty),
        ([arc], Some(rise)) => rise >= 1.0 && rise.fract() == 0.0 && number(arc).is_some_and(|own| own == first),
        _ => false,
    };
    let mut firing = model.transitions.iter().filter(|own| !never_fires(own));
    (model.places[counter as usize].colour.is_none() && firing.all(keeps_ahead)).then_some(counter)
}

/// What a firing adds to a place, where that is fixed.
fn rise(transition: &Transition, place: u32) -> Option<f64> {
    let after = LinearForm::of(&transition.afterwards(&Term::Place(place)))?;
    (Vec::from_iter(after.coefficients) == [(place, 1.0)]).then_some(after.constant)
}

/// Some of what holds wherever the transition is enabled.
fn conditions(transition: &Transition) -> Vec<Constraint> {
    let linear = |part: &Term| Condition::of(part)?.alternatives(1)?.pop();
    transition.guard.conjuncts().into_iter().filter_map(linear).flatten().collect()
}

/// Whether it does nothing but lower the counter, which it then cannot do without end.
fn only_rewinds(transition: &Transition, counter: u32) -> bool {
    let Transition { inputs, outputs, updates, resets, .. } = transition;
    let mut written = inputs.iter().map(|arc| arc.place).chain(updates.iter().map(|update| update.0));
    let clears = LinearForm::of(&transition.afterwards(&Term::Place(counter))) == Some(LinearForm::default())
        && conditions(transition).iter().any(|own| own.coefficients == [(counter, 1)] && own.bound > 0);
    let lowers = clears || updates.is_empty() && rise(transition, counter).is_some_and(|rise| rise < 0.0);
    transition.is_markovian() && outputs.is_empty() && resets.is_empty() && written.all(|own| own == counter) && lowers
}
