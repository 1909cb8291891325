//! The decision diagram of a goal or reward over the classes of modules, and its mean where they are independent.
//!
//! A node's mean is `Σ P(class) · mean(child)`, as in the evaluation of fault trees by Rauzy (Reliability Engineering
//! and System Safety 40, 1993). Only products and sums occur, so a small value keeps its digits.

use std::ops::Range;

use foldhash::HashSet;

use super::formula::{Classes, Formula, Gate};
use super::nodes::{LEAF, Nodes, Operation};
use super::orders::orders;
use crate::error::{ErrorKind, Result};
use crate::model::{BinaryOp, UnaryOp};
use crate::process::Watch;
use crate::stats::Wide;

#[derive(Clone, Copy)]
struct Decision {
    level: u32,
    /// Where its module's classes start in a law.
    first_class: u32,
    /// Its part of `children`.
    start: u32,
    end: u32,
}

/// A *law* gives a probability to each class of each module, in one list; see `classes_of`.
pub(crate) struct Diagram {
    /// The leaves are the first nodes. The decisions follow level by level, children first.
    leaves: Vec<f64>,
    decisions: Vec<Decision>,
    children: Vec<u32>,
    roots: Vec<u32>,
    /// The module that is asked at each level.
    order: Vec<u32>,
    /// By module, and one more.
    first_classes: Vec<usize>,
}

impl Diagram {
    /// `None` where building it would look at more than `most_edges` edges. Each module that the formula reads must
    /// have a class.
    pub fn new(formula: &Formula, classes: &[Classes], most_edges: usize, watch: &Watch) -> Result<Option<Self>> {
        /// The first allowance, for each operand of the formula and at least.
        const FIRST_TRY: (usize, usize) = (128, 1 << 19);
        const GROWTH: usize = 4;
        /// For each module: a diagram with no more nodes is not worth another try.
        const FEW_NODES: usize = 32;
        let (orders, mut left) = (orders(formula, classes.len()), most_edges.min(u32::MAX as usize / 2));
        let mut allowance = if orders.len() == 1 { left } else { (FIRST_TRY.0 * formula.size()).max(FIRST_TRY.1) };
        let mut best: Option<Self> = None;
        // The orders take turns with growing allowances, since a poor one can cost exponentially more.
        while best.is_none() && left > 0 {
            for order in &orders {
                let allowed = allowance.min(left);
                left -= allowed;
                match Self::in_order(formula, classes, order, allowed, watch) {
                    Ok(built) if built.nodes() <= FEW_NODES * order.len() => return Ok(Some(built)),
                    Ok(built) => best = [best, Some(built)].into_iter().flatten().min_by_key(Self::nodes),
                    Err(error) if error.kind() == ErrorKind::Limit => {}
                    Err(error) => return Err(error),
                }
            }
            allowance = allowance.saturating_mul(GROWTH);
        }
        Ok(best)
    }

    fn in_order(
        formula: &Formula,
        classes: &[Classes],
        order: &[u32],
        allowance: usize,
        watch: &Watch,
    ) -> Result<Self> {
        let mut nodes = Nodes::new(order.iter().map(|&m| classes[m as usize].count()).collect(), allowance, watch);
        let mut levels = vec![LEAF; classes.len()];
        (0..).zip(order).for_each(|(level, &module)| levels[module as usize] = level);
        let built = build(formula, classes, &levels, &mut nodes)?;
        let roots: Vec<u32> = formula.roots.iter().map(|&gate| built[gate as usize]).collect();
        let (leaves, mut inner): (Vec<u32>, Vec<u32>) =
            nodes.below(&roots).into_iter().partition(|&node| nodes.level(node) == LEAF);
        inner.sort_by_key(|&node| std::cmp::Reverse(nodes.level(node)));
        let mut numbers = vec![0; roots.iter().max().map_or(0, |&last| last as usize + 1)];
        (0..).zip(leaves.iter().chain(&inner)).for_each(|(number, &node)| numbers[node as usize] = number);
        let mut first_classes = vec![0];
        classes.iter().for_each(|table| first_classes.push(first_classes[first_classes.len() - 1] + table.count()));
        let (mut decisions, mut children) = (Vec::with_capacity(inner.len()), Vec::new());
        for node in inner {
            let (level, start) = (nodes.level(node), children.len() as u32);
            children.extend(nodes.children(node).iter().map(|&child| numbers[child as usize]));
            let first_class = first_classes[order[level as usize] as usize] as u32;
            decisions.push(Decision { level, first_class, start, end: children.len() as u32 });
        }
        Ok(Self {
            leaves: leaves.into_iter().filter_map(|leaf| nodes.value(leaf)).collect(),
            roots: roots.into_iter().map(|root| numbers[root as usize]).collect(),
            order: order.to_vec(),
            decisions,
            children,
            first_classes,
        })
    }

    pub fn nodes(&self) -> usize {
        self.decisions.len()
    }

    /// What one evaluation costs.
    pub fn edges(&self) -> usize {
        self.children.len()
    }

    /// The values that the terms can take.
    pub fn leaves(&self) -> &[f64] {
        &self.leaves
    }

    /// The nodes that follow the leaves, children first: each one's module, and its child for each class.
    pub fn decisions(&self) -> impl Iterator<Item = (usize, &[u32])> {
        self.decisions.iter().map(|decision| (self.order[decision.level as usize] as usize, self.children_of(decision)))
    }

