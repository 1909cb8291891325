//! The clock of an estimate, its cancelling and its reports of progress.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use super::Outcome;
use super::record::{Record, Stopped};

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
    pub fn start(time_limit: f64) -> Self {
        Self { started: Instant::now(), time_limit, cancelled: false.into() }
    }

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

impl<'a> Reporter<'a> {
    pub fn new(control: &'a Control, progress: Option<Progress<'a>>) -> Self {
        Self { control, progress, next_report: Cell::new(0.0) }
    }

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
