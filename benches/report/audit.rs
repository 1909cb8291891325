//! How often a sampler is wrong without a warning, on random nets with all that misleads one.

#[path = "../../tests/suite/audit/grammar.rs"]
pub mod grammar;
#[path = "../../tests/suite/audit/study.rs"]
mod study;

use crate::table::{heading, on_all_cores, row};

/// Other nets than those of the tests.
const FIRST_NET: u64 = 1000;
const NETS: u64 = 1000;

pub fn run() {
    heading(&["nets", "method", "no answer", "warned", "unwarned", "of those, covering", "far off"]);
    let mut far_off = Vec::new();
    for (nets, in_traffic) in [("alone", false), ("in traffic", true)] {
        for sampler in study::SAMPLERS {
            let one = |net| {
                study::study(sampler, FIRST_NET + net..FIRST_NET + net + 1, in_traffic, "rel_error=0.05 time_limit=0.1")
            };
            let scores = on_all_cores(NETS, one);
            let sum = |count: fn(&study::Score) -> u32| scores.iter().map(count).sum::<u32>();
            let (unwarned, off) = (sum(|score| score.unwarned), sum(|score| score.far_off.len() as u32));
            let cover = format!("{:.1}%", 100.0 * f64::from(sum(|score| score.covered)) / f64::from(unwarned.max(1)));
            let (unanswered, warned) = (sum(|score| score.unanswered), sum(|score| score.warned));
            row(&[&nets, &format!("`{sampler}`"), &unanswered, &warned, &unwarned, &cover, &off]);
            far_off.extend(scores.into_iter().flat_map(|score| score.far_off));
        }
    }
    far_off.iter().for_each(|case| println!("\n{case}"));
}
