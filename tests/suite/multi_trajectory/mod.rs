//! The method `multi-trajectory`. The matrix compares it with `exact` on random nets.

use crate::support::{assert_agrees, assert_sound, coverage, example, net, run};

const METHOD: &str = "method=multi-trajectory";

/// A closed ladder of 35 markings with a periodic embedded chain.
fn covers(particles: u32) {
    let ladder = example("ladder", "tokens=3 delay=2");
    let truth = run(&ladder, "top", "method=exact").estimate();
    let share = coverage(&ladder, "top", &format!("{METHOD} particles={particles} runs=32"), truth, 400);
    assert!(share >= 0.92, "{share}");
}

#[test]
fn covers_with_far_fewer_particles_than_markings() {
    covers(4);
}

#[test]
fn covers_with_nearly_as_many_particles_as_markings() {
    covers(30);
}

#[test]
fn covers_with_more_particles_than_markings() {
    covers(64);
}

#[test]
fn more_particles_see_a_rare_measure_better() {
    let ladder = example("ladder", "delay=1000");
    let with = |particles: u32| run(&ladder, "top", &format!("{METHOD} particles={particles} runs=32"));
    assert!(!with(1).warnings().is_empty());
    assert_sound(&with(512), 1e-12, 1e-4);
    let all = with(100_000);
    assert_sound(&all, 1e-12, 1e-6);
    assert_eq!((all.text("interval"), all.text("method")), (Some("bounds"), Some("multi-trajectory")));
}

#[test]
fn the_number_of_particles_adapts() {
    let common = run(&example("closed_network", "k=30"), "busy", &format!("{METHOD} rel_error=0.02"));
    assert_sound(&common, 5.8490193581e-1, 0.02);
    assert_eq!(common.number("details.particles"), Some(1.0));
    let rare = run(&example("ladder", "tokens=1000 delay=1000"), "top", METHOD);
    assert_sound(&rare, 1e-12, 0.01);
    assert!(rare.number("details.particles") > Some(1.0));
}

#[test]
fn several_rewards_share_their_passes() {
    for particles in [1, 8] {
        let outcome =
            run(&example("mm1", ""), "steady(queue) / throughput(serve)", &format!("{METHOD} particles={particles}"));
        assert_sound(&outcome, 1.0, 0.01);
        assert_eq!(outcome.number("details.particles"), Some(f64::from(particles)));
    }
}

#[test]
fn impulses_and_immediate_firings() {
    assert_sound(&run(&example("mm1", ""), "cost_rate", &format!("{METHOD} particles=16")), 8.0, 0.01);
    assert_sound(&run(&example("workshop", ""), "rejects", &format!("{METHOD} particles=50")), 1.0410340008e-1, 0.01);
}

#[test]
fn closed_classes_count_by_probability_and_not_by_speed() {
    let fates = net("place start = 1 place dead place a place b place c
        transition die : start -> dead @ exp(1) transition live : start -> a @ exp(3)
        transition ab : a -> b @ exp(50) transition ac : a -> c @ exp(50)
        transition ba : b -> a @ exp(100) transition ca : c -> a @ exp(100)");
    for particles in [1, 3] {
        let settings = format!("{METHOD} particles={particles} rel_error=0.05");
        assert_sound(&run(&fates, "steady(a + 2 * dead)", &settings), 0.875, 0.05);
    }
}

#[test]
fn the_other_measures_on_an_infinite_net() {
    let queue = example("mm1", "n=6");
    for (measure, truth) in
        [("overflow", 1.0 / 63.0), ("first", 120.0), ("bill", 23.214953723), ("length", 0.85572132667)]
    {
        assert_sound(&run(&queue, measure, &format!("{METHOD} particles=5 rel_error=0.03")), truth, 0.03);
    }
}

#[test]
fn a_measure_beyond_the_particles_is_covered_or_warned_of() {
    let system = example("multicomponent", "n=3 eps=0.001");
    for particles in [16, 128, 1024] {
        let outcome = run(&system, "failure", &format!("{METHOD} particles={particles} runs=40"));
        if outcome.warnings().is_empty() {
            assert_agrees(&outcome, 7.4880613811e-7);
        }
    }
}

#[test]
fn a_reward_that_seems_constant_is_not_taken_for_certain() {
    let outcome = run(&example("mm1", ""), "steady(queue < 25)", &format!("{METHOD} particles=1"));
    assert_agrees(&outcome, 1.0 - 0.5f64.powi(25));
}

#[test]
fn threads_change_nothing() {
    let network = example("closed_network", "k=8");
    let on = |threads| run(&network, "busy", &format!("{METHOD} particles=100 runs=40 threads={threads}"));
    let (one, three) = (on(1), on(3));
    assert_eq!((one.estimate(), one.lower(), one.upper()), (three.estimate(), three.lower(), three.upper()));
}
