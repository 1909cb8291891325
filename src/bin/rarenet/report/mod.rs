//! Prints results as they come: as text, JSON or CSV.

pub mod csv;
mod entry;
pub mod explanation;
mod interval;
mod numbers;
mod text;

use rarenet::Outcome;
use serde_json::Value;

pub use entry::{Entry, object};
pub use numbers::{assignments, count, plain, rounded};
pub use text::{Summary, USUAL_ENDING, brief};

use crate::arguments::Format;
use crate::console::{Result, print, printable};

pub struct Report {
    format: Format,
    results: usize,
    /// The most digits that text shows of a value.
    digits: usize,
    /// The parameters that have a column in CSV.
    columns: Vec<String>,
}

impl Report {
    pub fn new(format: Format) -> Self {
        Self { format, results: 0, digits: interval::USUAL_DIGITS, columns: Vec::new() }
    }

    pub fn with_digits(self, digits: usize) -> Self {
        Self { digits, ..self }
    }

    /// `values` are the parameters that text shows; the other formats show all.
    pub fn add(&mut self, outcome: &Outcome, values: &str) -> Result<()> {
        let is_first = self.results == 0;
        self.results += 1;
        if self.format.json {
            print(&format!("{}\n{}", if is_first { "[" } else { "," }, json(outcome)))
        } else if self.format.csv {
            if is_first {
                self.columns = params(outcome).into_iter().map(|(name, _)| name).collect();
                print(&csv::header(&self.columns))?;
            }
            print(&csv::rows(outcome, &self.columns))
        } else {
            print(&format!(
                "{}{}",
                if is_first { "" } else { "\n" },
                printable(&text::result(outcome, values, self.digits))
            ))
        }
    }

    pub fn finish(&self) -> Result<()> {
        if self.format.json && self.results > 0 { print("\n]\n") } else { Ok(()) }
    }
}

/// Digits enough for the precision that these options ask for.
pub fn digits(settings: &[(&str, &str)]) -> usize {
    let rel_error = settings.iter().rfind(|(name, _)| *name == "rel_error");
    rel_error.and_then(|(_, value)| value.trim().parse().ok()).map_or(interval::USUAL_DIGITS, interval::digits_for)
}

/// A line for each key, since a line for each number would make curves and shards several times as long.
fn json(outcome: &Outcome) -> String {
    let result = object(&outcome.to_json());
    let line = |(key, value): (&String, &Value)| format!("    {}: {value}", Value::from(key.as_str()));
    format!("  {{\n{}\n  }}", result.as_object().into_iter().flatten().map(line).collect::<Vec<_>>().join(",\n"))
}

pub fn params(outcome: &Outcome) -> Vec<(String, f64)> {
    let result = object(&outcome.to_json());
    let with_value = |(name, _): (&String, _)| Some((name.clone(), outcome.number(&format!("params.{name}"))?));
    result["params"].as_object().into_iter().flatten().filter_map(with_value).collect()
}
