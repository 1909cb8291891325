//! How often the 95% intervals of `guided` and `auto` hold the truth, when they stop on their precision.

#[path = "../../tests/suite/guided/nets.rs"]
mod nets;

use crate::support::{example, is_within, run as estimate};
use crate::table::{heading, on_all_cores, row, verdict};

const SEEDS: u32 = 400;

/// Over all seeds: how many runs covered, how many warned, and how many were far off without a warning.
fn study(case: &nets::Case, truth: f64, settings: &str) -> [u32; 3] {
    let verdicts = on_all_cores(SEEDS.into(), |seed| {
        let outcome = estimate(&case.net, case.measure, &format!("{settings} rel_error=0.05 threads=1 seed={seed}"));
        let warns = !outcome.warnings().is_empty();
        [is_within(&outcome, truth, 1.0), warns, !warns && !is_within(&outcome, truth, 3.0)]
    });
    [0, 1, 2].map(|column| verdicts.iter().map(|verdict| u32::from(verdict[column])).sum())
}

pub fn run() {
    // `auto` solves most of these nets exactly, so it is also tried with `exact` held back.
    const SETTINGS: [&str; 3] = ["method=guided", "method=auto", "method=auto max_markings=1"];
    // Too large for `exact`; the values come from a separate solver and from a closed form.
    let huge = [
        ("multicomponent, n=20", example("multicomponent", "n=20 eps=0.0001"), "failure", 2.809_034_552_9e-50),
        ("data centre", example("datacentre", ""), "unavailability", 6.457_746_262_6e-11),
    ];
    let huge = huge.map(|(name, net, measure, truth)| (truth, nets::Case { name, net, measure }));
    heading(&["net", "truth", "`guided`", "`auto`", "`auto` without `exact`", "warned", "far off", "target"]);
    for (truth, case) in nets::cases().into_iter().map(|case| (case.truth(), case)).chain(huge) {
        let counts = SETTINGS.map(|settings| study(&case, truth, settings));
        let covered = counts.map(|[covered, ..]| 100.0 * f64::from(covered) / f64::from(SEEDS));
        let [warned, wrong] = [1, 2].map(|column| counts.iter().map(|counts| counts[column]).sum::<u32>());
        let target = verdict("92%", covered.iter().all(|&covered| covered >= 92.0) && wrong == 0);
        let covered = covered.map(|covered| format!("{covered:.1}%")).join(" | ");
        row(&[&case.name, &format!("{truth:.1e}"), &covered, &warned, &wrong, &target]);
    }
}
