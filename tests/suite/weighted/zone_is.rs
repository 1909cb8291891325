use super::{assert_refused, json, solved};
use crate::support::{assert_sound, example, net, run};

#[test]
fn the_running_example_is_as_precise_as_the_papers_table() {
    const RUNS: f64 = 1e6;
    // The paper's relative errors are standard errors after ten million runs.
    for (params, truth, published) in [
        ("n=3 eps=0.1", 1.0999659844e-4, 6.31e-4),
        ("n=3 eps=0.0001", 1.0001e-16, 2.39e-5),
        ("n=5 eps=0.01", 1.01e-16, 5.09e-4),
        ("n=10 eps=0.01", 1.01e-36, 0.003),
    ] {
        let outcome = run(&example("tandem_repair", params), "overflow", &format!("method=zone-is runs={RUNS}"));
        assert_sound(&outcome, truth, 1.96 * published * (1e7 / RUNS).sqrt());
    }
}

#[test]
fn the_zones_do_not_grow_with_the_threshold() {
    let batches = |params: &str| {
        let mut batches = net("param n = 10  place queue
             transition arrive : -> 3 * queue @ exp(0.01)
             transition serve  : 2 * queue -> @ exp(1)
             measure overflow = reach(queue >= n, before: queue <= 1)");
        batches.set_param("n", params[2..].parse().unwrap()).unwrap();
        batches
    };
    for model in [&(|params: &str| example("tandem_repair", params)) as &dyn Fn(&str) -> _, &batches] {
        let [small, large] = ["n=10", "n=1000"].map(|n| run(&model(n), "overflow", "method=zone-is runs=1"));
        for key in ["details.zones", "details.iterations"] {
            assert!(large.number(key).unwrap() <= 1.5 * small.number(key).unwrap(), "{}", large.to_json());
        }
    }
}

#[test]
fn details_give_the_orders_and_the_distance() {
    let tandem = example("tandem_repair", "n=1000 eps=0.01");
    let details = json(&run(&tandem, "overflow", "method=zone-is runs=1"))["details"].clone();
    assert_eq!(details["orders"], serde_json::json!({"fail": 2, "phase1": 1, "phase2": 0}));
    assert_eq!((details["epsilon"].as_f64(), details["distance"].as_f64()), (Some(0.01), Some(1998.0)));
    let finer = run(&tandem, "overflow", "method=zone-is runs=1 epsilon=0.1");
    assert_eq!(finer.number("details.distance"), Some(3996.0));
}

#[test]
fn an_unreachable_goal_is_proved_so() {
    let pairs = net("place p  place q = 2
         transition up : -> 2 * p @ exp(0.1)  transition down : 2 * p -> @ exp(1)
         transition drain : q -> @ exp(q - 1)");
    for measure in ["reach(p == 7)", "reach(p >= 8, before: p == 4, within: 5)", "reach(q == 0)"] {
        let outcome = run(&pairs, measure, "method=zone-is");
        assert_eq!((outcome.upper(), outcome.text("stopped")), (0.0, Some("solved")), "{measure}");
    }
}

#[test]
fn a_rate_whose_zeros_are_not_linear_is_served() {
    let queue = net("place p  transition up : -> p @ exp(0.01 * (p - 5)^2)  transition down : p -> @ exp(p^1.5)");
    let measure = "reach(p >= 4, before: p == 0)";
    assert_sound(&run(&queue, measure, "method=zone-is"), solved(&queue, measure), 0.01);
}

#[test]
fn twenty_independent_groups_need_few_zones() {
    let outcome = run(&example("datacentre", ""), "unreliability", "method=zone-is runs=1000");
    assert_sound(&outcome, 7.0745943675e-8, 0.05);
    assert!(outcome.number("details.zones").unwrap() <= 100.0);
}

#[test]
fn nets_outside_the_class_are_refused_with_the_reason() {
    let with = |transition: &str| net(&format!("place p  place q  transition up : -> p @ exp(1)  {transition}"));
    for (transition, measure, reason) in [
        ("transition t : p -> q @ exp(1) when p * q < 9", "reach(q > 5)", "the guard of `t`"),
        ("transition t : p -> q @ exp(1) when 0.7 * p < 2.1", "reach(q > 5)", "whole coefficients"),
        ("transition t : (p) * p -> q @ exp(1)", "reach(q > 5)", "depends on the marking"),
        ("transition t : -> q @ exp(1) set p = 0", "reach(q > 5)", "`set`"),
        ("", "reach(p * p > 5)", "the goal"),
        ("", "reach(p > 5, before: p % 2 == 1)", "the taboo"),
        ("", "mean_time(p > 5)", "only `reach`"),
    ] {
        assert_refused(&with(transition), measure, "method=zone-is reduce=false", reason);
    }
}

#[test]
fn paths_that_alternate_for_ever_meet_the_zone_limit() {
    let drain = net("place backlog = 1  place idle = 1  place busy
         transition arrive : -> backlog @ exp(1)
         transition start  : backlog, idle -> busy @ exp(0.01)
         transition finish : busy -> idle @ exp(0.01)");
    assert_refused(&drain, "reach(backlog + busy == 0)", "method=zone-is max_zones=100", "limit of 100 zones");
}
