//! Long-run values, reach probabilities and mean times.

use super::{all_on, assert_solves, solve, solve_whole, switches};
use crate::support::{example, net, run};

fn queue(arrivals: f64, services: f64, capacity: u32) -> rarenet::Net {
    net(&format!(
        "place queue capacity {capacity}
         transition arrive : -> queue @ exp({arrivals}) transition serve : queue -> @ exp({services})"
    ))
}

#[test]
fn reference_values() {
    for (model, params, measure, truth) in [
        ("multicomponent", "n=3 eps=0.0001", "failure", 4.8688475878e-9),
        ("multicomponent", "n=5 eps=0.0001", "mttf", 4.0707281672e16),
        ("mm1", "", "overflow", 1.0 / 1_048_575.0),
        ("mm1", "", "first", 2_097_130.0),
        ("tandem_repair", "n=10 eps=0.01", "overflow", 1.01e-36),
        ("tandem_repair", "n=50 eps=0.01", "overflow", 1.01e-196),
        ("jackson", "n=100", "total", 1.6656127991e-63),
        ("kanban", "t=1", "output", 9.2584634633e-2),
        ("workshop", "", "scrapping", 4.2960932473e-10),
        ("ladder", "delay=1", "top", 25.0 / 29.0),
        ("ladder", "delay=1000", "top", 1e-12),
        ("closed_network", "k=5", "busy", 2.3062822765e-1),
        ("two_fates", "", "left", 0.25),
        ("two_fates", "", "ever", 0.25),
        ("supply_chain", "", "no_a", 5.0805242213e-2),
    ] {
        assert_solves(&solve(&example(model, params), measure), truth);
    }
}

#[test]
fn a_long_queue_that_mixes_slowly() {
    let balanced = queue(1.0, 1.0, 20_000);
    assert_solves(&solve(&balanced, "steady(queue)"), 10_000.0);
    assert_solves(&solve(&balanced, "mean_time(queue >= 20000)"), 10_000.0 * 20_001.0);
    assert_solves(&solve(&balanced, "reach(queue >= 20000, before: queue == 0)"), 1.0 / 20_000.0);
}

#[test]
fn values_beyond_double_precision_come_as_logarithms() {
    for (arrivals, services, measure) in [(1.0, 10.0, "steady(queue == 1000)"), (10.0, 1.0, "steady(queue == 0)")] {
        let logarithm = solve(&queue(arrivals, services, 1000), measure).number("log10_estimate").unwrap();
        assert!((logarithm - (0.9f64.log10() - 1000.0)).abs() < 1e-9, "{logarithm}");
    }
}

#[test]
fn nearly_decomposable_chains_keep_their_digits() {
    let mode = "place mode capacity 1 transition enter : -> mode @ exp(1e-15) transition leave : mode -> @ exp(1e-9)";
    let stiff = net(&(switches(7, 1e3, 3e3) + mode));
    assert_solves(&solve_whole(&stiff, "steady(mode * on0)"), 0.25 / (1e6 + 1.0));
    assert_solves(&solve_whole(&stiff, "mean_time(mode > 0)"), 1e15);
}

#[test]
fn sweeps_bound_common_and_tiny_values() {
    for (on_rate, measure, truth) in [
        (0.25, "steady(on0 + on11)".to_owned(), 0.4),
        (0.25, "steady(on0 - 2 * on11)".to_owned(), -0.2),
        (1e-20, format!("steady({})", all_on(12)), 1e-240),
    ] {
        let outcome = solve_whole(&net(&switches(12, on_rate, 1.0)), &measure);
        assert_eq!((outcome.text("details.solver"), outcome.text("interval")), (Some("gauss-seidel"), Some("bounds")));
        assert_solves(&outcome, truth);
    }
}

