//! What a slice drops, and what it must keep.

use rarenet::ErrorKind;

use super::{has_reduction, solve};
use crate::support::{assert_sound, net, run, try_run};

const UNIT: &str = "place up = 1 place down place repairs
                    transition fail : up -> down @ exp(1) transition mend : down -> up, repairs @ exp(3)";

#[test]
fn a_counter_and_a_general_delay_downstream_keep_no_method_from_serving() {
    let system = net(&format!("{UNIT} place billed transition bill : repairs -> billed @ lognormal(0, 1)"));
    assert_sound(&solve(&system, "steady(down)"), 0.25, 1e-7);
    for method in ["guided", "mc", "auto"] {
        let outcome = run(&system, "reach(down > 0, within: 1)", &format!("method={method} rel_error=0.05"));
        assert_sound(&outcome, -(-1f64).exp_m1(), 0.05);
        assert!(has_reduction(&outcome, "slice"), "{}", outcome.to_json());
    }
}

#[test]
fn a_faulty_part_stays_and_is_reported() {
    for faulty in [
        "transition spin : repairs -> repairs @ imm",
        "place a transition there : repairs -> a @ imm transition back : a -> repairs @ imm",
        "transition bill : repairs -> @ exp(0.5 - repairs)",
        "place a transition bill : repairs -> (repairs / 3) * a @ exp(1)",
        "transition one : repairs -> @ imm weight 0 transition two : repairs -> @ imm weight 0",
    ] {
        for method in ["exact", "mc runs=10"] {
            let outcome =
                try_run(&net(&format!("{UNIT} {faulty}")), "transient(down, at: 20)", &format!("method={method}"));
            assert_eq!(outcome.err().map(|error| error.kind()), Some(ErrorKind::Model), "{faulty} under {method}");
        }
    }
}

#[test]
fn any_firing_enters_a_taboo_that_holds_at_the_start() {
    let system = net(&format!("{UNIT} place other = 1 transition tick : other -> @ exp(3)"));
    assert_sound(&solve(&system, "reach(down > 0, before: up > 0)"), 0.25, 1e-7);
}

#[test]
fn an_option_that_names_a_place_keeps_the_net() {
    let system = net(&format!("place first {UNIT}"));
    let outcome = run(&system, "reach(down > 0, within: 1)", "method=restart importance=down+first rel_error=0.05");
    assert_sound(&outcome, -(-1f64).exp_m1(), 0.05);
    assert!(!has_reduction(&outcome, "slice"));
}
