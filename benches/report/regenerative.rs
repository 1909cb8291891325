//! `exact` on nets with general delays and on infinite ones, from model text to the result.

use crate::support::{example, net, run as estimate};
use crate::table::{fastest, heading, row, verdict};

const OTHERS: [(&str, &str, &str); 4] = [
    (
        "mirrored pair, fixed repair",
        "place up = 2 place down transition fail : up -> down @ exp(1e-6) servers inf
         transition mend : down -> up @ det(8)",
        "reach(up == 0, within: 87600)",
    ),
    (
        "M/G/1, lognormal service",
        "place q transition arrive : -> q @ exp(0.6) transition serve : q -> @ lognormal(-0.125, 0.5)",
        "steady(q >= 30)",
    ),
    (
        "30 million blocks, scrubbed",
        "place two = 30000000 place one place none transition first : two -> one @ exp(2e-7) servers inf
         transition second : one -> none @ exp(1e-7) servers inf transition scrub : one * one -> one * two @ det(100)",
        "reach(none > 0, within: 4000)",
    ),
    (
        "toggle switch, two wells",
        "place u = 80 place v transition make_u : -> u @ exp(1 + 80 / (1 + (v / 12)^2)) transition lose_u : u -> @ exp(u)
         transition make_v : -> v @ exp(1 + 80 / (1 + (u / 12)^2)) transition lose_v : v -> @ exp(v)",
        "steady(u)",
    ),
];

pub fn run() {
    heading(&["net", "measure", "value", "relative error", "interval", "ms"]);
    let time = |name: &str, measure: &str, load: &dyn Fn() -> rarenet::Net| {
        let (seconds, outcome) = fastest(3, || estimate(&load(), measure, "method=exact threads=1"));
        let (value, interval) = (outcome.estimate(), outcome.text("interval").unwrap_or(""));
        let error = format!("{:.0e}", (outcome.upper() - outcome.lower()) / value / 2.0);
        row(&[
            &name,
            &format!("`{measure}`"),
            &format!("{value:.6e}"),
            &error,
            &interval,
            &format!("{:.2}", 1e3 * seconds),
        ]);
        seconds
    };
    let measures = ["pfd", "pfd_life", "pfh", "ever", "mttf"];
    let slowest = measures.map(|measure| time("proof_test", measure, &|| example("proof_test", "")));
    for (name, text, measure) in OTHERS {
        time(name, measure, &|| net(text));
    }
    println!("\n{}", verdict("proof_test in under 10 ms", slowest.iter().all(|&seconds| seconds < 0.01)));
}
