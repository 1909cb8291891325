//! The sensitivities of `mc` and `guided`.

use super::solved::{UNTIMED, random_net};
use super::study::study;
use super::{PLANT, assert_elasticities, by_hand, elasticities, holds};
use crate::audit::grammar::case;
use crate::support::{net, run};

#[test]
fn mc_agrees_with_differences_of_exact() {
    let common = PLANT.replace("fail = 0.05", "fail = 0.2");
    for measure in net(PLANT).measure_names() {
        assert_elasticities(&common, measure, "method=mc", 6, 0.05);
    }
}

#[test]
fn guided_agrees_with_differences_of_exact() {
    let rare = PLANT.replace("fail = 0.05", "fail = 0.002");
    for measure in net(PLANT).measure_names() {
        assert_elasticities(&rare, measure, "method=guided", 6, 0.04);
    }
}

/// Where a pass starts then depends on the rates, and that is much of the elasticity.
const BUSY: &str = "param a = 6\nparam s = 1\nplace q capacity 18
    transition arrive : -> q @ exp(a)\ntransition serve : q -> @ exp(s) servers inf";

#[test]
fn guided_allows_for_the_usual_markings_changing_their_odds() {
    assert_elasticities(BUSY, "steady(q >= 17)", "method=guided", 2, 0.02);
    assert_elasticities(BUSY, "mean_time(q >= 17)", "method=guided", 2, 0.02);
}

#[test]
fn the_choice_of_a_closed_class_is_never_forgotten() {
    let forked = "param a = 1\nparam b = 3\nplace start = 1\nplace good\nplace bad\nplace down
        transition to_good : start -> good @ exp(b)\ntransition to_bad : start -> bad @ exp(a)
        transition fail : -> down @ exp(0.1 * good + 2 * bad) when down == 0\ntransition mend : down -> @ exp(1)";
    assert_elasticities(forked, "steady(down)", "method=mc", 2, 0.2);
}

#[test]
fn scaling_all_rates_leaves_an_untimed_reach() {
    for (seed, method) in (0..6).zip(["mc runs=20000", "guided runs=64"].into_iter().cycle()) {
        let net = net(&random_net(seed));
        let found = elasticities(&run(&net, UNTIMED, &format!("sensitivities=all method={method}")));
        // That holds on every path, since both use the mean sojourns.
        assert!(found.iter().map(|(_, own)| own[0]).sum::<f64>().abs() < 1e-6, "seed {seed}: {found:?}");
        assert!(found.iter().all(|(param, own)| holds(*own, by_hand(&net, UNTIMED, param), 2.3)), "{found:?}");
    }
}

