//! How often the intervals hold the truth, and what a seed fixes.

use crate::support::{assert_agrees, coverage, example, net, run};

#[test]
fn intervals_cover_a_long_run_measure() {
    let share = coverage(&example("mm1", "n=6"), "long", "method=restart runs=10", 2f64.powi(-6), 400);
    assert!(share >= 0.92, "{share}");
}

#[test]
fn intervals_cover_a_reach_measure_when_the_precision_stops_the_runs() {
    let share = coverage(&example("mm1", "n=12"), "overflow", "method=restart rel_error=0.2", 1.0 / 4095.0, 400);
    assert!(share >= 0.92, "{share}");
}

#[test]
fn the_threads_change_nothing() {
    let net = example("jackson", "n=10");
    for measure in ["total", "second"] {
        let on = |threads| run(&net, measure, &format!("method=restart rel_error=0.1 seed=5 threads={threads}"));
        let (one, three) = (on(1), on(3));
        assert_eq!((one.estimate(), one.upper()), (three.estimate(), three.upper()));
    }
}

#[test]
fn weights_keep_their_precision_below_1e_300() {
    let net = net("place q = 1  transition up : -> q @ exp(1)  transition down : q -> @ exp(99) set q = 0");
    let outcome = run(&net, "reach(q > 151, before: q == 0)", "method=restart importance=q splitting=100 runs=200000");
    assert_agrees(&outcome, 1e-302);
    assert!(outcome.estimate() > 0.0 && outcome.upper() < 1e-300, "{}", outcome.to_json());
}
