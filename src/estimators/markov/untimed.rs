//! Reach probabilities, mean times and long-run values, each as one or more long-run ratios.

use super::bracket::{Aim, Bracket, Pair};
use super::effort::Effort;
use super::graph::Graph;
use super::ratio::{Per, long_run};
use crate::error::Result;
use crate::stats::Wide;

/// What a path earns in all, where it earns nothing in a closed class.
pub(in crate::estimators) fn reach(graph: &Graph, aim: Aim, effort: &Effort) -> Result<Pair> {
    match &graph.closed_classes()[..] {
        [] => long_run(graph, Per::Path, aim, effort),
        traps => long_run(&graph.ending_at(traps, |state| graph.earned(state)), Per::Path, aim, effort),
    }
}

/// What a path earns in all, where every state earns.
pub(in crate::estimators) fn mean_time(graph: &Graph, aim: Aim, effort: &Effort) -> Result<Pair> {
    if graph.closed_classes().is_empty() {
        return long_run(graph, Per::Path, aim, effort);
    }
    Ok([Bracket::point(Wide::INFINITY), Bracket::ZERO])
}

/// The value of each closed class, weighted by the probability of ending in it.
pub(in crate::estimators) fn steady(graph: &Graph, aim: Aim, effort: &Effort) -> Result<Pair> {
    let classes = graph.closed_classes();
    if let [only] = &classes[..]
        && only.len() == graph.states() - 1
        && only.len() > 1
    {
        return long_run(graph, Per::Time, aim, effort);
    }
    let aim = Aim { rel_error: aim.rel_error / 2.0, ..aim };
    let (mut number, mut values) = (vec![0; graph.states()], Vec::new());
    for class in &classes {
        class.iter().enumerate().for_each(|(index, &state)| number[state as usize] = index as u32);
        let members = class.iter().map(|&state| state as usize);
        values.push(match class[..] {
            _ if effort.interrupted.get() => [Bracket::UNKNOWN; 2],
            [dead] => graph.earned(dead as usize).map(Bracket::point),
            _ => long_run(&graph.part(members, &number, |state| graph.earned(state)), Per::Time, aim, effort)?,
        });
    }
    if let [only] = values[..] {
        return Ok(only);
    }
    if effort.interrupted.get() {
        return Ok([Bracket::UNKNOWN; 2]);
    }
    mixture(graph, &classes, &values, aim, effort)
}

/// Pays each path the lower bound of the class that it enters, and then allows for the widest of the brackets.
fn mixture(graph: &Graph, classes: &[Vec<u32>], values: &[Pair], aim: Aim, effort: &Effort) -> Result<Pair> {
    let brackets = |lane: usize| values.iter().map(move |pair| pair[lane]).filter(|value| !value.upper.is_zero());
    let units = [0, 1].map(|lane| brackets(lane).map(|value| value.upper).fold(Wide::ZERO, Wide::max));
    let mut worth = vec![[0.0; 2]; graph.states()];
    for (class, pair) in classes.iter().zip(values) {
        let share = |lane: usize| match pair[lane].lower {
            lower if lower.is_zero() => 0.0,
            lower => (lower / units[lane]).to_f64().max(f64::MIN_POSITIVE),
        };
        class.iter().for_each(|&state| worth[state as usize] = [share(0), share(1)]);
    }
    let paid = |state: usize| {
        [0, 1].map(|lane| graph.edges_of(state).map(|(target, rate)| rate * worth[target as usize][lane]).sum())
    };
    // The lanes have different units, so each must be precise by itself.
    let aim = if units[1].is_zero() { aim } else { Aim { rel_error: 0.0, ..aim } };
    let pair = long_run(&graph.ending_at(classes, paid), Per::Path, aim, effort)?;
    Ok([0, 1].map(|lane| {
        let Bracket { lower, upper } = pair[lane].scaled(units[lane]);
        let stretch = brackets(lane).map(|value| value.upper / value.lower).fold(Wide::ONE, Wide::max);
        Bracket { lower, upper: if stretch.is_finite() { upper * stretch } else { units[lane] } }
    }))
}
