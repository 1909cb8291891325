//! Properties on random small timed nets.

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;
use rarenet::Net;

use super::assert_solved;
use crate::support::{assert_agrees, net, run};

const FINE: &str = "method=ssc rel_error=1e-9";

#[derive(Clone, Copy)]
pub struct Form {
    /// The unit of time.
    scale: f64,
    /// A fixed wait before anything happens.
    wait: f64,
    is_markovian: bool,
}

pub const PLAIN: Form = Form { scale: 1.0, wait: 0.0, is_markovian: false };

/// A net that counts its firings in `fired` and stops after three.
pub fn random_net(seed: u64, Form { scale: s, wait, is_markovian }: Form) -> Net {
    let rng = &mut Pcg64Mcg::seed_from_u64(seed);
    let mut text = String::from(if rng.random_bool(0.3) { "clocks intermediate\n" } else { "" });
    text += "place p0 = 2 place p1 = 1 place p2 place fired place shut\n";
    if wait > 0.0 {
        text = text.replace("shut", &format!("shut = 1 transition open: shut -> @ det({wait})"));
    }
    for index in 0..4 {
        let (a, b) = (f64::from(rng.random_range(0..3)) / 2.0, f64::from(rng.random_range(1..4)) / 2.0);
        let delay = match rng.random_range(0..if is_markovian { 3 } else { 10 }) {
            0 if index > 0 => "imm".into(),
            0 | 1 => format!("exp({b} / {s})"),
            2 => format!("exp((1 + p0) / {s})"),
            3 | 4 => format!("det({b} * {s})"),
            5 => format!("uniform({a} * {s}, ({a} + {b}) * {s})"),
            6 => format!("uniform(0, (1 + p1) * {s})"),
            7 => format!("erlang(2, {b} / {s})"),
            8 => format!("triangular(0, {a} * {s}, ({a} + {b}) * {s})"),
            _ => format!("truncexp({b} / {s}, {a} * {s}, 2 * {s})"),
        };
        let [from, to, servers, priority, weight, reset] = [3, 3, 4, 2, 3, 12].map(|count| rng.random_range(0..count));
        // The first transition has no input, so the net is never dead before its last firing.
        let input = if index == 0 { String::new() } else { format!("p{from}") };
        text += &format!("transition t{index}: {input} -> p{to}, fired @ {delay} when fired < 3 && shut == 0");
        text += &format!(" servers {} priority {priority} weight {}", servers / 3 + 1, weight + 1);
        text += &if reset < 4 { format!(" reset t{reset}\n") } else { "\n".into() };
    }
    net(&text)
}

pub fn measures(time: f64) -> [String; 2] {
    [
        format!("reach(p2 >= 2 || p1 >= 3, before: p0 >= 4, within: {time})"),
        format!("transient(p1 + 2 * p2, at: {time})"),
    ]
}

#[test]
fn the_probabilities_of_the_successors_sum_to_one() {
    for seed in 0..20 {
        let random = random_net(seed, PLAIN);
        for firings in 1..=3 {
            assert_solved(&run(&random, &format!("reach(fired == {firings})"), FINE), 1.0, 1e-8);
        }
        assert_solved(&run(&random, "transient(3, at: 1)", FINE), 3.0, 1e-8);
    }
}

#[test]
fn ssc_agrees_with_mc_and_ssc_sim() {
    for seed in 0..30 {
        let random = random_net(seed, PLAIN);
        for measure in measures(1.5) {
            let solved = run(&random, &measure, FINE).estimate();
            for method in ["method=mc", "method=ssc-sim depth=0", "method=ssc-sim depth=1"] {
                assert_agrees(&run(&random, &measure, &format!("{method} runs=5000 threads=1")), solved);
            }
        }
    }
}

#[test]
fn ssc_agrees_with_exact() {
    for seed in 0..20 {
        let random = random_net(seed, Form { is_markovian: true, ..PLAIN });
        for measure in measures(1.5) {
            let truth = run(&random, &measure, "method=exact rel_error=1e-10").estimate();
            assert_solved(&run(&random, &measure, FINE), truth, 1e-8);
        }
    }
}

#[test]
fn erlang_delays_agree_with_their_phases() {
    for (stages, rate) in [(2, 1.0), (3, 2.5), (4, 2.0001)] {
        let queue = "place q place phase transition come: -> q @ exp(2)";
        let whole = net(&format!("{queue} transition go: q -> @ erlang({stages}, {rate})"));
        let phased = net(&format!(
            "{queue} transition work: -> phase @ exp({rate}) when q > 0 transition go: q, {stages} * phase -> @ imm"
        ));
        let measure = "reach(q >= 3, within: 1)";
        let truth = run(&phased, measure, "method=exact rel_error=1e-10").estimate();
        assert_solved(&run(&whole, measure, FINE), truth, 1e-8);
    }
}

#[test]
fn neither_the_unit_of_time_nor_a_long_wait_matters() {
    for seed in 0..15 {
        let truths = measures(1.5).map(|measure| run(&random_net(seed, PLAIN), &measure, FINE).estimate());
        for form in [Form { scale: 1000.0, ..PLAIN }, Form { wait: 1e9, ..PLAIN }] {
            for (measure, truth) in measures(form.wait + 1.5 * form.scale).iter().zip(truths) {
                assert_solved(&run(&random_net(seed, form), measure, FINE), truth, 1e-8);
            }
        }
    }
}
