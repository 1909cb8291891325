//! A result as users read it: by name.

use serde_json::{Map, Value, json};

use super::record::Record;
use crate::estimators::{Notes, Source};
use crate::stats::{Diagnostics, Estimate, Statistic, Wide};

/// Below this, `f64` starts to lose digits, so the result also gives logarithms.
const SMALLEST_PLAIN: f64 = 1e-300;

/// The result of an estimate.
#[derive(Clone, Debug)]
pub struct Outcome {
    pub(crate) record: Record,
    estimate: Estimate,
    fields: Map<String, Value>,
}

impl Outcome {
    pub(crate) fn new(record: Record) -> Self {
        let estimate = record.estimate();
        Self { fields: fields(&record, &estimate), record, estimate }
    }

    /// The estimate, or NaN where there is none.
    pub fn estimate(&self) -> f64 {
        self.estimate.value.to_f64()
    }

    /// The lower end of the interval.
    pub fn lower(&self) -> f64 {
        self.estimate.lower.to_f64()
    }

    /// The upper end of the interval.
    pub fn upper(&self) -> f64 {
        outwards(self.estimate.upper)
    }

    /// Reasons to doubt the result, as sentences. A sound result has none.
    pub fn warnings(&self) -> Vec<&str> {
        self.fields["warnings"].as_array().into_iter().flatten().filter_map(Value::as_str).collect()
    }

    /// A number by its key, such as `runs` or `details.zones`.
    pub fn number(&self, key: &str) -> Option<f64> {
        self.field(key)?.as_f64()
    }

    /// A text by its key, such as `method` or `stopped`.
    pub fn text(&self, key: &str) -> Option<&str> {
        self.field(key)?.as_str()
    }

    /// The result as one JSON object.
    pub fn to_json(&self) -> String {
        Value::Object(self.fields.clone()).to_string()
    }

    /// Follows a path of keys and list indices with dots between them.
    pub(crate) fn field(&self, key: &str) -> Option<&Value> {
        let mut path = key.split('.');
        let first = self.fields.get(path.next()?)?;
        path.try_fold(first, |value, step| value.get(step).or_else(|| value.get(step.parse::<usize>().ok()?)))
    }
}

/// An upper bound that stays one where it underflows.
fn outwards(bound: Wide) -> f64 {
    if bound > Wide::ZERO { bound.to_f64().max(f64::from_bits(1)) } else { bound.to_f64() }
}

fn fields(record: &Record, estimate: &Estimate) -> Map<String, Value> {
    let mut notes = Notes::default();
    let method_warnings = record.parts.iter().flat_map(|part| &part.notes.warnings);
    record.warnings.iter().chain(&estimate.warnings).chain(method_warnings).for_each(|warning| notes.warn(warning));
    notes.detail("prepare_seconds", record.prepare_seconds);
    match &record.parts[..] {
        [only] => notes.details.extend(details(only)),
        parts => {
            let labelled =
                |part| Map::from_iter([("method".into(), json!(part_method(part)))].into_iter().chain(details(part)));
            notes.detail("parts", parts.iter().map(labelled).collect::<Vec<_>>());
        }
    }
    let mut methods: Vec<&str> = record.parts.iter().map(part_method).collect();
    methods.sort_unstable();
    methods.dedup();
    let underflows = estimate.value > Wide::ZERO && estimate.value < SMALLEST_PLAIN.into();
    if underflows {
        notes.warn("The value is below 1e-300, where double precision ends; read `log10_estimate` instead.");
    }
    let Value::Object(mut fields) = json!({
        "measure": record.measure,
        "params": Map::from_iter(record.params.iter().map(|(name, value)| (name.clone(), json!(value)))),
        "method": methods.join("+"),
        "estimate": estimate.value.to_f64(),
        "lower": estimate.lower.to_f64(),
        "upper": outwards(estimate.upper),
        "confidence": record.confidence,
        "std_error": estimate.std_error.to_f64(),
        "interval": estimate.kind.name(),
        "runs": record.parts.iter().map(|part| part.tally.runs).max().unwrap_or(0),
        "firings": record.parts.iter().fold(0u64, |sum, part| sum.saturating_add(part.tally.firings)),
        "seconds": record.seconds,
        "seed": record.seed,
        "stopped": record.stopped,
        "warnings": notes.warnings,
        "details": notes.details,
    }) else {
        unreachable!("the literal is an object")
    };
    if underflows {
        for (key, value) in [("estimate", estimate.value), ("lower", estimate.lower), ("upper", estimate.upper)] {
            fields.insert(format!("log10_{key}"), json!(value.ln() / std::f64::consts::LN_10));
        }
    }
    let point = |(time, at): (f64, Estimate)| json!({"time": time, "estimate": at.value.to_f64(), "lower": at.lower.to_f64(), "upper": outwards(at.upper)});
    let curve: Vec<Value> = record.curve().into_iter().map(point).collect();
    if !curve.is_empty() {
        fields.insert("curve".into(), curve.into());
    }
    fields
}

fn part_method(part: &super::record::Part) -> &str {
    &part.method
}

/// A method's own figures, with the diagnostics that all weighted estimators share.
fn details(part: &super::record::Part) -> Map<String, Value> {
    let mut notes = part.notes.clone();
    if let Some(Source::Sampled(recipe)) = part.readings.first().map(|reading| &reading.value)
        && let Some(column) = recipe.main_column().map(|column| part.tally.column(column))
    {
        if recipe.runs.is_weighted() || matches!(recipe.statistic, Statistic::Proportion(_)) {
            notes.detail("hits", column.hits());
        }
        if recipe.runs.is_weighted() {
            let diagnostics = Diagnostics::of(column);
            notes.detail("effective_sample_size", diagnostics.effective_sample_size);
            notes.detail("largest_share", diagnostics.largest_share);
            notes.detail("tail_shape", diagnostics.tail_shape);
        }
    }
    notes.details
}
