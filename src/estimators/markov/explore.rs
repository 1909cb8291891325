//! From a net to the graph of its tangible markings, or of the likeliest of them.

use std::ops::Range;

use super::ahead::Ahead;
use super::batch::{Batch, Expander, Expansion};
use super::effort::Effort;
use super::elimination::{Elimination, Progress};
use super::graph::{Graph, OUTSIDE, Rows, graph_bytes};
use crate::error::{Result, bail, fault};
use crate::model::{Objective, Payoff};
use crate::process::probes::{GOAL, TABOO};
use crate::process::{Dynamics, Frontier, MarkingStore, SUSPECT_STREAK, require_time_to_pass};

/// The successors of so many markings are looked up together, so that the waits for memory overlap. The limit on
/// memory is checked only between such groups, wherever a batch may end, so that threads cannot change where it is met.
const GROUP: usize = 32;
/// The target of a firing that enters the goal. One that enters the taboo has `OUTSIDE`.
const IN_GOAL: u32 = u32::MAX;

pub(in crate::estimators) struct Explorer<'a> {
    dynamics: &'a Dynamics,
    objective: Objective<'a>,
    expander: Expander<'a>,
    effort: &'a Effort<'a>,
    /// What entering the goal earns, or `None` where paths do not end.
    prize: Option<f64>,
    start_is_taboo: bool,
    store: MarkingStore,
    /// In order of expansion. A target is a marking's number plus one.
    rows: Rows,
    /// `None` where markings are expanded in order of arrival.
    frontier: Option<Frontier>,
    /// With a frontier, by marking: its row, or `OUTSIDE` until it has one.
    rows_of: Vec<u32>,
    /// The rows that are vanishing, with their markings.
    vanishing: Vec<(u32, u32)>,
    vanishing_streak: u32,
    marking: Vec<i32>,
    /// By successor of a batch.
    targets: Vec<u32>,
    edges: Vec<(u32, f64)>,
}

impl<'a> Explorer<'a> {
    /// The dynamics have the probes of the objective.
    pub fn new(
        dynamics: &'a Dynamics,
        objective: Objective<'a>,
        likeliest_first: bool,
        effort: &'a Effort<'a>,
    ) -> Result<Self> {
        let prize = objective.payoff.ends_at_goal().then_some(f64::from(objective.payoff == Payoff::Hit));
        let mut expander = Expander::new(dynamics, objective);
        let (marking, mut store, mut rows) = (expander.chain.initial(), MarkingStore::default(), Rows::new());
        let mut frontier = likeliest_first.then(Frontier::default);
        if expander.chain.observe(GOAL, &marking)? != 0.0 {
            rows.push(OUTSIDE, &mut Vec::new(), [prize.unwrap_or(0.0), 0.0]);
        } else {
            store.insert(&marking);
            rows.push(OUTSIDE, &mut vec![(1, 1.0)], [0.0; 2]);
            frontier.iter_mut().for_each(|frontier| frontier.offer(0, 0.0, || 0.0));
        }
        Ok(Self {
            start_is_taboo: prize.is_some() && store.len() > 0 && expander.chain.observe(TABOO, &marking)? != 0.0,
            dynamics,
            objective,
            expander,
            effort,
            prize,
            store,
            rows,
            frontier,
            rows_of: Vec::new(),
            vanishing: Vec::new(),
            vanishing_streak: 0,
            marking,
            targets: Vec::new(),
            edges: Vec::new(),
        })
    }

    pub fn expanded(&self) -> usize {
        self.rows.len() - 1
    }

    pub fn vanishing(&self) -> usize {
        self.vanishing.len()
    }

    pub fn is_complete(&self) -> bool {
        self.expanded() == self.store.len()
    }

    /// The bytes that the explorer holds.
    pub fn memory(&self) -> usize {
        let frontier = self.frontier.as_ref().map_or(0, Frontier::memory) + 4 * self.rows_of.len();
        self.store.memory() + graph_bytes(self.rows.len(), self.rows.edges()) + frontier + 8 * self.vanishing.len()
    }

    /// The bytes that it takes to go from here to a solution.
    fn memory_to_solve(&self) -> usize {
        const SOLVER_BYTES_PER_STATE: usize = 96;
        let (states, edges) = (self.rows.len(), self.rows.edges());
        let copies = usize::from(self.frontier.is_some()) + usize::from(!self.vanishing.is_empty());
        // A graph that is a copy is a region that could stop sooner, or has vanishing markings to eliminate.
        let elimination = if copies == 0 { 0 } else { Elimination::bytes(states, edges) };
        let to_solve = copies * graph_bytes(states, edges) + elimination.max(SOLVER_BYTES_PER_STATE * states);
        // The limit is noticed only once it is passed, and the store grows in jumps.
        self.memory() + self.store.memory() + to_solve + to_solve / 4
    }

