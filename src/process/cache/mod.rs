//! The kernel for Markovian nets whose markings recur.
//!
//! It works out each marking once: its rates as an alias table, its probes, and its impulses. After that a firing is
//! one random number and two look-ups, whatever guards, colours or callbacks the net has.

mod alias;

use alias::AliasBuilder;
use rand::RngCore;

use super::ties::LoopGuard;
use super::{Chain, Choice, Choices, MarkingStore, Probes, Process, Sojourn, Step, exponential};
use crate::error::Result;
use crate::model::{Model, Rng};
use crate::system::has_room;

/// A change of measure: other probabilities with which to draw the next firing.
pub(crate) trait Tilt: Sync {
    /// Pushes one weight per choice. A choice of weight 0 is never drawn; if all are 0, the marking counts as dead.
    fn weigh(&self, chain: &mut dyn Chain, marking: &[i32], choices: &Choices, weights: &mut Vec<f64>) -> Result<()>;
}

/// A marking that is not in the cache, or not yet.
const UNKNOWN: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct Node {
    /// 0 where the marking vanishes, and infinite where it is dead.
    mean_sojourn: f64,
    /// Its edges, and as many slots, start here.
    first: u32,
    /// `UNKNOWN` until the marking is first left.
    count: u32,
}

/// An alias column, with the markings that its two outcomes lead to.
#[derive(Clone, Copy)]
struct Slot {
    threshold: u64,
    targets: [u32; 2],
    edges: [u32; 2],
}

/// A marking for which the cache had no room. It is worked out anew at each step, with the same result.
#[derive(Clone, Default)]
struct Spilled {
    marking: Vec<i32>,
    values: Vec<f64>,
}

#[derive(Clone)]
pub(crate) struct CachedState {
    node: u32,
    /// Firings since time last passed.
    streak: u32,
    time: f64,
    spilled: Option<Box<Spilled>>,
}

pub(crate) struct Cache<'a> {
    model: &'a Model,
    chain: Box<dyn Chain + 'a>,
    tilt: Option<&'a dyn Tilt>,
    probes: usize,
    rewards: usize,
    memory_limit: usize,
    markings: MarkingStore,
    nodes: Vec<Node>,
    /// `probes` per node.
    values: Vec<f64>,
    slots: Vec<Slot>,
    /// An edge's `rate` is its likelihood ratio.
    edges: Vec<Choice>,
    /// `rewards` per edge.
    impulses: Vec<f64>,
    /// The edge of the latest firing.
    latest: usize,
    /// Where the edges begin that belong to no node, and last only until the next row is built.
    loose_from: usize,
    loop_guard: LoopGuard,
    alias: AliasBuilder,
    choices: Choices,
    weights: Vec<f64>,
    marking: Vec<i32>,
    next: Vec<i32>,
}

impl<'a> Cache<'a> {
    pub(super) fn new(
        model: &'a Model,
        chain: Box<dyn Chain + 'a>,
        probes: &Probes,
        tilt: Option<&'a dyn Tilt>,
        memory_limit: usize,
    ) -> Self {
        /// Beyond this the processor's caches miss so often that more room gains little.
        const MOST_USEFUL: usize = 256 << 20;
        Self {
            model,
            chain,
            tilt,
            probes: probes.values.len(),
            rewards: probes.impulses.len(),
            memory_limit: memory_limit.min(MOST_USEFUL),
            markings: MarkingStore::default(),
            nodes: Vec::new(),
            values: Vec::new(),
            slots: Vec::new(),
            edges: Vec::new(),
            impulses: Vec::new(),
            latest: 0,
            loose_from: 0,
            loop_guard: LoopGuard::default(),
            alias: AliasBuilder::default(),
            choices: Choices::default(),
            weights: Vec::new(),
            marking: Vec::new(),
            next: Vec::new(),
        }
    }

    /// The true probability of the latest firing, over the one it was drawn with.
    #[inline]
    pub fn likelihood(&self) -> f64 {
        self.edges[self.latest].rate
    }

