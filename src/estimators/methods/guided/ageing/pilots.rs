//! The pilots, which correct the surrogate's importance by what time does to it.

use super::forest::Forest;
use super::growth::Steering;
use super::log::Log;
use super::tuning::{MOST_ROUNDS, ROUND_ERROR, ROUND_VISITS};
use crate::error::Result;
use crate::estimators::importance::ages::{Correction, fit};
use crate::model::Rng;
use crate::process::{Aged, Watch};
use crate::stats::Column;

/// Trees from some roots, under one steering.
pub(super) struct Round {
    pub log: Log,
    /// What a tree was paid, in the units of the weights, and its variance over the square of that.
    pub mean: f64,
    pub variance: f64,
    pub trees: f64,
    /// Of a tree.
    pub work: f64,
    pub visits: f64,
}

pub(super) struct Pilots<'a, 'b> {
    pub forest: &'b mut Forest<'a>,
    pub roots: &'b [Aged],
    pub particles: f64,
    pub patience: u64,
    /// Bytes for a lineage.
    pub memory: usize,
    pub rng: &'b mut Rng,
    pub watch: &'b Watch<'b>,
}

pub(super) struct Learning {
    pub correction: Correction,
    pub last: Round,
    pub rounds: usize,
    pub agrees: bool,
}

impl Round {
    fn error(&self) -> f64 {
        (self.variance / self.trees).sqrt()
    }

    fn cost(&self) -> f64 {
        self.variance * self.work
    }

    fn correction(&self, watch: &Watch) -> Result<Correction> {
        fit(&self.log.lineage, self.mean, self.trees, self.error().powi(-2), watch)
    }
}

impl Pilots<'_, '_> {
    /// A round that gives every level of importance some particles, beside those that its `trust` in the surrogate asks for.
    pub fn explore(&mut self, trust: f64, visits: usize) -> Result<Round> {
        self.round(&Correction::constant(trust), true, visits)
    }

    fn round(&mut self, correction: &Correction, explores: bool, visits: usize) -> Result<Round> {
        const LEAST_TREES: u64 = 8;
        self.forest.outlooks.change_correction();
        let first_visit = self.forest.visits;
        let (growth, most_visits) = (&mut self.forest.growth, (8 * visits).max(ROUND_VISITS.1) as u64);
        let steering = Steering { correction, particles: self.particles, most_visits, patience: self.patience };
        growth.log = Some(Log::new(growth.ageing.laws.starts.len(), explores));
        let (mut paid, first_work) = (Column::default(), self.watch.spent());
        let offset = (crate::process::uniform(self.rng) * self.roots.len() as f64) as usize;
        loop {
            let first = self.forest.growth.log.as_ref().map_or(0, |log| log.lineage.records.len());
            // A prime stride spreads a few trees over all the roots.
            self.forest.growth.plant(&self.roots[(offset + 389 * paid.count() as usize) % self.roots.len()], 0);
            self.forest.grow(steering, self.rng, self.watch)?;
            let log = self.forest.growth.log.as_mut().expect("it was set above");
            log.lineage.pass_up(first);
            paid.push(log.lineage.records.get(first).map_or(0.0, |root| root.paid));
            let made = self.forest.visits - first_visit;
            if made >= visits as u64 && paid.count() >= LEAST_TREES
                || log.lineage.bytes() > self.memory && paid.count() > 1
            {
                let (trees, mean) = (paid.count() as f64, paid.mean());
                return Ok(Round {
                    log: std::mem::take(log),
                    mean: mean.to_f64(),
                    variance: (paid.variance() / (mean * mean)).to_f64(),
                    trees,
                    work: (self.watch.spent() - first_work) as f64 / trees,
                    visits: made as f64 / trees,
                });
            }
        }
    }

    /// Goes on from a round that was paid, until more rounds would not repay their cost.
    pub fn learn(&mut self, first: Round, least_factor: f64) -> Result<Learning> {
        let (mut last, mut visits, mut rounds) = (first, ROUND_VISITS.0, 1);
        loop {
            let correction = Correction { least_factor, ..last.correction(self.watch)? };
            let round = self.round(&correction, rounds == 1 || last.error() > 4.0 * ROUND_ERROR, visits)?;
            rounds += 1;
            if round.mean > 0.0 {
                let agrees =
                    (round.mean / last.mean).ln().abs() <= (3.0 * round.error().hypot(last.error())).clamp(0.1, 1.0);
                let is_ample = round.error() < ROUND_ERROR * if visits == ROUND_VISITS.1 { 2.0 } else { 1.0 };
                let is_final = agrees && rounds > 2 && is_ample && round.cost() > 0.5 * last.cost();
                if is_final || round.error() < ROUND_ERROR / 16.0 && agrees || rounds >= MOST_ROUNDS {
                    self.forest.growth.log = None;
                    let correction = Correction { least_factor, ..round.correction(self.watch)? };
                    return Ok(Learning { correction, last: round, rounds, agrees });
                }
                last = round;
            } else if rounds >= MOST_ROUNDS {
                self.forest.growth.log = None;
                return Ok(Learning { correction, last, rounds, agrees: false });
            }
            // The better an estimate is, the less a better importance can still save.
            let growth = (last.error() / (ROUND_ERROR / 2.0)).powi(2).clamp(1.0, 3.0);
            visits = ((visits as f64 * growth) as usize).min(ROUND_VISITS.1);
        }
    }
}
