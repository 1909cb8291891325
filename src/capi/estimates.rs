//! Estimates, on the caller's thread or as jobs.

use std::time::Duration;

use libc::c_void;
use serde_json::{Value, json};

use super::boundary::{Attempt, call, refuse};
use super::measures::Inquiry;
use super::options::options_for;
use super::pointers::{handle_out, out};
use super::registry::{self, Object};
use super::report::Report;
use super::shared_net::shared;
use super::turn;
use super::types::*;
use crate::run::{self, Measure, Options, Outcome, Progress};
use crate::system::as_host;

/// cbindgen:ignore
pub(super) type Job = run::job::Job<Finding>;

/// What a job has to show. It becomes a `Report` only when it is asked for.
#[derive(Clone)]
pub(super) enum Finding {
    Estimate(Box<Outcome>),
    Description(Value),
}

/// Estimates a measure, and returns when the options say to stop. RN_NONE for `options` means the defaults.
///
/// Running out of time is no failure: the result's "stopped" says why it ended. Always show its "warnings".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_estimate(measure: rn_measure, options: rn_options, result: *mut rn_result) -> rn_status {
    call(|| handle_out!(result).put(estimate(measure, options, None)?))
}

/// As rn_estimate, and calls `progress` on the caller's thread about every 50 ms, during preparation too.
///
/// When `progress` cancels, the result is the estimate so far. `progress` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_estimate_with_progress(
    measure: rn_measure,
    options: rn_options,
    progress: rn_progress_fn,
    user: *mut c_void,
    result: *mut rn_result,
) -> rn_status {
    let go_on = progress.map(|progress| {
        move |so_far: &Outcome| {
            let so_far = register(so_far.clone());
            // SAFETY: the caller vouches for the function and its pointer until this call returns.
            let verdict = as_host(|| unsafe { progress(so_far, user) });
            // It is no fault if the function has freed the handle itself.
            let _ = registry::remove(so_far);
            verdict == 0
        }
    });
    call(|| handle_out!(result).put(estimate(measure, options, go_on.as_ref().map(|go_on| go_on as Progress))?))
}

/// Starts an estimate on a thread of its own, which also calls any callbacks, and returns at once.
///
/// Later changes to the net or the options do not reach the job.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_job_start(measure: rn_measure, options: rn_options, job: *mut rn_job) -> rn_status {
    call(|| {
        let (job, (measure, options)) = (handle_out!(job), snapshot(measure, options)?);
        job.put(registry::insert(Job::start(move |post| {
            let progress = |so_far: &Outcome| post(Finding::Estimate(so_far.clone().into()));
            Ok(Finding::Estimate(run::estimate(&measure, &options, Some(&progress))?.into()))
        })?))
    })
}

/// Starts rn_net_inspect as a job, which can be cancelled.
///
/// Until it ends, its result has only "stopped", which is "running". Cancelled, it fails with RN_ERR_INTERRUPTED.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_job_start_inspection(net: rn_net, job: *mut rn_job) -> rn_status {
    call(|| {
        let (job, net) = (handle_out!(job), crate::Net { model: shared(net)?.snapshot()? });
        job.put(registry::insert(Job::start(move |post| {
            let go_on = || post(Finding::Description(json!({"stopped": "running"})));
            go_on();
            net.inspect_while(&[], &go_on).map(Finding::Description)
        })?))
    })
}

/// Waits at most `seconds` for a job to end, well or badly, and sets `done` to 1 if it has and else to 0.
///
/// `seconds` may be 0 or INFINITY.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_job_wait(job: rn_job, seconds: f64, done: *mut i32) -> rn_status {
    call(|| {
        if seconds.is_nan() || seconds < 0.0 {
            refuse!("the seconds to wait must be 0 or more, but they are {seconds}");
        }
        let patience = Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX);
        let (done, job) = (out!(done), registry::get::<Job>(job)?);
        done.put(turn::lending(|| job.wait(patience)).into())
    })
}

/// Makes a result of a job's final estimate, or of the estimate so far, whose "stopped" is then "running".
///
/// If the job has failed, this call fails in the same way.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_job_result(job: rn_job, result: *mut rn_result) -> rn_status {
    call(|| {
        let (result, job) = (handle_out!(result), registry::get::<Job>(job)?);
        result.put(match turn::lending(|| job.outcome())? {
            Finding::Estimate(outcome) => register(*outcome),
            Finding::Description(tree) => registry::insert(Report::description(tree)),
        })
    })
}

/// Asks a job to stop, and returns at once. It soon ends, with the estimate so far as its result.
#[unsafe(no_mangle)]
pub extern "C" fn rn_job_cancel(job: rn_job) -> rn_status {
    call(|| registry::get::<Job>(job).map(|job| job.cancel()))
}

impl Object for Job {
    const KIND: &'static str = "a job";
}

fn snapshot(measure: rn_measure, options: rn_options) -> Attempt<(Measure, Options)> {
    let inquiry = registry::get::<Inquiry>(measure)?;
    Ok((inquiry.resolve()?, options_for(&inquiry, options)?))
}

fn estimate(measure: rn_measure, options: rn_options, progress: Option<Progress>) -> Attempt<rn_result> {
    let (measure, options) = snapshot(measure, options)?;
    Ok(register(run::estimate(&measure, &options, progress)?))
}

fn register(outcome: Outcome) -> rn_result {
    registry::insert(Report::estimate(outcome))
}