    /// Puts a state in any marking of the net.
    pub fn jump(&mut self, state: &mut CachedState, marking: &[i32]) -> Result<()> {
        self.next.clear();
        self.next.extend_from_slice(marking);
        self.enter_next(state)
    }

    pub(super) fn markings(&self) -> usize {
        self.nodes.len()
    }

    /// Vectors double as they grow, so half the limit is all that can be used.
    fn is_full(&self) -> bool {
        let tables = size_of_val(&*self.nodes) + size_of_val(&*self.slots) + size_of_val(&*self.edges);
        let numbers = size_of_val(&*self.values) + size_of_val(&*self.impulses);
        let used = tables + numbers + self.markings.memory();
        2 * used > self.memory_limit || !has_room(used)
    }

    /// Puts the state in the marking `self.next`.
    fn enter_next(&mut self, state: &mut CachedState) -> Result<()> {
        if let Some(node) = self.markings.find(&self.next) {
            state.node = node;
            return Ok(());
        }
        let full = self.is_full() && !self.nodes.is_empty();
        let values = if full {
            let spilled = state.spilled.get_or_insert_default();
            spilled.marking.clone_from(&self.next);
            spilled.values.clear();
            &mut spilled.values
        } else {
            self.values.truncate(self.nodes.len() * self.probes);
            &mut self.values
        };
        for probe in 0..self.probes {
            values.push(self.chain.observe(probe, &self.next)?);
        }
        state.node = if full { UNKNOWN } else { self.markings.insert(&self.next).0 };
        if !full {
            self.nodes.push(Node { mean_sojourn: 0.0, first: 0, count: UNKNOWN });
        }
        Ok(())
    }

    fn load_marking(&mut self, state: &CachedState) {
        let mut marking = std::mem::take(&mut self.marking);
        Process::marking(self, state, &mut marking);
        self.marking = marking;
    }

    /// Works out the edges of the state's marking, and keeps them if there is room.
    #[cold]
    fn expand(&mut self, state: &CachedState) -> Result<Node> {
        let first = self.loose_from;
        self.slots.truncate(first);
        self.edges.truncate(first);
        self.impulses.truncate(first * self.rewards);
        self.load_marking(state);
        self.chain.choices(&self.marking, &mut self.choices)?;
        self.weights.clear();
        match self.tilt {
            Some(tilt) => tilt.weigh(&mut *self.chain, &self.marking, &self.choices, &mut self.weights)?,
            None => self.weights.extend(self.choices.list.iter().map(|choice| choice.rate)),
        }
        let (total_rate, total_weight) = (self.choices.total_rate(), self.weights.iter().sum::<f64>());
        for (choice, weight) in self.choices.list.iter().zip(&self.weights).filter(|(_, weight)| **weight > 0.0) {
            self.edges.push(Choice { rate: (choice.rate / total_rate) / (weight / total_weight), ..*choice });
            for reward in 0..self.rewards {
                self.impulses.push(self.chain.impulse(reward, &self.marking, choice)?);
            }
        }
        let columns = self.alias.build(self.weights.iter().copied().filter(|&weight| weight > 0.0));
        self.slots.extend(columns.iter().map(|column| Slot {
            threshold: column.threshold,
            targets: [UNKNOWN; 2],
            edges: column.outcomes.map(|outcome| first as u32 + outcome),
        }));
        let mean_sojourn = match columns.len() {
            0 => f64::INFINITY,
            _ if self.choices.vanishing => 0.0,
            _ => 1.0 / total_rate,
        };
        let node = Node { mean_sojourn, first: first as u32, count: columns.len() as u32 };
        if state.node != UNKNOWN && !self.is_full() {
            self.nodes[state.node as usize] = node;
            self.loose_from = self.edges.len();
        }
        Ok(node)
    }

