//! The full matrix of a chain over some time: that of a very short time, squared until the time is long.
//!
//! Nothing is subtracted, and each row is scaled to its true sum after each squaring, which keeps rounding errors from
//! doubling along with the time. That they stay small is an estimate, not a bound.

use super::effort::Effort;
use super::graph::{Graph, OUTSIDE};
use crate::error::Result;

/// What stands for 1 in the matrix. Its square must not overflow.
pub(super) const TOP: f64 = 1e140;
pub(super) const TINY: f64 = 1e-290;
/// The most steps that the short time is taken to hold. Their mean is below 1/8.
pub(super) const SERIES_TERMS: usize = 16;

/// So many that even a path through all states has few steps in each short time.
pub(in crate::estimators) fn squarings(graph: &Graph, mean_steps: f64) -> i32 {
    (8.0 * mean_steps.max(graph.states() as f64)).log2().ceil() as i32
}

/// The probabilities between the states, and in more columns what is earned on the way, as a mean over the time.
#[derive(Clone)]
pub(in crate::estimators) struct Matrix {
    states: usize,
    width: usize,
    entries: Vec<f64>,
}

pub(super) fn add_scaled(sum: &mut [f64], factor: f64, row: &[f64]) {
    if factor > 0.0 {
        sum.iter_mut().zip(row).for_each(|(sum, entry)| *sum += factor * entry);
    }
}

impl Matrix {
    /// From one row for each state, in plain numbers of at most 1.
    pub fn of_rows(rows: &[Vec<f64>]) -> Self {
        let entries = rows.iter().flatten().map(|entry| entry * TOP).collect();
        Self { states: rows.len(), width: rows[0].len(), entries }
    }

    /// No state is left faster than `rate`, and `OUTSIDE` is never left. `shares` lists, state by state, what each earns
    /// of every kind, which is at most 1.
    pub fn over(graph: &Graph, rate: f64, time: f64, shares: &[f64], effort: &Effort) -> Result<Self> {
        let squarings = squarings(graph, rate * time);
        let mut matrix = Self::short_time(graph, rate, rate * time * 0.5f64.powi(squarings), shares, effort)?;
        (0..squarings).try_for_each(|_| matrix.square(effort))?;
        Ok(matrix)
    }

    fn row(&self, state: usize) -> &[f64] {
        &self.entries[state * self.width..][..self.width]
    }

    /// Horner's scheme for the exponential series.
    fn short_time(graph: &Graph, rate: f64, mean_steps: f64, shares: &[f64], effort: &Effort) -> Result<Self> {
        let (states, kinds) = (graph.states(), shares.len() / graph.states());
        let width = states + kinds;
        let (mut matrix, mut scalar) = (Self { states, width, entries: vec![0.0; states * width] }, 0.0);
        for term in (1..=SERIES_TERMS + 1).rev() {
            let (mut entries, factor) = (vec![0.0; states * width], mean_steps / term as f64);
            for (state, row) in entries.chunks_exact_mut(width).enumerate() {
                let edges = || graph.edges_of(state).filter(|_| state != OUTSIDE as usize);
                let leaves: f64 = edges().map(|edge| edge.1).sum();
                add_scaled(row, factor * (rate - leaves) / rate, matrix.row(state));
                edges().for_each(|(target, edge)| add_scaled(row, factor * (edge / rate), matrix.row(target as usize)));
                add_scaled(&mut row[states..], scalar / term as f64, &shares[state * kinds..]);
                row[state] += TOP;
            }
            (matrix.entries, scalar) = (entries, TOP + factor * scalar);
            effort.visit((graph.edges() + states) * width / 8)?;
        }
        matrix.entries.chunks_exact_mut(width).for_each(|row| normalise(row, states, 1.0));
        Ok(matrix)
    }

    /// The row after the matrix's time more, times `TOP`.
    pub(super) fn advance(&self, row: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        row[..self.states].iter().enumerate().for_each(|(state, &share)| add_scaled(out, share, self.row(state)));
        add_scaled(&mut out[self.states..], TOP, &row[self.states..]);
    }

    /// A distribution after the matrix's time, and then the mean earnings on the way.
    pub fn apply(&self, distribution: &[f64]) -> Vec<f64> {
        let mut out = vec![0.0; self.width];
        self.advance(&distribution[..self.states], &mut out);
        out.into_iter().map(|entry| entry / TOP).collect()
    }

    pub fn square(&mut self, effort: &Effort) -> Result<()> {
        let mut entries = vec![0.0; self.entries.len()];
        for (state, out) in entries.chunks_exact_mut(self.width).enumerate() {
            self.advance(self.row(state), out);
            // What is earned stays a mean over the time, which has doubled.
            normalise(out, self.states, 0.5);
            effort.visit(self.entries.len() / 8)?;
        }
        self.entries = entries;
        Ok(())
    }

    pub fn memory(&self) -> usize {
        8 * self.entries.len()
    }
}

fn normalise(row: &mut [f64], states: usize, earnings_factor: f64) {
    let factor = TOP / row[..states].iter().sum::<f64>();
    row[states..].iter_mut().for_each(|earned| *earned *= earnings_factor);
    row.iter_mut().for_each(|entry| *entry = Some(*entry * factor).filter(|&entry| entry >= TINY).unwrap_or(0.0));
}
