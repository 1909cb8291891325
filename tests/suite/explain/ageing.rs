//! What `guided` says of nets with general delays.

use super::{assert_elasticities, elasticities, holds, interval, list};
use crate::support::{net, run};

#[track_caller]
fn assert_closed_form(text: &str, measure: &str, rel_error: f64, truths: &[(&str, f64)]) {
    let params = Vec::from_iter(truths.iter().map(|own| own.0)).join(",");
    let outcome = run(&net(text), measure, &format!("method=guided sensitivities={params} rel_error={rel_error}"));
    assert!(outcome.warnings().is_empty() && outcome.text("stopped") == Some("precision"), "{}", outcome.to_json());
    for ((_, own), (param, truth)) in elasticities(&outcome).into_iter().zip(truths) {
        assert!(holds(own, *truth, 2.3), "that to {param} is {truth}: {}", outcome.to_json());
    }
}

#[test]
fn whole_paths_are_scored() {
    let wear = "param shape = 1.5\nparam scale = 1e4\nparam span = 10\nplace up = 4
        transition wear : up -> @ weibull(shape, scale) servers inf";
    // Three units are down with the chance 4 (span / scale)^(3 shape), and on average for 1 / (3 shape + 1) of the span.
    let by_shape = 4.5 * 1e-3_f64.ln();
    for measure in ["reach(up <= 1, within: span)", "transient(up <= 1, at: span)"] {
        assert_closed_form(wear, measure, 0.05, &[("shape", by_shape), ("scale", -4.5), ("span", 4.5)]);
    }
    let truths = [("shape", by_shape - 4.5 / 5.5), ("span", 5.5)];
    assert_closed_form(wear, "accumulated(up <= 1, within: span)", 0.05, &truths);
}

const PUMPS: &str = "param life = 1000\nparam sigma = 0.8\nplace up = 2\nplace down
    transition fail : up -> down @ weibull(1.5, life) servers inf
    transition mend : down -> up @ lognormal(0, sigma) servers inf";

#[test]
fn excursions_are_scored_with_the_trunk_before_them() {
    // Each unit is down for the share of its mean repair, and comes back once in that time.
    let up = 902.745 / (902.745 + 0.32_f64.exp());
    assert_closed_form(PUMPS, "steady(up == 0)", 0.15, &[("life", -2.0 * up), ("sigma", 2.0 * 0.64 * up)]);
    assert_closed_form(PUMPS, "frequency(up == 0)", 0.15, &[("life", -2.0 * up), ("sigma", 0.64 * (2.0 * up - 1.0))]);
}

#[test]
fn fixed_delays_and_mean_times_agree_with_differences_of_exact() {
    let pair = "param a = 0.002\nparam d = 2\nplace up = 2\nplace down
        transition fail : up -> down @ exp(a) servers inf\ntransition mend : down -> up @ det(d)";
    for measure in ["steady(up == 0)", "mean_time(up == 0)", "reach(up == 0, within: 20)"] {
        assert_elasticities(pair, measure, "method=guided", 2, 0.15);
    }
}

#[test]
fn causes_have_the_shares_of_their_cut_sets_and_leave_the_runs_as_they_are() {
    let unit = |(name, life, repair): (&str, f64, f64)| {
        format!(
            "place {name}\ntransition fail_{name} : -> {name} @ exp({}) when {name} == 0
             transition mend_{name} : {name} -> @ uniform(0, {})\n",
            life.recip(),
            2.0 * repair
        )
    };
    let units = [("a", 1e3, 1.0), ("b", 1e3, 1.0), ("c", 2e3, 3.0), ("d", 2e3, 4.0)].map(unit).concat();
    let net = net(&format!("{units}formula failed = a + b == 2 || c + d == 2"));
    // The pairs are down for 1e-6 and 3e-6 of the time, and fail 2e-6 and 1.75e-6 times in a unit of it.
    let entries = 1.75 / 3.75;
    for (measure, truth) in [
        ("steady(failed)", 0.75),
        ("frequency(failed)", entries),
        ("mean_time(failed)", entries),
        ("reach(failed, within: 2000)", entries),
    ] {
        let outcome = run(&net, measure, "method=guided runs=40 explain=true");
        let (causes, paths) = (list(&outcome, "causes"), list(&outcome, "paths"));
        let slow = causes.iter().find(|cause| cause["condition"] == "c == 1 && d == 1").unwrap();
        let [share, lower, upper] = interval(slow, "share");
        assert!(
            holds([share, lower - 0.002, upper + 0.002], truth, 2.3) && upper - lower < 0.15,
            "{measure}: {causes:?}"
        );
        assert!(causes.len() == 2 && paths.len() == 4 && paths[0]["firings"].as_array().unwrap().len() == 2);
        if measure.starts_with("steady") {
            assert_eq!(outcome.estimate(), run(&net, measure, "method=guided runs=40 reduce=false").estimate());
        }
    }
}
