//! Taking measurements, and printing them as Markdown tables.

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

/// What `work` returns for each seed from 1 to `seeds`, in no order.
pub fn on_all_cores<T: Send>(seeds: u64, work: impl Fn(u64) -> T + Sync) -> Vec<T> {
    let (cores, work) = (std::thread::available_parallelism().map_or(1, usize::from), &work);
    std::thread::scope(|scope| {
        let share = |core| scope.spawn(move || (1..=seeds).skip(core).step_by(cores).map(work).collect::<Vec<T>>());
        let shares: Vec<_> = (0..cores).map(share).collect();
        shares.into_iter().flat_map(|share| share.join().unwrap()).collect()
    })
}
