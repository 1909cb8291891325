//! Each measure against a closed form, on each kernel, and the honesty of the results.

use crate::support::{assert_agrees, assert_sound, coverage, example, net, run};

/// Tokens flip between two places on their own, so each is on with probability `(1 - exp(-3t)) / 3`. A tiny extra
/// part decides which kernel can run the net.
fn flips(tokens: u32, extra: &str) -> rarenet::Net {
    net(&format!(
        "place off = {tokens} place on place n
         transition up : off -> on @ exp(1) servers inf
         transition down : on -> off @ exp(2 * on)
         reward cost = rate on, impulse up: 2
         {extra}"
    ))
}

#[test]
fn all_kernels_agree_with_the_closed_form() {
    let (immediate, general) = ("transition never : n -> @ imm", "transition never : n -> @ det(1)");
    let wanderers: String =
        (0..9).map(|i| format!("place w{i} transition t{i} : -> w{i} @ exp(2) set n = w{i}\n")).collect();
    for (kernel, extra) in [
        ("vector", ""),
        ("cache", immediate),
        ("rate-tree", &wanderers),
        ("timer-table", general),
        ("event-list", &format!("{general} resume")),
    ] {
        let (on, integral) = (20.0 * (1.0 - (-3f64).exp()) / 3.0, 20.0 * (1.0 - (1.0 - (-3f64).exp()) / 3.0) / 3.0);
        let cost = integral + 2.0 * (20.0 - integral);
        for (measure, truth) in [("transient(on, at: 1)", on), ("accumulated(cost, within: 1)", cost)] {
            let outcome = run(&flips(20, extra), measure, "method=mc reduce=false rel_error=0.004");
            assert_sound(&outcome, truth, 0.004);
            assert_eq!(outcome.text("details.kernel"), Some(kernel));
        }
        assert_sound(
            &run(&flips(20, extra), "steady(cost)", "method=mc reduce=false rel_error=0.002"),
            100.0 / 3.0,
            0.002,
        );
    }
}

/// Tokens move along a row on their own, so the steps of each are Poisson. Every second stage also reads a place that
/// all firings change, which has too many readers for the lists of the rate tree.
#[test]
fn long_rows_of_any_length_agree_with_the_poisson_law() {
    for stages in [63, 64, 65, 200] {
        let stage = |i: u32| {
            let (next, guard) = (i + 1, if i.is_multiple_of(2) { "when steps >= 0" } else { "" });
            let counts = if i.is_multiple_of(5) { ", steps" } else { "" };
            format!("place p{next} transition t{i} : p{i} -> p{next}{counts} @ exp(1) servers inf {guard}\n")
        };
        let row = net(&format!("place p0 = 30 place steps\n{}", (0..stages).map(stage).collect::<String>()));
        let outcome = run(&row, "transient(p50, at: 50)", "method=mc reduce=false runs=1000");
        let poisson = (1..=50).map(|k| 50.0 / f64::from(k)).product::<f64>() * (-50f64).exp();
        assert_agrees(&outcome, 30.0 * poisson);
        assert_eq!(outcome.text("details.kernel"), Some("rate-tree"));
    }
}

