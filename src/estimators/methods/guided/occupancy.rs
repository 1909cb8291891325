//! How much weight a pass brings to each value of each feature. It is kept from pilot to pilot, so that a value
//! which one of them happens to miss is not forgotten.

use std::collections::BTreeMap;

/// A value of a feature. Token counts mean the same in every gate, and are filed under gate 0.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Cell {
    pub feature: u32,
    pub gate: u32,
    pub value: i32,
}

impl Cell {
    pub fn of(features: &[i32], gate: usize, leading: usize) -> impl Iterator<Item = Self> {
        let cell = move |(index, &value): (usize, &i32)| Self {
            feature: index as u32,
            gate: if index < leading { gate as u32 } else { 0 },
            value,
        };
        features.iter().enumerate().map(cell)
    }
}

#[derive(Default)]
pub(super) struct Occupancy(pub BTreeMap<Cell, f64>);

impl Occupancy {
    pub fn blend(&mut self, weights: impl IntoIterator<Item = (Cell, f64)>) {
        for (cell, weight) in weights.into_iter().filter(|(_, weight)| *weight > 0.0) {
            self.0.entry(cell).and_modify(|old| *old = 0.3 * *old + 0.7 * weight).or_insert(weight);
        }
    }
}
