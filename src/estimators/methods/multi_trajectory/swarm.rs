//! Weighted particles on distinct markings, and one step of them: split or propagate, then merge.

use std::cmp::Reverse;

use crate::error::Result;
use crate::model::{Model, Rng, limits};
use crate::process::{Chain, Choice, Choices, Dynamics, MarkingStore, Watch, endless_loop, uniform};

/// Lighter particles are not split, or their offspring would underflow.
const LIGHTEST_SPLIT: f64 = 1e-290;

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
pub(super) struct Ledger {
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

#[derive(Default)]
struct Cloud {
    markings: MarkingStore,
    weights: Vec<f64>,
}

impl Cloud {
    fn add(&mut self, marking: &[i32], weight: f64) {
        match self.markings.insert(marking) {
            (_, true) => self.weights.push(weight),
            (id, false) => self.weights[id as usize] += weight,
        }
    }

    fn clear(&mut self) {
        self.markings.clear();
        self.weights.clear();
    }
}

/// The three reasons to split, from the strongest, each with the share of the particles that it may fill.
const ROOM: [f64; 3] = [1.0, 0.875, 0.75];
const IS_HEAVY: usize = 0;
const HAS_SELDOM_FIRED: usize = 1;
const THERE_IS_ROOM: usize = 2;

/// The dynamics have one value and one set of impulses for each reward, and then the goal and the taboo, if any.
pub(super) struct Swarm<'a> {
    chain: Box<dyn Chain + 'a>,
    dynamics: &'a Dynamics,
    most: usize,
    pub may_split: bool,
    pub ledger: Ledger,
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
            may_split: true,
            ledger: Ledger::default(),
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

    /// The probes of the goal and the taboo.
    pub fn ends(&self) -> Option<(usize, usize)> {
        (self.dynamics.probes().values.len() > self.rewards()).then(|| (self.rewards(), self.rewards() + 1))
    }

    pub fn clear(&mut self) {
        let zeros = vec![0.0; self.rewards()];
        self.ledger = Ledger { rewards: zeros.clone(), peaks: zeros, ..Ledger::default() };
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
        match self.ends() {
            Some((goal, _)) if self.chain.observe(goal, &initial)? != 0.0 => self.ledger.reached = 1.0,
            _ => self.add(&initial, 1.0),
        }
        Ok(())
    }

    pub fn weight(&self) -> f64 {
        self.now.weights.iter().sum()
    }

    fn look_at(&mut self, id: u32, watch: &Watch) -> Result<()> {
        self.now.markings.get(id, &mut self.marking);
        watch.spend(2 + (self.fired.len() + self.marking.len()) as u64 / 8)?;
        self.chain.choices(&self.marking, &mut self.choices)
    }

    /// Removes the tangible particles that are `lost`, and returns whether there was one.
    pub fn remove(&mut self, watch: &Watch, mut lost: impl FnMut(&[i32]) -> Result<bool>) -> Result<bool> {
        self.next.clear();
        for id in 0..self.now.weights.len() {
            self.look_at(id as u32, watch)?;
            if self.choices.vanishing || !lost(&self.marking)? {
                self.next.add(&self.marking, self.now.weights[id]);
            }
        }
        std::mem::swap(&mut self.now, &mut self.next);
        Ok(self.now.weights.len() < self.next.weights.len())
    }

    pub fn survey(&mut self, watch: &Watch) -> Result<Survey> {
        let mut survey = Survey { any_vanishing: false, fastest: 0.0, value: 0.0 };
        for id in 0..self.now.weights.len() {
            self.look_at(id as u32, watch)?;
            if self.choices.vanishing {
                return Ok(Survey { any_vanishing: true, ..survey });
            }
            let value = self.chain.observe(0, &self.marking)?;
            self.ledger.peaks[0] = self.ledger.peaks[0].max(value.abs());
            survey.fastest = survey.fastest.max(self.choices.total_rate());
            survey.value += self.now.weights[id] * value;
        }
        Ok(survey)
    }

