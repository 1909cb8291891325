//! The saved form of a result: its record, with a version and a checksum.

use serde::Deserialize;
use serde_json::{Value, json};

use super::fingerprint;
use super::record::Record;
use crate::error::{Result, bail, fault};
use crate::model::{Arithmetic, limits};

/// The key under which a result's JSON holds its saved form.
pub(super) const KEY: &str = "saved";
/// Rises when an older library would misread the record. Every earlier version must stay readable.
const VERSION: u64 = 1;

pub(super) fn write(record: &Record) -> Value {
    let record = json!(record);
    json!({"version": VERSION, "checksum": fingerprint::of_json(&record), "record": record})
}

/// Reads a result, or a list that holds one.
pub(super) fn read(text: &str) -> Result<Record> {
    let whole: Value = serde_json::from_str(text.trim_start_matches('\u{feff}'))
        .map_err(|error| fault!(Parse, "the result is not valid JSON: {error}"))?;
    let result = match whole.as_array().map(Vec::as_slice) {
        None => &whole,
        Some([only]) => only,
        Some(list) => bail!(Parse, "expected one result, but the text holds {}", list.len()),
    };
    let saved = match (result.get(KEY), result.get("estimate")) {
        (Some(saved), _) => saved,
        (None, Some(_)) => {
            bail!(
                Parse,
                "the result is no shard and was not saved, so it cannot be loaded; run with the option shard=i/n"
            )
        }
        (None, None) => bail!(Parse, "this is not a result of rarenet"),
    };
    let damaged = |why: &str| fault!(Parse, "the saved result is damaged: {why}");
    match saved["version"].as_u64() {
        Some(VERSION) => {}
        Some(later) if later > VERSION => {
            bail!(Unsupported, "the result was saved in version {later} of the format, which needs a newer rarenet")
        }
        _ => return Err(damaged("it has no valid version")),
    }
    if saved["checksum"] != fingerprint::of_json(&saved["record"]) {
        return Err(damaged("its checksum does not match"));
    }
    let record = Record::deserialize(&saved["record"]).map_err(|error| damaged(&error.to_string()))?;
    flaw(&record).map_or(Ok(record), |flaw| Err(damaged(flaw)))
}

/// What is wrong with a record that no run can have made.
fn flaw(record: &Record) -> Option<&'static str> {
    let mut queries: Vec<usize> = record.parts.iter().flat_map(|part| part.queries.iter().copied()).collect();
    queries.sort_unstable();
    let operands_left = record.arithmetic.iter().try_fold(0usize, |operands, step| match *step {
        Arithmetic::Query(query) => (query < queries.len()).then_some(operands + 1),
        Arithmetic::Number(_) => Some(operands + 1),
        Arithmetic::Log | Arithmetic::Exp => (operands > 0).then_some(operands),
        _ => (operands >= 2).then(|| operands - 1),
    });
    let numbered = (1..=limits::QUERIES).contains(&queries.len()) && queries.iter().copied().eq(0..queries.len());
    let all_read = record.parts.iter().all(|part| [0, part.queries.len()].contains(&part.readings.len()));
    let shards_fit = record.shards.as_ref().is_none_or(|shards| {
        let in_range = |index: Option<&u64>| index.is_some_and(|index| (1..=shards.count).contains(index));
        shards.held.is_sorted_by(|a, b| a < b) && in_range(shards.held.first()) && in_range(shards.held.last())
    });
    let checks = [
        (numbered && all_read && operands_left == Some(1), "its parts do not make up its measure"),
        ((0.5..1.0).contains(&record.confidence), "its confidence is out of range"),
        (record.parts.iter().all(|part| part.tally.is_finite()), "its samples are not finite"),
        (shards_fit, "its shard numbers are out of range"),
    ];
    checks.into_iter().find(|(holds, _)| !holds).map(|(_, flaw)| flaw)
}
