//! The importance function: for each gate, a product of one factor per feature, fitted to where paid paths went.
//!
//! It is scaled so that weight × importance is a particle's expected share of the whole estimate. Two floors keep
//! it from ever ruling out a path that the pilots missed: every value of every feature gets some particles, however
//! unlikely it is, and so does plain weight.

use super::evidence::Evidence;
use super::features::Features;
use super::memory::Memory;
use super::occupancy::{Cell, Occupancy};
use crate::error::Result;
use crate::process::Watch;

/// The values of a feature, in at most `MOST_CELLS` cells. Values beyond them fall into the outermost.
#[derive(Clone, Copy)]
struct Axis {
    low: i32,
    shift: u32,
    last: i32,
    /// Where its cells start in a gate's table.
    offset: usize,
}

impl Axis {
    const MOST_CELLS: i64 = 2048;

    #[inline]
    fn cell(&self, value: i32) -> usize {
        self.offset + (value.saturating_sub(self.low) >> self.shift).clamp(0, self.last) as usize
    }

    fn cells(&self) -> std::ops::Range<usize> {
        self.offset..self.offset + self.last as usize + 1
    }
}

/// Logarithms.
#[derive(Clone, Copy)]
struct Entry {
    factor: f32,
    floor: f32,
}

pub(super) struct Importance {
    axes: Vec<Axis>,
    /// Gate after gate, `width` each.
    cells: Vec<Entry>,
    width: usize,
    base: f64,
    floor: f64,
    ceiling: f64,
    pub memory: Memory,
}

/// The shares of the effort that go to the floors, beside the fitted function.
const VARIETY_SHARE: f64 = 0.3;
const WEIGHT_SHARE: f64 = 0.1;
/// A marking's own worth is noisy, so it counts only from this many times the product.
const MISFIT: f64 = 4.0;
const SWEEPS: usize = 5;

impl Importance {
    #[inline]
    pub fn of(&self, gate: usize, features: &[i32]) -> f64 {
        let (product, worth) = (self.product(gate, features), self.memory.worth(features));
        if worth > MISFIT * product { worth } else { product }
    }

    #[inline]
    fn product(&self, gate: usize, features: &[i32]) -> f64 {
        let cells = &self.cells[gate * self.width..][..self.width];
        let (mut fitted, mut floor) = (self.base, self.floor as f32);
        for (axis, &value) in self.axes.iter().zip(features) {
            let cell = cells[axis.cell(value)];
            fitted += f64::from(cell.factor);
            floor = if cell.floor > floor { cell.floor } else { floor };
        }
        fitted.max(f64::from(floor)).min(self.ceiling).clamp(-700.0, 700.0).exp()
    }

    /// Also blends the evidence into `occupancy`, and adds it to `memory`.
    pub fn fit(
        evidence: &Evidence,
        features: &Features,
        occupancy: &mut Occupancy,
        memory: Memory,
        watch: &Watch,
    ) -> Result<Self> {
        let (gates, leading) = (features.gates(), features.leading());
        let mut latest: foldhash::HashMap<Cell, f64> = Default::default();
        let rows = evidence.features.chunks(features.len().max(1));
        for ((row, &gate), weight) in rows.zip(&evidence.gates).zip(&evidence.weights) {
            Cell::of(row, gate.into(), leading).for_each(|cell| *latest.entry(cell).or_default() += weight);
        }
        occupancy.blend(latest);
        let axes = axes(occupancy, features.len());
        let width = axes.last().map_or(0, |axis| axis.cells().end);
        let effort: f64 = evidence.shares.iter().sum();
        let base = effort.ln() - evidence.weights.iter().sum::<f64>().ln();
        let cells = vec![Entry { factor: 0.0, floor: f32::NEG_INFINITY }; gates * width];
        let mut fitted =
            Self { axes, cells, width, base, floor: base + WEIGHT_SHARE.ln(), ceiling: evidence.ceiling, memory };
        let cell_of = |axis: &Axis, index: usize| {
            let values = evidence.features[index..].iter().step_by(fitted.axes.len());
            values
                .zip(&evidence.gates)
                .map(|(&value, &gate)| (usize::from(gate) * width + axis.cell(value)) as u32)
                .collect()
        };
        let by_feature: Vec<Vec<u32>> =
            fitted.axes.iter().enumerate().map(|(index, axis)| cell_of(axis, index)).collect();
        fitted.fit_factors(evidence, &by_feature, watch)?;
        fitted.set_floors(occupancy, leading, effort);
        fitted.remember(evidence);
        Ok(fitted)
    }

    /// Adds the evidence to the memory, and keeps the factors.
    pub fn remember(&mut self, evidence: &Evidence) {
        let mut memory = std::mem::take(&mut self.memory);
        memory.revise(evidence, |gate, features| self.product(gate, features));
        self.memory = memory;
    }

    fn sums(&self, cells: &[u32], amounts: &[f64], sums: &mut [f64]) {
        for (&cell, amount) in cells.iter().zip(amounts) {
            sums[cell as usize] += amount;
        }
    }

