//! Long runs and mean times of chains that are infinite or huge.

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;
use rarenet::{ErrorKind, Outcome};

use super::{assert_solves, switches};
use crate::support::{net, run, try_run};

fn solve(text: &str, measure: &str) -> Outcome {
    run(&net(text), measure, "method=exact reduce=false rel_error=5e-7")
}

fn has_detail(outcome: &Outcome, key: &str, value: &str) -> bool {
    outcome.text(&format!("details.{key}")) == Some(value)
}

#[test]
fn one_queue_is_solved_to_its_end() {
    let queue = "place q place busy place free = 2 transition arrive : -> q @ exp(1.998)
        transition take : q, free -> busy @ imm transition serve : busy -> free @ exp(1) servers inf";
    let load = 0.999_f64;
    let length = solve(queue, "steady(q + busy)");
    assert_solves(&length, 2.0 * load / (1.0 - load * load));
    assert!(has_detail(&length, "solver", "matrix-geometric") && length.text("interval") == Some("bounds"));
    assert_solves(&solve(queue, "steady(q + busy >= 9000)"), 2.0 * load.powi(9000) / (1.0 + load));
    let batches = "place q = 7 transition arrive : -> 3 * q @ exp(1) transition serve : q -> @ exp(4)";
    assert_solves(&solve(batches, "steady(q)"), 6.0);
    assert_solves(&solve(batches, "mean_time(q == 0)"), 7.0);
}

#[test]
fn a_rare_breakdown_fills_a_queue_with_millions() {
    let (arrive, serve, fail, mend) = (100.0, 200.0, 1.0 / 31_536_000.0, 1.0 / 14_400.0);
    let server = format!(
        "place q place down transition arrive : -> q @ exp({arrive}) transition serve : q -> @ exp({serve}) when !down
         transition fail : -> down @ exp({fail:e}) when !down transition mend : down -> @ exp({mend:e})"
    );
    // White and Christie (1958).
    let (up, down) = (mend / (fail + mend), fail / (fail + mend));
    assert_solves(&solve(&server, "steady(q)"), arrive * (1.0 + serve * down * up / mend) / (serve * up - arrive));
}

#[test]
fn a_set_grows_until_a_rare_value_stands_still() {
    let pair = "place a place b transition make : -> a @ exp(3) transition turn : a -> b @ exp(1) servers inf
        transition lose : b -> @ exp(2) servers inf";
    let poisson = |mean: f64, count: u32| (1..=count).fold((-mean).exp(), |p, k| p * mean / f64::from(k));
    let rare = solve(pair, "steady(a == 30 && b == 20)");
    assert_solves(&rare, poisson(3.0, 30) * poisson(1.5, 20));
    assert_eq!(rare.text("interval"), Some("asymptotic"));
    assert_solves(&solve(pair, "steady(a * b - 5)"), -0.5);
    assert_solves(&solve(pair, "transient(a, at: 2)"), 3.0 * (1.0 - (-2_f64).exp()));
    assert_solves(&solve(pair, "accumulated(a, within: 2)"), 3.0 * (1.0 + (-2_f64).exp()));
}

/// The long-run mean of a birth-and-death chain, from the ratios of its rates.
fn balanced_mean(birth: impl Fn(f64) -> f64, death: impl Fn(f64) -> f64) -> f64 {
    let mut logarithms = vec![0.0];
    (1..5000).for_each(|n| logarithms.push(logarithms[n - 1] + (birth(n as f64 - 1.0) / death(n as f64)).ln()));
    let top = logarithms.iter().copied().fold(0.0, f64::max);
    let weights = || logarithms.iter().map(|logarithm| (logarithm - top).exp());
    weights().zip(0..).map(|(weight, n)| weight * f64::from(n)).sum::<f64>() / weights().sum::<f64>()
}

