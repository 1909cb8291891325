//! A net with one unbounded queue, whose firings no longer depend on its length once it is long.
//!
//! Above a base, the net is a quasi-birth-and-death process: the level is the queue's length, in blocks as large as
//! its largest jump, and the phase is all the rest. Each excursion above the base becomes one state, with its exact
//! mean time, earnings and exits, which leaves a finite chain with the same untimed measures.

mod reduction;
mod uniform;

use std::collections::BTreeMap;

use reduction::{Blocks, Passage};
use uniform::Checked;

use super::effort::Effort;
use super::growth::untimed::solve_whole;
use super::request::{Request, Solution};
use super::space::{Row, Space};
use super::tangible::Tangible;
use crate::error::{Result, bail};
use crate::model::Objective;
use crate::process::{Dynamics, MarkingStore};

/// The work grows with the cube of the phases.
const MOST_PHASES: usize = 160;
/// The most markings below the base.
const MOST_STATES: usize = 1 << 20;

/// Declines with `Unsupported` or `Limit`. The dynamics have the probes of the objective.
pub(in crate::estimators) fn solve(
    dynamics: &Dynamics,
    objective: Objective,
    request: Request,
    effort: &Effort,
) -> Result<Solution> {
    let model = dynamics.model();
    if model.is_coloured() {
        bail!(Unsupported, "the net has colours");
    }
    let mut tangible = Tangible::new(Box::new(Checked::new(dynamics, objective)), model, objective, effort)?;
    let queue = longest_queue(&mut tangible)?;
    tangible.chain.queue = queue;
    let (base, excursions) = (model.places[queue].initial.saturating_add(2), BTreeMap::new());
    let mut levels = Levels { tangible, effort, queue, base, block: 1, excursions, is_outgrown: false, rounding: 0.0 };
    loop {
        let most_states = (MOST_PHASES * (levels.base as usize + 16)).min(MOST_STATES).min(request.most_states);
        let solution = solve_whole(&mut levels, Request { most_states, ..request }, effort);
        if !std::mem::take(&mut levels.is_outgrown) {
            let mut solution = solution?;
            if !levels.excursions.is_empty() {
                solution.notes.detail("solver", "matrix-geometric");
                solution.notes.detail("queue", model.places[queue].name.as_str());
            }
            return Ok(solution);
        }
        if levels.base as usize > MOST_STATES || levels.block as usize > MOST_PHASES {
            bail!(Unsupported, "the firings depend on the length of a queue even where it is very long");
        }
        levels.excursions.clear();
    }
}

/// The place that gains most in the markings nearest to the start.
fn longest_queue(tangible: &mut Tangible<Checked>) -> Result<usize> {
    const LOOKED_AT: usize = 512;
    let (mut tokens, mut ranges) = (Vec::new(), vec![(i32::MAX, 0); tangible.places()]);
    tangible.start()?;
    for state in 0..LOOKED_AT {
        if state < tangible.len() {
            tangible.row(state as u32, &mut Row::default())?;
            tangible.tokens(state as u32, &mut tokens);
            for ((first, most), &count) in ranges.iter_mut().zip(&tokens) {
                (*first, *most) = (if state == 0 { count } else { *first }, count.max(*most));
            }
        }
    }
    let gains = ranges.iter().map(|(first, most)| most - first).enumerate();
    let Some((queue, _)) = gains.filter(|&(_, gain)| gain > 0).max_by_key(|&(_, gain)| gain) else {
        bail!(Unsupported, "no place grows");
    };
    Ok(queue)
}

struct Levels<'a> {
    tangible: Tangible<'a, Checked<'a>>,
    effort: &'a Effort<'a>,
    queue: usize,
    /// The least length in the first block above the base, and the lengths in a block.
    base: i32,
    block: i32,
    /// By state in that first block.
    excursions: BTreeMap<u32, Row>,
    /// Whether the base or the block has been raised, so that all must start again.
    is_outgrown: bool,
    rounding: f64,
}

