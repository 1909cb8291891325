//! A marking's successors, described without being built wherever a transition's effect is fixed.

use super::features::level;
use super::problem::Problem;
use crate::error::Result;
use crate::estimators::explain::Move;
use crate::estimators::importance::{Scorer, Worth};
use crate::model::Payoff;
use crate::process::probes::{GOAL, RATE, TABOO};
use crate::process::{Chain, Choice, Choices};

/// What entering a marking does to a particle.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Fate {
    GoesOn,
    Absorbed,
    Goal,
}

/// A transition and its binding.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Firing(u32, u32);

impl Firing {
    /// The way from the goal of a mean time back to the initial marking.
    const RESTART: Self = Self(Move::RESTART, 0);

    pub fn transition(self) -> u32 {
        self.0
    }

    pub fn binding(self) -> u32 {
        self.1
    }
}

/// A visit to a marking.
#[derive(Clone, Copy, Default)]
pub(super) struct Stay {
    /// Infinite where the marking vanishes, and 0 where it is dead.
    pub exit_rate: f64,
    /// What it earns per unit of time, and on average when it ends.
    pub rate: f64,
    pub lump: f64,
}

impl Stay {
    /// The mean of `exp(-tilt · sojourn)`.
    #[inline]
    pub fn discount(&self, tilt: f64) -> f64 {
        if tilt == 0.0 { 1.0 } else { 1.0 / (1.0 + tilt / self.exit_rate) }
    }

    /// What it earns, discounted.
    #[inline]
    pub fn payment(&self, tilt: f64) -> f64 {
        let over_time =
            if self.rate == 0.0 || self.exit_rate + tilt == 0.0 { 0.0 } else { self.rate / (self.exit_rate + tilt) };
        over_time + self.lump * self.discount(tilt)
    }
}

#[derive(Clone, Copy)]
pub(super) struct Successor {
    pub firing: Firing,
    pub key: u64,
    pub probability: f64,
    /// The composed importance, or 1.
    pub prior: f64,
    /// A gate that holds there.
    pub gate: Option<u32>,
    /// Where its part of `Expansion::changes` ends.
    pub changes_end: u32,
}

#[derive(Default)]
pub(super) struct Expansion {
    pub stay: Stay,
    pub prior: f64,
    pub values: Vec<i32>,
    pub successors: Vec<Successor>,
    /// The features that differ, with their values, successor after successor.
    pub changes: Vec<(u32, i32)>,
}

impl Expansion {
    #[inline]
    pub fn each(&self) -> impl Iterator<Item = (&Successor, &[(u32, i32)])> {
        let mut start = 0;
        self.successors.iter().map(move |successor| {
            let end = successor.changes_end as usize;
            (successor, &self.changes[std::mem::replace(&mut start, end)..end])
        })
    }
}

pub(super) struct Expander<'a> {
    pub problem: &'a Problem,
    chain: Box<dyn Chain + 'a>,
    scorer: Option<Scorer<'a>>,
    /// Of the marking that was last expanded.
    pub expansion: Expansion,
    /// In units of a watch, for the caller to spend and clear.
    pub work: u64,
    /// The key of that marking, while the expansion describes all its successors as they are after `Fate::GoesOn`.
    pub described: Option<u64>,
    /// Whether a marking that vanishes in only one way is left undescribed, as there is nothing to choose.
    pub skips_certain: bool,
    choices: Choices,
    total_rate: f64,
    next: Vec<i32>,
    leads: Vec<i32>,
    /// What a look at all transitions and at the measure's terms costs.
    choices_work: u64,
    terms_work: u64,
}

const PLAIN: Worth = Worth { importance: 1.0, depth: 0, is_goal: false };

