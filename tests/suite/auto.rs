//! How `auto` chooses.

use rarenet::Outcome;
use serde_json::Value;

use crate::support::{assert_sound, example, net, options, run};

fn tried(outcome: &Outcome) -> Vec<Value> {
    let result: Value = serde_json::from_str(&outcome.to_json()).unwrap();
    result["details"]["tried"].as_array().unwrap().clone()
}

#[test]
fn what_the_structure_solves_starts_no_sampler() {
    let outcome = run(&example("datacentre", ""), "unavailability", "");
    assert_eq!((outcome.text("method"), outcome.text("details.solver")), (Some("exact"), Some("modules")));
    assert!(tried(&outcome)[1..].iter().all(|entrant| entrant["work"].is_null()), "{}", outcome.to_json());
}

#[test]
fn a_seed_fixes_the_whole_race_on_any_number_of_threads() {
    let system = example("multicomponent", "n=5 eps=0.001");
    let on = |threads: u32| run(&system, "failure", &format!("max_markings=1 rel_error=0.05 seed=3 threads={threads}"));
    let alone = on(1);
    assert_sound(&alone, 1.1274051494e-10, 0.05);
    for outcome in [on(2), on(5)] {
        assert_eq!((outcome.estimate(), tried(&outcome)), (alone.estimate(), tried(&alone)));
    }
}

#[test]
fn a_solver_goes_on_where_no_sampler_could_finish() {
    let outcome = run(&example("kanban", "t=3"), "cell1", "rel_error=1e-6");
    assert_sound(&outcome, 2.7221118601, 1e-6);
    assert_eq!(outcome.text("method"), Some("exact"));
    assert!(tried(&outcome)[1]["work"].is_number(), "the net is too small to start a race");
}

#[test]
fn a_cancelled_race_gives_the_best_so_far() {
    let drifting = net("place level = 1 transition up : -> level @ exp(3) transition down : level -> @ exp(1)");
    let mut reports = 0;
    let outcome = drifting.measure("reach(level == 0)").unwrap().estimate_with(&options("rel_error=1e-9"), |_| {
        reports += 1;
        reports < 4
    });
    let outcome = outcome.unwrap();
    assert_eq!(outcome.text("stopped"), Some("cancelled"));
    assert!(outcome.lower() <= 1.0 / 3.0 && 1.0 / 3.0 <= outcome.upper() && !outcome.warnings().is_empty());
}
