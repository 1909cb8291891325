//! Networks with a product form, of any size, whose general delays are at stations with a server for each token
//! (Baskett, Chandy, Muntz and Palacios, 1975; Kelly, Reversibility and Stochastic Networks, 3.3).

use std::collections::BTreeSet;

use super::timers::{general, is_free};
use crate::model::{Model, Term, Transition, UNLIMITED_SERVERS};
use crate::structure::product_form::Network;
use crate::structure::reduce::{Partition, never_fires};

pub(super) fn are_insensitive(model: &Model, twin: &Model) -> bool {
    let firing = || model.transitions.iter().filter(|own| !never_fires(own));
    let places = |own: &Transition| Vec::from_iter(own.inputs.iter().chain(&own.outputs).map(|arc| arc.place));
    let (mut takers, mut parts) = (vec![0; model.places.len()], Partition::new(model.places.len()));
    for own in firing() {
        own.inputs.iter().for_each(|arc| takers[arc.place as usize] += 1);
        parts.join_all(places(own));
    }
    // Where tokens can wait for any time, all of a part's can gather.
    let forgetful: BTreeSet<u32> =
        firing().filter(|own| is_free(own)).flat_map(places).map(|p| parts.find(p)).collect();
    let is_station = |own: &Transition| match &own.inputs[..] {
        [arc] => {
            [&arc.weight, &own.guard, &own.room].iter().all(|term| **term == Term::TRUE)
                && own.servers == UNLIMITED_SERVERS
                && takers[arc.place as usize] == 1
                && forgetful.contains(&parts.find(arc.place))
        }
        _ => false,
    };
    firing().all(|own| own.resets.is_empty()) && general(model).all(is_station) && Network::of(twin).is_some()
}
