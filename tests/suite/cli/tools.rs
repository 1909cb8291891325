//! `convert`, `inspect` and `options`.

use rarenet::Options;
use serde_json::{Value, json};

use super::{Desk, UNIT, assert_near};

#[test]
fn a_converted_model_keeps_the_parameters_it_was_given() {
    let desk = Desk::new();
    desk.write("fast.spn", desk.output("convert unit.spn -p rate=4"));
    assert_near(&desk.json("run fast.spn -m life --method mc --runs 5000")[0], 0.25);
    assert_eq!(desk.output("convert fast.spn"), desk.output("convert unit.spn -p rate=4"));
}

#[test]
fn a_picture_has_every_part_and_keeps_names_as_text() {
    let desk = Desk::new();
    let model = r#"type T { n: int }
        place `a"]; x -> y [\N &lt;` = 2 capacity 3
        place c : T
        place flag
        transition t : 2 * `a"]; x -> y [\N &lt;` -> c({n: 1}) @ det(1) when flag == 0 set flag = 1
        transition u : c(x) -> @ imm"#;
    desk.write("odd.spn", model);
    let picture = desk.output("convert odd.spn --dot");
    for part in [
        r#"p0 [shape=ellipse, label="a\"]; x -> y [\\N &amp;lt;\n= 2\ncapacity 3"];"#,
        r#"fillcolor=lightgrey, label="t\ndet(1)\nwhen flag == 0"];"#,
        r#"p0 -> t0 [label="2"];"#,
        r#"t0 -> p1 [label="{n: 1}"];"#,
        r#"t0 -> p2 [style=dashed, label="= 1"];"#,
        r#"p1 -> t1 [label="x"];"#,
    ] {
        assert!(picture.contains(part), "expected {part} in {picture}");
    }
    assert!(picture.starts_with("digraph net {\n") && picture.ends_with("\n}\n"));
}

#[test]
fn inspect_gives_the_size_and_a_verdict_on_each_method() {
    let desk = Desk::new();
    desk.write("fixed.spn", UNIT.replace("exp(rate)", "uniform(0, 2)"));
    let found = desk.json("inspect fixed.spn -m down");
    let size = json!({"places": 1, "coloured_places": 0, "transitions": 1, "immediate": 0, "exponential": 0,
        "general": 1, "arcs": 1, "tokens": 1});
    assert_eq!(found["size"], size);
    let methods = found["measures"][0]["methods"].as_array().unwrap();
    let verdict = |name: &str| methods.iter().find(|method| method["method"] == name).unwrap();
    assert_eq!((&verdict("mc")["applies"], &verdict("mc")["reason"]), (&json!(true), &Value::Null));
    assert_eq!(verdict("bfb")["applies"], false);
    let text = desk.output("inspect fixed.spn");
    assert!(text.contains("Methods for life") && text.contains(verdict("bfb")["reason"].as_str().unwrap()), "{text}");
}

#[test]
fn the_verdicts_of_inspect_hold_in_a_run() {
    let desk = Desk::new();
    desk.write("fixed.spn", UNIT.replace("exp(rate)", "uniform(0, 2)"));
    for model in ["unit.spn", "fixed.spn"] {
        for measure in desk.json(&format!("inspect {model}"))["measures"].as_array().unwrap() {
            for verdict in measure["methods"].as_array().unwrap() {
                let [measure, method] = [&measure["measure"], &verdict["method"]].map(|name| name.as_str().unwrap());
                let done = desk.call(&format!("run {model} -m {measure} --method {method} --runs 10 --threads 1"));
                assert_eq!(verdict["applies"], done.status == Some(0), "{model}, {measure}: {verdict} {}", done.errors);
            }
        }
    }
}

#[test]
fn every_option_is_listed() {
    let list = Desk::new().output("options");
    for option in Options::table() {
        assert!(list.lines().any(|line| line.split(' ').next() == Some(option.name)), "{}", option.name);
        assert!(list.contains(option.help));
    }
}

#[test]
fn inspect_shows_invariants_bounds_and_throughput() {
    let desk = Desk::new();
    let model = "place a = 2 place b transition go : 2 * a -> b @ exp(1) transition back : b -> 2 * a @ exp(3)";
    desk.write("ring.spn", model);
    assert_eq!(desk.json("inspect ring.spn")["structure"]["place_bounds"], json!({"a": 2, "b": 1}));
    let text = desk.output("inspect ring.spn");
    for part in ["go: a -2, b +1", "a + 2 * b = 2", "go + back", "b <= 1", "visit ratio", "no measures"] {
        assert!(text.contains(part), "expected `{part}` in {text}");
    }
}

#[test]
fn sizes_and_lists_are_set_swept_and_written_out() {
    let desk = Desk::new();
    desk.write(
        "units.spn",
        "param n = 1 param rate = [1, 2, 5] measure first = mean_time(any(i in 1..n: !up[i]))
         for i in 1..n { place up[i] = 1 transition fail[i] : up[i] -> @ exp(rate[i]) }",
    );
    for (params, truths) in [
        ("-p n=1,2,3", &[1.0, 1.0 / 3.0, 1.0 / 8.0][..]),
        ("-p n=2 -p rate=[1,1],[2,~2,~9] -p rate[2]=3", &[1.0 / 4.0, 1.0 / 5.0]),
    ] {
        let results = desk.json(&format!("run units.spn {params}"));
        assert_eq!(results.as_array().unwrap().len(), truths.len());
        truths.iter().enumerate().for_each(|(index, truth)| super::assert_near(&results[index], *truth));
    }
    assert!(desk.output("convert units.spn -p n=2 -p rate=[3,4]").contains("param rate = [3, 4]\n"));
    assert!(desk.output("convert units.spn").contains("for i in 1..n {"));
    assert!(desk.output("convert units.spn -p n=2 --expand").contains("fail[2] : up[2] -> @ exp(rate[2])"));
    desk.assert_fails("run units.spn -p n=4", 1, "with i = 4");
    desk.assert_fails("run units.spn -p rate=[1,2", 2, "a list ends with `]`");
    desk.assert_fails("run units.spn -p rate=[1],[1,2] --csv", 2, "must come first");
}
