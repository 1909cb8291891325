//! Timed measures by uniformisation, run backwards so that every step also bounds all later ones.
//!
//! After k steps each state knows what a path from it earns in step k, whether it is still alive, and whether it ends
//! in that step. Any later step mixes these states, so its ratios lie between their least and their largest. Once the
//! chain has mixed they agree, and the rest of the time, however long, follows in closed form.

use super::bracket::{Aim, Bracket, Pair};
use super::effort::{Effort, Solver};
use super::graph::{Graph, OUTSIDE, graph_bytes};
use super::parallel::{self, PIECE};
use super::poisson::{Outlook, Sequence};
use super::squaring;
use crate::error::{Result, bail};
use crate::stats::Wide;

/// The lanes after the two earnings.
const ALIVE: usize = 2;
const ENDING: usize = 3;
/// What stands for 1 in a lane, which leaves room for values down to 1e-500.
const TOP: f64 = 1e250;
/// Amounts below this are dropped, since arithmetic near underflow is slow and loses digits.
const TINY: f64 = 1e-290;

/// A question about a graph over time.
#[derive(Clone, Copy)]
pub(in crate::estimators) struct Timed<'a> {
    /// Evenly spaced from 0, which is not among them.
    pub times: &'a [f64],
    /// For each earning: whether it is added up over time, and not read at the end.
    pub accumulates: [bool; 2],
}

/// One pair for each time. If the watch fires, these are the bounds so far.
pub(in crate::estimators) fn solve(graph: &Graph, timed: Timed, aim: Aim, effort: &Effort) -> Result<Vec<Pair>> {
    let mut barren = graph.closed_classes();
    barren.retain(|class| class.iter().all(|&state| graph.earned(state as usize) == [0.0; 2]));
    let pruned = (!barren.is_empty()).then(|| graph.ending_at(&barren, |state| graph.earned(state)));
    let graph = pruned.as_ref().unwrap_or(graph);
    let renumbered = for_the_cache(graph, effort);
    let graph = renumbered.as_ref().unwrap_or(graph);
    let at_once =
        graph.earned(OUTSIDE as usize).map(|earned| Bracket::point(earned).rounded(4.0 * f64::from(earned != 1.0)));
    let later = after_the_start(graph, timed, aim, effort)?;
    Ok(later.into_iter().map(|pair| [0, 1].map(|lane| pair[lane].plus(at_once[lane]))).collect())
}

/// Where states are numbered likeliest first, a step on a large chain spends most of its time waiting for memory.
fn for_the_cache(graph: &Graph, effort: &Effort) -> Option<Graph> {
    const FITS_IN_CACHE: usize = 1 << 15;
    // The copy grows by doubling, beside a pruned one and the lanes.
    let bytes = 3 * graph_bytes(graph.states(), graph.edges()) + 3 * size_of::<Lanes>() * graph.states();
    let pays = graph.states() > FITS_IN_CACHE && bytes <= effort.memory.get();
    (pays && effort.visit(graph.edges()).is_ok()).then(|| graph.breadth_first())?
}

fn after_the_start(graph: &Graph, timed: Timed, aim: Aim, effort: &Effort) -> Result<Vec<Pair>> {
    let horizon = timed.times[timed.times.len() - 1];
    let mut steps = Steps::new(graph, timed);
    let mean_steps = steps.rate * horizon;
    if mean_steps > 1e300 {
        bail!(Limit, "the time {horizon:e} holds more firings than can be counted; use `steady`, or no time bound");
    }
    let size = (graph.edges() + 4 * graph.states() + 16) as f64;
    let squaring_cost = squaring::cost(graph, mean_steps, timed.times.len(), effort.memory.get());
    let mut next_look = 0;
    effort.solver.set(Solver::Uniformisation);
    loop {
        let work = steps.done as f64 * size;
        let out_of_memory = 32 * steps.done > effort.memory.get().max(1 << 20);
        if steps.done >= next_look || effort.interrupted.get() {
            next_look = steps.done + 8 + steps.done / 16;
            let (outlooks, aim) = (steps.outlooks(), aim.after(work));
            let is_met = |&time: &f64| {
                let pair = steps.bounds(&outlooks, time);
                aim.is_met(&pair) || pair[0].upper + pair[1].upper < steps.underflow(0, time) + steps.underflow(1, time)
            };
            let mut ends = effort.interrupted.get() || out_of_memory || timed.times.iter().rev().all(is_met);
            if !ends && work > squaring_cost / 4.0 && mean_steps * size - work > squaring_cost {
                match squaring::solve(graph, steps.rate, timed.times, timed.accumulates, effort) {
                    Ok(pairs) => return Ok(pairs),
                    Err(_) => ends = true,
                }
            }
            if ends {
                return Ok(timed.times.iter().map(|&time| steps.result(&outlooks, time)).collect());
            }
        }
        steps.step(effort.threads_for(size as usize));
        effort.count_iterations(1);
        // The effort remembers an interruption for the next look.
        let _ = effort.visit(size as usize);
    }
}

/// The amounts of one state, within one line of the processor's cache.
#[derive(Clone, Copy)]
#[repr(align(32))]
struct Lanes([f64; 4]);

