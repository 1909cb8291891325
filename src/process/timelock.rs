//! Firings without end in no time, for the code that walks the marking graph. The kernels count theirs as they run.

use std::collections::BTreeSet;

use super::probes::{GOAL, TABOO};
use super::ties::endless_loop;
use super::{Chain, Choices, Watch};
use crate::error::Result;
use crate::model::{Model, Rng, limits};

/// After so many steps in a row without time passing, ask [`require_time_to_pass`].
pub(crate) const SUSPECT_STREAK: u32 = 1 << 16;

/// Fails, naming the transitions, if a random path from the marking passes the limit on firings in no time. Where
/// that `is_certain`, the path is only as long as it takes to meet them. The chain has the probes of an objective.
pub(crate) fn require_time_to_pass(
    chain: &mut dyn Chain,
    model: &Model,
    start: &[i32],
    is_certain: bool,
    watch: &Watch,
) -> Result<()> {
    let firings = if is_certain { 1 << 14 } else { limits::INSTANT_FIRINGS };
    let (mut marking, mut next, mut choices) = (start.to_vec(), Vec::new(), Choices::default());
    let (mut rng, mut fired_late) = (Rng::new(1), BTreeSet::new());
    for firing in 0..firings {
        watch.spend(2)?;
        chain.choices(&marking, &mut choices)?;
        if !choices.vanishing {
            return Ok(());
        }
        choices.list.retain(|choice| model.transitions[choice.transition as usize].is_markovian());
        let choice = choices.draw(&mut rng);
        fired_late.extend((firing >= firings / 2).then_some(choice.transition));
        chain.fire(&marking, &choice, &mut next)?;
        std::mem::swap(&mut marking, &mut next);
        if chain.observe(GOAL, &marking)? != 0.0 || chain.observe(TABOO, &marking)? != 0.0 {
            return Ok(());
        }
    }
    Err(endless_loop(model, fired_late.into_iter()))
}
