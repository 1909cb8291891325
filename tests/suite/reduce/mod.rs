//! Each reduction against the whole net, a sampler or a closed form.

mod colour_blind;
mod lattice;
mod means;
mod modules;
mod product_form;
mod random;
mod renewal;
mod serials;
mod slices;
mod stages;
mod symmetry;

use rarenet::{Net, Outcome};
use serde_json::Value;

use crate::support::{run, try_run};

fn solve(net: &Net, measure: &str) -> Outcome {
    run(net, measure, "method=exact rel_error=1e-7")
}

fn has_reduction(outcome: &Outcome, kind: &str) -> bool {
    let result: Value = serde_json::from_str(&outcome.to_json()).unwrap();
    result["details"]["reductions"].as_array().is_some_and(|steps| steps.iter().any(|step| step["kind"] == kind))
}

/// Solves with and without the reductions, and returns the first. Where the whole net is faulty, both must say so.
#[track_caller]
fn assert_unchanged(net: &Net, measure: &str, options: &str) -> Option<Outcome> {
    let [reduced, whole] =
        [true, false].map(|reduce| try_run(net, measure, &format!("method=exact reduce={reduce} {options}")));
    let (reduced, whole) = match (reduced, whole) {
        (Ok(reduced), Ok(whole)) => (reduced, whole),
        (Err(reduced), Err(whole)) if reduced.kind() == whole.kind() => return None,
        (reduced, whole) => panic!("{measure}: {:?} but {:?}\n{}", reduced.err(), whole.err(), net.to_spn().unwrap()),
    };
    let (value, truth) = (reduced.estimate(), whole.estimate());
    let overlaps = reduced.lower() <= whole.upper() && whole.lower() <= reduced.upper();
    let is_close =
        value == truth || (value - truth).abs() <= 2e-6 * truth.abs() + whole.upper() - whole.lower() + 1e-12;
    assert!(overlaps && is_close, "{measure}\n{}\n{}\n{}", reduced.to_json(), whole.to_json(), net.to_spn().unwrap());
    Some(reduced)
}
