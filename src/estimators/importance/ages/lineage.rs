//! What a pilot notes: each particle, with all that it and its descendants were paid.

use super::correction::level;
use super::marks::Mark;
use super::tuning::{EXPLORERS, WAITING_EXPLORERS};

pub(super) struct Record {
    parent: Option<u32>,
    pub level: usize,
    /// Weight × the surrogate's importance.
    pub held: f64,
    pub paid: f64,
    marks_end: usize,
}

#[derive(Default)]
pub(super) struct Lineage {
    pub records: Vec<Record>,
    marks: Vec<Mark>,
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

impl Lineage {
    pub fn new(transitions: usize, explores: bool) -> Self {
        let explored = vec![0.0; if explores { (level(f64::INFINITY) / LEVELS_TOGETHER + 1) * WAITS } else { 0 }];
        Self { running: vec![0.0; transitions], fired: vec![0.0; transitions], explored, ..Self::default() }
    }

    pub fn record(&mut self, parent: Option<u32>, held: f64, importance: f64, marks: &[Mark]) -> u32 {
        self.marks.extend_from_slice(marks);
        self.records.push(Record { parent, level: level(importance), held, paid: 0.0, marks_end: self.marks.len() });
        self.records.len() as u32 - 1
    }

    /// Adds what each particle from this one on was paid to its ancestors.
    pub fn pass_up(&mut self, first: usize) {
        for index in (first..self.records.len()).rev() {
            if let Some(parent) = self.records[index].parent {
                self.records[parent as usize].paid += self.records[index].paid;
            }
        }
    }

    pub fn marks(&self, index: usize) -> &[Mark] {
        &self.marks
            [index.checked_sub(1).map_or(0, |before| self.records[before].marks_end)..self.records[index].marks_end]
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&*self.records) + size_of_val(&*self.marks)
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
