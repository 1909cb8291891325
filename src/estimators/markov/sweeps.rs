//! Symmetric Gauss-Seidel sweeps that bound a long-run ratio from both sides.
//!
//! Handing what a state earns per visit to the states that lead to it, by the probabilities of those edges, leaves the
//! long-run total as it is. A sweep does so for every state, upwards and then downwards, with the earnings and with
//! the base that they are measured against. Each long-run total is a weighted mean of the amounts in the states, so it
//! lies between the least and the largest, and these close in as the sweeps even them out.
//!
//! States that were found breadth first seldom lead to their neighbours. So threads can work on neighbouring pieces at
//! once, and still each state reads just what it would on one thread.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::bracket::{Bracket, Pair};
use super::effort::Effort;
use super::extrapolation::Extrapolation;
use super::graph::Graph;
use super::parallel::{self, PIECE};
use crate::stats::Wide;

/// The largest amount at the start is 2 to this power, which leaves room for ratios down to 1e-500.
const TOP_EXPONENT: i32 = 800;
/// Amounts below this may have lost digits to underflow.
const TINY: f64 = 1e-280;

/// What is known of the weighted mean of one lane.
#[derive(Clone, Copy)]
struct Mean {
    least: f64,
    most: f64,
    /// How far the rounding in extrapolations may have moved it.
    slack: f64,
}

/// The least and the largest amount in each lane.
#[derive(Clone, Copy)]
struct Extremes<const LANES: usize> {
    least: [f64; LANES],
    most: [f64; LANES],
}

impl<const LANES: usize> Extremes<LANES> {
    const NONE: Self = Self { least: [f64::INFINITY; LANES], most: [f64::NEG_INFINITY; LANES] };

    #[inline(always)]
    fn and(mut self, Self { least, most }: Self) -> Self {
        for lane in 0..LANES {
            self.least[lane] = if least[lane] < self.least[lane] { least[lane] } else { self.least[lane] };
            self.most[lane] = if most[lane] > self.most[lane] { most[lane] } else { self.most[lane] };
        }
        self
    }
}

/// What half of a sweep needs to be shared by threads.
struct Schedule {
    /// For each piece in its turn: how many of the first pieces must have ended before it starts.
    needs: Vec<usize>,
    threads: usize,
}

impl Schedule {
    /// For the way down, and for the way up.
    fn both(graph: &Graph, threads: usize) -> [Self; 2] {
        let pieces = graph.states().div_ceil(PIECE);
        let mut needs = [vec![0; pieces], vec![0; pieces]];
        for state in (0..graph.states()).take_while(|_| threads > 1) {
            let (own, targets) = (state / PIECE, graph.row(state).0);
            let (mut down, mut up) = (needs[0][pieces - 1 - own], needs[1][own]);
            for other in targets.iter().map(|&target| target as usize / PIECE) {
                down = down.max(if other > own { pieces - other } else { 0 });
                up = up.max(if other < own { other + 1 } else { 0 });
            }
            (needs[0][pieces - 1 - own], needs[1][own]) = (down, up);
        }
        needs.map(|needs| {
            let mut at_once: Vec<usize> = needs.iter().enumerate().map(|(turn, needs)| turn + 1 - needs).collect();
            Self { threads: threads.min(*at_once.select_nth_unstable(pieces / 2).1), needs }
        })
    }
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
    /// The same for the latest two halves together, as the bits of doubles.
    recent: Vec<[AtomicU64; LANES]>,
    /// Of that, by piece.
    extremes: Vec<Extremes<LANES>>,
    schedules: [Schedule; 2],
    /// What an amount of 1 stands for in each lane.
    units: [Wide; LANES],
    means: [Mean; LANES],
    extrapolation: Extrapolation<LANES>,
    pub done: usize,
}

