//! One net for each kind of thing that runs can miss, with traffic so that the markings cannot be listed.

use rarenet::{ErrorKind, Outcome};

use crate::support::{assert_sound, is_within, net, run, try_run};

/// Adds twenty workers, whose `load` is 1 to nine digits.
fn in_traffic(text: &str) -> String {
    let worker = |i| {
        format!("place w{i} transition on{i} : -> w{i} @ exp(1) when w{i} == 0 transition off{i} : w{i} -> @ exp(1)\n")
    };
    let load: Vec<_> = (0..20).map(|i| format!("w{i}")).collect();
    format!("{}formula load = 1 + 1e-12 * ({})\n{text}", (0..20).map(worker).collect::<String>(), load.join(" + "))
}

/// Each method refuses, is right, or names the culprit.
#[track_caller]
fn assert_honest(text: &str, measure: &str, truth: f64, methods: &[&str], culprit: &str) {
    for method in methods {
        match try_run(&net(text), measure, &format!("method={method} rel_error=0.1 threads=1")) {
            Err(error) => assert_eq!(error.kind(), ErrorKind::Unsupported, "{error}"),
            Ok(outcome) => assert!(
                is_within(&outcome, truth, 2.3) && outcome.warnings().is_empty() || names(&outcome, culprit),
                "{}",
                outcome.to_json()
            ),
        }
    }
}

fn names(outcome: &Outcome, culprit: &str) -> bool {
    outcome.warnings().iter().any(|warning| warning.contains(&format!("`{culprit}")))
}

const DEFECT: &str = "place new = 1 place poor place bad
    transition sound : new -> @ imm weight 99999999  transition flawed : new -> poor @ imm
    transition fail : -> bad @ exp(if(poor > 0, 1, 0.1) * load) when bad == 0  transition mend : bad -> @ exp(1)";

#[test]
fn a_rare_branch_that_lives_very_long_is_found() {
    let text = in_traffic(
        "place new = 1 place usual place hard place bad
         transition plain : new -> usual @ imm weight 99999999  transition chosen : new -> hard @ imm
         transition soon : usual -> bad @ exp(10 * load)  transition late : hard -> bad @ exp(1e-12)",
    );
    assert_honest(&text, "mean_time(bad > 0)", 0.1 + 1e4, &["mc", "guided"], "chosen");
}

#[test]
fn a_slow_mode_beside_a_fast_queue_is_found() {
    // The queue is long for the time of a breakdown and for as long again, while it empties.
    let text = "place queue place down
        transition arrive : -> queue @ exp(100)  transition serve : queue -> @ exp(200) when down == 0
        transition fail : -> down @ exp(1e-8) when down == 0  transition mend : down -> @ exp(1e-6)";
    assert_honest(text, "steady(queue >= 8)", 0.02 + 1.0 / 256.0, &["mc warm_up=100", "guided"], "fail");
}

#[test]
fn a_firing_is_followed_through_markings_whose_counts_look_ordinary() {
    let text = "place a place b place lost
         transition take_a : -> a @ exp(1) when a + b == 0  transition drop_a : a -> @ exp(1)
         transition take_b : -> b @ exp(1) when a + b == 0  transition drop_b : b -> @ exp(1)
         transition slip : -> b @ exp(1e-10 * load) when a == 1 && b == 0
         transition corrupt : -> lost @ exp(2) when a + b == 2 && lost == 0
         transition restore : lost -> @ exp(1)  reward harm = rate a + 1e11 * lost";
    let (measure, alone) = ("accumulated(harm, within: 10)", format!("formula load = 1 {text}"));
    let truth = run(&net(&alone), measure, "method=exact").estimate();
    assert_honest(&in_traffic(text), measure, truth, &["mc"], "slip");
}

#[test]
fn a_timer_counts_by_its_hazard() {
    let text = "place up = 4 place down place pipe = 1
        transition fail : up -> down @ exp(1e-4) servers inf  transition mend : down -> up @ exp(1 / 12) servers inf
        transition burst : pipe, up * up -> up * down @ weibull(4, 700000)";
    assert_honest(text, "reach(up == 0, within: 8760)", 3.0534278708e-8, &["restart"], "burst");
}

