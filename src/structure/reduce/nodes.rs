//! Builds reduced, ordered decision diagrams with many-valued variables and numbers for leaves.
//!
//! Two diagrams are combined by Bryant's `apply` (IEEE Trans. Computers 35, 1986). A sum is built from its partial
//! sums instead, and a partial sum that already decides a comparison goes no further, so k out of n takes k·n nodes.
//! Nothing here recurses, since a path may pass thousands of variables.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use foldhash::{HashMap, HashSet};
use hashbrown::HashTable;

use super::formula::bits;
use crate::error::{Result, bail};
use crate::model::{BinaryOp, UnaryOp};
use crate::process::Watch;

pub(super) const ZERO: u32 = 0;
pub(super) const ONE: u32 = 1;
/// The level of a leaf, below all variables.
pub(super) const LEAF: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct Node {
    level: u32,
    /// The deepest level of a variable at or below it.
    deepest: u32,
    /// Where its children start, or for a leaf its index in `leaves`.
    start: u32,
}

#[derive(Clone, Copy)]
pub(super) enum Operation {
    Binary(BinaryOp),
    /// Of the left operand.
    Unary(UnaryOp),
    /// The right operand where the left is not 0, and 0 elsewhere.
    Mask,
}

/// A node's children have lower numbers than it has.
pub(super) struct Nodes<'a> {
    nodes: Vec<Node>,
    children: Vec<u32>,
    leaves: Vec<f64>,
    leaf_numbers: HashMap<u64, u32>,
    unique: HashTable<u32>,
    /// By level: the classes of its variable.
    arities: Vec<usize>,
    /// Edges that may still be looked at.
    allowance: usize,
    watch: &'a Watch<'a>,
}

impl<'a> Nodes<'a> {
    pub fn new(arities: Vec<usize>, allowance: usize, watch: &'a Watch<'a>) -> Self {
        let (nodes, children, leaves) = Default::default();
        let (leaf_numbers, unique) = Default::default();
        let mut this = Self { nodes, children, leaves, leaf_numbers, unique, arities, allowance, watch };
        assert_eq!([this.leaf(0.0), this.leaf(1.0)], [ZERO, ONE]);
        this
    }

    pub fn level(&self, node: u32) -> u32 {
        self.nodes[node as usize].level
    }

    pub fn value(&self, node: u32) -> Option<f64> {
        let Node { level, start, .. } = self.nodes[node as usize];
        (level == LEAF).then(|| self.leaves[start as usize])
    }

    pub fn children(&self, node: u32) -> &[u32] {
        match self.nodes[node as usize] {
            Node { level: LEAF, .. } => &[],
            Node { level, start, .. } => &self.children[start as usize..][..self.arities[level as usize]],
        }
    }

    /// Fails with `ErrorKind::Limit` once the allowance is used up.
    fn charge(&mut self, edges: usize) -> Result<()> {
        /// A node's place in the tables weighs as much as this many edges.
        const PER_NODE: usize = 8;
        let Some(left) = self.allowance.checked_sub(edges + PER_NODE) else {
            bail!(Limit, "the decision diagram grows too large");
        };
        self.allowance = left;
        self.watch.spend(6 + edges as u64 / 4)
    }

    pub fn leaf(&mut self, value: f64) -> u32 {
        *self.leaf_numbers.entry(bits(value)).or_insert_with(|| {
            self.nodes.push(Node { level: LEAF, deepest: 0, start: self.leaves.len() as u32 });
            self.leaves.push(value + 0.0);
            self.nodes.len() as u32 - 1
        })
    }

    pub fn node(&mut self, level: u32, children: &[u32]) -> Result<u32> {
        self.charge(children.len())?;
        if children.iter().all(|&child| child == children[0]) {
            return Ok(children[0]);
        }
        let hash = |level: u32, children: &[u32]| FixedState::default().hash_one((level, children));
        let is_same = |&other: &u32| self.level(other) == level && self.children(other) == children;
        if let Some(&known) = self.unique.find(hash(level, children), is_same) {
            return Ok(known);
        }
        let deepest = children.iter().map(|&child| self.nodes[child as usize].deepest).fold(level, u32::max);
        let number = self.nodes.len() as u32;
        self.nodes.push(Node { level, deepest, start: self.children.len() as u32 });
        self.children.extend_from_slice(children);
        let mut unique = std::mem::take(&mut self.unique);
        unique.insert_unique(hash(level, children), number, |&other| hash(self.level(other), self.children(other)));
        self.unique = unique;
        Ok(number)
    }

