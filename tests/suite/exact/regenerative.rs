//! Nets with general delays, against closed forms.

use rarenet::ErrorKind;

use super::{assert_solves, solve};
use crate::support::{example, net, run, try_run};

/// A solver's interval holds the truth, and is as narrow as was asked.
#[track_caller]
fn assert_within(text: &str, measure: &str, rel_error: f64, truth: f64) {
    let outcome = run(&net(text), measure, &format!("method=exact reduce=false rel_error={rel_error}"));
    let (slack, json) = (1e-10 * truth, outcome.to_json());
    assert!(outcome.lower() <= truth + slack && truth - slack <= outcome.upper(), "not {truth:e}: {text}\n{json}");
    assert!(outcome.warnings().is_empty(), "{text}\n{json}");
}

fn fails_by(rate: f64, time: f64) -> f64 {
    -(-rate * time).exp_m1()
}

#[test]
fn a_proof_test_has_bounds_for_every_measure() {
    let (system, rate, interval) = (example("proof_test", ""), 34e-9, 8760.0);
    let (x, both) = (rate * interval, fails_by(rate, interval).powi(2));
    let pfd = x * x / 3.0 - x.powi(3) / 4.0 + 7.0 * x.powi(4) / 60.0;
    for (measure, truth) in [
        ("pfd", pfd),
        ("pfd_life", pfd),
        ("pfh", both / interval),
        ("mttf", interval * (1.0 - pfd) / both),
        ("ever", -(20.0 * (-both).ln_1p()).exp_m1()),
        ("transient(failed, at: 3.5 * interval)", fails_by(rate, interval / 2.0).powi(2)),
    ] {
        let outcome = solve(&system, measure);
        assert_solves(&outcome, truth);
        assert_eq!(outcome.text("interval"), Some("bounds"), "{measure}");
    }
    // The test at the horizon counts, and has mended everything.
    assert!(solve(&system, "transient(failed, at: 3 * interval)").upper() < 1e-250);
}

#[test]
fn a_repair_of_any_law_gives_the_mean_time_of_its_transform() {
    // With f = E[1 - exp(-λX)], a pair lasts 1/λ + 1/(2λf).
    let l = 0.3_f64;
    for (law, transform) in [
        ("det(2)", (-2.0 * l).exp()),
        ("uniform(1, 3)", ((-l).exp() - (-3.0 * l).exp()) / (2.0 * l)),
        ("gamma(0.3, 2)", (2.0 / (2.0 + l)).powf(0.3)),
        ("gamma(400.5, 100)", (100.0 / (100.0 + l)).powf(400.5)),
        ("weibull(1, 4)", 0.25 / (0.25 + l)),
        ("truncexp(2, 1, inf)", (-l).exp() * 2.0 / (2.0 + l)),
        ("triangular(0, 1, 2)", (fails_by(l, 1.0) / l).powi(2)),
        ("expoly(0, inf: x * exp(-x))", (1.0 + l).powi(-2)),
        ("expoly(0, 1: 1; 2, 3: 1)", (1.0 + (-2.0 * l).exp()) * fails_by(l, 1.0) / (2.0 * l)),
    ] {
        let pair = format!(
            "place up = 2 place down transition fail : up -> down @ exp({l}) servers inf
             transition mend : down -> up @ {law}"
        );
        assert_within(&pair, "mean_time(up == 0)", 1e-9, 1.0 / l + 1.0 / (2.0 * l * (1.0 - transform)));
    }
}

#[test]
fn a_rare_value_keeps_its_digits() {
    let watchdog = "place alarm transition beat : -> @ exp(500) reset bark transition bark : -> alarm @ det(1)";
    assert_within(watchdog, "mean_time(alarm)", 1e-9, 500_f64.exp_m1() / 500.0);
    let lone = "place running = 1 transition finish : running -> @ weibull(2, 1)";
    assert_within(lone, "transient(running, at: 4)", 1e-2, (-16_f64).exp());
    assert_within(lone, "reach(running == 0, within: 1e-20)", 1e-5, 1e-40);
    let error = try_run(&net(&watchdog.replace("500", "5000")), "mean_time(alarm)", "method=exact").unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Limit, "{error}");
}

