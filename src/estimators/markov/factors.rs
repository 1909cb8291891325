//! The triangular factors of a chain whose paths all end, by the multifrontal method (Duff and Reid, 1983).
//!
//! As in `elimination`, the pivot of a state is the sum of what leaves it, so nothing is subtracted. The factors give
//! whole vectors, and their dense blocks are quick, but they hold plain numbers, which can underflow.

use super::dissection::{Dissection, Front};
use super::effort::Effort;
use super::graph::{Graph, OUTSIDE};
use super::matrix::add_scaled;
use crate::error::Result;

/// Smaller probabilities are dropped, which is harmless while no state is left with less than `LEAST_PIVOT`.
const TINY: f64 = 1e-290;
const LEAST_PIVOT: f64 = 1e-250;
/// So many multiplications take as long as the visit of an edge.
pub(super) const PRODUCTS_PER_VISIT: usize = 8;

struct Block {
    front: Front,
    /// By state of the front: its probabilities of entering the pivots before it. For a pivot, these are followed by
    /// its probability of leaving, and by where it then goes.
    rows: Vec<Vec<f64>>,
}

pub(super) struct Factors {
    blocks: Vec<Block>,
    sojourns: Vec<f64>,
}

impl Factors {
    /// `None` where some states are all but never left.
    pub fn new(graph: &Graph, dissection: Dissection, effort: &Effort) -> Result<Option<Self>> {
        let Dissection { fronts, front_of, inflows, .. } = dissection;
        let sojourns: Vec<f64> = (0..graph.states()).map(|state| 1.0 / graph.total_rate(state)).collect();
        // By front: the states that earlier fronts hand to it, and their rows, whose last column is `OUTSIDE`.
        let mut handed = vec![Vec::<(Vec<u32>, Vec<Vec<f64>>)>::new(); fronts.len()];
        let (mut blocks, mut column) = (Vec::new(), vec![0; graph.states()]);
        for (number, front) in fronts.into_iter().enumerate() {
            let (size, pivots) = (front.states.len(), front.pivots);
            front.states.iter().chain([&OUTSIDE]).enumerate().for_each(|(at, &state)| column[state as usize] = at);
            let mut rows = vec![vec![0.0; size + 1]; size];
            for (at, &state) in front.states[..pivots].iter().enumerate() {
                let is_left = |edge: &(u32, f64)| edge.0 == OUTSIDE || front_of[edge.0 as usize] as usize >= number;
                for (target, rate) in graph.edges_of(state as usize).filter(is_left) {
                    rows[at][column[target as usize]] = rate * sojourns[state as usize];
                }
                for &(source, rate) in inflows[state as usize].iter().filter(|edge| is_left(edge)) {
                    rows[column[source as usize]][at] = rate * sojourns[source as usize];
                }
            }
            for (states, earlier) in std::mem::take(&mut handed[number]) {
                let columns: Vec<usize> =
                    states.iter().chain([&OUTSIDE]).map(|&state| column[state as usize]).collect();
                for (&at, row) in columns.iter().zip(earlier) {
                    columns.iter().zip(row).for_each(|(&to, share)| rows[at][to] += share);
                }
            }
            for at in 0..size {
                let (before, row) = rows[..=at].split_at_mut(at);
                let row = &mut row[0];
                for (pivot, onward) in before.iter().enumerate().take(pivots) {
                    let share = if row[pivot] < TINY { 0.0 } else { row[pivot] };
                    add_scaled(&mut row[pivot + 1..], share, &onward[pivot + 1..]);
                }
                if at < pivots {
                    let leaves: f64 = row[at + 1..].iter().sum();
                    if leaves < LEAST_PIVOT {
                        return Ok(None);
                    }
                    row[at + 1..]
                        .iter_mut()
                        .for_each(|share| *share = if *share < TINY { 0.0 } else { *share / leaves });
                    row[at] = leaves;
                }
                effort.visit((8 + at.min(pivots)) * (size - at.min(pivots) / 2) / PRODUCTS_PER_VISIT)?;
            }
            if let Some(&first) = front.states.get(pivots) {
                let rest = rows[pivots..].iter_mut().map(|row| row.split_off(pivots)).collect();
                handed[front_of[first as usize] as usize].push((front.states[pivots..].to_vec(), rest));
                rows.iter_mut().for_each(Vec::shrink_to_fit);
            }
            blocks.push(Block { front, rows });
        }
        Ok(Some(Self { blocks, sojourns }))
    }

    pub fn entries(&self) -> usize {
        self.blocks.iter().flat_map(|block| &block.rows).map(Vec::len).sum()
    }

    /// The mean time in each state, for paths that start by this distribution.
    pub fn occupancy(&self, start: &[f64]) -> Vec<f64> {
        let mut visits = start.to_vec();
        for Block { front, rows } in &self.blocks {
            for (at, row) in rows[..front.pivots].iter().enumerate() {
                let arrived = visits[front.states[at] as usize];
                front
                    .states
                    .iter()
                    .zip(row)
                    .skip(at + 1)
                    .for_each(|(&to, share)| visits[to as usize] += arrived * share);
            }
        }
        for Block { front, rows } in self.blocks.iter().rev() {
            for (at, row) in rows.iter().enumerate().rev() {
                visits[front.states[at] as usize] /= if at < front.pivots { row[at] } else { 1.0 };
                let (own, before) = (visits[front.states[at] as usize], &front.states[..at.min(front.pivots)]);
                before.iter().zip(row).for_each(|(&to, share)| visits[to as usize] += own * share);
            }
        }
        (0..visits.len()).map(|state| if state == 0 { 0.0 } else { visits[state] * self.sojourns[state] }).collect()
    }

    /// What a path from each state earns, where the states earn so much per unit of time.
    pub fn worth(&self, earnings: &[f64]) -> Vec<f64> {
        let per_visit = |state: usize| if state == 0 { 0.0 } else { earnings[state] * self.sojourns[state] };
        let mut worth: Vec<f64> = (0..earnings.len()).map(per_visit).collect();
        let dot = |states: &[u32], row: &[f64], worth: &[f64]| -> f64 {
            states.iter().zip(row).map(|(&state, share)| share * worth[state as usize]).sum()
        };
        for Block { front, rows } in &self.blocks {
            for (at, (&state, row)) in front.states.iter().zip(rows).enumerate() {
                let sum = worth[state as usize] + dot(&front.states[..at.min(front.pivots)], row, &worth);
                worth[state as usize] = if at < front.pivots { sum / row[at] } else { sum };
            }
        }
        for Block { front, rows } in self.blocks.iter().rev() {
            for (at, row) in rows[..front.pivots].iter().enumerate().rev() {
                worth[front.states[at] as usize] += dot(&front.states[at + 1..], &row[at + 1..], &worth);
            }
        }
        worth
    }
}
