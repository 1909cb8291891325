//! Nets whose long run depends only on the means of their delays, and nets that come close to that.

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::{has_reduction, solve};
use crate::support::{assert_agrees, assert_sound, is_within, net, run, try_run};

#[track_caller]
fn assert_by_means(text: &str, measure: &str, truth: f64) {
    let outcome = solve(&net(text), measure);
    assert_sound(&outcome, truth, 1e-7);
    assert!(has_reduction(&outcome, "insensitivity"), "{}", outcome.to_json());
}

#[test]
fn a_loss_system_has_erlangs_formula_whatever_the_holding_time() {
    let blocking = (1..=24).fold(1.0, |fewer, lines| 4.0 * fewer / (f64::from(lines) + 4.0 * fewer));
    for law in ["uniform(1, 3)", "det(2)", "pareto(2, 1)", "erlang(50, 25)", "empirical([1, 3])"] {
        for servers in ["inf", "24"] {
            let trunks = format!(
                "place busy capacity 24 transition call : -> busy @ exp(2)
                 transition end : busy -> @ {law} servers {servers}"
            );
            assert_by_means(&trunks, "steady(busy == 24)", blocking);
            assert_by_means(&trunks, "throughput(end)", 2.0 * (1.0 - blocking));
        }
    }
}

#[test]
fn units_with_their_own_crews_are_down_independently() {
    let pumps = "place up = 5 place down
        transition fail : up -> down @ weibull(0.5, 500) servers inf
        transition mend : down -> up @ lognormal(1, 2) servers inf";
    let down = 3f64.exp() / (1000.0 + 3f64.exp());
    assert_by_means(pumps, "steady(up == 0)", down.powi(5));
    assert_by_means(pumps, "frequency(up == 0)", 5.0 * down.powi(5) / 3f64.exp());
}

#[test]
fn an_open_network_may_have_general_delays_where_nobody_queues() {
    // Each customer passes twice on average, so the loads are 6 and 1/2.
    let network = "place away place queue place choice
        transition arrive : -> away @ exp(1) transition travel : away -> queue @ det(3) servers inf
        transition serve : queue -> choice @ exp(4)
        transition again : choice -> away @ imm transition leave : choice -> @ imm";
    assert_by_means(network, "steady(away == 0 && queue >= 40)", (-6f64).exp() * 0.5f64.powi(40));
}

