//! `rarenet merge`

use std::path::{Path, PathBuf};

use rarenet::Outcome;
use serde_json::{Deserializer, Value};

use crate::arguments::Format;
use crate::console::{Failure, Result, tell};
use crate::report::{Report, assignments, params};

pub fn merge(paths: &[PathBuf], format: Format) -> Result<()> {
    // Each shard ran the same measures at the same points in the same order, so results match by their position.
    let mut estimates: Vec<Vec<Outcome>> = Vec::new();
    for path in paths {
        let results = read(path).map_err(|message| Failure::Input(message).within(path.display()))?;
        if results.is_empty() {
            tell("warning", format_args!("{} holds no result, so it counts as a missing shard", path.display()));
        }
        estimates.resize_with(estimates.len().max(results.len()), Vec::new);
        estimates.iter_mut().zip(results).for_each(|(shards, result)| shards.push(result));
    }
    if estimates.is_empty() {
        return Err(Failure::Input("there are no results to merge".into()));
    }
    let merged = estimates.iter().map(|shards| Outcome::merge(shards)).collect::<rarenet::Result<Vec<_>>>();
    let mut report = Report::new(format);
    for outcome in merged.map_err(|error| Failure::Input(error.to_string()))? {
        let params = params(&outcome);
        report.add(&outcome, &assignments(params.iter().map(|(name, value)| (name.as_str(), *value))))?;
    }
    report.finish()
}

/// The results in a file. That of a job which died before it printed anything is empty.
fn read(path: &Path) -> std::result::Result<Vec<Outcome>, String> {
    let bytes = std::fs::read(path).map_err(|error| format!("cannot read it: {error}"))?;
    // Some Windows shells redirect output as UTF-16, which `decode` knows by its byte-order mark.
    let (text, ..) = encoding_rs::UTF_8.decode(&bytes);
    let mut values = Deserializer::from_str(&text).into_iter::<Value>();
    let whole = values.next().transpose().map_err(|error| format!("it is not what `run --json` prints: {error}"))?;
    if values.next().is_some() {
        return Err("more text follows its results; give each shard's output a file of its own".into());
    }
    let results = match whole {
        Some(Value::Array(results)) => results,
        single => single.into_iter().collect(),
    };
    results.iter().map(|result| Outcome::from_json(&result.to_string()).map_err(|error| error.to_string())).collect()
}
