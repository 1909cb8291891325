//! Weighted particles on distinct markings, and one step of them: split or propagate, then merge.

use std::cmp::Reverse;

use super::tuning::{LIGHTEST_SPLIT, ROOM};
use crate::error::Result;
use crate::model::{Model, Rng, Term};
use crate::process::probes::{EXTRA, GOAL, RATE, TABOO};
use crate::process::{
    Chain, Choice, Choices, Dynamics, MarkingStore, SUSPECT_STREAK, Watch, require_time_to_pass, uniform,
};

/// How the particles move in one step.
#[derive(Clone, Copy)]
pub(super) enum Move {
    /// All fire, and earn what they do in their mean sojourn. A dead marking stays for the time given.
    Firing { dead_sojourn: f64 },
    /// Only those in vanishing markings fire.
    Instant,
    /// A clock of this rate has ticked, and each fires with the probability that its own rate has in that.
    Tick(f64),
}

/// What steps have added up.
#[derive(Clone, Default)]
pub(super) struct Earnings {
    pub time: f64,
    pub rewards: Vec<f64>,
    /// For each reward, the most that a particle of weight 1 has earned in one step.
    pub peaks: Vec<f64>,
    /// The weight that has entered the goal.
    pub reached: f64,
    /// The largest weight that was left to chance in the latest step.
    pub heaviest_gamble: f64,
    pub gambled: f64,
    pub firings: u64,
}

/// The particles at one moment.
pub(super) struct Survey {
    pub any_vanishing: bool,
    pub fastest: f64,
    /// The weighted sum of the first reward's rate.
    pub value: f64,
}

#[derive(Clone, Copy)]
struct Particle {
    weight: f64,
}

/// A particle's index is the number of its marking.
#[derive(Default)]
struct Cloud {
    markings: MarkingStore,
    particles: Vec<Particle>,
}

impl Cloud {
    fn add(&mut self, marking: &[i32], weight: f64) {
        match self.particles.get_mut(self.markings.insert(marking).0 as usize) {
            Some(particle) => particle.weight += weight,
            None => self.particles.push(Particle { weight }),
        }
    }

    fn clear(&mut self) {
        self.markings.clear();
        self.particles.clear();
    }
}

/// The rates of further long-run rewards follow the probes of the first objective.
pub(super) fn rate_probe(reward: usize) -> usize {
    if reward == 0 { RATE } else { EXTRA + reward - 1 }
}

/// The reasons to split, as indices into `ROOM`.
const IS_HEAVY: usize = 0;
const HAS_SELDOM_FIRED: usize = 1;
const THERE_IS_ROOM: usize = 2;

/// The dynamics have one set of impulses for each reward.
pub(super) struct Swarm<'a> {
    chain: Box<dyn Chain + 'a>,
    dynamics: &'a Dynamics,
    most: usize,
    ends_at_goal: bool,
    pub may_split: bool,
    pub earnings: Earnings,
    now: Cloud,
    next: Cloud,
    /// By transition: how many particles have fired it.
    fired: Vec<u64>,
    /// The steps in a row in which only vanishing particles fired.
    instant_steps: u32,
    order: Vec<(Reverse<u32>, u32)>,
    marking: Vec<i32>,
    successor: Vec<i32>,
    choices: Choices,
}

/// The bytes that one particle takes.
pub(super) fn particle_bytes(model: &Model) -> usize {
    64 + 4 * model.places.len()
}

impl<'a> Swarm<'a> {
    pub fn new(dynamics: &'a Dynamics, most: usize) -> Self {
        Self {
            chain: dynamics.chain(),
            dynamics,
            most,
            ends_at_goal: dynamics.probes().values[GOAL..=TABOO] != [Term::FALSE, Term::FALSE],
            may_split: true,
            earnings: Earnings::default(),
            now: Cloud::default(),
            next: Cloud::default(),
            fired: vec![0; dynamics.model().transitions.len()],
            instant_steps: 0,
            order: Vec::new(),
            marking: Vec::new(),
            successor: Vec::new(),
            choices: Choices::default(),
        }
    }