impl<'a, const LANES: usize> Sweeps<'a, LANES> {
    /// Every state must have an edge.
    pub fn new(graph: &'a Graph, base: impl Fn(usize) -> f64, effort: &Effort) -> Self {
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
            let received = flat.gather(below, sojourns[state], |target| handed[target]);
            let own = |lane: usize| per_visit(state, lane).in_units_of(exponents[lane].unwrap_or(0));
            handed[state] = std::array::from_fn(|lane| received[lane] + own(lane));
        }
        let threads = effort.threads_for(graph.edges() / 2 + 2 * graph.states());
        Self {
            graph,
            lower_edges,
            sojourns,
            recent: states.map(|_| std::array::from_fn(|_| AtomicU64::new(0))).collect(),
            extremes: vec![Extremes::NONE; graph.states().div_ceil(PIECE)],
            schedules: Schedule::both(graph, threads),
            extrapolation: Extrapolation::new(&handed, effort.memory.get(), threads),
            handed,
            units: exponents.map(|exponent| exponent.map_or(Wide::ZERO, |exponent| Wide::scaled(1.0, exponent))),
            means: [Mean { least: 0.0, most: f64::INFINITY, slack: 0.0 }; LANES],
            done: 0,
        }
    }

    fn half_sweep<const UPWARDS: bool>(&mut self) {
        let (flat, recent) = (self.graph.flat(), &self.recent[..]);
        let (lower_edges, sojourns) = (&self.lower_edges[..], &self.sojourns[..]);
        let amounts = move |state: usize| std::array::from_fn(|lane| f64::from_bits(recent[state][lane].load(Relaxed)));
        let mut pieces = self.handed.chunks_mut(PIECE).zip(&mut self.extremes).enumerate();
        let in_turn = std::iter::from_fn(|| if UPWARDS { pieces.next() } else { pieces.next_back() });
        let Schedule { needs, threads } = &self.schedules[usize::from(UPWARDS)];
        parallel::in_order(*threads, needs.iter().copied().zip(in_turn), |(piece, (handed, extremes))| {
            // Copies of their own stay in registers, whatever the atomic writes might touch.
            let (flat, recent, lower_edges, sojourns, amounts) = (flat, recent, lower_edges, sojourns, amounts);
            let mut so_far = Extremes::NONE;
            for turn in 0..handed.len() {
                let index = if UPWARDS { turn } else { handed.len() - 1 - turn };
                let state = piece * PIECE + index;
                let split = flat.starts[state] + lower_edges[state] as usize;
                let edges = if UPWARDS { flat.starts[state]..split } else { split..flat.starts[state + 1] };
                let received: [f64; LANES] = flat.gather(edges, sojourns[state], amounts);
                let mut sum = std::mem::replace(&mut handed[index], received);
                for lane in 0..LANES {
                    sum[lane] += received[lane];
                    recent[state][lane].store(sum[lane].to_bits(), Relaxed);
                }
                if UPWARDS {
                    so_far = so_far.and(Extremes { least: sum, most: sum });
                }
            }
            *extremes = so_far;
        });
    }

    /// Sweeps, narrows the bounds, and extrapolates where that adds less than `rel_error` to them. Returns
    /// the number of sweeps.
    pub fn round(&mut self, rel_error: f64) -> usize {
        let sweeps = if self.extrapolation.is_cheap() { 1 } else { 2 };
        for _ in 0..sweeps {
            self.half_sweep::<false>();
            self.half_sweep::<true>();
            self.done += 1;
        }
        let Extremes { least, most } = self.extremes.iter().copied().fold(Extremes::NONE, Extremes::and);
        for (lane, mean) in self.means.iter_mut().enumerate() {
            mean.least = mean.least.max(least[lane] - mean.slack - TINY);
            mean.most = mean.most.min(most[lane] + mean.slack + TINY);
        }
        let (means, sizes) = (&mut self.means, std::array::from_fn(|lane| most[lane].max(-least[lane])));
        let is_affordable = |lane: usize, slack: f64| 16.0 * slack < rel_error * means[lane].least;
        let slacks = self.extrapolation.apply(&mut self.handed, sizes, is_affordable);
        means.iter_mut().zip(slacks).for_each(|(mean, slack)| mean.slack = slack);
        sweeps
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
