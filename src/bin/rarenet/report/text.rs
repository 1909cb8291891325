//! Results for people to read.

use rarenet::Outcome;

use super::numbers::{count, from_log10, plain, rounded};
use super::{Entry, object};

pub fn result(outcome: &Outcome, values: &str) -> String {
    let (whole, text) = (Entry::value(outcome), |key| outcome.text(key).unwrap_or_default());
    let [estimate, lower, upper] = shown(&whole);
    let values = if values.is_empty() { String::new() } else { format!(" ({values})") };
    let interval = match (text("interval"), text("stopped")) {
        ("bounds", _) => "certain bounds".to_owned(),
        (_, "solved") => "estimated bounds".to_owned(),
        _ => format!("{}% interval", plain((whole.number("confidence") * 1e11).round() / 1e9)),
    };
    let mut lines = vec![
        format!("{}{values} = {estimate}{}", text("measure"), plus_or_minus(&whole)),
        format!("  {interval} [{lower}, {upper}]"),
        format!("  {}", effort(outcome)),
    ];
    lines.extend(shards(outcome));
    lines.extend(outcome.warnings().iter().map(|warning| format!("  warning: {warning}")));
    lines.extend(curve(outcome));
    lines.join("\n") + "\n"
}

/// The estimate so far, in a few words.
pub fn brief(outcome: &Outcome) -> String {
    let whole = Entry::value(outcome);
    match whole.number("runs") {
        0.0 => "preparing".into(),
        runs => format!("{}{}, {}", shown(&whole)[0], plus_or_minus(&whole), count(runs, "run")),
    }
}

/// Half the interval's width, as a share of the estimate.
fn rel_error(entry: &Entry) -> f64 {
    match ["log10_estimate", "log10_lower", "log10_upper"].map(|key| entry.number(key)) {
        [middle, low, high] if !middle.is_nan() => (10f64.powf(high - middle) - 10f64.powf(low - middle)) / 2.0,
        _ => (entry.number("upper") - entry.number("lower")) / entry.number("estimate").abs() / 2.0,
    }
}

fn plus_or_minus(entry: &Entry) -> String {
    let share = rel_error(entry);
    if share > 0.0 && share.is_finite() { format!(" ± {}%", rounded(100.0 * share, 2)) } else { String::new() }
}

/// The estimate and the ends of its interval, with digits enough to tell them apart.
fn shown(entry: &Entry) -> [String; 3] {
    let share = rel_error(entry);
    let digits = if share.is_nan() { 4 } else { (2.0 - share.log10()).ceil().clamp(4.0, 12.0) as usize };
    ["estimate", "lower", "upper"].map(|key| match entry.number(&format!("log10_{key}")) {
        logarithm if logarithm < f64::INFINITY => from_log10(logarithm, digits),
        _ if share == 0.0 => plain(entry.number(key)),
        _ => rounded(entry.number(key), digits),
    })
}

fn effort(outcome: &Outcome) -> String {
    let (whole, text) = (Entry::value(outcome), |key| outcome.text(key).unwrap_or_default());
    let (runs, seconds) = (count(whole.number("runs"), "run"), format!("{:.2} s", whole.number("seconds")));
    let ending = match text("stopped") {
        "solved" => return format!("solved by {} in {seconds}", text("method")),
        "precision" => "stopped at the precision asked for",
        "runs" => "stopped at the number of runs asked for",
        "time" => "stopped by the time limit",
        "cancelled" => "interrupted",
        _ => "still running",
    };
    format!("{runs} of {} in {seconds}; {ending}", text("method"))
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
        [only] => format!("  shard {only} of {count}; print it with --json to merge it"),
        _ if named.is_empty() => format!("  all {count} shards"),
        _ => format!("  {} of {count} shards; missing: {}", held.len(), named.join(", ")),
    })
}

fn curve(outcome: &Outcome) -> Vec<String> {
    let row = |time: &str, [estimate, lower, upper]: [&str; 3], note: &str| {
        format!("  {time:>12} {estimate:>18} {lower:>18} {upper:>18}  {note}").trim_end().to_owned()
    };
    let point = |point: &Entry| {
        let time = rounded(point.number("time"), 7).parse().map_or_else(|_| "unknown".into(), plain);
        let note = if point.warnings().is_empty() { "" } else { "doubtful" };
        row(&time, shown(point).each_ref().map(String::as_str), note)
    };
    let mut rows: Vec<String> = Entry::curve(outcome).iter().map(point).collect();
    if !rows.is_empty() {
        rows.insert(0, row("time", ["estimate", "lower", "upper"], ""));
    }
    rows
}
