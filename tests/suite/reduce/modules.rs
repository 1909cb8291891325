//! Systems far too large for one chain, against closed forms.

use rarenet::Net;

use super::{assert_unchanged, has_reduction, solve};
use crate::support::{assert_sound, net, run};

/// Units that fail at `(1 + i % 5) · rate`, and are mended at `repair`.
fn units(count: usize, rate: f64, repair: f64) -> String {
    let unit = |i: usize| {
        let fail = (1 + i % 5) as f64 * rate;
        format!(
            "place u{i} = 1 place d{i} transition f{i} : u{i} -> d{i} @ exp({fail:e})
             transition r{i} : d{i} -> u{i} @ exp({repair:e})\n"
        )
    };
    (0..count).map(unit).collect()
}

fn joined(count: usize, between: &str, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect::<Vec<_>>().join(between)
}

fn down_at(unit: usize, rate: f64, repair: f64, time: f64) -> f64 {
    let fail = (1 + unit % 5) as f64 * rate;
    -(-(fail + repair) * time).exp_m1() * fail / (fail + repair)
}

fn at_least(down: usize, shares: impl Iterator<Item = f64>) -> f64 {
    let mut counts = vec![1.0];
    for share in shares {
        counts.push(0.0);
        (0..counts.len())
            .rev()
            .for_each(|n| counts[n] = counts[n] * (1.0 - share) + if n > 0 { counts[n - 1] * share } else { 0.0 });
    }
    counts[down..].iter().sum()
}

#[track_caller]
fn assert_by_modules(net: &Net, measure: &str, truth: f64) {
    let outcome = solve(net, measure);
    assert_sound(&outcome, truth, 1e-7);
    assert!(has_reduction(&outcome, "modules"), "{}", outcome.to_json());
}

#[test]
fn votes_keep_their_digits_however_they_are_written() {
    let (down, up) = (joined(120, " + ", |i| format!("d{i}")), joined(120, " + ", |i| format!("u{i}")));
    let (repaired, unrepaired) = (net(&units(120, 1e-9, 0.5)), net(&units(120, 1e-9, 0.0)));
    let truth = |repair: f64, time: f64| at_least(30, (0..120).map(|unit| down_at(unit, 1e-9, repair, time)));
    assert!(truth(0.5, f64::INFINITY) < 1e-200);
    for measure in [
        format!("steady({down} >= 30)"),
        format!("1 - steady({up} > 90)"),
        format!("steady(1 - (({down}) / 120 < 0.25))"),
    ] {
        assert_by_modules(&repaired, &measure, truth(0.5, f64::INFINITY));
    }
    assert_by_modules(&repaired, &format!("transient(90 >= {up}, at: 3)"), truth(0.5, 3.0));
    assert_by_modules(&unrepaired, &format!("reach({down} >= 30, within: 100)"), truth(0.0, 100.0));
    assert_by_modules(&repaired, &format!("steady({down})"), (0..120).map(|unit| down_at(unit, 1e-9, 0.5, 1e9)).sum());
}

#[test]
fn an_integral_covers_every_time_scale() {
    // Without repair, the time for which all are up is that to the first failure.
    let (system, all_up) = (net(&units(40, 1e-3, 0.0)), joined(40, " && ", |i| format!("u{i}")));
    for time in [1e-6f64, 10.0, 1e12] {
        assert_by_modules(
            &system,
            &format!("accumulated({all_up}, within: {time:e})"),
            -(-0.12 * time).exp_m1() / 0.12,
        );
    }
    let product: f64 = (0..40).map(|unit| (1 + unit % 5) as f64 * 1e-3).product();
    let all_down = format!("accumulated({}, within: 1e-5)", joined(40, " && ", |i| format!("d{i}")));
    let outcome = solve(&system, &all_down);
    assert!((outcome.estimate() / (product * 1e-205 / 41.0) - 1.0).abs() < 1e-6, "{}", outcome.to_json());
    assert_eq!(outcome.text("interval"), Some("asymptotic"));
}

#[test]
fn curves_and_large_modules_agree_with_the_whole_chain() {
    let queue = "place q capacity 210 transition arrive : -> q @ exp(1) transition serve : q -> @ exp(1.5)";
    let system = net(&(units(3, 0.1, 1.0) + queue));
    for measure in [
        "accumulated(q >= 3 && d0 + d1 + d2 >= 2, within: 4)",
        "reach(q > 5 || d0 && d1 || d2, within: 4)",
        "transient(min(q, 3) * (d0 - d2), at: 4)",
    ] {
        let curve = assert_unchanged(&system, measure, "points=4").unwrap();
        let whole = run(&system, measure, "method=exact reduce=false points=4");
        assert!(has_reduction(&curve, "modules"), "{}", curve.to_json());
        for key in (0..4).map(|point| format!("curve.{point}.estimate")) {
            assert!((curve.number(&key).unwrap() / whole.number(&key).unwrap() - 1.0).abs() < 2e-6, "{measure}");
        }
    }
}

