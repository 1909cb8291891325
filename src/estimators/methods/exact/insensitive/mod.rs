//! Long-run values that depend on the general delays only by their means.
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
//! `stations` sees all this in the arcs of a network. Otherwise it is checked on the `flows` of the twin, with their
//! `weights`.

mod flows;
mod stations;
mod timers;
mod weights;

use std::sync::Arc;

use serde_json::json;
use timers::{general, law};

use super::answer::{Answer, Solver, may_skip_markings, within_range};
use crate::error::{ErrorKind, Result};
use crate::estimators::Task;
use crate::model::{Delay, Model, Payoff, Term, Transition};
use crate::process::Watch;
use crate::structure::reduce::{Reduction, never_fires};

/// The work that the check on markings may take: some tenths of a second.
const MOST_WORK: u64 = 5_000_000;
/// For the means and for what the check lets pass, as a share of the value.
const ALLOWANCE: f64 = 1e-10;

/// `solver` is for the twin.
pub(super) fn solve(task: &Task, solver: Solver, watch: &Watch) -> Result<Option<Answer>> {
    let whole = Reduction::none(task.model, task.queries);
    let is_long_run = task.objective().payoff == Payoff::LongRunRate;
    if !is_long_run || !may_skip_markings(task) || !may_be_insensitive(task.model) || !whole.is_transparent() {
        return Ok(None);
    }
    let Some(plain) = whole.unfolded(watch)?.filter(|plain| may_be_insensitive(&plain.model)) else { return Ok(None) };
    let twin = Arc::new(twin(&plain.model));
    if !stations::are_insensitive(&plain.model, &twin) {
        match watch.with_budget(MOST_WORK, |watch| flows::are_insensitive(&plain.model, &twin, watch)).0 {
            Ok(true) => {}
            Err(error) if error.kind() == ErrorKind::Internal => return Err(error),
            // The twin may meet a fault that timing keeps the net from.
            _ => return watch.poll().map(|()| None),
        }
    }
    let Some(mut answer) = solver(&Task { model: &twin, ..task.reduced(&plain) }, watch)? else { return Ok(None) };
    let was_precise = answer.is_precise(task);
    for own in &mut answer.estimates {
        let ends = [own.value, own.lower - own.lower.abs() * ALLOWANCE, own.upper + own.upper.abs() * ALLOWANCE];
        let warnings = std::mem::take(&mut own.warnings);
        *own = within_range(ends, task.query().range(), own.kind);
        own.warnings = warnings;
    }
    if was_precise && !answer.is_precise(task) {
        answer.notes.warn("The bounds are wider than was asked for, because double precision allows no more.");
    }
    let names: Vec<&str> = general(&plain.model).map(|own| own.name.as_str()).collect();
    answer.notes.reduced_by(&[json!({"kind": "insensitivity", "transitions": names})]);
    answer.notes.reduced_by(&plain.steps);
    Ok(Some(answer))
}

/// Whether timers may overlap, each with a fixed law and a mean, and none can fire where no time has passed.
fn may_be_insensitive(model: &Model) -> bool {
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

fn twin(model: &Model) -> Model {
    let mut twin = model.clone();
    for own in twin.transitions.iter_mut().filter(|own| !own.is_markovian()) {
        let rate = law(own).filter(|_| !never_fires(own)).map_or(0.0, |law| law.mean().recip());
        own.delay = Delay::Exponential(Term::Constant(rate));
    }
    twin.transitions.iter_mut().for_each(|own| own.resets.clear());
    twin
}