    /// Iterative proportional fitting: feature by feature, each cell's expected share is made to match its seen one.
    fn fit_factors(&mut self, evidence: &Evidence, by_feature: &[Vec<u32>], watch: &Watch) -> Result<()> {
        let mut expected: Vec<f64> =
            evidence.weights.iter().map(|weight| (weight.ln() + self.base).exp().max(1e-300)).collect();
        let (mut seen, mut sums) = (vec![0.0; self.cells.len()], vec![0.0; self.cells.len()]);
        by_feature.iter().for_each(|cells| self.sums(cells, &evidence.shares, &mut seen));
        let mut changes = vec![1.0; self.cells.len()];
        for _ in 0..SWEEPS {
            sums.fill(0.0);
            for (axis, cells) in self.axes.clone().iter().zip(by_feature).filter(|(axis, _)| axis.last > 0) {
                watch.spend(cells.len() as u64 / 8)?;
                self.sums(cells, &expected, &mut sums);
                for start in (0..self.cells.len()).step_by(self.width) {
                    let range = start + axis.cells().start..start + axis.cells().end;
                    let (row, changes) = (&mut self.cells[range.clone()], &mut changes[range.clone()]);
                    refit(row, &seen[range.clone()], &sums[range], evidence.grain, changes);
                }
                for (share, &cell) in expected.iter_mut().zip(cells) {
                    *share = (*share * changes[cell as usize]).clamp(1e-300, 1e100);
                }
            }
        }
        Ok(())
    }

    /// Gives each cell that was met an equal part of the effort for variety. The others take a neighbour's floor.
    fn set_floors(&mut self, occupancy: &Occupancy, leading: usize, effort: f64) {
        let mut weights = vec![0.0; self.cells.len()];
        for (cell, weight) in &occupancy.0 {
            weights[cell.gate as usize * self.width + self.axes[cell.feature as usize].cell(cell.value)] += weight;
        }
        let shared = self.axes.get(leading).map_or(self.width, |axis| axis.offset);
        let is_own = |index: usize| index % self.width < shared;
        let met = weights.iter().filter(|&&weight| weight > 0.0).count();
        let part = (VARIETY_SHARE * effort / met as f64).ln();
        for start in (0..self.cells.len()).step_by(self.width.max(1)) {
            for axis in &self.axes {
                let range = start + axis.cells().start..start + axis.cells().end;
                let weight = |index: usize| weights[if is_own(index) { index } else { index % self.width }];
                for indices in [range.clone().collect::<Vec<_>>(), range.rev().collect()] {
                    let mut floor = f32::NEG_INFINITY;
                    for index in indices {
                        floor = if weight(index) > 0.0 { (part - weight(index).ln()) as f32 } else { floor };
                        self.cells[index].floor = self.cells[index].floor.max(floor);
                    }
                }
            }
        }
    }
}

fn axes(occupancy: &Occupancy, count: usize) -> Vec<Axis> {
    let mut ranges = vec![(i32::MAX, i32::MIN); count];
    for cell in occupancy.0.keys() {
        let (low, high) = &mut ranges[cell.feature as usize];
        (*low, *high) = (cell.value.min(*low), cell.value.max(*high));
    }
    let mut offset = 0;
    let axis = |(low, high): (i32, i32)| {
        let span = i64::from(high) - i64::from(low);
        let shift = (0..).find(|&shift| span >> shift < Axis::MOST_CELLS).unwrap_or(0);
        let axis = Axis { low, shift, last: (span >> shift) as i32, offset };
        offset = axis.cells().end;
        axis
    };
    ranges.into_iter().map(axis).collect()
}

/// Refits one feature's factors, outwards from its busiest cell. Each cell starts from its inner neighbour, and
/// from that one's rise, and moves only as far as its own evidence demands. So noise is ignored, and trends carry on
/// into the cells that paid paths never met. `changes` gets the new factors over the old.
fn refit(cells: &mut [Entry], seen: &[f64], expected: &[f64], grain: f64, changes: &mut [f64]) {
    let busiest = (0..cells.len()).max_by(|&a, &b| {
        (seen[a], expected[a]).partial_cmp(&(seen[b], expected[b])).unwrap_or(std::cmp::Ordering::Equal)
    });
    let Some(busiest) = busiest else { return };
    let old: Vec<f64> = cells.iter().map(|cell| f64::from(cell.factor)).collect();
    let settle = |index: usize, guess: f64| {
        if expected[index] == 0.0 {
            return guess;
        }
        let noise = (grain * (seen[index] + grain)).sqrt();
        let factor_for = |share: f64| old[index] + share.ln() - expected[index].ln();
        guess.clamp(factor_for((seen[index] - noise).max(seen[index] / 4.0)), factor_for(seen[index] + noise))
    };
    let mut new = old.clone();
    new[busiest] = settle(busiest, old[busiest]);
    for side in [(busiest + 1..cells.len()).collect::<Vec<_>>(), (0..busiest).rev().collect()] {
        let (mut inner, mut rise) = (new[busiest], 0.0);
        for index in side {
            new[index] = settle(index, inner + rise);
            if expected[index] > 0.0 {
                rise = 0.7 * (new[index] - inner).max(0.0);
            }
            inner = new[index];
        }
    }
    for (index, cell) in cells.iter_mut().enumerate() {
        cell.factor = new[index].clamp(old[index] - 600.0, old[index] + 600.0) as f32;
        changes[index] = (f64::from(cell.factor) - old[index]).exp();
    }
}