#[test]
fn a_cache_without_room_gives_the_same_result() {
    let wanderer = net("place a = 60 place b place c place n
                        transition t : a -> b @ exp(1) transition u : b -> c @ exp(1) transition v : c -> a @ exp(1)
                        transition never : n -> @ imm");
    let with = |memory| run(&wanderer, "transient(b, at: 400)", &format!("method=mc reduce=false runs=1500 {memory}"));
    let (roomy, cramped) = (with(""), with("memory_limit=1048576 threads=16"));
    assert_eq!(roomy.text("details.kernel"), Some("cache"));
    assert_eq!((roomy.estimate(), roomy.number("firings")), (cramped.estimate(), cramped.number("firings")));
}

#[test]
fn the_interval_of_a_probability_is_clopper_and_pearsons() {
    let coin = net("place p = 1 place heads transition h : p -> heads @ imm transition t : p -> @ imm weight 9");
    let outcome = run(&coin, "reach(heads > 0)", "method=mc runs=200");
    let hits = (outcome.estimate() * 200.0).round() as i32;
    let at_most = |k: i32, p: f64| {
        let choose = |i: i32| (0..i).map(|j| f64::from(200 - j) / f64::from(j + 1)).product::<f64>();
        (0..=k).map(|i| choose(i) * p.powi(i) * (1.0 - p).powi(200 - i)).sum::<f64>()
    };
    assert!((at_most(hits, outcome.upper()) - 0.025).abs() < 1e-7);
    assert!((at_most(hits - 1, outcome.lower()) - 0.975).abs() < 1e-7);
    assert_eq!(outcome.text("interval"), Some("finite-sample"));
}

/// With a true coverage of 95%, less than 92% of 400 comes three times in a thousand.
#[test]
fn intervals_cover_when_runs_stop_on_their_precision() {
    let queue = net("place queue capacity 30 transition in : -> queue @ exp(1) transition out : queue -> @ exp(2)");
    let idle = run(&queue, "accumulated(queue == 0, within: 1)", "method=exact rel_error=1e-6").estimate();
    let skewed = net("place p = 1 transition t : p -> @ lognormal(0, 1)");
    for (net, measure, truth) in [
        (&queue, "reach(queue >= 4, before: queue == 0)", 1.0 / 15.0),
        (&queue, "accumulated(queue == 0, within: 1) / reach(queue > 0, within: 1)", idle / (1.0 - (-1f64).exp())),
        (&flips(1, ""), "steady(on)", 1.0 / 3.0),
        (&skewed, "mean_time(p == 0)", 0.5f64.exp()),
    ] {
        let covered = coverage(net, measure, "method=mc rel_error=0.1", truth, 400);
        assert!(covered >= 0.92, "{measure}: {covered}");
    }
}

#[test]
fn the_long_run_waits_for_a_slow_mode_and_averages_over_fates() {
    let slow = net("place a = 1 place b place fresh = 1 place worn
                    transition t : a -> b @ exp(1) transition u : b -> a @ exp(1)
                    transition wear : fresh -> worn @ exp(1e-4)");
    assert_sound(&run(&slow, "steady(worn * a)", "method=mc"), 0.5, 0.01);
    assert_agrees(&run(&example("two_fates", ""), "left", "method=mc runs=1000"), 0.25);
    assert_agrees(&run(&net("place p = 2 transition t : p -> @ exp(1)"), "steady(3 - p)", "method=mc"), 3.0);
}

#[test]
fn a_rare_survivor_of_a_net_that_mostly_dies_gets_through_its_run() {
    let mostly_dead = net("place a = 1 place b
                           transition die : a -> @ exp(999) transition live : a -> b @ exp(1)
                           transition tick : b -> b @ exp(1000)");
    let outcome = run(&mostly_dead, "steady(b)", "method=mc runs=100000");
    assert_agrees(&outcome, 1e-3);
    assert!(outcome.number("firings").unwrap() < 1e7, "{}", outcome.to_json());
}

#[test]
fn a_net_without_a_steady_state_gets_a_warning() {
    let unstable = net("place q transition in : -> q @ exp(2) transition out : q -> @ exp(1)");
    let outcome = run(&unstable, "steady(q)", "method=mc runs=8");
    assert!(outcome.warnings().iter().any(|warning| warning.contains("mixed")), "{}", outcome.to_json());
}

#[test]
fn an_unseen_event_is_not_ruled_out() {
    let queue = example("mm1", "n=40");
    for measure in ["overflow", "by_time", "long", "transient(max(0, queue - 40), at: 1)"] {
        let outcome = run(&queue, measure, "method=mc runs=100");
        assert!(outcome.estimate() == 0.0 && outcome.upper() > 0.01 && !outcome.warnings().is_empty(), "{measure}");
    }
    assert!(run(&queue, "steady(queue < 40)", "method=mc").lower() < 1.0 - 0.5f64.powi(40));
}

#[test]
fn paths_that_never_end_are_proved_hopeless_or_allowed_for() {
    assert_sound(&run(&example("two_fates", ""), "ever", "method=mc rel_error=0.03"), 0.25, 0.03);
    assert_eq!(run(&example("two_fates", ""), "mean_time(left1 > 0)", "method=mc").estimate(), f64::INFINITY);
    let drift = net("place q = 1 transition in : -> q @ exp(2) transition out : q -> @ exp(1)");
    let cut = run(&drift, "reach(q == 0)", "method=mc runs=1000 max_firings=500");
    assert!(cut.lower() < 0.5 && cut.upper() == 1.0 && cut.warnings()[0].contains("cut off"), "{}", cut.to_json());
}

#[test]
fn tiny_rewards_keep_their_relative_precision() {
    let with = |scale| run(&flips(5, ""), &format!("transient({scale} * on, at: 1)"), "method=mc runs=5000");
    let (plain, tiny) = (with("1"), with("1e-299"));
    for key in ["estimate", "std_error", "upper"] {
        assert!((tiny.number(key).unwrap() / plain.number(key).unwrap() / 1e-299 - 1.0).abs() < 1e-9, "{key}");
    }
}

#[test]
fn a_heavy_tail_gets_a_warning() {
    let wild = net("place p = 1 transition t : p -> @ lognormal(0, 4)");
    let outcome = run(&wild, "mean_time(p == 0)", "method=mc runs=10000");
    assert!(outcome.warnings().iter().any(|warning| warning.contains("heavy-tailed")), "{}", outcome.to_json());
}
