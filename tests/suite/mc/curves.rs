//! A measure at many times at once.

use rarenet::Outcome;

use crate::support::{example, net, run};

fn at(outcome: &Outcome, point: u32, key: &str) -> f64 {
    outcome.number(&format!("curve.{point}.{key}")).unwrap()
}

/// The extra part decides which kernel runs it.
fn decay(extra: &str) -> rarenet::Net {
    net(&format!("place p = 1 place n transition t : p -> @ exp(1) reward ends = impulse t: 1 {extra}"))
}

const KERNELS: [(&str, &str); 3] =
    [("vector", ""), ("cache", "transition never : n -> @ imm"), ("timer-table", "transition never : n -> @ det(1)")];

#[test]
fn every_point_has_the_true_mean_and_spread() {
    const RUNS: f64 = 20_000.0;
    let of_flag: fn(f64) -> f64 = |time| (-time).exp() * (1.0 - (-time).exp());
    let of_life: fn(f64) -> f64 = |time| 1.0 - 2.0 * time * (-time).exp() - (-2.0 * time).exp();
    for (kernel, extra) in KERNELS {
        for (measure, variance) in [
            ("reach(p == 0, within: 2)", of_flag),
            ("transient(1 - p, at: 2)", of_flag),
            ("accumulated(ends, within: 2)", of_flag),
            ("accumulated(p, within: 2)", of_life),
        ] {
            let settings = format!("method=mc reduce=false runs={RUNS} points=200 confidence=0.999999");
            let outcome = run(&decay(extra), measure, &settings);
            assert_eq!(outcome.text("details.kernel"), Some(kernel));
            for point in 0..200 {
                let read = |key| at(&outcome, point, key);
                let (time, place) = (read("time"), format!("{measure} on {kernel} at {point}"));
                assert_eq!(time, f64::from(point + 1) / 100.0);
                assert!((read("lower")..=read("upper")).contains(&(1.0 - (-time).exp())), "{place}");
                // The spread is known about as well as the share of the runs in which the token has gone.
                let error = read("std_error") / (variance(time) / RUNS).sqrt() - 1.0;
                assert!(error.abs() < 4.0 / (RUNS * (1.0 - (-time).exp())).sqrt(), "{place}");
            }
        }
    }
}

#[test]
fn neither_a_curve_nor_the_threads_change_a_result() {
    let queue = example("mm1", "n=4");
    for measure in ["length", "bill", "by_time"] {
        let with = |settings| run(&queue, measure, &format!("method=mc runs=3000 {settings}"));
        let (bare, one, three) = (with(""), with("points=100 threads=1"), with("points=100 threads=3"));
        assert_eq!((bare.estimate(), bare.upper()), (one.estimate(), one.upper()));
        let reopened = Outcome::from_json(&three.save()).unwrap();
        assert!((0..100).all(|point| at(&one, point, "upper") == at(&reopened, point, "upper")));
    }
}

/// With a true coverage of 95%, less than 91% of 300 comes twice in a thousand.
#[test]
fn the_interval_of_an_inner_point_covers() {
    let decay = decay("");
    for measure in ["transient(2 - 2 * p, at: 4)", "accumulated(2 * p, within: 4)"] {
        let covers = |seed: &u32| {
            let outcome = run(&decay, measure, &format!("method=mc runs=400 points=8 threads=1 seed={seed}"));
            (at(&outcome, 1, "lower")..=at(&outcome, 1, "upper")).contains(&(2.0 - 2.0 * (-1f64).exp()))
        };
        assert!((0..300).filter(covers).count() >= 273, "{measure}");
    }
}

#[test]
fn a_firing_at_the_very_time_of_a_point_counts_there() {
    let clock = net("place ticks transition tick : -> ticks @ det(0.1) reward paid = impulse tick: 1");
    let with = |measure| run(&clock, measure, "method=mc runs=40 points=30");
    let (count, paid) = (with("transient(ticks, at: 3)"), with("accumulated(paid, within: 3)"));
    let (late, hit) = (with("accumulated(ticks >= 7, within: 3)"), with("reach(ticks >= 7, within: 3)"));
    for point in 0..30 {
        let ticks = f64::from(point + 1);
        assert_eq!(
            [&count, &paid, &hit].map(|own| at(own, point, "estimate")),
            [ticks, ticks, f64::from(ticks >= 7.0)]
        );
        assert!((at(&late, point, "estimate") - 0.1 * (ticks - 7.0).max(0.0)).abs() < 1e-14);
    }
}

#[test]
fn a_curve_of_no_length_is_the_initial_value() {
    for (_, extra) in KERNELS {
        let outcome = run(&decay(extra), "transient(3 * p, at: 0)", "method=mc reduce=false runs=100 points=3");
        assert!((0..3).all(|point| at(&outcome, point, "estimate") == 3.0), "{}", outcome.to_json());
    }
}

#[test]
fn an_inner_point_warns_of_its_own_heavy_tail() {
    let growth = net("place n place on = 1 transition t : -> n @ exp(1) transition stop : on -> @ det(3)");
    let outcome = run(&growth, "transient(1 + on * 30^n, at: 4)", "method=mc runs=5000 points=2");
    assert!(outcome.text("curve.0.warnings.0").is_some_and(|text| text.contains("heavy-tailed")));
    assert_eq!(outcome.text("curve.1.warnings.0"), None);
}
