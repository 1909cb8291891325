//! Faults that show only while a coloured net runs.

use rarenet::ErrorKind;

use crate::support::{assert_agrees, net, run, try_run};

const PLACES: &str =
    "type T { k: int, on: bool } place p : T = {k: 1, on: true}, {k: 0, on: false} place q place r : T";

#[test]
fn an_error_names_the_transition_and_the_cause() {
    for (transition, cause) in [
        ("p(x) -> p({k: x.k / 2, on: true}) @ exp(1)", "the field `k` of a token for `p` is of the type int"),
        ("p(x) -> p({k: 0, on: x.k + 2}) @ exp(1)", "the field `on`"),
        ("p(x) -> p({k: 2^52 * (x.k + 2), on: true}) @ exp(1)", "the field `k`"),
        ("p(x) -> @ exp(x.k - 1)", "the rate must be finite and not negative"),
        ("p(x) -> @ exp(1 / x.k)", "the rate must be finite"),
        ("p(x) -> @ imm weight -x.k", "the weight must be finite and not negative"),
        ("p(x) -> (x.k - 2) * q @ exp(1)", "an arc weight"),
        ("p(x) -> p(x), 2000000000 * r(x) @ exp(1)", "the place `r` would hold more than"),
        ("p(x) -> @ exp(1) when !enabled(t)", "depends on whether it is enabled"),
    ] {
        let net = net(&format!("{PLACES} transition t : {transition}"));
        for settings in ["method=mc runs=20 reduce=false", "method=exact"] {
            let error = try_run(&net, "transient(p + r, at: 50)", settings).unwrap_err().to_string();
            assert!(error.contains("`t`") && error.contains(cause), "{transition} with {settings}: {error}");
        }
        // An unfolding names a place with its value.
        let error = try_run(&net, "transient(p + r, at: 50)", "method=mc runs=20").unwrap_err().to_string();
        assert!(error.replace("{k: 0, on: 0}", "").contains(cause), "{transition}: {error}");
    }
}

#[test]
fn a_faulty_binding_that_is_never_enabled_is_no_error() {
    for transition in ["p(x) -> @ exp(1 / x.k) when q > 0", "p(x), r(y) -> @ exp(1 / x.k) when y.on"] {
        let net = net(&format!(
            "{PLACES} transition t : {transition} transition u : p(x) -> p(x), r({{k: 0, on: false}}) @ exp(1) when r < 3"
        ));
        for settings in ["method=mc runs=500", "method=mc runs=500 reduce=false", "method=exact"] {
            assert_agrees(&run(&net, "mean_time(r == 3)", settings), 3.0);
        }
    }
}

#[test]
fn too_many_variables_or_timers_are_refused() {
    let arcs: Vec<String> = (0..33).map(|index| format!("p(x{index})")).collect();
    let crowded = format!("{PLACES} transition t : {} -> @ exp(1)", arcs.join(", "));
    let busy = "type T { k: int } place p : T = 2000000 * {k: 1} transition t : p(x) -> @ det(1) servers inf";
    for text in [&crowded, busy] {
        let error = try_run(&net(text), "transient(p, at: 1)", "method=mc runs=10").unwrap_err();
        assert!(error.kind() == ErrorKind::Limit && error.to_string().contains("`t`"), "{error}");
    }
}

/// Listing its successors would take 1e8 steps, in which no watch is asked.
#[test]
fn one_marking_with_too_many_large_successors_is_refused() {
    let tokens: Vec<String> = (0..10_000).map(|id| format!("{{id: {id}}}")).collect();
    let pool = net(&format!(
        "type T {{ id: int }} place pool : T = {}
         transition t : pool(x) -> pool({{id: x.id + 10000}}) @ exp(1) when x.id >= 0  reward firings = impulse t: 1",
        tokens.join(", ")
    ));
    let measure = "accumulated(firings, within: 10)";
    let refusal = try_run(&pool, measure, "method=exact").unwrap_err();
    assert!(refusal.to_string().contains("too large to list"), "{refusal}");
    let sampled = run(&pool, measure, "method=mc runs=2");
    assert!(sampled.number("details.audit.work").unwrap() < 1e6, "{}", sampled.to_json());
}
