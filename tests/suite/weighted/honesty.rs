//! Intervals cover where the weights are tame, and results warn where they are not.

use super::solved;
use crate::support::{coverage, example, is_within, run};

#[test]
fn intervals_cover_where_the_weights_are_tame() {
    let (tandem, queue) = (example("tandem_repair", "n=4"), example("mm1", "n=5"));
    let overflow = solved(&tandem, "overflow");
    for (net, measure, settings, truth) in [
        (&tandem, "overflow", "method=zone-is runs=2000", overflow),
        (&tandem, "overflow", "method=zone-is rel_error=0.03", overflow),
        (&queue, "by_time", "method=zone-is runs=500", solved(&queue, "by_time")),
        (&queue, "overflow", "method=bfb runs=2000", 1.0 / 31.0),
        (&queue, "first", "method=bfb runs=2000", 57.0),
        (&queue, "long", "method=bfb runs=4000", 1.0 / 32.0),
    ] {
        // A sound 95% interval falls below this once in 30,000 times.
        let share = coverage(net, measure, settings, truth, 200);
        assert!(share >= 0.88, "{measure} with {settings} covers {share}");
    }
}

#[test]
fn heavy_tailed_weights_are_covered_or_warned_of() {
    for (method, model, measure, params, truth) in [
        ("zone-is", "multicomponent", "failure", "n=3 eps=0.001", 7.4880613811e-7),
        ("zone-is", "multicomponent", "failure", "n=5 eps=0.001", 1.1274051494e-10),
        ("zone-is", "multicomponent", "failure", "n=5 eps=0.0001", 2.0258793742e-15),
        ("zone-is", "tandem_repair", "overflow", "n=10 eps=0.01", 1.01e-36),
        ("zone-is", "jackson", "total", "n=25", 4.0429955478e-15),
        ("bfb", "tandem_repair", "overflow", "n=10 eps=0.01", 1.01e-36),
        ("bfb", "multicomponent", "failure", "n=3 eps=0.001", 7.4880613811e-7),
    ] {
        let net = example(model, params);
        for (seed, runs) in (1..).zip([100, 100, 1000, 1000, 10_000, 10_000, 50_000]) {
            let outcome = run(&net, measure, &format!("method={method} runs={runs} seed={seed}"));
            assert!(!outcome.warnings().is_empty() || is_within(&outcome, truth, 2.3), "{}", outcome.to_json());
        }
    }
}

#[test]
fn a_tail_that_no_run_has_met_warns_and_keeps_the_run_from_stopping() {
    let system = example("multicomponent", "n=5");
    let outcome = run(&system, "failure", "method=zone-is rel_error=0.5 runs=100000");
    assert_eq!(outcome.text("stopped"), Some("runs"));
    assert!(outcome.warnings().iter().any(|warning| warning.contains("too rare to have been drawn")));
}