    /// The roots and all below them, children first.
    pub fn below(&self, roots: &[u32]) -> Vec<u32> {
        let mut seen = HashSet::default();
        let mut found: Vec<u32> = roots.iter().copied().filter(|&root| seen.insert(root)).collect();
        let mut next = 0;
        while let Some(&node) = found.get(next) {
            found.extend(self.children(node).iter().filter(|&&child| seen.insert(child)));
            next += 1;
        }
        found.sort_unstable();
        found
    }

    /// The result, where it needs no look at any children. The operands of `&&` and `||` are 0 or 1.
    fn at_once(&mut self, operation: Operation, a: u32, b: u32) -> Option<u32> {
        use BinaryOp::{Add, And, Or};
        match (operation, a, b) {
            (Operation::Mask | Operation::Binary(And), ZERO, _)
            | (Operation::Mask | Operation::Binary(And), _, ZERO) => Some(ZERO),
            (Operation::Mask, ..) => self.value(a).map(|_| b),
            (Operation::Binary(Or), ONE, _) | (Operation::Binary(Or), _, ONE) => Some(ONE),
            (Operation::Binary(Or | Add), ZERO, other) | (Operation::Binary(Or | Add), other, ZERO) => Some(other),
            (Operation::Binary(And), ONE, other) | (Operation::Binary(And), other, ONE) => Some(other),
            (Operation::Binary(And | Or), ..) if a == b => Some(a),
            (Operation::Binary(op), ..) => Some(self.leaf(op.apply(self.value(a)?, self.value(b)?))),
            (Operation::Unary(op), ..) => Some(self.leaf(op.apply(self.value(a)?))),
        }
    }

    pub fn apply(&mut self, operation: Operation, a: u32, b: u32) -> Result<u32> {
        // `open` holds the pairs being worked on, each with where its children's results start in `results`.
        let (mut known, mut open, mut results) = (HashMap::default(), Vec::new(), Vec::new());
        let mut pair = (a, b);
        loop {
            match self.at_once(operation, pair.0, pair.1).or_else(|| known.get(&pair).copied()) {
                Some(result) => results.push(result),
                None => open.push((pair, results.len())),
            }
            pair = loop {
                let Some(&((a, b), start)) = open.last() else { return Ok(results[0]) };
                let (level, class) = (self.level(a).min(self.level(b)), results.len() - start);
                if class < self.arities[level as usize] {
                    let child = |node| if self.level(node) == level { self.children(node)[class] } else { node };
                    break (child(a), child(b));
                }
                let node = self.node(level, &results[start..])?;
                known.insert((a, b), node);
                results.truncate(start);
                results.push(node);
                open.pop();
            };
        }
    }

    pub fn truth(&mut self, node: u32) -> Result<u32> {
        self.apply(Operation::Binary(BinaryOp::NotEqual), node, ZERO)
    }

    /// Operands that share levels are joined in pairs, and the results from the deepest up, which copies each once.
    pub fn fold(&mut self, op: BinaryOp, mut operands: Vec<u32>) -> Result<u32> {
        operands.sort_by_key(|&node| self.level(node));
        let (mut runs, mut deepest) = (Vec::<Vec<u32>>::new(), 0);
        for node in operands {
            match runs.last_mut() {
                Some(run) if self.level(node) <= deepest => run.push(node),
                _ => runs.push(vec![node]),
            }
            deepest = deepest.max(self.nodes[node as usize].deepest);
        }
        let mut result = None;
        while let Some(mut run) = runs.pop() {
            while run.len() > 1 {
                let join = |pair: &[u32]| match *pair {
                    [a, b] => self.apply(Operation::Binary(op), a, b),
                    _ => Ok(pair[0]),
                };
                run = run.chunks(2).map(join).collect::<Result<_>>()?;
            }
            result = Some(result.map_or(Ok(run[0]), |rest| self.apply(Operation::Binary(op), run[0], rest))?);
        }
        Ok(result.expect("a chain has operands"))
    }

    pub fn choose(&mut self, condition: u32, then: u32, otherwise: u32) -> Result<u32> {
        let opposite = self.apply(Operation::Unary(UnaryOp::Not), condition, ZERO)?;
        let then = self.apply(Operation::Mask, condition, then)?;
        let otherwise = self.apply(Operation::Mask, opposite, otherwise)?;
        self.apply(Operation::Binary(BinaryOp::Add), then, otherwise)
    }