/// The ladder has a product form: a token on rung i has the weight delay^-i.
#[test]
fn extrapolated_sweeps_keep_true_bounds() {
    for (tokens, delay) in (12..18).flat_map(|tokens| [0.8f64, 1.0, 1.3, 2.0, 5.0].map(|delay| (tokens, delay))) {
        let mut weights = vec![1.0; tokens + 1];
        for rung in 1..=4 {
            (1..=tokens).for_each(|count| weights[count] += delay.powi(-rung) * weights[count - 1]);
        }
        let truth = delay.powi(-4) * weights[tokens - 1] / weights[tokens];
        let outcome = solve(&example("ladder", &format!("tokens={tokens} delay={delay}")), "top");
        assert!(outcome.lower() <= truth && truth <= outcome.upper(), "not {truth}: {}", outcome.to_json());
    }
}

#[test]
fn a_large_queueing_network_is_solved_by_its_product_form() {
    let network = example("closed_network", "k=11");
    for measure in ["busy", "throughput(t79)", "steady(s2 * s7)"] {
        let (outcome, truth) = (solve(&network, measure), run(&network, measure, "method=exact max_markings=1e9"));
        assert_eq!(
            (outcome.text("details.solver"), truth.text("details.solver")),
            (Some("product-form"), Some("gauss-seidel"))
        );
        assert!(truth.lower() <= outcome.upper() && outcome.lower() <= truth.upper(), "{}", outcome.to_json());
    }
    assert_solves(&solve(&example("closed_network", "k=30"), "backlog"), 1.9963152489e-10);
}

#[test]
fn a_tighter_precision_is_met() {
    let outcome = run(&example("ladder", "delay=1 tokens=16"), "top", "method=exact rel_error=1e-10");
    assert!(outcome.upper() - outcome.lower() <= 2e-10 * 0.8, "{}", outcome.to_json());
    assert_solves(&outcome, 0.8);
}

#[test]
fn closed_classes_and_dead_markings_count_by_their_probability() {
    let fates = net("place start = 1 place dead place a place b
        transition die : start -> dead @ exp(1e-30) transition live : start -> a @ exp(1)
        transition ab : a -> b @ exp(1) transition ba : b -> a @ exp(3)");
    assert_solves(&solve(&fates, "steady(dead)"), 1e-30);
    assert_solves(&solve(&fates, "steady(4 * b - 2 * a)"), -0.5);
    assert_solves(&solve(&fates, "throughput(ba)"), 0.75);
    assert_solves(&solve(&fates, "throughput(live)"), 0.0);
    let never = solve(&fates, "mean_time(b > 0)");
    assert!(never.estimate() == f64::INFINITY && never.warnings()[0].contains("infinite"), "{}", never.to_json());
}

#[test]
fn loops_of_immediate_firings_are_summed() {
    let retry = net("place idle = 1 place try place back place won
        transition go : idle -> try @ exp(2)
        transition again : try -> back @ imm weight 1e12 transition round : back -> try @ imm
        transition win : try -> won @ imm weight 1 transition lose : try -> idle @ imm weight 3
        transition rest : won -> idle @ exp(1)");
    assert_solves(&solve(&retry, "steady(won)"), 1.0 / 3.0);
    assert_solves(&solve(&retry, "throughput(again)"), 4.0 / 3.0 * 0.25e12);
    assert_solves(&solve(&retry, "mean_time(won > 0)"), 2.0);
    assert_solves(&solve(&retry, "steady(try)"), 0.0);
}

#[test]
fn the_goal_counts_everywhere_and_the_taboo_after_the_start() {
    let passing = net("place a = 1 place b place c
        transition ab : a -> b @ exp(1) transition aa : a -> a @ exp(3) transition bc : b -> c @ imm");
    for (measure, truth) in [
        ("reach(b > 0)", 1.0),
        ("reach(b > 0, before: a > 0)", 0.25),
        ("reach(b > 0, before: b > 0)", 1.0),
        ("reach(c > 0, before: b > 0)", 0.0),
        ("reach(a > 0, before: a > 0)", 1.0),
        ("reach(c > 1)", 0.0),
        ("mean_time(a > 0)", 0.0),
        ("mean_time(b > 0)", 1.0),
    ] {
        assert_solves(&solve(&passing, measure), truth);
    }
}
