//! The firing rule, on nets whose answers can be worked out by hand.

use rarenet::ErrorKind;

use crate::support::{assert_agrees, net, run, try_run};

/// Up to 1000 runs get no tabulated kernel, and a few dozen that seek a goal do not get the vector kernel either.
const ON_EACH_KERNEL: [&str; 3] = ["method=mc runs=60", "method=mc runs=1000", "method=mc runs=20000"];

#[track_caller]
fn assert_value(text: &str, measure: &str, truth: f64) {
    for settings in ON_EACH_KERNEL {
        assert_agrees(&run(&net(text), measure, settings), truth);
    }
}

#[track_caller]
fn assert_time(text: &str, goal: &str, truth: f64) {
    for settings in ON_EACH_KERNEL {
        let outcome = run(&net(text), &format!("mean_time({goal})"), settings);
        assert!((outcome.estimate() / truth - 1.0).abs() < 1e-12, "{}", outcome.to_json());
    }
}

#[test]
fn every_delay_has_its_mean_and_its_law() {
    let e = std::f64::consts::E;
    for (delay, mean, by_one) in [
        ("exp(2)", 0.5, 1.0 - e.powi(-2)),
        ("uniform(0.5, 2.5)", 1.5, 0.25),
        ("erlang(2, 1)", 2.0, 1.0 - 2.0 / e),
        ("gamma(2, 1)", 2.0, 1.0 - 2.0 / e),
        ("truncexp(1, 0, 2)", 1.0 - 2.0 / (e * e - 1.0), (1.0 - 1.0 / e) / (1.0 - e.powi(-2))),
        ("truncexp(-1, 0, 2)", 1.0 + 2.0 / (e * e - 1.0), (e - 1.0) / (e * e - 1.0)),
        ("triangular(0, 2, 4)", 2.0, 0.125),
        ("weibull(2, 1)", std::f64::consts::PI.sqrt() / 2.0, 1.0 - 1.0 / e),
        ("lognormal(0, 0.5)", 0.125f64.exp(), 0.5),
        ("expoly(0, 1: x; 1, inf: exp(1 - x))", 14.0 / 9.0, 1.0 / 3.0),
    ] {
        let text = format!("place a = 1 transition t : a -> @ {delay}");
        assert_value(&text, "mean_time(a == 0)", mean);
        assert_value(&text, "reach(a == 0, within: 1)", by_one);
    }
}

#[test]
fn fixed_delays_add_exactly_even_after_a_very_long_wait() {
    for (wait, part, parts, whole) in
        [("det(0)", "0.1", 3, "0.3"), ("exp(1e-15)", "0.1", 3, "0.3"), ("uniform(0, 1)", "1 / 7", 7, "1")]
    {
        let text = format!(
            "place start = 1 place x place y place steps
             transition fork : start -> x, y @ {wait}
             transition step : x -> x, steps @ det({part}) when y > 0 && steps < {parts}
             transition rival : y -> @ det({whole}) weight 3"
        );
        assert_value(&text, &format!("reach(steps == {parts})"), 0.25);
    }
}

#[test]
fn a_time_bound_is_inclusive_and_no_more() {
    let ticks = "place n transition tick : -> n @ det(0.1)";
    for (measure, truth) in [
        ("reach(n >= 3, within: 0.3)", 1.0),
        ("reach(n >= 3, within: 0.299999999)", 0.0),
        ("transient(n, at: 0.7)", 7.0),
    ] {
        assert_eq!(run(&net(ticks), measure, "method=mc runs=10").estimate(), truth, "{measure}");
    }
}

#[test]
fn priority_decides_a_tie_before_weight() {
    let race = |clauses: &str| {
        format!(
            "place a = 1 place won place bell
             transition ring : -> bell @ det(1) priority 9 when bell == 0
             transition quick : a, bell -> won, bell @ imm
             transition due : a -> @ det(1) {clauses}"
        )
    };
    assert_value(&race(""), "reach(won > 0)", 1.0);
    assert_value(&race("priority 2"), "reach(won > 0)", 0.0);
    assert_value(&race("priority 1 weight 4"), "reach(won > 0)", 0.2);
}

