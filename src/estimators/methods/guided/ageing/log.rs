//! What a pilot notes: its particles' lineage, how its timers fared, and which levels it has been to.

use super::tuning::{EXPLORERS, WAITING_EXPLORERS};
use crate::estimators::importance::ages::{Lineage, level};

#[derive(Default)]
pub(super) struct Log {
    pub lineage: Lineage,
    /// By transition, weighted: how long its timers ran, and how often they fired.
    pub running: Vec<f64>,
    pub fired: Vec<f64>,
    /// By level and steps without a firing: what has been held there. Empty unless the pilot explores.
    explored: Vec<f64>,
    roots: f64,
}

const WAITS: usize = 32;
/// Levels that are explored as one.
const LEVELS_TOGETHER: usize = 4;

impl Log {
    pub fn new(transitions: usize, explores: bool) -> Self {
        let explored = vec![0.0; if explores { (level(f64::INFINITY) / LEVELS_TOGETHER + 1) * WAITS } else { 0 }];
        Self { running: vec![0.0; transitions], fired: vec![0.0; transitions], explored, ..Self::default() }
    }

    pub fn explores(&self) -> bool {
        !self.explored.is_empty()
    }

    pub fn novelty_of_root(&mut self) -> f64 {
        self.roots += 1.0;
        if self.explores() { EXPLORERS / self.roots } else { 0.0 }
    }

    /// A score by which each level gets some particles, whatever its importance is worth: a child's share of all that
    /// has come there so far. Each of a run of steps without a firing counts as a level of its own.
    #[inline]
    pub fn novelty(&mut self, weight: f64, importance: f64, waits: u32) -> f64 {
        let cell = level(importance) / LEVELS_TOGETHER * WAITS + (waits as usize).min(WAITS - 1);
        let Some(sum) = self.explored.get_mut(cell).filter(|_| weight > 0.0 && importance > 0.0) else { return 0.0 };
        *sum += weight;
        weight / *sum * EXPLORERS * if waits > 0 { WAITING_EXPLORERS } else { 1.0 }
    }
}
