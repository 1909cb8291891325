//! The fields of a result, as the reports read them.

use rarenet::Outcome;
use serde_json::Value;

/// JSON that the library wrote.
pub fn object(json: &str) -> Value {
    serde_json::from_str(json).expect("the library writes valid JSON")
}

/// The value of a result, or one point of its curve.
pub struct Entry<'a> {
    outcome: &'a Outcome,
    /// What its keys begin with.
    prefix: String,
}

impl<'a> Entry<'a> {
    pub fn value(outcome: &'a Outcome) -> Self {
        Self { outcome, prefix: String::new() }
    }

    pub fn curve(outcome: &'a Outcome) -> Vec<Self> {
        let points = (0..).map(|point| Self { outcome, prefix: format!("curve.{point}.") });
        points.take_while(|point| !point.number("time").is_nan()).collect()
    }

    /// NaN where it has no such number.
    pub fn number(&self, key: &str) -> f64 {
        self.outcome.number(&format!("{}{key}", self.prefix)).unwrap_or(f64::NAN)
    }

    pub fn warnings(&self) -> Vec<&'a str> {
        (0..).map_while(|index| self.outcome.text(&format!("{}warnings.{index}", self.prefix))).collect()
    }
}