#[test]
fn timers_survive_restart_and_resume_as_declared() {
    let job = |header: &str, pause: &str, clauses: &str| {
        format!(
            "{header} place job = 1 place cpu = 1 place once = 1 place away
             transition work : job, cpu -> cpu @ det(3) {clauses}
             transition pause : {pause}
             transition back : away -> cpu @ det(5)"
        )
    };
    let (touch, take) = ("once, cpu -> cpu @ det(1)", "once, cpu -> away @ det(1)");
    assert_time(&job("", touch, ""), "job == 0", 3.0);
    assert_time(&job("clocks intermediate", touch, ""), "job == 0", 4.0);
    assert_time(&job("", &format!("{touch} reset work"), ""), "job == 0", 4.0);
    assert_time(&job("", take, ""), "job == 0", 9.0);
    assert_time(&job("", take, "resume"), "job == 0", 8.0);
}

#[test]
fn a_transition_runs_one_timer_per_server_up_to_its_degree() {
    for (servers, time) in [("1", 6.0), ("2", 3.0), ("4", 2.0), ("inf", 1.0)] {
        assert_time(&format!("place p = 13 transition t : 2 * p -> @ det(1) servers {servers}"), "p < 2", time);
    }
    assert_value("place p = 3 transition t : p -> @ exp(1) servers 2", "mean_time(p == 0)", 2.0);
}

#[test]
fn arcs_read_the_marking_before_and_updates_the_marking_after() {
    let text = "place a = 3 place b = 1 place c place go = 1
                transition t : go, (a) * a, (c) * b -> (2 * a) * b @ exp(1) set a = b, c = a + 10";
    assert_value(text, "reach(a == 7 && b == 7 && c == 10)", 1.0);
}

#[test]
fn a_capacity_counts_the_marking_after_the_firing() {
    assert_value("place p = 2 capacity 2 place n transition t : p -> p, n @ exp(1)", "transient(n, at: 2)", 2.0);
    assert_value("place p capacity 3 transition t : -> 2 * p @ exp(1)", "reach(deadlock && p == 2)", 1.0);
}

#[test]
fn the_goal_is_seen_in_vanishing_markings_and_the_taboo_not_at_the_start() {
    let text = "place a = 1 place b place c
                transition t : a -> b @ exp(1) transition u : b -> c @ imm transition v : a -> a @ exp(3)";
    assert_value(text, "reach(b > 0, before: a > 0)", 0.25);
    assert_value(text, "reach(b > 0, before: b > 0)", 1.0);
    assert_value(text, "steady(b)", 0.0);
}

#[test]
fn faults_that_show_only_as_the_net_runs_name_their_cause() {
    for (text, kind, names) in [
        ("place p = 1 place q transition t : p -> q @ imm transition u : q -> p @ imm", ErrorKind::Model, "`t`, `u`"),
        ("place p = 2 transition t : p -> @ exp(p - 1.5)", ErrorKind::Model, "`t`: the rate"),
        ("place p = 2 transition t : p -> @ exp(1 / (p - 1))", ErrorKind::Model, "`t`: the rate"),
        ("place p = 2 transition t : p -> @ uniform(1, p - 1)", ErrorKind::Model, "`t`: uniform"),
        ("place p = 3 transition t : (p / 2) * p -> @ exp(1)", ErrorKind::Model, "whole number"),
        ("place p transition t : -> 1e9 * p @ exp(1)", ErrorKind::Limit, "`p`"),
        (
            "place p = 1 transition t : p -> @ imm weight 0 transition u : p -> @ imm weight 0",
            ErrorKind::Model,
            "weight 0",
        ),
    ] {
        for runs in ["runs=1", "runs=2000"] {
            let error =
                try_run(&net(text), "transient(p, at: 100)", &format!("method=mc threads=1 {runs}")).unwrap_err();
            assert!(error.kind() == kind && error.to_string().contains(names), "{text}: {error}");
        }
    }
}
