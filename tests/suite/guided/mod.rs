//! `guided`, and `auto`, which chooses among all methods.

mod ageing;
mod composed;
mod fault_trees;
mod nets;
mod tilted;

use rarenet::ErrorKind;

use crate::support::{assert_agrees, assert_sound, example, is_within, net, run, try_run};

/// A small version of the coverage study in the benchmarks. Were the true coverage 95%, so many misses would come
/// once in a thousand times.
#[test]
fn intervals_cover_the_truth_on_nets_of_many_families() {
    let (mut runs, mut misses) = (0, 0);
    for case in nets::cases() {
        let truth = case.truth();
        for seed in 1..=6 {
            let outcome = run(&case.net, case.measure, &format!("method=guided rel_error=0.1 threads=1 seed={seed}"));
            assert!(outcome.warnings().is_empty(), "{}: {}", case.name, outcome.to_json());
            assert!(is_within(&outcome, truth, 3.0), "{}: {truth:e} and {}", case.name, outcome.to_json());
            runs += 1;
            misses += u32::from(!is_within(&outcome, truth, 1.0));
        }
    }
    assert!(runs == 66 && misses <= 10, "{misses} of {runs} missed");
}

#[test]
fn a_wide_or_matches_its_product_form() {
    let outage = |group: u32| {
        let ratio = (0.001 + 0.0001 * f64::from(group)) / [1.0, 1.25, 1.5][group as usize % 3];
        let weights: Vec<f64> = (0..=5).map(|down| (0..down).map(|k| f64::from(5 - k) * ratio).product()).collect();
        weights[5] / weights.iter().sum::<f64>()
    };
    let outcome = run(&example("datacentre", ""), "unavailability", "method=guided");
    assert_sound(&outcome, (0..20).map(outage).sum(), 0.01);
}

#[test]
fn a_probability_below_the_range_of_doubles_is_given_as_a_logarithm() {
    let queue = net("place q = 1 transition in : -> q @ exp(1) transition out : q -> @ exp(1e4)");
    let outcome = run(&queue, "reach(q >= 101, before: q == 0)", "method=guided");
    let truth = (1.0 - 1e-4f64).log10() - 400.0;
    assert!((outcome.number("log10_estimate").unwrap() - truth).abs() < 0.01, "{}", outcome.to_json());
}

#[test]
fn a_short_time_bound_is_as_easy_as_a_long_one() {
    let births = net("place n transition birth : -> n @ exp(1)");
    let poisson =
        |time: f64| (30..200).map(|k| (1..=k).fold((-time).exp(), |p, i| p * time / f64::from(i))).sum::<f64>();
    let outcome = run(&births, "reach(n >= 30, within: 0.1)", "method=guided rel_error=0.03");
    assert_sound(&outcome, poisson(0.1), 0.03);
}

#[test]
fn paths_that_never_end_do_not_hold_up_a_pass() {
    assert_sound(&run(&example("two_fates", ""), "ever", "method=guided"), 0.25, 0.01);
}

#[test]
fn an_unreachable_goal_is_zero_only_where_that_is_proved() {
    let finite = run(&example("kanban", "t=1"), "reach(work[1] > 1)", "method=guided");
    assert_eq!((finite.upper(), finite.warnings().len()), (0.0, 0));
    let infinite =
        run(&net("place p transition t : -> 2 * p @ exp(1)"), "reach(p == 3)", "method=guided memory_limit=1e7");
    assert!(infinite.upper() > 0.0 && !infinite.warnings().is_empty(), "{}", infinite.to_json());
}

#[test]
fn a_long_run_that_one_trajectory_cannot_show_is_refused() {
    let rare_death = net("place a = 1 place b transition t : a -> b @ exp(1) transition u : b -> a @ exp(1)
                          transition death : b -> @ exp(1e-12)");
    for (net, measure) in [(example("two_fates", ""), "left"), (rare_death.clone(), "steady(a)")] {
        assert_eq!(try_run(&net, measure, "method=guided").unwrap_err().kind(), ErrorKind::Unsupported);
    }
    assert_eq!(run(&rare_death, "mean_time(a > 1)", "method=guided").estimate(), f64::INFINITY);
}

#[test]
fn a_seed_fixes_the_result_on_any_number_of_threads() {
    for (method, measure) in [("guided", "by_time"), ("guided", "first"), ("auto", "long")] {
        let with = |threads| run(&example("mm1", ""), measure, &format!("method={method} seed=7 threads={threads}"));
        let (one, three) = (with(1), with(3));
        assert_eq!(
            (one.estimate(), one.upper(), one.text("method")),
            (three.estimate(), three.upper(), three.text("method"))
        );
    }
}

#[test]
fn auto_solves_what_is_small_and_says_what_it_tried() {
    let outcome = run(&example("two_fates", ""), "left", "");
    assert_sound(&outcome, 0.25, 1e-6);
    assert_eq!((outcome.text("method"), outcome.text("details.tried.0.verdict")), (Some("exact"), Some("solved")));
    assert!(outcome.text("details.chosen_because").is_some());
}

#[test]
fn auto_is_right_where_zone_sampling_is_confidently_wrong() {
    let multicomponent = example("multicomponent", "n=5 eps=0.001");
    let truth = run(&multicomponent, "failure", "method=exact").estimate();
    for seed in 1..=3 {
        assert_sound(&run(&multicomponent, "failure", &format!("max_markings=10 seed={seed}")), truth, 0.01);
    }
}

#[test]
fn auto_serves_general_delays_and_arithmetic() {
    assert_agrees(&run(&example("tie", ""), "tie", ""), 0.25);
    // Little's law gives the M/M/1 queue's mean time in the system.
    assert_sound(&run(&example("mm1", ""), "steady(queue) / throughput(serve)", ""), 1.0, 0.01);
}

#[test]
fn auto_reports_a_fault_of_the_model() {
    let faulty = net("place p = 3 transition t : p -> @ exp(p - 1.5)");
    let error = try_run(&faulty, "reach(p == 0)", "").unwrap_err();
    assert!(error.kind() == ErrorKind::Model && error.to_string().contains("`t`"), "{error}");
}

#[test]
fn a_rare_marking_made_of_common_counts_is_not_taken_for_typical() {
    // Three busy queues keep any one marking from being frequent.
    let queues: String = (0..3)
        .map(|i| {
            format!("place q{i} capacity 8 transition in{i} : -> q{i} @ exp(1) transition out{i} : q{i} -> @ exp(1) ")
        })
        .collect();
    let mutex = net(&format!(
        "{queues} place a place b
         transition enter_a : -> a @ exp(if(b > 0, 1e-9, 1)) when a == 0   transition leave_a : a -> @ exp(1)
         transition enter_b : -> b @ exp(if(a > 0, 1e-9, 1)) when b == 0   transition leave_b : b -> @ exp(1)"
    ));
    assert_sound(&run(&mutex, "steady(a > 0 && b > 0)", "method=guided rel_error=0.03"), 1e-9 / 3.0, 0.03);
}