    fn rewards(&self) -> usize {
        self.dynamics.probes().impulses.len()
    }

    pub fn clear(&mut self) {
        let zeros = vec![0.0; self.rewards()];
        self.earnings = Earnings { rewards: zeros.clone(), peaks: zeros, ..Earnings::default() };
        self.now.clear();
        self.fired.fill(0);
        (self.may_split, self.instant_steps) = (true, 0);
    }

    pub fn add(&mut self, marking: &[i32], weight: f64) {
        self.now.add(marking, weight);
    }

    /// One particle in the initial marking, unless that is the goal.
    pub fn start(&mut self) -> Result<()> {
        self.clear();
        let initial = self.chain.initial();
        if self.chain.observe(GOAL, &initial)? != 0.0 {
            self.earnings.reached = 1.0
        } else {
            self.add(&initial, 1.0)
        }
        Ok(())
    }

    pub fn weight(&self) -> f64 {
        self.now.particles.iter().map(|particle| particle.weight).sum()
    }

    fn look_at(&mut self, id: u32, watch: &Watch) -> Result<()> {
        self.now.markings.get(id, &mut self.marking);
        watch.spend(2 + (self.fired.len() + self.marking.len()) as u64 / 8)?;
        self.chain.choices(&self.marking, &mut self.choices)
    }

    /// Removes the tangible particles that are `lost`, and returns whether there was one.
    pub fn remove(&mut self, watch: &Watch, mut lost: impl FnMut(&[i32]) -> Result<bool>) -> Result<bool> {
        self.next.clear();
        for id in 0..self.now.particles.len() {
            self.look_at(id as u32, watch)?;
            if self.choices.vanishing || !lost(&self.marking)? {
                self.next.add(&self.marking, self.now.particles[id].weight);
            }
        }
        std::mem::swap(&mut self.now, &mut self.next);
        Ok(self.now.particles.len() < self.next.particles.len())
    }

    pub fn survey(&mut self, watch: &Watch) -> Result<Survey> {
        let mut survey = Survey { any_vanishing: false, fastest: 0.0, value: 0.0 };
        for id in 0..self.now.particles.len() {
            self.look_at(id as u32, watch)?;
            if self.choices.vanishing {
                return Ok(Survey { any_vanishing: true, ..survey });
            }
            let value = self.chain.observe(RATE, &self.marking)?;
            self.earnings.peaks[0] = self.earnings.peaks[0].max(value.abs());
            survey.fastest = survey.fastest.max(self.choices.total_rate());
            survey.value += self.now.particles[id].weight * value;
        }
        Ok(survey)
    }

