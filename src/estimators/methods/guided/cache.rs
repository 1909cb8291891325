//! The markings that particles met first, each worked out once. What it holds changes no result.

use foldhash::HashMap;

use super::expansion::{Expander, Fate, Firing, Stay, Successor};
use super::importance::{Importance, Scratch};
use super::tuning::MOST_EDGES_AT_FIRST_SIGHT;
use crate::error::Result;

#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub firing: Firing,
    pub key: u64,
    pub probability: f64,
    pub importance: f64,
    pub has_gate: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Node {
    pub fate: Fate,
    pub stay: Stay,
    /// Its part of the edges, once it has been expanded.
    edges: Option<(u32, u32)>,
}

pub(super) struct Cache<'a> {
    pub expander: Expander<'a>,
    /// Without one, the prior steers.
    importance: Option<&'a Importance>,
    nodes: HashMap<u64, Node>,
    /// Those past `kept` belong to a node that did not fit.
    edges: Vec<Edge>,
    kept: usize,
    memory_limit: usize,
    scratch: Scratch,
}

impl<'a> Cache<'a> {
    pub fn new(expander: Expander<'a>, importance: Option<&'a Importance>, memory_limit: usize) -> Self {
        let (nodes, edges, scratch) = Default::default();
        Self { expander, importance, nodes, edges, kept: 0, memory_limit, scratch }
    }

    /// The node, and its edges if `goes_on` says so of its fate. Where it is absorbed and does not go on, the stay is
    /// not worked out.
    #[inline]
    pub fn visit(&mut self, marking: &[i32], key: u64, goes_on: impl Fn(Fate) -> bool) -> Result<(Node, &[Edge])> {
        let node = match self.nodes.get(&key) {
            Some(&node) if node.edges.is_some() || !goes_on(node.fate) => node,
            known => {
                let is_new = known.is_none();
                let fate = known.map_or_else(|| self.expander.fate(marking, key), |node| Ok(node.fate))?;
                self.work_out(marking, key, fate, goes_on(fate), is_new)?
            }
        };
        let (start, end) = node.edges.filter(|_| goes_on(node.fate)).unwrap_or_default();
        Ok((node, &self.edges[start as usize..end as usize]))
    }

    /// The stay and the edges of a marking whose fate is known, worked out anew.
    pub fn edges_of(&mut self, marking: &[i32], key: u64, fate: Fate) -> Result<(Stay, &[Edge])> {
        let node = self.work_out(marking, key, fate, true, true)?;
        let (start, end) = node.edges.unwrap_or_default();
        Ok((node.stay, &self.edges[start as usize..end as usize]))
    }

    fn work_out(&mut self, marking: &[i32], key: u64, fate: Fate, goes_on: bool, is_new: bool) -> Result<Node> {
        let mut node = Node { fate, stay: Stay::default(), edges: None };
        self.edges.truncate(self.kept);
        if goes_on {
            self.expander.expand(marking, key, fate, true)?;
            let (expansion, edges) = (&self.expander.expansion, &mut self.edges);
            let mut add = |successor: &Successor, importance| {
                let (firing, key, probability) = (successor.firing, successor.key, successor.probability);
                edges.push(Edge { firing, key, probability, importance, has_gate: successor.gate.is_some() });
            };
            match self.importance {
                _ if expansion.successors.is_empty() => {}
                _ if self.expander.described.is_none() && fate != Fate::Goal => add(&expansion.successors[0], f64::MAX),
                Some(importance) => importance.of_successors(expansion, &mut self.scratch, add),
                None => expansion.successors.iter().for_each(|successor| add(successor, successor.prior)),
            }
            (node.stay, node.edges) = (expansion.stay, Some((self.kept as u32, self.edges.len() as u32)));
        } else if fate != Fate::Absorbed {
            node.stay = self.expander.stay(marking, fate)?;
        }
        // Tables and lists take up to twice what they hold.
        if 2 * (size_of_val(&*self.edges) + self.nodes.len() * size_of::<(u64, Node)>()) < self.memory_limit {
            if is_new && self.edges.len() - self.kept > MOST_EDGES_AT_FIRST_SIGHT {
                self.nodes.insert(key, Node { edges: None, ..node });
            } else {
                self.nodes.insert(key, node);
                self.kept = self.edges.len();
            }
        }
        Ok(node)
    }
}
