//! What colours cost: against a net unfolded by hand, and as the distinct tokens grow in number.

use rarenet::{Net, Outcome};

use crate::support::{self, assert_agrees, example, net};
use crate::table::{fastest, heading, row, verdict};

/// Nanoseconds per firing of `mc` on one thread, preparation included.
fn cost(net: &Net, measure: &str, runs: u32) -> (f64, Outcome) {
    let (seconds, outcome) = fastest(3, || support::run(net, measure, &format!("method=mc threads=1 runs={runs}")));
    (1e9 * seconds / outcome.number("firings").expect("mc counts its firings"), outcome)
}

fn ratio_row(name: &str, base: f64, other: f64, most: f64) {
    let (ratio, met) = (format!("{:.2}", other / base), verdict(&format!("under {most}"), other < most * base));
    row(&[&name, &format!("{base:.0}"), &format!("{other:.0}"), &ratio, &met]);
}

fn supply_chain() {
    heading(&["supply chain, ns per firing", "unfolded", "coloured", "ratio", "target"]);
    let (plain, coloured) = (example("supply_chain_unfolded", ""), example("supply_chain", ""));
    let (plain_stock, coloured_stock) =
        ("transient(material_a, at: 200)", r#"transient(count(material(w), w.kind == "A"), at: 200)"#);
    for (name, plain_measure, coloured_measure, runs) in [
        ("`no_a`", "no_a", "no_a", 2000),
        ("stock at time 200", plain_stock, coloured_stock, 50_000),
        ("the same, 1,000 runs", plain_stock, coloured_stock, 1000),
    ] {
        let truth = support::run(&plain, plain_measure, "method=exact rel_error=1e-6").estimate();
        let ((base, expected), (other, outcome)) =
            (cost(&plain, plain_measure, runs), cost(&coloured, coloured_measure, runs));
        assert_agrees(&expected, truth);
        assert_agrees(&outcome, truth);
        let [first, second] = [&expected, &outcome].map(|outcome| outcome.text("details.kernel").expect("a kernel"));
        ratio_row(&format!("{name}: `{first}` against `{second}`"), base, other, 1.5);
    }
}

/// Nets in which `N` distinct tokens stay in `pool`, and `t` fires once in a unit of time in the long run.
const SHAPES: [(&str, &str); 6] = [
    ("one server, with a guard", "t : pool(x) -> pool({id: x.id + N}) @ exp(1) when x.id >= 0"),
    ("a rate for each token", "t : pool(x) -> pool({id: x.id + N}) @ exp((1 + 2 * (x.id % 2)) / (2 * N)) servers inf"),
    ("a timer for each token", "t : pool(x) -> pool({id: x.id + N}) @ uniform(0, 2 * N) servers inf"),
    (
        "any token with any machine",
        "start : pool(x), idle(m) -> busy(x) @ imm
         transition t : busy(x) -> pool({id: x.id + N}), idle({id: 0}) @ exp(1)",
    ),
    (
        "first in, first out",
        "t : pool(x), idle(turn) -> pool({id: x.id + N}), idle({id: turn.id + 1}) @ exp(1) when x.id == turn.id",
    ),
    ("a count in the guard", "t : pool(x) -> pool({id: x.id + N}) @ exp(1) when count(pool(y), y.id % 2 == 0) > 0"),
];

fn distinct_tokens() {
    const HORIZON: f64 = 400_000.0;
    heading(&["distinct tokens, ns per firing", "100", "10,000", "ratio", "target"]);
    for (name, transitions) in SHAPES {
        let [few, many] = [100, 10_000].map(|count| {
            let tokens: Vec<String> = (0..count).map(|id| format!("{{id: {id}}}")).collect();
            let net = net(&format!(
                "param N = {count} type T {{ id: int }} place pool : T = {} place idle : T = {{id: 0}} place busy : T
                 transition {transitions} reward firings = impulse t: 1",
                tokens.join(", ")
            ));
            let (cost, outcome) = cost(&net, &format!("accumulated(firings, within: {HORIZON})"), 2);
            assert!((outcome.estimate() / HORIZON - 1.0).abs() < 0.02, "{name}: {}", outcome.to_json());
            cost
        });
        ratio_row(name, few, many, 3.0);
    }
}

pub fn run() {
    supply_chain();
    distinct_tokens();
}
