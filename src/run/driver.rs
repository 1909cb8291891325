//! Takes an estimate from its options to its result.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use rand::RngCore;

use super::record::{Part, Record, Stopped};
use super::sampling::Sampling;
use super::{Measure, Options, Outcome};
use crate::error::{Error, ErrorKind, Result};
use crate::estimators::{Plan, Task, stream};
use crate::model::{Expr, Query, Term};
use crate::process::Watch;
use crate::stats::Tally;

/// Is shown the estimate so far, on the caller's thread, and returns whether to go on.
pub(crate) type Progress<'a> = &'a dyn Fn(&Outcome) -> bool;

/// Seconds between two calls of the progress callback.
const PROGRESS_INTERVAL: f64 = 0.05;

/// The clock and the cancel flag, which all threads read.
pub(super) struct Control {
    started: Instant,
    time_limit: f64,
    cancelled: AtomicBool,
}

impl Control {
    pub fn seconds(&self) -> f64 {
        self.started.elapsed().as_secs_f64()
    }

    pub fn interruption(&self) -> Option<Stopped> {
        if self.cancelled.load(Ordering::Relaxed) {
            return Some(Stopped::Cancelled);
        }
        (self.seconds() >= self.time_limit).then_some(Stopped::Time)
    }
}

/// Calls the progress callback now and then.
pub(super) struct Reporter<'a> {
    control: &'a Control,
    progress: Option<Progress<'a>>,
    next_report: Cell<f64>,
}

impl Reporter<'_> {
    pub fn report(&self, so_far: impl FnOnce() -> Record) {
        let Some(progress) = self.progress else { return };
        let seconds = self.control.seconds();
        if seconds >= self.next_report.get() && self.control.interruption().is_none() {
            if !progress(&Outcome::new(Record { seconds, ..so_far() })) {
                self.control.cancelled.store(true, Ordering::Relaxed);
            }
            // A long curve is slow to report, and should not crowd out the work.
            let now = self.control.seconds();
            self.next_report.set(now + PROGRESS_INTERVAL.max(4.0 * (now - seconds)).min(1.0));
        }
    }
}

pub(crate) fn estimate(measure: &Measure, options: &Options, progress: Option<Progress>) -> Result<Outcome> {
    let control = Control { started: Instant::now(), time_limit: options.time_limit(), cancelled: false.into() };
    let reporter = Reporter { control: &control, progress, next_report: Cell::new(0.0) };
    let groups = groups(measure, options)?;
    let threads = if is_thread_safe(measure, options) { options.threads() } else { 1 };
    let mut record = Record::blank(measure, options, &groups);
    let mut samplers = Vec::new();
    for (index, group) in groups.iter().enumerate() {
        let queries: Vec<Query> = group.iter().map(|&query| measure.question.queries[query].clone()).collect();
        let task = Task {
            model: &measure.model,
            queries: &queries,
            settings: &options.settings,
            rel_error: options.rel_error().map(|share| share / groups.len().pow(2) as f64),
            confidence: options.confidence(),
            seed: stream(options.seed(), index as u64).next_u64(),
            threads,
            memory_limit: options.memory_limit() / groups.len(),
        };
        let go_on = || {
            reporter.report(|| record.clone());
            control.interruption().is_none()
        };
        let watch = Watch::new(&go_on);
        match watch.poll().and_then(|()| (options.method().prepare)(&task, &watch)) {
            Ok(Plan { method, readings, sampler, notes }) => {
                record.parts[index] =
                    Part { method: method.into(), queries: group.clone(), readings, tally: Tally::default(), notes };
                samplers.extend(sampler.map(|sampler| (index, task.seed, sampler)));
            }
            Err(error) if error.kind() == ErrorKind::Interrupted => break,
            Err(error) => return Err(refusal(error, options)),
        }
    }
    record.prepare_seconds = control.seconds();
    match control.interruption() {
        None if !samplers.is_empty() => {
            record = Sampling::new(record, &samplers, options, &control).run(threads, &reporter)?
        }
        interruption => record.stopped = interruption.unwrap_or(Stopped::Solved),
    }
    record.seconds = control.seconds();
    Ok(Outcome::new(record))
}

fn refusal(error: Error, options: &Options) -> Error {
    match error.kind() {
        ErrorKind::Unsupported => error.within(format_args!("the method `{}` cannot serve", options.method().name)),
        _ => error,
    }
}

/// The queries by index, in the groups that are prepared together.
fn groups(measure: &Measure, options: &Options) -> Result<Vec<Vec<usize>>> {
    let (method, queries) = (options.method(), &measure.question.queries);
    for query in queries {
        (method.check)(&measure.model, query).map_err(|error| refusal(error, options))?;
    }
    let (joined, alone): (Vec<usize>, Vec<usize>) =
        (0..queries.len()).partition(|&query| (method.joins)(&queries[query]));
    Ok(alone.into_iter().map(|query| vec![query]).chain((!joined.is_empty()).then_some(joined)).collect())
}

fn is_thread_safe(measure: &Measure, options: &Options) -> bool {
    let confined =
        matches!(options.settings.expression("importance"), Some(Expr::Callback(callback)) if !callback.thread_safe);
    !confined
        && measure.model.is_thread_safe()
        && measure.question.queries.iter().flat_map(Query::terms).all(Term::is_thread_safe)
}
