//! Random nets × measures × methods: whatever a method serves without a warning must agree with `exact`.
//!
//! A new method joins with one line in `rows!`.

mod general_delays;
mod hidden_paths;
mod nearly_constant;
mod nets;
mod restated;

use std::sync::LazyLock;

use rarenet::{ErrorKind, Net, Outcome};

use crate::support::{is_within, net, run, try_run};

const NETS: u64 = 18;

struct Case {
    text: String,
    net: Net,
    measure: &'static str,
    truth: f64,
}

static CASES: LazyLock<Vec<Case>> = LazyLock::new(|| {
    /// Simulating longer paths would take most of the time of the tests.
    const LONGEST_WAIT: f64 = 100.0;
    let case = |text: &str, measure| {
        let net = net(text);
        Case { truth: run(&net, measure, "method=exact rel_error=1e-10").estimate(), text: text.into(), net, measure }
    };
    let cases = (0..NETS).map(nets::random_net).flat_map(|text| nets::MEASURES.map(|measure| case(&text, measure)));
    cases.filter(|case| case.truth < LONGEST_WAIT || case.truth.is_infinite()).collect()
});

fn holds(outcome: &Outcome, truth: f64) -> bool {
    let rounding = if truth.is_finite() { 1e-9 * truth.abs() } else { 0.0 };
    outcome.lower() <= truth + rounding && truth - rounding <= outcome.upper()
}

/// `runs` is for measures of single paths, and then for long-run measures.
fn compare(settings: &str, runs: [u32; 2]) {
    let (mut informative, mut faults) = (0, Vec::new());
    for (seed, Case { text, net, measure, truth }) in CASES.iter().enumerate() {
        let runs = runs[usize::from(matches!(*measure, "mean" | "flow"))];
        match try_run(net, measure, &format!("{settings} runs={runs} seed={seed} threads=1")) {
            Err(error) if error.kind() == ErrorKind::Unsupported => {}
            Err(error) => faults.push(format!("{text}\n`{measure}` fails: {error}")),
            Ok(outcome) if truth.is_infinite() && outcome.upper() == *truth && !outcome.warnings().is_empty() => {}
            // A warning excuses a wrong interval, but not wrong bounds.
            Ok(outcome) if !outcome.warnings().is_empty() && outcome.text("interval") != Some("bounds") => {}
            Ok(outcome) if outcome.text("interval") == Some("bounds") && !holds(&outcome, *truth) => {
                faults.push(format!("{text}\nthe truth is {truth:e}, outside the bounds of {}", outcome.to_json()));
            }
            Ok(outcome) if truth.is_finite() && is_within(&outcome, *truth, 2.3) => {
                informative += u32::from(outcome.upper() - outcome.lower() < 0.5 * truth.abs());
            }
            Ok(outcome) => faults.push(format!("{text}\nthe truth is {truth:e}, but got {}", outcome.to_json())),
        }
    }
    assert!(faults.is_empty(), "{} faults with {settings}:\n\n{}", faults.len(), faults.join("\n\n"));
    assert!(informative >= 5, "only {informative} precise results");
}

macro_rules! rows {
    ($($name:ident: $settings:literal, $runs:expr;)*) => {
        $(#[test]
        fn $name() {
            compare($settings, $runs);
        })*
    };
}

rows! {
    mc: "method=mc", [4000, 32];
    one_particle: "method=multi-trajectory particles=1", [2000, 32];
    few_particles: "method=multi-trajectory particles=6", [500, 32];
    many_particles: "method=multi-trajectory particles=20", [200, 32];
    bfb: "method=bfb", [4000, 2000];
    zone_is: "method=zone-is", [4000, 2000];
    restart: "method=restart", [1000, 32];
    restart_with_poor_importance: "method=restart importance=p0 splitting=2", [1000, 32];
    restart_with_jumping_importance: "method=restart importance=2*min(p2,2) splitting=2", [500, 32];
    ssc: "method=ssc depth=8", [1, 1];
    guided: "method=guided", [32, 32];
    guided_with_few_particles: "method=guided particles=4", [500, 64];
    ssc_sim: "method=ssc-sim depth=2", [4000, 1];
    auto: "method=auto", [1000, 32];
}

#[test]
fn all_particles() {
    for Case { text, net, measure, truth } in &*CASES {
        let outcome = run(net, measure, "method=multi-trajectory particles=1000");
        assert!(holds(&outcome, *truth), "{text}\n{}", outcome.to_json());
        assert_eq!(outcome.text("stopped"), Some("solved"));
    }
}
