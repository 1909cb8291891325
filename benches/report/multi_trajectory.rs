//! `multi-trajectory` as the markings grow in number, and as the measure grows rare.

use crate::exact::with_peak_memory;
use crate::support::{assert_sound, example, run as estimate};
use crate::table::{fastest, heading, row, verdict};

/// Seconds and megabytes to a checked precision, on one thread.
fn cost(model: &str, params: &str, measure: &str, settings: &str, truth: f64) -> (f64, f64) {
    const REL_ERROR: f64 = 0.005;
    let (net, settings) = (example(model, params), format!("{settings} rel_error={REL_ERROR} threads=1"));
    let ((seconds, outcome), megabytes) = with_peak_memory(|| fastest(2, || estimate(&net, measure, &settings)));
    assert_sound(&outcome, truth, REL_ERROR);
    (seconds, megabytes)
}

fn cell((seconds, megabytes): (f64, f64)) -> String {
    format!("{seconds:.2} s, {megabytes:.0} MB")
}

fn closed_network() {
    heading(&["closed network", "mc", "adaptive", "10,000 particles"]);
    let costs = [(10, 0.394_426_025_82), (20, 0.542_587_025_15), (30, 0.584_901_935_81)].map(|(k, truth)| {
        let costs = ["method=mc", "method=multi-trajectory", "method=multi-trajectory particles=10000"]
            .map(|settings| cost("closed_network", &format!("k={k}"), "busy", settings, truth));
        row(&[&format!("k={k}"), &cell(costs[0]), &cell(costs[1]), &cell(costs[2])]);
        costs
    });
    // Memory that an earlier run gave back is used again unseen, so a few megabytes mean nothing.
    let is_flat = |run: usize| costs[2][run].0 <= 1.5 * costs[0][run].0 && costs[2][run].1 <= costs[0][run].1 + 8.0;
    let slowdown = costs.iter().map(|costs| costs[1].0 / costs[0].0).fold(0.0, f64::max);
    println!("\n{}", verdict("Time and memory stay flat", is_flat(1) && is_flat(2)));
    println!("At most {slowdown:.1} times as long as mc. {}", verdict("3 times", slowdown <= 3.0));
}

fn ladder() {
    heading(&["ladder", "adaptive", "1,000 particles", "100,000 particles"]);
    let costs = [10.0f64, 100.0, 1000.0].map(|delay| {
        let costs = ["", "particles=1000", "particles=100000"].map(|particles| {
            let settings = format!("method=multi-trajectory {particles}");
            cost("ladder", &format!("delay={delay}"), "top", &settings, delay.powi(-4))
        });
        row(&[&format!("delay={delay}"), &cell(costs[0]), &cell(costs[1]), &cell(costs[2])]);
        costs
    });
    println!("\n{}", verdict("The time does not grow", (0..3).all(|run| costs[2][run].0 <= 1.5 * costs[0][run].0)));
}

pub fn run() {
    closed_network();
    ladder();
}
