//! Leaps across a fixed period that holds very many steps among few nodes, by their full matrix.

use foldhash::HashMap;

use super::clocks::Phase;
use super::nodes::Nodes;
use super::period::{Passage, UNDERFLOW};
use crate::error::Result;
use crate::estimators::markov::graph::{OUTSIDE, Rows};
use crate::estimators::markov::matrix::{Matrix, squarings};

const MOST_NODES: usize = 1200;
/// With fewer steps than this, a matrix never pays.
const LEAST_STEPS: f64 = 256.0;
/// Steps are preferred while they take fewer visits of an edge than this, since their error has a bound.
const CHEAP: f64 = 1e6;

/// Nodes that lead to no others under the period, numbered from 1.
struct Block {
    nodes: Vec<u32>,
    numbers: HashMap<u32, u32>,
    matrix: Matrix,
    /// By number: the numbers that its edges lead to.
    targets: Vec<Vec<u32>>,
    rounding: f64,
}

#[derive(Default)]
struct Account {
    blocks: Vec<Block>,
    /// What steps have cost since the last block was made.
    work: f64,
    is_too_large: bool,
}

/// By period.
#[derive(Default)]
pub(super) struct Stiff(HashMap<u32, Account>);

impl Stiff {
    pub fn note_work(&mut self, period: u32, work: f64) {
        self.0.entry(period).and_modify(|account| account.work += work);
    }

    pub fn memory(&self) -> usize {
        self.0.values().flat_map(|account| &account.blocks).map(|block| block.matrix.memory()).sum()
    }

    /// The passage and its relative error, where a matrix is at hand, or costs less than steps have and would.
    pub fn leap(
        &mut self,
        nodes: &mut Nodes,
        period: u32,
        mean_steps: f64,
        from: &[(u32, f64)],
        follows_idle: bool,
    ) -> Result<Option<(Passage, f64)>> {
        if mean_steps < LEAST_STEPS {
            return Ok(None);
        }
        let (length, free) = (nodes.period(period).limit, nodes.effort.memory.get().saturating_sub(self.memory()));
        let account = self.0.entry(period).or_default();
        let holds = |block: &&Block| from.iter().all(|edge| block.numbers.contains_key(&edge.0));
        if !account.is_too_large && !account.blocks.iter().any(|block| holds(&block)) {
            account.buy(nodes, length, from, follows_idle, free)?;
        }
        let Some(block) = account.blocks.iter().find(holds) else { return Ok(None) };
        nodes.effort.visit(block.nodes.len() * (from.len() / 4 + 16))?;
        Ok(Some((block.cross(from, length), block.rounding)))
    }
}

impl Account {
    fn buy(
        &mut self,
        nodes: &mut Nodes,
        length: f64,
        from: &[(u32, f64)],
        follows_idle: bool,
        free: usize,
    ) -> Result<()> {
        let mut members: Vec<u32> = from.iter().map(|edge| edge.0).collect();
        let mut numbers: HashMap<u32, u32> = members.iter().copied().zip(1..).collect();
        let (mut rows, mut edges, mut pace) = (Rows::new(), Vec::new(), f64::MIN_POSITIVE);
        rows.push(OUTSIDE, &mut edges, [0.0; 2]);
        while let Some(&node) = members.get(rows.len() - 1) {
            let head = nodes.head(node)?;
            for &(target, rate) in nodes.rows.edges(&head) {
                let phase = nodes.phase(target);
                self.is_too_large |= !follows_idle && matches!(phase, Phase::Suspended(_));
                let number = phase.is_inside(follows_idle).then(|| {
                    *numbers.entry(target).or_insert_with(|| {
                        members.push(target);
                        members.len() as u32
                    })
                });
                edges.push((number.unwrap_or(OUTSIDE), rate));
            }
            edges.extend((head.ends > 0.0).then_some((OUTSIDE, head.ends)));
            nodes.effort.visit(16 * edges.len())?;
            rows.push(rows.len() as u32, &mut edges, [0.0; 2]);
            pace = pace.max(1.02 * head.total);
            self.is_too_large |= members.len() > MOST_NODES || 64 * members.len().pow(2) > free;
            if self.is_too_large {
                return Ok(());
            }
        }
        let graph = rows.finish();
        let (size, squarings) = (graph.states(), f64::from(squarings(&graph, pace * length)));
        let by_steps = pace * length * (2 * graph.edges() + 4 * size + 16) as f64;
        if self.work + by_steps < CHEAP.max(squarings * (size as f64).powi(3) / 4.0) {
            return Ok(());
        }
        let identity: Vec<f64> = (0..size * size).map(|entry| f64::from(entry % (size + 1) == 0)).collect();
        let matrix = Matrix::over(&graph, pace, length, &identity, nodes.effort)?;
        let targets = (0..size).map(|state| graph.row(state).0.to_vec()).collect();
        let rounding = (size as f64 + 64.0) * squarings * f64::EPSILON;
        self.blocks.push(Block { nodes: members, numbers, matrix, targets, rounding });
        self.work = 0.0;
        Ok(())
    }
}

impl Block {
    fn cross(&self, from: &[(u32, f64)], length: f64) -> Passage {
        let size = self.nodes.len() + 1;
        let (mut distribution, mut is_reached, mut reached) = (vec![0.0; size], vec![false; size], Vec::new());
        from.iter().for_each(|&(node, mass)| distribution[self.numbers[&node] as usize] += mass);
        let mut pending: Vec<u32> = from.iter().map(|edge| self.numbers[&edge.0]).collect();
        while let Some(number) = pending.pop() {
            if number != OUTSIDE && !std::mem::replace(&mut is_reached[number as usize], true) {
                reached.push(number as usize);
                pending.extend(&self.targets[number as usize]);
            }
        }
        let after = self.matrix.apply(&distribution);
        let time = |number: usize| (after[size + number] * length).max(f64::MIN_POSITIVE);
        Passage {
            stays: reached.iter().map(|&number| (self.nodes[number - 1], time(number))).collect(),
            ends: vec![reached.iter().map(|&number| after[number]).collect()],
            lost: UNDERFLOW,
            is_cut: false,
        }
    }
}