    /// The node of each term.
    pub fn roots(&self) -> &[u32] {
        &self.roots
    }

    /// The length of a law.
    pub fn classes(&self) -> usize {
        self.first_classes[self.first_classes.len() - 1]
    }

    /// Where a module's classes stand in a law.
    pub fn classes_of(&self, module: usize) -> Range<usize> {
        self.first_classes[module]..self.first_classes[module + 1]
    }

    fn decision(&self, node: u32) -> Option<&Decision> {
        self.decisions.get((node as usize).checked_sub(self.leaves.len())?)
    }

    fn children_of(&self, decision: &Decision) -> &[u32] {
        &self.children[decision.start as usize..decision.end as usize]
    }

    /// For each term, the mean of a function of it. The probabilities of each module's classes must add up to 1.
    pub fn means(&self, function: impl Fn(f64) -> f64, law: &[Wide]) -> Vec<Wide> {
        let mut means = Vec::with_capacity(self.leaves.len() + self.decisions.len());
        means.extend(self.leaves.iter().map(|&value| Wide::from(function(value))));
        for decision in &self.decisions {
            let branches = self.children_of(decision).iter().zip(&law[decision.first_class as usize..]);
            let mean = branches.map(|(&child, &share)| share * means[child as usize]).sum();
            means.push(mean);
        }
        self.roots.iter().map(|&root| means[root as usize]).collect()
    }

    /// Whether no term ever falls when a module makes one of its `moves` from class to class, whatever the others are
    /// in. False also where it takes more than `most_pairs` of nodes to tell.
    pub fn never_falls(&self, moves: &[Vec<(u32, u32)>], most_pairs: usize, watch: &Watch) -> Result<bool> {
        let (least, most) = self.leaves.iter().fold((f64::INFINITY, 0.0f64), |(a, b), &x| (a.min(x), b.max(x)));
        let (mut pending, mut seen) = (Vec::new(), HashSet::default());
        for decision in &self.decisions {
            let (children, moves) = (self.children_of(decision), &moves[self.order[decision.level as usize] as usize]);
            pending.extend(moves.iter().map(|&(from, to)| (children[from as usize], children[to as usize])));
            while let Some((before, after)) = pending.pop() {
                watch.spend(1)?;
                let values = [before, after].map(|node| self.leaves.get(node as usize).copied());
                if before == after
                    || values[0] == Some(least)
                    || values[1] == Some(most)
                    || !seen.insert((before, after))
                {
                    continue;
                }
                let decisions = [before, after].map(|node| self.decision(node));
                match decisions.into_iter().flatten().min_by_key(|decision| decision.level) {
                    None if values[0] <= values[1] => {}
                    Some(top) if seen.len() <= most_pairs => {
                        let child = |node: u32, class: usize| match self.decision(node) {
                            Some(own) if own.level == top.level => self.children_of(own)[class],
                            _ => node,
                        };
                        let classes = 0..self.children_of(top).len();
                        pending.extend(classes.map(|class| (child(before, class), child(after, class))));
                    }
                    _ => return Ok(false),
                }
            }
        }
        Ok(true)
    }
}

/// The node of each gate.
fn build(formula: &Formula, classes: &[Classes], levels: &[u32], nodes: &mut Nodes) -> Result<Vec<u32>> {
    // With each node, whether it is known to be 0 or 1.
    let mut built: Vec<(u32, bool)> = Vec::with_capacity(formula.gates.len());
    let is_truth = |value: f64| value == 0.0 || value == 1.0;
    for gate in &formula.gates {
        let node_of = |gate: &u32| built[*gate as usize].0;
        let made = match gate {
            Gate::Constant(bits) => (nodes.leaf(f64::from_bits(*bits)), is_truth(f64::from_bits(*bits))),
            &Gate::Atom { module, index } => {
                let table = &classes[module as usize];
                let values = || (0..table.count()).map(|class| table.values(class)[index as usize]);
                let leaves: Vec<u32> = values().map(|value| nodes.leaf(value)).collect();
                (nodes.node(levels[module as usize], &leaves)?, values().all(is_truth))
            }
            Gate::Unary(op, operand) => (nodes.apply(Operation::Unary(*op), node_of(operand), 0)?, *op == UnaryOp::Not),
            Gate::Binary(op, a, b) => {
                (nodes.apply(Operation::Binary(*op), node_of(a), node_of(b))?, op.is_comparison())
            }
            Gate::Fold(op, operands) => {
                let operand = |gate: &u32| match built[*gate as usize] {
                    (node, false) if op.is_logical() => nodes.truth(node),
                    (node, _) => Ok(node),
                };
                let operands = operands.iter().map(operand).collect::<Result<_>>()?;
                (nodes.fold(*op, operands)?, op.is_logical())
            }
            Gate::If([condition, then, otherwise]) => {
                (nodes.choose(node_of(condition), node_of(then), node_of(otherwise))?, false)
            }
            Gate::Sum { summands, is_whole, test } => {
                let mut summands: Vec<u32> = summands.iter().map(node_of).collect();
                if *is_whole {
                    summands.sort_by_key(|&node| nodes.level(node).wrapping_add(1));
                }
                let test: Option<(BinaryOp, f64)> = test.map(|(op, bound)| (op, f64::from_bits(bound)));
                (nodes.sum(&summands, *is_whole, test)?, test.is_some())
            }
        };
        built.push(made);
    }
    Ok(built.into_iter().map(|(node, _)| node).collect())
}
