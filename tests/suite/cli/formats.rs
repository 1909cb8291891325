//! Results as JSON, CSV and text.

use std::collections::HashMap;

use serde_json::{Value, json};

use super::{Desk, assert_near};

const QUICK: &str = "--method mc --runs 20000";

fn table(text: &str) -> Vec<HashMap<String, String>> {
    csv::Reader::from_reader(text.as_bytes()).deserialize().map(Result::unwrap).collect()
}

#[test]
fn json_has_a_result_for_each_measure_with_every_promised_key() {
    let results = Desk::new().json(&format!("run unit.spn {QUICK} --seed 18446744073709551615"));
    let [down, life] = &results.as_array().unwrap()[..] else { panic!("{results}") };
    assert_near(down, 1.0 - (-1f64).exp());
    assert_near(life, 1.0);
    let expected = json!({"measure": "down", "params": {"rate": 1.0, "t": 1.0}, "method": "mc", "confidence": 0.95,
        "interval": "finite-sample", "runs": 20000, "seed": u64::MAX, "stopped": "runs", "warnings": []});
    for (key, value) in expected.as_object().unwrap() {
        assert_eq!(&down[key], value, "{key}");
    }
    for number in [&down["std_error"], &down["firings"], &down["seconds"], &down["details"]["prepare_seconds"]] {
        assert!(number.as_f64().unwrap() > 0.0, "{down}");
    }
    assert!(down.get("saved").is_none() && down.get("curve").is_none());
}

#[test]
fn a_sweep_covers_every_combination_in_order() {
    let results = Desk::new().json(&format!("run unit.spn -m down -p rate=1,2 -p t=0.25,0.5,1 {QUICK}"));
    let points = [1.0, 2.0].into_iter().flat_map(|rate| [0.25, 0.5, 1.0].map(|t: f64| (rate, t)));
    assert_eq!(results.as_array().unwrap().len(), 6);
    for (result, (rate, t)) in results.as_array().unwrap().iter().zip(points) {
        assert_eq!(result["params"], json!({"rate": rate, "t": t}));
        assert_near(result, 1.0 - (-rate * t).exp());
    }
}

#[test]
fn parameters_are_set_together() {
    let desk = Desk::new();
    desk.write("full.spn", "param n = 1 param most = 1 place p = n capacity most transition t : p -> @ exp(1)");
    assert_near(&desk.json(&format!("run full.spn -p n=5 -p most=5 -m mean_time(p==0) {QUICK}"))[0], 5.0);
}

#[test]
fn a_flag_overrides_an_option() {
    assert_eq!(Desk::new().json("run unit.spn -m down --method mc --runs 1e3 -o runs=50")[0]["runs"], 1000);
}

#[test]
fn a_curve_is_the_same_in_json_and_csv() {
    let (desk, call) = (Desk::new(), format!("run unit.spn -o points=4 {QUICK}"));
    let (results, rows) = (desk.json(&call), table(&desk.output(&format!("{call} --csv"))));
    assert_eq!(rows.len(), 5);
    for (index, (point, row)) in results[0]["curve"].as_array().unwrap().iter().zip(&rows).enumerate() {
        let time = (index + 1) as f64 / 4.0;
        assert_eq!((&point["time"], row["measure"].as_str()), (&json!(time), "down"));
        assert_near(point, 1.0 - (-time).exp());
        for key in ["time", "estimate", "lower", "upper", "std_error"] {
            assert_eq!(row[key].parse::<f64>().ok(), point[key].as_f64(), "{key}");
        }
    }
    assert_eq!(results[0]["curve"][3]["estimate"], results[0]["estimate"]);
    assert_eq!(["measure", "time", "rate", "runs"].map(|key| rows[4][key].as_str()), ["life", "", "1", "20000"]);
}

#[test]
fn users_text_stays_text() {
    let (desk, name) = (Desk::new(), "=cmd|\"a,b\";\\ %s größe");
    let model = format!("param `@x` = 1 param seed = -2 place p = 1 measure `{name}` = transient(p, at: 1)");
    desk.write("modèle 模型.spn", model);
    let call = format!("run modèle~模型.spn {QUICK}");
    assert_eq!(desk.json(&call)[0]["measure"], name);
    assert!(desk.output(&call).starts_with(name));
    let row = &table(&desk.output(&format!("{call} --csv")))[0];
    assert_eq!(row["measure"], format!("'{name}"));
    assert_eq!(["'@x", "params.seed", "seed"].map(|key| row[key].as_str()), ["1", "-2", "0"]);
}