#[test]
fn a_bridge_uses_each_link_twice() {
    let mesh = net(&format!(
        "{} formula works = u0 && u3 || u1 && u4 || u0 && u2 && u4 || u1 && u2 && u3",
        units(5, 1e-7, 1.0)
    ));
    assert!(has_reduction(&assert_unchanged(&mesh, "1 - steady(works)", "").unwrap(), "modules"));
}

#[test]
fn modules_may_be_infinite() {
    let pools = joined(3, " ", |i| {
        format!("place q{i} transition in{i} : -> q{i} @ exp(1) transition out{i} : q{i} -> @ exp(1) servers inf")
    });
    let tail =
        |mean: f64| (25..80).map(|n| (1..=n).fold((-mean).exp(), |term, k| term * mean / f64::from(k))).sum::<f64>();
    assert_by_modules(&net(&pools), "transient(q0 + q1 + q2 >= 25, at: 1)", tail(-3.0 * (-1f64).exp_m1()));
    assert_by_modules(&net(&pools), "steady(q0 + q1 + q2 >= 25)", tail(3.0));
}

#[test]
fn modules_may_have_general_delays() {
    let lives = joined(30, " ", |i| {
        format!("place u{i} = 1 transition f{i} : u{i} -> @ {}", ["uniform(0, 1000)", "erlang(2, 0.1)"][i % 2])
    });
    let none_up = joined(30, " + ", |i| format!("u{i}"));
    let erlang = 1.0 - 1.1 * (-0.1f64).exp();
    assert_by_modules(&net(&lives), &format!("reach({none_up} == 0, within: 1)"), (1e-3 * erlang).powi(15));
}

#[test]
fn tokens_with_servers_of_their_own_are_modules() {
    let tokens = joined(40, ", ", |i| format!("{{id: {i}, fail: {}e-4}}", 1 + i % 5));
    let coloured = net(&format!(
        "type Unit {{ id: int, fail: real }} place up : Unit = {tokens} place down : Unit
         transition fail : up(x) -> down(x) @ exp(x.fail) servers inf
         transition mend : down(x) -> up(x) @ exp(0.5) servers inf"
    ));
    assert_by_modules(&coloured, "steady(down >= 6)", at_least(6, (0..40).map(|unit| down_at(unit, 1e-4, 0.5, 1e9))));
}

#[test]
fn inspect_lists_the_reductions() {
    let system = net(&(units(4, 0.1, 1.0) + "transition inspect : d0 -> u0 @ erlang(3, 1)"));
    let found: serde_json::Value = serde_json::from_str(&system.inspect(&["steady(d0 && d1 && d2)"]).unwrap()).unwrap();
    let expected = serde_json::json!([
        {"kind": "slice", "dropped_places": 2, "dropped_transitions": 2},
        {"kind": "stages", "transitions": ["inspect"]},
        {"kind": "modules", "modules": 3},
    ]);
    assert_eq!(found["measures"][0]["reductions"], expected);
}

#[test]
fn modules_that_keep_step_are_not_independent_in_the_long_run() {
    let tested = |i| {
        format!(
            "place x{i} capacity 1 transition fail{i} : -> x{i} @ exp(0.1) transition test{i} : -> @ det(10) set x{i} = 0"
        )
    };
    let system = net(&format!("{} {}", joined(2, " ", tested), units(1, 1.0, 3.0)));
    // The mean of (1 - exp(-t / 10))^2 over a period, which is a quarter more than the square of the mean.
    let both = 1.0 + 2.0 * (-1f64).exp_m1() - (-2f64).exp_m1() / 2.0;
    assert_sound(&solve(&system, "steady(x0 && x1 && d0)"), both / 4.0, 1e-7);
    let larger = net(&format!("{} {}", joined(2, " ", tested), units(20, 1.0, 3.0)));
    let all_down: f64 = (0..20).map(|unit| down_at(unit, 1.0, 3.0, f64::INFINITY)).product();
    let measure = format!("steady(x0 && x1 && {})", joined(20, " && ", |i| format!("d{i}")));
    assert_by_modules(&larger, &measure, both * all_down);
}

#[test]
fn fixed_repairs_fall_out_of_step() {
    let unit = |i| {
        format!(
            "place x{i} capacity 1 transition fail{i} : -> x{i} @ exp(0.001) transition mend{i} : x{i} -> @ det({})",
            1 + i
        )
    };
    let truth = at_least(5, (1..=30).map(|repair| f64::from(repair) / f64::from(1000 + repair)));
    assert_by_modules(
        &net(&joined(30, " ", unit)),
        &format!("steady({} >= 5)", joined(30, " + ", |i| format!("x{i}"))),
        truth,
    );
}

