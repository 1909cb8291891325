//! Timed measures on a small, stiff chain: the full matrix of a very short time, squared until the time is long.
//!
//! Nothing is subtracted, and each row is scaled to its true sum after each squaring, which keeps rounding errors from
//! doubling along with the time. That they stay small is an estimate, not a bound.

use super::bracket::{Bracket, Pair};
use super::effort::{Effort, Solver};
use super::graph::{Graph, OUTSIDE};
use super::uniformisation::Timed;
use crate::error::Result;
use crate::stats::Wide;

/// What stands for 1 in the matrix. Its square must not overflow.
const TOP: f64 = 1e140;
const TINY: f64 = 1e-290;
/// The most steps that the short time is taken to hold. Their mean is below 1/8.
const SERIES_TERMS: usize = 16;

/// So many that even a path through all states has few steps in each short time.
fn squarings(graph: &Graph, mean_steps: f64) -> i32 {
    (8.0 * mean_steps.max(graph.states() as f64)).log2().ceil() as i32
}

/// The work, in visits of an edge; infinite where the matrices do not fit.
pub(super) fn cost(graph: &Graph, mean_steps: f64, times: usize, memory: usize) -> f64 {
    const PRODUCTS_PER_VISIT: f64 = 8.0;
    let size = (graph.states() + 2) as f64;
    let rows = f64::from(squarings(graph, mean_steps)) * size + times as f64;
    let products = rows * size * size + (SERIES_TERMS * (graph.edges() + graph.states())) as f64 * size;
    if 16.0 * size * size > memory as f64 { f64::INFINITY } else { products / PRODUCTS_PER_VISIT }
}

/// The probabilities between the states, and in two more columns what is earned on the way.
struct Matrix {
    states: usize,
    entries: Vec<f64>,
}

fn add_scaled(sum: &mut [f64], factor: f64, row: &[f64]) {
    if factor > 0.0 {
        sum.iter_mut().zip(row).for_each(|(sum, entry)| *sum += factor * entry);
    }
}

impl Matrix {
    fn width(&self) -> usize {
        self.states + 2
    }

    fn row(&self, state: usize) -> &[f64] {
        &self.entries[state * self.width()..][..self.width()]
    }

    /// Horner's scheme for the exponential series. Each state earns `shares` over the whole of the short time.
    fn short_time(graph: &Graph, rate: f64, mean_steps: f64, shares: &[[f64; 2]], effort: &Effort) -> Result<Self> {
        let (states, width) = (graph.states(), graph.states() + 2);
        let (mut matrix, mut scalar) = (Self { states, entries: vec![0.0; states * width] }, 0.0);
        for term in (1..=SERIES_TERMS + 1).rev() {
            let (mut entries, factor) = (vec![0.0; states * width], mean_steps / term as f64);
            for (state, row) in entries.chunks_exact_mut(width).enumerate() {
                let edges = || graph.edges_of(state).filter(|_| state != OUTSIDE as usize);
                let leaves: f64 = edges().map(|edge| edge.1).sum();
                add_scaled(row, factor * (rate - leaves) / rate, matrix.row(state));
                edges().for_each(|(target, edge)| add_scaled(row, factor * (edge / rate), matrix.row(target as usize)));
                add_scaled(&mut row[states..], scalar / term as f64, &shares[state]);
                row[state] += TOP;
            }
            (matrix.entries, scalar) = (entries, TOP + factor * scalar);
            effort.visit((graph.edges() + states) * width / 8)?;
        }
        matrix.entries.chunks_exact_mut(width).for_each(|row| normalise(row, 1.0));
        Ok(matrix)
    }

    /// The row after the matrix's time more.
    fn advance(&self, row: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        row[..self.states].iter().enumerate().for_each(|(state, &share)| add_scaled(out, share, self.row(state)));
        add_scaled(&mut out[self.states..], TOP, &row[self.states..]);
    }

    fn square(&mut self, effort: &Effort) -> Result<()> {
        let mut entries = vec![0.0; self.entries.len()];
        for (state, out) in entries.chunks_exact_mut(self.width()).enumerate() {
            self.advance(self.row(state), out);
            // What is earned stays a mean over the time, which has doubled.
            normalise(out, 0.5);
            effort.visit(self.entries.len() / 8)?;
        }
        self.entries = entries;
        Ok(())
    }
}

fn normalise(row: &mut [f64], earnings_factor: f64) {
    let states = row.len() - 2;
    let factor = TOP / row[..states].iter().sum::<f64>();
    row[states..].iter_mut().for_each(|earned| *earned *= earnings_factor);
    row.iter_mut().for_each(|entry| *entry = Some(*entry * factor).filter(|&entry| entry >= TINY).unwrap_or(0.0));
}

/// No state is left faster than `rate`. What `OUTSIDE` earns is not counted.
pub(super) fn solve(graph: &Graph, rate: f64, timed: Timed, effort: &Effort) -> Result<Vec<Pair>> {
    let (states, interval) = (graph.states(), timed.times[0]);
    let peaks = graph.peaks();
    let shares: Vec<[f64; 2]> = (0..states).map(|state| graph.earned_share(state, peaks)).collect();
    let squarings = squarings(graph, rate * interval);
    let mut matrix = Matrix::short_time(graph, rate, rate * interval * 0.5f64.powi(squarings), &shares, effort)?;
    (0..squarings).try_for_each(|_| matrix.square(effort))?;
    let (mut row, mut next, mut pairs) = (vec![0.0; states + 2], vec![0.0; states + 2], Vec::new());
    graph.edges_of(OUTSIDE as usize).for_each(|(state, share)| row[state as usize] = share * TOP);
    for (point, &time) in timed.times.iter().enumerate() {
        matrix.advance(&row, &mut next);
        row.iter_mut().zip(&next).for_each(|(entry, next)| *entry = next / TOP);
        effort.visit(matrix.entries.len() / 8)?;
        pairs.push([0, 1].map(|lane| {
            let (value, span) = match timed.accumulates[lane] {
                true => (Wide::from(row[states + lane]) * interval, time),
                false => (row.iter().zip(&shares).map(|(entry, share)| entry * share[lane]).sum::<f64>().into(), 1.0),
            };
            let lost = Wide::from(TINY * states as f64) * span * Wide::scaled(point as f64 + 1.0, squarings);
            let errors = (states as f64 + 1024.0) * (f64::from(squarings) + point as f64);
            Bracket { lower: value, upper: value + lost }.scaled(Wide::from(peaks[lane]) / TOP).rounded(errors)
        }));
    }
    effort.solver.set(Solver::Squaring);
    Ok(pairs)
}