struct Steps<'a> {
    graph: &'a Graph,
    rate: f64,
    /// By state: the probability that a step stays there.
    stays: Vec<f64>,
    lanes: Vec<Lanes>,
    spare: Vec<Lanes>,
    /// What an amount of 1 stands for in a term of each sequence.
    units: [Wide; 2],
    sequences: [Sequence; 2],
    accumulates: [bool; 2],
    done: usize,
}

impl<'a> Steps<'a> {
    fn new(graph: &'a Graph, timed: Timed) -> Self {
        /// Every state may stay, so that the chain has no period and the subtraction below loses few digits.
        const MARGIN: f64 = 1.02;
        let states = 1..graph.states();
        let fastest = states.clone().map(|state| graph.total_rate(state)).fold(0.0, f64::max);
        let rate = if fastest > 0.0 { MARGIN * fastest } else { 1.0 };
        let peaks = graph.peaks();
        let mut lanes = vec![Lanes([0.0; 4]); graph.states()];
        for state in states {
            let [gain, second] = graph.earned_share(state, peaks);
            let ending = graph.edges_of(state).next().filter(|edge| edge.0 == OUTSIDE).map_or(0.0, |edge| edge.1);
            lanes[state].0 = [gain, second, 1.0, ending / rate].map(|share| share * TOP);
        }
        let mut steps = Self {
            graph,
            rate,
            stays: (0..graph.states()).map(|state| (rate - graph.total_rate(state)) / rate).collect(),
            spare: lanes.clone(),
            lanes,
            units: [0, 1].map(|lane| Wide::from(peaks[lane]) / TOP / if timed.accumulates[lane] { rate } else { 1.0 }),
            sequences: timed.accumulates.map(|accumulates| Sequence::new(accumulates, TOP)),
            accumulates: timed.accumulates,
            done: 0,
        };
        steps.record();
        steps
    }

    fn at_start(&self, lane: usize) -> f64 {
        self.graph.edges_of(OUTSIDE as usize).map(|(state, share)| share * self.lanes[state as usize].0[lane]).sum()
    }

    fn record(&mut self) {
        for lane in 0..2 {
            let value = self.at_start(lane);
            self.sequences[lane].push(value);
        }
    }

    fn step(&mut self, threads: usize) {
        let (flat, per_step, lanes, stays) = (self.graph.flat(), 1.0 / self.rate, &self.lanes[..], &self.stays[..]);
        parallel::for_each(threads, self.spare[1..].chunks_mut(PIECE).enumerate(), |(piece, next)| {
            for (state, next) in (1 + piece * PIECE..).zip(next) {
                let mut sum =
                    flat.gather(flat.starts[state]..flat.starts[state + 1], per_step, |target| lanes[target].0);
                for (lane, sum) in sum.iter_mut().enumerate() {
                    let amount = *sum + stays[state] * lanes[state].0[lane];
                    *sum = if amount < TINY { 0.0 } else { amount };
                }
                next.0 = sum;
            }
        });
        std::mem::swap(&mut self.lanes, &mut self.spare);
        self.done += 1;
        self.record();
    }

    fn outlooks(&self) -> [Outlook; 2] {
        // The ratios are in units of 1 / TOP, as the lanes are.
        let (mut least, mut most) = ([TOP; 4], [0.0f64; 4]);
        for Lanes(amounts) in self.lanes.iter().filter(|lanes| lanes.0[ALIVE] > 0.0) {
            let alive = amounts[ALIVE];
            let ratios = amounts.map(|amount| if alive > 1.0 { amount * (TOP / alive) } else { amount / alive * TOP });
            for lane in 0..4 {
                (least[lane], most[lane]) = (least[lane].min(ratios[lane]), most[lane].max(ratios[lane]));
            }
        }
        let alive = Wide::from(self.at_start(ALIVE)) / TOP;
        let hazard = (least[ENDING].min(most[ENDING]) / TOP, (most[ENDING] / TOP).min(0.99));
        let level = |lane: usize| Bracket { lower: least[lane].into(), upper: most[lane].into() }.scaled(alive);
        [0, 1].map(|lane| Outlook { level: level(lane), hazard })
    }

    fn bounds(&self, outlooks: &[Outlook; 2], time: f64) -> Pair {
        [0, 1].map(|lane| match self.units[lane] {
            unit if unit.is_zero() => Bracket::ZERO,
            unit => self.sequences[lane].mean(&outlooks[lane], self.rate * time).scaled(unit),
        })
    }

    /// The most that dropping tiny amounts has lost.
    fn underflow(&self, lane: usize, time: f64) -> Wide {
        let terms = if self.accumulates[lane] { self.rate * time } else { f64::from(time > 0.0) };
        self.units[lane] * TINY * (self.done + 1) as f64 * terms
    }

    fn result(&self, outlooks: &[Outlook; 2], time: f64) -> Pair {
        let pair = self.bounds(outlooks, time);
        [0, 1].map(|lane| {
            let lost = Bracket { lower: Wide::ZERO, upper: self.underflow(lane, time) };
            pair[lane].plus(lost).rounded(64.0 + 8.0 * self.done as f64)
        })
    }
}
