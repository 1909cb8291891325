//! The nets with general delays in `benches/nets`: the seconds to 1%, against `restart` of the first release.

use std::process::Command;

use serde_json::Value;

use crate::table::{heading, row, verdict};

const NETS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/benches/nets");
const SECONDS: f64 = 4.0;
/// Shorter times are mostly noise.
const LEAST_SECONDS: f64 = 0.01;

struct Case<'a> {
    kind: &'a str,
    method: &'a str,
    net: &'a str,
    measure: &'a str,
    params: Vec<&'a str>,
    value: f64,
}

pub fn run() {
    let Some(released) = std::env::var_os("RARENET_RELEASED") else {
        return println!("Build commit 09f40fc, and name its program in `RARENET_RELEASED`.");
    };
    let table = std::fs::read_to_string(format!("{NETS}/cases.tsv")).unwrap();
    let cases: Vec<Case> = table.lines().skip(1).map(Case::parse).collect();
    for (kind, target) in [("dependability", 100.0), ("queue", 5.0)] {
        heading(&[&format!("{kind}, seconds to 1%"), "method", "today", "`restart` as released", "speed-up"]);
        let (mut ln_gains, mut where_both) = (Vec::new(), Vec::new());
        for case in cases.iter().filter(|case| case.kind == kind) {
            let ours = case.seconds(Command::new(env!("CARGO_BIN_EXE_rarenet")), case.method).expect("it is served");
            let theirs = case.seconds(Command::new(&released), "restart");
            // No estimate counts as one of ±100%.
            let gain = theirs.unwrap_or(SECONDS * 1e4) / ours;
            ln_gains.push(gain.ln());
            where_both.extend(theirs.map(|_| gain.ln()));
            let name = format!("`{}` `{}` {}", case.net, case.measure, case.params.join(" "));
            let theirs = theirs.map_or("none".to_owned(), |seconds| format!("{seconds:.1}"));
            row(&[&name, &case.method, &format!("{ours:.2}"), &theirs, &format!("{gain:.0}")]);
        }
        for (name, ln_gains) in [("geometric mean", ln_gains), ("the same where both answer", where_both)] {
            let gain = (ln_gains.iter().sum::<f64>() / ln_gains.len() as f64).exp();
            let verdict = verdict(&target.to_string(), gain >= target);
            row(&[&name, &"", &"", &format!("{} cases", ln_gains.len()), &format!("{gain:.0}; {verdict}")]);
        }
    }
}

impl<'a> Case<'a> {
    fn parse(line: &'a str) -> Self {
        let [kind, method, net, measure, params, value, _] = line.split('\t').collect::<Vec<_>>()[..] else {
            panic!("a case has seven columns: {line}")
        };
        let params = params.split_whitespace().filter(|&param| param != "-").collect();
        Self { kind, method, net, measure, params, value: value.parse().unwrap() }
    }

    /// On one thread, and projected from the width where time runs out. `None` for a refusal, an interval wider than
    /// ±100%, or one that is far from the value.
    fn seconds(&self, mut program: Command, method: &str) -> Option<f64> {
        program.args(["run", &format!("{NETS}/{}", self.net), "--json", "-m", self.measure, "--method", method]);
        program.args(["-o", "threads=1", "-o", "rel_error=0.01", "-o", &format!("time_limit={SECONDS}")]);
        program.args(self.params.iter().flat_map(|param| ["-p", param]));
        let result = &serde_json::from_slice::<Value>(&program.output().unwrap().stdout).ok()?[0];
        let (estimate, half) =
            (result["estimate"].as_f64()?, (result["upper"].as_f64()? - result["lower"].as_f64()?) / 2.0);
        let (all, prepared) = (result["seconds"].as_f64()?, result["details"]["prepare_seconds"].as_f64()?);
        // Some of the values are known only to 2%.
        let is_of_use = half < estimate && (estimate - self.value).abs() < 3.0 * half + 0.02 * self.value;
        is_of_use.then(|| (prepared + (all - prepared) * (100.0 * half / estimate).powi(2).max(1.0)).max(LEAST_SECONDS))
    }
}
