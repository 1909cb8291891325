//! Keeps the trails of a pass's particles, where sensitivities or causes are asked for.
//!
//! Without a horizon a particle has one trail, which forks backwards where particles merged. With one, each clock has
//! its own, since what a clock is paid depends on the very sojourns that it drew.

use super::clocks::{Clock, Timing};
use super::earnings::WEIGHT_EXPONENT;
use super::expansion::{Firing, Stay};
use crate::error::Result;
use crate::estimators::explain::{ABOVE, BELOW, Move, Payer, Trail, Trails};
use crate::model::Payoff;
use crate::stats::Wide;

/// So many paths are drawn from a pass for each particle of its mean step, within these bounds. They then cost about
/// as much as the pass.
const PATHS_PER_PARTICLE: usize = 2;
const PATHS: (usize, usize) = (16, 4096);

/// Weight that went from a particle to a candidate.
#[derive(Clone, Copy)]
pub(super) struct Flow {
    pub parent: u32,
    pub slot: u32,
    pub weight: f64,
    pub firing: Firing,
}

pub(super) struct Tracer {
    pub trails: Trails,
    payoff: Payoff,
    /// By particle, or by clock.
    living: Vec<Trail>,
    next: Vec<Trail>,
    /// By particle: its mean sojourn. By heir: the weight that has come to it so far.
    sojourns: Vec<f64>,
    arrived: Vec<f64>,
    /// As they were before the step.
    clocks: Vec<Clock>,
    visits: usize,
}

/// The mean of a time in `[0, 1]` whose density falls as `exp(-x · time)`.
fn mean_share(x: f64) -> f64 {
    if x.abs() < 1e-4 { 0.5 - x / 12.0 } else { x.recip() - x.exp_m1().recip() }
}

impl Tracer {
    pub fn new(payoff: Payoff, memory_limit: usize) -> Self {
        let (living, next, sojourns, arrived, clocks) = Default::default();
        Self { trails: Trails::new(memory_limit), payoff, living, next, sojourns, arrived, clocks, visits: 0 }
    }

    /// Begins a pass with one particle in this marking, and so many clocks.
    pub fn start_in(&mut self, marking: &[i32], clocks: usize) {
        self.trails.reset(marking);
        (self.living, self.visits) = (vec![self.trails.root(0); clocks.max(1)], 0);
    }

    /// Begins a pass on a trajectory from `origin` that forgets its past in so many moves. Each start is a position on
    /// it and the particle that this went to.
    pub fn start_on(&mut self, origin: &[i32], (history, memory): (Vec<Move>, usize), starts: &[(usize, usize)]) {
        self.trails.reset(origin);
        (self.trails.history, self.trails.memory, self.visits) = (history, memory, 0);
        self.clear_next();
        for &(position, particle) in starts {
            let trail = self.trails.root(position);
            self.merge(particle, trail, 1.0);
        }
        std::mem::swap(&mut self.living, &mut self.next);
    }

    fn clear_next(&mut self) {
        self.next.clear();
        self.arrived.clear();
    }

    fn merge(&mut self, heir: usize, trail: Trail, weight: f64) {
        if heir >= self.next.len() {
            self.next.resize(heir + 1, trail);
            self.arrived.resize(heir + 1, 0.0);
        }
        if self.arrived[heir] > 0.0 {
            self.trails.join(trail, weight / (self.arrived[heir] + weight), self.next[heir]);
        }
        (self.next[heir], self.arrived[heir]) = (trail, self.arrived[heir] + weight);
    }

    /// Pays what a stay earns by its rate and by its lump, which is the goal's or that of the impulses.
    fn pay(&mut self, trail: Trail, amounts: [Wide; 2]) {
        self.trails.pay(ABOVE, trail, amounts[0], Payer::Marking);
        let side = if self.payoff == Payoff::RewardToGoal { BELOW } else { ABOVE };
        self.trails.pay(
            side,
            trail,
            amounts[1],
            if self.payoff.ends_at_goal() { Payer::Marking } else { Payer::NextFiring },
        );
    }

