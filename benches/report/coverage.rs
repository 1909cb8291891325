//! How often the 95% intervals of `guided` and `auto` hold the truth, when they stop on their precision.

#[path = "../../tests/suite/guided/nets.rs"]
mod nets;

use crate::support::{is_within, run as estimate};
use crate::table::{heading, row, verdict};

const SEEDS: u32 = 400;

/// Of the runs with these seeds: how many covered, how many warned, and how many were far off without a warning.
fn count(case: &nets::Case, truth: f64, settings: &str, seeds: impl Iterator<Item = u32>) -> [u32; 3] {
    seeds.fold([0; 3], |[covered, warned, wrong], seed| {
        let outcome = estimate(&case.net, case.measure, &format!("{settings} rel_error=0.05 threads=1 seed={seed}"));
        let warns = !outcome.warnings().is_empty();
        let is_wrong = !warns && !is_within(&outcome, truth, 3.0);
        [covered + u32::from(is_within(&outcome, truth, 1.0)), warned + u32::from(warns), wrong + u32::from(is_wrong)]
    })
}

pub fn run() {
    heading(&["net", "truth", "method", "covered", "warned", "off by 3 half-widths", "target"]);
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    for case in nets::cases() {
        let (case, truth) = (&case, case.truth());
        for method in ["guided", "auto"] {
            let settings = &format!("method={method}");
            let [covered, warned, wrong] = std::thread::scope(|scope| {
                let share =
                    |core| scope.spawn(move || count(case, truth, settings, (1..=SEEDS).skip(core).step_by(cores)));
                let shares: Vec<_> = (0..cores).map(share).collect();
                shares
                    .into_iter()
                    .map(|share| share.join().unwrap())
                    .fold([0; 3], |a, b| [0, 1, 2].map(|i| a[i] + b[i]))
            });
            let covered = 100.0 * f64::from(covered) / f64::from(SEEDS);
            let target = verdict("92%, none off", covered >= 92.0 && wrong == 0);
            row(&[
                &case.name,
                &format!("{truth:.3e}"),
                &format!("`{method}`"),
                &format!("{covered:.1}%"),
                &warned,
                &wrong,
                &target,
            ]);
        }
    }
}
