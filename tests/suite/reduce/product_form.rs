//! Open and loss networks, and nets that only look like them.

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;
use rarenet::Outcome;

use super::{assert_unchanged, solve};
use crate::support::{assert_sound, net, try_run};

fn is_by_product_form(outcome: &Outcome) -> bool {
    outcome.text("details.solver") == Some("product-form")
}

#[test]
fn an_open_network_with_feedback_has_independent_queues() {
    // Each customer passes the first two stations twice on average. The loads are 1/2, 2 and 3/4.
    let network = net("place a place choice place b place c
        transition arrive : -> a @ exp(1) transition serve_a : a -> b @ exp(4)
        transition serve_b : b -> choice @ exp(b)
        transition again : choice -> a @ imm transition onward : choice -> c @ imm
        transition serve_c : c -> @ exp(4 / 3)");
    for (measure, truth) in [
        ("steady(a >= 900)", 0.5f64.powi(900)),
        ("steady(a >= 20 && c >= 30 && b == 0)", 0.5f64.powi(20) * 0.75f64.powi(30) * (-2f64).exp()),
        ("steady(a + c >= 200)", 1.5 * 0.75f64.powi(200) - 0.5 * 0.5f64.powi(200)),
        ("steady(a + b + c + choice)", 6.0),
        ("steady(c^2)", 21.0),
        ("steady(a + 1e300 * (a >= 990))", 1.0 + 1e300 * 0.5f64.powi(990)),
        ("throughput(serve_b)", 2.0),
    ] {
        let outcome = solve(&network, measure);
        assert_sound(&outcome, truth, 1e-7);
        assert!(is_by_product_form(&outcome), "{}", outcome.to_json());
    }
}

#[test]
fn an_overloaded_station_has_no_product_form() {
    let tandem = net("place a place b transition arrive : -> a @ exp(2)
                      transition first : a -> b @ exp(1) transition second : b -> @ exp(4)");
    let outcome = try_run(&tandem, "steady(b > 0)", "method=exact memory_limit=4e6");
    assert!(!outcome.is_ok_and(|outcome| is_by_product_form(&outcome)));
}

/// Two links and three routes, written with resources or with guards, and at times with a flaw.
fn loss_network(rng: &mut Pcg64Mcg) -> (String, bool) {
    let flaw = *["", "", "", "reserves", "shares", "keeps", "unequal"].choose(rng).unwrap();
    let (by_guards, wide) = (rng.random_bool(0.5), rng.random_range(1..4));
    let mut text = String::from("place x = 16 place y = 26 place c0 place c1 place c2 place held\n");
    let (load_x, load_y) = (format!("c0 + held + {wide} * c2"), "2 * c1 + c2");
    for (route, uses, guard) in [
        (0, "x".to_owned(), format!("{load_x} < 16")),
        (1, "2 * y".into(), format!("{load_y} + 2 <= 26")),
        (2, format!("{wide} * x, y"), format!("{load_x} + {wide} <= 16 && {load_y} < 26")),
    ] {
        let (uses, guard) = if by_guards { (String::new(), guard) } else { (uses, "true".into()) };
        let reserve = if flaw == "reserves" && route == 2 { "when c0 + c2 < 4" } else { "" };
        let service = ["exp(1) servers inf", "exp(0.7) servers 2", &format!("exp(c{route} / 2)")]
            .choose(rng)
            .unwrap()
            .to_string();
        text += &format!(
            "transition in{route} : {uses} -> c{route} @ exp({}) when {guard} {reserve}\n",
            rng.random_range(1..4)
        );
        if route == 0 {
            let blocked = if flaw == "keeps" { "when held < 2" } else { "" };
            text += &format!(
                "transition hold : c0 -> held @ {service} {blocked} transition out0 : held -> {uses} @ exp(1) servers inf\n"
            );
            text +=
                &if flaw == "unequal" { format!("transition drop : held -> {uses} @ exp(1)\n") } else { String::new() };
        } else {
            let slowed = if flaw == "shares" { "when held == 0" } else { "" };
            text += &format!("transition out{route} : c{route} -> {uses} @ {service} {slowed}\n");
        }
    }
    (text, flaw.is_empty())
}

#[test]
fn loss_networks_agree_with_their_chains() {
    let mut served = 0;
    for seed in 0..60 {
        let rng = &mut Pcg64Mcg::seed_from_u64(seed);
        let (text, is_sound) = loss_network(rng);
        let measure = ["steady(!enabled(in2))", "steady(c0 * c1 - held + c2)", "throughput(in2)"].choose(rng).unwrap();
        let outcome = assert_unchanged(&net(&text), measure, "").unwrap();
        assert!(is_sound || !is_by_product_form(&outcome), "{text}");
        served += u32::from(is_by_product_form(&outcome));
    }
    assert!(served >= 8, "{served}");
}

#[test]
fn a_guard_that_never_blocks_leaves_a_ring_its_product_form() {
    let ring = |limit: u32| {
        let station = |i| {
            format!(
                "place q{i} = 4 transition s{i} : q{i} -> q{0} @ exp({1}) when q{0} < {limit}\n",
                (i + 1) % 6,
                1 + i
            )
        };
        net(&(0..6).map(station).collect::<String>())
    };
    for (limit, measure) in [(24, "steady(q3 >= 20)"), (7, "steady(q3 >= 7)")] {
        assert_eq!(is_by_product_form(&assert_unchanged(&ring(limit), measure, "").unwrap()), limit == 24);
    }
}
