//! Random dependability nets with rates over ten orders of magnitude: how often a method is wrong and does not warn.

use rand::{Rng, SeedableRng, seq::IteratorRandom};
use rand_pcg::Pcg64;

use crate::support::{is_within, net, try_run};
use crate::table::{heading, on_all_cores, row};

const NETS: u64 = 150;
const SETTINGS: [(&str, &str); 5] = [
    ("`auto` without `exact`", "method=auto max_markings=1 time_limit=3"),
    ("`guided`", "method=guided time_limit=3"),
    ("`restart`", "method=restart time_limit=0.2"),
    ("`bfb`", "method=bfb time_limit=0.2"),
    ("`mc`", "method=mc time_limit=0.2"),
];

fn between(rng: &mut Pcg64, least: f64, most: f64) -> String {
    format!("{:.1e}", rng.random_range(least.ln()..most.ln()).exp())
}

/// Units that fail, at times unnoticed or two at once, and whose repair may wait for the group before.
fn group(rng: &mut Pcg64, i: usize, units: u32, waits: bool) -> String {
    let [failure, repair] = [(1e-6, 0.03), (0.05, 20.0)].map(|(least, most)| {
        format!("exp({}) servers {}", between(rng, least, most), if rng.random() { "inf" } else { "1" })
    });
    let mut text = format!("place up{i} = {units} place down{i} place hidden{i} capacity 2\n");
    text += &match rng.random_bool(0.3) {
        true => format!(
            "place failing{i} transition fail{i} : up{i} -> failing{i} @ {failure}
             transition covered{i} : failing{i} -> down{i} @ imm
             transition uncovered{i} : failing{i} -> down{i}, hidden{i} @ imm weight {}
             transition find{i} : hidden{i} -> @ exp({})\n",
            between(rng, 1e-5, 0.1),
            between(rng, 1e-3, 1.0)
        ),
        false => format!("transition fail{i} : up{i} -> down{i} @ {failure}\n"),
    };
    if rng.random_bool(0.3) {
        text += &format!("transition both{i} : 2 * up{i} -> 2 * down{i} @ exp({})\n", between(rng, 1e-9, 1e-4));
    }
    let turn = if waits && i > 0 { format!("&& down{} == 0", i - 1) } else { String::new() };
    text + &format!("transition mend{i} : down{i} -> up{i} @ {repair} when hidden{i} == 0 {turn}\n")
}

fn random_case(seed: u64) -> (String, [String; 4]) {
    let rng = &mut Pcg64::seed_from_u64(seed);
    let units: Vec<u32> = (0..rng.random_range(2..=6)).map(|_| rng.random_range(1..=4)).collect();
    let waits = rng.random_bool(0.4);
    let text = units.iter().enumerate().map(|(i, &units)| group(rng, i, units, waits)).collect();
    let cut_sets = (0..rng.random_range(1..=3)).map(|_| {
        let size = rng.random_range(2..=units.len());
        let groups = (0..units.len()).choose_multiple(rng, size).into_iter();
        groups.map(|i| format!("down{i} >= {}", rng.random_range(1..=units[i]))).collect::<Vec<_>>().join(" && ")
    });
    let outage = cut_sets.collect::<Vec<_>>().join(" || ");
    let all_up = (0..units.len()).map(|i| format!("down{i} == 0")).collect::<Vec<_>>().join(" && ");
    let measures = [
        format!("steady({outage})"),
        format!("mean_time({outage})"),
        format!("reach({outage}, before: {all_up})"),
        format!("reach({outage}, within: {})", between(rng, 1.0, 3000.0)),
    ];
    (text, measures)
}

/// For each result on one net: its setting, and whether it is unwarned, and if so covering, or far off.
fn judge(seed: u64) -> Vec<(usize, [bool; 3])> {
    let ((text, measures), mut verdicts) = (random_case(seed), Vec::new());
    let net = net(&text);
    for measure in measures {
        let solved = try_run(&net, &measure, "method=exact rel_error=1e-6 time_limit=3 threads=1");
        let Some(truth) = solved.ok().filter(|solved| solved.warnings().is_empty()) else { continue };
        for (index, (_, settings)) in SETTINGS.iter().enumerate() {
            let settings = format!("{settings} rel_error=0.03 threads=1 seed={seed}");
            let Ok(outcome) = try_run(&net, &measure, &settings) else { continue };
            let (is_unwarned, within) = (outcome.warnings().is_empty(), |n| is_within(&outcome, truth.estimate(), n));
            if is_unwarned && !within(3.0) {
                eprintln!("net {seed}, {measure}, {settings}: {:e} for {:e}", outcome.estimate(), truth.estimate());
            }
            verdicts.push((index, [is_unwarned, is_unwarned && within(1.0), is_unwarned && !within(3.0)]));
        }
    }
    verdicts
}

pub fn run() {
    let verdicts = on_all_cores(NETS, judge).concat();
    heading(&["method", "results", "without a warning", "of those, covering", "far off"]);
    for (index, (name, _)) in SETTINGS.iter().enumerate() {
        let own = || verdicts.iter().filter(|(setting, _)| *setting == index);
        let [unwarned, covering, far_off] = [0, 1, 2].map(|column| own().filter(|(_, flags)| flags[column]).count());
        row(&[
            name,
            &own().count(),
            &unwarned,
            &format!("{:.1}%", 100.0 * covering as f64 / unwarned as f64),
            &far_off,
        ]);
    }
}
