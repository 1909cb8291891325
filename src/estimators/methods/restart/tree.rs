//! The RESTART algorithm (Villén-Altamirano): a main path and all the retrials that descend from it.
//!
//! A path in a level weighs one over the product `F` of the factors up to that level. One that rises from level `a`
//! to level `b` gets, for each level `k` in between, `(F(k) - F(k-1)) / F(a)` retrials on average, which die as soon
//! as they fall below `k`. So each state is visited `F` times as often as without splitting, however paths jump.

use super::levels::Levels;
use super::splittable::{Splitter, bins};
use crate::error::{Result, bail};
use crate::estimators::paths::{Fate, Path};
use crate::model::Rng;
use crate::process::{Process, Watch, uniform};

/// What happens when the retrials of one split go on and on.
#[derive(Clone, Copy)]
pub(super) enum Guard {
    /// Fail once there have been this many splits and retrials.
    Refuse(u64),
    /// After each stretch of this many, drop half of the waiting paths and double the weight of the others.
    Thin(u64),
}

/// A path that has risen, and waits until its retrials are done.
struct Split<State> {
    path: Path<State>,
    level: usize,
    /// The waiting path's own. A weight of 0 says that it was dropped.
    birth: usize,
    weight: f64,
    /// The retrials that are still to come from the level `retrial_birth`.
    left: u64,
    retrial_birth: usize,
    retrial_weight: f64,
    /// The mean number of paths for each level up to `retrial_birth`.
    multiplicity: f64,
}

/// What paths have earned, by weight, and what has become of them.
#[derive(Default)]
pub(super) struct Earnings {
    pub bins: Vec<f64>,
    pub cut_off: f64,
    pub trapped: bool,
    pub thinned: bool,
    /// By level: how often it was entered, in paths of the level below.
    pub entries: Vec<u64>,
}

pub(super) struct Tree<'a, P: Process> {
    pub splitter: Splitter<'a, P>,
    pub earnings: Earnings,
    levels: &'a Levels,
    /// The weight of a path that has not been split.
    unsplit: f64,
    guard: Guard,
    /// The first `depth` are in use, and their births rise, so there are no more of them than levels.
    splits: Vec<Split<P::State>>,
    depth: usize,
    /// Retrials since the main path last ran.
    retrials_since: u64,
}

/// The path that is running.
#[derive(Clone, Copy)]
struct Standing {
    level: usize,
    /// It dies below this level.
    birth: usize,
    weight: f64,
}

impl<'a, P: Process> Tree<'a, P> {
    pub fn new(splitter: Splitter<'a, P>, levels: &'a Levels, guard: Guard) -> Self {
        let unsplit = 2f64.powi(levels.unit);
        Self {
            splitter,
            earnings: Earnings::default(),
            levels,
            unsplit,
            guard,
            splits: Vec::new(),
            depth: 0,
            retrials_since: 0,
        }
    }

    /// Makes ready for a batch. The states of the last one must not outlive it.
    pub fn reset(&mut self, rng: Rng) {
        self.splits.clear();
        self.splitter.reset(rng);
        let (bins, entries) = (vec![0.0; bins(self.splitter.walker.rule())], vec![0; self.levels.all.len()]);
        self.earnings = Earnings { bins, entries, ..Earnings::default() };
    }

    /// Adds one main path and its retrials to the earnings.
    pub fn grow(&mut self, path: &mut Path<P::State>, watch: &Watch) -> Result<()> {
        /// Steps between two looks at the watch and the guard.
        const STRIDE: u64 = 256;
        let (all_levels, unsplit) = (&self.levels.all[..], self.unsplit);
        (self.depth, self.retrials_since) = (0, 0);
        self.splitter.charge(1, watch)?;
        if self.splitter.restart(path, |bin, amount| self.earnings.bins[bin] += unsplit * amount)? != Fate::Alive {
            return Ok(());
        }
        let mut now =
            Standing { level: self.levels.level_of(self.splitter.importance(path)), birth: 0, weight: unsplit };
        loop {
            if self.splitter.firings.is_multiple_of(STRIDE) {
                self.splitter.charge(STRIDE, watch)?;
                self.restrain()?;
            }
            watch.heed()?;
            let bins = &mut self.earnings.bins;
            match self.splitter.advance(path, watch, |bin, amount| bins[bin] += now.weight * amount)? {
                Fate::Alive => {
                    let importance = self.splitter.importance(path);
                    if importance >= all_levels[now.level].ceiling {
                        self.rise(path, &mut now, importance)?;
                        continue;
                    }
                    while importance < all_levels[now.level].floor && now.level > now.birth {
                        now.weight *= all_levels[now.level].factor;
                        now.level -= 1;
                        // The main path is not split into the level where it starts, so it gains nothing below it.
                        if now.weight > unsplit && now.birth == 0 {
                            now.weight = unsplit;
                        }
                    }
                    let has_fallen = importance < all_levels[now.level].floor;
                    if !has_fallen {
                        continue;
                    }
                }
                Fate::Cut => self.earnings.cut_off += now.weight,
                Fate::Trapped => self.earnings.trapped = true,
                Fate::Hit | Fate::Ended | Fate::Regenerated => {}
            }
            match self.next_path(path)? {
                Some(next) => now = next,
                None => return Ok(()),
            }
        }
    }

