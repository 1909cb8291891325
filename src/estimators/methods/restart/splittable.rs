//! Paths as splitting needs them: with an importance, with copies that do not share their future, and with bins.

use std::sync::Arc;

use super::ages::Ages;
use crate::error::Result;
use crate::estimators::Task;
use crate::estimators::long_run::regeneration_state;
use crate::estimators::paths::{Fate, Path, StoppingRule, Walker};
use crate::model::{Model, Payoff, Rng, Term};
use crate::process::probes::{EXTRA, GOAL, RATE};
use crate::process::{Dynamics, Probes, Process, Watch};

pub(super) const IMPORTANCE: usize = EXTRA;

/// What paths are followed for. A mean time goes by regenerative cycles: bin 0 earns their time and bin 1 their hits.
#[derive(Clone)]
pub(super) struct Problem {
    pub rule: StoppingRule,
    /// With a constant for the importance.
    probes: Probes,
    /// Where the importance sees time too.
    pub ages: Option<Arc<Ages>>,
}

impl Problem {
    pub fn new(task: &Task) -> Self {
        let (mut rule, mut probes) = (StoppingRule::of(task), Probes::of(task.objective()).with([Term::FALSE]));
        if rule.payoff == Payoff::RewardToGoal {
            rule.regeneration = Some(probes.values.len());
            probes.values.push(regeneration_state(task.model));
        }
        Self { rule, probes, ages: None }
    }

    /// The same paths, with another condition as their goal or reward.
    pub fn aimed_at(&self, condition: Term) -> Self {
        let mut problem = self.clone();
        problem.probes.values[if self.rule.payoff.ends_at_goal() { GOAL } else { RATE }] = condition;
        problem.probes.impulses.clear();
        problem
    }

    pub fn dynamics(&self, model: &Arc<Model>, importance: Term) -> Result<Dynamics> {
        let mut probes = self.probes.clone();
        probes.values[IMPORTANCE] = importance;
        Dynamics::new(model, probes)
    }
}

pub(super) fn bins(rule: &StoppingRule) -> usize {
    if rule.regeneration.is_some() { 2 } else { rule.times.len() }
}

pub(super) struct Splitter<'a, P> {
    pub walker: Walker<'a, P>,
    pub ages: Option<&'a Ages>,
    /// Steps so far.
    pub firings: u64,
    /// Timers drawn anew, whose work has not been counted.
    redrawn: u64,
}

impl<'a, P: Process> Splitter<'a, P> {
    pub fn new(process: P, rule: &StoppingRule, dynamics: &'a Dynamics) -> Self {
        Self { walker: Walker::new(process, rule, dynamics), ages: None, firings: 0, redrawn: 0 }
    }

    pub fn reset(&mut self, rng: Rng) {
        self.walker.reset(rng);
        (self.firings, self.redrawn) = (0, 0);
    }

    /// Puts a path at the start, where it may be in the goal already.
    #[inline]
    pub fn restart(&mut self, path: &mut Path<P::State>, earn: impl FnMut(usize, f64)) -> Result<Fate> {
        self.walker.restart(path)?;
        Ok(if self.walker.is_in_goal(path) { self.hit(path, earn) } else { Fate::Alive })
    }

    pub fn duplicate(&mut self, path: &Path<P::State>) -> Result<Path<P::State>> {
        let mut copy = self.walker.duplicate(path)?;
        self.redrawn += self.walker.process.redraw_timers(&mut copy.state, &mut self.walker.rng);
        Ok(copy)
    }

    /// The copy's timers are drawn anew, or a future that they have settled would be the same in every retrial.
    #[inline(always)]
    pub fn copy(&mut self, from: &Path<P::State>, to: &mut Path<P::State>) -> Result<()> {
        self.walker.copy(from, to)?;
        self.redrawn += self.walker.process.redraw_timers(&mut to.state, &mut self.walker.rng);
        Ok(())
    }

    /// Counts the work of so many steps, and of the copies since the last call.
    #[inline]
    pub fn charge(&mut self, steps: u64, watch: &Watch) -> Result<()> {
        let work = self.walker.process.work() * if self.ages.is_some() { 2 } else { 1 };
        watch.spend(steps * work + 2 * std::mem::take(&mut self.redrawn))
    }

    #[inline(always)]
    pub fn importance(&self, path: &Path<P::State>) -> f64 {
        let of_marking = self.walker.observe(path, IMPORTANCE);
        self.ages.map_or(of_marking, |ages| ages.importance(&self.walker.process, &path.state, of_marking))
    }

    /// Takes one step, and tells `earn` each bin and amount that is not 0.
    #[inline(always)]
    pub fn advance(
        &mut self,
        path: &mut Path<P::State>,
        watch: &Watch,
        mut earn: impl FnMut(usize, f64),
    ) -> Result<Fate> {
        self.firings += 1;
        if !self.walker.rule().payoff.ends_at_goal() {
            let goes_on = self.walker.collect(path, |bin, amount, _| {
                if amount != 0.0 {
                    earn(bin, amount)
                }
            })?;
            return Ok(if goes_on { Fate::Alive } else { Fate::Ended });
        }
        let (fate, elapsed) = self.walker.seek(path, watch)?;
        if let Some(elapsed) = elapsed.filter(|_| self.walker.rule().regeneration.is_some()) {
            earn(0, elapsed);
        }
        Ok(if fate == Fate::Hit { self.hit(path, earn) } else { fate })
    }

    #[inline]
    fn hit(&self, path: &Path<P::State>, mut earn: impl FnMut(usize, f64)) -> Fate {
        let rule = self.walker.rule();
        earn(
            if rule.regeneration.is_some() { 1 } else { rule.bin_of(self.walker.time(path)).min(rule.times.len() - 1) },
            1.0,
        );
        Fate::Hit
    }
}
