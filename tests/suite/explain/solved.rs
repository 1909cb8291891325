//! The sensitivities of `exact`.

use rand::{Rng, SeedableRng};

use super::{PLANT, assert_elasticities, elasticities, holds, list};
use crate::support::{net, run};

#[test]
fn every_kind_of_measure_agrees_with_differences() {
    for measure in net(PLANT).measure_names() {
        assert_elasticities(PLANT, measure, "method=exact", 6, 1e-3);
    }
}

#[test]
fn every_solver_agrees_with_a_closed_form() {
    let queue = "param a = 1\nparam s = 2\nplace q\ntransition arrive : -> q @ exp(a)\ntransition serve : q -> @";
    let unit = |name: &str, delay: &str| {
        format!(
            "place {name} = 1\nplace {name}_down\ntransition fail_{name} : {name} -> {name}_down @ exp(a)
             transition mend_{name} : {name}_down -> {name} @ {delay}\n"
        )
    };
    let closed = "param a = 1\nplace p = 70\nplace q\nplace r\nplace s
        transition pq : p -> q @ exp(a) servers inf\ntransition qr : q -> r @ exp(1) servers inf
        transition rs : r -> s @ exp(1) servers inf\ntransition sp : s -> p @ exp(1) servers inf";
    let cases = [
        (format!("{queue} exp(s)"), "steady(q >= 20)", "s", -20.0),
        (format!("{queue} det(1 / s)"), "steady(q > 0)", "s", -1.0),
        // The mean queue is ρ + ρ² (1 + 1/k) / (2 (1 - ρ)).
        (format!("{queue} erlang(2, 2 * s)"), "steady(q)", "a", (0.5 + 0.375 * 3.0) / 0.875),
        (
            format!("param a = 0.01\n{}{}", unit("x", "exp(1)"), unit("y", "det(3)")),
            "steady(x + y == 0)",
            "a",
            1.0 / 1.01 + 1.0 / 1.03,
        ),
        (format!("param a = 1e-12\n{}", unit("x", "exp(1)")), "steady(x == 1)", "a", -1e-12),
        (closed.into(), "steady(p)", "a", -0.75),
    ];
    let mut solvers = std::collections::BTreeSet::new();
    for (text, measure, param, truth) in cases {
        let outcome = run(&net(&text), measure, &format!("method=exact sensitivities={param} rel_error=1e-3"));
        let [value, lower, upper] = elasticities(&outcome)[0].1;
        let is_right = lower <= truth && truth <= upper && (value / truth - 1.0_f64).abs() < 1e-4;
        assert!(is_right && outcome.warnings().is_empty(), "the truth is {truth}: {}", outcome.to_json());
        let derivative = truth * outcome.estimate() / outcome.number(&format!("params.{param}")).unwrap();
        assert!((outcome.number("sensitivities.0.derivative").unwrap() / derivative - 1.0).abs() < 1e-4);
        solvers.extend(outcome.text("details.solver").map(str::to_owned));
    }
    assert!(solvers.len() >= 4, "{solvers:?}");
}

/// A ring of places with random chords, each with a rate of its own.
pub fn random_net(seed: u64) -> String {
    let mut rng = rand_pcg::Pcg64Mcg::seed_from_u64(seed);
    let mut text = "place p0 = 3\nplace p1\nplace p2\nplace p3\n".to_owned();
    for index in 0..7 {
        let from = if index < 4 { index } else { rng.random_range(0..4) };
        let to = (from + if index < 4 { 1 } else { rng.random_range(1..4) }) % 4;
        let (rate, servers) = (rng.random_range(0.2..3.0), rng.random_range(1..4));
        text += &format!(
            "param r{index} = {rate}\ntransition t{index} : p{from} -> p{to} @ exp(r{index}) servers {servers}\n"
        );
    }
    text
}

pub const UNTIMED: &str = "reach(p2 == 3, before: p0 == 3)";

#[test]
fn scaling_all_rates_leaves_an_untimed_reach_and_divides_a_mean_time() {
    for (seed, (measure, sum)) in (0..12).zip([(UNTIMED, 0.0), ("mean_time(p2 == 3)", -1.0)].into_iter().cycle()) {
        let found = elasticities(&run(&net(&random_net(seed)), measure, "method=exact sensitivities=all"));
        let total = [0, 1, 2].map(|end| found.iter().map(|(_, own)| own[end]).sum::<f64>());
        assert!(found.len() == 7 && holds(total, sum, 1.0), "seed {seed}: {found:?}");
        assert!(found.is_sorted_by(|a, b| a.1[0].abs() >= b.1[0].abs()), "{found:?}");
        assert!(total[2] - total[1] < 1e-3 * found[0].1[0].abs(), "too wide to tell: {found:?}");
    }
}

#[test]
fn quantiles_and_lists_have_them_too() {
    // The quantile is -ln(1 - p) / (rate[1] + rate[2]).
    let net = net("param rate = [1, 3]\nparam p = 0.5\nplace up = 1\ntransition fail : up -> @ exp(rate[1] + rate[2])");
    let outcome = run(&net, "quantile(up == 0, p)", "sensitivities=rate[2],rate,p");
    let truths = [("rate[2]", -0.75), ("rate[1]", -0.25), ("p", 2f64.ln().recip())];
    assert_eq!(elasticities(&outcome).len(), truths.len());
    for ((name, own), (param, truth)) in elasticities(&outcome).into_iter().zip(truths) {
        assert!(name == param && holds(own, truth, 1.0) && own[2] - own[1] < 0.02, "{}", outcome.to_json());
    }
}

#[test]
fn a_kink_has_both_slopes_in_its_interval_and_a_warning() {
    let net = net("param t = 2\nplace p = 1\ntransition leave : p -> @ det(2)");
    let outcome = run(&net, "accumulated(p, within: t)", "method=exact sensitivities=t");
    let [_, lower, upper] = elasticities(&outcome)[0].1;
    assert!(lower < 1e-3 && upper > 0.999 && outcome.warnings()[0].contains("kink"), "{}", outcome.to_json());
}

#[test]
fn the_chance_of_a_miss_keeps_its_digits() {
    let net = net("param a = 3\nplace p = 1\ntransition leave : p -> @ exp(a)");
    let outcome = run(&net, "1 - reach(p == 0, within: 20)", "method=exact sensitivities=a");
    assert!((elasticities(&outcome)[0].1[0] / -60.0 - 1.0).abs() < 1e-4, "{}", outcome.to_json());
    assert!(list(&outcome, "sensitivities_left_out").is_empty());
}

#[test]
fn restated_measures_have_elasticities() {
    for measure in [
        "reach(down == 3, from: span / 2, within: span)",
        "accumulated(cost, until: down == 3)",
        "accumulated(cost, until: down == 3, within: span)",
        "sqrt(frequency(down >= 2))",
        "1 - (1 - mission)^(2 * fee)",
    ] {
        assert_elasticities(PLANT, measure, "method=exact", 6, 0.01);
        assert_elasticities(PLANT, measure, "method=mc", 6, 0.3);
    }
}