#[test]
fn infinite_queues_match_their_formulas() {
    let moments = [("det(1)", 1.0), ("uniform(0, 2)", 4.0 / 3.0), ("lognormal(-0.125, 0.5)", 0.25_f64.exp())];
    for (service, square) in moments {
        let queue = format!("place q transition arrive : -> q @ exp(0.6) transition serve : q -> @ {service}");
        assert_within(&queue, "steady(q)", 1e-4, 0.6 + 0.36 * square / 0.8);
    }
    let root = (0..200).fold(0.0_f64, |root, _| (2.0 * (root - 1.0)).exp());
    let clocked = "place q transition arrive : -> q @ det(1) transition serve : q -> @ exp(2)";
    assert_within(clocked, "steady(q >= 40)", 1e-6, 0.5 * root.powi(39));
    assert_within(clocked, "transient(q >= 5, at: 1e7 + 0.5)", 1e-6, root.powi(4) * (root - 1.0).exp());
}

#[test]
fn millions_of_tokens_cost_only_those_that_move() {
    let store = "place two = 30000000 place one place none
        transition first : two -> one @ exp(2e-8) servers inf transition second : one -> none @ exp(1e-8) servers inf
        transition scrub : one * one -> one * two @ det(100)";
    let truth = -(3e7 * 40.0 * (-fails_by(1e-8, 100.0).powi(2)).ln_1p()).exp_m1();
    assert_within(store, "reach(none > 0, within: 4000)", 1e-6, truth);
}

#[test]
fn fixed_delays_keep_step() {
    // The overhaul mends the part that the test misses, and ties with every third test.
    let plant = "place a place b
        transition fail_a : -> a @ exp(0.5) when !a transition fail_b : -> b @ exp(0.25) when !b
        transition test : -> @ det(0.1) set a = 0 transition overhaul : -> @ det(0.3) set b = 0";
    let both = |t: f64| fails_by(0.5, t % 0.1) * fails_by(0.25, t);
    let mean = (0..300_000).map(|slice| both((f64::from(slice) + 0.5) * 1e-6)).sum::<f64>() / 3e5;
    assert_within(plant, "steady(a && b)", 1e-9, mean);
    assert_within(plant, "accumulated(a && b, within: 3e7)", 1e-7, 3e7 * mean);
    assert_within(plant, "transient(a && b, at: 300.25)", 1e-7, both(0.25));
    let curve = run(&net(plant), "transient(a && b, at: 0.26)", "method=exact reduce=false points=4").to_json();
    let curve = serde_json::from_str::<serde_json::Value>(&curve).unwrap()["curve"].as_array().unwrap().clone();
    assert_eq!(curve.len(), 4);
    for point in curve {
        let [time, value] = ["time", "estimate"].map(|key| point[key].as_f64().unwrap());
        assert!((value / both(time) - 1.0).abs() < 1e-9, "{point}");
    }
}

#[test]
fn a_period_may_hold_billions_of_firings() {
    let stiff = "place busy place hidden transition start : -> busy @ exp(1e6) when !busy
        transition stop : busy -> @ exp(3e6) transition fail : -> hidden @ exp(1e-4) when !hidden
        transition test : -> @ det(1e4) set hidden = 0";
    assert_within(stiff, "steady(busy && hidden)", 1e-8, 0.25 * (1.0 - fails_by(1.0, 1.0)));
    assert_within(stiff, "transient(busy && hidden, at: 25000)", 1e-8, 0.25 * fails_by(1.0, 0.5));
}

