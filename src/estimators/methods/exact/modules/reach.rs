//! The probability of reaching a goal over independent modules.
//!
//! Where the goal is an "or" of conditions on separate modules, it is missed only if each is. Where it holds for good
//! once it holds, it has been reached by a time just if it holds at that time.

use std::collections::BTreeMap;

use super::mean::{of_shared, try_the_rest};
use super::parts::{Net, Parts};
use super::span::Span;
use crate::error::{ErrorKind, Result};
use crate::model::{Objective, Payoff, Query, Term};
use crate::process::Program;
use crate::stats::Wide;
use crate::structure::reduce::{Partition, alternatives, modules_read};

/// At each of the task's times. `None` where the goal is of neither kind.
pub(super) fn probability(parts: &mut Parts, net: &Net, goal: &Term) -> Result<Option<Vec<Span>>> {
    // The whole net answers that at once, and with no rounding.
    if Program::new(goal).eval(&net.model.initial_marking())? != 0.0 {
        return Ok(None);
    }
    let (ways, horizon) = (alternatives(goal), parts.task.objective().horizon);
    let read: Vec<Vec<u32>> = ways.iter().map(|way| modules_read(way, &net.modules.of_place)).collect();
    let mut sets = Partition::new(net.modules.list.len());
    read.iter().for_each(|modules| sets.join_all(modules.iter().copied()));
    // By its first module: the ways of a group, and whether they read other modules too.
    let mut groups = BTreeMap::<u32, (Vec<Term>, bool)>::new();
    let mut is_solved = vec![false; net.modules.list.len()];
    for (way, modules) in ways.into_iter().zip(&read) {
        let Some(&first) = modules.first() else { return Ok(None) };
        let (ways, is_shared) = groups.entry(sets.find(first)).or_default();
        ways.push(way);
        *is_shared |= modules.len() > 1;
        modules.iter().for_each(|&module| is_solved[module as usize] = true);
    }
    let (merged, mut reached) = (net.merged(sets), vec![Span::default(); parts.task.times().len()]);
    for (first, (ways, is_shared)) in groups {
        let goal = Term::any(ways);
        let subnet =
            merged.subnet(merged.modules.of_place[net.modules.list[first as usize].places[0] as usize] as usize);
        let lasting =
            if is_shared { if_for_good(parts, &Net::of(&subnet.model), &subnet.term(&goal), horizon)? } else { None };
        let own = match lasting {
            Some(spans) => spans,
            None if !merged.is_split() || parts.as_one.is_some() => return Ok(None),
            None => parts.ask(&subnet, &Query::Reach { goal, taboo: Term::FALSE, within: horizon })?,
        };
        reached.iter_mut().zip(own).for_each(|(so_far, own)| *so_far = either(*so_far, own));
    }
    try_the_rest(parts, net, &is_solved, horizon)?;
    Ok(Some(reached))
}

/// Of independent events. It rises with each, and `1 - a` errs only by a share of a sum that is at least `a`.
fn either(a: Span, b: Span) -> Span {
    let join = |a: Wide, b| a + (Wide::ONE - a) * b;
    Span { value: join(a.value, b.value), lower: join(a.lower, b.lower), upper: join(a.upper, b.upper) }.rounded(3)
}

fn if_for_good(parts: &mut Parts, net: &Net, goal: &Term, horizon: f64) -> Result<Option<Vec<Span>>> {
    let payoff = if horizon.is_finite() { Payoff::RateAtHorizon } else { Payoff::LongRunRate };
    let objective = Objective { payoff, goal: &Term::FALSE, taboo: &Term::FALSE, rate: goal, impulses: &[], horizon };
    match of_shared(parts, net, std::slice::from_ref(goal), objective, true) {
        Err(error) if matches!(error.kind(), ErrorKind::Limit | ErrorKind::Unsupported) => Ok(None),
        found => Ok(found?.map(|(spans, _)| spans)),
    }
}
