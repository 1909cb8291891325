//! Exchangeable units against closed forms, the net as written and a sampler, and units that only look alike.

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;
use rarenet::Outcome;
use serde_json::{Value, json};

use super::{assert_unchanged, has_reduction, solve};
use crate::support::{assert_agrees, assert_sound, net, run};

/// The sizes of the classes, level by level.
fn classes(outcome: &Outcome) -> Value {
    let result: Value = serde_json::from_str(&outcome.to_json()).unwrap();
    let steps = result["details"]["reductions"].as_array().into_iter().flatten();
    steps.filter(|step| step["kind"] == "symmetry").map(|step| step["units"].clone()).collect()
}

/// Units that share one repairer's time.
fn shop(units: usize) -> String {
    format!(
        "param life = 1000 param n = {units} formula dead = sum(i in 1..n: down[i])
         for i in 1..n {{
           place up[i] = 1 place down[i]
           transition fail[i] : up[i] -> down[i] @ exp(1 / life)
           transition mend[i] : down[i] -> up[i] @ exp(1 / dead)
         }}"
    )
}

/// By the number of units down, in proportion to the long-run chance.
fn shop_weights(units: usize) -> Vec<f64> {
    (0..=units).map(|dead| (0..dead).map(|earlier| (units - earlier) as f64 / 1000.0).product()).collect()
}

#[test]
fn a_hundred_units_with_one_repairer_are_a_birth_and_death_chain() {
    let (shop, weights) = (net(&shop(100)), shop_weights(100));
    let total: f64 = weights.iter().sum();
    let climb = |dead: usize| weights[..=dead].iter().sum::<f64>() / (weights[dead] * (100 - dead) as f64 / 1000.0);
    let mean_dead = weights.iter().zip(0..).map(|(weight, dead)| weight * f64::from(dead)).sum::<f64>() / total;
    for (measure, truth, units) in [
        ("steady(dead >= 20)", weights[20..].iter().sum::<f64>() / total, 100),
        ("steady(all(i in 1..n: !up[i]))", weights[100] / total, 100),
        ("mean_time(dead >= 12)", (0..12).map(climb).sum(), 100),
        ("frequency(dead >= 9)", weights[9] / total, 100),
        ("steady(down[7])", mean_dead / 100.0, 99),
        ("throughput(mend[7])", (1.0 - 1.0 / total) / 100.0, 99),
    ] {
        let outcome = run(&shop, measure, "rel_error=1e-6");
        assert_sound(&outcome, truth, 1e-6);
        assert_eq!(classes(&outcome), json!([[units]]), "{measure}");
    }
}

#[test]
fn a_counted_net_has_its_sensitivities() {
    let weights = shop_weights(40);
    let mean_from = |least: usize| {
        (least..=40).map(|dead| dead as f64 * weights[dead]).sum::<f64>() / weights[least..].iter().sum::<f64>()
    };
    let outcome = run(&net(&shop(40)), "steady(dead >= 6)", "method=exact sensitivities=life");
    let elasticity =
        serde_json::from_str::<Value>(&outcome.to_json()).unwrap()["sensitivities"][0]["elasticity"].as_f64().unwrap();
    assert!((elasticity / (mean_from(0) - mean_from(6)) - 1.0).abs() < 1e-3, "{}", outcome.to_json());
}

#[test]
fn units_within_units_are_counted_from_the_inside_out() {
    let racks = net("for r in 1..3 {
          place crew[r] = 1 formula dead[r] = sum(i in 1..2: !up[r, i])
          for i in 1..2 {
            place up[r, i] = 1 place waits[r, i] place served[r, i]
            transition fail[r, i] : up[r, i] -> waits[r, i] @ exp(0.1)
            transition begin[r, i] : waits[r, i], crew[r] -> served[r, i] @ imm
            transition mend[r, i] : served[r, i] -> up[r, i], crew[r] @ exp(1)
          }
        }");
    let outcome = assert_unchanged(&racks, "mean_time(sum(r in 1..3: dead[r] == 2) >= 2)", "").unwrap();
    assert_eq!(classes(&outcome), json!([[2, 2, 2], [3]]));
}

#[test]
fn erlang_repairs_and_a_shared_timer_agree_with_the_sampler() {
    for shared in [
        "place crew = 2 for i in 1..12 {
           place served[i] transition begin[i] : down[i], crew -> served[i] @ imm
           transition mend[i] : served[i] -> up[i], crew @ erlang(3, 3)
         }",
        "transition visit : -> @ det(2) set for i in 1..12: up[i] = 1, for i in 1..12: down[i] = 0",
    ] {
        let plant = net(&format!(
            "formula dead = sum(i in 1..12: down[i]) {shared}
             for i in 1..12 {{ place up[i] = 1 place down[i] transition fail[i] : up[i] -> down[i] @ exp(0.1 + dead / 50) }}"
        ));
        let outcome = solve(&plant, "steady(dead >= 3)");
        assert_eq!(classes(&outcome), json!([[12]]));
        assert_agrees(&run(&plant, "steady(dead >= 3)", "method=mc rel_error=0.04"), outcome.estimate());
    }
}

#[test]
fn units_that_only_look_alike_are_not_counted() {
    for (fail, goal) in [
        ("exp(0.1 + i * 1e-15)", "dead >= 2"),
        ("exp(0.1 + down[i % n + 1])", "dead >= 2"),
        ("exp(0.1 + down[i % n + 1] + down[(i + n - 2) % n + 1])", "dead >= 2"),
        ("exp(0.1) when all(j in 1..i - 1: down[j])", "dead >= 2"),
        ("exp(0.1) set down[i % n + 1] = 0, up[i % n + 1] = 1", "dead >= 2"),
        ("exp(0.1)", "any(i in 1..n: down[i] && down[i % n + 1])"),
        ("exp(0.1)", "sum(i in 1..n: i * down[i]) >= 5"),
        // Six times 0.1 is more than 0.6, and their sum is not.
        ("exp(0.1)", "sum(i in 1..n: 0.1 * down[i]) > 0.6"),
    ] {
        let text = shop(6).replace("exp(1 / life)", fail);
        let outcome = assert_unchanged(&net(&text), &format!("transient({goal}, at: 9)"), "").unwrap();
        assert!(!has_reduction(&outcome, "symmetry"), "{fail}, {goal}");
    }
}

