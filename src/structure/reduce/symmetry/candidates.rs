//! Guesses which places make units that are alike, by colour refinement (Weisfeiler and Leman). A wrong guess costs
//! only time.

use std::collections::BTreeMap;
use std::hash::{BuildHasher, Hash};

use foldhash::HashMap;
use foldhash::quality::FixedState;

use super::graph::{Graph, Node};
use crate::error::Result;
use crate::process::Watch;
use crate::structure::reduce::Partition;

/// Each round tells apart the places of a unit that lie one firing deeper in it. A large graph gets the fewest.
const ROUNDS: (usize, usize) = (6, 64);
const EDGES_IN_ALL_ROUNDS: usize = 1_000_000;

/// At least two units.
pub(super) struct Candidate {
    /// The places of each, in an order in which they correspond.
    pub units: Vec<Vec<u32>>,
    /// By unit: a hash of the very nodes that it is attached to.
    neighbours: Vec<u64>,
}

impl Candidate {
    /// The smaller sets of units that have the same neighbours, as the disks of one rack among those of all racks.
    pub fn split(self) -> Vec<Self> {
        let count = self.units.len();
        let mut parts = grouped(self.units.into_iter().zip(self.neighbours).map(|(unit, hash)| (hash, unit, hash)));
        parts.retain(|part| part.units.len() < count);
        parts
    }
}

/// In order of their first places, so that no result depends on the hashes.
fn grouped(units: impl Iterator<Item = (u64, Vec<u32>, u64)>) -> Vec<Candidate> {
    let mut groups = BTreeMap::new();
    for (key, unit, neighbours) in units {
        let group = groups.entry(key).or_insert(Candidate { units: Vec::new(), neighbours: Vec::new() });
        group.units.push(unit);
        group.neighbours.push(neighbours);
    }
    let mut groups: Vec<Candidate> = groups.into_values().filter(|group| group.units.len() > 1).collect();
    groups.sort_by_key(|group| group.units[0][0]);
    groups
}

fn hash(value: impl Hash) -> u64 {
    FixedState::default().hash_one(value)
}

/// Each operand with its position, where that matters.
fn edges(node: &Node) -> impl Iterator<Item = (usize, usize)> {
    let step = usize::from(node.is_ordered());
    node.operands.iter().enumerate().map(move |(position, &operand)| (step * position, operand as usize))
}

fn tally<T: Hash + Eq>(items: impl IntoIterator<Item = T>) -> HashMap<T, usize> {
    let mut counts = HashMap::default();
    items.into_iter().for_each(|item| *counts.entry(item).or_insert(0) += 1);
    counts
}

/// By node, such that nodes which a symmetry exchanges have the same. `None` where no two places have.
fn colours(graph: &Graph, watch: &Watch) -> Result<Option<Vec<u64>>> {
    let own = graph.nodes.iter().zip(&graph.transitions).map(|(node, copies)| hash((&node.kind, copies.len())));
    let (mut colours, mut distinct) = (own.collect::<Vec<u64>>(), 0);
    let size: usize = graph.nodes.iter().map(|node| 1 + node.operands.len()).sum();
    for _ in 0..(EDGES_IN_ALL_ROUNDS / size).clamp(ROUNDS.0, ROUNDS.1) {
        watch.spend(size as u64 / 2)?;
        for (number, node) in graph.nodes.iter().enumerate() {
            let below = edges(node).map(|(position, operand)| hash((position, colours[operand])));
            colours[number] = hash((colours[number], below.fold(0, u64::wrapping_add)));
        }
        let mut above = vec![0u64; colours.len()];
        for (number, node) in graph.nodes.iter().enumerate().rev() {
            colours[number] = hash((colours[number], above[number]));
            for (position, operand) in edges(node) {
                above[operand] = above[operand].wrapping_add(hash((position, colours[number])));
            }
        }
        if tally(&colours[..graph.places]).len() == graph.places {
            return Ok(None);
        }
        if std::mem::replace(&mut distinct, tally(&colours).len()) == distinct {
            break;
        }
    }
    Ok(Some(colours))
}

/// Two nodes are in one unit where an edge pairs off the nodes of their colours, so that neither can move alone.
pub(super) fn find(graph: &Graph, watch: &Watch) -> Result<Vec<Candidate>> {
    let Some(colours) = colours(graph, watch)? else { return Ok(Vec::new()) };
    let sizes = tally(colours.iter().copied());
    let size = |node: usize| sizes[&colours[node]];
    let mut sets = Partition::new(colours.len());
    for (number, node) in graph.nodes.iter().enumerate().filter(|(number, _)| size(*number) > 1) {
        let alike = tally(edges(node).map(|(position, operand)| (position, colours[operand])));
        for (position, operand) in edges(node) {
            if size(operand) == size(number) && alike[&(position, colours[operand])] == 1 {
                sets.join(number as u32, operand as u32);
            }
        }
    }
    let (unit_of, count) = sets.numbered();
    let (mut units, mut neighbours) = (vec![Vec::new(); count], vec![0u64; count]);
    for (number, node) in graph.nodes.iter().enumerate() {
        for (_, operand) in edges(node).filter(|&(_, operand)| unit_of[operand] != unit_of[number]) {
            for (own, other) in [(number, operand), (operand, number)] {
                let sum = &mut neighbours[unit_of[own] as usize];
                *sum = sum.wrapping_add(hash((colours[own], other)));
            }
        }
    }
    let mut first_of_colour = HashMap::default();
    let ranks: Vec<u32> = (0..graph.places as u32)
        .map(|place| *first_of_colour.entry(colours[place as usize]).or_insert(place))
        .collect();
    (0..graph.places).for_each(|place| units[unit_of[place] as usize].push(place as u32));
    let described = units.into_iter().zip(neighbours).filter(|(unit, _)| !unit.is_empty()).map(|(mut unit, around)| {
        unit.sort_by_key(|&place| ranks[place as usize]);
        (hash(Vec::from_iter(unit.iter().map(|&place| ranks[place as usize]))), unit, around)
    });
    let mut candidates = grouped(described);
    candidates.retain(|candidate| candidate.units.iter().all(|unit| unit.len() == candidate.units[0].len()));
    Ok(candidates)
}