#[test]
fn what_is_unknown_or_unbounded_is_null_in_json() {
    let (desk, call) = (Desk::new(), "run unit.spn -m life --time-limit 0");
    let result = &desk.json(call)[0];
    assert_eq!(
        [&result["estimate"], &result["upper"], &result["stopped"]],
        [&Value::Null, &Value::Null, &json!("time")]
    );
    let row = &table(&desk.output(&format!("{call} --csv")))[0];
    assert_eq!([&row["estimate"], &row["upper"]], ["", "inf"]);
    assert!(!row["warnings"].is_empty() && desk.output(call).starts_with("life = unknown"));
}

#[test]
fn text_shows_the_estimate_its_interval_and_warnings() {
    let (desk, call) = (Desk::new(), format!("run unit.spn -m down -p t=2 {QUICK}"));
    let (result, text) = (&desk.json(&call)[0], desk.output(&call));
    let [estimate, lower, upper] = ["estimate", "lower", "upper"].map(|key| result[key].as_f64().unwrap());
    assert!(text.starts_with(&format!("down (t=2) = {estimate:.4} ± 0.5")), "{text}");
    let (lower, upper) = ((lower * 1e4).floor() / 1e4, (upper * 1e4).ceil() / 1e4);
    assert!(text.contains(&format!("95% interval [{lower:.4}, {upper:.4}]\n  20,000 runs of mc")), "{text}");
    assert!(desk.output(&format!("run unit.spn -m down -p rate=1e-12 {QUICK}")).contains("warning: None of"));
}

#[test]
fn text_shows_no_more_digits_than_are_of_use() {
    let desk = Desk::new();
    let start = |call: &str| desk.output(&format!("run unit.spn {call}")).lines().take(2).collect::<Vec<_>>().join("|");
    assert_eq!(start("-m down"), "down = 0.632121|  certain bounds, closer than the digits shown");
    assert!(start("-m down --rel-error 1e-9").starts_with("down = 0.6321205588|"));
    assert!(start("-m down -p t=14").starts_with("down (t=14) = 0.999999168471|"));
    let unseen = start("-m down -p rate=1e-12 --method mc --runs 1000");
    assert_eq!(unseen, "down (rate=1e-12) is between 0 and 0.0037|  95% interval; the best estimate is 0");
}

#[test]
fn wide_bounds_are_given_as_a_range() {
    let desk = Desk::new();
    desk.write("queue.spn", "place q = 1 transition come : -> q @ exp(1) transition go : q -> @ exp(2)");
    let text = desk.output("run queue.spn -m reach(q==0) --method exact -o max_markings=1");
    assert!(text.contains(" is between 0.66 and 1.0\n  certain bounds; the best estimate is 0.67\n"), "{text}");
}

#[test]
fn a_cell_with_a_semicolon_is_quoted() {
    let desk = Desk::new();
    desk.write("p.spn", "place p = 1 measure `a;=b` = transient(p, at: 1)");
    assert!(desk.output("run p.spn --csv").contains("\n\"a;=b\",,"));
}

#[test]
fn a_value_too_small_for_a_double_is_still_shown() {
    let (desk, call) = (Desk::new(), format!("run unit.spn -m (1-down)*1e-200*1e-200 {QUICK}"));
    let logarithm = desk.json(&call)[0]["log10_estimate"].as_f64().unwrap();
    assert!((logarithm - ((-1f64).exp().log10() - 400.0)).abs() < 0.02);
    assert!(desk.output(&call).contains(&format!("= {:.3}e-401 ± 1.", 10f64.powf(logarithm + 401.0))));
    assert_eq!(table(&desk.output(&format!("{call} --csv")))[0]["log10_estimate"].parse(), Ok(logarithm));
}

#[test]
fn text_says_why_in_short_tables() {
    let desk = Desk::new();
    let model = "param a = 2 param idle = 0.5 param n = 3 place p = n transition t : p -> @ exp(a) servers inf";
    desk.write("net.spn", model);
    let solved = desk.output("run net.spn -m mean_time(p==0) -o sensitivities=all --method exact");
    let row: Vec<&str> = solved.lines().find(|line| line.ends_with("  a")).unwrap().split_whitespace().collect();
    // The mean is 11 / (6 a).
    assert_eq!([row[0], row[3]].map(|cell| (cell.parse::<f64>().unwrap() * 1e4).round()), [-1e4, -4583.0], "{solved}");
    assert!(solved.contains("without effect: `idle`") && solved.contains("`n` is left out"), "{solved}");

    let sampled = desk.output("run net.spn -m reach(p<2) -o explain=true --method mc --runs 500");
    assert!(sampled.contains("100%]  p <= 1\n") && sampled.ends_with("100%  t ×2\n"), "{sampled}");
    let unmet = desk.output("run net.spn -m reach(p==0,within:1e-9) -o explain=true --method mc --runs 500");
    assert!(unmet.contains("no causes were met often enough"), "{unmet}");
}