fn pick<'a>(rng: &mut Pcg64Mcg, options: &[&'a str]) -> &'a str {
    options.choose(rng).unwrap()
}

/// Units of up to two kinds, tied to each other in many ways, some of which tell them apart.
fn random_units(rng: &mut Pcg64Mcg) -> String {
    let rate = pick(
        rng,
        &[
            "0.3",
            "if(i <= 2, 0.3, 0.7)",
            "0.2 + dead / 4",
            "0.2 + sum(j in 1..n: if(j == i, 0, 0.3 * b[j]))",
            "0.2 + max(j in 1..n: b[j] + 2 * c[j])",
            "0.1 + min(j in 1..n: (1 + a[j]) / (1 + storm))",
            "0.1 + sum(j in 1..n: b[j] * dead)",
            "0.1 + (1 + b[1]) * (1 + b[2]) * (1 + b[n])",
            "0.3 + b[i % n + 1]",
            "0.4 * a[i]",
        ],
    );
    let clause = pick(
        rng,
        &["", "", "servers inf", "when dead < 3", "when !storm || c[i]", "set storm = 0", "set storm = b[i] > 0"],
    );
    let repair = pick(
        rng,
        &[
            "transition begin[i] : b[i], crew -> c[i] @ imm transition mend[i] : c[i] -> a[i], crew @ exp(2)",
            "transition begin[i] : b[i], crew -> c[i] @ imm priority i transition mend[i] : c[i] -> a[i], crew @ exp(2)",
            "transition begin[i] : b[i] -> c[i] @ imm weight 1 + a[i] transition mend[i] : c[i] -> a[i] @ exp(1 / dead)
             transition pass[i] : b[i] -> a[i] @ imm weight 2 when storm",
            "transition begin[i] : b[i], crew -> c[i], crew @ exp(1) servers inf transition mend[i] : c[i] * c[i] -> c[i] * a[i] @ exp(1)",
            "transition begin[i] : b[i] -> c[i] @ exp(1) transition mend[i] : c[i] -> a[i] @ exp(3) when !any(j in 1..n: enabled(begin[j]))",
            "transition begin[i] : b[i] -> c[i] @ exp(1) transition mend[i] : -> @ exp(1) set a[i] = a[i] + c[i], c[i] = 0",
        ],
    );
    let shared = pick(
        rng,
        &[
            "",
            "",
            "transition shock : for i in 1..n: a[i] * a[i] -> for i in 1..n: a[i] * b[i] @ exp(0.05)",
            "transition shock : for i in 1..n: a[i] -> for i in 1..n: b[i] @ exp(0.5)",
            "transition visit : -> @ exp(0.2) set for i in 1..n: a[i] = a[i] + b[i], for i in 1..n: b[i] = 0",
            "for i in 1..n { transition alarm[i] : -> storm @ exp(0.5) when b[i] }",
            "for i in 1..n { for j in 1..n { transition infect[i, j] : a[i] -> b[i] @ exp(0.2) when b[j] } }",
            "for i in 1..n { for j in 1..n { transition help[i, j] : a[i], b[j] -> a[i], a[j] @ exp(0.2) } }",
            "transition twice : a[1] -> b[1] @ exp(0.3)",
        ],
    );
    let tokens = pick(rng, &["1", "1", "1", "if(i == 1, 2, 1)", "if(n <= 3, 2, 1)"]);
    format!(
        "param n = {} place crew = {} place storm capacity 1
         transition rise : -> storm @ exp(0.2) transition calm : storm -> @ exp(1 + dead)
         formula dead = sum(i in 1..n: b[i] + c[i])
         for i in 1..n {{
           place a[i] = {tokens} place b[i] place c[i]
           transition fail[i] : a[i] -> b[i] @ exp({rate}) {clause} {repair}
         }}
         {shared}
         reward cost = rate sum(i in 1..n: 0.3 * a[i] - c[i]), for i in 1..n: impulse begin[i]: dead + a[i]",
        rng.random_range(2..5),
        rng.random_range(1..3),
    )
}

#[test]
fn counting_leaves_exact_unchanged() {
    let (mut counted, mut kept) = (0, 0);
    for seed in 0..160 {
        let rng = &mut Pcg64Mcg::seed_from_u64(seed);
        let net = net(&random_units(rng));
        let goal = pick(
            rng,
            &[
                "dead >= 2",
                "all(i in 1..n: !a[i])",
                "any(i in 1..n: c[i] && storm)",
                "any(i in 1..n: any(j in i + 1..n: b[i] + c[i] && b[j] + c[j]))",
                "sum(i in 1..n: 2.5 * a[i] - b[i]) < 2",
                "c[1] && dead >= 2",
            ],
        );
        for measure in [
            format!("steady({goal})"),
            "steady(cost)".into(),
            format!("reach({goal}, within: 1.5)"),
            format!("reach({goal}, before: dead == 0)"),
            format!("mean_time({goal})"),
        ] {
            let Some(outcome) = assert_unchanged(&net, &measure, "") else { continue };
            *if has_reduction(&outcome, "symmetry") { &mut counted } else { &mut kept } += 1;
        }
    }
    assert!(counted > 250 && kept > 100, "{counted} {kept}");
}
