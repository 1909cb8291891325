//! The RESTART algorithm: a main path and all the retrials that descend from it.
//!
//! A path in a level weighs one over the product `F` of the factors up to that level. One that rises from level `a`
//! to level `b` gets, for each level `k` in between, `(F(k) - F(k-1)) / F(a)` retrials on average, which die as soon
//! as they fall below `k`. So each state is visited `F` times as often as without splitting, however paths jump.

use super::course::{Fate, Path, Walker};
use super::ladder::Ladder;
use crate::error::{Result, bail};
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
    multitude: f64,
}

/// What paths have earned, by weight, and what has become of them.
#[derive(Default)]
pub(super) struct Harvest {
    pub bins: Vec<f64>,
    pub cut_off: f64,
    pub trapped: bool,
    pub thinned: bool,
    /// By level: how often it was entered, in paths of the level below.
    pub entries: Vec<u64>,
}

pub(super) struct Tree<'a, P: Process> {
    pub walker: Walker<'a, P>,
    pub harvest: Harvest,
    ladder: &'a Ladder,
    /// The weight of a path that has not been split.
    unsplit: f64,
    guard: Guard,
    /// The first `depth` are in use, and their births rise, so there are no more of them than levels.
    splits: Vec<Split<P::State>>,
    depth: usize,
    /// Retrials since the main path last ran.
    brood: u64,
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
    pub fn new(walker: Walker<'a, P>, ladder: &'a Ladder, guard: Guard) -> Self {
        let unsplit = 2f64.powi(ladder.unit);
        Self { walker, harvest: Harvest::default(), ladder, unsplit, guard, splits: Vec::new(), depth: 0, brood: 0 }
    }

    /// Makes ready for a batch. The states of the last one must not outlive it.
    pub fn reset(&mut self, rng: Rng) {
        self.splits.clear();
        self.walker.reset(rng);
        let (bins, entries) = (vec![0.0; self.walker.course.bins()], vec![0; self.ladder.rungs.len()]);
        self.harvest = Harvest { bins, entries, ..Harvest::default() };
    }

    /// Adds one main path and its retrials to the harvest.
    pub fn grow(&mut self, path: &mut Path<P::State>, watch: &Watch) -> Result<()> {
        /// Steps between two looks at the watch and the guard.
        const STRIDE: u64 = 256;
        let (rungs, unsplit) = (&self.ladder.rungs[..], self.unsplit);
        (self.depth, self.brood) = (0, 0);
        self.walker.charge(1, watch)?;
        if self.walker.restart(path, |bin, amount| self.harvest.bins[bin] += unsplit * amount)? != Fate::Alive {
            return Ok(());
        }
        let mut now = Standing { level: self.ladder.level_of(self.walker.importance(path)), birth: 0, weight: unsplit };
        loop {
            if self.walker.firings.is_multiple_of(STRIDE) {
                self.walker.charge(STRIDE, watch)?;
                self.restrain()?;
            }
            let bins = &mut self.harvest.bins;
            match self.walker.advance(path, watch, |bin, amount| bins[bin] += now.weight * amount)? {
                Fate::Alive => {
                    let importance = self.walker.importance(path);
                    if importance >= rungs[now.level].ceiling {
                        self.rise(path, &mut now, importance)?;
                        continue;
                    }
                    while importance < rungs[now.level].floor && now.level > now.birth {
                        now.weight *= rungs[now.level].factor;
                        now.level -= 1;
                        // The main path is not split into the level where it starts, so it gains nothing below it.
                        if now.weight > unsplit && now.birth == 0 {
                            now.weight = unsplit;
                        }
                    }
                    let has_fallen = importance < rungs[now.level].floor;
                    if !has_fallen {
                        continue;
                    }
                }
                Fate::Cut => self.harvest.cut_off += now.weight,
                Fate::Trapped => self.harvest.trapped = true,
                Fate::Hit | Fate::Ended => {}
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
        let rungs = &self.ladder.rungs[..];
        let first = now.level + 1;
        let (mut level, mut weight, mut multitude) = (first, now.weight * rungs[first].inverse, rungs[first].factor);
        self.harvest.entries[first] += 1;
        while importance >= rungs[level].ceiling {
            level += 1;
            self.harvest.entries[level] = self.harvest.entries[level].saturating_add(multitude.round() as u64);
            (weight, multitude) = (weight * rungs[level].inverse, multitude * rungs[level].factor);
        }
        let (whole, fraction) = rungs[first].retrials;
        let left = whole + u64::from(fraction > 0.0 && uniform(&mut self.walker.rng) < fraction);
        if left == 0 && level == first {
            (now.level, now.weight) = (level, weight);
            return Ok(());
        }
        let (birth, multitude) = (now.birth, rungs[first].factor);
        if self.depth == 0 {
            self.brood = 0;
        }
        self.brood += 1;
        if let Some(split) = self.splits.get_mut(self.depth) {
            self.walker.copy(path, &mut split.path)?;
            (split.level, split.birth, split.weight, split.multitude) = (level, birth, weight, multitude);
            (split.left, split.retrial_birth, split.retrial_weight) = (left.saturating_sub(1), first, weight);
        } else {
            let (path, left) = (self.walker.duplicate(path)?, left.saturating_sub(1));
            let retrial_birth = first;
            self.splits.push(Split {
                path,
                level,
                birth,
                weight,
                left,
                retrial_birth,
                retrial_weight: weight,
                multitude,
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
                self.brood += 1;
                self.walker.copy(&split.path, path)?;
                return Ok(Some(Standing {
                    level: split.level,
                    birth: split.retrial_birth,
                    weight: split.retrial_weight,
                }));
            }
            if split.retrial_birth < split.level {
                split.retrial_birth += 1;
                let factor = self.ladder.rungs[split.retrial_birth].factor;
                split.left = (split.multitude * (factor - 1.0) + uniform(&mut self.walker.rng)) as u64;
                split.multitude *= factor;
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
            Guard::Refuse(most) if self.brood > most => bail!(
                Limit,
                "the splitting runs away: one path has had over {most} retrials; lower `splitting`, set `thresholds` \
                 further apart or cap the `importance` at the goal, or leave `splitting` unset to have it chosen"
            ),
            Guard::Thin(most) if self.brood > most => {
                (self.brood, self.harvest.thinned) = (0, true);
                for split in &mut self.splits[..self.depth] {
                    let mut toss = || uniform(&mut self.walker.rng) < 0.5;
                    split.left = split.left / 2 + u64::from(split.left % 2 == 1 && toss());
                    (split.multitude, split.retrial_weight) = (split.multitude / 2.0, split.retrial_weight * 2.0);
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
