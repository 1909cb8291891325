//! What both methods must do.

use super::{METHODS, assert_refused, json, solved};
use crate::support::{assert_agrees, assert_sound, example, net, run};

/// Two kinds of unit with infinite servers, rates that fall to 0, a capacity, a heavy arc and immediate coverage.
const PLANT: &str = "
    place up = 4  place hit  place down  place lost capacity 3
    transition wear    : up -> hit           @ exp(1e-3) servers inf
    transition covered : hit -> down         @ imm weight 0.999
    transition spreads : hit -> down, lost   @ imm weight 0.001
    transition shock   : 2 * up -> 2 * down  @ exp(2e-6)
    transition leak    : -> lost             @ exp(1e-3 * (3 - lost))
    transition mend    : down -> up          @ exp(1)
    transition refill  : lost ->             @ exp(0.8 * lost)
    formula failed = down >= 4 || down >= 2 && lost >= 2";

#[test]
fn reach_agrees_with_the_solved_chain_with_and_without_a_time_bound() {
    let plant = net(PLANT);
    for measure in
        ["reach(failed, before: up == 4 && lost == 0)", "reach(failed, within: 300)", "reach(failed, within: 0.5)"]
    {
        let truth = solved(&plant, measure);
        for method in METHODS {
            assert_sound(&run(&plant, measure, &format!("method={method} rel_error=0.04")), truth, 0.04);
        }
    }
}

#[test]
fn a_timed_reach_has_a_curve_and_heeds_its_taboo() {
    let (plant, measure) = (net(PLANT), |time: f64| format!("reach(down >= 3, before: lost >= 1, within: {time})"));
    for method in METHODS {
        let outcome = run(&plant, &measure(600.0), &format!("method={method} rel_error=0.01 points=3"));
        let curve = json(&outcome)["curve"].as_array().unwrap().clone();
        assert_eq!(curve.len(), 3);
        for point in curve {
            let truth = solved(&plant, &measure(point["time"].as_f64().unwrap()));
            assert!((point["estimate"].as_f64().unwrap() / truth - 1.0).abs() < 0.04, "{point} against {truth:e}");
        }
    }
}

#[test]
fn a_goal_that_holds_at_the_start_is_certain() {
    for method in METHODS {
        let outcome = run(&example("mm1", ""), "reach(queue == 0, before: queue == 0)", &format!("method={method}"));
        assert_eq!((outcome.lower(), outcome.upper()), (1.0, 1.0));
    }
}

#[test]
fn paths_into_dead_markings_and_closed_loops_count_as_misses() {
    let fates = net("place start = 1  place left  place right  place won
         transition win   : start -> won  @ exp(0.001)
         transition die   : start ->      @ exp(1)
         transition stray : start -> left @ exp(1)
         transition there : left -> right @ exp(1)
         transition back  : right -> left @ exp(1)");
    for method in METHODS {
        assert_sound(&run(&fates, "reach(won > 0)", &format!("method={method} runs=20000")), 0.001 / 2.001, 0.02);
    }
}

#[test]
fn paths_that_are_cut_off_widen_the_interval_and_warn() {
    for method in METHODS {
        let outcome = run(&example("mm1", "n=6"), "overflow", &format!("method={method} runs=20000 max_firings=7"));
        assert!(outcome.warnings().iter().any(|warning| warning.contains("cut off")));
        assert!(outcome.estimate() < 1.0 / 63.0 && outcome.upper() > 1.0 / 63.0, "{}", outcome.to_json());
    }
}

#[test]
fn weights_below_the_range_of_doubles_keep_their_precision() {
    let queue = net("place p  transition up : -> p @ exp(1e-90)  transition down : p -> @ exp(1)");
    for method in METHODS {
        let outcome = run(&queue, "reach(p >= 6, before: p == 0)", &format!("method={method} runs=100000"));
        assert!((outcome.number("log10_estimate").unwrap() + 450.0).abs() < 0.05, "{}", outcome.to_json());
    }
}

#[test]
fn a_coloured_net_agrees_with_its_closed_form() {
    let coloured = net("type Job { urgent: bool }
         place queue : Job
         transition urgent : -> queue({urgent: true})  @ exp(0.01)
         transition other  : -> queue({urgent: false}) @ exp(0.02)
         transition serve  : queue(job) -> @ exp(1)");
    let ruin = (1.0 / 0.03 - 1.0) / (0.03f64.powi(-4) - 1.0);
    for method in METHODS {
        let settings = format!("method={method} rel_error=0.03");
        assert_sound(&run(&coloured, "reach(queue >= 4, before: queue == 0)", &settings), ruin, 0.03);
        let timed = "reach(queue >= 4, within: 50)";
        assert_agrees(&run(&coloured, timed, &settings), solved(&coloured, timed));
    }
}

#[test]
fn threads_and_the_size_of_the_cache_change_no_result() {
    let system = example("multicomponent", "");
    for (method, measure) in [("zone-is", "failure"), ("zone-is", "unreliability"), ("bfb", "unavailability")] {
        let with = |threads: u32| {
            let settings = format!("method={method} runs=10000 seed=5 memory_limit=1048576 threads={threads}");
            let outcome = run(&system, measure, &settings);
            (outcome.estimate(), outcome.upper(), outcome.number("firings"))
        };
        assert_eq!(with(1), with(8));
    }
}

#[test]
fn general_delays_and_other_measures_are_refused() {
    for method in METHODS {
        let settings = format!("method={method}");
        let timed = net("place p  transition tick : -> p @ det(1)");
        assert_refused(&timed, "reach(p > 3)", &settings, "`tick`");
        assert_refused(&example("mm1", ""), "length", &settings, "`transient`");
    }
}
