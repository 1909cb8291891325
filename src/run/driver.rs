//! Takes an estimate from its options to its result.

use std::cell::RefCell;

use rand::RngCore;

use super::control::{Control, Progress, Reporter};
use super::prepare::prepare;
use super::record::{Part, Record, Stopped};
use super::sampling::Sampling;
use super::sharing::Sharing;
use super::{Measure, Options, Outcome, explanation};
use crate::error::{Error, ErrorKind, Result, fault};
use crate::estimators::{Param, Plan, Task, Why, is_thread_safe, stream};
use crate::model::Query;
use crate::process::Watch;
use crate::stats::Tally;
use crate::system::Budget;

impl Measure {
    /// Runs until the options say to stop. Running out of time is no error: the outcome says so.
    pub fn estimate(&self, options: &Options) -> Result<Outcome> {
        estimate(self, options, None)
    }

    /// Like [`estimate`](Self::estimate), and shows `progress` the estimate so far, up to 20 times a second and on
    /// this thread. When it returns `false` the run is cancelled, and its outcome is what had been found by then.
    pub fn estimate_with(&self, options: &Options, progress: impl FnMut(&Outcome) -> bool) -> Result<Outcome> {
        let progress = RefCell::new(progress);
        estimate(self, options, Some(&|so_far| progress.borrow_mut()(so_far)))
    }
}

pub(crate) fn estimate(measure: &Measure, options: &Options, progress: Option<Progress>) -> Result<Outcome> {
    let budget = Budget::new(options.memory_limit());
    budget.charging(|| estimate_within(budget.limit(), measure, options, progress))
}

fn estimate_within(memory: usize, measure: &Measure, options: &Options, progress: Option<Progress>) -> Result<Outcome> {
    let control = Control::start(options.time_limit());
    let reporter = Reporter::new(&control, progress);
    let groups = groups(measure, options)?;
    let is_shared = is_thread_safe(&measure.model, &measure.question.queries, &options.settings);
    let threads = if is_shared { options.threads() } else { 1 };
    let mut record = Record::blank(measure, options, &groups);
    let sharing = sharing(measure, options, &record, (&control, &reporter))?;
    sharing.warn_at_start(&mut record);
    let mut samplers = Vec::new();
    if let Some(mut asked) = record.asked.clone() {
        let go_on = || {
            reporter.report(|| record.clone());
            control.interruption().is_none()
        };
        match asked.examine(measure, options, &Watch::new(&go_on)) {
            Err(error) if error.kind() != ErrorKind::Interrupted => return Err(error),
            _ => record.asked = Some(asked),
        }
    }
    let asked = record.asked.as_ref().map(|asked| (asked.params(), asked.all, asked.causes));
    for (index, group) in groups.iter().enumerate() {
        let queries: Vec<Query> = group.iter().map(|&query| measure.question.queries[query].clone()).collect();
        let nudged = |param: usize, step, watch: &Watch| {
            let Param { name, value, .. } = &asked.as_ref().expect("only a `Why` has this").0[param];
            let (model, question) = measure.nudged(name, *value, step, watch)?;
            let is_alike = question.queries.len() == measure.question.queries.len();
            let query = question.queries.into_iter().nth(group[0]).filter(|_| is_alike);
            Ok((model, query.ok_or_else(|| fault!(Model, "two parts of the measure coincide"))?))
        };
        let why = asked.as_ref().map(|&(ref params, may_leave_out, wants_causes)| Why {
            params,
            may_leave_out,
            wants_causes,
            entered: match &queries[0] {
                Query::Frequency { condition } => Some((&*measure.model, condition)),
                _ => None,
            },
            nudged: &nudged,
        });
        let task = Task {
            model: &measure.model,
            queries: &queries,
            settings: &options.settings,
            rel_error: options.rel_error().map(|share| share / groups.len().pow(2) as f64),
            confidence: options.confidence(),
            seed: stream(options.seed(), index as u64).next_u64(),
            threads,
            memory_limit: memory / groups.len(),
            why: why.as_ref(),
        };
        let so_far = record.clone();
        let go_on = || {
            reporter.report(|| so_far.clone());
            control.interruption().is_none()
        };
        let watch = Watch::new(&go_on);
        match prepare(options.method(), &task, &mut record, index, &watch) {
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
    record.warn_if_imprecise(options.rel_error());
    sharing.warn_at_end(&mut record);
    explanation::warn_if_imprecise(&mut record, options.rel_error());
    Ok(Outcome::new(record))
}

fn sharing(
    measure: &Measure,
    options: &Options,
    blank: &Record,
    (control, reporter): (&Control, &Reporter),
) -> Result<Sharing> {
    let Some(model) = measure.model.foreign.as_deref() else { return Ok(Sharing::default()) };
    let go_on = || {
        reporter.report(|| blank.clone());
        control.interruption().is_none()
    };
    match Sharing::of(model, &measure.question.queries, options.seed(), options.time_limit(), &Watch::new(&go_on)) {
        Err(error) if error.kind() == ErrorKind::Interrupted => Ok(Sharing::default()),
        found => found,
    }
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
        method.admits(&measure.model, query, &options.settings).map_err(|error| refusal(error, options))?;
    }
    let (joined, alone): (Vec<usize>, Vec<usize>) =
        (0..queries.len()).partition(|&query| queries[query].is_direct() && (method.joins)(&queries[query]));
    Ok(alone.into_iter().map(|query| vec![query]).chain((!joined.is_empty()).then_some(joined)).collect())
}
