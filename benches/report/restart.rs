//! `restart`: its automatic settings against the best found by hand, and what a firing costs beside one of `mc`.

use rarenet::{Net, Outcome};

use crate::support::{self, assert_agrees, example};
use crate::table::{fastest, heading, row, verdict};

/// A model with its parameters, a measure, its value, and the settings that did best in a search by hand.
const CASES: [(&str, &str, &str, f64, &[&str]); 4] = [
    (
        "mm1",
        "",
        "long",
        9.5367431641e-7,
        &["importance=min(queue,19) splitting=2", "importance=min(floor(queue/2),9) splitting=4"],
    ),
    (
        "mm1",
        "",
        "overflow",
        9.5367522590e-7,
        &["importance=queue splitting=2", "importance=floor(queue/2) splitting=4"],
    ),
    (
        "jackson",
        "n=25",
        "total",
        4.0429955478e-15,
        &["importance=q1+q2 splitting=4", "importance=q1+q2 splitting=4.2", "importance=q1+q2-(q2>2*q1) splitting=4.2"],
    ),
    (
        "jackson",
        "n=15",
        "second",
        1.5915207064e-10,
        &["importance=min(q1+q2,15) splitting=4", "importance=min(q1+q2,16) splitting=4", "importance=min(q1+q2,15)"],
    ),
];

fn run_timed(net: &Net, measure: &str, settings: &str, repeats: usize) -> (f64, Outcome) {
    fastest(repeats, || support::run(net, measure, &format!("{settings} threads=1")))
}

fn against_hand_settings() {
    heading(&["measure", "automatic, s to 3%", "best by hand, s", "its settings", "ratio", "target"]);
    for (model, params, measure, truth, by_hand) in CASES {
        let net = example(model, params);
        // Scaled to exactly 3%, since the runs stop a little past it.
        let seconds = |settings: &str| {
            let (seconds, outcome) = run_timed(&net, measure, &format!("method=restart rel_error=0.03 {settings}"), 1);
            assert_agrees(&outcome, truth);
            seconds * ((outcome.upper() - outcome.lower()) / (0.06 * outcome.estimate())).powi(2)
        };
        let timed = by_hand.iter().map(|settings| (seconds(settings), settings));
        let (automatic, (best, settings)) = (seconds(""), timed.min_by(|a, b| a.0.total_cmp(&b.0)).expect("settings"));
        row(&[
            &format!("`{model}.spn` {measure}"),
            &format!("{automatic:.2}"),
            &format!("{best:.2}"),
            &format!("`{settings}`"),
            &format!("{:.2}", automatic / best),
            &verdict("at most 2", automatic <= 2.0 * best),
        ]);
    }
}

fn cost_of_a_firing() {
    heading(&["measure", "mc, ns a firing", "restart, ns a firing", "ratio", "target"]);
    let cases = [
        ("mm1", "long", 2000, 200),
        ("mm1", "by_time", 500_000, 50_000),
        ("jackson", "total", 2_000_000, 100_000),
        ("md1", "full", 1000, 80),
    ];
    for (model, measure, mc_runs, restart_runs) in cases {
        let nanoseconds = |method: &str, runs: u64| {
            let (seconds, outcome) =
                run_timed(&example(model, ""), measure, &format!("method={method} runs={runs}"), 3);
            1e9 * seconds / outcome.number("firings").expect("firings")
        };
        let (mc, restart) = (nanoseconds("mc", mc_runs), nanoseconds("restart", restart_runs));
        row(&[
            &format!("`{model}.spn` {measure}"),
            &format!("{mc:.1}"),
            &format!("{restart:.1}"),
            &format!("{:.2}", restart / mc),
            &verdict("at most 2", restart <= 2.0 * mc),
        ]);
    }
}

pub fn run() {
    against_hand_settings();
    cost_of_a_firing();
}
