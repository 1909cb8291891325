//! Keeps the trails of a run's trees, where sensitivities or causes are asked for.
//!
//! It is told after each payment who was paid, and reads the amount off the takings. Each harvest is a lot of its own,
//! whose weight in the run may be known only at the end.

use super::takings::{Takings, unscaled};
use crate::error::Result;
use crate::estimators::explain::{ABOVE, BELOW, Move, Payer, Trail, Trails};
use crate::model::Payoff;
use crate::process::uniform;

pub(super) struct Tracer {
    pub trails: Trails,
    payoff: Payoff,
    /// What the takings held when they were last read: the payment to the last point, and the time.
    seen: [f64; 2],
}

/// How many paths to draw from a run of so many visits, and about how long they are. They then cost about as much as
/// its trees.
pub(super) fn paths_to_draw(visits: u64, depth: u64) -> (usize, usize) {
    ((visits / (depth + 1)).clamp(32, 4096) as usize, depth as usize)
}

impl Tracer {
    pub fn new(payoff: Payoff, memory_limit: usize) -> Self {
        Self { trails: Trails::new(memory_limit), payoff, seen: [0.0; 2] }
    }

    /// Notes that the takings begin again at 0.
    pub fn harvest(&mut self) {
        (self.trails.lot, self.seen) = (self.trails.lot + 1, [0.0; 2]);
    }

    /// Frees what no payment needs. No particle may be alive.
    pub fn tidy(&mut self) -> Result<()> {
        self.trails.tidy(&mut [])
    }

    /// Credits what the takings have gained to the trail with one more move.
    pub fn pay(&mut self, takings: &Takings, trail: Trail, last: Move) {
        let now = [takings.paid[takings.paid.len() - 1], takings.time];
        let [paid, time] = [0, 1].map(|own| now[own] - self.seen[own]);
        let time = if self.payoff == Payoff::LongRunRate { time } else { 0.0 };
        self.seen = now;
        if paid != 0.0 || time != 0.0 {
            let trail = self.trails.step(trail, last);
            let payer = if last.fired == Move::NOTHING { Payer::Marking } else { Payer::LastFiring };
            let side = if self.payoff == Payoff::RewardToGoal { BELOW } else { ABOVE };
            self.trails.pay(side, trail, unscaled(paid), payer);
            self.trails.pay(BELOW, trail, unscaled(time), Payer::Marking);
        }
    }

    /// The same for a stay. It earns evenly, so one moment of it stands for all. Where its length is the mean of an
    /// exponential time, that is also the mean of such a moment.
    pub fn pay_stay(&mut self, takings: &Takings, trail: Trail, length: f64, is_mean: bool) {
        let share = if is_mean || self.payoff == Payoff::RateAtHorizon { 1.0 } else { uniform(&mut self.trails.rng) };
        self.pay(takings, trail, Move::new(share * length, Move::NOTHING));
    }
}
