//! What `restart` does when it is told nothing.

use super::{detail, expect, json, numbers, solved};
use crate::support::{assert_agrees, example, net, run};

/// Two independent queues: `a` is geometric with ratio 1/100, and `q` with ratio 1/2.
const TWO_QUEUES: &str = "
    place a  place q
    transition fail   : -> a @ exp(0.01)
    transition mend   : a -> @ exp(1)
    transition arrive : -> q @ exp(1)
    transition serve  : q -> @ exp(2)";

/// Fast, independent activity that makes the marking graph too large to search.
fn noise() -> String {
    let switch = |i| format!("place on{i} transition flip{i} : -> @ exp(0.05) set on{i} = 1 - on{i}\n");
    (0..20).map(switch).collect()
}

#[test]
fn the_distance_and_the_pilot_find_a_queues_levels() {
    let outcome = expect(&example("mm1", ""), "overflow", "", 1.0 / (2f64.powi(20) - 1.0));
    assert_eq!(detail(&outcome, "importance"), "distance");
    assert_eq!(detail(&outcome, "initial_distance"), 20.0);
    let product: f64 = numbers(&outcome, "splitting").iter().product();
    assert!((16.0..21.0).contains(&product.log2()), "{}", outcome.to_json());
}

#[test]
fn a_throughput_starts_from_the_a_priori_estimate() {
    let outcome = expect(&example("ladder", "delay=100"), "arrival", "", 1e-8);
    assert_eq!(numbers(&outcome, "a_priori_thresholds"), [1.0, 2.0, 3.0]);
    assert!((detail(&outcome, "a_priori_throughput").as_f64().unwrap() / 1e-8 - 1.0).abs() < 0.1);
}

#[test]
fn the_zone_distance_can_be_the_importance() {
    let net = example("tandem_repair", "n=4");
    let outcome = expect(&net, "overflow", "importance=zones", solved(&net, "overflow"));
    assert_eq!(detail(&outcome, "importance"), "zones");
}

#[test]
fn targets_of_every_form_are_reached() {
    let net = net(TWO_QUEUES);
    let half = |n: i32| 2f64.powi(-n);
    expect(&net, "steady(q == 16)", "", half(17));
    expect(&net, "steady(a >= 3 || q >= 20)", "", 1e-6 + half(20));
    expect(&net, "steady(a >= 1 && q >= 12)", "", 1e-2 * half(12));
    expect(&net, "steady(q * q >= 256)", "", half(16));
    expect(&net, "steady(q + 1e6 * (q >= 18))", "", 1.0 + 1e6 * half(18));
}

#[test]
fn on_a_large_net_each_way_to_the_target_gets_its_own_scale() {
    let net = net(&format!("{TWO_QUEUES}\n{}", noise()));
    let outcome = expect(&net, "steady(a >= 2 || q >= 13)", "", 1e-4 + 2f64.powi(-13));
    assert_eq!(detail(&outcome, "importance"), "scaled-distance");
}

#[test]
fn on_a_large_net_the_distance_looks_through_guards() {
    let alarm = "place alarm  transition raise : -> alarm @ imm when q >= 14 && alarm == 0";
    let net = net(&format!("{TWO_QUEUES}\n{alarm}\n{}", noise()));
    let truth = solved(&example("mm1", "n=14"), "by_time");
    let outcome = expect(&net, "reach(alarm > 0, within: 10)", "", truth);
    assert!(detail(&outcome, "levels").as_u64().unwrap() >= 6, "{}", outcome.to_json());
}

#[test]
fn a_route_that_the_distance_overlooks_is_found_in_the_marking_graph() {
    let net = net("
        place q capacity 40  place up = 1  place down
        transition arrive : -> q          @ exp(1)
        transition serve  : q, up -> up   @ exp(2)
        transition fail   : up -> down    @ exp(0.001)
        transition mend   : down -> up    @ exp(0.5)");
    let measure = "reach(q >= 35, within: 50)";
    let outcome = expect(&net, measure, "", solved(&net, measure));
    assert_eq!(detail(&outcome, "importance"), "markings");
}

#[test]
fn a_firing_too_rare_to_be_seen_gives_a_warning() {
    let net = net("
        place q = 1
        transition arrive : -> q      @ exp(1)
        transition serve  : q ->      @ exp(2)
        transition flood  : -> 40 * q @ exp(1e-11)");
    for settings in ["", "importance=q"] {
        let outcome = run(&net, "reach(q >= 40, before: q == 0)", &format!("method=restart runs=20000 {settings}"));
        assert!(outcome.warnings().iter().any(|warning| warning.contains("`flood`")), "{}", outcome.to_json());
    }
}

#[test]
fn general_delays_and_colours_need_no_tuning() {
    expect(&example("md1", "load=0.8 k=4"), "full", "", 5.8764102643e-2);
    let outcome = run(&example("md1", ""), "full", "method=restart runs=32");
    assert_agrees(&outcome, 1.4177801610e-11);
    assert_agrees(&run(&example("supply_chain", ""), "no_material", "method=restart runs=32"), 3.0103074597e-6);
}

#[test]
fn a_mean_time_is_a_ratio_over_cycles() {
    expect(&example("mm1", ""), "first", "", 2f64.powi(21) - 22.0);
    assert_eq!(run(&example("mm1", ""), "mean_time(queue == 0)", "method=restart").estimate(), 0.0);
    assert_eq!(run(&example("two_fates", ""), "mean_time(left2 > 0)", "method=restart").estimate(), f64::INFINITY);
}

#[test]
fn a_mean_time_with_running_timers_is_read_from_renewals_unless_paths_die_young() {
    let queue = "place queue transition arrive : -> queue @ erlang(2, 2) transition serve : queue -> @ exp(2)";
    expect(&net(queue), "mean_time(queue >= 10)", "", run(&net(queue), "mean_time(queue >= 10)", "").estimate());
    let flawed = net(&format!(
        "{queue} place new = 1 transition sound : new -> @ imm transition flawed : new -> 10 * queue @ imm"
    ));
    let outcome = run(&flawed, "mean_time(queue >= 10)", "method=restart rel_error=0.1");
    assert!(outcome.warnings().iter().any(|warning| warning.contains("soon after")), "{}", outcome.to_json());
}

#[test]
fn a_goal_that_the_pilot_never_reaches_gives_no_false_zero() {
    let net = net("place q  transition up : -> 2 * q @ exp(1)  transition down : 2 * q -> @ exp(2)");
    let outcome = run(&net, "reach(q == 7, before: q == 0)", "method=restart runs=100");
    assert!(outcome.upper() > 0.0 && !outcome.warnings().is_empty(), "{}", outcome.to_json());
}

#[test]
fn curves_come_from_the_same_runs() {
    let net = example("mm1", "");
    for measure in
        ["reach(queue >= 10, within: T)", "transient(queue >= 10, at: T)", "accumulated(queue >= 10, within: T)"]
    {
        let outcome = run(&net, &measure.replace('T', "8"), "method=restart rel_error=0.05 points=2");
        let curve = json(&outcome)["curve"].clone();
        for (index, time) in [4.0, 8.0].into_iter().enumerate() {
            let at = |key: &str| curve[index][key].as_f64().unwrap();
            let truth = solved(&net, &measure.replace('T', &time.to_string()));
            assert!((at("estimate") - truth).abs() < 1.15 * (at("upper") - at("lower")), "{truth:e}: {curve}");
            assert!(at("upper") < 1.5 * truth, "{truth:e}: {curve}");
        }
    }
}
