//! Long-run values of large queueing and loss networks, which need no markings.

use super::answer::{Answer, may_skip_markings, most_edges, within_range};
use crate::error::Result;
use crate::estimators::{Notes, Task};
use crate::model::Payoff;
use crate::process::Watch;
use crate::stats::IntervalKind;
use crate::structure::product_form::Network;

/// With fewer markings the chain is as quick, and gives more digits.
const LARGE: f64 = 5e4;

pub(super) fn solve(task: &Task, watch: &Watch) -> Result<Option<Answer>> {
    let objective = task.objective();
    if objective.payoff != Payoff::LongRunRate || !may_skip_markings(task) {
        return Ok(None);
    }
    let Some(network) = Network::of(task.model).filter(|network| network.markings() > LARGE) else { return Ok(None) };
    let Some((mean, error)) = network.steady(task.model, objective, most_edges(task), watch)? else { return Ok(None) };
    let estimate = within_range([mean, mean - error, mean + error], task.query().range(), IntervalKind::Bounds);
    let mut answer = Answer { estimates: vec![estimate], notes: Notes::default() };
    answer.notes.detail("solver", "product-form");
    answer.notes.detail("markings", network.is_closed().then(|| network.markings()));
    if !answer.is_precise(task) {
        answer.notes.warn("The bounds are wider than was asked for, because double precision allows no more.");
    }
    Ok(Some(answer))
}
