//! Markings that the pilots visited, each with its weight and all its successors: what the importance is fitted to.
//!
//! It is kept from round to round, so that a way which one of them happens to miss is not forgotten. Where there are too
//! many, the seldom visited play roulette.

use foldhash::HashMap;

use super::expansion::{Expander, Fate, Stay};
use super::tuning::{BYTES_PER_EDGE, CHECKED, FEW_NODES, MOST_NODES, MOST_SAMPLED_EDGES, MOST_TERMS, RECURRING_VISITS};
use crate::error::Result;
use crate::model::Rng;
use crate::process::uniform;

#[derive(Clone)]
pub(super) struct Node {
    pub key: u64,
    /// Whether passes start here. Such a marking may have another node, for their later visits.
    pub is_start: bool,
    /// Summed over the passes, the older ones fading.
    pub weight: f64,
    /// The part of that which had not run out of time when it left.
    leaving: f64,
    pub visits: f64,
    pub stay: Stay,
    pub prior: f64,
    pub gate: u32,
    pub values: Box<[i32]>,
    pub edges: Box<[Edge]>,
    /// As in an expansion.
    pub changes: Box<[(u32, i32)]>,
}

#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub key: u64,
    pub probability: f64,
    pub prior: f64,
    pub fate: Fate,
    pub gate: u16,
    changes_end: u32,
}

impl Node {
    /// What a visit passes on to its successors.
    pub fn discount(&self, tilt: f64) -> f64 {
        self.stay.discount(tilt) * if self.leaving < self.weight { self.leaving / self.weight } else { 1.0 }
    }

    fn scale(&mut self, factor: f64) {
        (self.weight, self.leaving, self.visits) = (self.weight * factor, self.leaving * factor, self.visits * factor);
    }

    pub fn each(&self) -> impl Iterator<Item = (&Edge, &[(u32, i32)])> {
        let mut start = 0;
        self.edges.iter().map(move |edge| {
            let end = edge.changes_end as usize;
            (edge, &self.changes[std::mem::replace(&mut start, end)..end])
        })
    }
}

pub(super) struct Sample {
    pub nodes: Vec<Node>,
    /// By key, for the nodes that are no starts.
    pub numbers: HashMap<u64, u32>,
    starts: HashMap<u64, u32>,
    /// How many passes the weights are of.
    pub passes: f64,
    /// The mean step of their payments, as last seen.
    pub paying_steps: f64,
    /// By feature: the markings with its least and its greatest value.
    pub extremes: Vec<[(i32, Vec<i32>); 2]>,
    edges: usize,
    most_edges: usize,
    /// A visit to a new marking is kept with one chance in this many.
    rarity: f64,
    rng: Rng,
    next: Vec<i32>,
}

impl Sample {
    pub fn new(memory_limit: usize, rng: Rng) -> Self {
        let (nodes, numbers, starts, extremes, next) = Default::default();
        let most_edges = MOST_SAMPLED_EDGES.min(memory_limit / BYTES_PER_EDGE);
        Self {
            nodes,
            numbers,
            starts,
            passes: 0.0,
            paying_steps: 1.0,
            extremes,
            edges: 0,
            most_edges,
            rarity: 1.0,
            rng,
            next,
        }
    }

    /// Lets what is there count for less beside the passes to come.
    pub fn fade(&mut self, factor: f64) {
        self.passes *= factor;
        self.rarity = (self.rarity * factor).max(1.0);
        for node in &mut self.nodes {
            node.scale(factor);
        }
    }

    /// How many independent visits a node stands for.
    pub fn draws(&self, node: &Node) -> f64 {
        (node.visits / self.rarity).max(1.0)
    }

    pub fn recurs(&self) -> bool {
        let visits: f64 = self.nodes.iter().filter(|node| !node.is_start).map(|node| node.visits).sum();
        self.rarity == 1.0 && visits >= RECURRING_VISITS * self.numbers.len() as f64
    }