    /// Goes from the heaviest particle to the lightest. Once a reason to split finds no room it counts no more in
    /// this step, so that the room that merging frees is kept for the heavy particles of the next.
    pub fn step(&mut self, how: Move, rng: &mut Rng, watch: &Watch) -> Result<()> {
        let count = self.now.weights.len();
        let mean_weight = self.weight() / count as f64;
        let mean_fired = self.fired.iter().sum::<u64>() as f64 / self.fired.len() as f64;
        let leading_bits = |weight: &f64| Reverse((weight.to_bits() >> 48) as u32);
        self.order.clear();
        self.order.extend(self.now.weights.iter().map(leading_bits).zip(0..));
        self.order.sort_unstable();
        self.next.clear();
        self.ledger.heaviest_gamble = 0.0;
        let (mut open_reasons, mut time_passed) = (if self.may_split { ROOM.len() } else { 0 }, false);
        for rank in 0..count {
            let id = self.order[rank].1;
            let weight = self.now.weights[id as usize];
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
            if reason < open_reasons && (count - rank - 1 + self.next.weights.len() + branches) as f64 > room {
                open_reasons = reason;
            }
            if branches == 1 || reason < open_reasons && weight > LIGHTEST_SPLIT {
                self.split(weight, total, scale, watch)?;
            } else {
                self.propagate(weight, total, scale, rng)?;
            }
        }
        std::mem::swap(&mut self.now, &mut self.next);
        self.count_instant_step(time_passed)
    }

    fn count_instant_step(&mut self, time_passed: bool) -> Result<()> {
        self.instant_steps = if time_passed { 0 } else { self.instant_steps + 1 };
        if self.instant_steps == limits::INSTANT_FIRINGS / 2 {
            self.fired.fill(0);
        }
        if self.instant_steps < limits::INSTANT_FIRINGS {
            return Ok(());
        }
        let looping = (0..).zip(&self.fired).filter(|&(_, &fired)| fired > 0).map(|(transition, _)| transition);
        Err(endless_loop(self.dynamics.model(), looping))
    }

    /// Impulses count by the probability of their firing, whichever is drawn.
    fn earn(&mut self, weight: f64, scale: f64, sojourns: bool) -> Result<()> {
        self.ledger.time += if sojourns { weight / scale } else { 0.0 };
        for (reward, impulses) in self.dynamics.probes().impulses.iter().enumerate() {
            let mut rate = if sojourns { self.chain.observe(reward, &self.marking)? } else { 0.0 };
            for choice in self.choices.list.iter().filter(|_| !impulses.is_empty()) {
                rate += choice.rate * self.chain.impulse(reward, &self.marking, choice)?;
            }
            self.ledger.rewards[reward] += weight * (rate / scale);
            self.ledger.peaks[reward] = self.ledger.peaks[reward].max(rate.abs() / scale);
        }
        Ok(())
    }

    fn split(&mut self, weight: f64, total: f64, scale: f64, watch: &Watch) -> Result<()> {
        if total < scale {
            self.next.add(&self.marking, weight * ((scale - total) / scale));
        }
        watch.spend(self.choices.list.len() as u64)?;
        (0..self.choices.list.len())
            .try_for_each(|index| self.fire(index, weight * (self.choices.list[index].rate / scale)))
    }

    fn propagate(&mut self, weight: f64, total: f64, scale: f64, rng: &mut Rng) -> Result<()> {
        self.ledger.heaviest_gamble = self.ledger.heaviest_gamble.max(weight);
        self.ledger.gambled += weight;
        let mut left = uniform(rng) * scale;
        if left >= total {
            self.next.add(&self.marking, weight);
            return Ok(());
        }
        let drawn = self.choices.list.iter().position(|choice| {
            left -= choice.rate;
            left < 0.0
        });
        self.fire(drawn.unwrap_or(self.choices.list.len() - 1), weight)
    }

    fn fire(&mut self, index: usize, weight: f64) -> Result<()> {
        let choice = self.choices.list[index];
        self.chain.fire(&self.marking, &choice, &mut self.successor)?;
        self.fired[choice.transition as usize] += 1;
        self.ledger.firings += 1;
        match self.ends() {
            Some((goal, _)) if self.chain.observe(goal, &self.successor)? != 0.0 => self.ledger.reached += weight,
            Some((_, taboo)) if self.chain.observe(taboo, &self.successor)? != 0.0 => {}
            _ if weight == 0.0 => {}
            _ => self.next.add(&self.successor, weight),
        }
        Ok(())
    }
}
