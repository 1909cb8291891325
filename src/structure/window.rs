//! The flag that opens the window of a `reach` with `from:`, and the timer that raises it.

use super::flags::{add_flag, arc, is_empty};
use crate::model::{Delay, Law, Model, Transition};

const FLAG: &str = "(window)";
const TIMER: &str = "(from)";

/// Adds a flag that is raised at this time.
pub(super) fn add(model: &mut Model, time: f64, priority: i32) -> u32 {
    let open = add_flag(model, FLAG);
    let timer = Transition::added(TIMER, Delay::General(Law::Fixed(time)), is_empty(open), priority);
    model.transitions.push(Transition { outputs: vec![arc(open)], ..timer });
    open
}

/// The flag and the time of a transition that `add` has made.
fn opening(model: &Model, transition: &Transition) -> Option<(u32, f64)> {
    let is_added = transition.name == TIMER && !model.source.has_transition(TIMER);
    match (&transition.outputs[..], &transition.delay) {
        ([flag], &Delay::General(Law::Fixed(time))) if is_added => Some((flag.place, time)),
        _ => None,
    }
}

pub(crate) fn has_window(model: &Model) -> bool {
    model.transitions.iter().any(|transition| opening(model, transition).is_some())
}
