//! `bfb` and `zone-is`.

mod bfb;
mod honesty;
mod shared;
mod zone_is;

use rarenet::{ErrorKind, Net, Outcome};

use crate::support::{run, try_run};

const METHODS: [&str; 2] = ["bfb", "zone-is"];

fn solved(net: &Net, measure: &str) -> f64 {
    run(net, measure, "method=exact rel_error=1e-7").estimate()
}

fn json(outcome: &Outcome) -> serde_json::Value {
    serde_json::from_str(&outcome.to_json()).unwrap()
}

#[track_caller]
fn assert_refused(net: &Net, measure: &str, settings: &str, reason: &str) {
    let error = try_run(net, measure, settings).map(|outcome| outcome.to_json()).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Unsupported, "{error}");
    assert!(error.to_string().contains(reason), "{error}");
}
