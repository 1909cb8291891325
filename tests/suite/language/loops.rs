//! Loops, indices and lists: what they make, what they refuse, and that older files keep their meaning.

use rarenet::{ErrorKind, Net};

use super::parse_on_small_stack;
use crate::support::{net, run};

fn at_start(net: &Net, value: &str) -> f64 {
    run(net, &format!("transient({value}, at: 0)"), "method=exact").estimate().round()
}

#[track_caller]
fn assert_refused(text: &str, kind: ErrorKind, words: &[&str]) {
    let error = parse_on_small_stack(text).map(drop).expect_err("it should be refused");
    assert!(error.kind() == kind && words.iter().all(|word| error.to_string().contains(word)), "{text}\n{error}");
}

#[test]
fn functions_over_ranges_have_their_values() {
    let places = net("param w = [4, 0, 2] for i in 1..size(w) { place p[i] = w[i] } formula i = 100");
    for (value, truth) in [
        ("sum(i in 1..3: i * p[i]) + i", 110.0),
        ("sum(i in 1..3: sum(j in i..3: p[j]))", 10.0),
        ("any(i in 1..1: p[i]) + 10 * all(i in 1..3: p[i])", 1.0),
        ("10 * max(i in 2..3: p[i]) + min(i in 1..3: p[i] + 1)", 21.0),
        ("sum(i in 3..2: p[9]) + any(i in 1..0: 1) + 10 * all(i in 1..0: 0)", 10.0),
        ("sum(i in -1..4: if(i >= 1 && i <= 3, p[i], 0))", 6.0),
        ("`p[3]` + p[1 + 2] + w[size(w)]", 6.0),
    ] {
        assert_eq!(at_start(&places, value), truth, "{value}");
    }
}

