//! The cost of a firing and of a call, beside rebop and beside C written for the net.

use std::path::{Path, PathBuf};
use std::process::Command;

use rarenet::{Net, Outcome};
use rebop::gillespie::{Gillespie, Rate};

use crate::support::{example, net, options, run as estimate};
use crate::table::{fastest, heading, row, verdict};

const REPEATS: usize = 12;

/// What one side did: its mean with the standard error, and its nanoseconds per firing.
struct Side {
    mean: f64,
    std_error: f64,
    nanoseconds: f64,
}

fn timed(net: &Net, measure: &str, settings: &str) -> (f64, Outcome) {
    let (measure, options) = (net.measure(measure).unwrap(), options(&format!("threads=1 {settings}")));
    fastest(REPEATS, || measure.estimate(&options).unwrap())
}

fn ours(net: &Net, measure: &str, settings: &str) -> Side {
    let (seconds, outcome) = timed(net, measure, settings);
    let read = |key| outcome.number(key).unwrap();
    Side { mean: outcome.estimate(), std_error: read("std_error"), nanoseconds: 1e9 * seconds / read("firings") }
}

/// Tokens step up a row of places at rate 0.5 each, and down at rate 1.
fn ladder(initial: &[isize]) -> Net {
    let places = initial.iter().enumerate().map(|(i, tokens)| format!("place p{i} = {tokens}\n"));
    let rung = |i: usize| {
        let j = i + 1;
        format!(
            "transition u{i} : p{i} -> p{j} @ exp(0.5) servers inf\ntransition d{i} : p{j} -> p{i} @ exp(1) servers inf\n"
        )
    };
    net(&places.chain((0..initial.len() - 1).map(rung)).collect::<String>())
}

/// rebop does not count its firings, so they are taken from our side, whose runs have the same law.
fn rebop_ladder(initial: &[isize], time: f64, runs: u64, firings_per_run: f64) -> Side {
    let mut template = Gillespie::new(initial, true);
    for (from, to, rate) in (0..initial.len() - 1).flat_map(|i| [(i, i + 1, 0.5), (i + 1, i, 1.0)]) {
        let reactants: Vec<u32> = (0..initial.len()).map(|place| u32::from(place == from)).collect();
        let change: Vec<isize> =
            (0..initial.len()).map(|place| isize::from(place == to) - isize::from(place == from)).collect();
        template.add_reaction(Rate::lma(rate, reactants), change);
    }
    let last = |seed| {
        let mut problem = template.clone();
        problem.seed(seed);
        problem.advance_until(time);
        problem.get_species(initial.len() - 1) as f64
    };
    peer(runs, firings_per_run, last)
}

rebop::define_system! {
    up down;
    Ladder { p0, p1, p2, p3, p4 }
    u0 : p0 => p1 @ up
    d0 : p1 => p0 @ down
    u1 : p1 => p2 @ up
    d1 : p2 => p1 @ down
    u2 : p2 => p3 @ up
    d2 : p3 => p2 @ down
    u3 : p3 => p4 @ up
    d3 : p4 => p3 @ down
}

/// rebop's fastest form, which is compiled for the one net.
fn macro_ladder(tokens: isize, time: f64, runs: u64, firings_per_run: f64) -> Side {
    let template = Ladder { p0: tokens, ..Ladder::with_parameters(0.5, 1.0) };
    peer(runs, firings_per_run, |seed| {
        let mut problem = template.clone();
        problem.seed(seed);
        problem.advance_until(time);
        problem.p4 as f64
    })
}

/// Times a peer that gives one value for each seed.
fn peer(runs: u64, firings_per_run: f64, value: impl Fn(u64) -> f64) -> Side {
    let (seconds, values) = fastest(REPEATS, || (0..runs).map(&value).collect::<Vec<f64>>());
    let (count, mean) = (runs as f64, values.iter().sum::<f64>() / runs as f64);
    let variance = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (count - 1.0);
    Side { mean, std_error: (variance / count).sqrt(), nanoseconds: 1e9 * seconds / (count * firings_per_run) }
}

/// The system's C or C++ compiler, optimising.
pub fn compiler(is_cpp: bool) -> Command {
    let target = format!("{}-unknown-{}-gnu", std::env::consts::ARCH, std::env::consts::OS);
    let mut build = cc::Build::new();
    build.opt_level(3).debug(false).host(&target).target(&target).cargo_metadata(false).warnings_into_errors(true);
    build.cpp(is_cpp).get_compiler().to_command()
}

fn compile(name: &str, folder: &Path) -> PathBuf {
    let (source, program) = (format!("{}/benches/peers/{name}.c", env!("CARGO_MANIFEST_DIR")), folder.join(name));
    let built = compiler(false).arg(source).arg("-o").arg(&program).arg("-lm").status();
    assert!(built.unwrap().success(), "{name}.c does not compile");
    program
}

fn baseline(name: &str, arguments: &[&str]) -> Side {
    let folder = tempfile::tempdir().unwrap();
    let program = compile(name, folder.path());
    let (_, output) = fastest(REPEATS, || Command::new(&program).args(arguments).output().unwrap());
    let numbers: Vec<f64> =
        String::from_utf8_lossy(&output.stdout).split_whitespace().map(|x| x.parse().unwrap()).collect();
    Side { mean: numbers[0], std_error: numbers[1], nanoseconds: 1e9 * numbers[3] / numbers[2] }
}

