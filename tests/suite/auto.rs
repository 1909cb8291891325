//! How `auto` chooses.

use rarenet::Outcome;
use serde_json::Value;

use crate::support::{assert_sound, example, is_within, net, options, run};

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

/// Parts that draw on one pool of spares. Their lives are nearly Erlang, which has stages for `exact` to give the truth.
fn spares(off: f64) -> rarenet::Net {
    net(&format!(
        "place pool = 9
         for i in 1..4 {{ place running[i] = 1  place broken[i]
           transition wear[i] : running[i] -> broken[i] @ gamma(2 + {off:e}, i / 1000)
           transition swap[i] : broken[i], pool -> running[i] @ imm }}"
    ))
}

/// Either of two jobs is late, which no one set of factors covers.
const JOBS: &str = "place guard = 1
    for i in 1..2 { place first[i] = 1  place second[i]
      transition plan[i] : first[i] -> second[i] @ gamma(2.5, 1) when guard
      transition build[i] : second[i] -> @ gamma(2.5, 1) set guard = 1 }";

#[test]
fn a_proposal_is_fitted_where_that_is_quickest_and_its_intervals_cover() {
    let measure = "reach(pool == 0, within: 300)";
    let truth = run(&spares(0.0), measure, "method=exact").estimate();
    let outcomes: Vec<Outcome> = (1..=8).map(|seed| run(&spares(1e-9), measure, &format!("seed={seed}"))).collect();
    outcomes.iter().for_each(|outcome| assert_sound(outcome, truth, 0.0105));
    assert!(outcomes.iter().filter(|outcome| is_within(outcome, truth, 1.0)).count() >= 6);
    assert!(outcomes.iter().filter(|outcome| outcome.text("method") == Some("proposal")).count() >= 6);
}

#[test]
fn a_fitted_proposal_covers_each_way_to_the_event() {
    let outcome = run(&net(JOBS), "transient(any(i in 1..2: first[i] || second[i]), at: 30)", "rel_error=0.005");
    let one_is_late = (-30f64).exp() * (1.0 + 30.0 + 450.0 + 4500.0 + 33750.0);
    assert_sound(&outcome, 2.0 * one_is_late, 0.0053);
    assert_eq!(outcome.text("method"), Some("proposal"), "{}", outcome.to_json());
    assert!(outcome.number("details.proposal.1.share").is_some(), "{}", outcome.to_json());
}
