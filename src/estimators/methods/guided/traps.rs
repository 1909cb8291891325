//! Markings that paths never leave, or leave too late for a pass to follow them.

use foldhash::HashSet;

use super::expansion::{Expander, Fate};
use super::problem::Problem;
use super::sample::Sample;
use super::tuning::{LONGEST_RETURN, SMALL_TRAP};
use crate::error::{Result, bail};
use crate::model::Rng;
use crate::process::{Watch, uniform};

pub(super) const STRANDED_WARNING: &str =
    "Some paths got stuck away from the net's usual markings, which may decide its long run.";

/// The markings that can be reached from one, if there are at most `most` and none is in the goal, or for a long run,
/// typical. It fails if all of them vanish.
pub(super) fn trap_around(
    expander: &mut Expander,
    start: &[i32],
    most: usize,
    watch: &Watch,
) -> Result<Option<HashSet<u64>>> {
    let (problem, mut next, mut has_exit) = (expander.problem, Vec::new(), false);
    let key = problem.keys.of(start);
    let (mut pending, mut seen) =
        (std::collections::VecDeque::from([(start.to_vec(), key)]), HashSet::from_iter([key]));
    let mut is_start = true;
    while let Some((marking, key)) = pending.pop_front() {
        match expander.fate(&marking, key)? {
            Fate::Goal => return Ok(None),
            Fate::Absorbed if problem.payoff.is_long_run() => return Ok(None),
            Fate::Absorbed if !is_start => has_exit = true,
            _ => {
                expander.expand(&marking, key, Fate::GoesOn, false)?;
                has_exit |= expander.expansion.stay.exit_rate.is_finite();
                for index in 0..expander.expansion.successors.len() {
                    let successor = expander.expansion.successors[index];
                    if seen.insert(successor.key) {
                        expander.build(&marking, successor.firing, &mut next)?;
                        pending.push_back((next.clone(), successor.key));
                    }
                }
            }
        }
        watch.spend(4 + std::mem::take(&mut expander.work))?;
        if seen.len() > most {
            return Ok(None);
        }
        is_start = false;
    }
    if !has_exit {
        bail!(Model, "immediate transitions fire without end");
    }
    Ok(Some(seen))
}

/// What becomes of plain paths from far markings.
pub(super) enum Return {
    /// The most firings that one took.
    Within(u64),
    Never,
    /// One was not back after `LONGEST_RETURN`.
    Late,
}

/// Follows a path from each marking with an extreme feature. A slow mode, a second well or another closed class shows
/// there, however little weight leads to it.
pub(super) fn follow_extremes(problem: &Problem, sample: &Sample, rng: &mut Rng, watch: &Watch) -> Result<Return> {
    let (mut expander, mut tried, mut longest, mut next) = (Expander::new(problem), HashSet::default(), 0, Vec::new());
    for (_, start) in sample.extremes.iter().flatten() {
        let (mut marking, mut key, mut steps) = (start.clone(), problem.keys.of(start), 0);
        if !tried.insert(key) {
            continue;
        }
        while expander.fate(&marking, key)? == Fate::GoesOn {
            expander.expand(&marking, key, Fate::GoesOn, false)?;
            let (successors, mut left) = (&expander.expansion.successors, uniform(rng));
            let drawn = successors.iter().find(|successor| {
                left -= successor.probability;
                left < 0.0
            });
            let Some(&successor) = drawn.or(successors.last()) else { return Ok(Return::Never) };
            expander.build(&marking, successor.firing, &mut next)?;
            std::mem::swap(&mut marking, &mut next);
            (key, steps) = (successor.key, steps + 1);
            watch.spend(std::mem::take(&mut expander.work))?;
            if steps == LONGEST_RETURN {
                let is_closed = trap_around(&mut expander, &marking, SMALL_TRAP, watch)?.is_some();
                return Ok(if is_closed { Return::Never } else { Return::Late });
            }
        }
        longest = longest.max(steps);
    }
    Ok(Return::Within(longest))
}
