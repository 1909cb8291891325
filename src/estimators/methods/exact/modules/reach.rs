//! The probability of reaching a goal over independent modules.
//!
//! Where the goal is an "or" of conditions on separate modules, it is missed only if each is. Where it holds for good
//! once it holds, it has been reached by a time just if it holds at that time.

use super::groups::{Group, Groups};
use super::mean::{of_shared, try_the_rest};
use super::parts::{Net, Parts};
use super::span::Span;
use crate::error::{ErrorKind, Result};
use crate::model::{Objective, Payoff, Query, Term};
use crate::stats::Wide;

/// At each of the task's times. `None` where the goal is of neither kind.
pub(super) fn probability(parts: &mut Parts, net: &Net, goal: &Term) -> Result<Option<Vec<Span>>> {
    let Some(Groups { list, is_read, is_split }) = Groups::of(net, goal) else { return Ok(None) };
    let (mut reached, horizon) = (vec![Span::default(); parts.task.times().len()], parts.task.objective().horizon);
    for Group { subnet, goal, is_shared } in list {
        let lasting =
            if is_shared { if_for_good(parts, &Net::of(&subnet.model), &subnet.term(&goal), horizon)? } else { None };
        let own = match lasting {
            Some(spans) => spans,
            None if !is_split || parts.as_one.is_some() => return Ok(None),
            None => parts.ask(&subnet, &Query::Reach { goal, taboo: Term::FALSE, within: horizon })?,
        };
        reached.iter_mut().zip(own).for_each(|(so_far, own)| *so_far = either(*so_far, own));
    }
    try_the_rest(parts, net, &is_read, horizon)?;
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
