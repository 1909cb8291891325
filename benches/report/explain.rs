//! What sensitivities cost, and how often their intervals hold.

#[path = "../../tests/suite/explain/study.rs"]
mod study;

use crate::audit::grammar;
use crate::support::{net, run as estimate};
use crate::table::{fastest, heading, on_all_cores, row, verdict};

/// Other nets than those of the tests.
const FIRST_NET: u64 = 1000;
const NETS: u64 = 400;

/// Fifty units with 100 rates, whose repairs slow each other down.
fn plant(fail: f64) -> String {
    let unit = |i| {
        let (fail, mend) = (fail * (1.0 + f64::from(i) / 50.0), 1.0 + f64::from(i % 7) / 7.0);
        format!(
            "param f{i} = {fail} param m{i} = {mend} place d{i}
             transition fail{i} : -> d{i}, down @ exp(f{i}) when d{i} == 0
             transition mend{i} : d{i}, down -> @ exp(m{i} / sqrt(max(down, 1)))\n"
        )
    };
    format!("place down\n{}", (0..50).map(unit).collect::<String>())
}

pub fn run() {
    heading(&["method", "measure", "seconds", "with 100 elasticities", "ratio"]);
    for (method, fail, measure, runs) in [
        ("mc", 0.005, "reach(down >= 4, within: 100)", 100_000),
        ("mc", 0.005, "steady(down >= 3)", 2000),
        ("guided", 1e-4, "reach(down >= 4, within: 100)", 500),
        ("guided", 1e-4, "steady(down >= 4)", 500),
    ] {
        let net = net(&plant(fail));
        let seconds =
            |more| fastest(3, || estimate(&net, measure, &format!("method={method} runs={runs} threads=1 {more}"))).0;
        let [plain, with] = ["", "sensitivities=all"].map(seconds);
        let ratio = format!("{:.1}; {}", with / plain, verdict("3", with <= 3.0 * plain));
        row(&[&format!("`{method}`"), &format!("`{measure}`"), &format!("{plain:.2}"), &format!("{with:.2}"), &ratio]);
    }
    heading(&["method", "results without a warning", "their elasticities", "covering", "far off"]);
    for method in ["mc", "guided"] {
        let one = |index| {
            let case = grammar::case(FIRST_NET + index);
            let settings = format!("method={method} rel_error=0.1 time_limit=0.1");
            study::study([(case.alone(), case.measure)].into_iter(), &settings)
        };
        let scores = on_all_cores(NETS, one);
        let sum = |count: fn(&study::Score) -> u32| scores.iter().map(count).sum::<u32>();
        let (all, off) = (sum(|score| score.elasticities), sum(|score| score.far_off.len() as u32));
        let cover = format!("{:.1}%", 100.0 * f64::from(sum(|score| score.covered)) / f64::from(all.max(1)));
        row(&[&format!("`{method}`"), &sum(|score| score.unwarned), &all, &cover, &off]);
    }
}
