//! Causes and paths.

use rarenet::Outcome;

use super::{holds, interval, list};
use crate::support::{net, run};

/// Units with these rates of failure, each mended at rate 1, and a goal with three cut sets that share none of them.
fn independent(rates: [f64; 6]) -> String {
    let unit = |(name, rate)| {
        format!(
            "place {name}\ntransition fail_{name} : -> {name} @ exp({rate}) when {name} == 0
             transition mend_{name} : {name} -> @ exp(1)\n"
        )
    };
    let units: String = "abcdef".chars().zip(rates).map(unit).collect();
    format!(
        "{units}place noise\ntransition hum : -> noise @ exp(0.3) when noise == 0\ntransition hush : noise -> @ exp(1)
         formula failed = a > 0 || b + c == 2 || min(d, e, f) >= 1 || noise > 1"
    )
}

const CUT_SETS: [(&str, std::ops::Range<usize>); 3] =
    [("a == 1", 0..1), ("b == 1 && c == 1", 1..3), ("d == 1 && e == 1 && f == 1", 3..6)];

fn causes(outcome: &Outcome) -> Vec<(String, [f64; 3])> {
    let named =
        |item: &serde_json::Value| (item["condition"].as_str().unwrap().replace(">=", "=="), interval(item, "share"));
    list(outcome, "causes").iter().map(named).collect()
}

/// `weight` is what a cut set with these rates adds to the measure. That two hold at once is too rare to show.
#[track_caller]
fn assert_shares(rates: [f64; 6], measure: &str, settings: &str, slack: f64, weight: impl Fn(&[f64]) -> f64) {
    let outcome = run(&net(&independent(rates)), measure, &format!("explain=true {settings}"));
    let (found, total) = (causes(&outcome), CUT_SETS.map(|(_, units)| weight(&rates[units])).iter().sum::<f64>());
    assert!(found.len() == 3 && found.is_sorted_by(|a, b| a.1[0] >= b.1[0]), "{}", outcome.to_json());
    for (condition, units) in CUT_SETS {
        let (truth, [share, lower, upper]) =
            (weight(&rates[units]) / total, found.iter().find(|own| own.0 == condition).unwrap().1);
        let is_right = holds([share, lower - slack, upper + slack], truth, 2.3) && upper - lower < 0.08;
        assert!(is_right, "{condition} has {truth}: {}", outcome.to_json());
    }
    assert_eq!(outcome.number("other_causes_share"), Some(0.0));
    let listed: f64 = list(&outcome, "paths").iter().map(|path| path["share"].as_f64().unwrap()).sum();
    assert!((listed + outcome.number("other_paths_share").unwrap() - 1.0).abs() < 1e-9 && listed > 0.99);
    assert!(
        !list(&outcome, "paths").iter().any(|path| ["mend", "hum"].iter().any(|word| path.to_string().contains(word)))
    );
}

#[test]
fn causes_agree_with_the_closed_form_on_independent_cut_sets() {
    let down = |rates: &[f64]| rates.iter().map(|rate| rate / (1.0 + rate)).product::<f64>();
    let rare = [2e-9, 1e-4, 3e-5, 1e-3, 2e-3, 2.5e-3];
    assert_shares(rare, "steady(failed)", "method=guided runs=200", 0.0, down);
    // A cut set is entered as often as it is left, which any of its units does at rate 1.
    assert_shares(rare, "mean_time(failed)", "method=guided runs=200", 0.002, |rates| down(rates) * rates.len() as f64);
    assert_shares(rare, "frequency(failed)", "method=guided runs=200", 0.002, |rates| down(rates) * rates.len() as f64);
    let at_one = |rates: &[f64]| down(rates) * rates.iter().map(|rate| -(-1.0 - rate).exp_m1()).product::<f64>();
    assert_shares(rare, "transient(failed, at: 1)", "method=guided runs=200", 0.0, at_one);
    assert_shares([0.002, 0.05, 0.06, 0.2, 0.2, 0.2], "steady(failed)", "method=mc runs=100", 0.003, down);
}

#[test]
fn paths_have_the_odds_of_their_orders() {
    // The second fault must come while the first is being mended, and `slow` takes three times as long.
    let net = net("place quick\nplace slow\nplace alarm
        transition fail_quick : -> quick @ exp(1e-4) when quick == 0\ntransition mend_quick : quick -> @ exp(3)
        transition fail_slow : -> slow @ exp(1e-4) when slow == 0\ntransition mend_slow : slow -> @ exp(1)
        transition ring : -> alarm @ imm when quick + slow == 2 && alarm == 0");
    let outcome = run(&net, "reach(alarm > 0, within: 1000)", "method=guided explain=true runs=200");
    let paths = list(&outcome, "paths");
    assert_eq!(paths[0]["firings"], serde_json::json!(["fail_slow", "fail_quick", "ring"]), "{paths:?}");
    assert_eq!(paths[1]["firings"], serde_json::json!(["fail_quick", "fail_slow", "ring"]));
    assert!(paths.len() == 2 && (paths[0]["share"].as_f64().unwrap() - 0.75).abs() < 0.04, "{paths:?}");
    assert_eq!(outcome.text("causes.0.condition"), Some("alarm >= 1"));
}

#[test]
fn a_cause_is_the_least_that_is_enough() {
    let net = net("place up = 5\nplace down
        transition fail : up -> down @ exp(1) servers inf\ntransition mend : down -> up @ exp(1)");
    for (condition, cause, firings) in [("up < 4", "up <= 3", 2), ("down == 3", "down == 3", 3), ("up <= 5", "true", 0)]
    {
        let outcome = run(&net, &format!("transient({condition}, at: 3)"), "method=mc explain=true runs=2000");
        assert_eq!((outcome.text("causes.0.condition"), outcome.number("causes.0.share")), (Some(cause), Some(1.0)));
        assert_eq!(list(&outcome, "paths")[0]["firings"], serde_json::json!(vec!["fail"; firings]));
    }
}

#[test]
fn restated_measures_and_loops_are_told_in_the_words_of_the_model() {
    let net = net("param rate = [0.01, 0.03]
        for i in 1..2 { place down[i]
            transition fail[i] : -> down[i] @ exp(rate[i]) when down[1] + down[2] == 0
            transition mend[i] : down[i] -> @ exp(1) }
        formula failed = down[1] + down[2] > 0");
    for measure in
        ["frequency(failed)", "reach(failed, from: 2, within: 5)", "accumulated(failed, until: false, within: 5)"]
    {
        let runs = if measure.starts_with("frequency") { 40 } else { 8000 };
        let outcome = run(&net, measure, &format!("method=mc explain=true runs={runs}"));
        let (found, paths) = (causes(&outcome), list(&outcome, "paths"));
        assert!(
            found.len() == 2 && found[0].0 == "down[2] == 1" && holds(found[0].1, 0.75, 2.3),
            "{measure}: {found:?}"
        );
        assert_eq!(paths[0]["firings"], serde_json::json!(["fail[2]"]), "{measure}");
    }
}

#[test]
fn intervals_of_shares_cover() {
    let net = net("place p = 1\nplace a\nplace b\nplace c\ntransition to_a : p -> a @ exp(1)
        transition to_b : p -> b @ exp(0.05)\ntransition to_c : p -> c @ exp(1)");
    let covers = |seed: &u32| {
        let found =
            causes(&run(&net, "reach(a + b > 0)", &format!("method=mc explain=true runs=1000 seed={seed} threads=1")));
        holds(found[1].1, 0.05 / 1.05, 1.0)
    };
    assert!((1..=400).filter(covers).count() >= 368);
}