    /// Notes a particle's stay where there is no horizon. The weights are those that are paid and that spend time.
    pub fn visit(&mut self, particle: usize, stay: &Stay, [paid, timed]: [f64; 2]) {
        let sojourn = Some(stay.exit_rate.recip()).filter(|mean| mean.is_finite()).unwrap_or(0.0);
        self.sojourns.resize(particle + 1, 0.0);
        (self.sojourns[particle], self.visits) = (sojourn, self.visits + 1);
        if stay.rate != 0.0 || stay.lump != 0.0 || self.payoff.is_long_run() {
            let [paid, timed] = [paid, timed].map(|weight| Wide::scaled(weight, -WEIGHT_EXPONENT));
            let trail = self.trails.step(self.living[particle], Move::new(sojourn, Move::NOTHING));
            self.pay(trail, [paid * (stay.rate * sojourn), paid * stay.lump]);
            if self.payoff.is_long_run() {
                let side = if self.payoff == Payoff::RewardToGoal { ABOVE } else { BELOW };
                self.trails.pay(side, trail, timed * sojourn, Payer::Marking);
            }
        }
    }

    /// The same with a horizon, before the clocks advance.
    pub fn visit_in_time(&mut self, particle: usize, stay: &Stay, paid: f64, timing: Timing, clocks: &[Clock]) {
        let (Timing { horizon, tilt, .. }, first) = (timing, particle * clocks.len());
        self.clocks.resize(first, clocks[0]);
        self.clocks.extend_from_slice(clocks);
        self.visits += 1;
        let (paid, exit) = (Wide::scaled(paid, -WEIGHT_EXPONENT) / clocks.len() as f64, stay.exit_rate);
        let is_paid = stay.rate != 0.0 || stay.lump != 0.0;
        for (index, clock) in (first..).zip(clocks).filter(|(_, clock)| is_paid && clock.time <= horizon) {
            let (left, mut trail) = (horizon - clock.time, self.living[index]);
            // The payment has integrated over the last sojourn and the undrawn one, so these are their means.
            let last = match self.payoff {
                _ if exit.is_infinite() => 0.0,
                Payoff::RateAtHorizon if clock.undrawn.is_infinite() => left,
                Payoff::RateAtHorizon => {
                    let undrawn = left * mean_share((clock.undrawn - exit) * left);
                    trail = self.trails.step(trail, Move { defers: true, ..Move::new(undrawn, Move::NOTHING) });
                    left - undrawn
                }
                _ => left * mean_share(exit * left),
            };
            if last > 0.0 {
                trail = self.trails.step(trail, Move::new(last, Move::NOTHING));
            }
            let amount = paid * Wide::from_ln(tilt * clock.time);
            let parts = [Stay { lump: 0.0, ..*stay }, Stay { rate: 0.0, ..*stay }];
            self.pay(trail, parts.map(|part| amount * clock.payment(&part, self.payoff, tilt, horizon)));
        }
    }

    /// Gives each heir the trails of all that flowed into it.
    pub fn hand_down(&mut self, flows: &[Flow], heirs: &[Option<u32>]) -> Result<()> {
        self.clear_next();
        for &Flow { parent, slot, weight, firing } in flows {
            if let Some(heir) = heirs[slot as usize] {
                let step = Move::new(self.sojourns[parent as usize], firing.transition());
                let trail = self.trails.step(self.living[parent as usize], step);
                self.merge(heir as usize, trail, weight);
            }
        }
        self.end_step(self.next.len())
    }

    /// Notes that a clock of the next step is the one of this index, which has advanced to `clock`.
    #[inline]
    pub fn inherit(&mut self, heir: usize, (index, clock): (usize, Clock), firing: Firing) {
        let (before, parent) = (self.clocks[index], self.living[index]);
        let step = Move::new(clock.time - before.time, firing.transition());
        if heir >= self.next.len() {
            self.next.resize(heir + 1, parent);
        }
        self.next[heir] = self.trails.step(parent, Move { defers: clock.undrawn != before.undrawn, ..step });
    }

    /// Makes the next step's trails, which are so many, the living ones.
    pub fn end_step(&mut self, count: usize) -> Result<()> {
        self.next.resize(count, 0);
        std::mem::swap(&mut self.living, &mut self.next);
        self.clear_next();
        self.trails.tidy(&mut self.living)
    }

    /// How many paths to draw from a pass of so many steps, and about how long they are.
    pub fn paths_to_draw(&self, steps: u64) -> (usize, usize) {
        ((PATHS_PER_PARTICLE * self.visits / steps.max(1) as usize).clamp(PATHS.0, PATHS.1), steps as usize)
    }
}
