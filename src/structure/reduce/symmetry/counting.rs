//! The net in counts. A transition of a unit becomes one for each state in which it may fire, as many times as fast
//! or as heavy as there are units in that state.

use foldhash::HashMap;

use super::class::{Class, Role};
use super::operands::Rounding;
use super::terms::{Actor, Counts, product};
use crate::error::Result;
use crate::model::{BinaryOp, Delay, Model, Query, Term, Transition, WeightedArc};
use crate::process::Watch;
use crate::structure::reduce::never_fires;

pub(super) fn rewrite(model: &Model, query: &Query, classes: &[Class], watch: &Watch) -> Result<(Model, Query)> {
    let (counts, places) = Counts::new(model, classes);
    let mut roles = vec![Vec::new(); model.transitions.len()];
    for (class, own) in classes.iter().enumerate() {
        own.roles.iter().for_each(|(&index, role)| roles[index as usize].push((class, role)));
    }
    let paid: HashMap<usize, &Term> =
        query.objective().impulses.iter().map(|(index, amount)| (*index as usize, amount)).collect();
    let (mut transitions, mut impulses, mut numbers) = (Vec::new(), Vec::new(), vec![None; roles.len()]);
    for (index, own) in model.transitions.iter().enumerate().filter(|(_, own)| !never_fires(own)) {
        let mut add = |transition, actor| {
            let number = transitions.len() as u32;
            transitions.push(transition);
            numbers[index] = Some(number).filter(|_| !own.is_markovian());
            impulses.extend(paid.get(&index).map(|amount| (number, counts.term(amount, Rounding::Harmless, actor))));
            watch.spend(counts.work.take())
        };
        match &roles[index][..] {
            [(_, Role::Other)] => {}
            &[(class, Role::First(moves))] => {
                for &(state, next) in moves {
                    let actor = Actor { class, state };
                    let one = outside_units(own, &counts, Some(actor));
                    add(of_any_unit(own, one, &counts, actor, next), Some(actor))?;
                }
            }
            roles => {
                let mut shared = outside_units(own, &counts, None);
                for (class, role) in roles {
                    let Role::All(moves) = role else { unreachable!("a unit's transition touches no other class") };
                    let entering = |to| moves.iter().filter(move |step| step.1 == to).map(|step| step.0);
                    let states = 0..classes[*class].states.len();
                    shared
                        .updates
                        .extend(states.map(|to| (counts.place(*class, to), counts.total(*class, entering(to)))));
                }
                add(shared, None)?;
            }
        }
    }
    for own in &mut transitions {
        own.resets = own.resets.iter().filter_map(|&other| numbers[other as usize]).collect();
    }
    let mut query = query.clone();
    set_impulses(&mut query, Vec::new());
    let mut query = query.rewritten(|term| counts.term(term, Rounding::Harmless, None), |index| index);
    set_impulses(&mut query, impulses);
    let source = model.source.clone();
    Ok((Model { places, transitions, source, ..Model::default() }, query))
}

fn set_impulses(query: &mut Query, impulses: Vec<(u32, Term)>) {
    if let Query::Steady { reward } | Query::Accumulated { reward, .. } = query {
        reward.impulses = impulses;
    }
}

/// Without what it does to units. What it needs of them is in its guard.
fn outside_units(own: &Transition, counts: &Counts, actor: Option<Actor>) -> Transition {
    let exactly = |term: &Term| counts.term(term, Rounding::Decides, actor);
    let rate = |term: &Term| counts.term(term, Rounding::of_rate(term), actor);
    let arc = |arc: &WeightedArc| {
        Some(WeightedArc { place: counts.kept(arc.place)?, weight: exactly(&arc.weight), token: None })
    };
    let needs = own.inputs.iter().filter(|arc| counts.kept(arc.place).is_none());
    let needs = needs.map(|arc| Term::Place(arc.place).binary(BinaryOp::AtLeast, arc.weight.clone()));
    let delay = match &own.delay {
        Delay::Exponential(term) => Delay::Exponential(rate(term)),
        Delay::Dependent(kind, parameters) => Delay::Dependent(*kind, parameters.iter().map(exactly).collect()),
        other => other.clone(),
    };
    let guard = exactly(&Term::all(needs.chain([own.guard.clone()])));
    Transition {
        inputs: own.inputs.iter().filter_map(arc).collect(),
        outputs: own.outputs.iter().filter_map(arc).collect(),
        room: exactly(&own.room),
        servers: own.servers,
        weight: rate(&own.weight),
        updates: own.updates.iter().filter_map(|(place, value)| Some((counts.kept(*place)?, exactly(value)))).collect(),
        resets: own.resets.clone(),
        resume: own.resume,
        rarity: own.rarity,
        ..Transition::added(own.name.clone(), delay, guard, own.priority)
    }
}

/// From `one`, which is what the actor's transition does outside the units.
fn of_any_unit(own: &Transition, mut one: Transition, counts: &Counts, actor: Actor, next: usize) -> Transition {
    let arc = |state| WeightedArc { place: counts.place(actor.class, state), weight: Term::TRUE, token: None };
    let units = Term::Place(counts.place(actor.class, actor.state));
    one.inputs.push(arc(actor.state));
    one.outputs.push(arc(next));
    one.servers = 1;
    match one.delay {
        Delay::Exponential(rate) => {
            let servers = own.busy_servers().expect("the class has checked that");
            let servers = counts.term(&servers, Rounding::Decides, Some(actor));
            Transition { delay: Delay::Exponential(product(product(rate, servers), units)), ..one }
        }
        _ => Transition { weight: product(one.weight, units), ..one },
    }
}
