//! What happens when no time passes: ties, and runs of firings that never end.

use std::collections::BTreeSet;

use super::{Choice, uniform};
use crate::error::{Result, bail};
use crate::model::{Model, Rng, limits};

/// The transitions of the highest priority among those that are due together.
#[derive(Default)]
pub(super) struct Tie {
    priority: i32,
    pub rivals: Vec<Choice>,
}

impl Tie {
    #[inline]
    pub fn clear(&mut self) {
        self.rivals.clear();
    }

    /// Whether a transition of this priority could still win.
    #[inline]
    pub fn admits(&self, priority: i32) -> bool {
        self.rivals.is_empty() || priority >= self.priority
    }

    /// Enters a transition. Its `rate` is its weight, which may be set later.
    #[inline]
    pub fn enter(&mut self, priority: i32, rival: Choice) {
        if self.admits(priority) {
            if priority > self.priority {
                self.rivals.clear();
            }
            self.priority = priority;
            self.rivals.push(rival);
        }
    }

    /// Drops the rivals of weight 0, which never win, unless one is alone.
    #[inline]
    pub fn settle(&mut self, model: &Model) -> Result<()> {
        match &mut self.rivals[..] {
            [] => {}
            [only] => only.rate = 1.0,
            rivals if rivals.iter().all(|rival| rival.rate == 0.0) => {
                let names = names(model, rivals.iter().map(|rival| rival.transition));
                bail!(Model, "the transitions {names} are due at once, and all have weight 0")
            }
            _ => self.rivals.retain(|rival| rival.rate > 0.0),
        }
        Ok(())
    }

    /// Draws among the settled rivals, of which there must be one.
    #[inline]
    pub fn draw(&self, rng: &mut Rng) -> Choice {
        let (last, others) = self.rivals.split_last().expect("a tie has a rival");
        if others.is_empty() {
            return *last;
        }
        let mut left = uniform(rng) * self.rivals.iter().map(|rival| rival.rate).sum::<f64>();
        let wins = |rival: &&Choice| {
            left -= rival.rate;
            left < 0.0
        };
        *others.iter().find(wins).unwrap_or(last)
    }
}

fn names(model: &Model, transitions: impl Iterator<Item = u32>) -> String {
    const MOST_NAMED: usize = 12;
    let transitions: BTreeSet<u32> = transitions.collect();
    let named =
        transitions.iter().take(MOST_NAMED).map(|&index| format!("`{}`", model.transitions[index as usize].name));
    named.chain((transitions.len() > MOST_NAMED).then(|| "...".into())).collect::<Vec<_>>().join(", ")
}

/// The error for a loop of firings that take no time.
pub(crate) fn endless_loop(model: &Model, transitions: impl Iterator<Item = u32>) -> crate::error::Error {
    crate::error::fault!(Model, "the transitions {} fire without end and no time passes", names(model, transitions))
}

/// Notices a run of firings in no time that does not end, and gathers the transitions that take part.
#[derive(Default)]
pub(super) struct LoopGuard(BTreeSet<u32>);

impl LoopGuard {
    /// How many firings before the limit the names are gathered.
    const WITNESSED: u32 = 1 << 12;

    /// Counts a firing that took no time in a state's `streak`.
    #[inline]
    pub fn count(&mut self, streak: &mut u32, transition: u32, model: &Model) -> Result<()> {
        *streak += 1;
        if *streak > limits::INSTANT_FIRINGS - Self::WITNESSED {
            self.witness(*streak, transition, model)
        } else {
            Ok(())
        }
    }

    #[cold]
    fn witness(&mut self, streak: u32, transition: u32, model: &Model) -> Result<()> {
        self.0.insert(transition);
        if streak < limits::INSTANT_FIRINGS { Ok(()) } else { Err(endless_loop(model, self.0.iter().copied())) }
    }
}
