//! One less a mean or a chance that is nearly 1 keeps its digits.

use crate::support::{assert_sound, coverage, net, run};

const UNITS: &str = "place up = 4 place down place working = 1
    transition fail : up -> down @ exp(1e-5) servers inf set working = up > 0
    transition mend : down -> up @ exp(1) servers inf set working = 1
    measure availability = steady(up > 0)";

fn all_down(time: f64) -> f64 {
    (1e-5 / 1.00001 * -(-1.00001 * time).exp_m1()).powi(4)
}

#[test]
fn an_unavailability_can_be_asked_as_one_less_the_availability() {
    let (net, truth) = (net(UNITS), all_down(f64::INFINITY));
    for (method, rel_error) in [("exact", 1e-6), ("guided", 0.05), ("bfb", 0.05), ("auto", 0.05)] {
        let settings = format!("method={method} rel_error={rel_error}");
        for measure in ["1 - availability", "1 - steady(working)"] {
            assert_sound(&run(&net, measure, &settings), truth, rel_error);
        }
    }
    assert_sound(&run(&net, "1 - transient(up > 0, at: 2)", "method=exact"), all_down(2.0), 1e-6);
}

#[test]
fn the_rest_of_the_arithmetic_keeps_its_meaning() {
    let (net, down) = (net(UNITS), all_down(f64::INFINITY));
    for (measure, truth) in [
        ("8760 * (1 - availability)", 8760.0 * down),
        ("availability / (1 - availability)", 1.0 / down),
        ("(1 - availability) / availability", down),
        ("(1 - availability) + (1 - availability)", 2.0 * down),
        ("3 - 1 - availability", 1.0),
        ("2 * 1 - availability", 1.0),
        ("1 - availability * 3", -2.0),
        ("1 - steady(up)", 1.0 - 4.0 / 1.00001),
        ("1 - throughput(fail)", 1.0 - 4e-5 / 1.00001),
    ] {
        assert_sound(&run(&net, measure, "method=exact"), truth, 1e-6);
    }
}

const DECAY: &str = "place A = 1  transition t : A -> @ exp(1)";

/// A queue that is twice as likely to shrink as to grow.
const QUEUE: &str = "place q = 1  transition come : -> q @ exp(1)  transition go : q -> @ exp(2)";

#[test]
fn a_survival_can_be_asked_as_one_less_a_reach() {
    let (net, truth) = (net(DECAY), (-50f64).exp());
    for method in ["exact", "auto", "ssc"] {
        let outcome = run(&net, "1 - reach(A == 0, within: 50)", &format!("method={method} points=5"));
        assert_sound(&outcome, truth, 1e-6);
        for point in 0..5 {
            let value = outcome.number(&format!("curve.{point}.estimate")).unwrap();
            assert!((value / (-10.0 * f64::from(point + 1)).exp() - 1.0).abs() < 1e-6, "{}", outcome.to_json());
        }
    }
    let (hit, miss) = ("reach(A == 0, within: 50)", "(1 - reach(A == 0, within: 50))");
    assert_sound(&run(&net, &format!("{hit} / {miss}"), "method=exact"), 1.0 / truth, 1e-6);
    assert_sound(&run(&net, &format!("{miss} * {miss} * (3 - {hit})"), "method=exact"), 2.0 * truth * truth, 1e-6);
}

#[test]
fn a_goal_that_is_left_again_or_lasts_no_time_still_counts() {
    let cycle = "place up = 1  place down  transition fail : up -> down @ exp(1)  transition mend : down -> up @";
    for repair in ["exp(5)", "imm priority 7", "uniform(0, 1)"] {
        let outcome = run(&net(&format!("{cycle} {repair}")), "1 - reach(down > 0, within: 50)", "");
        assert_sound(&outcome, (-50f64).exp(), 1e-6);
    }
    let coloured = "type Part {kind: int}  place up : Part = {kind: 1}, {kind: 2}
        transition fail : up(x) -> @ exp(x.kind) servers inf";
    let outcome = run(&net(coloured), "1 - reach(count(up(y), y.kind == 2) == 0, within: 25)", "method=exact");
    assert_sound(&outcome, (-50f64).exp(), 1e-6);
    // A firing at the very bound is in time.
    let fixed = "place A = 1  place B  transition t : A -> B @ det(1)  transition slip : A -> @ exp(1e-20)";
    assert_sound(&run(&net(fixed), "1 - reach(B > 0, within: 1)", "method=ssc"), 1e-20, 1e-6);
}

