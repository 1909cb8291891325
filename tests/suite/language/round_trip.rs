//! A random net survives conversion and loading unchanged.

use proptest::prelude::*;
use proptest::sample::select;
use rarenet::Net;

use super::seeded;
use crate::support::try_run;

/// Names that are keywords, or need quotes.
const PLACES: [&str; 6] = ["p", "when", "`a b`", "größe", "`2``x`", "min"];

fn place() -> impl Strategy<Value = &'static str> {
    select(&PLACES[..])
}

/// A fully bracketed expression, so that only the writer decides which brackets are needed.
fn expression() -> impl Strategy<Value = String> {
    let number = select(&["0", "1", "2", "0.1", "1e-300", "3e20", "0.30000000000000004", "(-2)", "k", "f", "true"][..]);
    prop_oneof![number, place()].prop_map(String::from).prop_recursive(4, 16, 3, |inner| {
        let infix = select(&["+", "-", "*", "/", "%", "^", "==", "!=", "<", "<=", ">", ">=", "&&", "||"][..]);
        let prefix = select(&["-", "!", "abs", "floor", "ceil", "sqrt", "exp", "log"][..]);
        prop_oneof![
            5 => (inner.clone(), infix, inner.clone()).prop_map(|(a, op, b)| format!("({a} {op} {b})")),
            2 => (prefix, inner.clone()).prop_map(|(op, a)| format!("({op}({a}))")),
            1 => (select(&["min", "max"][..]), inner.clone(), inner.clone()).prop_map(|(op, a, b)| format!("{op}({a}, {b})")),
            1 => [inner.clone(), inner.clone(), inner].prop_map(|[c, a, b]| format!("if({c}, {a}, {b})")),
        ]
    })
}

/// 0 or 1, whatever the expression is.
fn bit() -> impl Strategy<Value = String> {
    expression().prop_map(|value| format!("({value} > 0.5)"))
}

fn arcs() -> impl Strategy<Value = String> {
    let weight = prop_oneof![
        Just(String::new()),
        Just("2 * ".into()),
        Just("k / 2 * ".into()),
        bit().prop_map(|bit| bit + " * ")
    ];
    prop::collection::vec((weight, place()).prop_map(|(weight, place)| weight + place), 0..3)
        .prop_map(|arcs| arcs.join(", "))
}

fn transition() -> impl Strategy<Value = String> {
    let laws = [
        "det(0.5)",
        "uniform(0.1, k)",
        "erlang(k, 3)",
        "truncexp(1, 0.1, inf)",
        "triangular(0, 1, 2)",
        "gamma(2, 3)",
        "weibull(2, 1)",
        "lognormal(-1, 1)",
        "expoly(0, 1: x ^ 2; 1, inf: exp(-x))",
    ];
    let delay =
        prop_oneof![select(laws.to_vec()).prop_map(String::from), bit().prop_map(|bit| format!("exp(1 + {bit})"))];
    let fixed = prop::sample::subsequence(
        vec!["servers inf", "priority -1", "resume", "reset t0", "rarity 2", "weight k"],
        0..4,
    );
    let guard = prop::option::of(bit().prop_map(|bit| format!("when {bit} || p < 2")));
    let update = prop::option::of((place(), bit()).prop_map(|(place, bit)| format!("set {place} = {bit}")));
    (arcs(), arcs(), delay, fixed, guard, update).prop_map(|(inputs, outputs, delay, fixed, guard, update)| {
        let clauses = [fixed.join(" "), guard.unwrap_or_default(), update.unwrap_or_default()].join(" ");
        format!("{inputs} -> {outputs} @ {delay} {clauses}")
    })
}

const COLOURED: &str = r#"
    type T { n: int, `the kind`: string }
    place c : T = k * {n: -1, `the kind`: "a""b"}, {`the kind`: "", n: 2}
    transition paint : c(y), p -> c({n: -y.n, `the kind`: y.`the kind`}), when @ exp(1 + count(c(z), z.n == y.n))
    transition `at once` : 3 * when -> p @ imm"#;

fn model() -> impl Strategy<Value = String> {
    let transitions = prop::collection::vec(transition(), 1..5);
    (any::<[bool; 2]>(), [0..3, 0..3, 0..3, 0..3, 0..3, 0..3], transitions, [bit(), bit(), bit()]).prop_map(
        |([coloured, intermediate], tokens, transitions, [a, b, c])| {
            let mut lines = vec!["param k = 2 formula f = p - k".to_owned()];
            lines.extend(
                PLACES.iter().zip(tokens).map(|(name, count)| format!("place {name} = {count} capacity k + 2")),
            );
            lines.extend(transitions.iter().enumerate().map(|(index, text)| format!("transition t{index} : {text}")));
            lines.extend(coloured.then(|| COLOURED.into()));
            lines.extend(intermediate.then(|| "clocks intermediate".into()));
            lines.push(format!("importance {a} reward r = rate {b} + p, impulse t0: {c}"));
            lines.push(format!(
                "measure m = 1 - (accumulated(r, within: 2) - 3 / (2 / -reach({a} || p < 9, within: 1)))"
            ));
            lines.join("\n")
        },
    )
}

/// What a measure gives with a fixed seed, to the last bit.
fn result(net: &Net, measure: &str) -> Option<u64> {
    try_run(net, measure, "method=mc runs=20 threads=1").ok().map(|outcome| outcome.estimate().to_bits())
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn a_random_net_is_written_the_same_and_runs_the_same(text in model()) {
        let net = Net::parse(&text)?;
        let again = Net::parse(&net.to_spn()?)?;
        prop_assert_eq!(again.to_spn()?, net.to_spn()?);
        prop_assert!(result(&net, "m").is_some());
        prop_assert_eq!(result(&again, "m"), result(&net, "m"));
    }

    #[test]
    fn a_random_expression_keeps_its_value(value in expression()) {
        let places: String = PLACES.iter().zip(1..).map(|(name, count)| format!("place {name} = {count}\n")).collect();
        let net = Net::parse(&format!("{places} param k = 2 formula f = p - 3 * k formula value = {value}"))?;
        let measure = "transient(value, at: 0)";
        prop_assert_eq!(result(&Net::parse(&net.to_spn()?)?, measure), result(&net, measure));
    }
}

#[test]
fn every_example_survives_conversion() {
    for entry in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/models")).unwrap() {
        let text = Net::load(entry.unwrap().path()).unwrap().to_spn().unwrap();
        assert_eq!(Net::parse(&text).unwrap().to_spn().unwrap(), text);
    }
}
