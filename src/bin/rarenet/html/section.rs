//! What a page shows of one measure: its sweep and curves, and why it is what it is.

use std::collections::BTreeSet;

use maud::{Markup, html};
use rarenet::Outcome;
use serde_json::Value;

use super::charts::{self, Curve, Point};
use super::inquiry::{Answer, Inquiry};
use crate::report::explanation::{Table, causes, paths, sensitivities};
use crate::report::{Entry, Summary, USUAL_ENDING, assignments, object};
use crate::run::Estimated;

const MOST_BARS: usize = 16;
const MOST_PARAMS: usize = 200;
const MOST_SHARES: usize = 12;
/// The points of a sweep whose own sensitivities and causes are shown.
const MOST_EXPLAINED: usize = 12;

pub struct Section<'a> {
    /// One for each point of the sweep, and at least one.
    pub results: Vec<&'a Estimated>,
    /// Into the first of them.
    pub inquiry: Inquiry,
}

pub fn warnings(outcome: &Outcome) -> Markup {
    html! { @for warning in outcome.warnings() { p.warning { (warning) } } }
}

/// NaN where the result has no such parameter, as lists of two lengths may have it.
fn value(result: &Estimated, param: &str) -> f64 {
    result.point.iter().find(|(name, _)| name == param).map_or(f64::NAN, |&(_, value)| value)
}

fn label(result: &Estimated, params: &[&str]) -> String {
    assignments(params.iter().map(|&param| (param, value(result, param))).filter(|(_, value)| !value.is_nan()))
}

impl Section<'_> {
    pub fn html(&self) -> Markup {
        let swept = self.swept();
        let mut panels = Vec::from_iter(self.sweep(&swept).into_iter().chain(self.curves(&swept)));
        for (index, result) in self.results.iter().enumerate().take(MOST_EXPLAINED) {
            let inquiry = if index == 0 { &self.inquiry } else { &Inquiry::NONE };
            let at = if swept.is_empty() { String::new() } else { format!(" at {}", label(result, &swept)) };
            panels.extend(panel(&format!("Sensitivities{at}"), result, &inquiry.sensitivities, elasticities));
            panels.extend(panel(&format!("Causes and paths{at}"), result, &inquiry.causes, causes_and_paths));
        }
        let last = object(&self.results[self.results.len() - 1].outcome.to_json());
        let has_more =
            self.results.len() > MOST_EXPLAINED && (last["sensitivities"].is_array() || last["causes"].is_array());
        html! {
            @if !panels.is_empty() {
                h2 { (self.results[0].name) }
                div.panels { @for panel in panels { div { (panel) } } }
                @if has_more { p.note { "Later points of the sweep are explained only in the command's output." } }
            }
        }
    }

    /// The parameters that take several values, the one with the most last.
    fn swept(&self) -> Vec<&str> {
        let mut seen: Vec<(&str, BTreeSet<u64>)> = Vec::new();
        for (name, value) in self.results.iter().flat_map(|result| &result.point) {
            match seen.iter_mut().find(|(own, _)| own == name) {
                Some((_, values)) => drop(values.insert(value.to_bits())),
                None => seen.push((name, [value.to_bits()].into())),
            }
        }
        seen.sort_by_key(|(_, values)| values.len());
        seen.into_iter().filter(|(_, values)| values.len() > 1).map(|(name, _)| name).collect()
    }

    fn sweep(&self, swept: &[&str]) -> Option<Markup> {
        let ((along, others), mut curves) = (swept.split_last()?, Vec::<Curve>::new());
        for result in &self.results {
            let (name, point) =
                (label(result, others), Point::new(value(result, along), &Entry::value(&result.outcome)));
            match curves.iter_mut().find(|curve| curve.name == name) {
                Some(curve) => curve.points.push(point),
                None => curves.push(Curve { name, points: vec![point] }),
            }
        }
        let chart = charts::curves(curves, along, "Each point is a result of the table above.")?;
        Some(html! { h3 { "Sweep" } (chart) })
    }

    fn curves(&self, swept: &[&str]) -> Option<Markup> {
        let curve = |result: &&Estimated| Curve {
            name: label(result, swept),
            points: Entry::curve(&result.outcome).iter().map(|point| Point::new(point.number("time"), point)).collect(),
        };
        let caption = "The measure with an earlier time in the place of its own.";
        let chart = charts::curves(self.results.iter().map(curve).collect(), "time", caption)?;
        Some(html! { h3 { "Over time" } (chart) })
    }
}

/// What `show` makes of the result itself, or of the estimate that was made apart for it.
fn panel(title: &str, result: &Estimated, answer: &Answer, show: impl Fn(&Value) -> Option<Markup>) -> Option<Markup> {
    let body = match answer {
        Answer::AsCalled => show(&object(&result.outcome.to_json()))?,
        Answer::Refused(reason) => html! { p.note { "There are none: " (reason) "." } },
        Answer::Apart(outcome, _) => {
            let Summary { value, effort, .. } = Summary::of(outcome, 3);
            let [own, other] = [&**outcome, &result.outcome].map(|own| (own.estimate(), own.upper() - own.lower()));
            html! {
                (warnings(outcome))
                @if (own.0 - other.0).abs() > own.1 + other.1 + 1e-6 * other.0.abs() {
                    p.warning { "The estimate that these come from disagrees with the result, so one of them is wrong." }
                }
                (show(&object(&outcome.to_json()))?)
                p.note { "From an estimate of their own, in which the measure " (value) ": " (effort.trim_end_matches(USUAL_ENDING)) "." }
            }
        }
    };
    Some(html! { h3 { (title) } (body) })
}

fn elasticities(result: &Value) -> Option<Markup> {
    let table = sensitivities(result, MOST_PARAMS)?;
    let bars = result["sensitivities"].as_array()?.iter().filter_map(|item| {
        let [lower, upper] =
            [("lower", -1.0), ("upper", 1.0)].map(|(key, side)| item[key].as_f64().unwrap_or(side * f64::INFINITY));
        Some((item["param"].as_str()?, [item["elasticity"].as_f64()?, lower, upper]))
    });
    let bars = Vec::from_iter(bars.filter(|(_, numbers)| *numbers != [0.0; 3]).take(MOST_BARS));
    Some(html! {
        @if !bars.is_empty() { figure { (charts::bars(&bars, "elasticity: % of the measure for 1% of the parameter")) } }
        @if !table.rows.is_empty() { details { summary.note { "The numbers" } (rows(&table, &[])) } }
        @for note in &table.notes { p.note { (note) } }
    })
}

fn causes_and_paths(result: &Value) -> Option<Markup> {
    let tables = [(causes(result, MOST_SHARES)?, "causes"), (paths(result, MOST_SHARES)?, "paths")];
    let shares =
        |key| Vec::from_iter(result[key].as_array().into_iter().flatten().filter_map(|own| own["share"].as_f64()));
    Some(html! {
        @for (table, key) in &tables {
            @if !table.rows.is_empty() { (rows(table, &shares(*key))) }
            @for note in &table.notes { p.note { (note) } }
        }
    })
}

/// With a bar in each row that has a share.
fn rows(table: &Table, shares: &[f64]) -> Markup {
    html! {
        table {
            tr { @for head in table.heads { th { (head) } } }
            @for (index, row) in table.rows.iter().enumerate() {
                tr {
                    @for (column, cell) in row.iter().enumerate() {
                        td.number[column + 1 < row.len()] {
                            @if let (0, Some(share)) = (column, shares.get(index)) { meter value=(format!("{share:.3}")) {} }
                            (cell)
                        }
                    }
                }
            }
        }
    }
}
