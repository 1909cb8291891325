//! `ssc-sim`.

use super::{TWO_STEPS, assert_curve, both_steps_by, one_step_at};
use crate::support::{assert_sound, coverage, example, net, run};

#[test]
fn both_samplers_cover_the_truth() {
    let deadline = example("deadline", "");
    for sampler in ["is", "mh"] {
        let settings = format!("method=ssc-sim depth=1 sampler={sampler} runs=1000");
        let share = coverage(&deadline, "in_time", &settings, 6.1979166667e-2, 400);
        assert!(share >= 0.92, "{sampler}: {share}");
    }
}

#[test]
fn the_fault_tree_is_estimated_at_a_given_and_at_a_chosen_depth() {
    let tree = example("fault_tree", "gen_repair_min=0 gen_repair_max=0.1");
    for depth in ["depth=5", "depth=12", ""] {
        assert_sound(&run(&tree, "failure", &format!("method=ssc-sim rel_error=0.02 {depth}")), 3.4891692923e-7, 0.02);
    }
}

#[test]
fn a_heavy_class_with_rare_hits_gets_its_share_of_the_runs() {
    let tree = example("fault_tree", "gen_repair_min=0 gen_repair_max=0.1");
    for seed in 1..=3 {
        let settings = format!("method=ssc-sim depth=5 rel_error=0.01 runs=900000 threads=1 seed={seed}");
        assert_sound(&run(&tree, "failure", &settings), 3.4891692923e-7, 0.01);
    }
}

#[test]
fn a_class_without_hits_leaves_an_upper_bound() {
    let parts = net("place up = 3 transition fail: up -> @ exp(1e-6)");
    let outcome = run(&parts, "reach(up == 0, within: 1)", "method=ssc-sim depth=0 runs=2000");
    assert!(outcome.lower() == 0.0 && (1e-18 / 6.0..1e-7).contains(&outcome.upper()), "{}", outcome.to_json());
    assert!(!outcome.warnings().is_empty());
}

#[test]
fn a_steep_density_is_sampled_well() {
    let quick = net("place a = 1 place b place c
        transition first: a -> b @ exp(1e6)
        transition second: b -> c @ uniform(0, 2)");
    for sampler in ["is", "mh"] {
        let settings = format!("method=ssc-sim depth=0 sampler={sampler} runs=10000");
        assert_sound(&run(&quick, "reach(c > 0, within: 1)", &settings), 0.5 - 0.5e-6, 0.05);
    }
}

#[test]
fn curves_follow_the_closed_form() {
    let (steps, settings) = (net(TWO_STEPS), "method=ssc-sim depth=0 points=6 runs=40000");
    assert_curve(&run(&steps, "reach(b == 2, within: 1.5)", settings), 6, both_steps_by);
    assert_curve(&run(&steps, "transient(b == 1, at: 1.5)", settings), 6, one_step_at);
}

#[test]
fn the_threads_do_not_change_the_result() {
    let activities = example("four_activities", "");
    let on =
        |threads| run(&activities, "late", &format!("method=ssc-sim depth=1 sampler=mh runs=5000 threads={threads}"));
    assert_eq!(on(1).estimate(), on(3).estimate());
}