impl<'a> Expander<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        let (model, mut size) = (problem.dynamics.model(), 0);
        problem.dynamics.probes().values[..=TABOO].iter().for_each(|term| term.visit(&mut |_| size += 1));
        Self {
            problem,
            chain: problem.dynamics.chain(),
            scorer: problem.composed.as_ref().map(Scorer::new),
            expansion: Expansion::default(),
            work: 0,
            described: None,
            skips_certain: false,
            choices: Choices::default(),
            total_rate: 0.0,
            next: Vec::new(),
            leads: Vec::new(),
            choices_work: 1 + model.transitions.len() as u64 * if model.is_coloured() { 32 } else { 1 } / 8,
            terms_work: 1 + size / 64,
        }
    }

    /// Overwrites `next` with the successor.
    #[inline]
    pub fn build(&mut self, marking: &[i32], firing: Firing, next: &mut Vec<i32>) -> Result<()> {
        self.work +=
            if self.problem.keys.are_linear() { 1 + marking.len() as u64 / 256 } else { 4 + marking.len() as u64 / 8 };
        if firing == Firing::RESTART {
            next.clone_from(&self.problem.initial);
            return Ok(());
        }
        self.chain.fire(marking, &Choice { transition: firing.0, binding: firing.1, rate: 1.0 }, next)
    }

    pub fn fate(&mut self, marking: &[i32], key: u64) -> Result<Fate> {
        let problem = self.problem;
        self.work += self.terms_work;
        if problem.payoff.ends_at_goal() && self.chain.observe(GOAL, marking)? != 0.0 {
            return Ok(Fate::Goal);
        }
        let absorbs = match &problem.typical {
            Some(typical) if typical.contains(&mut *self.chain, marking)? => {
                self.list_choices(marking)?;
                self.choices.list.iter().all(|choice| problem.is_usual[choice.transition as usize])
            }
            Some(_) => false,
            None => self.chain.observe(TABOO, marking)? != 0.0 || problem.traps.contains(&key),
        };
        Ok(if absorbs { Fate::Absorbed } else { Fate::GoesOn })
    }

    fn list_choices(&mut self, marking: &[i32]) -> Result<()> {
        self.work += self.choices_work;
        self.chain.choices(marking, &mut self.choices)
    }

    /// A visit to the goal takes no time and pays 1.
    pub fn stay(&mut self, marking: &[i32], fate: Fate) -> Result<Stay> {
        if fate == Fate::Goal {
            return Ok(Stay { exit_rate: f64::INFINITY, rate: 0.0, lump: 1.0 });
        }
        self.list_choices(marking)?;
        let (total, is_instant) = (self.choices.total_rate(), self.choices.vanishing);
        self.total_rate = total;
        let mut stay = Stay { exit_rate: if is_instant { f64::INFINITY } else { total }, rate: 0.0, lump: 0.0 };
        if !is_instant && !self.problem.payoff.ends_at_goal() {
            stay.rate = self.chain.observe(RATE, marking)?;
        }
        if self.problem.dynamics.probes().pays_impulses() {
            for choice in &self.choices.list {
                stay.lump += choice.rate / total * self.chain.impulse(0, marking, choice)?;
            }
        }
        Ok(stay)
    }

    /// Fills in the expansion's `prior` and `values` alone.
    pub fn describe(&mut self, marking: &[i32], for_successors: bool) -> Result<Worth> {
        let (features, out) = (&self.problem.features, &mut self.expansion);
        let worth = self.scorer.as_mut().map_or(PLAIN, |scorer| scorer.visit(marking, for_successors));
        (out.prior, self.described) = (worth.importance, None);
        features.values(&mut *self.chain, marking, &worth, &mut out.values)?;
        self.work += 1 + (features.len() * (2 + features.gates())) as u64 / 24;
        Ok(worth)
    }

    /// With `describes`, successors get their priors, gates and features, and else only their keys and probabilities.
    pub fn expand(&mut self, marking: &[i32], key: u64, fate: Fate, describes: bool) -> Result<()> {
        (self.expansion.stay, self.described) = (self.stay(marking, fate)?, None);
        self.expansion.successors.clear();
        self.expansion.changes.clear();
        let describes = describes && !(self.skips_certain && fate != Fate::Goal && self.is_certain());
        if fate == Fate::Goal && self.problem.payoff == Payoff::Hit {
            return Ok(());
        }
        if describes {
            self.describe(marking, fate != Fate::Goal && self.choices.list.len() > 1)?;
        }
        if fate == Fate::Goal {
            return self.add_successor(marking, key, Firing::RESTART, 1.0, describes);
        }
        let unit = self.total_rate.recip();
        for index in 0..self.choices.list.len() {
            let Choice { transition, binding, rate } = self.choices.list[index];
            if !(describes && self.add_quickly(key, transition, rate * unit)) {
                self.add_successor(marking, key, Firing(transition, binding), rate * unit, describes)?;
            }
        }
        self.described = describes.then_some(key);
        let passed = self.scorer.as_mut().map_or(0, |scorer| std::mem::take(&mut scorer.work));
        self.work += (self.choices.list.len() * (5 + self.problem.features.gates()) / 8) as u64 + passed / 32;
        Ok(())
    }

    /// Whether the marking whose choices were just listed vanishes in the only way that it can.
    fn is_certain(&self) -> bool {
        self.choices.vanishing && self.choices.list.len() == 1
    }

    /// Returns whether the successor follows from a composed importance's gradient, as most do.
    #[inline(always)]
    fn add_quickly(&mut self, key: u64, transition: u32, probability: f64) -> bool {
        let (Some(scorer), problem) = (&self.scorer, self.problem) else { return false };
        let (Some(step), Some(worth)) = (problem.keys.steps[transition as usize], scorer.after(transition)) else {
            return false;
        };
        let Expansion { values, changes, successors, .. } = &mut self.expansion;
        for &(feature, by) in &problem.features.effects[transition as usize].shifts {
            changes.push((feature, values[feature as usize].saturating_add(by)));
        }
        note_worth(&worth, values, changes);
        successors.push(Successor {
            firing: Firing(transition, 0),
            key: key.wrapping_add(step),
            probability,
            prior: worth.importance,
            gate: worth.is_goal.then_some(0),
            changes_end: changes.len() as u32,
        });
        true
    }

    #[inline(always)]
    fn add_successor(
        &mut self,
        marking: &[i32],
        key: u64,
        firing: Firing,
        probability: f64,
        describes: bool,
    ) -> Result<()> {
        let problem = self.problem;
        let (features, transition) = (&problem.features, firing.0 as usize);
        let (step, effect) = (problem.keys.steps.get(transition).copied().flatten(), features.effects.get(transition));
        let worth = match &self.scorer {
            Some(scorer) if describes => effect.and_then(|_| scorer.after(firing.0)),
            _ => Some(PLAIN),
        };
        if step.is_none() || worth.is_none() || describes && effect.is_none_or(|effect| !effect.others.is_empty()) {
            let mut next = std::mem::take(&mut self.next);
            self.build(marking, firing, &mut next)?;
            self.next = next;
        }
        let key = step.map_or_else(|| problem.keys.of(&self.next), |step| key.wrapping_add(step));
        let mut successor = Successor { firing, key, probability, prior: 1.0, gate: None, changes_end: 0 };
        let Expansion { values, changes, successors, .. } = &mut self.expansion;
        if describes {
            let worth = match (worth, &mut self.scorer) {
                (None, Some(scorer)) => scorer.after_change(marking, &self.next),
                _ => worth.unwrap_or(PLAIN),
            };
            let start = changes.len();
            let mut reread = |feature: u32| -> Result<()> {
                let value = features.value(feature as usize, &mut *self.chain, &self.next, &worth)?;
                changes.extend((value != values[feature as usize]).then_some((feature, value)));
                Ok(())
            };
            match effect {
                None => (0..features.len() as u32).try_for_each(reread)?,
                Some(effect) => {
                    effect.others.iter().try_for_each(|&feature| reread(feature))?;
                    for &(feature, by) in &effect.shifts {
                        changes.push((feature, values[feature as usize].saturating_add(by)));
                    }
                    if self.scorer.is_some() {
                        note_worth(&worth, values, changes);
                    }
                }
            }
            successor.gate = match features.bounds[..] {
                _ if self.scorer.is_some() => worth.is_goal.then_some(0),
                [bound] => {
                    (changes[start..].iter().find(|(feature, _)| *feature == 0).map_or(values[0], |change| change.1)
                        >= bound)
                        .then_some(0)
                }
                _ => {
                    self.leads.clear();
                    self.leads.extend_from_slice(&values[..features.gates()]);
                    for &(feature, value) in
                        changes[start..].iter().filter(|change| (change.0 as usize) < features.gates())
                    {
                        self.leads[feature as usize] = value;
                    }
                    features.open_gate(&self.leads)
                }
            };
            (successor.prior, successor.changes_end) = (worth.importance, changes.len() as u32);
        }
        successors.push(successor);
        Ok(())
    }
}

/// Adds the changes of a composed importance's own features.
#[inline(always)]
fn note_worth(worth: &Worth, values: &[i32], changes: &mut Vec<(u32, i32)>) {
    for (feature, value) in [(0, level(worth)), (1, worth.depth as i32)] {
        if value != values[feature as usize] {
            changes.push((feature, value));
        }
    }
}
