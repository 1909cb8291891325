//! The markings that particles have met, each worked out once. It is a cache: clearing it changes no result.

use super::importance::Importance;
use super::problem::{Fate, Problem};
use crate::error::Result;
use crate::estimators::particles::{Edge, NO_SLOT};
use crate::model::Payoff;
use crate::process::probes::RATE;
use crate::process::{Chain, Choices, MarkingStore, Watch, require_time_to_pass};

const UNEXPANDED: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub(super) struct Node {
    first_edge: u32,
    edges: u32,
    pub fate: Fate,
    /// 0 where the marking vanishes, and infinite where it is dead.
    pub mean_sojourn: f64,
    /// The mean payment of one visit.
    pub payment: f64,
    pub importance: f64,
}

pub(super) struct Graph<'a> {
    pub problem: &'a Problem,
    importance: Option<&'a Importance>,
    chain: Box<dyn Chain + 'a>,
    markings: MarkingStore,
    pub nodes: Vec<Node>,
    /// By node: its place in a list that the caller is building. All are `NO_SLOT` between uses.
    pub slots: Vec<u32>,
    edges: Vec<Edge>,
    pub expansions: usize,
    choices: Choices,
    marking: Vec<i32>,
    next: Vec<i32>,
    features: Vec<i32>,
}

impl<'a> Graph<'a> {
    pub fn new(problem: &'a Problem, importance: Option<&'a Importance>) -> Self {
        Self {
            problem,
            importance,
            chain: problem.dynamics.chain(),
            markings: MarkingStore::default(),
            nodes: Vec::new(),
            slots: Vec::new(),
            edges: Vec::new(),
            expansions: 0,
            choices: Choices::default(),
            marking: Vec::new(),
            next: Vec::new(),
            features: Vec::new(),
        }
    }

    pub fn memory(&self) -> usize {
        2 * (size_of_val(&*self.nodes) + size_of_val(&*self.slots) + size_of_val(&*self.edges)) + self.markings.memory()
    }

    /// Forgets all nodes but these, which get new numbers.
    pub fn keep_only<'b>(&mut self, nodes: impl Iterator<Item = &'b mut u32>) -> Result<()> {
        let kept: Vec<(&mut u32, Vec<i32>)> =
            nodes.map(|node| (self.marking_of(*node), node)).map(|(m, node)| (node, m)).collect();
        self.markings.clear();
        self.nodes.clear();
        self.slots.clear();
        self.edges.clear();
        self.expansions = 0;
        kept.into_iter().try_for_each(|(node, marking)| self.node_of(&marking).map(|renumbered| *node = renumbered))
    }

    pub fn marking_of(&self, node: u32) -> Vec<i32> {
        let mut marking = Vec::new();
        self.markings.get(node, &mut marking);
        marking
    }

    /// Overwrites `out` with the node's features, and returns its gate.
    pub fn features_of(&mut self, node: u32, out: &mut Vec<i32>) -> Result<usize> {
        self.markings.get(node, &mut self.marking);
        self.problem.features.read(&mut *self.chain, &self.marking, out)
    }

    pub fn node_of(&mut self, marking: &[i32]) -> Result<u32> {
        let (node, is_new) = self.markings.insert(marking);
        if is_new {
            let fate = self.problem.fate(&mut *self.chain, marking)?;
            let importance = match self.importance {
                Some(importance) if fate != Fate::Goal => {
                    let gate = self.problem.features.read(&mut *self.chain, marking, &mut self.features)?;
                    importance.of(gate, &self.features)
                }
                _ => 0.0,
            };
            self.nodes.push(Node {
                first_edge: 0,
                edges: UNEXPANDED,
                fate,
                mean_sojourn: 0.0,
                payment: 0.0,
                importance,
            });
            self.slots.push(NO_SLOT);
        }
        Ok(node)
    }

    pub fn is_expanded(&self, node: u32) -> bool {
        self.nodes[node as usize].edges != UNEXPANDED
    }

    /// The node with its sojourn, payment and edges worked out.
    #[inline]
    pub fn expanded(&mut self, node: u32, watch: &Watch) -> Result<Node> {
        if !self.is_expanded(node) {
            self.expand(node, watch)?;
        }
        Ok(self.nodes[node as usize])
    }

    /// The edges of an expanded node, and the slots.
    #[inline]
    pub fn edges_and_slots(&mut self, node: &Node) -> (&[Edge], &mut [u32]) {
        (&self.edges[node.first_edge as usize..][..node.edges as usize], &mut self.slots)
    }

    fn expand(&mut self, node: u32, watch: &Watch) -> Result<()> {
        let problem = self.problem;
        let (mut marking, mut next) = (std::mem::take(&mut self.marking), std::mem::take(&mut self.next));
        self.markings.get(node, &mut marking);
        self.chain.choices(&marking, &mut self.choices)?;
        let (total, first_edge) = (self.choices.total_rate(), self.edges.len());
        watch.spend(((1 + self.choices.list.len()) * (2 + marking.len() / 5)) as u64)?;
        let mean_sojourn = if self.choices.vanishing { 0.0 } else { 1.0 / total };
        let earns_rate = problem.payoff == Payoff::LongRunRate && mean_sojourn > 0.0 && total > 0.0;
        let mut payment = if earns_rate { self.chain.observe(RATE, &marking)? * mean_sojourn } else { 0.0 };
        for index in 0..self.choices.list.len() {
            let choice = self.choices.list[index];
            let probability = choice.rate / total;
            if !problem.dynamics.probes().impulses.is_empty() {
                payment += probability * self.chain.impulse(0, &marking, &choice)?;
            }
            self.chain.fire(&marking, &choice, &mut next)?;
            let mut target = self.node_of(&next)?;
            if self.nodes[target as usize].fate == Fate::Goal {
                payment += probability;
                if problem.payoff == Payoff::RewardToGoal {
                    target = self.node_of(&problem.initial)?;
                }
            }
            if self.nodes[target as usize].fate == Fate::GoesOn {
                self.edges.push(Edge { target, probability });
            }
        }
        let (first_edge, edges) = (first_edge as u32, (self.edges.len() - first_edge) as u32);
        self.nodes[node as usize] = Node { first_edge, edges, mean_sojourn, payment, ..self.nodes[node as usize] };
        (self.marking, self.next) = (marking, next);
        self.expansions += 1;
        Ok(())
    }

    pub fn require_time_to_pass(&mut self, node: u32, watch: &Watch) -> Result<()> {
        let marking = self.marking_of(node);
        require_time_to_pass(&mut *self.chain, self.problem.dynamics.model(), &marking, false, watch)
    }

    /// The nodes that a particle can reach from this one, if they are few and it can never leave them or be paid
    /// for a goal.
    pub fn trap_around(&mut self, start: u32, most: usize, watch: &Watch) -> Result<Option<Vec<u32>>> {
        let (mut found, mut done) = (vec![start], 0);
        let mut seen = std::collections::BTreeSet::from([start]);
        while let Some(&index) = found.get(done) {
            let node = self.expanded(index, watch)?;
            let pays = self.problem.payoff != Payoff::LongRunRate && node.payment > 0.0;
            let edges = self.edges_and_slots(&node).0.to_vec();
            self.markings.get(index, &mut self.marking);
            self.chain.choices(&self.marking, &mut self.choices)?;
            let returns = self.problem.payoff != Payoff::Hit && edges.len() < self.choices.list.len();
            if pays || returns || found.len() > most {
                return Ok(None);
            }
            found.extend(edges.iter().map(|edge| edge.target).filter(|&target| seen.insert(target)));
            done += 1;
        }
        Ok(Some(found))
    }
}