#[test]
fn a_counter_that_holds_no_unit_back_joins_none() {
    let plant = |spare: u32| {
        net(&format!(
            "place broken  place crew = {spare}
             for i in 0..11 {{ place up[i] = 1  place down[i]
               transition fail[i] : up[i], crew -> down[i], broken @ exp((1 + i % 5) * 1e-6)
               transition mend[i] : down[i], broken -> up[i], crew @ exp(0.5) }}"
        ))
    };
    let truth = at_least(5, (0..12).map(|unit| down_at(unit, 1e-6, 0.5, f64::INFINITY)));
    assert_by_modules(&plant(12), "steady(broken >= 5)", truth);
    assert_by_modules(&plant(20), "steady(crew <= 15)", truth);
    // With one token less, the last unit cannot fail.
    let short = assert_unchanged(&plant(11), "transient(broken >= 11, at: 9)", "").unwrap();
    assert!(!has_reduction(&short, "counters"));
}

#[test]
fn the_first_of_many_groups_to_fail_gives_the_mean_time() {
    let chains = |rate: &str| {
        net(&format!(
            "place lost
             for i in 1..30 {{ place up[i] = 2  place down[i]
               transition fail[i] : up[i] -> down[i] @ exp({rate}) when !down[i]
               transition mend[i] : down[i] -> up[i] @ exp(1 + i / 10)
               transition lose[i] : down[i] -> lost @ exp({rate}) }}"
        ))
    };
    // Far from the time of a repair, each pair fails at the reciprocal of its own mean time.
    let rate_of = |unit: u32| 1e-20 / (2e-10 + 1.0 + f64::from(unit) / 10.0);
    let outcome = run(&chains("1e-10"), "mean_time(lost)", "method=exact");
    assert_sound(&outcome, (1..=30).map(rate_of).sum::<f64>().recip(), 1e-5);
    assert!(has_reduction(&outcome, "modules"));
    // Lives that wear out are far from exponential: the least of Weibull ones of one shape is another.
    let parts = net("for i in 1..30 { place up[i] = 1  transition wear[i] : up[i] -> @ weibull(2, 100 * i) }");
    let scale = (1..=30).map(|unit| f64::from(100 * unit).powi(-2)).sum::<f64>().sqrt().recip();
    let outcome = run(&parts, "mean_time(any(i in 1..30: !up[i]))", "rel_error=0.002");
    assert_sound(&outcome, scale / std::f64::consts::FRAC_2_SQRT_PI, 0.002);
}

#[test]
fn a_unit_that_only_looks_at_a_counter_keeps_its_token() {
    let plant = net("place crew = 9  place idle = 1  place busy
        transition start : idle, crew -> busy, crew @ exp(1)  transition stop : busy -> idle @ exp(3)
        for i in 1..4 { place up[i] = 1  place down[i]
          transition fail[i] : up[i], crew -> down[i] @ exp(0.01 * i)
          transition mend[i] : down[i] -> up[i], crew @ exp(1) }");
    let outcome = assert_unchanged(&plant, "steady(busy && crew <= 6)", "").unwrap();
    assert!(has_reduction(&outcome, "counters") && outcome.estimate() > 0.0);
}

#[test]
fn parts_that_wear_out_into_one_place_are_modules() {
    let box_of_parts = net("place dead = 2
        for i in 1..40 { place up[i] = 1  transition wear[i] : up[i] -> dead @ weibull(1 + i / 20, 100) }");
    let dead = |time: f64| (1..=40).map(move |unit| -(-(time / 100.0).powf(1.0 + f64::from(unit) / 20.0)).exp_m1());
    assert_by_modules(&box_of_parts, "reach(dead >= 12, within: 1)", at_least(10, dead(1.0)));
    let time_to_ten = run(&box_of_parts, &format!("quantile(dead >= 12, {:e})", at_least(10, dead(1.5))), "");
    assert_sound(&time_to_ten, 1.5, 0.01);
    assert_eq!(time_to_ten.text("method"), Some("exact"));
    // Nothing is subtracted for the chance that they are not yet all dead.
    let survives = (1..=40).map(|unit| (-(-40f64.powf(1.0 + f64::from(unit) / 20.0)).exp()).ln_1p()).sum::<f64>();
    assert_by_modules(&box_of_parts, "1 - reach(dead >= 42, within: 4000)", -survives.exp_m1());
}

#[test]
fn replacement_at_a_set_age_falls_out_of_step() {
    let presses = net("for i in 1..16 { place run[i] = 1  place broken[i]  place service[i]
          transition crack[i] : run[i] -> broken[i] @ weibull(2, 1000)
          transition due[i] : run[i] -> service[i] @ det(100 + i)
          transition mend[i] : broken[i] -> run[i] @ det(20)
          transition change[i] : service[i] -> run[i] @ det(2) }");
    let down = |unit: u32| {
        let age = f64::from(100 + unit) / 1000.0;
        let lasts = (-age * age).exp();
        let running = 1000.0 * (age - age.powi(3) / 3.0 + age.powi(5) / 10.0 - age.powi(7) / 42.0);
        let standing = 20.0 * (1.0 - lasts) + 2.0 * lasts;
        standing / (running + standing)
    };
    assert_by_modules(&presses, "steady(sum(i in 1..16: !run[i]) >= 6)", at_least(6, (1..=16).map(down)));
}
