//! From a net to the graph of its tangible markings, or of the likeliest of them.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rand::{Rng as _, SeedableRng};

use super::effort::Effort;
use super::elimination::{Elimination, Progress};
use super::graph::{Graph, OUTSIDE, Rows, graph_bytes};
use crate::error::{Result, bail, fault};
use crate::model::{Model, Objective, Payoff, Rng, limits};
use crate::process::probes::{GOAL, RATE, TABOO};
use crate::process::{Chain, Choices, MarkingStore, endless_loop};

/// The markings that wait to be expanded, in order of the probability of their likeliest path.
#[derive(Default)]
struct Frontier {
    /// Minus the logarithm of that probability, by marking.
    costs: Vec<f32>,
    /// The bits of a cost, which sort as it does, and the marking.
    waiting: BinaryHeap<Reverse<(u32, u32)>>,
    /// By marking: its row, or `OUTSIDE` until it has one.
    rows: Vec<u32>,
}

impl Frontier {
    fn offer(&mut self, id: u32, cost: f32) {
        if id as usize == self.costs.len() {
            self.costs.push(f32::INFINITY);
            self.rows.push(OUTSIDE);
        }
        if cost < self.costs[id as usize] {
            self.costs[id as usize] = cost;
            self.waiting.push(Reverse((cost.to_bits(), id)));
        }
    }

    fn take(&mut self, row: u32) -> Option<u32> {
        let mut ids = std::iter::from_fn(|| self.waiting.pop()).map(|Reverse((_, id))| id);
        let id = ids.find(|&id| self.rows[id as usize] == OUTSIDE)?;
        self.rows[id as usize] = row;
        Some(id)
    }
}

pub(in crate::estimators) struct Explorer<'a> {
    chain: Box<dyn Chain + 'a>,
    model: &'a Model,
    effort: &'a Effort<'a>,
    /// What entering the goal earns, or `None` where paths do not end.
    prize: Option<f64>,
    pays_impulses: bool,
    start_is_taboo: bool,
    store: MarkingStore,
    /// In order of expansion. A target is a marking's number plus one.
    rows: Rows,
    /// `None` where markings are expanded in order of arrival.
    frontier: Option<Frontier>,
    /// The rows that are vanishing, with their markings.
    vanishing: Vec<(u32, u32)>,
    vanishing_streak: u32,
    marking: Vec<i32>,
    /// By choice; there may be more, left from other markings.
    successors: Vec<Vec<i32>>,
    choices: Choices,
    edges: Vec<(u32, f64)>,
}