impl Levels<'_> {
    fn outgrow<T>(&mut self, base: i32, block: i32) -> Result<T> {
        (self.base, self.block, self.is_outgrown) = (base, block, true);
        bail!(Limit, "the blocks of the queue must be chosen anew")
    }

    /// Solves the excursions from this marking of the first block, and from all phases that it leads to.
    fn solve_excursions(&mut self, first: &[i32]) -> Result<()> {
        let (mut phases, mut marking, mut rows) = (MarkingStore::default(), Vec::new(), Vec::new());
        phases.insert(first);
        let mut shortfall = 0;
        while rows.len() < phases.len() {
            if phases.len() > MOST_PHASES {
                bail!(Unsupported, "beside its longest queue, the net has more than {MOST_PHASES} markings");
            }
            phases.get(rows.len() as u32, &mut marking);
            let (state, length, mut row) = (self.tangible.number(&marking), marking[self.queue], Row::default());
            let slope = self.tangible.chain.slope(&marking)? * f64::from(self.block);
            self.tangible.chain.shortfall = Some(i32::MIN);
            let found = self.tangible.row(state, &mut row);
            shortfall = self.tangible.chain.shortfall.take().unwrap_or(0).saturating_add(self.block).max(shortfall);
            found?;
            let mut moves = Vec::new();
            for &(target, rate) in &row.edges {
                self.tangible.tokens(target, &mut marking);
                let (jump, step) =
                    (marking[self.queue] - length, (marking[self.queue] - self.base).div_euclid(self.block));
                if jump.abs() > self.block {
                    return self.outgrow(self.base, jump.abs());
                }
                marking[self.queue] -= step * self.block;
                moves.push((step, phases.insert(&marking).0 as usize, rate));
            }
            rows.push((state, moves, row, slope));
        }
        if shortfall > 0 {
            return self.outgrow(self.base.saturating_add(shortfall), self.block);
        }
        let mut blocks = Blocks::new(rows.len());
        for (phase, (_, moves, row, slope)) in rows.iter().enumerate() {
            blocks.set(phase, moves, row, *slope);
        }
        let (passages, rounding) = blocks.first_passages(self.effort)?;
        self.rounding = self.rounding.max(rounding);
        let mut below = Vec::new();
        for phase in 0..rows.len() {
            phases.get(phase as u32, &mut marking);
            marking[self.queue] -= self.block;
            below.push(self.tangible.number(&marking));
        }
        for ((state, ..), Passage { exits, ends, time, earnings }) in rows.iter().zip(passages) {
            let edges = below.iter().zip(exits).filter(|edge| edge.1 > 0.0).map(|(&to, share)| (to, share / time));
            let row =
                Row { edges: edges.collect(), ends: ends / time, lost: 0.0, earnings: earnings.map(|sum| sum / time) };
            self.excursions.insert(*state, row);
        }
        Ok(())
    }
}

impl Space for Levels<'_> {
    fn start(&mut self) -> Result<Row> {
        self.tangible.start()
    }

    fn row(&mut self, state: u32, row: &mut Row) -> Result<()> {
        let mut marking = Vec::new();
        self.tangible.tokens(state, &mut marking);
        match marking[self.queue] - self.base {
            ..0 => return self.tangible.row(state, row),
            above if above >= self.block => return self.outgrow(self.base, above + 1),
            _ if !self.excursions.contains_key(&state) => self.solve_excursions(&marking)?,
            _ => {}
        }
        row.clone_from(&self.excursions[&state]);
        Ok(())
    }

    fn tokens(&self, state: u32, out: &mut Vec<i32>) {
        self.tangible.tokens(state, out);
    }

    fn places(&self) -> usize {
        self.tangible.places()
    }

    fn memory(&self) -> usize {
        self.tangible.memory()
    }

    fn allowance(&self, _: usize) -> f64 {
        self.rounding
    }
}
