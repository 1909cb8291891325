//! What comes before and after any method's preparation: the doubts that the net's structure raises.

use super::rare_side;
use super::record::Record;
use crate::error::Result;
use crate::estimators::{Method, Notes, Plan, Source, Task};
use crate::model::{Delay, LawKind, Transition};
use crate::process::Watch;
use crate::stats::Estimate;
use crate::structure::reduce::Dependencies;
use crate::structure::restate::restated;
use crate::structure::{growth, timer_loss};

/// The plan for the queries of one of the record's parts. It may add to the record's warnings, and rewrite its
/// arithmetic.
pub(super) fn prepare(method: &Method, task: &Task, record: &mut Record, part: usize, watch: &Watch) -> Result<Plan> {
    watch.poll()?;
    if let Some(plan) = without_mean(method, task, watch)? {
        return Ok(plan);
    }
    for query in task.queries {
        let (model, query) = restated(task.model, &query.as_searched(1.0))?;
        let warning = timer_loss::find(&model, &query, watch)?.map(|[owner, thief]| {
            format!(
                "When `{thief}` fires, `{owner}` can lose some of its timers, and the youngest stop. If another token \
                 was meant to leave, the result is wrong; give the place an `order`, or each token a colour of its own."
            )
        });
        record.warnings.extend(warning.filter(|warning| !record.warnings.contains(warning)));
    }
    let mut plan = method.plan(task, watch)?;
    if let Some(name) = plan.sampler.as_ref().and_then(|_| without_variance(task)) {
        plan.notes.warn(format!(
            "The delay of `{name}` has no finite variance, so a few very long waits may decide the value, and the \
             interval may be too narrow."
        ));
    }
    match record.parts[part].queries[..] {
        [query] => rare_side::choose(plan, (method, task), (record, query), watch),
        _ => Ok(plan),
    }
}

/// A transition that bears on a measure without a time bound, and whose delay has no variance.
fn without_variance<'a>(task: &'a Task) -> Option<&'a str> {
    let is_heavy = |transition: &Transition| match &transition.delay {
        Delay::General(law) => law.tail_index() <= 2.0,
        Delay::Dependent(LawKind::Pareto, terms) => terms[0].constant().is_none_or(|shape| shape <= 2.0),
        _ => false,
    };
    if !task.objective().payoff.is_long_run() || !task.model.transitions.iter().any(is_heavy) {
        return None;
    }
    let dependencies = Dependencies::of(task.model);
    task.queries.iter().find_map(|query| {
        let mut transitions = task.model.transitions.iter().zip(dependencies.influence(query).transitions);
        transitions.find(|(transition, bears)| *bears && is_heavy(transition)).map(|(transition, _)| &*transition.name)
    })
}

/// The answer where a long-run mean is infinite. Queries that would share its runs are left unknown.
fn without_mean(method: &Method, task: &Task, watch: &Watch) -> Result<Option<Plan>> {
    let mut counters = Vec::new();
    for query in task.queries.iter().filter(|query| query.is_direct()) {
        counters.push(growth::endless_counter(task.model, query.objective(), watch)?);
    }
    let Some(&(place, transition)) = counters.iter().flatten().next() else { return Ok(None) };
    let (place, transition) = (&task.model.places[place].name, &task.model.transitions[transition].name);
    let warning = format!(
        "The place `{place}` only grows, so it has no long-run mean. For how fast it grows, ask for the throughput of \
         `{transition}`."
    );
    let reading = |counter: &Option<_>| match counter {
        Some(_) => Estimate { warnings: vec![warning.clone()], ..Estimate::certain(f64::INFINITY) },
        None => Estimate::unknown(&warning),
    };
    let readings = counters.iter().map(|counter| Source::Solved(reading(counter)).into()).collect();
    Ok(Some(Plan { method: method.name, readings, sampler: None, notes: Notes::default() }))
}
