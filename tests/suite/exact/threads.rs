//! Chains that are large enough to be shared by threads.

use rarenet::ErrorKind;

use super::{all_on, assert_solves, switches};
use crate::support::{net, run, try_run};

#[test]
fn threads_change_no_digit() {
    let at_a_time = 0.2 * (1.0 - (-1.25f64 * 0.02).exp());
    for (count, measure, truth) in [(18, "steady(on0 + on17)", 0.4), (17, "transient(on0, at: 0.02)", at_a_time)] {
        let net = net(&switches(count, 0.25, 1.0));
        let [one, three] =
            [1, 3].map(|threads| run(&net, measure, &format!("method=exact reduce=false threads={threads}")));
        assert_solves(&three, truth);
        assert_eq!(three.number("details.markings"), Some(f64::from(1 << count)));
        assert_eq!((one.lower(), one.upper()), (three.lower(), three.upper()));
    }
}

#[test]
fn a_large_region_is_stepped_in_another_order_to_the_same_value() {
    let measure = format!("transient({}, at: 0.5)", all_on(16));
    let outcome = run(&net(&switches(16, 1.0, 1.0)), &measure, "method=exact reduce=false");
    assert_solves(&outcome, (0.5 * (1.0 - (-1f64).exp())).powi(16));
    assert_eq!(outcome.number("details.markings"), Some(65536.0));
}

#[test]
fn threads_meet_the_same_limit_and_the_same_fault() {
    let faulty = format!("transition late : on0 -> on0 @ exp(if({}, -1, 0))", all_on(9));
    for (more, limit, kind) in [("", "memory_limit=1.2e7", ErrorKind::Limit), (&faulty[..], "", ErrorKind::Model)] {
        let net = net(&(switches(16, 1.0, 1.0) + more));
        let [one, two] = [1, 2].map(|threads| {
            try_run(&net, "steady(on0)", &format!("method=exact reduce=false threads={threads} {limit}")).unwrap_err()
        });
        assert_eq!((one.kind(), one.to_string()), (kind, two.to_string()));
    }
}
