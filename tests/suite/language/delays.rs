//! The normal, Pareto, empirical, shifted and mixed delays, against closed forms.

use rarenet::{ErrorKind, Net};

use crate::support::{assert_agrees, assert_sound, net, run, try_run};

fn job(delay: &str) -> Net {
    net(&format!("place busy = 1  place two = 2  transition work : busy -> @ {delay}"))
}

/// A delay, a time, its survival there, its mean, and whether it is expolynomial.
fn laws() -> Vec<(&'static str, f64, f64, f64, bool)> {
    let exp = f64::exp;
    vec![
        ("normal(2, 1)", 3.0, 0.158_655_253_931_457 / 0.977_249_868_051_821, 2.055_247_862_678_99, false),
        ("normal(-1, 1)", 1.0, 0.022_750_131_948_179 / 0.158_655_253_931_457, 0.525_135_276_160_981, false),
        ("pareto(5, 2)", 3.0, 32.0 / 243.0, 2.5, false),
        ("shifted(1, weibull(0.5, 1))", 5.0, exp(-2.0), 3.0, false),
        ("shifted(0.5, shifted(1, erlang(2, 1)))", 3.5, 3.0 * exp(-2.0), 3.5, true),
        ("shifted(1, expoly(1, 2: x))", 2.5, 1.75 / 3.0, 1.0 + 14.0 / 9.0, true),
        ("empirical([7, 2, 1, 2])", 4.0, 0.25, 3.0, true),
        ("mixture(3: exp(1), 1: det(4), 1: imm)", 2.0, 0.6 * exp(-2.0) + 0.2, 1.4, true),
        (
            "mixture(1: uniform(0, 4), 1: shifted(two, mixture(two: exp(1), 2: det(3))))",
            3.0,
            0.375 + exp(-1.0) / 4.0,
            3.0,
            true,
        ),
    ]
}

#[test]
fn samplers_and_solvers_find_the_survival_and_the_mean() {
    for (delay, time, survival, mean, is_expolynomial) in laws() {
        let (net, late) = (job(delay), format!("transient(busy, at: {time})"));
        assert_sound(&run(&net, &late, "method=mc runs=20000"), survival, 0.05);
        assert_agrees(&run(&net, "mean_time(busy == 0)", "method=mc runs=20000"), mean);
        assert_sound(&run(&net, "mean_time(busy == 0)", "method=exact"), mean, 1e-6);
        assert_sound(&run(&net, &late, "method=exact"), survival, 1e-8);
        match try_run(&net, &late, "method=ssc") {
            Ok(outcome) => assert_sound(&outcome, survival, 1e-9),
            Err(error) => assert!(!is_expolynomial && error.kind() == ErrorKind::Unsupported, "{delay}: {error}"),
        }
    }
}

#[test]
fn a_single_life_is_solved_far_out_in_both_tails() {
    for (delay, measure, truth) in [
        ("normal(2, 1)", "transient(busy, at: 12)", 7.619_853_024_160_526e-24 / 0.977_249_868_051_821),
        ("normal(20, 1)", "reach(busy == 0, within: 10)", 7.619_853_024_160_526e-24),
        ("pareto(3, 1)", "transient(busy, at: 1e5)", 1e-15),
        ("pareto(0.5, 1)", "accumulated(busy, within: 1e4)", 199.0),
        ("shifted(6, weibull(2, 12))", "transient(busy, at: 126)", f64::exp(-100.0)),
        ("uniform(0, 2) transition other : busy -> @ exp(1)", "transient(!busy, at: 1)", 1.0 - f64::exp(-1.0) / 2.0),
    ] {
        assert_sound(&run(&job(delay), measure, "method=exact"), truth, 1e-8);
    }
}

#[test]
fn atoms_tie_with_fixed_delays() {
    let net = net("place p = 1  place won  transition tick : -> @ det(0.1) when p
        transition drawn : p -> won @ empirical([0.1 + 0.2, 0.2, 1]) weight 3
        transition fixed : p -> @ det(0.3)");
    let truth = (1.0 + 0.75) / 3.0;
    assert_sound(&run(&net, "reach(won)", "method=mc runs=20000"), truth, 0.02);
    assert_sound(&run(&net, "reach(won)", "method=exact"), truth, 1e-9);
}

#[test]
fn a_draw_from_a_mixture_is_no_firing() {
    let net = net("place idle = 1  place busy  place lost
        transition start : idle -> busy @ mixture(1: det(1), 1: uniform(0, 4))
        transition end   : busy -> idle @ mixture(1: imm, 1: det(2))
        transition lose  : busy -> lost @ exp(1)");
    let lost = (1.0 - f64::exp(-2.0)) / 2.0;
    for method in ["exact", "ssc"] {
        assert_sound(&run(&net, "reach(lost, before: idle)", &format!("method={method}")), lost, 1e-6);
    }
    let cycle = crate::support::net("transition tick : -> @ empirical([1, 2, 6])");
    assert_sound(&run(&cycle, "throughput(tick)", "method=exact"), 1.0 / 3.0, 1e-9);
}

#[test]
fn a_proposal_stands_only_for_a_density() {
    let late = "transient(busy, at: 1000)";
    assert_sound(
        &run(&job("pareto(3, 1)"), late, "method=proposal proposal=work:pareto(0.1,1) runs=20000"),
        1e-9,
        0.05,
    );
    let refusal = try_run(&job("empirical([1, 2])"), late, "method=proposal proposal=work:exp(1)").unwrap_err();
    assert!(refusal.to_string().contains("no density"), "{refusal}");
}

#[test]
fn a_sampled_mean_without_a_variance_is_doubted() {
    let outcome = run(&job("shifted(1, pareto(1.5, 1))"), "mean_time(busy == 0)", "method=mc runs=1000");
    assert!(outcome.warnings().iter().any(|warning| warning.contains("no finite variance")), "{}", outcome.to_json());
}

#[test]
fn faulty_parameters_are_named() {
    for (delay, cause) in [
        ("normal(1, -1)", "a positive deviation"),
        ("pareto(0, 1)", "positive parameters"),
        ("shifted(-1, exp(1))", "the shift must be"),
        ("mixture(0: exp(1))", "not all 0"),
        ("mixture(-1: exp(1), 2: det(1))", "the weight in a mixture"),
        ("mixture(p: expoly(0, 1: x), 2: det(1))", "cannot depend on the marking"),
        ("empirical([])", "at least one value"),
        ("empirical([1, -2])", "a value of `empirical`"),
        ("empirical(3)", "a list"),
    ] {
        let error = Net::parse(&format!("place p  transition t : p -> @ {delay}")).unwrap_err().to_string();
        assert!(error.contains(cause) && error.contains("transition `t`"), "{delay}: {error}");
    }
}
