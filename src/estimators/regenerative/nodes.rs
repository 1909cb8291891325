//! The tangible markings with their clocks, and what exponential firings and the ends of periods lead to.

use super::clocks::{Clocked, Phase};
use super::period::Period;
use crate::error::{Result, bail};
use crate::estimators::markov::effort::Effort;
use crate::estimators::markov::space::{Head, Row, RowCache, Space};
use crate::estimators::markov::tangible::Tangible;
use crate::model::Objective;
use crate::process::Dynamics;

const MOST_NODES: usize = 1 << 24;

pub(super) struct Nodes<'a> {
    pub tangible: Tangible<'a, Clocked<'a>>,
    pub effort: &'a Effort<'a>,
    pub start: Row,
    /// The exponential firings.
    pub rows: RowCache,
    /// By the way in which a period ends.
    pub expiries: Vec<RowCache>,
    /// By period: the greatest total rate that has been met under it.
    fastest: Vec<f64>,
    phases: Vec<Phase>,
    memory_limit: usize,
    marking: Vec<i32>,
}

impl<'a> Nodes<'a> {
    pub fn new(dynamics: &'a Dynamics, objective: Objective, effort: &'a Effort<'a>) -> Result<Self> {
        let clocked = Box::new(Clocked::new(dynamics, objective.horizon)?);
        let mut tangible = Tangible::new(clocked, dynamics.model(), objective, effort)?;
        let mut nodes = Self {
            start: tangible.start()?,
            tangible,
            effort,
            rows: RowCache::default(),
            expiries: Vec::new(),
            fastest: Vec::new(),
            phases: Vec::new(),
            memory_limit: effort.memory.get(),
            marking: Vec::new(),
        };
        nodes.note_new_nodes()?;
        Ok(nodes)
    }

    /// Looks at the nearest nodes, so that most nets whose timers overlap are declined before any work is done.
    pub fn look_around(&mut self) -> Result<()> {
        const LOOKED_AT: u32 = 64;
        for node in 0..LOOKED_AT {
            match self.phases.get(node as usize).copied() {
                None => break,
                Some(Phase::Begins { .. }) => drop(self.begun(node)?),
                Some(phase) => {
                    self.head(node)?;
                    let Phase::Running(period) = phase else { continue };
                    let period = self.period(period).clone();
                    let mut endings = (0..period.endings()).filter(|&ending| period.can_end_by(ending));
                    endings.try_for_each(|ending| self.expiry(node, ending).map(drop))?;
                }
            }
        }
        Ok(())
    }

    fn note_new_nodes(&mut self) -> Result<()> {
        for node in self.phases.len()..self.tangible.len() {
            self.tangible.tokens(node as u32, &mut self.marking);
            self.phases.push(self.tangible.chain.phase(self.marking[self.marking.len() - 1])?);
            if node > MOST_NODES || node.is_multiple_of(1024) && self.memory() > self.memory_limit {
                bail!(Limit, "the markings under the general timers pass `memory_limit` or {MOST_NODES}; use mc");
            }
        }
        Ok(())
    }

    #[inline]
    pub fn phase(&self, node: u32) -> Phase {
        self.phases[node as usize]
    }

    pub fn period(&self, period: u32) -> &Period {
        &self.tangible.chain.periods[period as usize].0
    }

    pub fn fastest(&self, period: u32) -> f64 {
        self.fastest.get(period as usize).copied().unwrap_or(0.0)
    }

    /// The node that goes on from one at which a period begins; any other node itself.
    pub fn begun(&mut self, node: u32) -> Result<u32> {
        let Phase::Begins { clock, .. } = self.phase(node) else { return Ok(node) };
        self.tangible.tokens(node, &mut self.marking);
        self.marking.pop();
        self.marking.push(clock);
        let begun = self.tangible.number(&self.marking);
        self.note_new_nodes().map(|()| begun)
    }

    /// The row of a node at which no period begins.
    #[inline]
    pub fn head(&mut self, node: u32) -> Result<Head> {
        self.rows.get(node).map_or_else(|| self.expand(node), Ok)
    }

    fn expand(&mut self, node: u32) -> Result<Head> {
        let mut row = Row::default();
        self.tangible.row(node, &mut row)?;
        self.effort.watch.spend(8 * row.edges.len() as u64)?;
        self.note_new_nodes()?;
        let head = self.rows.insert(node, Some(node), row);
        if let Phase::Running(period) = self.phase(node) {
            self.fastest.resize(self.fastest.len().max(period as usize + 1), 0.0);
            self.fastest[period as usize] = self.fastest(period).max(head.total);
        }
        Ok(head)
    }

    /// Where a running node goes when its period ends in this way. The edges are in `expiries[ending]`.
    pub fn expiry(&mut self, node: u32, ending: usize) -> Result<Head> {
        self.expiries.resize_with(self.expiries.len().max(ending + 1), RowCache::default);
        if let Some(head) = self.expiries[ending].get(node) {
            return Ok(head);
        }
        let (mut row, last) = (Row::default(), self.tangible.places());
        self.tangible.tokens(node, &mut self.marking);
        self.marking[last] = self.tangible.chain.ended(self.marking[last], ending)?;
        self.tangible.settle(&self.marking, false, 1.0, &mut row)?;
        self.effort.watch.spend(16)?;
        self.note_new_nodes()?;
        Ok(self.expiries[ending].insert(node, None, row))
    }

    pub fn expanded(&self) -> usize {
        self.rows.len()
    }

    pub fn memory(&self) -> usize {
        let rows = self.expiries.iter().chain([&self.rows]).map(RowCache::memory).sum::<usize>();
        rows + self.tangible.memory() + self.tangible.chain.memory() + size_of::<Phase>() * self.phases.capacity()
    }
}