impl<'a> Explorer<'a> {
    /// The chain has the probes of the objective.
    pub fn new(
        mut chain: Box<dyn Chain + 'a>,
        model: &'a Model,
        objective: Objective,
        likeliest_first: bool,
        effort: &'a Effort<'a>,
    ) -> Result<Self> {
        let prize = objective.payoff.ends_at_goal().then_some(f64::from(objective.payoff == Payoff::Hit));
        let pays_impulses = !objective.impulses.is_empty();
        let (marking, mut store, mut rows) = (chain.initial(), MarkingStore::default(), Rows::new());
        let mut frontier = likeliest_first.then(Frontier::default);
        if chain.observe(GOAL, &marking)? != 0.0 {
            rows.push(OUTSIDE, &mut Vec::new(), [prize.unwrap_or(0.0), 0.0]);
        } else {
            store.insert(&marking);
            rows.push(OUTSIDE, &mut vec![(1, 1.0)], [0.0; 2]);
            frontier.iter_mut().for_each(|frontier| frontier.offer(0, 0.0));
        }
        Ok(Self {
            start_is_taboo: store.len() > 0 && chain.observe(TABOO, &marking)? != 0.0,
            chain,
            model,
            effort,
            prize,
            pays_impulses,
            store,
            rows,
            frontier,
            vanishing: Vec::new(),
            vanishing_streak: 0,
            marking,
            successors: Vec::new(),
            choices: Choices::default(),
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
        let frontier = self.frontier.as_ref().map_or(0, |frontier| 8 * (frontier.costs.len() + frontier.waiting.len()));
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

    /// Expands markings until there are so many, or no more. Returns false where memory ran out first.
    pub fn expand(&mut self, markings: usize, memory_limit: usize) -> Result<bool> {
        const MOST_STORED: usize = (u32::MAX / 2) as usize;
        while self.expanded() < markings && !self.is_complete() {
            if self.memory_to_solve() > memory_limit || self.store.len() > MOST_STORED {
                return Ok(false);
            }
            let row = self.rows.len() as u32;
            let id = self.frontier.as_mut().and_then(|frontier| frontier.take(row)).unwrap_or(row - 1);
            self.expand_one(id)?;
        }
        Ok(true)
    }

    fn expand_one(&mut self, id: u32) -> Result<()> {
        /// Makes an endless run of certain firings give way to other markings.
        const COST_OF_A_FIRING: f32 = 0.01;
        const SUSPECT_STREAK: u32 = 1 << 16;
        self.store.get(id, &mut self.marking);
        self.chain.choices(&self.marking, &mut self.choices)?;
        let size = self.model.transitions.len() / 4 + (self.choices.list.len() + 1) * (2 + self.marking.len() / 32);
        self.effort.watch.spend(size as u64)?;
        let mut earnings = [0.0; 2];
        let mut earn = |amount: f64| earnings[usize::from(amount < 0.0)] += amount.abs();
        if !self.choices.vanishing {
            earn(self.chain.observe(RATE, &self.marking)?);
        }
        let total = self.choices.total_rate();
        let count = self.choices.list.len();
        self.successors.resize(count.max(self.successors.len()), Vec::new());
        for (index, choice) in self.choices.list.iter().enumerate() {
            self.chain.fire(&self.marking, choice, &mut self.successors[index])?;
        }
        self.store.prefetch(&self.successors[..count]);
        for (choice, next) in self.choices.list.iter().zip(&self.successors) {
            if self.pays_impulses {
                earn(choice.rate * self.chain.impulse(0, &self.marking, choice)?);
            }
            let target = match self.prize {
                None => Some(self.store.insert(next).0),
                Some(prize) => match self.store.find(next) {
                    Some(known) => Some(known).filter(|&known| known > 0 || !self.start_is_taboo),
                    None if self.chain.observe(GOAL, next)? != 0.0 => {
                        earn(choice.rate * prize);
                        None
                    }
                    None if self.chain.observe(TABOO, next)? != 0.0 => None,
                    None => Some(self.store.insert(next).0),
                },
            };
            if let (Some(frontier), Some(target)) = (&mut self.frontier, target) {
                let surprise = ((total / choice.rate).min(f64::MAX).ln() as f32) + COST_OF_A_FIRING;
                frontier.offer(target, frontier.costs[id as usize] + surprise);
            }
            self.edges.push((target.map_or(OUTSIDE, |target| target + 1), choice.rate));
        }
        if !(earnings[0] + earnings[1]).is_finite() {
            bail!(Model, "the measured expression or reward became infinite or not a number");
        }
        self.vanishing_streak = if self.choices.vanishing { self.vanishing_streak + 1 } else { 0 };
        self.vanishing.extend(self.choices.vanishing.then_some((self.rows.len() as u32, id)));
        self.rows.push(id + 1, &mut self.edges, earnings);
        if self.vanishing_streak == SUSPECT_STREAK {
            self.require_time_to_pass(id, limits::INSTANT_FIRINGS)?;
        }
        Ok(())
    }

    /// Fails if a random path from a marking is still vanishing after so many firings.
    fn require_time_to_pass(&mut self, id: u32, firings: u32) -> Result<()> {
        let (mut rng, mut fired_late) = (Rng::seed_from_u64(0), std::collections::BTreeSet::new());
        let mut next = Vec::new();
        self.store.get(id, &mut self.marking);
        for firing in 0..firings {
            self.effort.watch.spend(2)?;
            self.chain.choices(&self.marking, &mut self.choices)?;
            let mut left = rng.random::<f64>() * self.choices.total_rate();
            let drawn = self.choices.list.iter().find(|choice| {
                left -= choice.rate;
                left <= 0.0
            });
            let Some(choice) = drawn.filter(|_| self.choices.vanishing) else { return Ok(()) };
            fired_late.extend((firing >= firings / 2).then_some(choice.transition));
            self.chain.fire(&self.marking, choice, &mut next)?;
            std::mem::swap(&mut self.marking, &mut next);
            if self.chain.observe(GOAL, &self.marking)? != 0.0 || self.chain.observe(TABOO, &self.marking)? != 0.0 {
                return Ok(());
            }
        }
        Err(endless_loop(self.model, fired_late.into_iter()))
    }

    /// The graph so far. With a frontier, paths end there and its flow is the second earning. Without one the
    /// exploration must be complete, and its rows are given away. `None` where memory runs out.
    pub fn graph(&mut self) -> Result<Option<Graph>> {
        let graph = match &self.frontier {
            None => std::mem::replace(&mut self.rows, Rows::new()).finish(),
            Some(frontier) => {
                let mut rows = Rows::new();
                for state in 0..self.rows.len() {
                    let (edges, [gain, mut beyond]) = self.rows.row(state);
                    for (target, rate) in edges {
                        let row = target.checked_sub(1).map(|id| frontier.rows[id as usize]);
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
        /// Enough to meet the transitions of a loop that is known to be endless.
        const WITNESSED: u32 = 1 << 14;
        let mut elimination = Elimination::new(&graph, |_| 0.0, self.vanishing.iter().map(|&(row, _)| row));
        drop(graph);
        match elimination.advance(usize::MAX, self.effort)? {
            Progress::Done => Ok(Some(elimination.remainder())),
            Progress::Absorbing(state) => {
                let id = self.vanishing[self.vanishing.partition_point(|&(row, _)| row < state)].1;
                self.require_time_to_pass(id, WITNESSED)?;
                Err(fault!(Internal, "a closed loop of vanishing markings was left"))
            }
            Progress::Paused | Progress::OutOfMemory => Ok(None),
        }
    }
}
