//! Time and memory of loading and simulating, as a net grows; and of refusing hostile input.

use std::process::Command;

use rarenet::{ErrorKind, Net};

use crate::support::{assert_agrees, run as estimate};
use crate::table::{fastest, heading, row, verdict};

/// Names the one case that a child process measures, so that the peak of memory is that case's alone.
const CASE: &str = "RARENET_SCALING_CASE";
const FORMATS: [&str; 3] = ["spn", "loop", "PNPRO"];
const HOSTILE: [&str; 4] =
    ["a million parentheses", "a formula doubled 60 times", "a thousand million passes", "an entity bomb"];

/// Independent machines that fail at rate 1 and are mended at rate 3, with two transitions each.
fn machines(format: &str, transitions: usize) -> String {
    let all = |machine: fn(usize) -> String| (0..transitions / 2).map(machine).collect::<String>();
    if format == "loop" {
        return format!(
            "for i in 0..{} {{ place up[i] = 1 place down[i]\ntransition fail[i] : up[i] -> down[i] @ exp(1)\n\
             transition mend[i] : down[i] -> up[i] @ exp(3) }}",
            transitions / 2 - 1
        );
    }
    if format == "spn" {
        return all(|i| {
            format!(
                "place up{i} = 1 place down{i}\ntransition fail{i} : up{i} -> down{i} @ exp(1)\n\
                 transition mend{i} : down{i} -> up{i} @ exp(3)\n"
            )
        });
    }
    let nodes = all(|i| {
        format!(
            "<place name='up{i}' marking='1'/><place name='down{i}'/>\n\
             <transition name='fail{i}' type='EXP'/><transition name='mend{i}' type='EXP' delay='3'/>\n"
        )
    });
    let edges = all(|i| {
        format!(
            "<arc tail='up{i}' head='fail{i}' kind='INPUT'/><arc tail='fail{i}' head='down{i}' kind='OUTPUT'/>\n\
             <arc tail='down{i}' head='mend{i}' kind='INPUT'/><arc tail='mend{i}' head='up{i}' kind='OUTPUT'/>\n"
        )
    });
    format!("<project><gspn name='G'><nodes>{nodes}</nodes><edges>{edges}</edges></gspn></project>")
}

fn hostile(name: &str) -> String {
    match HOSTILE.iter().position(|known| *known == name) {
        Some(0) => format!("param a = {}1{}", "(".repeat(1_000_000), ")".repeat(1_000_000)),
        Some(1) => (0..60).fold("place f0".into(), |text, i| format!("{text} formula f{} = f{i} + f{i}", i + 1)),
        Some(2) => "for i in 1..1000 { for j in 1..1000 { for k in 1..1000 { } } }".into(),
        _ => {
            let levels: String = (0..30).map(|i| format!("<!ENTITY e{} '&e{i};&e{i};&e{i};'>", i + 1)).collect();
            format!("<!DOCTYPE pnml [<!ENTITY e0 'ha'>{levels}]><pnml>&e30;</pnml>")
        }
    }
}

/// The most memory that this process has held, in MB; NaN where the system does not say.
fn peak_memory() -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let kilobytes =
        status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next()?.parse().ok());
    kilobytes.unwrap_or(f64::NAN) / 1000.0
}

fn load_and_simulate(format: &str, transitions: usize) {
    let text = machines(format, transitions);
    let (loading, ()) = fastest(3, || drop(Net::parse(&text)));
    let net = Net::parse(&text).unwrap();
    let loaded = peak_memory();
    // About three million firings at every size.
    let (runs, time) = (40, 100_000.0 / transitions as f64);
    let measure = format!("accumulated({}, within: {time})", if format == "loop" { "up[0]" } else { "up0" });
    let (seconds, outcome) =
        fastest(1, || estimate(&net, &measure, &format!("method=mc reduce=false threads=1 runs={runs}")));
    assert_agrees(&outcome, 0.75 * time + (1.0 - (-4.0 * time).exp()) / 16.0);
    let firings = serde_json::from_str::<serde_json::Value>(&outcome.to_json()).unwrap()["firings"].as_f64().unwrap();
    row(&[
        &format,
        &transitions,
        &format!("{:.1}", loading * 1e3),
        &format!("{:.1}", loading * 1e6 / transitions as f64),
        &format!("{loaded:.0}"),
        &format!("{:.0}", seconds * 1e9 / firings),
        &format!("{:.0}", peak_memory()),
    ]);
}

fn refuse(name: &str) {
    let text = hostile(name);
    let work = move || fastest(1, || Net::parse(&text).unwrap_err());
    let (seconds, error) = std::thread::Builder::new().stack_size(512 << 10).spawn(work).unwrap().join().unwrap();
    assert_eq!(error.kind(), ErrorKind::Limit);
    let memory = peak_memory();
    let met = seconds < 1.0 && (memory < 500.0 || memory.is_nan());
    row(&[&name, &format!("{:.1}", seconds * 1e3), &format!("{memory:.0}"), &verdict("1 s and 500 MB", met)]);
}

fn in_child(case: &str) {
    let output = Command::new(std::env::current_exe().unwrap()).arg("scaling").env(CASE, case).output().unwrap();
    assert!(output.status.success(), "{case}: {}", String::from_utf8_lossy(&output.stderr));
    println!("{}", String::from_utf8_lossy(&output.stdout).lines().last().unwrap_or_default());
}

pub fn run() {
    if let Ok(case) = std::env::var(CASE) {
        return match case.split_once('=') {
            Some((format, transitions)) => load_and_simulate(format, transitions.parse().unwrap()),
            None => refuse(&case),
        };
    }
    heading(&[
        "format",
        "transitions",
        "load (ms)",
        "µs per transition",
        "peak (MB)",
        "ns per firing",
        "peak with mc (MB)",
    ]);
    for format in FORMATS {
        for transitions in [1_000, 10_000, 100_000] {
            in_child(&format!("{format}={transitions}"));
        }
    }
    heading(&["refused on a 512 KB stack", "time (ms)", "peak (MB)", "target"]);
    HOSTILE.into_iter().for_each(in_child);
}
