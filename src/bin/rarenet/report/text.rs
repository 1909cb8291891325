//! Results for people to read.

use rarenet::Outcome;

use super::entry::{Entry, object};
use super::explanation::{causes, paths, sensitivities};
use super::interval::{Interval, USUAL_DIGITS};
use super::numbers::{count, plain, rounded};

/// The relative errors from which a result is given as a range. A sampled value is likeliest near its estimate, which
/// a solver's need not be.
const WIDE_BOUNDS: f64 = 0.1;
const WIDE_INTERVAL: f64 = 0.5;
/// Of the causes, and of the paths.
const MOST_ROWS: usize = 8;

/// How the words on the effort end where all went as planned.
pub const USUAL_ENDING: &str = "; stopped at the precision asked for";

/// A result in words.
pub struct Summary {
    /// What follows the measure's name.
    pub value: String,
    pub interval: String,
    pub effort: String,
    pub shards: Option<String>,
}

impl Summary {
    pub fn of(outcome: &Outcome, digits: usize) -> Self {
        let (whole, text) = (Entry::value(outcome), |key| outcome.text(key).unwrap_or_default());
        let shown = Interval::of(&whole, digits);
        let Interval { estimate, lower, upper, .. } = &shown;
        let interval = match (text("interval"), text("stopped")) {
            ("bounds", _) => "certain bounds".to_owned(),
            (_, "solved") => "estimated bounds".to_owned(),
            _ => format!("{}% interval", plain((whole.number("confidence") * 1e11).round() / 1e9)),
        };
        let wide =
            if whole.number("std_error") == 0.0 && whole.number("runs") == 0.0 { WIDE_BOUNDS } else { WIDE_INTERVAL };
        let (value, detail) = match () {
            _ if shown.is_bounded && (shown.rel_error > wide || shown.rel_error.is_nan()) => {
                (format!("is between {lower} and {upper}"), format!("{interval}; the best estimate is {estimate}"))
            }
            _ if shown.is_hidden => (format!("= {estimate}"), format!("{interval}, closer than the digits shown")),
            _ => (format!("= {estimate}{}", shown.plus_or_minus()), format!("{interval} [{lower}, {upper}]")),
        };
        Self { value, interval: detail, effort: effort(outcome), shards: shards(outcome) }
    }
}

pub fn result(outcome: &Outcome, values: &str, digits: usize) -> String {
    let Summary { value, interval, effort, shards } = Summary::of(outcome, digits);
    let values = if values.is_empty() { String::new() } else { format!(" ({values})") };
    let mut lines = vec![format!("{}{values} {value}", outcome.text("measure").unwrap_or_default())];
    lines.extend([interval, effort].into_iter().chain(shards).map(|line| format!("  {line}")));
    lines.extend(outcome.warnings().iter().map(|warning| format!("  warning: {warning}")));
    lines.extend(curve(outcome, digits));
    let found = object(&outcome.to_json());
    let tables = [sensitivities(&found, 2 * MOST_ROWS), causes(&found, MOST_ROWS), paths(&found, MOST_ROWS)];
    lines.extend(tables.iter().flatten().flat_map(|table| table.lines()));
    lines.join("\n") + "\n"
}

/// The estimate so far, in a few words.
pub fn brief(outcome: &Outcome) -> String {
    let whole = Entry::value(outcome);
    let shown = Interval::of(&whole, USUAL_DIGITS);
    match whole.number("runs") {
        0.0 => "preparing".into(),
        runs => format!("{}{}, {}", shown.estimate, shown.plus_or_minus(), count(runs, "run")),
    }
}

fn effort(outcome: &Outcome) -> String {
    let (whole, text) = (Entry::value(outcome), |key| outcome.text(key).unwrap_or_default());
    let (runs, seconds) = (count(whole.number("runs"), "run"), format!("{:.2} s", whole.number("seconds")));
    let ending = match text("stopped") {
        "solved" => return format!("solved by {} in {seconds}", text("method")),
        "precision" => USUAL_ENDING,
        "runs" => "; stopped at the number of runs asked for",
        "time" => "; stopped by the time limit",
        "cancelled" => "; interrupted",
        _ => "; still running",
    };
    format!("{runs} of {} in {seconds}{ending}", text("method"))
}

fn shards(outcome: &Outcome) -> Option<String> {
    const MOST_NAMED: usize = 20;
    let count = outcome.number("shards.count")? as u64;
    let result = object(&outcome.to_json());
    let held: Vec<u64> = result["shards"]["held"].as_array()?.iter().filter_map(|index| index.as_u64()).collect();
    let missing = (1..=count).filter(|index| held.binary_search(index).is_err());
    let mut named: Vec<String> = missing.take(MOST_NAMED + 1).map(|index| index.to_string()).collect();
    named.get_mut(MOST_NAMED).into_iter().for_each(|last| *last = "...".into());
    Some(match held[..] {
        [only] => format!("shard {only} of {count}; print it with --json to merge it"),
        _ if named.is_empty() => format!("all {count} shards"),
        _ => format!("{} of {count} shards; missing: {}", held.len(), named.join(", ")),
    })
}

fn curve(outcome: &Outcome, digits: usize) -> Vec<String> {
    let row = |time: &str, [estimate, lower, upper]: [&str; 3], note: &str| {
        format!("  {time:>12} {estimate:>18} {lower:>18} {upper:>18}  {note}").trim_end().to_owned()
    };
    let point = |point: &Entry| {
        let time = rounded(point.number("time"), 7).parse().map_or_else(|_| "unknown".into(), plain);
        let note = if point.warnings().is_empty() { "" } else { "doubtful" };
        let Interval { estimate, lower, upper, .. } = Interval::of(point, digits);
        row(&time, [&estimate, &lower, &upper], note)
    };
    let mut rows: Vec<String> = Entry::curve(outcome).iter().map(point).collect();
    if !rows.is_empty() {
        rows.insert(0, row("time", ["estimate", "lower", "upper"], ""));
    }
    rows
}
