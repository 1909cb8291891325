//! The one problem behind all untimed measures: what a chain earns in the long run, per unit of some base.
//!
//! Elimination does not mind how slowly a chain mixes, and sweeps do not mind how its states are connected. They
//! take turns with budgets that double, so the better one ends the work.

use super::bracket::{Aim, Bracket, Pair};
use super::effort::{Effort, Solver};
use super::elimination::{Elimination, Progress};
use super::graph::{Graph, OUTSIDE};
use super::sweeps::Sweeps;
use crate::error::Result;

#[derive(Clone, Copy)]
pub(super) enum Per {
    Time,
    /// Per visit of `OUTSIDE`.
    Path,
}

impl Per {
    fn base(self, state: usize) -> f64 {
        f64::from(matches!(self, Self::Time) || state == OUTSIDE as usize)
    }
}

/// The graph has one closed class. If the watch fires, these are the bounds so far.
pub(super) fn long_run(graph: &Graph, per: Per, aim: Aim, effort: &Effort) -> Result<Pair> {
    const SMALL: usize = 20_000;
    if graph.earnings.iter().all(|column| column.is_zero()) {
        return Ok([Bracket::ZERO; 2]);
    }
    let mut direct = Direct { graph, per, elimination: None, hopeless: false };
    let is_trivial = graph.states() <= 2;
    if graph.edges() < SMALL
        && let Some(pair) =
            direct.advance(if is_trivial { usize::MAX } else { 500 * graph.states() + 50_000 }, effort)?
    {
        return Ok(pair);
    }
    Ok(if graph.earnings[1].is_zero() { race::<2>(direct, aim, effort) } else { race::<3>(direct, aim, effort) })
}

struct Direct<'a> {
    graph: &'a Graph,
    per: Per,
    elimination: Option<Elimination>,
    hopeless: bool,
}

impl Direct<'_> {
    fn advance(&mut self, budget: usize, effort: &Effort) -> Result<Option<Pair>> {
        let (graph, per) = (self.graph, self.per);
        if self.hopeless || Elimination::bytes(graph.states(), graph.edges()) > effort.memory.get() {
            return Ok(None);
        }
        let start = || Elimination::new(graph, |state| per.base(state), 0..graph.states() as u32);
        let elimination = self.elimination.get_or_insert_with(start);
        match elimination.advance(budget, effort)? {
            Progress::Absorbing(last) => {
                let [base, gain, second] = elimination.credit(last);
                effort.solver.set(Solver::Elimination);
                let errors = 8.0 + 2.0 * graph.states() as f64;
                return Ok(Some([gain, second].map(|earned| Bracket::point(earned / base).rounded(errors))));
            }
            Progress::OutOfMemory => (self.elimination, self.hopeless) = (None, true),
            Progress::Paused | Progress::Done => {}
        }
        Ok(None)
    }
}

fn race<const LANES: usize>(mut direct: Direct, aim: Aim, effort: &Effort) -> Pair {
    const FIRST_TURN: usize = 32;
    let (graph, per) = (direct.graph, direct.per);
    let size = graph.edges() + 4 * graph.states();
    let mut sweeps = Sweeps::<LANES>::new(graph, |state| per.base(state), effort);
    let (mut earlier_shortfall, mut may_extrapolate) = (f64::INFINITY, true);
    effort.solver.set(Solver::Sweeps);
    loop {
        let aim = Aim { rel_error: aim.rel_error.max(sweeps.rounding() * f64::EPSILON), ..aim };
        let aim_now = aim.after((sweeps.done * size) as f64);
        let swept = sweeps.round(if may_extrapolate { aim_now.rel_error } else { 0.0 });
        let (pair, done) = (sweeps.bounds(), sweeps.done);
        let so_far = pair.map(|bracket| bracket.rounded(sweeps.rounding()));
        effort.count_iterations(swept);
        if aim_now.is_met(&pair) || effort.visit(swept * size).is_err() {
            return so_far;
        }
        if done.is_power_of_two() {
            let shortfall = aim.shortfall(&pair).ln();
            let progress = earlier_shortfall - shortfall;
            let ends_soon = progress.is_finite() && shortfall < 16.0 * progress;
            earlier_shortfall = shortfall;
            if done >= FIRST_TURN && !ends_soon {
                // An extrapolation can stall, and plain sweeps cannot.
                may_extrapolate = !may_extrapolate || progress != 0.0;
                match direct.advance(done.saturating_mul(size), effort) {
                    Ok(None) => {}
                    Ok(Some(solved)) => return solved,
                    Err(_) => return so_far,
                }
            }
        }
    }
}
