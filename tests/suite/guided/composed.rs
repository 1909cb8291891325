//! The composed importance, on nets with far too many markings to list.

use rarenet::{Net, Outcome};

use super::fault_trees::{Repairs, Shape, fault_tree, random_fault_tree};
use crate::support::{assert_agrees, assert_sound, is_within, net, run};

const GUIDED: &str = "method=guided rel_error=0.05 threads=1";

#[track_caller]
fn run_composed(net: &Net, measure: &str, settings: &str) -> Outcome {
    let outcome = run(net, measure, &format!("{GUIDED} {settings}"));
    assert_eq!(outcome.text("details.importance"), Some("composed"), "{measure}");
    outcome
}

fn join(items: impl IntoIterator<Item = String>, with: &str) -> String {
    items.into_iter().collect::<Vec<_>>().join(with)
}

fn rates(unit: usize) -> (f64, f64) {
    (1e-5 * (1 + unit % 7) as f64, 0.02 * (1 + unit % 11) as f64)
}

fn independent_units(count: usize) -> String {
    let unit = |i| {
        let (failure, repair) = rates(i);
        format!(
            "place u{i} = 1 place d{i} transition f{i} : u{i} -> d{i} @ exp({failure}) transition r{i} : d{i} -> u{i} @ exp({repair})"
        )
    };
    join((0..count).map(unit), "\n") + "\n"
}

fn down_at(unit: usize, time: f64) -> f64 {
    let (failure, repair) = rates(unit);
    failure / (failure + repair) * -(-(failure + repair) * time).exp_m1()
}

/// Three trains of eight units in series.
fn trains_down_at(time: f64) -> f64 {
    (0..3).map(|train| -(0..8).map(|i| (-down_at(8 * train + i, time)).ln_1p()).sum::<f64>().exp_m1()).product()
}

fn trains() -> Net {
    let train = |train: usize| format!("({})", join((0..8).map(|i| format!("d{}", 8 * train + i)), " || "));
    net(&format!("{} formula failed = {}", independent_units(24), join((0..3).map(train), " && ")))
}

/// Were the true coverage 95%, more misses would come once in 500 times.
#[test]
fn intervals_cover_the_truth_on_coupled_fault_trees() {
    cover_fault_trees(36, Repairs::Exponential);
}

#[test]
fn intervals_cover_the_truth_on_coupled_fault_trees_with_general_repairs() {
    cover_fault_trees(24, Repairs::General);
}

/// A factor for each unit, fitted to the few markings in which it is down, would make these passes ten times as wide.
#[test]
fn many_coupled_units_do_not_add_noise() {
    for seed in 0..2 {
        let tree = fault_tree(Shape::Vote, 140, Repairs::Exponential, seed);
        let outcome = run_composed(&net(&tree.text), "unavailability", "runs=64 particles=64");
        assert_sound(&outcome, tree.unavailability, 0.025);
    }
}

fn cover_fault_trees(most_units: usize, repairs: Repairs) {
    let mut misses = 0;
    for seed in 0..12 {
        let tree = random_fault_tree(seed, most_units, repairs);
        let outcome = run_composed(
            &net(&tree.text),
            "unavailability",
            &format!("seed={seed} reduce={}", matches!(repairs, Repairs::Exponential)),
        );
        assert_sound(&outcome, tree.unavailability, 0.05);
        misses += u32::from(!is_within(&outcome, tree.unavailability, 1.0));
    }
    assert!(misses <= 3, "{misses} of 12 missed");
}

#[test]
fn rewards_at_and_up_to_a_time_match_their_closed_forms() {
    let trains = trains();
    for time in [0.01, 24.0, 5000.0] {
        assert_sound(&run_composed(&trains, &format!("transient(failed, at: {time})"), ""), trains_down_at(time), 0.05);
    }
    let downtime: f64 = (0..2000).map(|step| trains_down_at(f64::from(step) + 0.5)).sum();
    assert_sound(&run_composed(&trains, "accumulated(failed, within: 2000)", ""), downtime, 0.05);
}

#[test]
fn each_point_of_a_curve_is_its_own_measure() {
    let outcome = run_composed(&trains(), "transient(failed, at: 30)", "points=3");
    for point in 0..3 {
        let read = |key: &str| outcome.number(&format!("curve.{point}.{key}")).unwrap();
        let (truth, width) = (trains_down_at(10.0 * f64::from(point + 1)), read("upper") - read("lower"));
        assert!((read("estimate") - truth).abs() < 1.2 * width && width < 0.5 * truth, "{}", outcome.to_json());
    }
}

#[test]
fn a_coloured_net_is_composed_as_its_unfolding_is() {
    let token = |i| format!("{{train: {}, id: {i}, fail: {}, mend: {}}}", i / 8, rates(i).0, rates(i).1);
    let coloured = net(&format!(
        "type Unit {{ train: int, id: int, fail: real, mend: real }}
         place up : Unit = {}  place down : Unit
         transition fail : up(x) -> down(x) @ exp(x.fail) servers inf
         transition mend : down(x) -> up(x) @ exp(x.mend) servers inf",
        join((0..24).map(token), ", ")
    ));
    let failed = join((0..3).map(|train| format!("count(down(x), x.train == {train}) > 0")), " && ");
    assert_sound(&run_composed(&coloured, &format!("steady({failed})"), ""), trains_down_at(f64::INFINITY), 0.05);
}