    /// The summand with a diagram in the place of each of its leaves.
    fn graft(&mut self, summand: &Summand, branches: &[u32]) -> Result<u32> {
        let top = branches.iter().map(|&branch| self.level(branch)).min().unwrap_or(LEAF);
        if self.nodes[summand.root as usize].deepest >= top && !summand.inner.is_empty() {
            let mut result = branches[0];
            for (&value, &branch) in summand.values.iter().zip(branches).skip(1) {
                let leaf = self.leaf(value);
                let is_there = self.apply(Operation::Binary(BinaryOp::Equal), summand.root, leaf)?;
                result = self.choose(is_there, branch, result)?;
            }
            return Ok(result);
        }
        let (mut made, mut children) = (branches.to_vec(), Vec::new());
        for (level, places) in &summand.inner {
            children.clear();
            children.extend(places.iter().map(|&place| made[place as usize]));
            made.push(self.node(*level, &children)?);
        }
        Ok(made[made.len() - 1])
    }

    /// The sum from the left, or its comparison with a bound.
    pub fn sum(&mut self, summands: &[u32], is_whole: bool, test: Option<(BinaryOp, f64)>) -> Result<u32> {
        let summands: Vec<Summand> = summands.iter().map(|&root| Summand::of(self, root)).collect();
        if summands.iter().flat_map(|summand| &summand.values).any(|value| !value.is_finite()) {
            bail!(Limit, "a sum has parts that are not finite");
        }
        // The least and the most that the summands from each on can add, and their size.
        let (mut rests, mut size) = (vec![(0.0, 0.0); summands.len() + 1], 0.0);
        for (index, summand) in summands.iter().enumerate().rev() {
            let least = summand.values.iter().copied().fold(f64::INFINITY, f64::min);
            let most = summand.values.iter().copied().fold(f64::NEG_INFINITY, f64::max);
            rests[index] = (rests[index + 1].0 + least, rests[index + 1].1 + most);
            size += least.abs().max(most.abs());
        }
        let rounding = if is_whole && size < 1e15 { 0.0 } else { size * f64::EPSILON * 2.0 * summands.len() as f64 };
        let outcome = |added: usize, sum: f64| match test {
            _ if added == summands.len() => Some(test.map_or(sum, |(op, bound)| op.apply(sum, bound))),
            None => None,
            Some((op, bound)) => {
                let (least, most) = (sum + rests[added].0 - rounding, sum + rests[added].1 + rounding);
                let is_ordering = !matches!(op, BinaryOp::Equal | BinaryOp::NotEqual);
                let is_decided =
                    bound < least || bound > most || is_ordering && op.apply(least, bound) == op.apply(most, bound);
                is_decided.then(|| op.apply(least, bound))
            }
        };
        // For each summand, the partial sums before it that leave the outcome open.
        let mut open = vec![vec![0.0]];
        for (index, summand) in summands.iter().enumerate() {
            self.charge(open[index].len() * summand.values.len())?;
            let (mut seen, mut next) = (HashSet::default(), Vec::new());
            for sum in open[index].iter().flat_map(|sum| summand.values.iter().map(move |value| sum + value)) {
                if outcome(index + 1, sum).is_none() && seen.insert(bits(sum)) {
                    next.push(sum);
                }
            }
            open.push(next);
        }
        let (mut later, mut branches) = (HashMap::<u64, u32>::default(), Vec::new());
        for (index, summand) in summands.iter().enumerate().rev() {
            let mut made = HashMap::default();
            for &sum in &open[index] {
                branches.clear();
                for value in &summand.values {
                    branches.push(match outcome(index + 1, sum + value) {
                        Some(0.0) => ZERO,
                        Some(1.0) => ONE,
                        Some(outcome) => self.leaf(outcome),
                        None => later[&bits(sum + value)],
                    });
                }
                made.insert(bits(sum), self.graft(summand, &branches)?);
            }
            later = made;
        }
        Ok(later[&bits(0.0)])
    }
}

/// A diagram laid out to be copied many times.
struct Summand {
    root: u32,
    /// Of its leaves.
    values: Vec<f64>,
    /// The level and the children of its other nodes, which are numbered on from the leaves. The root is last.
    inner: Vec<(u32, Vec<u32>)>,
}

impl Summand {
    fn of(nodes: &Nodes, root: u32) -> Self {
        let (leaves, inner): (Vec<u32>, Vec<u32>) =
            nodes.below(&[root]).into_iter().partition(|&node| nodes.level(node) == LEAF);
        let places: HashMap<u32, u32> = leaves.iter().chain(&inner).copied().zip(0..).collect();
        let lay_out =
            |&node: &u32| (nodes.level(node), nodes.children(node).iter().map(|child| places[child]).collect());
        let values = leaves.iter().filter_map(|&leaf| nodes.value(leaf)).collect();
        Self { root, values, inner: inner.iter().map(lay_out).collect() }
    }
}