#[test]
fn a_far_well_is_found_behind_a_high_barrier() {
    // The barrier is 1e-64 high, and a second species keeps the first regions from reaching it.
    let switch = "place x place y transition make : -> x @ exp(if(x < 60, 2, 300)) transition lose : x -> @ exp(x)
        transition come : -> y @ exp(1) transition go : y -> @ exp(y)";
    let truth = balanced_mean(|x| if x < 60.0 { 2.0 } else { 300.0 }, |x| x);
    let outcome = run(&net(switch), "steady(x)", "method=exact reduce=false rel_error=0.01");
    assert!(truth > 10.0 && outcome.lower() <= truth && truth <= outcome.upper(), "{truth}: {}", outcome.to_json());
    assert!(outcome.warnings().is_empty());
}

#[test]
fn a_slow_mode_is_found_however_seldom_it_begins() {
    let modes =
        "place x place y place sick transition make : -> x @ exp(if(sick, 10, 2)) transition lose : x -> @ exp(x)
        transition come : -> y @ exp(2) transition go : y -> @ exp(y)
        transition fall : -> sick @ exp(1e-40) when !sick transition heal : sick -> @ exp(3e-40)";
    assert_solves(&solve(modes, "steady(x)"), 0.75 * 2.0 + 0.25 * 10.0);
    let lives = "place x place y place hard place dead transition come : -> y @ exp(2) transition go : y -> @ exp(y)
        transition make : -> x @ exp(2) transition lose : x -> @ exp(x)
        transition harden : -> hard @ exp(1e-30) when !hard transition die : -> dead @ exp(if(hard, 1e-31, 1))";
    assert_solves(&solve(lives, "mean_time(dead)"), 11.0);
}

#[test]
fn a_net_that_drifts_away_in_the_end_is_declined() {
    let storm = "place q place y transition arrive : -> q @ exp(if(q < 200, 1, 3)) transition serve : q -> @ exp(2)
        transition come : -> y @ exp(2) transition go : y -> @ exp(y)";
    let error = try_run(&net(storm), "steady(q < 5)", "method=exact reduce=false max_markings=12000").unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Limit, "{error}");
}

#[test]
fn few_markings_of_very_many_give_the_value() {
    let text = switches(24, 1e-7, 1.0) + "place y transition come : -> y @ exp(1e-3) transition go : y -> @ exp(y)";
    let outcome = run(&net(&text), "steady(on0 && on1)", "method=exact reduce=false rel_error=0.01");
    let truth = (1e-7_f64 / (1.0 + 1e-7)).powi(2);
    assert!(
        outcome.lower() <= truth && truth <= outcome.upper() && outcome.warnings().is_empty(),
        "{}",
        outcome.to_json()
    );
}

#[test]
fn the_interval_holds_the_value_of_the_whole_chain() {
    for seed in 0..3 {
        let rng = &mut Pcg64Mcg::seed_from_u64(seed);
        let [first, second, back, flip] = [0; 4].map(|_| rng.random_range(0.5..2.0_f64));
        let slow = 10_f64.powi(-rng.random_range(0..9));
        let text = |capacity: &str| {
            format!(
                "place a {capacity} place b {capacity} place mode transition arrive : -> a @ exp(1 + mode)
                 transition pass : a -> b @ exp(3 + {first} * min(a, 3)) transition leave : b -> @ exp(3 + {second} * b)
                 transition redo : b -> a @ exp({back}) transition on : -> mode @ exp({slow:e} * (1 + b)) when !mode
                 transition off : mode -> @ exp({slow:e} * {flip})"
            )
        };
        for measure in ["steady(a + b)", "steady(a >= 8 && !mode)", "mean_time(b >= 6)"] {
            let grown = run(&net(&text("")), measure, "method=exact reduce=false rel_error=1e-3");
            let whole = run(&net(&text("capacity 60")), measure, "method=exact reduce=false rel_error=1e-10");
            // Coarser bounds come from sweeps, whose extrapolation magnifies rounding where the mode is slow.
            let coarse = run(&net(&text("capacity 60")), measure, "method=exact reduce=false rel_error=1e-7");
            assert!(coarse.lower() <= whole.upper() && whole.lower() <= coarse.upper(), "{}", coarse.to_json());
            let holds = grown.lower() <= whole.upper() && whole.lower() <= grown.upper();
            assert!(holds && grown.warnings().is_empty(), "{}\n{}\n{}", text(""), whole.to_json(), grown.to_json());
        }
    }
}
