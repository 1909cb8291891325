//! The structural analysis for people to read.

use serde_json::Value;

use super::values::{items, text};
use crate::report::rounded;

/// Lines in one section. JSON has them all.
const MOST_LINES: usize = 60;
/// The findings that give a number for each transition, and their headings.
const FLOWS: [(&str, &str); 5] = [
    ("visit_ratios", "visit ratio"),
    ("service_demands", "service demand"),
    ("throughput_lower", "at least"),
    ("throughput_estimate", "a priori"),
    ("throughput_upper", "at most"),
];

pub fn lines(structure: &Value) -> Vec<String> {
    if let Some(reason) = structure["reasons"]["all"].as_str() {
        return section("Structure", vec![format!("not known: {reason}")]);
    }
    let finding = |title: &str, key: &str, lines: &dyn Fn(&Value) -> Vec<String>| match &structure["reasons"][key] {
        Value::String(reason) => section(title, vec![format!("not known: {reason}")]),
        _ => section(title, lines(&structure[key])),
    };
    let invariant = |flow: &Value| format!("{} = {}", sum(&flow["weights"]), text(&flow["tokens"]));
    [
        finding("Incidence", "incidence", &|all| entries(all).map(effect).collect()),
        finding("Place invariants (P-semiflows)", "p_semiflows", &|all| items(all).iter().map(invariant).collect()),
        finding("Transition invariants (T-semiflows)", "t_semiflows", &|all| items(all).iter().map(sum).collect()),
        finding("Bounds on places", "place_bounds", &|all| entries(all).map(bound).collect()),
        section("Visit ratios, service demands and throughput", flows(structure)),
    ]
    .concat()
}

fn section(title: &str, mut lines: Vec<String>) -> Vec<String> {
    if lines.len() > MOST_LINES {
        let more = format!("and {} more, which --json shows", lines.split_off(MOST_LINES - 1).len());
        lines.push(more);
    } else if lines.is_empty() {
        lines.push("none".into());
    }
    [format!("\n{title}")].into_iter().chain(lines.iter().map(|line| format!("  {line}"))).collect()
}

fn entries(object: &Value) -> impl Iterator<Item = (&String, &Value)> {
    object.as_object().into_iter().flatten()
}

fn effect((transition, changes): (&String, &Value)) -> String {
    let change = |(place, change): (&String, &Value)| match change.as_i64() {
        Some(change) => format!("{place} {change:+}"),
        None => format!("{place} varies"),
    };
    let changes: Vec<String> = entries(changes).map(change).collect();
    format!("{transition}: {}", if changes.is_empty() { "no change".into() } else { changes.join(", ") })
}

fn sum(weights: &Value) -> String {
    let term =
        |(name, weight): (&String, &Value)| if weight == 1 { name.clone() } else { format!("{weight} * {name}") };
    entries(weights).map(term).collect::<Vec<_>>().join(" + ")
}

fn bound((place, most): (&String, &Value)) -> String {
    if most.is_null() { format!("{place}: no bound found") } else { format!("{place} <= {most}") }
}

/// The reason for each finding that is missing, then a table of the others.
fn flows(structure: &Value) -> Vec<String> {
    let reason = |&(key, _): &(&str, &str)| {
        Some(format!("{} not known: {}", key.replace('_', " "), structure["reasons"][key].as_str()?))
    };
    let known: Vec<_> = FLOWS.into_iter().filter(|&(key, _)| structure[key].is_object()).collect();
    // All else follows from the visit ratios, so without them one reason is enough.
    let Some(&(first, _)) = known.first() else { return reason(&FLOWS[0]).into_iter().collect() };
    let width = entries(&structure[first]).map(|(name, _)| name.chars().count()).max().unwrap_or(0).min(40);
    let row = |name: &str, cell: &dyn Fn(&str, &str) -> String| {
        known.iter().fold(format!("{name:width$}"), |row, (key, heading)| format!("{row} {:>15}", cell(key, heading)))
    };
    let numbers = |(name, _): (&String, _)| {
        row(name, &|key, _| rounded(structure[key][name].as_f64().unwrap_or(f64::INFINITY), 5))
    };
    let headings = row("", &|_, heading| heading.into());
    FLOWS.iter().filter_map(reason).chain([headings]).chain(entries(&structure[first]).map(numbers)).collect()
}
