//! What the `order` of a place comes to.
//!
//! Among plain tokens it decides only which timers stop, and is dropped where it cannot. A place with coloured tokens
//! becomes an ordinary coloured one, see `queues`.

use super::queues::{self, Users};
use crate::error::{Result, fault};
use crate::model::{Model, Net, Order, Term};

pub(super) fn settle(model: &mut Model, net: &Net) -> Result<()> {
    if !model.is_ordered() {
        return Ok(());
    }
    let mut users = vec![Users::default(); model.places.len()];
    let note = |list: &mut Vec<usize>, index| list.extend((list.last() != Some(&index)).then_some(index));
    for (index, transition) in model.transitions.iter().enumerate() {
        let inputs = transition.inputs.iter().filter(|arc| arc.weight != Term::FALSE).map(|arc| arc.place);
        for place in inputs.chain(transition.updates.iter().map(|(place, _)| *place)) {
            note(&mut users[place as usize].takers, index);
        }
        transition.outputs.iter().for_each(|arc| note(&mut users[arc.place as usize].givers, index));
    }
    let is_coloured = model.is_coloured();
    for (index, (declared, users)) in net.places.iter().zip(&users).enumerate() {
        let Some(order) = model.places[index].order.take() else { continue };
        let (place, colour) = (index as u32, model.places[index].colour);
        let settled = match (colour, decides_timers(model, place, users)) {
            (None, false) => Ok(()),
            (Some(_), false) if order == Order::Random => Ok(()),
            (Some(colour), _) => queues::number(model, (place, colour), order, users),
            (None, true) if is_coloured => Err(fault!(
                Unsupported,
                "in a net with colours, a place whose order decides which timers stop needs a type of its own"
            )),
            (None, true) => {
                model.places[index].order = Some(order);
                Ok(())
            }
        };
        settled.map_err(|error| error.within(format_args!("place `{}`", declared.name)).at(declared.span))?;
    }
    Ok(())
}

/// Whether a token with a timer can leave by anything but that timer.
fn decides_timers(model: &Model, place: u32, users: &Users) -> bool {
    users.takers.iter().map(|&index| &model.transitions[index]).filter(|own| !own.is_markovian()).any(|own| {
        let arcs = || own.inputs.iter().filter(|arc| arc.place == place);
        let takes_more =
            arcs().any(|arc| arc.weight.constant().is_none()) || own.updates.iter().any(|set| set.0 == place);
        arcs().next().is_some() && (users.takers.len() > 1 || takes_more)
    })
}
