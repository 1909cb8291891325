//! The cost of a firing and of a call, beside rebop and beside C written for the net.

use std::path::{Path, PathBuf};
use std::process::Command;

use rarenet::{Net, Outcome};
use rebop::gillespie::{Gillespie, Rate};

use crate::support::{example, net, options};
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
    let (seconds, values) = fastest(REPEATS, || (0..runs).map(last).collect::<Vec<f64>>());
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

/// `speed_up` is how many times faster we are to be; below 1, we may be slower.
fn compare(work: &str, peer: &str, ours: &Side, theirs: &Side, speed_up: f64) {
    let apart = (ours.mean - theirs.mean).abs() / ours.std_error.hypot(theirs.std_error);
    assert!(apart < 4.5, "{work}: we have {}, and {peer} has {}", ours.mean, theirs.mean);
    let ratio = theirs.nanoseconds / ours.nanoseconds;
    let (ours, theirs) = (format!("{:.1}", ours.nanoseconds), format!("{:.1}", theirs.nanoseconds));
    row(&[&work, &peer, &ours, &theirs, &format!("{ratio:.2}"), &verdict(&speed_up.to_string(), ratio >= speed_up)]);
}

fn against_peers() {
    heading(&["work", "peer", "our ns per firing", "its ns", "speed-up", "target"]);
    for (work, initial, time, runs, their_runs, speed_up) in [
        ("ladder, 25 tokens", vec![25, 0, 0, 0, 0], 100.0, 40_000, 4000, 10.0),
        ("ladder, 10,000 tokens", vec![10_000, 0, 0, 0, 0], 10.0, 1024, 100, 5.0),
        ("chain of 500 places", vec![10; 500], 1.0, 1000, 30, 50.0),
    ] {
        let (net, measure) = (ladder(&initial), format!("transient(p{}, at: {time})", initial.len() - 1));
        let firings =
            net.measure(&measure).unwrap().estimate(&options("method=mc runs=256")).unwrap().number("firings");
        let side = ours(&net, &measure, &format!("method=mc runs={runs}"));
        compare(work, "rebop", &side, &rebop_ladder(&initial, time, their_runs, firings.unwrap() / 256.0), speed_up);
        if initial[0] == 25 {
            compare(work, "C for this net", &side, &baseline("ladder", &["25", "100", "8000"]), 3.0);
        }
    }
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

pub fn run() {
    against_peers();
    tiny_calls();
}
