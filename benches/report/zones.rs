//! How the zones grow, how long they take, and what a firing under `zone-is` costs.

use rarenet::Outcome;

use crate::support::{assert_agrees, example, run as estimate};
use crate::table::{fastest, heading, row, verdict};

pub fn run() {
    zones();
    firings();
}

fn figure(outcome: &Outcome, key: &str) -> f64 {
    outcome.number(key).unwrap_or_else(|| panic!("no {key} in {}", outcome.to_json()))
}

/// The time is that of the whole preparation: the zones, and the check of the weights.
fn zones() {
    heading(&["net", "zones", "iterations", "seconds to prepare", "target"]);
    for (model, measure, params, distance) in [
        ("tandem_repair", "overflow", "n=10", 18.0),
        ("tandem_repair", "overflow", "n=100", 198.0),
        ("tandem_repair", "overflow", "n=1000", 1998.0),
        ("multicomponent", "failure", "n=5", 4.0),
        ("multicomponent", "failure", "n=1000", 999.0),
    ] {
        let net = example(model, &format!("{params} eps=0.00001"));
        let (seconds, outcome) = fastest(3, || estimate(&net, measure, "method=zone-is runs=1 threads=1"));
        assert_eq!(figure(&outcome, "details.distance"), distance);
        row(&[
            &format!("{model}, {params}"),
            &figure(&outcome, "details.zones"),
            &figure(&outcome, "details.iterations"),
            &format!("{seconds:.4}"),
            &verdict("under 2 s", seconds < 2.0),
        ]);
    }
}

fn firings() {
    heading(&["net", "mc, ns per firing", "zone-is", "ratio", "target"]);
    for (model, measure, params, truth) in [
        ("tandem_repair", "overflow", "n=3 eps=0.1", 1.0999659844e-4),
        ("tandem_repair", "overflow", "n=5 eps=0.1", 1.0999999944e-8),
        ("multicomponent", "failure", "n=3 eps=0.0001", 4.8688475878e-9),
        ("mm1", "overflow", "n=20", 9.536752259e-7),
    ] {
        let net = example(model, params);
        let [plain, tilted] = ["mc", "zone-is"].map(|method| {
            let (seconds, outcome) =
                fastest(3, || estimate(&net, measure, &format!("method={method} runs=2e6 threads=1")));
            assert_agrees(&outcome, truth);
            seconds / figure(&outcome, "firings") * 1e9
        });
        row(&[
            &format!("{model}, {params}"),
            &format!("{plain:.1}"),
            &format!("{tilted:.1}"),
            &format!("{:.2}", tilted / plain),
            &verdict("at most 2", tilted <= 2.0 * plain),
        ]);
    }
}