    fn fits(&self, memory_limit: usize) -> bool {
        const MOST_STORED: usize = (u32::MAX / 2) as usize;
        self.memory_to_solve() <= memory_limit && self.store.len() <= MOST_STORED
    }

    /// Expands markings until there are so many, or no more. Returns false where memory ran out first.
    pub fn expand(&mut self, markings: usize, memory_limit: usize) -> Result<bool> {
        /// Fewer markings are expanded before a second thread would be of use.
        const ALONE: usize = 1 << 13;
        if self.frontier.is_some() {
            return self.expand_likeliest(markings, memory_limit);
        }
        let alone = if self.effort.threads > 1 { markings.min(ALONE) } else { markings };
        let fits = self.expand_in_order(alone, memory_limit, None)?;
        if !fits || self.is_complete() || self.expanded() >= markings {
            return Ok(fits);
        }
        let (dynamics, objective) = (self.dynamics, self.objective);
        std::thread::scope(|scope| {
            let mut ahead = Ahead::start(scope, dynamics, objective);
            let fits = self.expand_in_order(markings, memory_limit, ahead.as_mut());
            ahead.into_iter().for_each(Ahead::stop);
            fits
        })
    }

    fn expand_likeliest(&mut self, markings: usize, memory_limit: usize) -> Result<bool> {
        /// Makes an endless run of certain firings give way to other markings.
        const COST_OF_A_FIRING: f64 = 0.01;
        let mut batch = Batch::default();
        while self.expanded() < markings && !self.is_complete() {
            if !self.fits(memory_limit) {
                return Ok(false);
            }
            let row = self.rows.len() as u32;
            let (id, cost, _) = self.frontier.as_mut().and_then(Frontier::take).unwrap_or((row - 1, 0.0, 0.0));
            self.store.copy(id as usize..id as usize + 1, &mut batch.sources);
            self.expander.fill(&mut batch, self.effort.watch.left());
            batch.error.take().map_or(Ok(()), Err)?;
            self.add_rows(&batch, 0..1, id)?;
            let total: f64 = batch.rates.iter().sum();
            for (&target, rate) in self.targets.iter().zip(&batch.rates) {
                if let Some(frontier) = self.frontier.as_mut().filter(|_| target != OUTSIDE && target != IN_GOAL) {
                    let surprise = (total / rate).min(f64::MAX).ln() + COST_OF_A_FIRING;
                    frontier.offer(target - 1, cost + surprise, || 0.0);
                }
            }
            self.rows_of.resize(self.store.len(), OUTSIDE);
            self.rows_of[id as usize] = row;
        }
        Ok(true)
    }

    fn expand_in_order(&mut self, markings: usize, memory_limit: usize, mut ahead: Option<&mut Ahead>) -> Result<bool> {
        let (mut batch, mut linked) = (Batch::default(), 0);
        while self.expanded() < markings && !self.is_complete() {
            let (id, waiting) = (self.expanded(), self.store.len().min(markings));
            if id.is_multiple_of(GROUP) && !self.fits(memory_limit) {
                return Ok(false);
            }
            let group = id..waiting.min((id + 1).next_multiple_of(GROUP));
            if linked == batch.expansions.len() {
                batch.error.take().map_or(Ok(()), Err)?;
                ahead.iter_mut().for_each(|ahead| ahead.order(&self.store, id..waiting, self.batch_size()));
                if !ahead.as_mut().is_some_and(|ahead| ahead.take(id, &mut batch)) {
                    let ordered = ahead.as_ref().and_then(|ahead| ahead.first()).unwrap_or(waiting);
                    self.store.copy(id..group.end.min(ordered), &mut batch.sources);
                    self.expander.fill(&mut batch, self.effort.watch.left());
                }
                linked = 0;
            }
            let sources = linked..batch.expansions.len().min(linked + group.len());
            linked = sources.end;
            self.add_rows(&batch, sources, id as u32)?;
        }
        Ok(true)
    }

    /// The markings of a batch for the other thread, by what those so far have taken.
    fn batch_size(&self) -> usize {
        const BYTES: usize = 1 << 18;
        let per_successor = size_of::<f64>() + self.marking.len();
        (BYTES / (size_of::<Expansion>() + per_successor * self.rows.edges() / self.rows.len())).max(1)
    }

