//! Modules that one transition renews together, against closed forms and the whole chain.

use super::{assert_unchanged, has_reduction, solve};
use crate::support::{assert_sound, net};

/// Units that fail for good at `rate`, and a visit that mends them all. `down` counts those that have failed.
fn inspected(units: usize, rate: f64, visit: &str) -> String {
    format!(
        "for i in 1..{units} {{ place d[i] transition f[i] : -> d[i] @ exp({rate:e}) when d[i] < 1 }}
         formula down = sum(i in 1..{units}: d[i])
         transition visit : -> @ {visit} set for i in 1..{units}: d[i] = 0"
    )
}

#[test]
fn renewed_modules_have_their_closed_forms() {
    // All have failed before a visit at rate 2 comes.
    let all: f64 = (1..=40).map(|left| f64::from(left) * 1e-3 / (f64::from(left) * 1e-3 + 2.0)).product();
    // The share of a period before the first failure is (1 - E[exp(-aT)]) / (a E[T]), here with a = 0.04.
    let any = |transform: f64, mean: f64| 1.0 - (1.0 - transform) / (0.04 * mean);
    for (visit, condition, truth) in [
        ("exp(2)", "down == 40", all),
        ("erlang(2, 4)", "down > 0", any((4.0f64 / 4.04).powi(2), 0.5)),
        ("erlang(100000, 1000)", "down > 0", any((-1e5 * 4e-5f64.ln_1p()).exp(), 100.0)),
        ("det(30)", "down > 0", any((-1.2f64).exp(), 30.0)),
    ] {
        let outcome = solve(&net(&inspected(40, 1e-3, visit)), &format!("steady({condition})"));
        assert!(has_reduction(&outcome, "modules"), "{visit}");
        assert_sound(&outcome, truth, 1e-7);
    }
}

#[test]
fn only_a_transition_that_renews_everything_on_its_own_clock_is_taken_for_a_renewal() {
    let text = inspected(11, 0.3, "erlang(2, 4)");
    for (from, to, is_renewal) in [
        ("", "", true),
        ("exp(3e-1)", "exp(0.3 * i)", true),
        ("erlang(2, 4)", "erlang(2, 4) when d[1] > 0", false),
        ("set for i in 1..11", "set for i in 2..11", false),
        ("d[i] = 0", "d[i] = i == 1", false),
        ("when d[i] < 1", "when d[i] < 1 reset visit", false),
    ] {
        let outcome = assert_unchanged(&net(&text.replace(from, to)), "steady(down >= 3)", "").unwrap();
        assert_eq!(outcome.to_json().contains("\"renewal\""), is_renewal, "{to}");
    }
}
