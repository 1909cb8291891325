//! Erlang delays in stages, against the timers themselves.

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::{has_reduction, solve};
use crate::support::{assert_agrees, assert_sound, net, run, try_run};

/// Three tokens in three places, and a switch that guards, borrows or resets.
fn random_net(rng: &mut Pcg64Mcg) -> String {
    let mut text = String::from(if rng.random_bool(0.3) { "clocks intermediate\n" } else { "" });
    let meddling = [
        "-> @ exp(2) set shut = 1 - shut",
        "-> @ exp(2) reset t0",
        "p0 -> p0 @ exp(2)",
        "-> shut @ exp(2) when shut == 0 transition open : shut -> @ imm",
        "p0 -> p2 @ exp(1)",
        "-> @ erlang(2, 4) set p0 = p1, p1 = p0",
    ];
    text += &format!(
        "place p0 = 2 place p1 = 1 capacity 2 place p2 place shut transition meddle : {}\n",
        meddling.choose(rng).unwrap()
    );
    for index in 0..3 {
        let delay = ["erlang(2, 3)", "erlang(3, 4)", "gamma(2, 2)", "erlang(1, 1)", "exp(1)"].choose(rng).unwrap();
        let clauses = ["servers 2", "servers inf", "resume", "when shut == 0", "when p2 < 2", "reset t1"];
        let clauses: Vec<&str> = clauses.into_iter().filter(|_| rng.random_bool(0.25)).collect();
        let clauses = clauses[usize::from(clauses.starts_with(&["servers 2", "servers inf"]))..].join(" ");
        text += &format!("transition t{index} : p{index} -> p{} @ {delay} {clauses}\n", (index + 1) % 3);
    }
    text + "reward mixed = rate p1, impulse t0: 1 + p2, impulse t2: 1"
}

#[test]
fn stages_agree_with_the_timers() {
    let mut staged = 0;
    for seed in 0..120 {
        let rng = &mut Pcg64Mcg::seed_from_u64(seed);
        let text = random_net(rng);
        let measure =
            ["accumulated(mixed, within: 3)", "reach(p2 >= 2, before: p0 == 2, within: 3)", "transient(p0, at: 1.5)"]
                [seed as usize % 3];
        let Some(solved) =
            try_run(&net(&text), measure, "method=exact").ok().filter(|outcome| has_reduction(outcome, "stages"))
        else {
            continue;
        };
        assert_agrees(&run(&net(&text), measure, "method=mc reduce=false runs=40000 threads=1"), solved.estimate());
        staged += 1;
    }
    assert!(staged >= 60, "{staged}");
}

#[test]
fn a_method_for_markov_chains_takes_erlang_delays() {
    let pair = net("place up = 2 place down transition fail : up -> down @ exp(1e-4) servers inf
                    transition mend : down -> up @ erlang(3, 6)");
    // The second unit fails within the repair of the first.
    let truth = -(-3.0 * (1e-4f64 / 6.0).ln_1p()).exp_m1();
    assert_sound(&solve(&pair, "reach(up == 0, before: down == 0)"), truth, 1e-7);
    for method in ["guided", "bfb"] {
        let outcome = run(&pair, "reach(up == 0, before: down == 0)", &format!("method={method} rel_error=0.02"));
        assert_sound(&outcome, truth, 0.02);
        assert!(has_reduction(&outcome, "stages"));
    }
    assert!(!has_reduction(&run(&pair, "transient(up, at: 1)", "method=mc runs=10"), "stages"));
}
