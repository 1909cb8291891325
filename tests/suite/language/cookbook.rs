//! Each model of the cookbook gives the value that is known for it.

use rarenet::Net;

use crate::support::{assert_sound, net, run};

const PAGE: &str = include_str!("../../../docs/cookbook.md");

fn recipe(title: &str) -> Net {
    let (_, section) = PAGE.split_once(&format!("## {title}")).unwrap();
    net(section.split_once("```spn").unwrap().1.split_once("```").unwrap().0)
}

#[track_caller]
fn assert_gives(title: &str, measure: &str, truth: f64) {
    assert_sound(&run(&recipe(title), measure, "rel_error=0.02"), truth, 0.02);
}

/// By Simpson's rule.
fn integral(end: f64, function: impl Fn(f64) -> f64) -> f64 {
    let step = end / 2000.0;
    let panel = |at: f64| function(at) + 4.0 * function(at + step / 2.0) + function(at + step);
    (0..2000).map(|index| panel(f64::from(index) * step)).sum::<f64>() * step / 6.0
}

#[test]
fn every_model_has_a_test() {
    let tests = include_str!("cookbook.rs");
    assert_eq!(PAGE.matches("```spn").count(), PAGE.matches("\n## ").count());
    for title in PAGE.lines().filter_map(|line| line.strip_prefix("## ")) {
        assert!(tests.contains(&format!("\"{title}\"")), "{title}");
    }
}

#[test]
fn k_out_of_n() {
    let weight = |down: i32| (0..down).map(|before| f64::from(5 - before) * 1e-3).product::<f64>();
    let total: f64 = (0..=5).map(weight).sum();
    assert_gives("k out of n, with a shared crew", "unavailability", (3..=5).map(weight).sum::<f64>() / total);
    assert_gives("k out of n, with a shared crew", "mtbf", total / (weight(2) * 3e-4));
}

#[test]
fn priority_repair() {
    // A state is the set of units that are down, and the one in the shop. Its chain is iterated in steps of an hour.
    let (life, mut shares) = ([2000.0, 5000.0, 1000.0], [[0.0; 3]; 8]);
    shares[0][0] = 1.0;
    for _ in 0..2000 {
        let before = shares;
        for (down, shop) in (0..8usize).flat_map(|down| (0..3).map(move |shop| (down, shop))) {
            let mut flow = |rate: f64, to: usize, next: usize| {
                shares[down][shop] -= rate * before[down][shop];
                shares[to][next] += rate * before[down][shop];
            };
            for unit in (0..3).filter(|unit| down >> unit & 1 == 0) {
                flow(1.0 / life[unit], down | 1 << unit, if down == 0 { unit } else { shop });
            }
            let left = down & !(1 << shop);
            flow(0.1, left, if left == 0 { 0 } else { left.trailing_zeros() as usize });
        }
    }
    for unit in 0..3 {
        let truth = (0..8).filter(|down| down >> unit & 1 == 1).flat_map(|down| shares[down]).sum();
        assert_gives("Priority repair", &format!("outage[{}]", unit + 1), truth);
    }
}

#[test]
fn spares() {
    let with_one_more = |mean: f64, spares: f64| (1e3 + (0.99 + 0.1 * spares) * mean) / (1.0 + 0.1 * spares);
    assert_gives("Spares", "mttf", [1.0, 2.0].into_iter().fold(1e3, with_one_more));
}

#[test]
fn common_cause() {
    let failed = |time: f64| 1.0 - (-2e-7 * time).exp() * (1.0 - (1.0 - (-9.8e-6 * time).exp()).powi(3));
    assert_gives("Common cause", "in_a_year", failed(8760.0));
    let time = run(&recipe("Common cause"), "b1_life", "");
    assert!(failed(time.lower()) <= 0.01 && 0.01 <= failed(time.upper()) && time.upper() < 1.001 * time.lower());
}

#[test]
fn proof_tests() {
    let failed = |time: f64| (-1e-6 * time).exp_m1().powi(2);
    assert_gives("Proof tests", "pfd", integral(8760.0, failed) / 8760.0);
    assert_gives("Proof tests", "pfh", failed(8760.0) / 8760.0);
}

#[test]
fn age_replacement() {
    let survival = |age: f64| (-(age / 1000.0).powi(3)).exp();
    let (cost, cycle) = (5000.0 - 4600.0 * survival(600.0), integral(600.0, survival) + 10.0);
    assert_gives("Wear-out with age replacement", "cost_per_hour", 4.0 * cost / cycle);
}

#[test]
fn phased_mission() {
    // Engines are not mended, so the mission fails where fewer than three are left at its end.
    let lost = -(-(0.1 * 1e-3 + 8.0 * 1e-5 + 0.3 * 2e-4f64)).exp_m1();
    let ways =
        [(2, 6.0), (3, 4.0), (4, 1.0)].map(|(count, ways)| ways * lost.powi(count) * (1.0 - lost).powi(4 - count));
    assert_gives("A phased mission", "failure", ways.iter().sum());
}

#[test]
fn downtime_budget() {
    // The budget breaks where the 716 hours of work see more failures than 4 hours of repair can mend.
    let poisson = |mean: f64, count: u32| (1..=count).fold((-mean).exp(), |term, index| term * mean / f64::from(index));
    let with = |failures: u32| poisson(0.716, failures) * (0..failures).map(|mended| poisson(4.0, mended)).sum::<f64>();
    assert_gives("A downtime budget", "broken_in_month", (1..30).map(with).sum());
}

#[test]
fn impatient_customers() {
    // The wait on offer has the density 1.6 p exp(-0.4 x) up to 2, where p is the chance of one busy agent.
    let (served, lost) = (1.6 * (1.0 - (-0.8f64).exp()) / 0.4, 1.6 * (-0.8f64).exp() / 2.0);
    assert_gives("Impatient customers", "share_lost", lost / (1.0 / 1.6 + 1.0 + served + lost));
}

#[test]
fn mass_action() {
    assert_gives("Mass action", "used_up", (1..=20).map(|b| 1.0 / (0.01 * f64::from(b * (b + 10)))).sum());
}
