//! Symmetric Gauss-Seidel sweeps that bound a long-run ratio from both sides.
//!
//! Handing what a state earns per visit to the states that lead to it, by the probabilities of those edges, leaves the
//! long-run total as it is. A sweep does so for every state, upwards and then downwards, with the earnings and with
//! the base that they are measured against. Each long-run total is a weighted mean of the amounts in the states, so it
//! lies between the least and the largest, and these close in as the sweeps even them out.

use super::bracket::{Bracket, Pair};
use super::extrapolation::Extrapolation;
use super::graph::Graph;
use crate::stats::Wide;

/// The largest amount at the start is 2 to this power, which leaves room for ratios down to 1e-500.
const TOP_EXPONENT: i32 = 800;
/// Amounts below this may have lost digits to underflow.
const TINY: f64 = 1e-280;
/// The sweeps between two extrapolations.
pub(super) const SWEEPS_PER_ROUND: usize = 2;

/// What is known of the weighted mean of one lane.
#[derive(Clone, Copy)]
struct Mean {
    least: f64,
    most: f64,
    /// How far the rounding in extrapolations may have moved it.
    slack: f64,
}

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
    means: [Mean; LANES],
    extrapolation: Extrapolation<LANES>,
    pub done: usize,
}

impl<'a, const LANES: usize> Sweeps<'a, LANES> {
    /// Every state must have an edge.
    pub fn new(graph: &'a Graph, base: impl Fn(usize) -> f64, memory: usize) -> Self {
        let states = 0..graph.states();
        let lower = |state: usize| graph.row(state).0.partition_point(|&target| (target as usize) < state) as u32;
        let lower_edges: Vec<u32> = states.clone().map(lower).collect();
        let sojourns: Vec<f64> = states.clone().map(|state| 1.0 / graph.total_rate(state)).collect();
        let per_visit = |state: usize, lane: usize| {
            Wide::from(if lane == 0 { base(state) } else { graph.earnings[lane - 1].get(state) }) * sojourns[state]
        };
        let unit = |lane| {
            let amounts = states.clone().map(|state| per_visit(state, lane)).filter(|amount| !amount.is_zero());
            amounts.map(Wide::exponent).max().map(|exponent| exponent - TOP_EXPONENT)
        };
        let exponents: [Option<i32>; LANES] = std::array::from_fn(unit);
        let (flat, mut handed) = (graph.flat(), vec![[0.0; LANES]; graph.states()]);
        for state in states.clone() {
            let below = flat.starts[state]..flat.starts[state] + lower_edges[state] as usize;
            let received = flat.gather(below, sojourns[state], &handed);
            let own = |lane: usize| per_visit(state, lane).in_units_of(exponents[lane].unwrap_or(0));
            handed[state] = std::array::from_fn(|lane| received[lane] + own(lane));
        }
        Self {
            graph,
            lower_edges,
            sojourns,
            recent: vec![[0.0; LANES]; graph.states()],
            extrapolation: Extrapolation::new(&handed, memory),
            handed,
            units: exponents.map(|exponent| exponent.map_or(Wide::ZERO, |exponent| Wide::scaled(1.0, exponent))),
            means: [Mean { least: 0.0, most: f64::INFINITY, slack: 0.0 }; LANES],
            done: 0,
        }
    }

    fn sweep(&mut self) {
        let (flat, states) = (self.graph.flat(), self.graph.states());
        let (handed, recent) = (&mut self.handed[..states], &mut self.recent[..states]);
        let (lower_edges, sojourns) = (&self.lower_edges[..states], &self.sojourns[..states]);
        let mut hand_on = |state: usize, edges| {
            let received = flat.gather(edges, sojourns[state], recent);
            for lane in 0..LANES {
                recent[state][lane] = handed[state][lane] + received[lane];
            }
            handed[state] = received;
        };
        for half in 0..2 * states {
            let state = if half < states { states - 1 - half } else { half - states };
            let split = flat.starts[state] + lower_edges[state] as usize;
            hand_on(state, if half < states { split..flat.starts[state + 1] } else { flat.starts[state]..split });
        }
        self.done += 1;
    }

    /// Sweeps, narrows the bounds, and extrapolates where that adds less than `rel_error` to them.
    pub fn round(&mut self, rel_error: f64) {
        (0..SWEEPS_PER_ROUND).for_each(|_| self.sweep());
        let (mut least, mut most) = ([f64::INFINITY; LANES], [f64::NEG_INFINITY; LANES]);
        for amounts in &self.recent {
            for (lane, &amount) in amounts.iter().enumerate() {
                least[lane] = if amount < least[lane] { amount } else { least[lane] };
                most[lane] = if amount > most[lane] { amount } else { most[lane] };
            }
        }
        for (lane, mean) in self.means.iter_mut().enumerate() {
            mean.least = mean.least.max(least[lane] - mean.slack - TINY);
            mean.most = mean.most.min(most[lane] + mean.slack + TINY);
        }
        let (means, sizes) = (&mut self.means, std::array::from_fn(|lane| most[lane].max(-least[lane])));
        let is_affordable = |lane: usize, slack: f64| 16.0 * slack < rel_error * means[lane].least;
        let slacks = self.extrapolation.apply(&mut self.handed, sizes, is_affordable);
        means.iter_mut().zip(slacks).for_each(|(mean, slack)| mean.slack = slack);
    }

    /// The closest bounds so far, without an allowance for the rounding in sweeps.
    pub fn bounds(&self) -> Pair {
        let base = self.means[0];
        [1, 2].map(|lane| match self.means.get(lane) {
            None => Bracket::ZERO,
            Some(mean) => {
                Bracket { lower: Wide::from(mean.least) / base.most, upper: Wide::from(mean.most) / base.least }
                    .scaled(self.units[lane] / self.units[0])
            }
        })
    }

    /// How many rounding errors the bounds should allow for.
    pub fn rounding(&self) -> f64 {
        16.0 * self.done as f64 + 4.0 * (self.graph.states() as f64).sqrt()
    }
}
