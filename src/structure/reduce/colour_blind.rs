//! A net whose firings never look at colours, without them.
//!
//! Where all sources draw their colours alike, each token also has its colour independently of the others and of the
//! token counts. So of n tokens, a binomial number meet a condition, and the mean of a reward follows from n.

use std::cell::Cell;

use super::never_fires;
use crate::model::{
    BinaryOp, Delay, Model, Place, Query, Reward, Term, Token, Transition, UNLIMITED_SERVERS, WeightedArc,
};
use crate::stats::Wide;

/// Of a table by the tokens in a place and by how many of them meet a condition.
const MOST_ENTRIES: usize = 1_000_000;
/// A table leaves out lesser chances, so a value near this is not to be trusted.
pub(crate) const NEGLECTED: f64 = 1e-280;

/// The plain net and the query on it. There must be no callback.
pub(super) fn colour_blind(model: &Model, query: &Query) -> Option<(Model, Query)> {
    let firing = || model.transitions.iter().filter(|own| !never_fires(own));
    if !model.is_coloured() || !model.is_markovian() || !model.transitions.iter().all(|own| is_blind(own, model)) {
        return None;
    }
    let plain = Model {
        places: model.places.iter().map(|own| Place { colour: None, tokens: Vec::new(), ..own.clone() }).collect(),
        transitions: model.transitions.iter().map(without_colours).collect(),
        source: model.source.clone(),
        ..Model::default()
    };
    if !query.terms().into_iter().any(Term::reads_colours) {
        return Some((plain, query.clone()));
    }
    let Query::Steady { reward: Reward { rate, impulses } } = query else { return None };
    let mut counts = Vec::new();
    rate.visit(&mut |part| counts.extend(matches!(part, Term::Count { .. }).then(|| part.clone())));
    counts.dedup();
    let [count @ Term::Count { place, condition, .. }] = &counts[..] else { return None };
    let colour = model.places[*place as usize].colour;
    let starts_empty = model.places.iter().all(|own| own.colour != colour || own.initial == 0);
    let chances = chances(firing(), model, colour, condition).filter(|_| starts_empty && impulses.is_empty())?;
    let rate = match rate == count {
        true => Term::Constant(chances[1]).binary(BinaryOp::Multiply, Term::Place(*place)),
        false => mean_given_tokens(rate, count, *place, chances).filter(|mean| !mean.reads_colours())?,
    };
    Some((plain, Query::Steady { reward: Reward { rate, impulses: Vec::new() } }))
}

/// Whether it makes at most one token of a fixed colour, or else moves or removes one that is drawn evenly. A second
/// input would favour the rare colours, since each colour has an enabling degree of its own.
fn is_blind(transition: &Transition, model: &Model) -> bool {
    let made: Vec<&WeightedArc> = transition.outputs.iter().filter(|arc| arc.token.is_some()).collect();
    let is_fixed = |arc: &&WeightedArc| match &arc.token {
        Some(Token::Record(fields)) => fields.iter().all(|field| field.constant().is_some()),
        _ => false,
    };
    let draws_evenly = match (&transition.variables[..], &transition.inputs[..], &transition.delay) {
        ([], ..) => made.iter().all(is_fixed),
        // A loop over `made` is compiled to a test of padding, which Valgrind reports.
        ([_], [taken], Delay::Exponential(_)) => {
            taken.weight == Term::TRUE
                && [1, UNLIMITED_SERVERS].contains(&transition.servers)
                && made.first().is_none_or(|arc| arc.token == taken.token)
        }
        _ => false,
    };
    draws_evenly
        && made.len() <= 1
        && made.iter().all(|arc| arc.weight == Term::TRUE)
        && !transition.terms().into_iter().any(Term::reads_colours)
        && transition.updates.iter().all(|(place, _)| model.places[*place as usize].colour.is_none())
}

fn without_colours(transition: &Transition) -> Transition {
    let mut plain = Transition { variables: Vec::new(), ..transition.clone() };
    plain.inputs.iter_mut().chain(&mut plain.outputs).for_each(|arc| arc.token = None);
    plain
}

