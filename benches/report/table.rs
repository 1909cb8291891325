//! Timing, and printing figures as Markdown tables.

use std::time::Instant;

pub fn heading(columns: &[&str]) {
    println!("\n| {} |\n|{}", columns.join(" | "), "---|".repeat(columns.len()));
}

pub fn row(cells: &[&dyn std::fmt::Display]) {
    println!("| {} |", cells.iter().map(ToString::to_string).collect::<Vec<_>>().join(" | "));
}

/// A target, and whether it is met.
pub fn verdict(target: &str, met: bool) -> String {
    format!("{target}: {}", if met { "met" } else { "**missed**" })
}

/// The fastest of some runs, in seconds, with what it returned. Noise only ever adds time.
pub fn fastest<T>(repeats: usize, mut work: impl FnMut() -> T) -> (f64, T) {
    let timed = |_| {
        let started = Instant::now();
        let value = work();
        (started.elapsed().as_secs_f64(), value)
    };
    (0..repeats).map(timed).min_by(|a, b| a.0.total_cmp(&b.0)).expect("at least one repeat")
}
