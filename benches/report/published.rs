//! What a user waits for: the seconds from the text of a published benchmark to 1%, with default options.
//!
//! The nets are model-written from the published numbers. Their values were worked out apart from this library.

use rarenet::{Net, Outcome};

use crate::ageing::{PIPELINE, in_a_row, units};
use crate::galileo::trees;
use crate::support::{is_within, try_run};
use crate::table::{fastest, heading, row};

const SEEDS: usize = 5;
const TIME_LIMIT: u32 = 60;

struct Benchmark {
    name: &'static str,
    file: &'static str,
    text: String,
    measure: String,
    value: f64,
}

/// The hypothetical example computer system, with the numbers of the FIG simulator's model: four computers, each
/// with a repair box that serves its twelve parts by priority. Part 7 is a cold spare for the processors 5 and 6.
fn computers() -> String {
    const RATES: [f64; 12] = [5e-5, 6e-5, 1e-6, 1e-6, 1e-4, 1e-4, 1e-4, 6e-5, 6e-5, 6e-5, 6e-5, 6e-5];
    let part = |(k, rate): (u32, f64)| {
        let guard = if k == 7 { "when up5[c] + up6[c] < 2" } else { "" };
        format!(
            "place up{k}[c] = 1  place waiting{k}[c]  place shop{k}[c]
             transition fail{k}[c]  : up{k}[c] -> waiting{k}[c] @ exp({rate}) {guard}
             transition start{k}[c] : waiting{k}[c], crew[c] -> shop{k}[c] @ imm priority 13 - {k}
             transition mend{k}[c]  : shop{k}[c] -> up{k}[c], crew[c] @ uniform(6, 12)\n"
        )
    };
    format!(
        "for c in 1..4 {{ place crew[c] = 1\n {} }}
         formula failed = all(c in 1..4: up1[c] + up2[c] < 2 || up3[c] + up4[c] == 0 || up5[c] + up6[c] + up7[c] == 0
           || up8[c] + up9[c] + up10[c] + up11[c] + up12[c] <= 2)",
        (1..).zip(RATES).map(part).collect::<String>()
    )
}

/// The distributed database of Villén-Altamirano (2007) with redundancy 5: six clusters of seven disks, and two kinds
/// each of controllers and processors. Every unit fails in two ways. Five down in one group bring the system down.
fn database() -> String {
    let groups = [(7, 750); 6].into_iter().chain([(5, 250); 4]).enumerate();
    let group = |(g, (size, life)): (usize, (u32, u32))| {
        format!(
            "for i in 1..{size} {{
               place up{g}[i] = 1  place soft{g}[i]  place hard{g}[i]
               transition slip{g}[i]  : up{g}[i] -> soft{g}[i] @ exp(1 / {life})
               transition reset{g}[i] : soft{g}[i] -> up{g}[i] @ exp(1)
               transition fail{g}[i]  : up{g}[i] -> hard{g}[i] @ exp(1 / {life})
               transition mend{g}[i]  : hard{g}[i] -> up{g}[i] @ exp(0.5)
             }}\n"
        )
    };
    let down = groups.clone().map(|(g, (size, _))| format!("sum(i in 1..{size}: up{g}[i]) <= {}", size - 5));
    format!("{} formula failed = {}", groups.map(group).collect::<String>(), Vec::from_iter(down).join(" || "))
}

fn benchmarks() -> [Benchmark; 6] {
    let tree = |name, tree: trees::Benchmark| Benchmark {
        name,
        file: tree.name,
        text: tree.text,
        measure: "unavailability".into(),
        value: tree.unavailability,
    };
    let net =
        |name, text, measure: &str, value| Benchmark { name, file: "net.spn", text, measure: measure.into(), value };
    let disks = units(8, "weibull(1.12, 461386)", "weibull(2, 12)");
    [
        tree("railway cabinets", trees::cabinets()),
        tree("fault-tolerant parallel processor", trees::processor()),
        net("HECS with four repair boxes", computers(), "reach(failed, within: 1)", 1.463_778e-16),
        net("distributed database", database(), "steady(failed)", 1.063_335e-9),
        // This value is known to 0.1%.
        net("oil pipeline, 3 of 20", PIPELINE.into(), &in_a_row(3), 1.514e-5),
        net("RAID 6 with Weibull lives and rebuilds", disks, "steady(down >= 3)", 7.765_81e-13),
    ]
}

/// What is wrong with a result, if anything.
fn flaw(outcome: &rarenet::Result<Outcome>, value: f64) -> Option<&'static str> {
    match outcome {
        Err(_) => Some("no estimate"),
        Ok(outcome) if !outcome.warnings().is_empty() => Some("warned"),
        Ok(outcome) if !is_within(outcome, value, 2.3) && (outcome.estimate() / value - 1.0).abs() > 1e-3 => {
            Some("wrong")
        }
        Ok(outcome) => (outcome.upper() - outcome.lower() > 0.0201 * outcome.estimate()).then_some("wider than 1%"),
    }
}

fn measure(benchmark: &Benchmark, method: &str) -> String {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(benchmark.file);
    std::fs::write(&path, &benchmark.text).unwrap();
    let run = |seed| {
        let settings = format!("method={method} seed={seed} time_limit={TIME_LIMIT}");
        fastest(1, || try_run(&Net::load(&path).unwrap(), &benchmark.measure, &settings))
    };
    let mut runs: Vec<_> = (1..=SEEDS).map(run).collect();
    runs.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (median, outcome) = &runs[SEEDS / 2];
    let served_by = outcome.as_ref().ok().and_then(|outcome| outcome.text("method")).unwrap_or_default();
    let flaws = runs.iter().filter_map(|(_, outcome)| flaw(outcome, benchmark.value));
    let flaws: String = flaws.map(|flaw| format!(", **one run {flaw}**")).collect();
    format!("{median:.3} ({:.3} to {:.3}) by `{served_by}`{flaws}", runs[0].0, runs[SEEDS - 1].0)
}

pub fn run() {
    println!("Seconds to 1% on the published benchmarks, on all cores: the median of {SEEDS} seeds, and their range.");
    heading(&["net", "value", "default options", "`guided` named"]);
    for benchmark in benchmarks() {
        let [auto, guided] = ["auto", "guided"].map(|method| measure(&benchmark, method));
        row(&[&benchmark.name, &format!("{:.1e}", benchmark.value), &auto, &guided]);
    }
}