/// Markings with more than four units down add less than a thousandth.
#[test]
fn a_goal_may_have_a_thousand_overlapping_terms() {
    let triples = (0..40).flat_map(|a| (0..a).flat_map(move |b| (0..b).map(move |c| [a, b, c])));
    let sets: Vec<[usize; 3]> = triples.filter(|[a, b, c]| (a * a + 3 * b * c + c) % 9 == 0).collect();
    let failed = join(sets.iter().map(|[a, b, c]| format!("d{a} && d{b} && d{c}")), " || ");
    let odds = |unit: &usize| rates(*unit).0 / rates(*unit).1;
    // The sets of three, and those of four that hold one, with all other units up.
    let mut larger: Vec<Vec<usize>> = sets
        .iter()
        .flat_map(|set| (0..40).filter(|more| !set.contains(more)).map(|more| [&set[..], &[more]].concat()))
        .collect();
    larger.iter_mut().for_each(|set| set.sort_unstable());
    larger.sort_unstable();
    larger.dedup();
    let weight: f64 = sets
        .iter()
        .map(|set| &set[..])
        .chain(larger.iter().map(Vec::as_slice))
        .map(|set| set.iter().map(odds).product::<f64>())
        .sum();
    let truth = weight / (0..40).map(|unit| 1.0 + odds(&unit)).product::<f64>();
    assert!(sets.len() > 1000, "{}", sets.len());
    assert_sound(&run_composed(&net(&independent_units(40)), &format!("steady({failed})"), ""), truth, 0.05);
}

/// Nets that `exact` can still solve, in which the stand-ins miss something: a crew, a common cause, a trigger that no
/// module of the goal contains, and a goal that reads only a count.
#[test]
fn learning_makes_up_for_what_the_stand_ins_leave_out() {
    let crew = |i: usize| {
        format!(
            "place u{i} = 1 place w{i} place d{i} transition f{i} : u{i} -> w{i}, broken @ exp({}e-5)
             transition s{i} : w{i}, idle -> d{i} @ imm priority {i} transition r{i} : d{i}, broken -> u{i}, idle @ exp(0.{i})",
            i + 1
        )
    };
    let crew = format!("place idle = 1 place broken {}", join((1..10).map(crew), "\n"));
    let pair = |i: usize| format!("transition both{i} : u{i}, u{} -> d{i}, d{} @ exp(1e-8)", i + 1, i + 1);
    let common_cause = independent_units(10) + &join((0..9).map(pair), "\n");
    let follow = |i: usize| format!("transition drop{i} : u{i} -> d{i} @ imm when dark > 0");
    let trigger = independent_units(10)
        + "place dark transition cut : -> dark @ exp(1e-9) when dark == 0 transition mend : dark -> @ exp(0.1)\n"
        + &join([0, 4].map(follow), "\n");
    let sets = "d0 && d4 && d8 || d1 && d2 && d3 || d5 && d6 && d7 && d9";
    for (text, goal) in [(crew, "broken >= 4"), (common_cause, sets), (trigger, sets)] {
        let net = net(&text);
        for measure in [format!("steady({goal})"), format!("mean_time({goal})"), format!("reach({goal}, within: 500)")]
        {
            let truth = run(&net, &measure, "method=exact rel_error=1e-6").estimate();
            assert_sound(&run_composed(&net, &measure, ""), truth, 0.05);
        }
    }
}

#[test]
fn restart_can_take_the_composed_importance() {
    let cases =
        [("exp(0.5)", "d1 >= 5 && d2 >= 5 && d3 >= 6"), ("uniform(1, 3) servers inf", "d1 >= 2 && d2 >= 2 && d3 >= 3")];
    for (repair, failed) in cases {
        let pool = |i: usize| {
            format!(
                "place u{i} = 8 place d{i} transition f{i} : u{i} -> d{i} @ exp(0.0{i}) servers inf transition r{i} : d{i} -> u{i} @ {repair}"
            )
        };
        let (pools, measure) = (net(&join((1..4).map(pool), "\n")), &format!("steady({failed})"));
        let outcome = run(&pools, measure, "method=restart importance=composed rel_error=0.1 threads=1");
        assert_eq!(outcome.text("details.importance"), Some("composed"));
        assert_agrees(&outcome, run(&pools, measure, "method=exact").estimate());
    }
}

#[test]
fn a_few_modules_that_hold_up_each_others_repair_are_learnt() {
    let outcome = run(&crate::support::example("multicomponent", "n=20 eps=0.0001"), "failure", "method=guided");
    assert_eq!(outcome.text("details.importance"), Some("learnt"));
    assert_sound(&outcome, 2.809035e-50, 0.01);
}