#[test]
fn timers_that_start_together_compete() {
    let part = "place up = 1 place down transition wear : up -> down @ uniform(0, 10)
        transition planned : up -> down @ det(4) transition renew : down -> up @ exp(2)";
    assert_within(part, "throughput(wear)", 1e-9, 0.4 / (3.2 + 0.5));
}

#[test]
fn a_timer_resumes_restarts_or_loses_its_tokens() {
    let job = |clauses: &str, clocks: &str| {
        format!(
            "{clocks} place job = 1 place on = 1 place off transition stop : on -> off @ exp(0.5)
             transition go : off -> on @ exp(2) transition work : job, on -> on @ det(3) {clauses}"
        )
    };
    assert_within(&job("resume", ""), "mean_time(job == 0)", 1e-7, 3.0 * 1.25);
    assert_within(&job("", ""), "mean_time(job == 0)", 1e-9, 1.5_f64.exp_m1() * 2.5);
    let touched = "place job = 1 transition touch : job -> job @ exp(0.5) transition work : job -> @ det(3)";
    assert_within(touched, "mean_time(job == 0)", 1e-9, 3.0);
    assert_within(&format!("clocks intermediate {touched}"), "mean_time(job == 0)", 1e-9, 1.5_f64.exp_m1() * 2.0);
}

#[test]
fn a_colour_can_set_the_delay() {
    let shop = "type Job { size: int } place raw : Job = {size: 1}, {size: 3} place held : Job place free = 1
        transition take : raw(x), free -> held(x) @ exp(1) transition make : held(x) -> free @ det(x.size) servers inf";
    assert_within(shop, "mean_time(raw + held == 0)", 1e-9, 6.0);
}

#[test]
fn a_timer_that_starts_at_a_random_time_is_followed_in_time() {
    let late = "place a = 1 place b place c transition wait : a -> b @ exp(0.5) transition work : b -> c @ det(1)";
    assert_within(late, "reach(c, within: 3.5)", 1e-6, fails_by(0.5, 2.5));
    // The value has a kink at the delay, and is tiny soon after.
    assert_within(late, "reach(c, within: 1.25)", 1e-2, fails_by(0.5, 0.25));
    assert_within(late, "accumulated(b, within: 6)", 1e-6, 1.0 - 2.0 * ((-2.5_f64).exp() - (-3_f64).exp()));
}

#[test]
fn jumps_and_ripples_are_not_smoothed_away_in_silence() {
    let watchdog = "place alarm transition beat : -> @ exp(1) reset bark transition bark : -> alarm @ det(1)";
    let shifts = "place day = 1 place night place pause transition dusk : day -> night @ det(1)
        transition dawn : night -> pause @ det(1) transition go : pause -> day @ exp(1e5)";
    for (text, measure, truth) in
        [(watchdog, "reach(alarm, within: 1)", (-1_f64).exp()), (shifts, "transient(day, at: 1000.5)", 1.0)]
    {
        match try_run(&net(text), measure, "method=exact rel_error=0.01") {
            Ok(outcome) => assert!(outcome.lower() <= truth && truth <= outcome.upper(), "{}", outcome.to_json()),
            Err(error) => assert_eq!(error.kind(), ErrorKind::Limit, "{error}"),
        }
    }
}

#[test]
fn timers_that_overlap_at_random_are_refused_by_name() {
    let pair = "place up = 2 place down transition fail : up -> down @ exp(1) servers inf
        transition mend : down -> up @ det(1) servers inf";
    let error = try_run(&net(pair), "steady(up == 0)", "method=exact reduce=false").unwrap_err();
    assert!(error.kind() == ErrorKind::Unsupported && error.to_string().contains("`mend`"), "{error}");
}

#[test]
fn timers_that_take_no_time_for_ever_are_named() {
    let spinning = "place a = 1 place b transition go : a -> b @ det(1) transition spin : b -> b @ det(a)";
    let error = try_run(&net(spinning), "steady(b)", "method=exact").unwrap_err();
    assert!(error.kind() == ErrorKind::Model && error.to_string().contains("`spin`"), "{error}");
}
