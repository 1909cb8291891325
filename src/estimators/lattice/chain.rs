//! The law of a net from tick to tick.
//!
//! At a tick all timers age, at most one random delay ends, and then the fixed delays that are due. States are made as
//! probability reaches them. Nothing is subtracted, so small probabilities keep their digits.

use std::ops::Range;

use crate::error::{Result, bail};
use crate::model::Rng;
use crate::process::probes::GOAL;
use crate::process::{Aged, Ageing, Choice, Choices, Dynamics, MarkingStore, Timer, Watch};

/// How finely a net is followed.
#[derive(Clone, Copy)]
pub(in crate::estimators) struct Grain {
    pub step: f64,
    /// A timer ends at once where its cumulative hazard passes this.
    pub depth: f64,
}

impl Grain {
    pub fn ticks_in(self, time: f64) -> u64 {
        (time / self.step).round() as u64
    }
}

/// What a tick makes of one state.
#[derive(Clone, Default)]
struct Row {
    edges: Range<usize>,
    hit: f64,
    paid: f64,
}

enum State {
    Waiting(Box<Aged>),
    Expanded(Row),
}

pub(in crate::estimators) struct TickChain<'a> {
    dynamics: &'a Dynamics,
    ageing: Ageing<'a>,
    grain: Grain,
    probes: Range<usize>,
    keys: MarkingStore,
    states: Vec<State>,
    /// By state: where its probes that are not 0 end among `values`.
    value_ends: Vec<usize>,
    values: Vec<(u32, f64)>,
    edges: Vec<(u32, f64)>,
    /// The states that have probability now.
    pub law: Vec<(u32, f64)>,
    /// Between ticks it is empty, and the inflow of each state is 0.
    earlier_law: Vec<(u32, f64)>,
    inflow: Vec<f64>,
    pub ticks: u64,
    /// So far: the probability of having entered the goal, and the mean of the impulses.
    pub hit: f64,
    pub paid: f64,
    /// In units of a watch, not yet spent.
    work: u64,
}

impl<'a> TickChain<'a> {
    /// At time 0. `probes` are those that `means` gives.
    pub fn new(dynamics: &'a Dynamics, probes: Range<usize>, grain: Grain) -> Result<Self> {
        let (keys, states, value_ends, values, edges, law, inflow) = Default::default();
        let mut chain = Self {
            dynamics,
            ageing: dynamics.ageing(),
            grain,
            probes,
            keys,
            states,
            value_ends,
            values,
            edges,
            law,
            earlier_law: Vec::new(),
            inflow,
            ticks: 0,
            hit: 0.0,
            paid: 0.0,
            work: 0,
        };
        let (mut start, mut row) = (Aged::default(), Row::default());
        chain.ageing.start(&mut start, false, &mut Rng::new(0))?;
        chain.settle(start, 1.0, &mut row)?;
        (chain.law, chain.hit, chain.paid) = (std::mem::take(&mut chain.edges), row.hit, row.paid);
        Ok(chain)
    }

    /// Of each probe, now.
    pub fn means(&self) -> Vec<f64> {
        let mut means = vec![0.0; self.probes.len()];
        for &(state, mass) in &self.law {
            let first = (state as usize).checked_sub(1).map_or(0, |before| self.value_ends[before]);
            for &(probe, value) in &self.values[first..self.value_ends[state as usize]] {
                means[probe as usize] += mass * value;
            }
        }
        means
    }

    pub fn advance(&mut self, watch: &Watch) -> Result<()> {
        let mut visited = 0;
        std::mem::swap(&mut self.law, &mut self.earlier_law);
        while let Some((state, mass)) = self.earlier_law.pop() {
            let row = self.row(state, watch)?;
            (self.hit, self.paid) = (self.hit + mass * row.hit, self.paid + mass * row.paid);
            visited += 2 + row.edges.len();
            for &(target, share) in &self.edges[row.edges] {
                let (inflow, flow) = (&mut self.inflow[target as usize], mass * share);
                if *inflow == 0.0 && flow > 0.0 {
                    self.law.push((target, 0.0));
                }
                *inflow += flow;
            }
        }
        self.law.iter_mut().for_each(|(state, mass)| *mass = std::mem::take(&mut self.inflow[*state as usize]));
        self.ticks += 1;
        watch.spend(2 + visited as u64 / 16)
    }

    #[inline]
    fn row(&mut self, state: u32, watch: &Watch) -> Result<Row> {
        let own = match &mut self.states[state as usize] {
            State::Expanded(row) => return Ok(row.clone()),
            State::Waiting(own) => std::mem::take(&mut **own),
        };
        let row = self.expand(own)?;
        self.states[state as usize] = State::Expanded(row.clone());
        watch.spend(std::mem::take(&mut self.work)).map(|()| row)
    }

