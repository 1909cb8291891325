//! Measures with a time bound.

use super::{all_on, assert_solves, solve, solve_whole, switches};
use crate::support::{example, net, run};

#[test]
fn reference_values() {
    for (model, params, measure, truth) in [
        ("multicomponent", "n=5 eps=0.0001", "unreliability", 2.3891398355e-15),
        ("mm1", "", "by_time", 1.0990476857e-7),
        ("two_fates", "", "waiting", (-50f64).exp()),
        ("two_fates", "", "transient(start, at: 170)", (-680f64).exp()),
    ] {
        assert_solves(&solve(&example(model, params), measure), truth);
    }
}

#[test]
fn a_switch_over_short_and_long_times() {
    let switch = net(&(switches(1, 1.0, 3.0) + "reward cost = rate -8 * on0, impulse clear0: 1"));
    for time in [1e-3f64, 0.3, 40.0, 1e6, 1e18] {
        let on = -(-4.0 * time).exp_m1() / 4.0;
        assert_solves(&solve(&switch, &format!("transient(on0, at: {time:e})")), on);
        assert_solves(&solve(&switch, &format!("accumulated(cost, within: {time:e})")), -5.0 * (time - on) / 4.0);
        assert_solves(&solve(&switch, &format!("reach(on0 > 0, within: {time:e})")), -(-time).exp_m1());
    }
}

#[test]
fn many_firings_in_a_short_time() {
    let truth = (-(-2e-20f64).exp_m1() / 2.0).powi(10);
    assert_solves(&solve_whole(&net(&switches(10, 1.0, 1.0)), &format!("transient({}, at: 1e-20)", all_on(10))), truth);
}

#[test]
fn a_chain_that_has_mixed_needs_no_more_steps() {
    let fails = "place failed transition fail : -> failed @ exp(4e-14) when on0 > 0 && failed == 0";
    let outcome = solve_whole(&net(&(switches(11, 1.0, 3.0) + fails)), "reach(failed > 0, within: 1e14)");
    assert_solves(&outcome, 1.0 - (-1f64).exp());
    assert!(outcome.number("details.iterations").unwrap() < 1e4);
    assert_eq!(outcome.text("interval"), Some("bounds"));
}

#[test]
fn a_stiff_chain_that_has_not_mixed_is_squared_and_says_so() {
    let wears = "place worn capacity 3 transition wear : -> worn @ exp(1e-3)";
    let stiff = net(&(switches(3, 1e12, 2e12) + wears));
    let outcome = solve_whole(&stiff, "transient(worn == 2 && on1 > 0, at: 500)");
    assert_solves(&outcome, 0.125 * (-0.5f64).exp() / 3.0);
    assert_eq!((outcome.text("details.solver"), outcome.text("interval")), (Some("squaring"), Some("asymptotic")));
    assert_solves(&solve_whole(&stiff, "reach(worn >= 3, within: 1e-9)"), 1e-36 / 6.0);
    let curve = run(&stiff, "accumulated(worn == 0, within: 2000)", "method=exact reduce=false points=4");
    for (point, time) in [500.0f64, 1000.0, 1500.0, 2000.0].into_iter().enumerate() {
        let truth = -1e3 * (-time / 1e3).exp_m1();
        assert!((curve.number(&format!("curve.{point}.estimate")).unwrap() / truth - 1.0).abs() < 1e-9);
    }
}

#[test]
fn each_point_of_a_curve_has_its_digits() {
    let counter = net("place count transition tick : -> count @ exp(1)");
    let outcome = run(&counter, "transient(count == 30, at: 20)", "method=exact points=20");
    for point in 0..20 {
        let time = f64::from(point + 1);
        let truth = (1..=30).fold((-time).exp(), |product, count| product * time / f64::from(count));
        let read = |key| outcome.number(&format!("curve.{point}.{key}")).unwrap();
        assert_eq!(read("time"), time);
        assert!(read("lower") <= truth && truth <= read("upper") && read("upper") < read("lower") * (1.0 + 2e-6));
    }
}

#[test]
fn immediate_firings_at_the_start_count_at_time_zero() {
    let coin = net("place start = 1 place heads place tails reward paid = impulse up: 8
        transition up : start -> heads @ imm transition down : start -> tails @ imm weight 3
        transition turn : tails -> heads @ exp(1)");
    assert_solves(&solve(&coin, "reach(heads > 0, within: 0)"), 0.25);
    assert_solves(&solve(&coin, "transient(tails, at: 0)"), 0.75);
    assert_solves(&solve(&coin, "accumulated(paid, within: 0)"), 2.0);
    assert_solves(&solve(&coin, "reach(heads > 0, within: 2)"), 1.0 - 0.75 * (-2f64).exp());
    assert_solves(&solve(&coin, "reach(start > 0, within: 2)"), 1.0);
}
