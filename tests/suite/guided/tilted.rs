//! The tilted cloud, on busy nets with closed forms.

use rarenet::{Net, Outcome};

use crate::support::{assert_agrees, assert_sound, is_within, net, run};

const MEAN_STAYS: [f64; 5] = [0.4, 1.5, 0.25, 1.0, 0.7];

/// Each count is Poisson, and independent of the others. The last stage leads to `end`.
fn cascade(end: &str, more: &str) -> Net {
    let stage = |(index, stay): (usize, f64)| {
        let next = if index == 4 { end.to_owned() } else { format!("x{}", index + 1) };
        format!("place x{index} transition t{index} : x{index} -> {next} @ exp(1 / {stay}) servers inf\n")
    };
    let stages: String = MEAN_STAYS.into_iter().enumerate().map(stage).collect();
    net(&format!("{stages} transition make : -> x0 @ exp(4) {more}"))
}

fn poisson_tail(mean: f64, least: i32) -> f64 {
    (least..least + 200).map(|count| (1..=count).fold((-mean).exp(), |p, i| p * mean / f64::from(i))).sum()
}

#[track_caller]
fn run_tilted(net: &Net, measure: &str, settings: &str) -> Outcome {
    let outcome = run(net, measure, &format!("method=guided threads=1 {settings}"));
    assert_eq!(outcome.text("details.importance"), Some("tilted"), "{measure}");
    outcome
}

/// Were the true coverage 95%, more misses would come once in 500 times.
#[test]
fn intervals_cover_a_long_run_share() {
    let (cascade, truth) = (cascade("", ""), poisson_tail(4.0 * (MEAN_STAYS[1] + MEAN_STAYS[4]), 40));
    let mut misses = 0;
    for seed in 0..12 {
        let outcome = run_tilted(&cascade, "steady(x1 + x4 >= 40)", &format!("runs=24 seed={seed}"));
        assert_agrees(&outcome, truth);
        misses += u32::from(!is_within(&outcome, truth, 1.0));
    }
    assert!(misses <= 3, "{misses} of 12 missed");
}

#[test]
fn a_value_at_a_time_and_a_hit_by_it_match_their_closed_form() {
    // Nothing leaves, so all that was made is there.
    let (kept, all) = (cascade("x0", ""), "x0 + x1 + x2 + x3 + x4 >= 45");
    for measure in [format!("reach({all}, within: 3)"), format!("transient({all}, at: 3)")] {
        assert_sound(&run_tilted(&kept, &measure, "rel_error=0.05"), poisson_tail(12.0, 45), 0.05);
    }
}

#[test]
fn a_seldom_burst_is_not_taken_for_a_drift() {
    let bursty = cascade("x0", "transition burst : -> 3 * x0 @ exp(1e-9)");
    let outcome = run(&bursty, "reach(x0 + x1 + x2 + x3 + x4 >= 40, within: 0.5)", "method=guided runs=2");
    assert_eq!(outcome.text("details.importance"), Some("learnt"));
}
