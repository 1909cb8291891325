//! A result as users read it: by name.

use serde_json::{Map, Value, json};

use super::explanation::{self, Sensitivities};
use super::record::{Part, Record};
use super::{Options, merge, saved};
use crate::error::Result;
use crate::estimators::{Notes, Source};
use crate::stats::{Diagnostics, Estimate, Statistic, Wide};

/// Below this, `f64` starts to lose digits, so the result also gives logarithms.
const SMALLEST_PLAIN: f64 = 1e-300;

/// The result of an estimate.
#[derive(Clone, Debug)]
pub struct Outcome {
    pub(crate) record: Record,
    estimate: Estimate,
    curve: Vec<(f64, Estimate)>,
    fields: Map<String, Value>,
}

impl Outcome {
    pub(crate) fn new(record: Record) -> Self {
        let (estimate, curve) = (record.estimate(), record.curve());
        Self { fields: fields(&record, &estimate, &curve), record, estimate, curve }
    }

    /// Reads what [`save`](Self::save) wrote, or a shard's [`to_json`](Self::to_json). Damage is an error.
    pub fn from_json(text: &str) -> Result<Self> {
        saved::read(text).map(Self::new)
    }

    /// Joins shards of one estimate, given in any order. Each may itself be merged, and some may be missing.
    /// Shards of different estimates are refused, and so is one that is given twice.
    pub fn merge(shards: &[Self]) -> Result<Self> {
        merge::merge(&shards.iter().map(|shard| &shard.record).collect::<Vec<_>>()).map(Self::new)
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

    /// A number by its key, such as `runs`, `details.zones` or `curve.0.upper`. Where JSON has `null`, an unbounded
    /// number is infinite and an unknown one is NaN.
    pub fn number(&self, key: &str) -> Option<f64> {
        match self.field(key)? {
            Value::Null => Some(self.not_finite(key).unwrap_or(f64::NAN)),
            value => value.as_f64(),
        }
    }

    /// A text by its key, such as `method` or `stopped`.
    pub fn text(&self, key: &str) -> Option<&str> {
        self.field(key)?.as_str()
    }

    /// About how far, from 0 to 1, a run with these options has come towards the first rule that will stop it.
    pub fn progress(&self, options: &Options) -> f64 {
        let runs = self.number("runs").unwrap_or(0.0) * options.shard().1 as f64;
        let by_runs = options.runs().map_or(0.0, |asked| runs / asked as f64);
        // The error falls with the root of the work.
        let error = Some(self.estimate.rel_error()).filter(|_| self.estimate.settled);
        let by_error = options.stopping_error().zip(error).map_or(0.0, |(asked, error)| (asked / error).powi(2));
        by_runs.max(by_error).max(self.record.seconds / options.time_limit()).min(1.0)
    }

    /// The result as one JSON object. That of a shard is the same as [`save`](Self::save) gives.
    pub fn to_json(&self) -> String {
        if self.record.shards.is_some() { self.save() } else { Value::Object(self.fields.clone()).to_string() }
    }

    /// The result as one JSON object that also holds all that [`from_json`](Self::from_json) needs.
    pub fn save(&self) -> String {
        let mut fields = self.fields.clone();
        fields.insert(saved::KEY.into(), saved::write(&self.record));
        Value::Object(fields).to_string()
    }

    /// Follows a path of keys and list indices with dots between them. The last key may itself hold dots.
    pub(crate) fn field(&self, key: &str) -> Option<&Value> {
        let Some((first, mut rest)) = key.split_once('.') else { return self.fields.get(key) };
        let mut value = self.fields.get(first)?;
        loop {
            let child = |step: &str| value.get(step).or_else(|| value.get(step.parse::<usize>().ok()?));
            if let Some(found) = child(rest) {
                return Some(found);
            }
            let (step, later) = rest.split_once('.')?;
            (value, rest) = (child(step)?, later);
        }
    }

    /// The number behind a `null`.
    fn not_finite(&self, key: &str) -> Option<f64> {
        let (estimate, key) = match key.split_once('.') {
            None => (&self.estimate, key),
            Some(("curve", rest)) => {
                let (point, key) = rest.split_once('.')?;
                (&self.curve.get(point.parse::<usize>().ok()?)?.1, key)
            }
            Some(("params", name)) => return Some(self.record.params.iter().find(|param| param.0 == name)?.1.to_f64()),
            Some(("sensitivities", rest)) if rest.ends_with(".lower") => return Some(f64::NEG_INFINITY),
            Some(("sensitivities", rest)) if rest.ends_with(".upper") => return Some(f64::INFINITY),
            Some(_) => return None,
        };
        numbers(estimate)
            .into_iter()
            .chain(logarithms(estimate))
            .find(|&(name, _)| name == key)
            .map(|(_, number)| number)
    }
}

/// An upper bound that stays one where it underflows.
fn outwards(bound: Wide) -> f64 {
    if bound > Wide::ZERO { bound.to_f64().max(f64::from_bits(1)) } else { bound.to_f64() }
}

fn numbers(estimate: &Estimate) -> [(&'static str, f64); 4] {
    [
        ("estimate", estimate.value.to_f64()),
        ("lower", estimate.lower.to_f64()),
        ("upper", outwards(estimate.upper)),
        ("std_error", estimate.std_error.to_f64()),
    ]
}

/// Empty unless the value underflows.
fn logarithms(estimate: &Estimate) -> Vec<(&'static str, f64)> {
    if !(estimate.value > Wide::ZERO && estimate.value < SMALLEST_PLAIN.into()) {
        return Vec::new();
    }
    let all = [("log10_estimate", estimate.value), ("log10_lower", estimate.lower), ("log10_upper", estimate.upper)];
    all.map(|(key, value)| (key, value.max(Wide::ZERO).ln() / std::f64::consts::LN_10)).into()
}

fn put<T: Into<Value>>(object: &mut Map<String, Value>, fields: impl IntoIterator<Item = (&'static str, T)>) {
    object.extend(fields.into_iter().map(|(key, value)| (key.to_owned(), value.into())));
}

fn fields(record: &Record, estimate: &Estimate, curve: &[(f64, Estimate)]) -> Map<String, Value> {
    let (mut notes, sensitivities) = (notes(record, estimate), Sensitivities::of(record));
    // Where the value itself is doubted, that says why the sensitivities are.
    if notes.warnings.is_empty() {
        sensitivities.warnings().for_each(|warning| notes.warn(warning));
    }
    let Notes { details, warnings } = notes;
    let params = record.params.iter().map(|(name, value)| (name.clone(), json!(value.to_f64())));
    let mut methods: Vec<&str> = record.parts.iter().map(|part| part.method.as_str()).collect();
    methods.sort_unstable();
    methods.dedup();
    let mut fields = Map::new();
    put(&mut fields, [("measure", json!(record.measure)), ("params", params.collect())]);
    put(&mut fields, [("method", methods.join("+"))]);
    put(&mut fields, numbers(estimate));
    put(&mut fields, logarithms(estimate));
    put(
        &mut fields,
        [
            ("confidence", json!(record.confidence)),
            ("interval", json!(estimate.kind.name())),
            ("runs", json!(record.parts.iter().map(|part| part.tally.runs).max().unwrap_or(0))),
            ("firings", json!(record.parts.iter().fold(0u64, |sum, part| sum.saturating_add(part.tally.firings)))),
            ("seconds", json!(record.seconds)),
            ("seed", json!(record.seed)),
            ("stopped", json!(record.stopped)),
            ("warnings", warnings.into()),
            ("details", details.into()),
        ],
    );
    put(
        &mut fields,
        record.shards.iter().map(|shards| ("shards", json!({"held": shards.held, "count": shards.count}))),
    );
    put(&mut fields, (!curve.is_empty()).then(|| ("curve", curve.iter().map(point).collect::<Value>())));
    fields.extend(explanation::fields(record, estimate.value, &sensitivities));
    fields
}

fn point((time, estimate): &(f64, Estimate)) -> Map<String, Value> {
    let mut point = Map::new();
    put(&mut point, [("time", *time)].into_iter().chain(numbers(estimate)).chain(logarithms(estimate)));
    put(&mut point, [("warnings", estimate.warnings.clone())]);
    point
}

/// The warnings and details of all parts together.
fn notes(record: &Record, estimate: &Estimate) -> Notes {
    let mut notes = Notes::default();
    let method_warnings = record.parts.iter().flat_map(|part| &part.notes.warnings);
    record.warnings.iter().chain(&estimate.warnings).chain(method_warnings).for_each(|warning| notes.warn(warning));
    if !logarithms(estimate).is_empty() {
        notes.warn("The value is below 1e-300, where double precision ends; read `log10_estimate` instead.");
    }
    notes.detail("prepare_seconds", record.prepare_seconds);
    match &record.parts[..] {
        [only] => notes.details.extend(details(only)),
        parts => {
            let labelled =
                |part: &Part| Map::from_iter([("method".into(), json!(part.method))].into_iter().chain(details(part)));
            notes.detail("parts", parts.iter().map(labelled).collect::<Vec<_>>());
        }
    }
    notes
}

/// A method's own figures, with the diagnostics that all weighted estimators share.
fn details(part: &Part) -> Map<String, Value> {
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
