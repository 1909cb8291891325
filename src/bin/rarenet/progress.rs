//! The progress bar, and Ctrl-C.

use std::sync::atomic::{AtomicBool, Ordering};

use indicatif::{ProgressBar, ProgressStyle};
use rarenet::{Measure, Options, Outcome};

use crate::console::printable;
use crate::report::brief;

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// The status with which shells report a program that Ctrl-C ended.
const KILLED_BY_INTERRUPT: i32 = 130;
/// A run that ends sooner shows no bar.
const QUIET_SECONDS: f64 = 0.2;
const STEPS: u64 = 1000;

/// From now on the first Ctrl-C asks the run to stop, and a second ends the program.
pub fn catch_interrupts() {
    // Without the handler Ctrl-C still ends the program, so its failure is no reason to give up.
    let _ = ctrlc::set_handler(|| {
        if INTERRUPTED.swap(true, Ordering::Relaxed) {
            std::process::exit(KILLED_BY_INTERRUPT);
        }
    });
}

pub fn interrupted() -> bool {
    INTERRUPTED.load(Ordering::Relaxed)
}

/// Runs an estimate that Ctrl-C can stop. The bar shows only where standard error is a terminal.
pub fn estimate(measure: &Measure, options: &Options, title: &str) -> rarenet::Result<Outcome> {
    let style = ProgressStyle::with_template("{bar:24} {percent:>3}% {wide_msg}").expect("the template is valid");
    let bar = ProgressBar::new(STEPS).with_style(style);
    let outcome = measure.estimate_with(options, |so_far| {
        if !bar.is_hidden() && so_far.number("seconds") > Some(QUIET_SECONDS) {
            bar.set_position(bar.position().max((so_far.progress(options) * STEPS as f64) as u64));
            bar.set_message(printable(&format!("{title}: {}", brief(so_far))));
        }
        !interrupted()
    });
    bar.finish_and_clear();
    outcome
}
