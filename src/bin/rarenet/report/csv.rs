//! Results as rows of a table. The columns depend only on the model's parameters.

use csv::{QuoteStyle, WriterBuilder};
use rarenet::Outcome;

use super::entry::{Entry, object};
use super::numbers::plain;

/// The columns that differ between the points of a curve.
const OF_POINT: [&str; 8] =
    ["time", "estimate", "lower", "upper", "std_error", "log10_estimate", "log10_lower", "log10_upper"];
const OF_RESULT: [&str; 8] = ["confidence", "interval", "method", "runs", "firings", "seconds", "seed", "stopped"];

pub fn header(params: &[String]) -> String {
    let after = || OF_POINT.into_iter().chain(OF_RESULT).chain(["warnings"]);
    let column = |name: &String| match after().chain(["measure"]).any(|taken| taken == name) {
        true => format!("params.{name}"),
        false => as_text(name),
    };
    row(["measure".to_owned()].into_iter().chain(params.iter().map(column)).chain(after().map(str::to_owned)))
}

pub fn rows(outcome: &Outcome, params: &[String]) -> String {
    let (result, whole) = (object(&outcome.to_json()), Entry::value(outcome));
    let number = |value: f64| if value.is_nan() { String::new() } else { plain(value) };
    // From the JSON, where a seed keeps all its 64 bits.
    let cell = |key: &str| result[key].as_str().map_or_else(|| result[key].to_string(), as_text);
    let row_of = |point: &Entry| {
        let mut warnings = outcome.warnings();
        warnings.extend(point.warnings().into_iter().filter(|warning| !outcome.warnings().contains(warning)));
        let mut cells = vec![cell("measure")];
        cells.extend(params.iter().map(|name| number(whole.number(&format!("params.{name}")))));
        cells.extend(OF_POINT.map(|key| number(point.number(key))));
        cells.extend(OF_RESULT.map(cell));
        cells.push(as_text(&warnings.join(" ")));
        row(cells)
    };
    let curve = Entry::curve(outcome);
    if curve.is_empty() { row_of(&whole) } else { curve.iter().map(row_of).collect() }
}

/// Puts an apostrophe before text that a spreadsheet would run as a formula.
pub fn as_text(text: &str) -> String {
    if text.trim_start().starts_with(['=', '+', '-', '@']) { format!("'{text}") } else { text.to_owned() }
}

pub fn row(cells: impl IntoIterator<Item = String>) -> String {
    let cells: Vec<String> = cells.into_iter().collect();
    // Spreadsheets may also split at tabs, and in much of Europe at semicolons. The writer quotes any cell that holds
    // its comment mark.
    let style = if cells.iter().any(|cell| cell.contains('\t')) { QuoteStyle::Always } else { QuoteStyle::Necessary };
    let mut writer = WriterBuilder::new().quote_style(style).comment(Some(b';')).from_writer(Vec::new());
    writer.write_record(&cells).expect("memory takes any row");
    String::from_utf8(writer.into_inner().expect("memory takes any row")).expect("the cells are text")
}
