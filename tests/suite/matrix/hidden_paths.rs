//! Nets in which much of the value comes by a way that a method can overlook while its runs agree with each other.

use crate::support::{is_within, net, run};

/// Two groups, of which the second waits for the first's repair and has a failure that is sometimes not covered.
const PRIORITY: &str = "place u0 = 3 place d0 place u1 = 2 place d1 place v1 place h1 capacity 2
    transition f0 : u0 -> d0 @ exp(3.1e-5)
    transition r0 : d0 -> u0 @ exp(5.8) servers inf
    transition f1 : u1 -> v1 @ exp(1.6e-6) servers inf
    transition covered : v1 -> d1 @ imm
    transition uncovered : v1 -> h1, d1 @ imm weight 0.0036
    transition x1 : h1 -> @ exp(0.5)
    transition r1 : d1 -> u1 @ exp(3.9) servers inf when h1 == 0 && d0 == 0";

/// Five groups, each of which holds up the repair of the next.
const CHAIN: &str = "place u0 = 4 place d0 place u1 = 2 place d1 place u2 = 3 place d2 place v2 place h2 capacity 2
    place u3 = 2 place d3 place u4 = 4 place d4 place v0 place h0 capacity 2
    transition f0 : u0 -> v0 @ exp(4.2e-5) servers inf
    transition covered0 : v0 -> d0 @ imm
    transition uncovered0 : v0 -> h0, d0 @ imm weight 5.8e-5
    transition x0 : h0 -> @ exp(0.014)
    transition both0 : 2 * u0 -> 2 * d0 @ exp(6.9e-8)
    transition r0 : d0 -> u0 @ exp(16) servers inf when h0 == 0
    transition f1 : u1 -> d1 @ exp(0.0046) servers inf
    transition r1 : d1 -> u1 @ exp(0.43) when d0 == 0
    transition f2 : u2 -> v2 @ exp(2.9e-4) servers inf
    transition covered2 : v2 -> d2 @ imm
    transition uncovered2 : v2 -> h2, d2 @ imm weight 3.2e-5
    transition x2 : h2 -> @ exp(0.0026)
    transition r2 : d2 -> u2 @ exp(1.6) when h2 == 0 && d1 == 0
    transition f3 : u3 -> d3 @ exp(1.2e-4)
    transition r3 : d3 -> u3 @ exp(3.1) servers inf when d2 == 0
    transition f4 : u4 -> d4 @ exp(1.9e-6)
    transition r4 : d4 -> u4 @ exp(0.5) when d3 == 0";

/// One failure in some thousands is not covered, and then takes far longer to mend.
const COVERAGE: &str = "place up = 3 place down place failing place hidden capacity 2
    transition fail : up -> failing @ exp(2e-5) servers inf
    transition covered : failing -> down @ imm
    transition uncovered : failing -> hidden, down @ imm weight 4e-4
    transition find : hidden -> @ exp(1e-3)
    transition mend : down -> up @ exp(0.77) servers inf when hidden == 0";

/// No result without a warning is far off, and at least `sound` of four have none.
#[track_caller]
fn never_confidently_wrong(model: &str, measure: &str, settings: &str, sound: usize) {
    let net = net(model);
    let truth = run(&net, measure, "method=exact rel_error=1e-8").estimate();
    let outcomes = (1..=4).map(|seed| run(&net, measure, &format!("{settings} seed={seed} threads=1")));
    let believed: Vec<_> = outcomes.filter(|outcome| outcome.warnings().is_empty()).collect();
    assert!(believed.len() >= sound, "{measure}: only {} results without a warning", believed.len());
    for outcome in believed {
        assert!(is_within(&outcome, truth, 2.3), "the truth is {truth:e}, but got {}", outcome.to_json());
    }
}

#[test]
fn guided_keeps_the_ways_that_a_product_of_factors_undervalues() {
    for measure in ["steady(d0 >= 2 && d1 >= 1)", "mean_time(d0 >= 2 && d1 >= 1)"] {
        never_confidently_wrong(PRIORITY, measure, "method=guided rel_error=0.03", 4);
    }
}

#[test]
fn guided_finds_the_ways_that_its_first_search_missed() {
    let goal = "d0 >= 3 && d1 >= 2 && d4 >= 3";
    for measure in [format!("steady({goal})"), format!("reach({goal}, before: d0 + d1 + d2 + d3 + d4 == 0)")] {
        never_confidently_wrong(CHAIN, &measure, "method=guided rel_error=0.03", 3);
    }
}

#[test]
fn a_long_run_waits_for_the_unlikely_side_of_an_immediate_choice() {
    let busy = format!("{COVERAGE} transition other_work : -> @ exp(0.002)");
    never_confidently_wrong(&busy, "steady(down >= 1)", "method=mc rel_error=0.1", 3);
}

#[test]
fn particles_move_where_the_first_firing_is_rare() {
    let (net, measure) = (net(COVERAGE), "reach(down >= 3, within: 50)");
    let truth = run(&net, measure, "method=exact").estimate();
    let outcome = run(&net, measure, "method=multi-trajectory particles=8 runs=2000");
    assert!(outcome.estimate() > 0.1 * truth && is_within(&outcome, truth, 2.3), "{}", outcome.to_json());
}
