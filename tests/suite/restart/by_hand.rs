//! Importance, thresholds and factors that the user sets: they may be slow, but never biased.

use rarenet::ErrorKind;

use super::{detail, expect, numbers, solved};
use crate::support::{example, net, run, try_run};

/// The queue rises by 1 or 3, and falls by 1 or 4 or to nothing.
const JUMPY: &str = "
    place q = 2 capacity 14
    transition one   : -> q      @ exp(1)
    transition three : -> 3 * q  @ exp(0.2)
    transition serve : q ->      @ exp(3)
    transition bulk  : 4 * q ->  @ exp(0.7)
    transition flush : q ->      @ exp(0.1) set q = 0
    reward cost = rate max(q - 9, 0), impulse bulk: 2 * (q > 11)";

#[test]
fn jumps_over_levels_in_both_directions_leave_every_measure_unbiased() {
    let net = net(JUMPY);
    let measures = [
        "steady(cost)",
        "reach(q >= 13, before: q == 0)",
        "reach(q >= 13, within: 2)",
        "mean_time(q >= 13)",
        "transient(q >= 12, at: 3)",
        "accumulated(cost, within: 3)",
    ];
    for measure in measures {
        let truth = solved(&net, measure);
        for settings in ["splitting=1.7", "thresholds=1,3.5,4,8,9 splitting=2,1.25,3,1,4.5", "thresholds=4,5,6,10"] {
            expect(&net, measure, &format!("importance=q {settings}"), truth);
        }
    }
}

#[test]
fn a_poor_importance_is_only_slow() {
    let net = net(JUMPY);
    let truth = solved(&net, "steady(q >= 8)");
    for importance in ["0", "-q", "q%3", "floor(q/7)*3", "log(q-3)", "abs(q-5)/3"] {
        for settings in ["", "splitting=2"] {
            expect(&net, "steady(q >= 8)", &format!("importance={importance} {settings}"), truth);
        }
    }
}

#[test]
fn a_start_above_the_lowest_level_is_not_split() {
    let net = net("place q = 30  transition up : -> q @ exp(1)  transition down : q -> @ exp(2)");
    let truth = (2f64.powi(30) - 1.0) / (2f64.powi(40) - 1.0);
    for settings in ["importance=q splitting=2", "importance=q", ""] {
        expect(&net, "reach(q >= 40, before: q == 0)", settings, truth);
    }
    expect(&net, "steady(q == 10)", "importance=min(q,10) splitting=2", 2f64.powi(-11));
}

#[test]
fn retrials_keep_the_running_timers() {
    // Timers drawn afresh would give the Poisson arrivals more time than the one unit that they have.
    let net = net("
        place open = 1  place q
        transition close  : open -> @ det(1)
        transition arrive : open -> open, q @ exp(1)");
    let truth: f64 = (8..30).map(|k| (-1f64).exp() / (1..=k).map(f64::from).product::<f64>()).sum();
    expect(&net, "reach(q >= 8)", "importance=q splitting=2,3,4,5,6,7,8", truth);
    expect(&net, "reach(q >= 8)", "", truth);
}

#[test]
fn details_report_the_levels_and_how_often_they_were_crossed() {
    let settings = "importance=min(floor(queue/2),5) splitting=4";
    let outcome = expect(&example("mm1", "n=12"), "long", settings, 2f64.powi(-12));
    assert_eq!(detail(&outcome, "levels"), 5);
    assert_eq!(numbers(&outcome, "thresholds"), [1.0, 2.0, 3.0, 4.0, 5.0]);
    assert_eq!(numbers(&outcome, "splitting"), [4.0; 5]);
    let rates = numbers(&outcome, "crossing_rates");
    assert!(rates.len() == 4 && rates.iter().all(|rate| (rate / 0.25 - 1.0).abs() < 0.1), "{rates:?}");
}

#[test]
fn runaway_splitting_is_refused_with_advice() {
    let error = try_run(&example("mm1", ""), "overflow", "method=restart importance=queue splitting=50").unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Limit);
    assert!(error.to_string().contains("lower `splitting`"), "{error}");
}

#[test]
fn faulty_settings_are_named() {
    let net = example("mm1", "");
    let cases = [
        ("thresholds=3,2", "greater than the one before"),
        ("thresholds=1,2,3 splitting=2,2", "2 factors for 3 `thresholds`"),
        ("importance=queu", "did you mean `queue`"),
    ];
    for (settings, message) in cases {
        let error = try_run(&net, "overflow", &format!("method=restart {settings}")).unwrap_err();
        assert!(error.to_string().contains(message), "{error}");
    }
}

#[test]
fn thousands_of_levels_need_no_native_stack() {
    // Every path climbs all the way, and each level has a retrial once in a thousand times.
    let net = net("place q  transition up : -> q @ exp(1)");
    let settings = "method=restart importance=q splitting=1.001 runs=200 threads=1";
    let small_stack = std::thread::Builder::new().stack_size(512 << 10);
    let outcome = small_stack.spawn(move || run(&net, "reach(q >= 3000)", settings)).unwrap().join().unwrap();
    assert_eq!(detail(&outcome, "levels"), 2999);
    assert!(outcome.estimate() > 0.7, "{}", outcome.to_json());
}
