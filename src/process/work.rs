//! What expressions cost, in the units of a [`Watch`](super::Watch).

use crate::model::{Model, Objective, Term};

/// About so many operands and operators are evaluated in the time of one unit.
pub(super) const NODES_PER_UNIT: usize = 40;

pub(super) fn nodes(term: &Term) -> usize {
    let mut nodes = 0;
    term.visit(&mut |_| nodes += 1);
    nodes
}

/// What it costs to list a marking's choices and to make its successors.
#[derive(Clone, Copy)]
pub(crate) struct ExpansionWork {
    per_marking: usize,
    per_successor: usize,
    factor: usize,
}

impl ExpansionWork {
    pub fn of(model: &Model, objective: Objective) -> Self {
        /// Coloured markings are decoded, and sorted again after each firing.
        const COLOURED: usize = 3;
        let terms = model.transitions.iter().flat_map(|transition| transition.terms());
        // About half of the transitions are ruled out by their inputs, and half of the successors are known.
        let computed = terms.filter(|term| term.constant().is_none()).map(nodes).sum::<usize>() / 2;
        Self {
            per_marking: model.transitions.len() / 4 + (computed + nodes(objective.rate)) / NODES_PER_UNIT,
            per_successor: 2 + (nodes(objective.goal) + nodes(objective.taboo)) / (2 * NODES_PER_UNIT),
            factor: if model.is_coloured() { COLOURED } else { 1 },
        }
    }

    pub fn with(self, marking: &[i32], successors: usize) -> u64 {
        (self.factor * (self.per_marking + (successors + 1) * (self.per_successor + marking.len() / 32))) as u64
    }
}