    /// Goes from the heaviest particle to the lightest. Once a reason to split finds no room it counts no more in
    /// this step, so that the room that merging frees is kept for the heavy particles of the next.
    pub fn step(&mut self, how: Move, rng: &mut Rng, watch: &Watch) -> Result<()> {
        let count = self.now.particles.len();
        let mean_weight = self.weight() / count as f64;
        let mean_fired = self.fired.iter().sum::<u64>() as f64 / self.fired.len() as f64;
        let leading_bits = |particle: &Particle| Reverse((particle.weight.to_bits() >> 48) as u32);
        self.order.clear();
        self.order.extend(self.now.particles.iter().map(leading_bits).zip(0..));
        self.order.sort_unstable();
        self.next.clear();
        self.earnings.heaviest_gamble = 0.0;
        let (mut open_reasons, mut time_passed) = (if self.may_split { ROOM.len() } else { 0 }, false);
        for rank in 0..count {
            let id = self.order[rank].1;
            let weight = self.now.particles[id as usize].weight;
            self.look_at(id, watch)?;
            let total = self.choices.total_rate();
            let scale = match how {
                Move::Instant if !self.choices.vanishing => {
                    self.next.add(&self.marking, weight);
                    continue;
                }
                Move::Firing { dead_sojourn } if total == 0.0 => 1.0 / dead_sojourn,
                Move::Tick(rate) => rate,
                Move::Firing { .. } | Move::Instant => total,
            };
            time_passed |= !self.choices.vanishing;
            self.earn(weight, scale, matches!(how, Move::Firing { .. }) && !self.choices.vanishing)?;
            let branches = self.choices.list.len() + usize::from(total < scale);
            let seldom = |choice: &Choice| (self.fired[choice.transition as usize] as f64) < mean_fired;
            let lesser_reason = || if self.choices.list.iter().any(seldom) { HAS_SELDOM_FIRED } else { THERE_IS_ROOM };
            let reason = if weight > mean_weight { IS_HEAVY } else { lesser_reason() };
            // Whatever its reason, a particle has more room than the lighter ones after it.
            let room = (ROOM[reason] * self.most as f64).max((self.most - rank) as f64);
            if reason < open_reasons && (count - rank - 1 + self.next.particles.len() + branches) as f64 > room {
                open_reasons = reason;
            }
            if branches == 1 || reason < open_reasons && weight > LIGHTEST_SPLIT {
                self.split(weight, total, scale, watch)?;
            } else {
                self.propagate(weight, total, scale, rng)?;
            }
        }
        std::mem::swap(&mut self.now, &mut self.next);
        self.instant_steps = if time_passed { 0 } else { (self.instant_steps + 1) % SUSPECT_STREAK };
        if self.instant_steps == SUSPECT_STREAK - 1 {
            require_time_to_pass(&mut *self.chain, self.dynamics.model(), &self.successor, false, watch)?;
        }
        Ok(())
    }

    /// Impulses count by the probability of their firing, whichever is drawn.
    fn earn(&mut self, weight: f64, scale: f64, sojourns: bool) -> Result<()> {
        self.earnings.time += if sojourns { weight / scale } else { 0.0 };
        for (reward, impulses) in self.dynamics.probes().impulses.iter().enumerate() {
            let mut rate = if sojourns { self.chain.observe(rate_probe(reward), &self.marking)? } else { 0.0 };
            for choice in self.choices.list.iter().filter(|_| !impulses.is_empty()) {
                rate += choice.rate * self.chain.impulse(reward, &self.marking, choice)?;
            }
            self.earnings.rewards[reward] += weight * (rate / scale);
            self.earnings.peaks[reward] = self.earnings.peaks[reward].max(rate.abs() / scale);
        }
        Ok(())
    }

    fn split(&mut self, weight: f64, total: f64, scale: f64, watch: &Watch) -> Result<()> {
        if total < scale {
            self.next.add(&self.marking, weight * ((scale - total) / scale));
        }
        watch.spend(self.choices.list.len() as u64)?;
        (0..self.choices.list.len())
            .try_for_each(|index| self.fire(self.choices.list[index], weight * (self.choices.list[index].rate / scale)))
    }

    fn propagate(&mut self, weight: f64, total: f64, scale: f64, rng: &mut Rng) -> Result<()> {
        self.earnings.heaviest_gamble = self.earnings.heaviest_gamble.max(weight);
        self.earnings.gambled += weight;
        if total < scale && uniform(rng) * scale >= total {
            self.next.add(&self.marking, weight);
            return Ok(());
        }
        self.fire(self.choices.draw(rng), weight)
    }

    fn fire(&mut self, choice: Choice, weight: f64) -> Result<()> {
        self.chain.fire(&self.marking, &choice, &mut self.successor)?;
        self.fired[choice.transition as usize] += 1;
        self.earnings.firings += 1;
        match self.ends_at_goal {
            true if self.chain.observe(GOAL, &self.successor)? != 0.0 => self.earnings.reached += weight,
            true if self.chain.observe(TABOO, &self.successor)? != 0.0 => {}
            _ if weight == 0.0 => {}
            _ => self.next.add(&self.successor, weight),
        }
        Ok(())
    }
}
