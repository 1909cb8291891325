//! Looks now and then whether a long path can still get where it is going.

use super::stopping::StoppingRule;
use crate::error::Result;
use crate::process::probes::TABOO;
use crate::process::{Dynamics, Traps, Watch};

/// A path is first searched for a trap after so many firings, or after the second number once a trap is known.
const FIRST_REVIEW: [u64; 2] = [4096, 16];
/// Each review comes this many times later than the last, and searches one marking for so many firings, up to a
/// limit. That keeps the reviews to a small share of the path's cost.
const REVIEW_GROWTH: u64 = 4;
const FIRINGS_PER_MARKING: u64 = 512;
const MOST_MARKINGS: u64 = 1 << 18;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::estimators) enum Fate {
    Alive,
    Hit,
    /// At the horizon or in the taboo.
    Ended,
    Regenerated,
    /// It can never enter the goal.
    Trapped,
    /// It has had its share of firings, and its outcome is unknown.
    Cut,
}

pub(in crate::estimators) struct Reviews<'a> {
    /// The firings after which a new path has its first.
    pub first: u64,
    most_firings: u64,
    traps: Option<Traps<'a>>,
}

impl<'a> Reviews<'a> {
    pub fn new(rule: &StoppingRule, dynamics: &'a Dynamics) -> Self {
        // A cycle of the long run is trapped where it cannot regenerate.
        let target = if rule.payoff.ends_at_goal() { Some(rule.goal) } else { rule.regeneration };
        let target = target.filter(|_| dynamics.model().foreign.is_none());
        let traps = target.map(|target| Traps::new(dynamics.chain(), target, TABOO));
        Self { first: 0, most_firings: rule.most_firings, traps }
    }

    /// Forgets the traps that were found.
    pub fn reset(&mut self) {
        self.traps.iter_mut().for_each(Traps::forget);
        self.first = self.most_firings.min(FIRST_REVIEW[0]);
    }

    /// The fate of a path after so many firings, and the firings at which to look again.
    pub fn review(&mut self, marking: &[i32], firings: u64, watch: &Watch) -> Result<(Fate, u64)> {
        let next = firings.saturating_mul(REVIEW_GROWTH).min(self.most_firings);
        if self.is_trap(marking, (firings / FIRINGS_PER_MARKING).min(MOST_MARKINGS) as usize, watch)? {
            self.first = self.first.min(FIRST_REVIEW[1]);
            return Ok((Fate::Trapped, next));
        }
        Ok((if firings >= self.most_firings { Fate::Cut } else { Fate::Alive }, next))
    }

    /// Whether there is a marking to search from, and a goal to search for.
    pub fn searches(&self) -> bool {
        self.traps.is_some()
    }

    /// Whether a search of so many markings shows that no path from this one gets where it is going.
    pub fn is_trap(&mut self, marking: &[i32], markings: usize, watch: &Watch) -> Result<bool> {
        self.traps.as_mut().map_or(Ok(false), |traps| traps.is_hopeless(marking, markings, watch))
    }
}
