//! The audit: one search, for all sampling methods, for what the runs will not see.
//!
//! It starts from the net and the goal, so it does not share a sampler's blind spots. `forcing` follows the seldom
//! firings and the modes behind them, `alternatives` the ways to each part of the goal, `wells` the markings that only
//! a long drift leads to, and `bounds` solves the likeliest markings. Of the sampler it asks only its `Exposure`.
//! What it finds goes into the recipe as `Findings`, which keep the run going, widen its interval, or warn.

mod alternatives;
mod bounds;
mod flux;
mod forcing;
mod trial;
mod tuning;
mod usual;
mod wells;

use serde_json::{Map, Value, json};

use super::attempt::within;
use super::exposure::Exposure;
use super::paths::StoppingRule;
use super::{Plan, Source, Task};
use crate::error::Result;
use crate::process::{Dynamics, Probes, Watch};
use crate::stats::Findings;
use crate::structure::reduce::Dependencies;
use crate::structure::unfolding::unfold;
use alternatives::Alternatives;
use flux::Observer;
use forcing::Forcing;
use trial::Runner;
use tuning::{BRIEF, LEAST_WORK, MOST_WORK, SHARE_OF_PREPARATION, WORK_PER_PAIR};
use usual::Usual;

const KEY: &str = "audit";

#[derive(Default)]
struct Report {
    findings: Findings,
    warnings: Vec<String>,
    checked: Map<String, Value>,
}

/// Audits a sampled plan for this task, unless that has been done. The watch has counted its preparation.
pub(super) fn audit(plan: &mut Plan, task: &Task, watch: &Watch) -> Result<()> {
    let Some(sampler) = plan.sampler.as_ref().filter(|_| !plan.notes.details.contains_key(KEY)) else { return Ok(()) };
    let (transitions, places) = (task.model.transitions.len() as u64, task.model.places.len() as u64);
    let work = LEAST_WORK + WORK_PER_PAIR * transitions * (transitions + places) + watch.spent() / SHARE_OF_PREPARATION;
    let work = if task.is_brief() { work / BRIEF } else { work };
    let (mut checked, before) = (None, watch.spent());
    for (queries, reading) in task.queries.chunks(1).zip(&mut plan.readings) {
        let mut report = Report::default();
        examine(&Task { queries, ..*task }, sampler.exposure(), work.min(MOST_WORK), &mut report, watch)?;
        report.findings.tolerance = task.rel_error.unwrap_or(0.01);
        // Of a curve, the audit speaks for the end.
        for source in reading.curve.last_mut().map(|(_, source)| source).into_iter().chain([&mut reading.value]) {
            if let Source::Sampled(recipe) = source {
                recipe.findings = Some(Box::new(report.findings.clone()));
            }
        }
        report.warnings.into_iter().for_each(|warning| plan.notes.warn(warning));
        checked.get_or_insert(report.checked);
    }
    let mut checked = checked.unwrap_or_default();
    checked.insert("work".into(), (watch.spent() - before).into());
    plan.notes.detail(KEY, checked);
    Ok(())
}

fn examine(task: &Task, mut exposure: Exposure, work: u64, report: &mut Report, watch: &Watch) -> Result<()> {
    report.findings.unseen = std::mem::take(&mut exposure.known);
    if task.model.foreign.is_some() {
        report.checked.insert("skipped".into(), "a simulator shows no transitions".into());
        return Ok(());
    }
    if task.model.is_markovian()
        && let Some(bounds) = within(work / 4, watch, |watch| bounds::solve(task, work / 12, watch))?.flatten()
    {
        report.findings.bounds = Some((bounds.least, bounds.most));
        let (lower, upper) = (bounds.least.to_f64(), bounds.most.to_f64());
        report.checked.insert("bounds".into(), json!({"markings": bounds.markings, "lower": lower, "upper": upper}));
    }
    let Some((model, query)) = within(work, watch, |watch| unfold(task.model, task.query(), watch))? else {
        report.checked.insert("skipped".into(), "firings cannot be forced, since the colours do not unfold".into());
        return Ok(());
    };
    if let Some((own, boost)) = exposure.boost.take() {
        // The markings of a coloured net are not those of its unfolding.
        let plain = Exposure::unweighted(own, None).boost.filter(|_| exposure.is_unweighted);
        exposure.boost =
            if own.is_coloured() || own.places.len() != model.places.len() { plain } else { Some((own, boost)) };
    }
    let task = Task { model: &model, queries: std::slice::from_ref(&query), ..*task };
    // The searches stop by themselves within `work`, but for a well, which is followed for long.
    if within(work + 8 * LEAST_WORK, watch, |watch| simulate(&task, exposure, work, report, watch))?.is_none() {
        report.checked.insert("skipped".into(), "the trials met a fault or their limit of work".into());
    }
    Ok(())
}

fn simulate(task: &Task, exposure: Exposure, work: u64, report: &mut Report, watch: &Watch) -> Result<()> {
    /// No method's own pilot uses this stream.
    const STREAM: u64 = 1 << 61;
    let (objective, dependencies) = (task.objective(), Dependencies::of(task.model));
    let dynamics = Dynamics::new(task.model, Probes::of(objective))?;
    let rule = StoppingRule { times: vec![objective.horizon], most_firings: u64::MAX, ..StoppingRule::of(task) };
    let Some(mut runner) = Runner::new(&dynamics, &rule, task.pilot_stream(STREAM), watch) else { return Ok(()) };
    let influence = dependencies.influence(task.query());
    let usual = Usual::find(&mut runner, dependencies, influence)?;
    let mut observer = Observer { exposure, pace: usual.pace };
    if task.model.is_markovian() && observer.goes_by_markings() {
        let mut alternatives = Alternatives::default();
        alternatives.search(&mut runner, &usual, objective, &mut observer, watch.spent() + work / 2)?;
        let Alternatives { count, searched, reached, found } = alternatives;
        report.checked.insert("alternatives".into(), json!({"count": count, "searched": searched, "reached": reached}));
        report.findings.unseen.extend(found);
    }
    let is_share = objective.rate.is_boolean() && objective.impulses.is_empty() && usual.rate < 0.01;
    let mut forcing = Forcing::new(&mut runner, &usual, is_share);
    forcing.run(&mut observer, watch.spent() + work / 3)?;
    let mut forced: Vec<&str> =
        forcing.forced.iter().map(|&index| &*task.model.transitions[index as usize].name).collect();
    forced.sort_unstable();
    forced.dedup();
    report.checked.extend([("forced".into(), forced.into()), ("unforced_count".into(), forcing.left().into())]);
    report.findings.unseen.extend(forcing.found);
    if objective.payoff.is_long_run() {
        let (tried, warning) = wells::search(&mut runner, &usual, &observer)?;
        report.checked.insert("extreme_starts".into(), tried.into());
        report.warnings.extend(warning);
    }
    Ok(())
}
