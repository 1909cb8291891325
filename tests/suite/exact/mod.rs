//! The method `exact`, against closed forms and published values.

mod growing;
mod limits;
pub mod random_timers;
mod regenerative;
mod threads;
mod timed;
mod untimed;

use rarenet::{Net, Outcome};

use crate::support::run;

fn solve(net: &Net, measure: &str) -> Outcome {
    run(net, measure, "method=exact")
}

/// For tests of the chain's solvers on nets that would fall apart.
fn solve_whole(net: &Net, measure: &str) -> Outcome {
    run(net, measure, "method=exact reduce=false")
}

/// The bounds hold the truth, which is known to ten digits, and give six.
#[track_caller]
fn assert_solves(outcome: &Outcome, truth: f64) {
    let (known_to, json) = (1e-10 * truth.abs(), outcome.to_json());
    assert!(outcome.lower() <= truth + known_to && truth - known_to <= outcome.upper(), "not {truth:e}: {json}");
    assert!(outcome.upper() - outcome.lower() <= 2e-6 * truth.abs(), "too wide: {json}");
    assert!(outcome.warnings().is_empty(), "warned: {json}");
}

/// Independent switches, each with the places `on{i}` and `off{i}`. Elimination fills their graph at once.
fn switches(count: usize, on_rate: f64, off_rate: f64) -> String {
    let switch = |i| {
        format!(
            "place off{i} = 1 place on{i}
             transition set{i} : off{i} -> on{i} @ exp({on_rate:e})
             transition clear{i} : on{i} -> off{i} @ exp({off_rate:e})\n"
        )
    };
    (0..count).map(switch).collect()
}

fn all_on(count: usize) -> String {
    (0..count).map(|i| format!("on{i} > 0")).collect::<Vec<_>>().join(" && ")
}
