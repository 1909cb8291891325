//! Symmetric Gauss-Seidel sweeps that bound a long-run ratio from both sides.
//!
//! Handing what a state earns per visit to the states that lead to it, by the probabilities of those edges, leaves the
//! long-run total as it is. A sweep does so for every state, upwards and then downwards, with the earnings and with
//! the base that they are measured against. The long-run ratio is a weighted mean of the ratios in the states, so it
//! lies between the least and the largest, and these close in as the sweeps even them out.

use super::bracket::{Bracket, Pair};
use super::graph::Graph;
use crate::stats::Wide;

/// The largest amount at the start is 2 to this power, which leaves room for ratios down to 1e-500.
const TOP_EXPONENT: i32 = 800;
/// Amounts below this may have lost digits to underflow.
const TINY: f64 = 1e-280;

/// Lane 0 is the base, and the others are earnings.
pub(super) struct Sweeps<'a, const LANES: usize> {
    graph: &'a Graph,
    /// By state: how many of its edges lead to lower states.
    lower_edges: Vec<u32>,
    /// By state: one over its total rate.
    sojourns: Vec<f64>,
    /// What each state handed on in the latest half of a sweep.
    handed: Vec<[f64; LANES]>,
    /// The same for the latest two halves together.
    recent: Vec<[f64; LANES]>,
    /// What an amount of 1 stands for in each lane.
    units: [Wide; LANES],
    pub done: usize,
    best: Pair,
}

impl<'a, const LANES: usize> Sweeps<'a, LANES> {
    /// Every state must have an edge.
    pub fn new(graph: &'a Graph, base: impl Fn(usize) -> f64) -> Self {
        let states = 0..graph.states();
        let lower = |state: usize| graph.row(state).0.partition_point(|&target| (target as usize) < state) as u32;
        let sojourns: Vec<f64> = states.clone().map(|state| 1.0 / graph.total_rate(state)).collect();
        let per_visit = |state: usize, lane: usize| {
            Wide::from(if lane == 0 { base(state) } else { graph.earnings[lane - 1].get(state) }) * sojourns[state]
        };
        let unit = |lane| {
            let amounts = states.clone().map(|state| per_visit(state, lane)).filter(|amount| !amount.is_zero());
            amounts.map(Wide::exponent).max().map(|exponent| exponent - TOP_EXPONENT)
        };
        let exponents: [Option<i32>; LANES] = std::array::from_fn(unit);
        let mut sweeps = Self {
            graph,
            lower_edges: states.clone().map(lower).collect(),
            sojourns: sojourns.clone(),
            handed: Vec::new(),
            recent: vec![[0.0; LANES]; graph.states()],
            units: exponents.map(|exponent| exponent.map_or(Wide::ZERO, |exponent| Wide::scaled(1.0, exponent))),
            done: 0,
            best: [Bracket::UNKNOWN, if LANES > 2 { Bracket::UNKNOWN } else { Bracket::ZERO }],
        };
        for state in states.clone() {
            let received = sweeps.gather(state, true);
            let own = |lane: usize| per_visit(state, lane).in_units_of(exponents[lane].unwrap_or(0));
            sweeps.recent[state] = std::array::from_fn(|lane| received[lane] + own(lane));
        }
        sweeps.handed = sweeps.recent.clone();
        sweeps
    }

    /// What a state receives from the states below it, or above it.
    #[inline(always)]
    fn gather(&self, state: usize, from_below: bool) -> [f64; LANES] {
        let ((targets, rates), split) = (self.graph.row(state), self.lower_edges[state] as usize);
        let span = if from_below { 0..split } else { split..targets.len() };
        let (mut sum, sojourn) = ([0.0; LANES], self.sojourns[state]);
        for (&target, &rate) in targets[span.clone()].iter().zip(&rates[span]) {
            let (amounts, share) = (&self.recent[target as usize], rate * sojourn);
            (0..LANES).for_each(|lane| sum[lane] += share * amounts[lane]);
        }
        sum
    }

    #[inline(always)]
    fn hand_on(&mut self, state: usize, from_below: bool) {
        let received = self.gather(state, from_below);
        let before = std::mem::replace(&mut self.handed[state], received);
        self.recent[state] = std::array::from_fn(|lane| before[lane] + received[lane]);
    }

    pub fn sweep(&mut self) {
        /// Every so often a sweep is averaged with the one before, or a periodic chain would never even out.
        const DAMPING_PERIOD: usize = 8;
        self.done += 1;
        let before = self.done.is_multiple_of(DAMPING_PERIOD).then(|| self.handed.clone());
        (0..self.graph.states()).rev().for_each(|state| self.hand_on(state, false));
        (0..self.graph.states()).for_each(|state| self.hand_on(state, true));
        for (now, before) in self.handed.as_flattened_mut().iter_mut().zip(before.iter().flatten().flatten()) {
            *now = 0.5 * (*now + before);
        }
    }

    /// The closest bounds so far, without an allowance for rounding.
    pub fn bounds(&mut self) -> Pair {
        for lane in 1..LANES {
            let (mut lower, mut upper) = (Wide::INFINITY, Wide::ZERO);
            // A state without an edge downwards has just received nothing, and has no weight in the mean.
            for (amounts, _) in self.handed.iter().zip(&self.lower_edges).filter(|&(_, &edges)| edges > 0) {
                let (earned, base) = (amounts[lane], amounts[0]);
                lower = lower.min(Wide::from((earned - TINY).max(0.0)) / (base + TINY));
                upper = upper.max(Wide::from(earned + TINY) / (base - TINY).max(0.0));
            }
            let found = Bracket { lower, upper }.scaled(self.units[lane] / self.units[0]);
            self.best[lane - 1] = self.best[lane - 1].intersection(found);
        }
        self.best
    }

    /// How many rounding errors the bounds should allow for.
    pub fn rounding(&self) -> f64 {
        16.0 * self.done as f64 + 4.0 * (self.graph.states() as f64).sqrt()
    }
}
