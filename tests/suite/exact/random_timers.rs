//! On random nets, the regenerative solver agrees with stages, with state classes and with simulation.

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;
use rarenet::{ErrorKind, Outcome};

use crate::support::{is_within, net, run, try_run};

pub const MEASURES: [&str; 7] = [
    "steady(pay)",
    "mean_time(p2 == 2 || over)",
    "reach(p2 == 2, before: p0 == 2 || over)",
    "reach(p2 == 2, within: 2.3)",
    "transient(p1 + 2 * p2, at: 2.3)",
    "accumulated(pay, within: 2.3)",
    "throughput(g0)",
];

/// Two tokens on a ring, and two general transitions, which take turns unless `may_overlap`.
pub fn random_net(seed: u64, may_overlap: bool, law: impl Fn(&mut Pcg64Mcg) -> String) -> String {
    let rng = &mut Pcg64Mcg::seed_from_u64(seed);
    let mut text = String::from(if rng.random_bool(0.3) { "clocks intermediate\n" } else { "" });
    text += "place p0 = 2 place p1 place p2 place turn place due place over
        transition expire : -> over @ exp(0.2) when !over
        transition pass : due -> @ imm weight 2 set turn = 1 - turn
        transition keep : due -> @ imm priority 1 transition dither : due -> due @ imm weight p1
        reward pay = rate p1 - 0.125 * p2, impulse g0: 1 + p2, impulse keep: 2, impulse dither: 1\n";
    for from in 0..3 {
        let reset = if rng.random_bool(0.2) { format!("reset g{}", rng.random_range(0..2)) } else { String::new() };
        let (to, rate) = ((from + 1) % 3, f64::from(rng.random_range(1..5)) / 4.0);
        text += &format!("transition e{from} : p{from} -> p{to} @ exp({rate}) {reset}\n");
    }
    for index in 0..2 {
        let [from, to, priority, weight] = [4, 3, 3, 3].map(|count| rng.random_range(0..count));
        let arcs = if from == 3 || may_overlap { "-> due".into() } else { format!("p{from} -> p{to}, due") };
        let update = if may_overlap {
            format!("set p{to} = p{}, p{} = p{to}", (to + 1) % 3, (to + 1) % 3)
        } else {
            String::new()
        };
        let guard = if may_overlap { String::new() } else { format!("when turn == {index} && !due") };
        let resume = if rng.random_bool(0.2) { "resume" } else { "" };
        text += &format!(
            "transition g{index} : {arcs} @ {} {guard} {update} {resume} priority {priority} weight {}\n",
            law(rng),
            weight + 1
        );
    }
    text
}

/// The solutions that were not declined, with their nets and measures.
pub fn solutions(
    texts: impl Iterator<Item = String>,
    measures: &[&'static str],
) -> Vec<(String, &'static str, Outcome)> {
    let mut solved = Vec::new();
    for text in texts {
        for &measure in measures {
            match try_run(&net(&text), measure, "method=exact reduce=false rel_error=0.01") {
                Ok(outcome) => solved.push((text.clone(), measure, outcome)),
                Err(error) => assert!(
                    matches!(error.kind(), ErrorKind::Unsupported | ErrorKind::Limit),
                    "{measure}: {error}\n{text}"
                ),
            }
        }
    }
    let warned = solved.iter().filter(|(.., outcome)| !outcome.warnings().is_empty()).count();
    assert!(10 * warned <= solved.len(), "{warned} of {} warned", solved.len());
    solved
}

#[track_caller]
fn assert_overlap(text: &str, own: &Outcome, other: &Outcome) {
    let slack = 1e-12 * other.estimate().abs();
    let overlap = own.lower() <= other.upper() + slack && other.lower() - slack <= own.upper();
    assert!(overlap, "{text}\n{}\n{}", own.to_json(), other.to_json());
}

#[test]
fn it_agrees_with_stages() {
    let erlang = |rng: &mut Pcg64Mcg| format!("erlang({}, {})", rng.random_range(2..4), rng.random_range(1..4));
    let solved = solutions((0..6).map(|seed| random_net(seed, false, erlang)), &MEASURES);
    assert!(solved.len() >= 21, "only {}", solved.len());
    for (text, measure, own) in solved {
        assert_overlap(&text, &own, &run(&net(&text), measure, "method=exact rel_error=1e-10"));
    }
}

pub fn any_law(rng: &mut Pcg64Mcg) -> String {
    let laws =
        ["det(1)", "det(0.5 + p1)", "uniform(0.5, 1.5)", "weibull(1.5, 1)", "lognormal(0, 0.4)", "triangular(0, 1, 3)"];
    laws[rng.random_range(0..laws.len())].into()
}

pub fn fixed(rng: &mut Pcg64Mcg) -> String {
    format!("det({})", f64::from(rng.random_range(2..7)) / 10.0)
}

#[test]
fn it_agrees_with_simulation() {
    let in_turn = (100..106).map(|seed| random_net(seed, false, any_law));
    let solved = solutions(in_turn.chain((200..208).map(|seed| random_net(seed, true, fixed))), &MEASURES);
    assert!(solved.len() >= 49, "only {}", solved.len());
    for (seed, (text, measure, own)) in solved.into_iter().enumerate() {
        let runs = if measure.starts_with("steady") || measure.starts_with("throughput") { 32 } else { 10_000 };
        let sampled = run(&net(&text), measure, &format!("method=mc runs={runs} seed={seed} threads=1"));
        let nearest = sampled.estimate().clamp(own.lower(), own.upper());
        assert!(is_within(&sampled, nearest, 2.3), "{text}\n{}\n{}", own.to_json(), sampled.to_json());
    }
}

#[test]
fn it_agrees_with_state_classes() {
    for law in ["det(1)", "uniform(0.5, 2)", "triangular(0.5, 1, 3)", "truncexp(1, 0.7, 2)", "det(0.25 + 0.5 * down)"] {
        let text = format!(
            "place up = 3 place down transition fail : up -> down @ exp(1e-3) servers inf
             transition mend : down -> up @ {law}"
        );
        let solved = solutions([text].into_iter(), &["reach(up == 0, within: 3.3)", "transient(down == 2, at: 3.3)"]);
        assert_eq!(solved.len(), 2);
        for (text, measure, own) in solved {
            assert_overlap(&text, &own, &run(&net(&text), measure, "method=ssc rel_error=1e-4 reduce=false"));
        }
    }
}