/// The chances that a new token of the type fails and meets the condition, where they are the same for each set of
/// sources that differ only in their colours and their constant rates or weights.
fn chances<'a>(
    transitions: impl Iterator<Item = &'a Transition>,
    model: &Model,
    colour: Option<usize>,
    condition: &Term,
) -> Option<[f64; 2]> {
    const MOST_SETS: usize = 64;
    let mut sets: Vec<(Transition, [f64; 2])> = Vec::new();
    for own in transitions {
        let made = own.outputs.iter().find(|arc| model.places[arc.place as usize].colour == colour);
        let Some(Token::Record(fields)) = made.and_then(|arc| arc.token.as_ref()) else { continue };
        let meets = condition.substitute(&mut |part| match *part {
            Term::Field { field, .. } => Some(fields[field as usize].clone()),
            _ => None,
        });
        let mut shape = Transition { name: String::new(), ..without_colours(own) };
        let share = if let Delay::Exponential(rate) = &mut shape.delay { rate } else { &mut shape.weight };
        let share = std::mem::replace(share, Term::TRUE).constant().filter(|share| *share > 0.0)?;
        let set = sets.iter().position(|(other, _)| *other == shape).unwrap_or(sets.len());
        sets.extend((set == sets.len() && set < MOST_SETS).then_some((shape, [0.0; 2])));
        sets.get_mut(set)?.1[usize::from(meets.constant()? != 0.0)] += share;
    }
    let mut each = sets.iter().map(|(_, shares)| shares.map(|share| share / (shares[0] + shares[1])));
    let is_same = |a: f64, b: f64| (a - b).abs() <= 4.0 * f64::EPSILON * a;
    each.next().filter(|first| each.all(|other| is_same(first[0], other[0]) && is_same(first[1], other[1])))
}

/// The mean of a reward given the tokens in the place, where it compares their count only with numbers.
fn mean_given_tokens(reward: &Term, count: &Term, place: u32, [fails, meets]: [f64; 2]) -> Option<Term> {
    let greatest = Cell::new(0f64);
    let given = |number: usize| {
        reward.substitute(&mut |part| {
            let Term::Chain(left, rest) = part else { return None };
            let [(op, right)] = &rest[..] else { return None };
            let sides = [&**left, right];
            let bound = (0..2).find(|&side| sides[1 - side] == count).and_then(|side| sides[side].constant())?;
            let [left, right] = sides.map(|side| side.constant().unwrap_or(number as f64));
            op.is_comparison().then(|| {
                greatest.set(greatest.get().max(bound));
                Term::Constant(op.apply(left, right))
            })
        })
    };
    given(0);
    // All numbers from the last on are alike.
    let last = Some(greatest.get()).filter(|bound| bound * bound < MOST_ENTRIES as f64)? as usize + 1;
    let mut laws = vec![Vec::from_iter((0..=last).map(|number| Wide::from(f64::from(number == 0))))];
    while let Some(law) = laws.last().filter(|law| law[..last].iter().any(|&chance| chance > NEGLECTED.into())) {
        let stays = |number: usize| if number == last { law[number] } else { law[number] * fails };
        laws.push(
            (0..=last)
                .map(|number| stays(number) + number.checked_sub(1).map_or(Wide::ZERO, |less| law[less] * meets))
                .collect(),
        );
        if laws.len() * last > MOST_ENTRIES {
            return None;
        }
    }
    let values: Vec<Term> = (0..=last).map(given).collect();
    let (mut mean, mut from) = (Term::FALSE, 0);
    for alike in values.chunk_by(|a, b| a == b) {
        let numbers = from..from + alike.len();
        from = numbers.end;
        if alike[0] != Term::FALSE {
            let chance = |law: &Vec<Wide>| law[numbers.clone()].iter().copied().sum::<Wide>().to_f64();
            let chances = Term::Place(place).looked_up(0, &Vec::from_iter(laws.iter().map(chance)));
            mean = mean.binary(BinaryOp::Add, chances.binary(BinaryOp::Multiply, alike[0].clone()));
        }
    }
    Some(mean)
}