    /// Follows the latest edge, whose target is not known yet.
    #[cold]
    fn follow(&mut self, state: &mut CachedState, node: Node) -> Result<()> {
        self.load_marking(state);
        self.chain.fire(&self.marking, &self.edges[self.latest], &mut self.next)?;
        self.enter_next(state)?;
        for slot in &mut self.slots[node.first as usize..][..node.count as usize] {
            for side in 0..2 {
                if slot.edges[side] as usize == self.latest {
                    slot.targets[side] = state.node;
                }
            }
        }
        Ok(())
    }
}

impl Process for Cache<'_> {
    type State = CachedState;

    const INTERLEAVE: usize = 8;

    #[inline]
    fn start(&mut self, _: &mut Rng) -> Result<CachedState> {
        // The initial marking is always the first node.
        let mut state = CachedState { node: 0, streak: 0, time: 0.0, spilled: None };
        if self.nodes.is_empty() {
            self.next = self.chain.initial();
            self.enter_next(&mut state)?;
        }
        Ok(state)
    }

    #[inline]
    fn restart(&mut self, state: &mut CachedState, _: &mut Rng) -> Result<()> {
        (state.node, state.streak, state.time) = (0, 0, 0.0);
        Ok(())
    }

    #[inline]
    fn duplicate(&mut self, state: &CachedState) -> Result<CachedState> {
        Ok(state.clone())
    }

    #[inline]
    fn copy(&mut self, from: &CachedState, to: &mut CachedState) -> Result<()> {
        (to.node, to.streak, to.time) = (from.node, from.streak, from.time);
        if from.node == UNKNOWN {
            to.spilled.clone_from(&from.spilled);
        }
        Ok(())
    }

    #[inline(always)]
    fn step(&mut self, state: &mut CachedState, until: f64, sojourn: Sojourn, rng: &mut Rng) -> Result<Step> {
        let node = match self.nodes.get(state.node as usize) {
            Some(node) if node.count != UNKNOWN => *node,
            _ => self.expand(state)?,
        };
        let elapsed = match sojourn {
            Sojourn::Sampled => node.mean_sojourn * exponential(rng),
            Sojourn::Mean => node.mean_sojourn,
        };
        if state.time + elapsed > until || node.count == 0 {
            let elapsed = until - state.time;
            if until.is_finite() {
                state.time = until;
            }
            return Ok(Step { elapsed, fired: None });
        }
        state.time += elapsed;
        // The high word picks the column and the low word, which is uniform again, one of its two outcomes.
        let spread = u128::from(rng.next_u64()) * u128::from(node.count);
        let slot = &self.slots[node.first as usize + (spread >> 64) as usize];
        let side = usize::from(spread as u64 >= slot.threshold);
        self.latest = slot.edges[side] as usize;
        match slot.targets[side] {
            UNKNOWN => self.follow(state, node)?,
            target => state.node = target,
        }
        let edge = self.edges.get(self.latest).map_or(0, |edge| edge.transition);
        if node.mean_sojourn > 0.0 {
            state.streak = 0;
        } else {
            self.loop_guard.count(&mut state.streak, edge, self.model)?;
        }
        Ok(Step { elapsed, fired: Some(edge) })
    }

    #[inline]
    fn time(&self, state: &CachedState) -> f64 {
        state.time
    }

    #[inline]
    fn observe(&self, state: &CachedState, probe: usize) -> f64 {
        match state.node {
            UNKNOWN => state.spilled.as_ref().map_or(f64::NAN, |spilled| spilled.values[probe]),
            node => self.values[node as usize * self.probes + probe],
        }
    }

    #[inline]
    fn impulse(&self, reward: usize) -> f64 {
        self.impulses[self.latest * self.rewards + reward]
    }

    fn marking(&self, state: &CachedState, out: &mut Vec<i32>) {
        match &state.spilled {
            Some(spilled) if state.node == UNKNOWN => out.clone_from(&spilled.marking),
            _ => self.markings.get(state.node, out),
        }
    }

    /// A full cache starts again, since the markings in it may be ones that the paths have left behind.
    fn release(&mut self) {
        if self.is_full() {
            self.markings = MarkingStore::default();
            (self.nodes, self.values, self.slots, self.edges, self.impulses) = Default::default();
            self.loose_from = 0;
        }
    }
}
