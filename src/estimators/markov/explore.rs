//! From a net to the graph of its tangible markings, or of the likeliest of them.

use super::effort::Effort;
use super::elimination::{Elimination, Progress};
use super::graph::{Graph, OUTSIDE, Rows, graph_bytes};
use crate::error::{Result, bail, fault};
use crate::model::{Model, Objective, Payoff};
use crate::process::probes::{GOAL, RATE, TABOO};
use crate::process::{Chain, Choices, ExpansionWork, Frontier, MarkingStore, SUSPECT_STREAK, require_time_to_pass};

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
    /// With a frontier, by marking: its row, or `OUTSIDE` until it has one.
    rows_of: Vec<u32>,
    /// The rows that are vanishing, with their markings.
    vanishing: Vec<(u32, u32)>,
    vanishing_streak: u32,
    work: ExpansionWork,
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
            frontier.iter_mut().for_each(|frontier| frontier.offer(0, 0.0, || 0.0));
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
            rows_of: Vec::new(),
            vanishing: Vec::new(),
            vanishing_streak: 0,
            work: ExpansionWork::of(model, objective),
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

    /// Expands markings until there are so many, or no more. Returns false where memory ran out first.
    pub fn expand(&mut self, markings: usize, memory_limit: usize) -> Result<bool> {
        const MOST_STORED: usize = (u32::MAX / 2) as usize;
        while self.expanded() < markings && !self.is_complete() {
            if self.memory_to_solve() > memory_limit || self.store.len() > MOST_STORED {
                return Ok(false);
            }
            let row = self.rows.len() as u32;
            let (id, cost, _) = self.frontier.as_mut().and_then(Frontier::take).unwrap_or((row - 1, 0.0, 0.0));
            self.expand_one(id, cost)?;
            if self.frontier.is_some() {
                self.rows_of.resize(self.store.len(), OUTSIDE);
                self.rows_of[id as usize] = row;
            }
        }
        Ok(true)
    }

    fn expand_one(&mut self, id: u32, cost: f64) -> Result<()> {
        /// Makes an endless run of certain firings give way to other markings.
        const COST_OF_A_FIRING: f64 = 0.01;
        self.store.get(id, &mut self.marking);
        self.chain.choices(&self.marking, &mut self.choices)?;
        self.effort.watch.spend(self.work.with(&self.marking, self.choices.list.len()))?;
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
                let surprise = (total / choice.rate).min(f64::MAX).ln() + COST_OF_A_FIRING;
                frontier.offer(target, cost + surprise, || 0.0);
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
            self.require_time_to_pass(id, false)?;
        }
        Ok(())
    }

    fn require_time_to_pass(&mut self, id: u32, is_certain: bool) -> Result<()> {
        self.store.get(id, &mut self.marking);
        require_time_to_pass(&mut *self.chain, self.model, &self.marking, is_certain, self.effort.watch)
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
