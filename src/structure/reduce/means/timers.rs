//! The kinds of delay that the conditions speak of.

use super::super::dependencies::never_fires;
use crate::model::{Delay, Law, Model, Transition};

pub(crate) fn general(model: &Model) -> impl Iterator<Item = &Transition> {
    model.transitions.iter().filter(|own| !own.is_markovian() && !never_fires(own))
}

pub(crate) fn law(transition: &Transition) -> Option<&Law> {
    if let Delay::General(law) = &transition.delay { Some(law) } else { None }
}

/// Whether the transition may fire after any time at all, however long its timer has run.
pub(crate) fn is_free(transition: &Transition) -> bool {
    match &transition.delay {
        Delay::Exponential(_) => true,
        Delay::General(law) => !law.has_atoms() && law.support() == [(0.0, f64::INFINITY)],
        Delay::Immediate | Delay::Dependent(..) => false,
    }
}