#[test]
fn rates_that_follow_the_marking_agree_with_the_sampler() {
    let plant = net("place up = 4 place found place down
        transition fail : up -> found @ exp(0.3 * (1 + found + down))
        transition find : found -> down @ det(0.7) servers inf
        transition mend : down -> up @ uniform(0, 3) servers inf");
    let outcome = solve(&plant, "steady(down >= 2 && found == 1)");
    assert!(has_reduction(&outcome, "insensitivity"), "{}", outcome.to_json());
    assert_agrees(&run(&plant, "steady(down >= 2 && found == 1)", "method=mc rel_error=0.01"), outcome.estimate());
}

#[test]
fn a_net_that_may_depend_on_more_than_means_keeps_its_delays() {
    let (fail, mend) = ("transition fail : up -> down @", "transition mend : down -> up @");
    for rest in [
        format!("{fail} det(3) servers inf {mend} det(1) servers inf"),
        format!("{fail} empirical([2, 4]) servers inf {mend} det(1) servers 3"),
        format!("{fail} exp(1) servers inf {mend} uniform(0, 1) servers 2"),
        format!("{fail} weibull(2, 1) {mend} uniform(0, 1) servers inf"),
        format!("{fail} exp(1) {mend} uniform(0, down) servers inf"),
        format!("{fail} exp(1) {mend} pareto(1, 1) servers inf"),
        format!("{fail} exp(1) reset mend {mend} uniform(0, 1) servers inf"),
        format!("{fail} exp(1) {mend} uniform(0, 1) servers inf transition swap : down -> up @ exp(1e-9)"),
        format!("{fail} exp(1) {mend} uniform(0, 1) servers inf transition both : 2 * up -> 2 * down @ exp(1e-9)"),
        format!(
            "{fail} exp(1) {mend} uniform(0, 1) servers inf clocks intermediate transition look : down -> down @ exp(1)"
        ),
        format!(
            "{fail} exp(1 + 1e-6 * storm) {mend} uniform(0, 1) servers inf
             place storm capacity 1 transition rise : -> storm @ exp(1) transition calm : storm -> @ exp(1)"
        ),
    ] {
        let outcome = try_run(&net(&format!("place up = 3 place down {rest}")), "steady(down == 2)", "method=exact");
        assert!(!outcome.is_ok_and(|outcome| has_reduction(&outcome, "insensitivity")), "{rest}");
    }
}

/// Erlang delays can be solved in stages, which here read the same rules without any argument of balance.
#[test]
fn what_is_solved_by_means_has_the_value_of_its_stages() {
    let (mut by_means, mut by_stages) = (0, 0);
    for seed in 0..200 {
        let rng = &mut Pcg64Mcg::seed_from_u64(seed);
        let mut pick = |options: &[&'static str]| *options.choose(rng).unwrap();
        let rate = pick(&["0.7", "0.7 * a", "0.3 + b + c", "0.3 + b + c", "0.3 + c", "1 / (1 + b)"]);
        let guard = pick(&["", "", "when b + c < 2", "when c == 0"]);
        let onward = pick(&[
            "transition on : d -> c @ imm",
            "transition on : d -> c @ imm weight 2 transition back : d -> a @ imm",
            "transition on : d -> c @ imm transition anew : d -> b @ imm",
            "transition on : d -> c @ imm when c == 0 transition back : d -> a @ imm when c > 0",
            "transition on : d -> c @ exp(2)",
        ]);
        let last = pick(&["exp(1)", "exp(c)", "exp(1 + b)", "erlang(3, 2) servers inf", "erlang(3, 2)"]);
        let net = net(&format!(
            "place a = {} place b place c place d {onward}
             transition first : a -> b @ exp({rate}) {guard}
             transition second : b -> d @ erlang(2, 3) servers inf
             transition third : c -> a @ {last}",
            rng.random_range(2..4)
        ));
        let measure = "steady(b * b + 3 * (c == 1))";
        let (outcome, staged) = (solve(&net, measure), run(&net, measure, "method=exact max_markings=1e6"));
        assert!(has_reduction(&staged, "stages"));
        assert_sound(&outcome, staged.estimate(), 1e-6);
        *if has_reduction(&outcome, "insensitivity") { &mut by_means } else { &mut by_stages } += 1;
    }
    assert!(by_means > 20 && by_stages > 20, "{by_means} {by_stages}");
}

#[test]
fn units_that_strain_each_other_are_sampled_by_their_means() {
    let units = net("place out for i in 1..12 { place up[i] = 1 place down[i]
          transition fail[i] : up[i] -> down[i], out @ exp(1e-4 / i * (1 + out))
          transition mend[i] : down[i], out -> up[i] @ uniform(0, 2 * i) }");
    // Each set of n units has the weight n! / 1e4^n.
    let weight = |count: u32| (0..count).map(|before| f64::from(12 - before) * 1e-4).product::<f64>();
    let truth = (5..=12).map(weight).sum::<f64>() / (0..=12).map(weight).sum::<f64>();
    let outcome = run(&units, "steady(out >= 5)", "method=guided");
    assert!(has_reduction(&outcome, "insensitivity"), "{}", outcome.to_json());
    assert_sound(&outcome, truth, 0.01);
}

/// `guided` goes by the text alone. Erlang delays are solved in stages, without any argument of balance.
#[test]
fn units_whose_text_shows_balance_have_the_value_of_their_means() {
    let mut reduced = 0;
    for seed in 0..60 {
        let rng = &mut Pcg64Mcg::seed_from_u64(seed);
        let mut pick = |options: &[&'static str]| *options.choose(rng).unwrap();
        let births = [
            "exp(0.7 * (1 + a + b))",
            "exp(2 / (1 + a + b)) servers inf",
            "exp(1 + a + 2 * b)",
            "exp(1 + a)",
            "exp(1) when a + b < 2",
            "exp(1) when a + 2 * b < 3",
            "exp(1) when a + b == 0",
            "exp(1) when a == 0",
            "LIFE servers inf",
            "LIFE servers inf resume when a + b < 2",
            "LIFE servers inf when a + b < 2",
            "LIFE",
        ];
        let first = pick(&births);
        let (other, deaths) = (pick(&births), ["MEND servers inf", "MEND servers 2", "MEND", "exp(3)"]);
        let crew = pick(&["", "", ", crew"]);
        let text = format!(
            "place up_a = {} place up_b = {} place a place b place crew = 2
             transition fail_a : up_a{crew} -> a @ {first} transition fail_b : up_b{crew} -> b @ {}
             transition mend_a : a -> up_a{crew} @ MEND servers inf transition mend_b : b -> up_b{crew} @ {}",
            pick(&["1", "2"]),
            pick(&["1", "2", "3"]),
            if seed % 4 == 0 { other } else { first },
            pick(&deaths),
        );
        let general = net(&text.replace("LIFE", "erlang(2, 1)").replace("MEND", "erlang(3, 4)"));
        let measure = "steady(a * a + 3 * (b == 1))";
        if try_run(&general, measure, "method=guided runs=2")
            .is_ok_and(|outcome| has_reduction(&outcome, "insensitivity"))
        {
            let twin = solve(
                &net(&text.replace("resume", "").replace("LIFE", "exp(0.5)").replace("MEND", "exp(4 / 3)")),
                measure,
            );
            let settings = if text.contains("resume") { "method=mc" } else { "method=exact max_markings=1e6" };
            assert!(is_within(&run(&general, measure, settings), twin.estimate(), 2.3), "{text}");
            reduced += 1;
        }
    }
    assert!((10..50).contains(&reduced), "{reduced}");
}
