//! Visit ratios: how often the transitions fire, relative to each other, in the long run.

use std::collections::BTreeMap;

use dashu_base::BitTest;
use dashu_ratio::RBig;

use super::{Finding, Incidence};
use crate::error::Result;
use crate::model::{Delay, Model, Transition};
use crate::process::Watch;

/// Transitions that are always enabled together, so that each takes a fixed share of their firings.
pub(super) struct Conflict {
    /// Each transition with its rate or weight. For a transition that stands alone, that may be unknown and is 1.
    pub members: Vec<(usize, f64)>,
}

/// Every transition is in exactly one.
pub(super) fn conflicts(model: &Model) -> Vec<Conflict> {
    /// Keeps the search for a transition's equals short on a net with very many on the same places.
    const MOST_COMPARED: usize = 64;
    let mut conflicts: Vec<Conflict> = Vec::new();
    let mut by_inputs: BTreeMap<Vec<(u32, u64)>, Vec<usize>> = BTreeMap::new();
    for (index, transition) in model.transitions.iter().enumerate() {
        if let Some((odds, inputs)) = odds(transition).zip(fixed_inputs(transition)) {
            let rivals = by_inputs.entry(inputs).or_default();
            let is_equal = |&&rival: &&usize| are_alike(transition, &model.transitions[conflicts[rival].members[0].0]);
            if let Some(&equal) = rivals.iter().take(MOST_COMPARED).find(is_equal) {
                conflicts[equal].members.push((index, odds));
                continue;
            }
            rivals.push(conflicts.len());
        }
        conflicts.push(Conflict { members: vec![(index, odds(transition).unwrap_or(1.0))] });
    }
    conflicts
}

fn odds(transition: &Transition) -> Option<f64> {
    let odds = match &transition.delay {
        Delay::Immediate => transition.weight.constant(),
        Delay::Exponential(rate) => rate.constant(),
        Delay::General(_) | Delay::Dependent(..) => None,
    };
    odds.filter(|&odds| odds > 0.0 && transition.variables.is_empty())
}

fn fixed_inputs(transition: &Transition) -> Option<Vec<(u32, u64)>> {
    let inputs = transition.inputs.iter().map(|arc| Some((arc.place, arc.weight.constant()? as u64)));
    let mut inputs: Vec<_> = inputs.collect::<Option<_>>()?;
    inputs.sort_unstable();
    Some(inputs)
}

fn are_alike(a: &Transition, b: &Transition) -> bool {
    let same_race = match (&a.delay, &b.delay) {
        (Delay::Immediate, Delay::Immediate) => a.priority == b.priority,
        (Delay::Exponential(_), Delay::Exponential(_)) => a.servers == b.servers || a.inputs.is_empty(),
        _ => false,
    };
    same_race && a.guard == b.guard && a.room == b.room
}

/// An equation over the conflicts' firing rates, whose right side is 0.
type Equation = BTreeMap<usize, RBig>;

/// The firing rates that balance every place and respect the conflicts, scaled so that the greatest is 1.
/// They are solved in rationals, since a rare transition's ratio may be far below the rounding of the others.
pub(super) fn ratios(
    model: &Model,
    incidence: &Incidence,
    conflicts: &[Conflict],
    watch: &Watch,
) -> Result<Finding<Vec<f64>>> {
    if let Some((transition, _)) = incidence.entries().find(|(_, change)| !change.is_fixed()) {
        let name = &model.transitions[transition].name;
        return Ok(Err(format!("what `{name}` does to the marking depends on the marking")));
    }
    let exact = |value: f64| RBig::try_from(value).unwrap_or(RBig::ZERO);
    let mut balances = vec![Equation::new(); incidence.places];
    for (unknown, conflict) in conflicts.iter().enumerate() {
        for &(transition, odds) in &conflict.members {
            for change in &incidence.changes[transition] {
                add(&mut balances[change.place as usize], unknown, exact(odds) * exact(change.most));
            }
        }
    }
    let Some(solved) = eliminate(balances, watch)? else { return Ok(Err("the net is too large".to_owned())) };
    let mut free = (0..conflicts.len()).filter(|unknown| !solved.contains_key(unknown));
    let unbalanced = || Ok(Err("no steady flow of firings leaves every place in balance".to_owned()));
    let Some(first) = free.next() else { return unbalanced() };
    if let Some(second) = free.next() {
        let [a, b] = [first, second].map(|unknown| &model.transitions[conflicts[unknown].members[0].0].name);
        return Ok(Err(format!(
            "the net's class does not fix them: how often `{a}` fires per `{b}` depends on timing"
        )));
    }
    let mut rates = vec![RBig::ZERO; conflicts.len()];
    rates[first] = RBig::ONE;
    for (&unknown, others) in solved.iter().rev() {
        rates[unknown] = others.iter().fold(RBig::ZERO, |sum, (&other, factor)| sum + factor * &rates[other]);
    }
    if rates.iter().any(|rate| *rate < RBig::ZERO) {
        return unbalanced();
    }
    let mut visits = vec![RBig::ZERO; model.transitions.len()];
    for (conflict, rate) in conflicts.iter().zip(&rates) {
        conflict.members.iter().for_each(|&(transition, odds)| visits[transition] = rate * exact(odds));
    }
    let greatest = visits.iter().max().cloned().unwrap_or(RBig::ONE);
    Ok(Ok(visits.iter().map(|visits| (visits / &greatest).to_f64().value()).collect()))
}

fn add(equation: &mut Equation, unknown: usize, amount: RBig) {
    let sum = equation.remove(&unknown).unwrap_or(RBig::ZERO) + amount;
    if sum != RBig::ZERO {
        equation.insert(unknown, sum);
    }
}

/// Gaussian elimination: some unknowns, each as a sum over later ones. `None` where that takes too long.
fn eliminate(equations: Vec<Equation>, watch: &Watch) -> Result<Option<BTreeMap<usize, Equation>>> {
    const MOST_WORK: u64 = 20_000_000;
    let (mut solved, mut work) = (BTreeMap::<usize, Equation>::new(), 0);
    for mut equation in equations {
        while let Some((unknown, factor)) = equation.pop_first() {
            let words = (factor.denominator().bit_len() + factor.numerator().bit_len()) as u64 / 64;
            let cost = (1 + solved.get(&unknown).unwrap_or(&equation).len() as u64) * (16 + words * words);
            work += cost;
            watch.spend(cost)?;
            if work > MOST_WORK {
                return Ok(None);
            }
            let Some(others) = solved.get(&unknown) else {
                solved.insert(unknown, equation.into_iter().map(|(other, a)| (other, -a / &factor)).collect());
                break;
            };
            others.iter().for_each(|(&other, a)| add(&mut equation, other, a * &factor));
        }
    }
    Ok(Some(solved))
}