#[test]
fn sizes_and_lists_are_set_like_other_parameters() {
    let mut units = net("param n = 1 param w = [1, 2] formula m = n + size(w) - 2
        for i in 1..m { place p[i] = w[i]  measure own[i] = transient(p[i], at: 0) }
        measure all = sum(i in 1..m: own[i])");
    assert_eq!(units.measure_names(), ["own[1]", "all"]);
    units.set_param("n", 2.0).unwrap();
    units.set_param_list("w", &[10.0, 20.0, 40.0]).unwrap();
    units.set_param("w[2]", 5.0).unwrap();
    let total = run(&units, "all", "");
    assert_eq!((total.estimate(), total.warnings()), (55.0, vec![]));
    let before = units.to_spn().unwrap();
    for (name, value, words) in [
        ("n", 3.0, "with i = 4"),
        ("n", 0.5, "whole number"),
        ("w", 1.0, "is a list"),
        ("w[4]", 1.0, "has 3 items"),
        ("size(w)", 4.0, "`w[4]` has no value"),
        ("size(n)", 4.0, "`n` is no list"),
    ] {
        let error = units.set_param(name, value).unwrap_err();
        assert!(error.to_string().contains(words), "{name}: {error}");
    }
    assert_eq!(units.to_spn().unwrap(), before);
    let expanded = net(&units.to_expanded_spn().unwrap());
    assert_eq!((expanded.measure_names(), at_start(&expanded, "p[3]")), (units.measure_names(), 40.0));
}

#[test]
fn a_fault_in_a_loop_tells_its_line_and_the_indices() {
    for (line, words) in [
        ("transition t[i, j] : p[i + j] -> @ imm", &["line 3,", "with i = 2, j = 2", "`p[4]`"][..]),
        ("transition t[i, j] : -> @ exp(2 - i * j)", &["line 3,", "with i = 2, j = 2", "`t[2,2]`"]),
        ("transition t[i, j] : for k in 1..i + j: p[k] -> @ imm", &["line 3,", "with i = 2, j = 2, k = 4"]),
        ("place q[i, j] = w[i + j]", &["line 3,", "with i = 1, j = 2", "has 2 items"]),
        ("place q[i]", &["line 3,", "with i = 1, j = 2", "already taken"]),
        ("place q[i / j]", &["line 3,", "with i = 1, j = 2", "whole number"]),
        ("place q[p[i]]", &["line 3,", "with i = 1, j = 1", "`p[1]`"]),
        ("formula f[i, j] = sum(k in 1..m: k)", &["line 3,", "with i = 1, j = 1", "`m`"]),
    ] {
        let text = format!(
            "param w = [1, 2] for i in 1..3 {{ place p[i] }}\nfor i in 1..2 {{ for j in 1..2 {{\n{line}\n}} }}"
        );
        assert_refused(&text, ErrorKind::Model, words);
    }
    assert_refused("for i in 1..2 {\nplace p[i]", ErrorKind::Parse, &["the loop in line 1"]);
    assert_refused("for i in 1..2 { param a[i] = 1 }", ErrorKind::Parse, &["use a list"]);
    assert_refused("formula f = sum(i in 1..f: 1)", ErrorKind::Model, &["`f`"]);
}

#[test]
fn limits_apply_while_expanding() {
    for text in [
        "for i in 1..1e12 { place p[i] }",
        "for i in 1..1e9 { }",
        "for i in 1..1000 { for j in 1..1e7 { } }",
        "place p formula f = sum(i in 1..1e8: p)",
        "place p transition t : for i in -1e9..1e9: p -> @ imm",
        "place p measure m = sum(i in 1..1e8: steady(p))",
    ] {
        assert_refused(text, ErrorKind::Limit, &["limit of"]);
    }
    for (open, inner, close) in [
        ("for i in 1..1 { ", "place p[i]", " }"),
        ("for i in 1..1 { ", "transition t[i] : for j in 1..1: q -> @ exp(sum(k in 1..1: q))", " }"),
    ] {
        let nested = |depth| format!("place q {}{inner}{}", open.repeat(depth), close.repeat(depth));
        assert!(parse_on_small_stack(&nested(90)).is_ok());
        assert_refused(&nested(100_000), ErrorKind::Limit, &["limit of 200"]);
    }
    for (open, close) in [("sum(i in 1..1: ", ")"), ("w[", "]"), ("max(i in 1..", ": i)")] {
        let nested = |depth| format!("param w = [1] formula f = {}1{}", open.repeat(depth), close.repeat(depth));
        assert!(parse_on_small_stack(&nested(60)).is_ok(), "{open}");
        assert_refused(&nested(100_000), ErrorKind::Limit, &["limit of 200"]);
    }
}

#[test]
fn parts_may_be_called_as_the_words_of_loops_are() {
    let words = ["for", "in", "sum", "any", "all", "size", "order", "fifo", "from", "until", "frequency", "quantile"];
    let template = "param P = 2 place A = P capacity 3 place B place C
        transition B : A, P * C -> B, 2 * B @ exp(P) when A + B > 0 set B = A, C = 1 reset B
        transition A : -> C @ det(1) reset A, B place D
        reward R = rate A, impulse B: B measure A = accumulated(R, within: P) measure B = A * P + throughput(A)";
    let result = |text: &str| {
        let again = net(&net(text).to_spn().unwrap());
        let [value, converted] =
            [&net(text), &again].map(|net| run(net, net.measure_names()[0], "method=mc runs=20").estimate());
        assert_eq!(value, converted, "{text}");
        value
    };
    let expected = result(template);
    for first in 0..words.len() {
        let word = |letter| "ABCDPR".find(letter).map(|offset| words[(first + offset) % words.len()]);
        let text: String = template.chars().map(|letter| word(letter).map_or(letter.into(), String::from)).collect();
        assert_eq!(result(&text), expected, "{text}");
    }
    assert!(Net::parse("transition for : -> @ det(1) reset for place in").is_ok());
}

#[test]
fn the_seeds_of_the_fuzzer_survive_both_conversions() {
    for entry in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/spn")).unwrap() {
        let loaded = Net::load(entry.unwrap().path()).unwrap();
        for text in [loaded.to_spn().unwrap(), loaded.to_expanded_spn().unwrap()] {
            assert_eq!(net(&text).to_spn().unwrap(), text);
            assert_eq!(net(&text).to_dot(), loaded.to_dot());
        }
    }
}
