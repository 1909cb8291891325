//! Long-run values that depend on the general delays only by their means.
//!
//! `structure::reduce::means` states the balance that is needed, and sees it in the text of some nets. In others it is
//! checked on the `flows` of the twin, with their `weights`.

mod flows;
mod weights;

use super::answer::{Answer, Solver, may_skip_markings, within_range};
use crate::error::{ErrorKind, Result};
use crate::estimators::Task;
use crate::model::Payoff;
use crate::process::Watch;
use crate::structure::reduce::Reduction;
use crate::structure::reduce::means::{is_insensitive, may_be_insensitive};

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
    let by_means = plain.with_means();
    let twin = &by_means.model;
    if !is_insensitive(&plain.model, twin) {
        match watch.with_budget(MOST_WORK, |watch| flows::are_insensitive(&plain.model, twin, watch)).0 {
            Ok(true) => {}
            Err(error) if error.kind() == ErrorKind::Internal => return Err(error),
            // The twin may meet a fault that timing keeps the net from.
            _ => return watch.poll().map(|()| None),
        }
    }
    let Some(mut answer) = solver(&task.reduced(&by_means), watch)? else { return Ok(None) };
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
    answer.notes.reduced_by(&by_means.steps);
    Ok(Some(answer))
}
