//! Input at and past the limits, on a small stack.

use rarenet::{ErrorKind, Net};

use super::parse_on_small_stack;

#[track_caller]
fn assert_past_limit(text: &str, words: &str) {
    let error = parse_on_small_stack(text).map(drop).expect_err("it should be refused");
    assert!(error.kind() == ErrorKind::Limit && error.to_string().contains(words), "{error}");
}

/// Definitions `f1` to `f<count>`, in whose text `$` is the one before.
fn series(keyword: &str, count: usize, text: &str) -> String {
    (1..=count).map(|i| format!("{keyword} f{i} = {}\n", text.replace('$', &format!("f{}", i - 1)))).collect()
}

#[test]
fn expressions_nest_to_the_limit_and_no_further() {
    for (open, close) in
        [("(", ")"), ("-", ""), ("!", ""), ("abs(", ")"), ("if(p, 1, ", ")"), ("p ^ ", ""), ("count(c(x), ", ")")]
    {
        let nested = |depth| {
            format!("type T {{}} place c : T place p formula f = {}p{}", open.repeat(depth), close.repeat(depth))
        };
        let written = parse_on_small_stack(&nested(195)).unwrap().to_spn().unwrap();
        assert!(parse_on_small_stack(&written).is_ok(), "{open}");
        assert_past_limit(&nested(1_000_000), "limit of 200");
    }
    let parentheses = format!("{}1{}", "(".repeat(1_000_000), ")".repeat(1_000_000));
    assert_past_limit(&format!("measure m = {parentheses}"), "limit of 200");
    assert_past_limit(&format!("transition t : abs{parentheses} * p -> @ imm"), "limit of 200");
    assert_past_limit(
        &format!("place p formula f = {}p{}", "(".repeat(190), "^p*p+p==p&&p||p)".repeat(190)),
        "limit of 200",
    );
}

#[test]
fn a_long_sum_is_not_a_deep_one() {
    assert!(parse_on_small_stack(&format!("place p formula f = p{}", " + p".repeat(100_000))).is_ok());
}

#[test]
fn definitions_count_as_written_out() {
    assert_past_limit(&format!("place f0 {}", series("formula", 60, "$ + $")), "4000000 terms");
    assert_past_limit(&format!("place p measure f0 = steady(p) {}", series("measure", 60, "$ + $")), "4000000 terms");
    assert_past_limit(&format!("place f0 {}", series("formula", 300, "abs($)")), "limit of 200");
    let guards: String = (0..300).map(|i| format!("transition t{i} : p -> @ imm when enabled(t{})\n", i + 1)).collect();
    assert_past_limit(&format!("place p {guards} transition t300 : -> @ imm"), "limit of 200");
}

#[test]
fn a_constant_that_doubles_itself_is_only_a_number() {
    assert!(parse_on_small_stack(&format!("param f0 = 1 {}", series("formula", 60, "$ + $"))).is_ok());
}

#[test]
fn sizes_are_bounded() {
    assert!(Net::parse("place p = 2147483647").is_ok());
    assert_past_limit("place p = 2147483648", "limit of 2147483647");
    assert_past_limit("place p transition t : 2e9 * p, 2e9 * p -> @ imm", "limit of 2147483647");
    assert_past_limit(&format!("place {}", "p".repeat(1025)), "1024 bytes");
    assert_past_limit(&" ".repeat((64 << 20) + 1), "64 MiB");
    let list =
        |count: usize, item: fn(usize) -> String, between| (0..count).map(item).collect::<Vec<_>>().join(between);
    assert_past_limit(&format!("type T {{ {} }}", list(257, |i| format!("f{i}: int"), ",")), "256 fields");
    let arcs = list(257, |i| format!("c(x{i})"), ",");
    assert_past_limit(&format!("type T {{}} place c : T transition t : {arcs} -> @ imm"), "256 variables");
    assert_past_limit(&format!("place p measure m = {}", list(65, |i| format!("steady(p > {i})"), "+")), "64 basic");
    let pieces = list(65, |i| format!("{i}, {i} + 1: 1"), ";");
    assert_past_limit(&format!("transition t : -> @ expoly({pieces})"), "the limit is 64");
}

#[cfg(unix)]
#[test]
fn an_endless_file_is_refused() {
    assert_eq!(Net::load("/dev/zero").unwrap_err().kind(), ErrorKind::Limit);
}
