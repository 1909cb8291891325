//! Long sums and conditions, and terms that transitions share, which are evaluated in ways of their own.

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;

use crate::support::{net, run, try_run};

const EXACT: &str = "method=exact reduce=false";

/// A condition on one place, and whether it holds.
fn condition(counts: &[i32], rng: &mut Pcg64) -> (String, bool) {
    let (place, shift, bound) = (rng.random_range(0..counts.len()), rng.random_range(-1..=1), rng.random_range(-1..4));
    let side = match shift {
        0 => format!("p{place}"),
        1 => format!("(p{place} + 1)"),
        _ => format!("(p{place} - 1)"),
    };
    let x = counts[place] + shift;
    let tests = [("==", x == bound), ("!=", x != bound), ("<", x < bound), ("<=", x <= bound), (">", x > bound)];
    let (text, holds) = match tests.get(rng.random_range(0..7)) {
        Some((op, holds)) => (format!("({side} {op} {bound})"), *holds),
        None if rng.random() => (format!("({side} >= {bound})"), x >= bound),
        None => (format!("(!{side})"), x == 0),
    };
    if rng.random_bool(0.3) { (format!("(!{text})"), !holds) } else { (text, holds) }
}

#[test]
fn long_sums_and_conditions_have_their_values() {
    let rng = &mut Pcg64::seed_from_u64(0);
    for _ in 0..300 {
        let counts: Vec<i32> = (0..4).map(|_| rng.random_range(0..4)).collect();
        let (mut text, mut truth) = ("100".to_owned(), 100.0);
        for _ in 0..rng.random_range(2..9) {
            let [(a, x), (b, y), (c, z)] = [(); 3].map(|()| condition(&counts, rng));
            let (part, value) = match rng.random_range(0..12) {
                0 => (format!("({a} || {b} || {c})"), f64::from(x || y || z)),
                1 => (format!("({a} && {b} && {c})"), f64::from(x && y && z)),
                2 => (format!("0.5 * {a}"), 0.5 * f64::from(x)),
                3 | 4 => (format!("{a} * 3"), 3.0 * f64::from(x)),
                5 | 6 => ("2 * p1".into(), 2.0 * f64::from(counts[1])),
                7 => ("(p2 - 1)".into(), f64::from(counts[2] - 1)),
                _ => (a, f64::from(x)),
            };
            let sign = if rng.random() { ("+", 1.0) } else { ("-", -1.0) };
            (text, truth) = (format!("{text} {} {part}", sign.0), truth + sign.1 * value);
        }
        let places: String = counts.iter().enumerate().map(|(i, count)| format!("place p{i} = {count} ")).collect();
        let still = net(&format!("{places} place q = 1 transition t : q -> q @ exp(1)"));
        let value = run(&still, &format!("steady({text})"), EXACT).estimate();
        assert!((value / truth - 1.0).abs() < 1e-12, "{text} with {counts:?} is {truth}, not {value}");
    }
}

fn sharing_units(repair: &str) -> rarenet::Net {
    net(&format!(
        "formula out = sum(i in 1..5: down[i])
         for i in 1..5 {{
           place up[i] = 1  place down[i]
           transition fail[i] : up[i] -> down[i] @ exp(0.1 * i * (1 + out) / 2) when out < 3
           transition mend[i] : down[i] -> up[i] @ exp({repair})
         }}"
    ))
}

/// The chain is reversible. Where nothing is down, the shared factor of the repairs is infinite and unread.
#[test]
fn shared_rates_and_guards_keep_their_meaning() {
    let weight = |set: u32| {
        let coupling: f64 = (1..=set.count_ones()).map(|out| f64::from(out * out)).product();
        (1..=5).filter(|i| set >> (i - 1) & 1 == 1).map(|i| 0.05 * f64::from(i * i)).product::<f64>() * coupling
    };
    let total = |least: u32| (0..32u32).filter(|set| (least..=3).contains(&set.count_ones())).map(weight).sum::<f64>();
    let value = run(&sharing_units("1 / (i * out)"), "steady(out == 3)", EXACT).estimate();
    assert!((value / (total(3) / total(0)) - 1.0).abs() < 1e-9, "{value}");

    let error = try_run(&sharing_units("i * (2 - out)"), "steady(out == 3)", EXACT).unwrap_err().to_string();
    assert!(error.contains("`mend[") && error.contains("not negative"), "{error}");
}
