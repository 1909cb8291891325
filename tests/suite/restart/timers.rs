//! Retrials draw the remaining times of their timers anew, on each kernel that has timers.

use super::expect;
use crate::support::{assert_agrees, coverage, is_within, net, run};

/// That at least five of ten units with the lifetime weibull(2, 100) fail by the time 20.
fn five_of_ten() -> f64 {
    let p = -(-0.04f64).exp_m1();
    let ways = [252.0, 210.0, 120.0, 45.0, 10.0, 1.0];
    (5..).zip(ways).map(|(k, ways)| ways * p.powi(k) * (1.0 - p).powi(10 - k)).sum()
}

#[test]
fn units_that_wear_out_fail_at_other_times_in_each_retrial() {
    let each = |i| format!("place up{i} = 1 transition wear{i} : up{i} -> down @ weibull(2, 100)\n");
    let tokens: Vec<String> = (0..10).map(|id| format!("{{id: {id}}}")).collect();
    for units in [
        (0..10).map(each).collect(),
        "place up = 10 transition wear : up -> down @ weibull(2, 100) servers inf".to_owned(),
        format!(
            "type Unit {{ id: int }} place up : Unit = {} transition wear : up(u) -> down @ weibull(2, 100) servers inf",
            tokens.join(", ")
        ),
    ] {
        let outcome = expect(&net(&format!("place down\n{units}")), "reach(down >= 5, within: 20)", "", five_of_ten());
        // Plain simulation would need 17 million runs, and so would retrials that share their timers.
        assert!(outcome.number("runs").unwrap() < 1e6, "{}", outcome.to_json());
    }
}

/// The busy servers of an M/G/∞ queue are Poisson, whatever the law of the service.
#[test]
fn intervals_cover_where_many_timers_of_different_ages_run() {
    let queue = net("place busy transition arrive : -> busy @ exp(1)
                     transition serve : busy -> @ triangular(0, 0.5, 2.5) servers inf");
    let truth = 1.0 - (-1f64).exp() * (1.0 + 1.0 + 1.0 / 2.0 + 1.0 / 6.0 + 1.0 / 24.0);
    let settings = "method=restart importance=min(busy,5) thresholds=3,4,5 splitting=3 runs=4000";
    let share = coverage(&queue, "transient(busy >= 5, at: 3)", settings, truth, 400);
    assert!(share >= 0.92, "{share}");
}

#[test]
fn deep_splitting_warns_of_a_long_tail() {
    for (law, warns) in [("lognormal(-1.2, 0.8)", true), ("weibull(2, 0.5)", false)] {
        let queue = net(&format!("place q transition in : -> q @ exp(1) transition out : q -> @ {law}"));
        let outcome = run(&queue, "reach(q >= 20, before: q == 0)", "method=restart runs=100");
        assert_eq!(outcome.warnings().iter().any(|warning| warning.contains("`out` has a long tail")), warns);
    }
}

#[test]
fn the_composed_importance_sees_ages_and_its_intervals_cover() {
    let queue = net("place q transition in : -> q @ exp(1) transition out : q -> @ det(0.5)");
    for measure in ["steady(q >= 7)", "reach(q >= 8, within: 10)"] {
        let truth = run(&queue, measure, "method=exact").estimate();
        let settings = |seed| format!("method=restart importance=composed rel_error=0.1 threads=1 seed={seed}");
        let outcomes: Vec<_> = (1..=10).map(|seed| run(&queue, measure, &settings(seed))).collect();
        outcomes.iter().for_each(|outcome| assert_agrees(outcome, truth));
        assert!(outcomes.iter().filter(|outcome| is_within(outcome, truth, 1.0)).count() >= 7);
        assert!(outcomes.iter().all(|outcome| outcome.text("details.importance") == Some("composed")));
    }
}
