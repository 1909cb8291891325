//! Random nets in three parts, independent or nearly so.

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::{assert_unchanged, has_reduction};
use crate::support::net;

fn pick<'a>(rng: &mut Pcg64Mcg, options: &[&'a str]) -> &'a str {
    options.choose(rng).unwrap()
}

/// A part with the places `a{i}`, `b{i}` and `c{i}`. `extra` ends its first transition.
fn part(rng: &mut Pcg64Mcg, i: usize, is_repaired: bool, extra: &str) -> String {
    let mut rate = || [0.01, 0.3, 1.0, 2.5].choose(rng).copied().unwrap();
    let (fail, worsen, mend) = (rate(), rate(), rate());
    let (tokens, servers) = (rng.random_range(1..3), pick(rng, &["1", "2", "inf"]));
    let mut text = format!(
        "place a{i} = {tokens} place b{i} = {} place c{i}
         transition fail{i} : a{i} -> b{i} @ exp({fail}) servers {servers} {extra}\n",
        u8::from(rng.random_bool(0.2))
    );
    text += &match rng.random_range(0..3) {
        0 => format!("transition worsen{i} : b{i} -> c{i} @ exp({worsen} * (1 + c{i}) * fixed)\n"),
        1 => format!("transition worsen{i} : b{i} * b{i} -> b{i} * c{i} @ exp({worsen}) when b{i} > 0\n"),
        _ => format!(
            "transition worsen{i} : b{i} -> c{i} @ imm weight {worsen} priority {0}
             transition pass{i} : b{i} -> {1}{i} @ imm priority {0} when c{i} == 0\n",
            rng.random_range(1..3),
            if is_repaired { "a" } else { "c" }
        ),
    };
    text + &if is_repaired { format!("transition mend{i} : c{i} -> a{i} @ exp({mend})\n") } else { String::new() }
}

fn random_net(rng: &mut Pcg64Mcg) -> String {
    let clause = pick(
        rng,
        &["", "", "", "", "when c1 == 0", "when enabled(fail1)", "when !enabled(worsen2)", "reset fail1", "set c2 = 0"],
    );
    let link = pick(
        rng,
        &[
            "",
            "",
            "",
            "transition off : a0, a1 -> c0, c1 @ exp(0)",
            "transition rescue : c0 -> a0 @ exp(1) when c2 > 0",
            "place stopped capacity 1 transition stop : -> stopped @ imm when a0 + a1 == 0",
            "place watch capacity 2 transition see : -> watch @ exp(1 + c0) transition forget : watch -> @ exp(2)",
            "place prize = 1 transition take0 : prize, b0 -> a0 @ imm priority 3 transition take1 : prize, b1 -> a1 @ imm priority 4",
            "place x place y transition go : -> x @ exp(1) when x + y == 0 transition xy : x -> y @ imm transition yx : y -> x @ imm",
        ],
    );
    let repairs = rng.random_range(0..4);
    let parts: String = (0..3).map(|i| part(rng, i, i < repairs, if i == 0 { clause } else { "" })).collect();
    format!("place fixed = 2 {parts} {link}
             reward mixed = rate 3 * c0 - a1 * a2 + fixed, impulse fail0: 1 + b0, impulse fail1: c2, impulse worsen2: 2")
}

fn condition(rng: &mut Pcg64Mcg, depth: u32) -> String {
    let place = |rng: &mut Pcg64Mcg| format!("{}{}", pick(rng, &["a", "b", "c", "c"]), rng.random_range(0..3));
    match rng.random_range(if depth == 0 { 0..5 } else { 3..11 }) {
        0 | 1 => format!("c{} > 0", rng.random_range(0..3)),
        2 => format!("{} {} 1", place(rng), pick(rng, &["==", "<", ">=", "!="])),
        3 => format!(
            "c0 + {} + 2 * c2 {} {}",
            place(rng),
            pick(rng, &[">=", ">=", "==", ">", "<="]),
            rng.random_range(0..4)
        ),
        4 => pick(
            rng,
            &[
                "min(a0, a1) == 0",
                "max(c0, c1, b2) >= 1",
                "0.1 * c0 + 0.2 * c1 >= 0.3",
                "c0 > c1",
                "deadlock",
                "enabled(fail2)",
            ],
        )
        .into(),
        5 => format!("!({})", condition(rng, depth - 1)),
        6 | 7 => format!("({} && {})", condition(rng, depth - 1), condition(rng, depth - 1)),
        _ => format!("({} || {})", condition(rng, depth - 1), condition(rng, depth - 1)),
    }
}

#[test]
fn the_reductions_leave_exact_unchanged() {
    let (mut sliced, mut by_modules, mut reached_by_modules, mut whole) = (0, 0, 0, 0);
    for seed in 0..400 {
        let rng = &mut Pcg64Mcg::seed_from_u64(seed);
        let net = net(&random_net(rng));
        let (depth, taboo) = (rng.random_range(0..3), condition(rng, 0));
        let goal = condition(rng, depth);
        let reward = pick(rng, &["mixed", "c0 + c1 + c2", "(c0 - a1) / 4", "c0 * b1", "1 - (a0 && a1)"]);
        for measure in [
            format!("steady({goal})"),
            format!("steady({reward})"),
            format!("transient({goal}, at: 0.7)"),
            format!("accumulated({goal}, within: 30)"),
            format!("accumulated({reward}, within: 2)"),
            format!("reach({goal}, within: 1.5)"),
            format!("reach({goal})"),
            format!("reach({goal}, before: {taboo})"),
            format!("mean_time({goal})"),
            "throughput(fail0)".into(),
        ] {
            // Where time can stop, the whole net's solver meets that only if it looks far enough.
            if net.to_spn().unwrap().contains("xy") && !measure.starts_with("steady") {
                continue;
            }
            let Some(outcome) = assert_unchanged(&net, &measure, "") else { continue };
            let is_by_modules = has_reduction(&outcome, "modules");
            sliced += u32::from(has_reduction(&outcome, "slice"));
            by_modules += u32::from(is_by_modules);
            reached_by_modules += u32::from(is_by_modules && measure.starts_with("reach"));
            whole += u32::from(!is_by_modules);
        }
    }
    assert!(
        sliced > 500 && by_modules > 500 && reached_by_modules > 50 && whole > 500,
        "{sliced} {by_modules} {reached_by_modules} {whole}"
    );
}