    /// For some sources of a batch, of which the first has this number. It leaves their `targets`.
    fn add_rows(&mut self, batch: &Batch, sources: Range<usize>, first_id: u32) -> Result<()> {
        let (first, last) = (batch.start_of(sources.start), batch.start_of(sources.end));
        self.store.prefetch(&batch.successors, first..last);
        self.targets.clear();
        for successor in first..last {
            let target = match self.store.find_packed(batch.successors.packed(successor)) {
                Some(0) if self.start_is_taboo => OUTSIDE,
                Some(known) => known + 1,
                None => self.new_target(batch, successor)?,
            };
            self.targets.push(target);
        }
        for (id, source) in (first_id..).zip(sources) {
            let Expansion { end, is_vanishing, mut earnings, work } = batch.expansions[source];
            let start = batch.start_of(source);
            self.effort.watch.spend(work)?;
            for (&target, &rate) in self.targets[start - first..].iter().zip(&batch.rates[start..end]) {
                if target == IN_GOAL {
                    earnings[0] += rate * self.prize.unwrap_or(0.0);
                }
                self.edges.push((if target == IN_GOAL { OUTSIDE } else { target }, rate));
            }
            if !(earnings[0] + earnings[1]).is_finite() {
                bail!(Model, "the measured expression or reward became infinite or not a number");
            }
            self.vanishing_streak = if is_vanishing { self.vanishing_streak + 1 } else { 0 };
            self.vanishing.extend(is_vanishing.then_some((self.rows.len() as u32, id)));
            self.rows.push(id + 1, &mut self.edges, earnings);
            if self.vanishing_streak == SUSPECT_STREAK {
                self.require_time_to_pass(id, false)?;
            }
        }
        Ok(())
    }

    fn new_target(&mut self, batch: &Batch, successor: usize) -> Result<u32> {
        if self.prize.is_some() {
            batch.successors.get(successor, &mut self.marking);
            for (end, target) in [(GOAL, IN_GOAL), (TABOO, OUTSIDE)] {
                if self.expander.chain.observe(end, &self.marking)? != 0.0 {
                    return Ok(target);
                }
            }
        }
        Ok(self.store.add_packed(batch.successors.packed(successor)) + 1)
    }

    fn require_time_to_pass(&mut self, id: u32, is_certain: bool) -> Result<()> {
        self.store.get(id, &mut self.marking);
        let (chain, model) = (&mut *self.expander.chain, self.dynamics.model());
        require_time_to_pass(chain, model, &self.marking, is_certain, self.effort.watch)
    }

    /// The graph so far. With a frontier, paths end there and its flow is the second earning. Without one the
    /// exploration must be complete, and its rows are given away. `None` where memory runs out.
    pub fn graph(&mut self) -> Result<Option<Graph>> {
        let graph = match &self.frontier {
            None => std::mem::replace(&mut self.rows, Rows::new()).finish(),
            Some(_) => {
                let mut rows = Rows::new();
                for state in 0..self.rows.len() {
                    let (edges, [gain, mut beyond]) = self.rows.row(state);
                    for (target, rate) in edges {
                        let row = target.checked_sub(1).map(|id| self.rows_of[id as usize]);
                        beyond += if row == Some(OUTSIDE) { rate } else { 0.0 };
                        self.edges.push((row.unwrap_or(OUTSIDE), rate));
                    }
                    self.effort.visit(8 * self.edges.len())?;
                    rows.push(state as u32, &mut self.edges, [gain, beyond]);
                }
                rows.finish()
            }
        };
        if self.vanishing.is_empty() { Ok(Some(graph)) } else { self.without_vanishing(graph) }
    }

    fn without_vanishing(&mut self, graph: Graph) -> Result<Option<Graph>> {
        let mut elimination = Elimination::new(&graph, |_| 0.0, self.vanishing.iter().map(|&(row, _)| row));
        drop(graph);
        match elimination.advance(usize::MAX, self.effort)? {
            Progress::Done => Ok(Some(elimination.remainder())),
            Progress::Absorbing(state) => {
                let id = self.vanishing[self.vanishing.partition_point(|&(row, _)| row < state)].1;
                self.require_time_to_pass(id, true)?;
                Err(fault!(Internal, "a closed loop of vanishing markings was left"))
            }
            Progress::Paused | Progress::OutOfMemory => Ok(None),
        }
    }
}
