//! `ssc` against closed forms, and at its limits.

use rarenet::ErrorKind;

use super::{TWO_STEPS, assert_curve, assert_solved, both_steps_by, json, one_step_at};
use crate::support::{example, net, run, try_run};

const FINE: &str = "method=ssc rel_error=1e-10";

#[test]
fn the_example_nets_have_their_known_values() {
    for (name, measure, truth) in [
        ("four_activities", "late", 7.0963541667e-2),
        ("tie", "tie", 0.25),
        ("deadline", "in_time", 6.1979166667e-2),
        ("close_rates", "done", 5.9433811163e-4),
        ("slow_race", "upset", 8.9999995950e-8),
        ("fault_tree", "pand", 1.3128443526e-4),
        ("fault_tree", "failure", 4.3253220696e-7),
    ] {
        assert_solved(&run(&example(name, ""), measure, FINE), truth, 1e-7);
    }
}

#[test]
fn a_slow_rival_does_not_spoil_a_chain_of_steps() {
    let chain = net("place a = 4 place up = 1
        transition step: a -> @ uniform(0, 1) when up > 0
        transition fail: up -> @ exp(1e-4)");
    // The first two moments of the sum of four steps, up to 2, are 23/30 and 56/45.
    let truth = 0.5 - 1e-4 * 23.0 / 30.0 + 0.5e-8 * 56.0 / 45.0;
    assert_solved(&run(&chain, "reach(a == 0, within: 2)", FINE), truth, 1e-9);
}

#[test]
fn the_precision_rises_for_a_tiny_probability() {
    let parts = net("place up = 20 transition fail: up -> @ exp(1e-14) servers inf");
    let outcome = run(&parts, "reach(up == 0, within: 1)", FINE);
    assert_solved(&outcome, 1e-280, 1e-9);
    assert!(json(&outcome)["details"]["precision_bits"].as_u64().unwrap() > 512);
}

#[test]
fn each_delay_has_its_distribution() {
    let e = f64::exp;
    for (delay, truth) in [
        ("triangular(0, 0.5, 2)", 1.0 - 1.0 / 3.0),
        ("triangular(0, 2, 2)", 0.25),
        ("truncexp(-2, 0.5, 3)", (e(2.0) - e(1.0)) / (e(6.0) - e(1.0))),
        ("erlang(2, 3)", 1.0 - 4.0 * e(-3.0)),
        ("uniform(1/3, a + 1)", 0.4),
        ("det(1)", 1.0),
        ("expoly(0, 1: x; 1, inf: exp(1 - x))", 1.0 / 3.0),
    ] {
        let single = net(&format!("place a = 1 transition t: a -> @ {delay}"));
        assert_solved(&run(&single, "reach(a == 0, within: 1)", FINE), truth, 1e-9);
    }
}

#[test]
fn thirds_add_up_to_a_tie() {
    let race = net("place a = 3 place b = 1
        transition third: a -> @ det(1/3) when b > 0
        transition whole: b -> @ det(1) weight 4 when a > 0");
    assert_solved(&run(&race, "reach(a == 0, within: 1)", FINE), 0.2, 1e-9);
}

#[test]
fn a_goal_that_timing_forbids_has_probability_zero() {
    let cycle = net("place a = 1 place b
        transition soon: a -> a @ uniform(1, 2) reset late
        transition late: a -> b @ uniform(2, 3)");
    let outcome = run(&cycle, "reach(b > 0, within: 50)", FINE);
    assert_eq!((outcome.lower(), outcome.upper()), (0.0, 0.0));
    assert_eq!(json(&outcome)["details"]["classes"], 0);
}

#[test]
fn curves_follow_the_closed_form() {
    let steps = net(TWO_STEPS);
    assert_curve(&run(&steps, "reach(b == 2, within: 1.5)", "method=ssc points=6"), 6, both_steps_by);
    assert_curve(&run(&steps, "transient(b == 1, at: 1.5)", "method=ssc points=6"), 6, one_step_at);
}

#[test]
fn a_limit_gives_the_bounds_so_far() {
    // The order of the steps is kept in the marking, so that no classes are joined.
    let step =
        |i| format!("place p{i} = 1 transition t{i}: p{i} -> done @ uniform(0, {i}) set order = 8 * order + {i}\n");
    let steps = net(&format!("place done place order\n{}", (1..=7).map(step).collect::<String>()));
    for limit in ["depth=2", "max_classes=50", "memory_limit=1048576"] {
        let outcome = run(&steps, "reach(done == 7, within: 6)", &format!("{FINE} {limit}"));
        assert!(outcome.lower() <= 6.0 / 7.0 && 6.0 / 7.0 <= outcome.upper(), "{}", outcome.to_json());
        assert!(outcome.warnings()[0].contains(limit.split('=').next().unwrap()), "{}", outcome.to_json());
    }
}

#[test]
fn a_refusal_names_the_transition() {
    for delay in ["weibull(2, 1)", "gamma(a, 1)", "uniform(0, 1) resume", "erlang(1e6, 1)"] {
        let single = net(&format!("place a = 1 transition wear: a -> @ {delay}"));
        for method in ["method=ssc", "method=ssc-sim"] {
            let error = try_run(&single, "reach(a == 0, within: 1)", method).unwrap_err();
            assert!(error.kind() == ErrorKind::Unsupported && error.to_string().contains("`wear`"), "{error}");
        }
    }
}

#[test]
fn endless_immediate_firings_are_an_error() {
    let stuck = net("place a = 1 place b place c
        transition go: a -> b @ uniform(0, 1)
        transition spin: b -> b @ imm");
    let error = try_run(&stuck, "reach(c > 0, within: 1)", FINE).unwrap_err();
    assert!(error.to_string().contains("`spin`"), "{error}");
}
