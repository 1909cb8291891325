//! `guided` on random coupled fault trees with known values: its intervals, and its time and memory by size.

#[path = "../../tests/suite/guided/fault_trees.rs"]
mod generator;

use generator::{Repairs, SHAPES, fault_tree, random_fault_tree};

use crate::support::{is_within, net, run as estimate};
use crate::table::{heading, on_all_cores, row, verdict};

const NETS: u64 = 200;
const SIZES: [usize; 4] = [20, 50, 100, 200];
const SECONDS: f64 = 5.0;

pub fn run() {
    study(Repairs::Exponential);
    study(Repairs::General);
    scaling();
}

/// One core for each net.
fn study(repairs: Repairs) {
    let mut results = on_all_cores(NETS, |seed| {
        let tree = random_fault_tree(seed, 200, repairs);
        let settings = format!("method=guided rel_error=0.01 time_limit={SECONDS} threads=1 seed={seed}");
        let outcome = estimate(&net(&tree.text), "unavailability", &settings);
        let (is_warned, within) =
            (!outcome.warnings().is_empty(), |widths| is_within(&outcome, tree.unavailability, widths));
        let flags = [within(1.0), !is_warned && !within(3.0), is_warned, outcome.text("stopped") == Some("precision")];
        (outcome.number("seconds").unwrap_or(f64::NAN), flags)
    });
    results.sort_by(|a, b| a.0.total_cmp(&b.0));
    let [covering, far_off, warned, precise] =
        [0, 1, 2, 3].map(|flag| results.iter().filter(|(_, flags)| flags[flag]).count());
    let is_met = covering * 100 >= 94 * results.len() && far_off == 0 && precise * 10 >= 9 * results.len();
    heading(&[
        if repairs == Repairs::General { "nets with general repairs" } else { "nets" },
        "covering",
        "far off",
        "warned",
        "at 1% in 5 s",
        "median seconds",
        "target",
    ]);
    let (median, target) = (format!("{:.2}", results[results.len() / 2].0), verdict("94%, none, nine in ten", is_met));
    row(&[&NETS, &covering, &far_off, &warned, &precise, &median, &target]);
}

fn scaling() {
    let sizes = SIZES.map(|size| format!("{size} units"));
    heading(&[&["seconds to 1%, and peak memory"][..], &sizes.each_ref().map(String::as_str)].concat());
    for shape in SHAPES {
        let cell = |size: usize| {
            let tree = net(&fault_tree(shape, size, Repairs::Exponential, 1).text);
            forget_peak_memory();
            let outcome = estimate(&tree, "unavailability", "method=guided rel_error=0.01 time_limit=20");
            let memory = peak_megabytes().map_or(String::new(), |megabytes| format!(", {megabytes} MB"));
            format!("{:.2}{memory}", outcome.number("seconds").unwrap_or(f64::NAN))
        };
        row(&[&format!("{shape:?}"), &SIZES.map(cell).join(" | ")]);
    }
}

/// Only Linux keeps this mark. Elsewhere no memory is reported.
fn forget_peak_memory() {
    drop(std::fs::write("/proc/self/clear_refs", "5"));
}

/// Of the whole process.
fn peak_megabytes() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(line.split_whitespace().next()?.parse::<u64>().ok()? / 1024)
}
