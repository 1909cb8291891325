//! Timed measures on a small, stiff chain, from the full matrix of the time between two points of the curve.

use super::bracket::{Bracket, Pair};
use super::effort::{Effort, Solver};
use super::graph::{Graph, OUTSIDE};
use super::matrix::{Matrix, SERIES_TERMS, TINY, TOP, squarings};
use crate::error::Result;
use crate::stats::Wide;

/// The work, in visits of an edge; infinite where the matrices do not fit.
pub(super) fn cost(graph: &Graph, mean_steps: f64, times: usize, memory: usize) -> f64 {
    const PRODUCTS_PER_VISIT: f64 = 8.0;
    let size = (graph.states() + 2) as f64;
    let rows = f64::from(squarings(graph, mean_steps)) * size + times as f64;
    let products = rows * size * size + (SERIES_TERMS * (graph.edges() + graph.states())) as f64 * size;
    if 16.0 * size * size > memory as f64 { f64::INFINITY } else { products / PRODUCTS_PER_VISIT }
}

/// No state is left faster than `rate`. What `OUTSIDE` earns is not counted.
pub(super) fn solve(
    graph: &Graph,
    rate: f64,
    times: &[f64],
    accumulates: [bool; 2],
    effort: &Effort,
) -> Result<Vec<Pair>> {
    let (states, interval) = (graph.states(), times[0]);
    let peaks = graph.peaks();
    let shares: Vec<[f64; 2]> = (0..states).map(|state| graph.earned_share(state, peaks)).collect();
    let squarings = squarings(graph, rate * interval);
    let matrix = Matrix::over(graph, rate, interval, shares.as_flattened(), effort)?;
    let (mut row, mut next, mut pairs) = (vec![0.0; states + 2], vec![0.0; states + 2], Vec::new());
    graph.edges_of(OUTSIDE as usize).for_each(|(state, share)| row[state as usize] = share * TOP);
    for (point, &time) in times.iter().enumerate() {
        matrix.advance(&row, &mut next);
        row.iter_mut().zip(&next).for_each(|(entry, next)| *entry = next / TOP);
        effort.visit(states * (states + 2) / 8)?;
        pairs.push([0, 1].map(|lane| {
            let (value, span) = match accumulates[lane] {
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
