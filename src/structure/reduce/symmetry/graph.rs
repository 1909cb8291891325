//! A net and its measure as one graph, in which parts that differ only by the order of operands are one node.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashMapExt, HashSet, HashSetExt};
use smallvec::{SmallVec, smallvec};

use super::operands::{Bag, Rounding};
use crate::error::Result;
use crate::model::{BinaryOp, Delay, Model, Query, Term, Transition, UnaryOp};
use crate::process::Watch;
use crate::structure::reduce::formula::operands;
use crate::structure::reduce::never_fires;

type Operands = SmallVec<[u32; 4]>;

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Kind {
    Place {
        initial: i32,
        capacity: Option<i32>,
    },
    Constant(u64),
    Unary(UnaryOp),
    Chain(SmallVec<[BinaryOp; 8]>),
    Bag(BinaryOp),
    If,
    /// A place with a weight, or with the value that it is set to.
    Arc,
    Arcs,
    Transition(Box<Timing>),
    Measure,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Timing {
    is_immediate: bool,
    /// The number of a transition with a general delay. Counts would not tell whose timer runs, so it has no like.
    general: Option<u32>,
    servers: u32,
    priority: i32,
    resets: BTreeSet<u32>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Node {
    pub kind: Kind,
    pub operands: Operands,
}

impl Node {
    fn new(kind: Kind, operands: Operands) -> Self {
        let mut node = Self { kind, operands };
        if !node.is_ordered() {
            node.operands.sort_unstable();
        }
        node
    }

    pub fn is_ordered(&self) -> bool {
        !matches!(self.kind, Kind::Bag(_) | Kind::Arcs)
    }
}

/// The first nodes are the places, and each node comes after its operands.
pub(super) struct Graph {
    pub nodes: Vec<Node>,
    pub places: usize,
    /// By node: the transitions that it stands for.
    pub transitions: Vec<SmallVec<[u32; 1]>>,
    parents: Vec<Operands>,
    numbers: HashMap<Node, u32>,
    /// Parts of terms that were read and not yet charged for.
    work: u64,
}

impl Graph {
    pub fn of(model: &Model, query: &Query, watch: &Watch) -> Result<Self> {
        let places = model.places.len();
        let kinds = model.places.iter().map(|place| Kind::Place { initial: place.initial, capacity: place.capacity });
        let mut graph = Self {
            nodes: kinds.map(|kind| Node::new(kind, Operands::new())).collect(),
            places,
            transitions: vec![SmallVec::new(); places],
            parents: vec![Operands::new(); places],
            numbers: HashMap::new(),
            work: 0,
        };
        let objective = query.objective();
        let paid: HashMap<u32, &Term> = objective.impulses.iter().map(|(index, amount)| (*index, amount)).collect();
        for (index, _) in (0..).zip(&model.transitions).filter(|(_, transition)| !never_fires(transition)) {
            let node = graph.transition(model, index, paid.get(&index).copied().unwrap_or(&Term::FALSE));
            graph.transitions[node as usize].push(index);
            watch.spend(std::mem::take(&mut graph.work) / 4)?;
        }
        let terms = [objective.goal, objective.taboo, objective.rate].map(|term| graph.term(term, Rounding::Harmless));
        graph.node(Kind::Measure, terms.into_iter().collect());
        Ok(graph)
    }

    fn node(&mut self, kind: Kind, operands: Operands) -> u32 {
        self.work += 4 + operands.len() as u64;
        let node = Node::new(kind, operands);
        if let Some(&number) = self.numbers.get(&node) {
            return number;
        }
        let number = self.nodes.len() as u32;
        node.operands.iter().for_each(|&operand| self.parents[operand as usize].push(number));
        self.numbers.insert(node.clone(), number);
        self.nodes.push(node);
        self.parents.push(Operands::new());
        self.transitions.push(SmallVec::new());
        number
    }

    fn term(&mut self, term: &Term, rounding: Rounding) -> u32 {
        let below = rounding.below(term);
        if let Some(bag) = Bag::of(term, rounding) {
            let operands = bag.operands.into_iter().map(|(negated, operand)| {
                let operand = self.term(operand, below);
                if negated { self.node(Kind::Unary(UnaryOp::Negate), smallvec![operand]) } else { operand }
            });
            let operands = operands.collect();
            return self.node(Kind::Bag(bag.op), operands);
        }
        let (kind, operands) = match term {
            Term::Place(place) => return *place,
            Term::Constant(value) => (Kind::Constant(value.to_bits()), Operands::new()),
            Term::Unary(op, operand) => (Kind::Unary(*op), smallvec![self.term(operand, below)]),
            Term::Chain(first, rest) => (
                Kind::Chain(rest.iter().map(|(op, _)| *op).collect()),
                operands(first, rest).map(|operand| self.term(operand, below)).collect(),
            ),
            Term::If(parts) => {
                let roundings = [Rounding::Decides, below, below];
                (Kind::If, parts.iter().zip(roundings).map(|(part, rounding)| self.term(part, rounding)).collect())
            }
            _ => unreachable!("the net is plain and has no callback"),
        };
        self.node(kind, operands)
    }

    fn arcs<'a>(&mut self, arcs: impl Iterator<Item = (u32, &'a Term)>) -> u32 {
        let arcs = arcs.map(|(place, term)| {
            let term = self.term(term, Rounding::Decides);
            self.node(Kind::Arc, smallvec![place, term])
        });
        let arcs = arcs.collect();
        self.node(Kind::Arcs, arcs)
    }

    fn transition(&mut self, model: &Model, index: u32, impulse: &Term) -> u32 {
        let own: &Transition = &model.transitions[index as usize];
        let mut operands: Operands = smallvec![
            self.arcs(own.inputs.iter().map(|arc| (arc.place, &arc.weight))),
            self.arcs(own.outputs.iter().map(|arc| (arc.place, &arc.weight))),
            self.arcs(own.updates.iter().map(|(place, value)| (*place, value))),
            self.term(&own.guard, Rounding::Decides),
            self.term(&own.room, Rounding::Decides),
            self.term(&own.weight, Rounding::of_rate(&own.weight)),
            self.term(impulse, Rounding::Harmless),
        ];
        match &own.delay {
            Delay::Exponential(rate) => operands.push(self.term(rate, Rounding::of_rate(rate))),
            Delay::Dependent(_, terms) => operands.extend(terms.iter().map(|term| self.term(term, Rounding::Decides))),
            Delay::Immediate | Delay::General(_) => {}
        }
        let has_timers = |other: &u32| !model.transitions[*other as usize].is_markovian();
        let timing = Timing {
            is_immediate: own.delay == Delay::Immediate,
            general: Some(index).filter(has_timers),
            servers: own.servers,
            priority: own.priority,
            resets: own.resets.iter().copied().filter(has_timers).collect(),
        };
        self.node(Kind::Transition(Box::new(timing)), operands)
    }

    /// The transitions that some permutation of the units turns into others, or `None` unless all permutations leave
    /// the net and the measure as they are. A swap and a rotation generate them all.
    pub fn moved_by_exchanging(&self, units: &[Vec<u32>], watch: &Watch) -> Result<Option<HashSet<u32>>> {
        let mut moved = HashSet::new();
        for turned in [&units[..2], units] {
            let onward = turned.iter().flatten().zip(turned.iter().cycle().skip(1).flatten());
            let Some(images) = self.images(onward.map(|(&from, &to)| (from, to)).collect(), watch)? else {
                return Ok(None);
            };
            moved.extend(images.keys().flat_map(|&node| &self.transitions[node as usize]));
        }
        Ok(Some(moved))
    }

    /// Extends a permutation of places to all nodes that it moves, if each becomes one that the graph has as often.
    fn images(&self, mut images: HashMap<u32, u32>, watch: &Watch) -> Result<Option<HashMap<u32, u32>>> {
        if images.iter().any(|(&from, &to)| self.nodes[from as usize] != self.nodes[to as usize]) {
            return Ok(None);
        }
        let mut pending: BTreeSet<u32> =
            images.keys().flat_map(|&place| &self.parents[place as usize]).copied().collect();
        while let Some(number) = pending.pop_first() {
            let Node { kind, operands } = &self.nodes[number as usize];
            watch.spend(4 + operands.len() as u64 / 4)?;
            let operands = operands.iter().map(|operand| *images.get(operand).unwrap_or(operand)).collect();
            let copies = |node: u32| self.transitions[node as usize].len();
            match self.numbers.get(&Node::new(kind.clone(), operands)) {
                Some(&image) if image == number => {}
                Some(&image) if copies(image) == copies(number) => {
                    images.insert(number, image);
                    pending.extend(&self.parents[number as usize]);
                }
                _ => return Ok(None),
            }
        }
        Ok(Some(images))
    }
}