#[test]
fn a_second_well_is_found() {
    let text = "place U = 80 place V
        transition make_u : -> U @ exp(1 + 80 / (1 + (V / 12)^2))  transition lose_u : U -> @ exp(U)
        transition make_v : -> V @ exp(1 + 80 / (1 + (U / 12)^2))  transition lose_v : V -> @ exp(V)";
    for method in ["mc", "restart", "guided"] {
        let outcome = run(&net(text), "steady(U)", &format!("method={method} rel_error=0.05"));
        let is_named = outcome.warnings().iter().any(|warning| warning.contains("second long-run behaviour"));
        assert!(is_named || is_within(&outcome, 38.94385, 2.3), "{}", outcome.to_json());
    }
}

#[test]
fn an_alternative_that_the_importance_overlooks_is_named() {
    let text = "place queue place a place b
         transition arrive : -> queue @ exp(1)  transition serve : queue -> @ exp(4)
         transition fail_a : -> a @ exp(1e-5) when a == 0  transition mend_a : a -> @ exp(1)
         transition fail_b : -> b @ exp(1e-5) when b == 0  transition mend_b : b -> @ exp(1)";
    let measure = "reach(!(queue < 20 && (a == 0 || b == 0)), within: 20)";
    let truth = run(&net(text), measure, "method=exact").estimate();
    assert_honest(text, measure, truth, &["restart importance=queue"], "fail_");
}

#[test]
fn a_bound_that_the_runs_contradict_is_reported() {
    let text = format!("formula load = 1 {}", DEFECT.replace("1, 0.1", "1, 1e-12"));
    for method in ["guided", "bfb", "multi-trajectory particles=2"] {
        let Ok(outcome) = try_run(&net(&text), "steady(bad)", &format!("method={method} runs=2000")) else { continue };
        assert!(is_within(&outcome, 0.5e-8, 1.0), "{}", outcome.to_json());
    }
}

#[test]
fn what_is_seldom_and_harmless_raises_no_doubt() {
    let outcome = run(&net(&in_traffic(DEFECT)), "transient(bad, at: 1)", "method=mc rel_error=0.1");
    assert_sound(&outcome, 0.1 / 1.1 * (1.0 - (-1.1f64).exp()), 0.1);
    assert!((0..4).any(|index| outcome.text(&format!("details.audit.forced.{index}")) == Some("flawed")));
}

#[test]
fn a_run_goes_on_until_it_has_met_what_matters() {
    let text = "place new = 1 place usual place hard place bad
        transition plain : new -> usual @ imm weight 99999  transition chosen : new -> hard @ imm
        transition soon : usual -> bad @ exp(1)  transition late : hard -> bad @ exp(1e-5)";
    assert_sound(&run(&net(text), "mean_time(bad > 0)", "method=mc rel_error=0.2"), 2.0 - 1e-5, 0.2);
}

#[test]
fn a_handful_of_weighted_runs_is_not_believed() {
    let queue = net("place queue transition arrive : -> queue @ exp(1) transition serve : queue -> @ exp(2)");
    let outcome = run(&queue, "steady(queue >= 12)", "method=restart runs=12");
    assert!(outcome.warnings().iter().any(|warning| warning.contains("only 12 runs")), "{}", outcome.to_json());
}

#[test]
fn a_mode_that_makes_a_rare_drift_likely_is_not_taken_for_harmless() {
    // In the mode the queue is at half load, and so long for 2^-24 of the time in place of 4^-24.
    let text = "place queue place busy
        transition arrive : -> queue @ exp(1 + busy)  transition serve : queue -> @ exp(4)
        transition rush : -> busy @ exp(1e-13) when busy == 0  transition calm : busy -> @ exp(1e-9)";
    assert_honest(text, "steady(queue >= 24)", 1e-4 * 0.5f64.powi(24), &["guided"], "rush");
}

/// Some of the audit's own trajectories cross into this well, and must not make it seem usual. The measure is blind to
/// it, so that the warm-up ends at once and only the audit can warn.
#[test]
fn a_well_that_is_entered_now_and_then_is_found() {
    let wells = net(&in_traffic(
        "place x capacity 18
         transition rise : -> x @ exp(if(x < 9, 0.46, 4.7) * load)
         transition fall : x -> @ exp(1)",
    ));
    let is_named = |seed: &u32| {
        names(&run(&wells, "steady(w0 + 1e-6 * x)", &format!("method=mc threads=1 rel_error=0.5 seed={seed}")), "x`")
    };
    let named = (0..20).filter(is_named).count();
    assert!(named >= 19, "{named}");
}