    /// Sets the path aside, and lets its first retrial run on from the same state.
    #[inline(always)]
    fn rise(&mut self, path: &mut Path<P::State>, now: &mut Standing, importance: f64) -> Result<()> {
        let all_levels = &self.levels.all[..];
        let first = now.level + 1;
        let (mut level, mut weight, mut multiplicity) =
            (first, now.weight * all_levels[first].inverse, all_levels[first].factor);
        self.earnings.entries[first] += 1;
        while importance >= all_levels[level].ceiling {
            level += 1;
            self.earnings.entries[level] = self.earnings.entries[level].saturating_add(multiplicity.round() as u64);
            (weight, multiplicity) = (weight * all_levels[level].inverse, multiplicity * all_levels[level].factor);
        }
        let (whole, fraction) = all_levels[first].retrials;
        let left = whole + u64::from(fraction > 0.0 && uniform(&mut self.splitter.walker.rng) < fraction);
        if left == 0 && level == first {
            (now.level, now.weight) = (level, weight);
            return Ok(());
        }
        let (birth, multiplicity) = (now.birth, all_levels[first].factor);
        if self.depth == 0 {
            self.retrials_since = 0;
        }
        self.retrials_since += 1;
        if let Some(split) = self.splits.get_mut(self.depth) {
            self.splitter.copy(path, &mut split.path)?;
            (split.level, split.birth, split.weight, split.multiplicity) = (level, birth, weight, multiplicity);
            (split.left, split.retrial_birth, split.retrial_weight) = (left.saturating_sub(1), first, weight);
        } else {
            let (path, left) = (self.splitter.duplicate(path)?, left.saturating_sub(1));
            let retrial_birth = first;
            self.splits.push(Split {
                path,
                level,
                birth,
                weight,
                left,
                retrial_birth,
                retrial_weight: weight,
                multiplicity,
            });
        }
        self.depth += 1;
        *now = Standing { level, birth: first, weight };
        if left == 0
            && let Some(next) = self.next_path(path)?
        {
            *now = next;
        }
        Ok(())
    }

    /// Overwrites `path` with the next retrial, or else with the path that waited for them.
    #[inline(always)]
    fn next_path(&mut self, path: &mut Path<P::State>) -> Result<Option<Standing>> {
        while let Some(split) = self.splits.get_mut(self.depth.wrapping_sub(1)) {
            if split.left > 0 {
                split.left -= 1;
                self.retrials_since += 1;
                self.splitter.copy(&split.path, path)?;
                return Ok(Some(Standing {
                    level: split.level,
                    birth: split.retrial_birth,
                    weight: split.retrial_weight,
                }));
            }
            if split.retrial_birth < split.level {
                split.retrial_birth += 1;
                let factor = self.levels.all[split.retrial_birth].factor;
                split.left = (split.multiplicity * (factor - 1.0) + uniform(&mut self.splitter.walker.rng)) as u64;
                split.multiplicity *= factor;
                continue;
            }
            self.depth -= 1;
            if split.weight > 0.0 {
                std::mem::swap(path, &mut split.path);
                return Ok(Some(Standing { level: split.level, birth: split.birth, weight: split.weight }));
            }
        }
        Ok(None)
    }

    #[cold]
    fn restrain(&mut self) -> Result<()> {
        match self.guard {
            Guard::Refuse(most) if self.retrials_since > most => bail!(
                Limit,
                "the splitting runs away: one path has had over {most} retrials; lower `splitting`, set `thresholds` \
                 further apart or cap the `importance` at the goal, or leave `splitting` unset to have it chosen"
            ),
            Guard::Thin(most) if self.retrials_since > most => {
                (self.retrials_since, self.earnings.thinned) = (0, true);
                for split in &mut self.splits[..self.depth] {
                    let mut toss = || uniform(&mut self.splitter.walker.rng) < 0.5;
                    split.left = split.left / 2 + u64::from(split.left % 2 == 1 && toss());
                    (split.multiplicity, split.retrial_weight) = (split.multiplicity / 2.0, split.retrial_weight * 2.0);
                    if split.birth > 0 {
                        split.weight *= if toss() { 2.0 } else { 0.0 };
                    }
                }
            }
            _ => {}
        }
        Ok(())
    }
}