    pub fn clear(&mut self) {
        self.nodes.clear();
        self.numbers.clear();
        self.starts.clear();
        (self.passes, self.edges, self.rarity) = (0.0, 0, (self.rarity / 2.0).max(1.0));
    }

    pub fn record(
        &mut self,
        expander: &mut Expander,
        marking: &[i32],
        key: u64,
        [weight, leaving]: [f64; 2],
        is_start: bool,
    ) -> Result<()> {
        if let Some(&index) = if is_start { &self.starts } else { &self.numbers }.get(&key) {
            let node = &mut self.nodes[index as usize];
            (node.weight, node.leaving, node.visits) =
                (node.weight + weight, node.leaving + leaving, node.visits + 1.0);
            return Ok(());
        }
        // Where passes start in few markings, those are needed whatever else is lost.
        let is_needed = is_start && self.starts.len() < FEW_NODES;
        let rarity = if is_needed { 1.0 } else { self.rarity };
        if uniform(&mut self.rng) * rarity > 1.0 {
            return Ok(());
        }
        if expander.described != Some(key) {
            expander.expand(marking, key, Fate::GoesOn, true)?;
        }
        let expansion = std::mem::take(&mut expander.expansion);
        let (problem, mut edges) = (expander.problem, Vec::with_capacity(expansion.successors.len()));
        for successor in &expansion.successors {
            let is_checked = expansion.successors.len() <= CHECKED
                || successor.probability * (4 * expansion.successors.len()) as f64 > 1.0;
            let fate = if successor.gate.is_some() && problem.payoff.ends_at_goal() {
                Fate::Goal
            } else if is_checked {
                expander.build(marking, successor.firing, &mut self.next)?;
                expander.fate(&self.next, successor.key)?
            } else {
                Fate::GoesOn
            };
            let (key, probability, prior, changes_end) =
                (successor.key, successor.probability, successor.prior, successor.changes_end);
            edges.push(Edge { key, probability, prior, fate, gate: successor.gate.unwrap_or(0) as u16, changes_end });
        }
        self.note_extremes(&expansion.values, marking);
        self.add(Node {
            key,
            is_start,
            weight: weight * rarity,
            leaving: leaving * rarity,
            visits: if is_needed { f64::INFINITY } else { rarity },
            stay: expansion.stay,
            prior: expansion.prior,
            gate: problem.features.open_gate(&expansion.values).unwrap_or(0),
            values: expansion.values[..].into(),
            edges: edges.into(),
            changes: expansion.changes[..].into(),
        });
        expander.expansion = expansion;
        let most_nodes = MOST_NODES.min(MOST_TERMS / (problem.features.len() * problem.features.gates()));
        if self.nodes.len() > most_nodes.max(2 * FEW_NODES)
            || self.edges > self.most_edges && self.nodes.len() > 2 * FEW_NODES
        {
            expander.work += self.nodes.len() as u64;
            self.thin();
        }
        Ok(())
    }

    fn add(&mut self, node: Node) {
        if node.is_start { &mut self.starts } else { &mut self.numbers }.insert(node.key, self.nodes.len() as u32);
        self.edges += node.edges.len() + node.values.len() / 16;
        self.nodes.push(node);
    }

    fn thin(&mut self) {
        self.rarity *= 1.5;
        self.numbers.clear();
        self.starts.clear();
        self.edges = 0;
        for mut node in std::mem::take(&mut self.nodes) {
            if node.visits < self.rarity {
                if uniform(&mut self.rng) * self.rarity > node.visits {
                    continue;
                }
                node.scale(self.rarity / node.visits);
            }
            self.add(node);
        }
    }

    fn note_extremes(&mut self, values: &[i32], marking: &[i32]) {
        self.extremes.resize(values.len(), [(i32::MAX, Vec::new()), (i32::MIN, Vec::new())]);
        for ([least, greatest], &value) in self.extremes.iter_mut().zip(values) {
            if value < least.0 {
                *least = (value, marking.to_vec());
            }
            if value > greatest.0 {
                *greatest = (value, marking.to_vec());
            }
        }
    }
}