#[test]
fn laws_are_scored_timer_by_timer() {
    let wear = net("param shape = 1.5\nparam scale = 120\nparam span = 60\nplace up = 4
        transition wear : up -> @ weibull(shape, scale) servers inf");
    let hazard = 0.5_f64.powf(1.5);
    let (p, q) = (-(-hazard).exp_m1(), (-hazard).exp());
    let by_hazard = 12.0 * p * p * q * q * hazard / (4.0 * p.powi(3) * q + p.powi(4));
    let outcome = run(&wear, "reach(up <= 1, within: span)", "method=mc sensitivities=shape,scale,span rel_error=0.03");
    for ((_, own), truth) in elasticities(&outcome).into_iter().zip([hazard.ln(), -1.5, 1.5]) {
        assert!(holds(own, truth * by_hazard, 2.3) && own[2] - own[1] < 0.3, "{}", outcome.to_json());
    }
    // Each unit is down for the share of its mean repair, whatever the laws.
    let pumps = net("param sigma = 0.6\nplace up = 2\nplace down
        transition fail : up -> down @ gamma(2, 1) servers inf
        transition mend : down -> up @ lognormal(0, sigma) servers inf");
    let outcome = run(&pumps, "steady(up == 0)", "method=mc sensitivities=sigma rel_error=0.15");
    assert!(
        holds(elasticities(&outcome)[0].1, 2.0 * 0.36 * 2.0 / (2.0 + 0.18_f64.exp()), 2.3),
        "{}",
        outcome.to_json()
    );
}

#[test]
fn fixed_delays_and_bounds_are_served() {
    let unit = "param a = 0.5\nparam d = 1\nparam span = 2.5\nplace up = 1\nplace down
        transition fail : up -> down @ exp(a)\ntransition mend : down -> up @";
    // The only fixed time is the unit of time, and one of two needs paired runs.
    assert_elasticities(&format!("{unit} det(d)"), "steady(down)", "method=mc", 3, 0.05);
    assert_elasticities(&format!("{unit} uniform(0.5, 2 * d)"), "steady(down)", "method=mc", 3, 0.08);
    let race = net("param d = 1\nplace p = 1\nplace lost
        transition fail : p -> lost @ exp(0.5)\ntransition done : p -> @ det(d)");
    let outcome = run(&race, "reach(lost > 0, within: 3)", "method=mc sensitivities=d rel_error=0.1");
    assert!(holds(elasticities(&outcome)[0].1, 0.5 / 0.5_f64.exp_m1(), 2.3), "{}", outcome.to_json());
}

#[test]
fn stages_and_colours_keep_their_parameters() {
    let staged = "param a = 0.01\nparam r = 3\nplace up = 2\nplace down
        transition fail : up -> down @ exp(a) servers inf\ntransition mend : down -> up @ erlang(3, r)";
    assert_elasticities(staged, "steady(up == 0)", "method=guided", 2, 0.04);
    let coloured = "param a = 0.01\nparam b = 0.03\nparam r = 1\ntype Unit { rate: real }
        place up : Unit = {rate: a}, 2 * {rate: b}\nplace down : Unit
        transition fail : up(x) -> down(x) @ exp(x.rate) servers inf
        transition mend : down(x) -> up(x) @ exp(r) servers inf";
    assert_elasticities(coloured, "reach(up == 0, before: down == 0)", "method=guided", 3, 0.04);
}

#[test]
fn auto_chooses_among_the_methods_that_serve() {
    assert_elasticities(PLANT, "mission", "method=auto", 6, 0.01);
    let outcome = run(&net(PLANT), "mission", "explain=true sensitivities=fail rel_error=0.1");
    assert!(["guided", "mc"].contains(&outcome.text("method").unwrap()), "{}", outcome.to_json());
    assert!(outcome.text("details.tried.0.verdict").unwrap().contains("finds no causes"));
}

/// The seeded part of the benchmark `explain`.
#[test]
fn no_elasticity_is_far_off_without_a_warning_on_nets_made_to_mislead() {
    for sampler in ["mc", "guided"] {
        let cases = (0..20).map(case).map(|case| (case.alone(), case.measure));
        let score = study(cases, &format!("method={sampler} rel_error=0.1 time_limit=0.3"));
        assert!(score.far_off.is_empty() && score.unwarned >= 4, "{sampler}: {score:#?}");
        assert!(10 * score.covered >= 8 * score.elasticities, "{sampler}: {score:#?}");
    }
}

fn assert_coverage(text: &str, measure: &str, settings: &str, params: &[&str]) {
    const SEEDS: usize = 400;
    let net = net(text);
    let truths: Vec<f64> = params.iter().map(|param| by_hand(&net, measure, param)).collect();
    let (mut covered, mut widths) = (vec![0; params.len()], 0.0);
    for seed in 1..=SEEDS {
        let outcome =
            run(&net, measure, &format!("{settings} sensitivities={} seed={seed} threads=1", params.join(",")));
        let found = elasticities(&outcome);
        (0..params.len()).for_each(|param| covered[param] += usize::from(holds(found[param].1, truths[param], 1.0)));
        widths += (found[0].1[2] - found[0].1[1]) / truths[0].abs() / SEEDS as f64;
    }
    println!("{measure} with {settings}: {covered:?} of {SEEDS}, mean width {widths}");
    assert!(covered.iter().all(|&count| 100 * count >= 92 * SEEDS) && widths < 0.5, "{covered:?}, width {widths}");
}

#[test]
fn intervals_of_mc_cover() {
    assert_coverage(
        &PLANT.replace("fail = 0.05", "fail = 0.2"),
        "mission",
        "method=mc runs=1000",
        &["fail", "cover", "span"],
    );
}

#[test]
fn intervals_of_guided_cover() {
    let rare = PLANT.replace("fail = 0.05", "fail = 0.002");
    assert_coverage(&rare, "out", "method=guided runs=64", &["fail", "mend", "cover"]);
}
