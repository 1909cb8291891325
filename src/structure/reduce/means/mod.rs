//! Nets whose text shows that their long run depends on the general delays only by their means.
//!
//! Take the *twin* of a net, with an exponential delay of the same mean for each general one, and its long-run law π.
//! Let no timer end but by firing, and no firing start two. If in each marking m and for each general transition t
//!
//! ```text
//! π(m) · timers(t, m) / mean(t) = the flow into m by firings that start a timer of t,
//! ```
//!
//! then π, with independent residual times, is stationary for the net itself (Matthes, 1962; Schassberger, Insensitivity
//! of steady-state distributions of generalized semi-Markov processes, 1977). It is the long run if the net also forgets
//! its start, which fixed delays that keep step do not. That is certain where the net can always come to one marking
//! whose timers may all have any time left.
//!
//! `stations` sees all this in the arcs of a network, and `units` in the rates of units that fail and are repaired.

mod stations;
mod timers;
mod units;

pub(crate) use timers::{general, is_free, law};

use super::dependencies::never_fires;
use crate::model::{Delay, Model, Term, Transition};

/// Of a plain net that `may_be_insensitive`, and its twin.
pub(crate) fn is_insensitive(model: &Model, twin: &Model) -> bool {
    stations::are_insensitive(model, twin) || units::are_insensitive(model)
}

/// Whether timers may overlap, each with a fixed law and a mean, and none can fire where no time has passed.
pub(crate) fn may_be_insensitive(model: &Model) -> bool {
    let immediate = model.transitions.iter().filter(|own| own.delay == Delay::Immediate);
    let least_priority = immediate.map(|own| own.priority).min();
    let fits = |own: &Transition| {
        law(own).is_some_and(|law| {
            let waits_its_turn = !law.has_atoms() || least_priority.is_none_or(|least| own.priority < least);
            law.mean().recip().is_normal() && !law.is_atom(0.0) && waits_its_turn
        })
    };
    let timers: u64 = general(model).map(|own| u64::from(own.servers)).sum();
    timers > 1 && !model.is_ordered() && general(model).all(fits)
}

pub(crate) fn twin(model: &Model) -> Model {
    let mut twin = model.clone();
    for own in twin.transitions.iter_mut().filter(|own| !own.is_markovian()) {
        let rate = law(own).filter(|_| !never_fires(own)).map_or(0.0, |law| law.mean().recip());
        own.delay = Delay::Exponential(Term::Constant(rate));
    }
    twin.transitions.iter_mut().for_each(|own| (own.resets, own.resume) = (Vec::new(), false));
    twin
}
