//! The method `restart`.

mod automatic;
mod by_hand;
mod intervals;
mod timers;

use rarenet::{Net, Outcome};
use serde_json::Value;

use crate::support::{assert_sound, run};

/// Runs to a tenth and compares with the truth.
#[track_caller]
fn expect(net: &Net, measure: &str, settings: &str, truth: f64) -> Outcome {
    let outcome = run(net, measure, &format!("method=restart rel_error=0.1 {settings}"));
    assert_sound(&outcome, truth, 0.1);
    outcome
}

fn solved(net: &Net, measure: &str) -> f64 {
    run(net, measure, "method=exact rel_error=1e-6").estimate()
}

fn json(outcome: &Outcome) -> Value {
    serde_json::from_str(&outcome.to_json()).unwrap()
}

fn detail(outcome: &Outcome, key: &str) -> Value {
    json(outcome)["details"][key].clone()
}

fn numbers(outcome: &Outcome, key: &str) -> Vec<f64> {
    serde_json::from_value(detail(outcome, key)).unwrap()
}
