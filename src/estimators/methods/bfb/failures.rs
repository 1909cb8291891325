//! Which transitions are failures.

use std::collections::BTreeMap;

use crate::error::{Result, fault, suggestion};
use crate::model::{Condition, Model, Term};
use crate::structure::zones::Orders;

pub(super) fn named(model: &Model, names: &[String]) -> Result<Vec<bool>> {
    let known = || model.transitions.iter().map(|transition| transition.name.as_str());
    let mut is_failure = vec![false; model.transitions.len()];
    for name in names {
        let unknown =
            || fault!(Argument, "option `failures`: there is no transition `{name}`{}", suggestion(name, known()));
        is_failure[known().position(|known| known == name).ok_or_else(unknown)?] = true;
    }
    Ok(is_failure)
}

/// A failure is slower than the fastest transitions by an order at least. But a slow transition is a repair if it leads
/// away from the goal, or if it undoes a still slower one and does not lead towards the goal.
pub(super) fn inferred(model: &Model, goal: &Term) -> Vec<bool> {
    let orders = Orders::new(model, None).of;
    let fastest = orders.iter().copied().min().unwrap_or(0);
    let effects: Vec<_> = model.transitions.iter().map(|transition| transition.effect().unwrap_or_default()).collect();
    let mut slowest_with_effect = BTreeMap::new();
    for (effect, &order) in effects.iter().zip(&orders).filter(|(effect, _)| !effect.is_empty()) {
        let slowest = slowest_with_effect.entry(effect).or_insert(order);
        *slowest = order.max(*slowest);
    }
    let mut pulls = BTreeMap::new();
    if let Some(goal) = Condition::of(goal) {
        gather_pulls(&goal, &mut pulls);
    }
    let is_failure = |(effect, &order): (&Vec<(u32, i64)>, &u32)| {
        let pull = |&(place, change): &(u32, i64)| i128::from(change) * pulls.get(&place).unwrap_or(&0);
        let progress: i128 = effect.iter().map(pull).sum();
        let reverse: Vec<_> = effect.iter().map(|&(place, change)| (place, -change)).collect();
        let undoes_a_failure = slowest_with_effect.get(&reverse).is_some_and(|&slower| slower > order);
        order > fastest && (progress > 0 || progress == 0 && !undoes_a_failure)
    };
    effects.iter().zip(&orders).map(is_failure).collect()
}

/// Adds up how much a token in each place helps the goal's constraints to hold.
fn gather_pulls(goal: &Condition, pulls: &mut BTreeMap<u32, i128>) {
    match goal {
        Condition::Holds(constraint) => {
            constraint.coefficients.iter().for_each(|&(place, a)| *pulls.entry(place).or_default() += i128::from(a))
        }
        Condition::All(parts) | Condition::Any(parts) => parts.iter().for_each(|part| gather_pulls(part, pulls)),
    }
}
