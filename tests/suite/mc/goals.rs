//! `reach` and `mean_time` on the vector kernel.

use rarenet::{Net, Outcome};

use crate::support::{assert_agrees, example, net, run, try_run};

#[track_caller]
fn in_lanes(net: &Net, measure: &str, settings: &str) -> Outcome {
    let outcome = run(net, measure, &format!("method=mc {settings}"));
    assert_eq!(outcome.text("details.kernel"), Some("vector"), "{measure}");
    outcome
}

#[test]
fn goals_and_taboos_agree_with_the_solver_on_any_number_of_threads() {
    let queue = net("place queue capacity 9 place lost capacity 3
                     transition in : -> queue @ exp(1) transition out : queue -> @ exp(0.8) servers 2
                     transition leave : 2 * queue -> lost @ exp(0.1 * queue)");
    for measure in [
        "reach(queue >= 4, within: 5)",
        "reach(queue >= 3, before: queue == 0)",
        "reach(queue >= 3, before: lost > 0, within: 4)",
        "reach(lost == 1 && queue == 0, before: lost == 1)",
        "mean_time(queue + lost >= 4)",
    ] {
        let [one, three] = [1, 3].map(|threads| in_lanes(&queue, measure, &format!("runs=20011 threads={threads}")));
        assert_agrees(&one, run(&queue, measure, "method=exact rel_error=1e-8").estimate());
        assert_eq!((one.estimate(), one.number("firings")), (three.estimate(), three.number("firings")));
    }
}

#[test]
fn every_path_is_counted_once_with_all_its_firings() {
    let decay = net("place p = 10000 transition t : p -> @ exp(1) servers inf");
    let outcome = in_lanes(&decay, "mean_time(p <= 5000)", "runs=77");
    let truth: f64 = (5001..=10_000).map(|tokens| 1.0 / f64::from(tokens)).sum();
    assert!((outcome.estimate() / truth - 1.0).abs() < 1e-10, "{}", outcome.to_json());
    assert_eq!(outcome.number("firings"), Some(77.0 * 5000.0));
}

#[test]
fn dead_ends_traps_and_cuts_end_a_path() {
    let fork = |rest| {
        net(&format!(
            "place a = 1 place goal place b place c
             transition win : a -> goal @ exp(1) transition lose : a -> b @ exp(3) {rest}"
        ))
    };
    for rest in ["", "transition t : b -> c @ exp(1) transition u : c -> b @ exp(1)"] {
        let outcome = in_lanes(&fork(rest), "reach(goal > 0)", "runs=4000 reduce=false");
        assert_agrees(&outcome, 0.25);
        assert!(outcome.warnings().is_empty());
        assert_eq!(
            run(&fork(rest), "mean_time(goal > 0)", "method=mc runs=100 reduce=false").estimate(),
            f64::INFINITY
        );
    }
    let cut = in_lanes(&example("mm1", "n=40"), "reach(queue >= n)", "runs=100 max_firings=37");
    assert_eq!((cut.number("firings"), cut.upper()), (Some(3700.0), 1.0));
}

#[test]
fn a_start_in_the_goal_is_a_hit_at_once() {
    let decay = net("place p = 1 transition t : p -> @ exp(1)");
    assert_eq!(run(&decay, "reach(p == 1, within: 1)", "method=mc runs=100").estimate(), 1.0);
    assert_eq!(run(&decay, "mean_time(p == 1)", "method=mc runs=100").estimate(), 0.0);
}

#[test]
fn a_fault_on_the_way_is_named() {
    for (transition, cause) in [("-> p @ exp(2.5 - p)", "`t`"), ("-> 1000000000 * p @ exp(1)", "`p`")] {
        let faulty = net(&format!("place p transition t : {transition}"));
        let error = try_run(&faulty, "reach(p > 4e9, within: 50)", "method=mc runs=100").unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
