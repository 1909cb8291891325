//! State classes: the speed of the tree, and what `ssc-sim` gains over `mc`.

use rarenet::Net;

use crate::support::{assert_sound, example, net, run as estimate};
use crate::table::{fastest, heading, row, verdict};

/// Seven activities side by side. A place that records their order keeps all 13,700 classes apart.
fn activities(records_order: bool) -> Net {
    let activity = |i| {
        let record = if records_order { format!("set order = 8 * order + {i}") } else { String::new() };
        format!("place p{i} = 1 transition t{i}: p{i} -> done @ uniform({i}, {i} + 10) {record}\n")
    };
    net(&format!("place done place order\n{}", (1..=7).map(activity).collect::<String>()))
}

fn run_tree() {
    heading(&["seven parallel activities", "classes", "seconds", "target"]);
    for (name, records_order) in [("like classes joined", false), ("every order apart", true)] {
        let activities = activities(records_order);
        let (seconds, outcome) =
            fastest(5, || estimate(&activities, "reach(done == 7, within: 16)", "method=ssc rel_error=1e-10"));
        assert_sound(&outcome, 0.9, 1e-10);
        let result: serde_json::Value = serde_json::from_str(&outcome.to_json()).unwrap();
        row(&[&name, &result["details"]["classes"], &format!("{seconds:.3}"), &verdict("under 0.4 s", seconds < 0.4)]);
    }
}

fn run_fault_tree() {
    const TRUTH: f64 = 3.4891692923e-7;
    const TIMED_RUNS: f64 = 1e6;
    let tree = example("fault_tree", "gen_repair_min=0 gen_repair_max=0.1");
    let (timed, _) = fastest(3, || estimate(&tree, "failure", &format!("method=mc threads=1 runs={TIMED_RUNS}")));
    let plain = timed / TIMED_RUNS * (1.96f64 / 0.01).powi(2) / TRUTH;
    heading(&["fault tree to 1%, one thread", "seconds", "times sooner than mc", "target"]);
    row(&[&"mc, from the time of its first million runs", &format!("{plain:.0}"), &1, &""]);
    for settings in ["method=ssc-sim depth=5", "method=ssc-sim depth=12", "method=ssc-sim", "method=ssc"] {
        let (seconds, outcome) = fastest(3, || estimate(&tree, "failure", &format!("{settings} threads=1")));
        assert_sound(&outcome, TRUTH, 0.01);
        let gain = plain / seconds;
        row(&[&settings, &format!("{seconds:.3}"), &format!("{gain:.0}"), &verdict("1000 times", gain >= 1000.0)]);
    }
}

pub fn run() {
    run_tree();
    run_fault_tree();
}