    fn expand(&mut self, mut state: Aged) -> Result<Row> {
        let mut rivals = self.rivals(&state)?;
        let total: f64 = rivals.iter().map(|(choice, _)| choice.rate).sum();
        if total == f64::INFINITY {
            rivals.retain(|(choice, _)| choice.rate == f64::INFINITY);
        }
        state.tick(self.grain.step);
        let (first, mut row) = (self.edges.len(), Row::default());
        for &(choice, timer) in &rivals {
            let share = if total == f64::INFINITY { 1.0 / rivals.len() as f64 } else { choice.rate / total };
            let weight = -(-total).exp_m1() * share;
            let next = self.fired(&state, (&choice, timer), weight, &mut row)?;
            self.settle(next, weight, &mut row)?;
        }
        self.settle(state, (-total).exp(), &mut row)?;
        Ok(Row { edges: first..self.edges.len(), ..row })
    }

    /// The random delays, each with the hazard that it gathers up to the next tick as its rate, and with its timer.
    fn rivals(&mut self, state: &Aged) -> Result<Vec<(Choice, Option<usize>)>> {
        let (Grain { step, depth }, mut choices) = (self.grain, Choices::default());
        self.ageing.chain().choices(&state.marking, &mut choices)?;
        choices.list.retain(|choice| self.dynamics.model().transitions[choice.transition as usize].is_markovian());
        if choices.total_rate() * step > 2.0 {
            bail!(Limit, "a marking far from the start is briefer than the ticks");
        }
        let mut rivals: Vec<_> =
            choices.list.iter().map(|own| (Choice { rate: own.rate * step, ..*own }, None)).collect();
        for (index, timer) in state.timers.iter().enumerate() {
            let Some(law) = self.ageing.laws.of(timer) else { continue };
            // Timers that are alike are one rival.
            let is_alike = |other: &Timer| (other.transition, other.age) == (timer.transition, timer.age);
            if state.timers[..index].last().is_some_and(is_alike) {
                continue;
            }
            let count = state.timers[index..].iter().take_while(|other| is_alike(other)).count() as f64;
            let hazard_at = |ticks: u64| law.cumulative_hazard(snapped(ticks as f64 * step, &law.corners()));
            let [from, to] = [0, 1].map(|ahead| hazard_at(self.grain.ticks_in(timer.age) + ahead));
            let rate = if to > depth { f64::INFINITY } else { count * (to - from) };
            rivals.extend(
                (rate > 0.0).then_some((Choice { transition: timer.transition, binding: 0, rate }, Some(index))),
            );
        }
        self.work += self.ageing.step_work(state) + 4 * state.timers.len() as u64;
        Ok(rivals)
    }

    fn fired(&mut self, state: &Aged, firing: (&Choice, Option<usize>), weight: f64, row: &mut Row) -> Result<Aged> {
        if self.dynamics.probes().pays_impulses() {
            row.paid += weight * self.ageing.chain().impulse(0, &state.marking, firing.0)?;
        }
        let mut next = Aged::default();
        next.copy_from(state);
        self.ageing.fire(&mut next, firing.0, firing.1, &mut Rng::new(0))?;
        self.work += 2 + self.ageing.firing_work(&next);
        Ok(next)
    }

    /// Fires all that takes no time, and adds edges to where that ends.
    fn settle(&mut self, state: Aged, weight: f64, row: &mut Row) -> Result<()> {
        const MOST_FIRINGS: usize = 4096;
        let (mut pending, mut key, mut firings) = (vec![(state, weight)], Vec::new(), 0);
        while let Some((state, weight)) = pending.pop() {
            if weight == 0.0 || self.ageing.chain().observe(GOAL, &state.marking)? != 0.0 {
                row.hit += weight;
                continue;
            }
            let winners = self.ageing.winners(&state)?.to_vec();
            let total: f64 = winners.iter().map(|winner| winner.rate).sum();
            firings += winners.len();
            if firings > MOST_FIRINGS {
                bail!(Limit, "one instant holds more than {MOST_FIRINGS} ways to fire");
            }
            for winner in &winners {
                let weight = weight * winner.rate / total;
                pending.push((self.fired(&state, (winner, state.due_timer(winner)), weight, row)?, weight));
            }
            if winners.is_empty() {
                let target = self.number(state, &mut key)?;
                self.edges.push((target, weight));
            }
        }
        Ok(())
    }

    fn number(&mut self, state: Aged, key: &mut Vec<i32>) -> Result<u32> {
        key.clone_from(&state.marking);
        key.push(state.timers.len() as i32);
        for timer in state.timers.iter().chain(&state.paused) {
            key.extend([timer.transition as i32, self.grain.ticks_in(timer.age) as i32]);
        }
        let (number, is_new) = self.keys.insert(key);
        self.work += 2;
        if is_new {
            for (index, probe) in (0..).zip(self.probes.clone()) {
                let value = self.ageing.chain().observe(probe, &state.marking)?;
                self.values.extend((value != 0.0).then_some((index, value)));
            }
            self.value_ends.push(self.values.len());
            self.states.push(State::Waiting(Box::new(state)));
            self.inflow.push(0.0);
            self.work += 4 + self.probes.len() as u64 / 4;
        }
        Ok(number)
    }
}

/// Rounding must not take a tick past the corner that it lies on, where an impossible delay would get a probability.
fn snapped(age: f64, corners: &[f64]) -> f64 {
    corners.iter().copied().find(|corner| (corner - age).abs() <= age * 1e-12).unwrap_or(age)
}
