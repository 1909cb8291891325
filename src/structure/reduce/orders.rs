//! Orders of the modules that may keep a decision diagram small. No one rule suits every goal.

use super::formula::{Formula, Gate};

/// The modules that are read, in distinct orders, the most promising first.
pub(super) fn orders(formula: &Formula, modules: usize) -> Vec<Vec<u32>> {
    // By module: how often it is an operand, and the sum of its relative positions there.
    let (mut uses, mut positions) = (vec![0.0f64; modules], vec![0.0; modules]);
    let (mut as_met, mut is_met) = (Vec::new(), vec![false; modules]);
    for gate in &formula.gates {
        match gate {
            Gate::Atom { module, .. } if !std::mem::replace(&mut is_met[*module as usize], true) => {
                as_met.push(*module)
            }
            Gate::Fold(_, operands) | Gate::Sum { summands: operands, .. } => {
                for (index, &operand) in operands.iter().enumerate() {
                    if let Gate::Atom { module, .. } = formula.gates[operand as usize] {
                        uses[module as usize] += 1.0;
                        positions[module as usize] += (index as f64 + 0.5) / operands.len() as f64;
                    }
                }
            }
            _ => {}
        }
    }
    let by = |key: &dyn Fn(usize) -> f64| {
        let mut order = as_met.clone();
        order.sort_by(|&a, &b| key(a as usize).total_cmp(&key(b as usize)));
        order
    };
    let mut found = Vec::new();
    for order in [
        // As a walk from the left meets them, which keeps the subtrees of a fault tree together.
        as_met.clone(),
        // As declared, which often follows the layout of a plant or network.
        by(&|module| module as f64),
        // Where the paths of a network are written from one end to the other, this sweeps across it.
        by(&|module| positions[module] / uses[module].max(1.0)),
        // Once the common causes are decided, the rest of a tree falls apart.
        by(&|module| -uses[module]),
    ] {
        if !found.contains(&order) {
            found.push(order);
        }
    }
    found
}
