//! The methods `ssc`, `ssc-sim` and `proposal`.

mod proposal;
pub mod random;
mod simulation;
mod tree;

use rarenet::Outcome;
use serde_json::Value;

fn json(outcome: &Outcome) -> Value {
    serde_json::from_str(&outcome.to_json()).unwrap()
}

/// The bounds hold a truth that is known to this share, and are no wider than that.
#[track_caller]
fn assert_solved(outcome: &Outcome, truth: f64, share: f64) {
    let slack = share * truth.abs();
    let is_close = |bound: f64| (bound - truth).abs() <= 3.0 * slack;
    let holds = outcome.lower() <= truth + slack && truth - slack <= outcome.upper();
    assert!(holds && is_close(outcome.lower()) && is_close(outcome.upper()), "{truth:e}: {}", outcome.to_json());
    // Some of the random nets choose among timers on purpose, which is no doubt about the solution.
    assert!(outcome.warnings().iter().all(|warning| warning.contains("the youngest stop")), "{}", outcome.to_json());
}

/// Each point of a curve of probabilities agrees with the truth at its time, in a narrow band.
#[track_caller]
fn assert_curve(outcome: &Outcome, points: usize, truth: impl Fn(f64) -> f64) {
    let result = json(outcome);
    let curve = result["curve"].as_array().unwrap();
    assert_eq!(curve.len(), points);
    for point in curve {
        let [time, value, lower, upper] =
            ["time", "estimate", "lower", "upper"].map(|key| point[key].as_f64().unwrap());
        let reach = 2.3 * (upper - value).max(value - lower) + 1e-12 * value;
        assert!((value - truth(time)).abs() <= reach && upper - lower <= 0.05, "{point}");
    }
}

/// Two steps of uniform(0, 1) in turn.
const TWO_STEPS: &str = "place a = 2 place b transition step: a -> b @ uniform(0, 1)";

fn both_steps_by(time: f64) -> f64 {
    if time < 1.0 { time * time / 2.0 } else { 1.0 - (2.0 - time).powi(2) / 2.0 }
}

fn one_step_at(time: f64) -> f64 {
    time.min(1.0) - both_steps_by(time)
}
