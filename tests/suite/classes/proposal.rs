//! `proposal`.

use rarenet::{Net, Outcome};

use super::{TWO_STEPS, assert_curve, both_steps_by, one_step_at};
use crate::support::{assert_sound, example, net, options};

fn propose(net: &Net, measure: &str, proposal: &str, settings: &str) -> rarenet::Result<Outcome> {
    net.measure(measure)?.estimate(options(&format!("method=proposal {settings}")).set("proposal", proposal)?)
}

#[test]
fn any_law_can_stand_for_a_slow_timer() {
    for law in [
        "exp(1)",
        "uniform(0, 3)",
        "0.5 * erlang(2, 3) + 0.5 * weibull(0.8, 1)",
        "0.3 * lognormal(0, 1) + 0.7 * triangular(0, 0, 4)",
        "0.5 * truncexp(-1, 0, 3) + 0.5 * gamma(0.7, 1)",
    ] {
        let outcome = propose(&example("slow_race", ""), "upset", &format!("slow: {law}"), "runs=20000").unwrap();
        assert_sound(&outcome, 8.9999995950e-8, 0.05);
    }
}

#[test]
fn a_timer_that_does_not_fire_keeps_the_weights_bounded() {
    let pair = net("place a = 1 place b = 1 transition x: a -> @ exp(1e-9) transition y: b -> @ exp(1e-9)");
    let outcome = propose(&pair, "reach(a == 0 || b == 0, within: 1)", "x: exp(1); y: exp(1)", "runs=20000").unwrap();
    assert_sound(&outcome, 2e-9, 0.05);
}

#[test]
fn curves_follow_the_closed_form() {
    let curve = |measure| propose(&net(TWO_STEPS), measure, "step: exp(1.5)", "points=3 runs=50000").unwrap();
    assert_curve(&curve("reach(b == 2, within: 1.5)"), 3, both_steps_by);
    assert_curve(&curve("transient(b == 1, at: 1.5)"), 3, one_step_at);
}

#[test]
fn a_proposal_that_cannot_be_right_is_refused() {
    for (proposal, cause) in [
        ("", "needs the option"),
        ("slow: uniform(0, 1)", "never draws the delays from 1"),
        ("slow: det(1)", "random delay"),
        ("fixed: exp(1)", "not random"),
        ("slov: exp(1)", "did you mean `slow`"),
    ] {
        let error = propose(&example("slow_race", ""), "upset", proposal, "").unwrap_err();
        assert!(error.to_string().contains(cause), "{error}");
    }
}