fn assert_agree(work: &str, ours: &Side, mean: f64, std_error: f64) {
    let apart = (ours.mean - mean).abs() / ours.std_error.hypot(std_error);
    assert!(apart < 4.5, "{work}: we have {}, and the check has {mean}", ours.mean);
}

fn compare(work: &str, peer: &str, ours: &Side, theirs: &Side, speed_up: f64) {
    assert_agree(work, ours, theirs.mean, theirs.std_error);
    speed_row(work, peer, ours, theirs, speed_up);
}

/// `speed_up` is how many times faster we are to be; below 1, we may be slower.
fn speed_row(work: &str, peer: &str, ours: &Side, theirs: &Side, speed_up: f64) {
    let ratio = theirs.nanoseconds / ours.nanoseconds;
    let (ours, theirs) = (format!("{:.1}", ours.nanoseconds), format!("{:.1}", theirs.nanoseconds));
    row(&[&work, &peer, &ours, &theirs, &format!("{ratio:.2}"), &verdict(&speed_up.to_string(), ratio >= speed_up)]);
}

/// Our side of the last place's tokens at a time, and the firings of a run.
fn transient(initial: &[isize], time: f64, runs: u64) -> (Side, f64) {
    let (net, measure) = (ladder(initial), format!("transient(p{}, at: {time})", initial.len() - 1));
    let firings = estimate(&net, &measure, "method=mc runs=256").number("firings").unwrap();
    (ours(&net, &measure, &format!("method=mc runs={runs}")), firings / 256.0)
}

fn ladders() {
    for (tokens, time, runs, their_runs, speed_up, goals) in [
        (25, 100.0, 40_000, 4000, 15.0, ["reach(p4 >= 5, within: 25)", "mean_time(p4 >= 4)"]),
        (10_000, 10.0, 1024, 100, 10.0, ["reach(p4 >= 310, within: 10)", "mean_time(p4 >= 280)"]),
    ] {
        let (initial, work) = ([tokens, 0, 0, 0, 0], |measure| format!("ladder, {tokens} tokens, `{measure}`"));
        let (side, firings) = transient(&initial, time, runs);
        let peers = [
            ("rebop", rebop_ladder(&initial, time, their_runs, firings)),
            ("rebop's macro", macro_ladder(tokens, time, their_runs, firings)),
        ];
        peers.iter().for_each(|(peer, theirs)| compare(&work("transient"), peer, &side, theirs, speed_up));
        if tokens == 25 {
            compare(&work("transient"), "C for this net", &side, &baseline("ladder", &["25", "100", "8000"]), 3.0);
        }
        // rebop cannot stop at a goal, so it keeps its cost of a firing, and the value is checked by other means.
        for (name, measure) in ["reach", "mean_time"].into_iter().zip(goals) {
            let net = ladder(&initial);
            let side = ours(&net, measure, &format!("method=mc runs={runs}"));
            let check =
                estimate(&net, measure, if tokens == 25 { "method=exact rel_error=1e-4" } else { "method=mc runs=60" });
            assert_agree(&work(name), &side, check.estimate(), (check.upper() - check.lower()) / 4.0);
            peers.iter().for_each(|(peer, theirs)| speed_row(&work(name), peer, &side, theirs, speed_up));
        }
    }
}

fn against_peers() {
    heading(&["work", "peer", "our ns per firing", "its ns", "speed-up", "target"]);
    ladders();
    let (side, firings) = transient(&[10; 500], 1.0, 1000);
    compare("chain of 500 places", "rebop", &side, &rebop_ladder(&[10; 500], 1.0, 30, firings), 60.0);
    let side = ours(&example("fault_tree", ""), "pand", "method=mc runs=2000000");
    compare("`fault_tree.spn`", "C for this net", &side, &baseline("fault_tree", &["4000000"]), 0.5);
}

fn tiny_calls() {
    heading(&["call", "microseconds", "10^5 paths of `zone-is`", "share", "target"]);
    let tandem = example("tandem_repair", "");
    let (long, _) = timed(&tandem, "overflow", "method=zone-is runs=100000");
    for method in ["mc", "zone-is", "auto"] {
        let (measure, options) = (tandem.measure("overflow").unwrap(), options(&format!("method={method} runs=100")));
        let (short, _) = fastest(50, || measure.estimate(&options).unwrap());
        let cells = [format!("{:.0}", 1e6 * short), format!("{:.0}", 1e6 * long), format!("{:.3}", short / long)];
        row(&[
            &format!("100 runs of `{method}`"),
            &cells[0],
            &cells[1],
            &cells[2],
            &verdict("0.1", short <= 0.1 * long),
        ]);
    }
}

fn curves() {
    heading(&["`mm1.spn` to 1%", "ms without a curve", "with 2,000 points", "ratio", "target"]);
    let queue = example("mm1", "n=4");
    for measure in ["length", "bill", "by_time"] {
        let [bare, curve] = ["", "points=2000"].map(|points| timed(&queue, measure, &format!("method=mc {points}")));
        assert_eq!(bare.1.estimate(), curve.1.estimate());
        let (ratio, ms) = (curve.0 / bare.0, |seconds: f64| format!("{:.1}", 1e3 * seconds));
        row(&[&format!("`{measure}`"), &ms(bare.0), &ms(curve.0), &format!("{ratio:.2}"), &verdict("3", ratio <= 3.0)]);
    }
}

pub fn run() {
    against_peers();
    curves();
    tiny_calls();
}
