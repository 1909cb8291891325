//! Nets that do not fit, and faulty ones.

use rarenet::ErrorKind;

use super::{assert_solves, solve};
use crate::support::{example, net, run, try_run};

#[test]
fn any_region_bounds_a_reach_probability() {
    let system = example("multicomponent", "n=5 eps=0.001");
    for measure in ["failure", "unreliability"] {
        let (truth, mut width) = (solve(&system, measure).estimate(), 1.0);
        for most in [1, 10, 100, 1000] {
            let outcome = run(&system, measure, &format!("method=exact max_markings={most} rel_error=1e-6"));
            assert!(outcome.lower() <= truth && truth <= outcome.upper(), "{}", outcome.to_json());
            assert!(outcome.upper() - outcome.lower() <= width && outcome.warnings()[0].contains("max_markings"));
            width = outcome.upper() - outcome.lower();
        }
        assert!(width < 1e-4);
    }
}

#[test]
fn paths_that_drift_away_stay_in_the_upper_bound() {
    let drifting = net("place level = 1 transition up : -> level @ exp(3) transition down : level -> @ exp(1)");
    let outcome = run(&drifting, "reach(level == 0)", "method=exact memory_limit=2e6");
    assert!((outcome.lower() - 1.0 / 3.0).abs() < 1e-9 && outcome.upper() == 1.0, "{}", outcome.to_json());
    assert!(outcome.warnings()[0].contains("memory_limit"));
}

#[test]
fn a_share_of_an_infinite_net_is_bounded_too() {
    let counter = net("place count transition tick : -> count @ exp(2)");
    assert_solves(&solve(&counter, "accumulated(count == 0, within: 3)"), (1.0 - (-6f64).exp()) / 2.0);
}

#[test]
fn other_measures_stop_and_name_a_method() {
    for (measure, limit) in [("length", "max_markings=1000"), ("bill", "max_markings=9")] {
        let error = try_run(&example("mm1", ""), measure, &format!("method=exact {limit}")).unwrap_err();
        let (message, option) = (error.to_string(), limit.split('=').next().unwrap());
        assert!(error.kind() == ErrorKind::Limit && message.contains(option) && message.contains("mc"), "{message}");
    }
}

#[test]
fn endless_immediate_firings_are_named() {
    let start = "place idle = 1 place a place b transition go : idle -> a @ exp(1)";
    for (endless, names) in [
        ("transition ab : a -> b @ imm transition ba : b -> a @ imm", "`ab`, `ba`"),
        ("transition spin : a -> a @ imm", "`spin`"),
        ("transition pump : a -> a, b @ imm", "`pump`"),
    ] {
        let error = try_run(&net(&format!("{start} {endless}")), "steady(idle)", "method=exact").unwrap_err();
        assert!(error.kind() == ErrorKind::Model && error.to_string().contains(names), "{error}");
    }
}

#[test]
fn a_value_that_is_not_a_number_is_an_error() {
    let error = try_run(&example("two_fates", ""), "steady(1 / left1)", "method=exact").unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Model);
}
