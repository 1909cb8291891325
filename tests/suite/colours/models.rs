//! Whole models against closed forms and against plain nets written by hand.

use crate::support::{assert_agrees, assert_sound, example, net, run, try_run};

/// Every customer has a number of its own, so no marking comes twice.
const NUMBERED_QUEUE: &str = "
    type Customer { number: int }
    place next : Customer = {number: 0}
    place queue : Customer
    transition arrive : next(c) -> next({number: c.number + 1}), queue(c) @ exp(1)
    transition serve : queue(c) -> @ exp(2)";

#[test]
fn the_supply_chain_agrees_with_its_hand_made_unfolding() {
    let params = "containers=2 stock=6";
    let (coloured, plain) = (example("supply_chain", params), example("supply_chain_unfolded", params));
    for measure in ["no_material", "no_a"] {
        let truth = run(&plain, measure, "method=exact rel_error=1e-10").estimate();
        assert!((run(&coloured, measure, "method=exact rel_error=1e-10").estimate() / truth - 1.0).abs() < 1e-8);
        for method in ["mc", "mc reduce=false", "multi-trajectory", "restart"] {
            assert_sound(&run(&coloured, measure, &format!("method={method} rel_error=0.05")), truth, 0.05);
        }
    }
}

#[test]
fn mc_runs_the_unfolding_where_it_is_small() {
    let is_unfolded = |outcome: &rarenet::Outcome| outcome.to_json().contains("\"unfolding\"");
    let (supply, measure) = (example("supply_chain", "containers=2 stock=6"), "transient(material, at: 3)");
    let truth = run(&supply, measure, "method=exact rel_error=1e-6").estimate();
    for (settings, kernel) in
        [("runs=1000", "vector"), ("runs=5000", "vector"), ("runs=1000 reduce=false", "event-list")]
    {
        let outcome = run(&supply, measure, &format!("method=mc {settings}"));
        assert_agrees(&outcome, truth);
        assert_eq!((outcome.text("details.kernel"), is_unfolded(&outcome)), (Some(kernel), kernel == "vector"));
    }
    // One server for many values: each of their rates would read all the others.
    let tokens: Vec<String> = (0..60).map(|id| format!("{{id: {id}}}")).collect();
    let pool = format!("type T {{ id: int }} place p : T = {} transition t : p(x) -> @ exp(1)", tokens.join(", "));
    let outcome = run(&net(&pool), "transient(count(p(x), x.id < 30), at: 2)", "method=mc runs=500");
    assert_agrees(&outcome, 29.0);
    assert!(!is_unfolded(&outcome));
}

/// The check of Zimmermann, "RESTART Simulation of Colored Stochastic Petri Nets", section 4.
#[test]
fn restart_finds_the_overflow_of_a_coloured_queue() {
    let settings = "method=restart importance=queue thresholds=2,4,6,8,10,12,14,16,18,20 splitting=4 rel_error=0.1";
    assert_sound(&run(&net(NUMBERED_QUEUE), "steady(queue >= 20)", settings), 2f64.powi(-20), 0.1);
}

#[test]
fn automatic_importance_works_from_token_counts_where_colours_are_endless() {
    let outcome = run(&net(NUMBERED_QUEUE), "steady(queue >= 16)", "method=restart rel_error=0.15");
    assert_sound(&outcome, 2f64.powi(-16), 0.15);
}

#[test]
fn service_times_from_the_tokens_give_the_mean_of_pollaczek_and_khinchine() {
    let net = net("
        type Job { size: real }
        place queue : Job
        transition short : -> queue({size: 0.25}) @ exp(1)
        transition long : -> queue({size: 1.5}) @ exp(0.2)
        transition serve : queue(j) -> @ det(j.size)
        reward work = impulse serve: j.size");
    let (load, second_moment) = (0.25 + 0.2 * 1.5, 0.25 * 0.25 + 0.2 * 1.5 * 1.5);
    let mean = load + 1.2 * second_moment / (2.0 * (1.0 - load));
    assert_sound(&run(&net, "steady(queue)", "method=mc rel_error=0.02"), mean, 0.02);
    assert_sound(&run(&net, "steady(work)", "method=mc rel_error=0.02"), load, 0.02);
}

#[test]
fn many_distinct_tokens_find_their_partners() {
    // Each order forks into two parts with exponential delays, and is joined again by its number.
    let net = net("
        type Order { number: int }
        type Part { order: int, side: bool }
        place next : Order = {number: 0}
        place working : Part
        place left : Part
        place right : Part
        place open : Order
        transition fork : next(o) -> next({number: o.number + 1}), open(o),
            working({order: o.number, side: true}), working({order: o.number, side: false}) @ exp(40)
        transition end_left : working(p) -> left(p) @ exp(1) servers inf when p.side
        transition end_right : working(p) -> right(p) @ uniform(0, 2) servers inf when !p.side
        transition join : left(a), right(b), open(o) -> @ imm when a.order == b.order && o.number == b.order");
    // By Little's law, from the mean of the greater of the two delays.
    let truth = 40.0 * (1.5 - 0.5 * (-2f64).exp());
    assert_agrees(&run(&net, "transient(open, at: 15)", "method=mc runs=300"), truth);
}

#[test]
fn the_result_does_not_depend_on_the_threads() {
    for (net, measure) in
        [(net(NUMBERED_QUEUE), "transient(queue, at: 9)"), (example("supply_chain", ""), "transient(material, at: 2)")]
    {
        let estimate = |threads| run(&net, measure, &format!("method=mc runs=5000 threads={threads}")).estimate();
        assert_eq!(estimate(1), estimate(3));
    }
}

#[test]
fn methods_that_read_the_structure_take_the_unfolding_or_say_why_not() {
    let parts = net("
        type Part { kind: int }
        place up : Part = 2 * {kind: 1}, 2 * {kind: 2}
        place down : Part
        transition fail : up(p) -> down(p) @ exp(0.001 * p.kind) servers inf
        transition mend : down(p) -> up(p) @ exp(1) servers inf");
    let failure = "reach(count(down(p), p.kind == 2) >= 2, before: down == 0)";
    let truth = run(&parts, failure, "method=exact rel_error=1e-9").estimate();
    assert_agrees(&run(&parts, failure, "method=zone-is runs=20000"), truth);

    let jobs = net("
        type Job { kind: int }
        place waiting : Job = {kind: 1}, {kind: 2}
        place done : Job
        transition serve : waiting(j) -> done(j) @ uniform(0, 1)");
    // The job is first or second with equal chances, and two delays end by time 0.5 with probability 1/8.
    let early = run(&jobs, "reach(count(done(j), j.kind == 2) > 0, within: 0.5)", "method=ssc");
    assert_agrees(&early, (0.5 + 0.125) / 2.0);

    let refusal = try_run(&net(NUMBERED_QUEUE), "reach(queue >= 9, before: queue == 0)", "method=zone-is");
    assert!(refusal.unwrap_err().to_string().contains("colours cannot be written out"));
}