#[test]
fn a_rare_taboo_keeps_its_digits() {
    let (queue, truth) = (net(QUEUE), 1.0 / (2f64.powi(70) - 1.0));
    for bound in ["", ", within: 1e4"] {
        let measure = format!("1 - reach(q == 0, before: q >= 70{bound})");
        assert_sound(&run(&queue, &measure, "method=exact"), truth, 1e-6);
        assert_sound(&run(&queue, &measure, ""), truth, 0.01);
    }
    // The taboo holds at the start, where it does not count.
    let away = net("place home = 1  place out  place goal  transition leave : home -> out @ exp(1)
        transition back : out -> home @ exp(1e-20)  transition on : out -> goal @ exp(1)");
    for bound in ["", ", within: 100"] {
        assert_sound(&run(&away, &format!("1 - reach(goal > 0, before: home > 0{bound})"), ""), 1e-20, 1e-6);
    }
}

#[test]
fn paths_that_never_end_are_misses_too() {
    let fork = "place a = 1  place goal  place lost  place b  place c  transition win : a -> goal @ exp(1)
        transition lose : a -> lost @ exp(1e-20)  transition stray : a -> b @ exp(2e-20)";
    for trap in ["", "transition bc : b -> c @ exp(1)  transition cb : c -> b @ exp(1)"] {
        for measure in ["1 - reach(goal > 0, before: lost > 0)", "1 - reach(goal > 0)"] {
            assert_sound(&run(&net(&format!("{fork} {trap}")), measure, "method=exact"), 3e-20, 1e-6);
        }
    }
    // Here only timing keeps the stray token from the goal. The bounds still hold.
    let timed = format!("{fork} transition again : b -> b @ det(1) reset late  transition late : b -> goal @ det(2)");
    let outcome = run(&net(&timed), "1 - reach(goal > 0, before: lost > 0)", "method=ssc");
    assert!(outcome.lower() <= 3e-20 && 3e-20 <= outcome.upper(), "{}", outcome.to_json());
}

#[test]
fn samplers_aim_at_the_rare_side() {
    let (queue, measure, truth) = (net(QUEUE), "1 - reach(q == 0, before: q >= 30)", 1.0 / (2f64.powi(30) - 1.0));
    for method in ["guided", "restart", "multi-trajectory"] {
        let outcome = run(&queue, measure, &format!("method={method} rel_error=0.1"));
        assert_sound(&outcome, truth, 0.1);
        assert_eq!(outcome.text("method"), Some(method));
    }
    let (measure, truth) = ("1 - reach(q == 0, before: q >= 12)", 1.0 / 4095.0);
    // A sound 95% interval covers fewer than 50 of 60 once in 5,000 times.
    assert!(coverage(&queue, measure, "method=restart rel_error=0.2", truth, 60) >= 50.0 / 60.0);
}

#[test]
fn a_rare_goal_stays_the_aim() {
    let outcome = run(&net(QUEUE), "1 - (1 - reach(q >= 30, before: q == 0))", "method=guided rel_error=0.05");
    assert!((outcome.estimate() * 2f64.powi(30) - 1.0).abs() < 0.115, "{}", outcome.to_json());
    assert!(outcome.warnings().is_empty() && !outcome.to_json().contains("complemented"));
}

#[test]
fn a_method_that_cannot_aim_at_the_misses_says_that_it_has_seen_none() {
    for method in ["mc", "restart"] {
        let outcome = run(&net(DECAY), "1 - reach(A == 0, within: 50)", &format!("method={method} runs=1000"));
        assert!((1e-3..0.1).contains(&outcome.upper()) && !outcome.warnings().is_empty(), "{}", outcome.to_json());
    }
}
