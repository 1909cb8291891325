//! The saved form of a result.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use rarenet::{ErrorKind, Outcome};
use serde_json::{Value, json};

use crate::support::{example, net, run};

fn saved() -> String {
    run(&example("mm1", "n=3"), "first / by_time", "method=mc runs=40 shard=1/1").to_json()
}

#[test]
fn a_saved_result_loads_as_it_was() {
    let (queue, stuck) = (example("mm1", "n=3"), net("param n = inf place p"));
    for outcome in [
        run(&queue, "length", "method=mc runs=500 points=3 seed=18446744073709551615"),
        run(&queue, "cost_rate * 1e-200 * 1e-200", "method=mc runs=8"),
        run(&queue, "long", "time_limit=0"),
        run(&stuck, "mean_time(p > 0)", "method=mc runs=10"),
    ] {
        let loaded = Outcome::from_json(&outcome.save()).unwrap();
        assert_eq!((loaded.save(), loaded.number("params.n")), (outcome.save(), outcome.number("params.n")));
        assert!(Outcome::from_json(&outcome.to_json()).unwrap_err().to_string().contains("shard=i/n"));
    }
}

#[test]
fn numbers_that_json_cannot_hold_are_read_by_name() {
    let endless = run(&net("param `a.b` = -inf place p"), "mean_time(p > 0)", "method=mc runs=10");
    assert_eq!([endless.number("upper"), endless.number("params.a.b")], [Some(f64::INFINITY), Some(f64::NEG_INFINITY)]);
    assert_eq!([endless.number("method"), endless.number("curve.0.time")], [None, None]);
}

/// As a tool might that sorts keys, indents, and writes 2.0 as 2.
#[test]
fn another_layout_of_the_json_is_no_damage() {
    let mut relaid: Value = serde_json::from_str(&saved()).unwrap();
    relaid.sort_all_objects();
    let text = format!("\u{feff}{:#}", json!([relaid])).replace(".0,\n", ",\n").replace('\n', "\r\n");
    assert_eq!(Outcome::from_json(&text).unwrap().estimate(), relaid["estimate"]);
}

/// These files are never written again: what version 1 saved must load and merge for good.
#[test]
fn shards_of_version_1_still_merge() {
    let read = |name: &str| {
        let path = format!("{}/tests/suite/shards/version-1/{name}.json", env!("CARGO_MANIFEST_DIR"));
        serde_json::from_slice::<Vec<Value>>(&std::fs::read(path).unwrap()).unwrap()
    };
    let shards = [read("shard-1"), read("shard-2")];
    let wholes = read("one-process");
    assert_eq!(wholes.len(), 5);
    for (index, whole) in wholes.iter().enumerate() {
        let loaded = shards.each_ref().map(|results| Outcome::from_json(&results[index].to_string()).unwrap());
        let merged = Outcome::merge(&loaded).unwrap();
        assert_eq!(merged.text("method"), whole["method"].as_str());
        let points = (0..whole["curve"].as_array().map_or(0, Vec::len)).map(|point| format!("curve.{point}.estimate"));
        for key in ["estimate", "std_error", "runs"].map(String::from).into_iter().chain(points) {
            let expected = whole.pointer(&format!("/{}", key.replace('.', "/"))).unwrap().as_f64().unwrap();
            assert!((merged.number(&key).unwrap() - expected).abs() <= 1e-9 * expected, "{key} of {whole}");
        }
    }
}

#[test]
fn a_later_version_is_refused_by_name() {
    let error = Outcome::from_json(&saved().replace("\"version\":1", "\"version\":2")).unwrap_err();
    assert!(error.kind() == ErrorKind::Unsupported && error.to_string().contains("newer rarenet"), "{error}");
}

#[test]
fn damage_gives_an_error_or_changes_nothing() {
    let text = saved();
    let original: Value = serde_json::from_str(&text).unwrap();
    let config = Config { cases: 1500, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() };
    proptest!(config, |(start in 0..text.len(), length in 0..4usize, patch in "[-0-9e.,a\"\\[\\]{}]{0,2}")| {
        let end = (start + length).min(text.len());
        if let Ok(loaded) = Outcome::from_json(&format!("{}{patch}{}", &text[..start], &text[end..])) {
            prop_assert_eq!(&serde_json::from_str::<Value>(&loaded.to_json()).unwrap(), &original);
        }
        prop_assert!(Outcome::from_json(&text[..start]).is_err());
    });
    for other in ["", "null", "[]", "{}", "{\"saved\": 1}", "{\"saved\": {\"version\": 1}}", &"[".repeat(100_000)] {
        assert_eq!(Outcome::from_json(other).unwrap_err().kind(), ErrorKind::Parse);
    }
}
