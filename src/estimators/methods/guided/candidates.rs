//! The successors of a step's particles, merged by marking.

use super::expansion::Firing;

/// A successor that has not been built.
#[derive(Clone, Copy)]
pub(super) struct Candidate {
    pub key: u64,
    pub weight: f64,
    /// Weight × importance.
    pub score: f64,
    /// One way to build it.
    pub parent: u32,
    pub firing: Firing,
    /// Whether it is to be paid even if it is thinned.
    pub pays_early: bool,
}

#[derive(Default)]
pub(super) struct Candidates {
    pub list: Vec<Candidate>,
    /// Open addressing. An entry is an index into `list` plus `first`, and smaller ones are from earlier steps.
    table: Vec<u64>,
    first: u64,
}

impl Candidates {
    pub fn clear(&mut self) {
        self.first += self.list.len() as u64 + 1;
        self.list.clear();
    }

    /// Returns its index.
    #[inline(always)]
    pub fn merge(&mut self, candidate: Candidate) -> u32 {
        if 3 * self.list.len() >= self.table.len() {
            self.grow();
        }
        let mask = self.table.len() - 1;
        let mut slot = (candidate.key >> 32) as usize & mask;
        while let Some(index) = self.table[slot].checked_sub(self.first) {
            let known = &mut self.list[index as usize];
            if known.key == candidate.key {
                known.weight += candidate.weight;
                known.score += candidate.score;
                return index as u32;
            }
            slot = (slot + 1) & mask;
        }
        self.table[slot] = self.first + self.list.len() as u64;
        self.list.push(candidate);
        self.list.len() as u32 - 1
    }

    #[cold]
    fn grow(&mut self) {
        let list = std::mem::take(&mut self.list);
        *self =
            Self { table: vec![0; (2 * self.table.len()).max(64)], first: 1, list: Vec::with_capacity(2 * list.len()) };
        for candidate in list {
            self.merge(candidate);
        }
    }
}
