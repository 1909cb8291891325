//! Joins the shards of one estimate.

use serde_json::{Value, json};

use super::explanation;
use super::record::{Part, Record, Stopped};
use super::shard::Shards;
use crate::error::{Result, bail};
use crate::stats::Tally;

pub(super) fn merge(records: &[&Record]) -> Result<Record> {
    let mut shards = Vec::new();
    for &record in records {
        match &record.shards {
            Some(own) => shards.push((record, own)),
            None if records.len() == 1 => return Ok(record.clone()),
            None => {
                bail!(Argument, "a result for `{}` is no shard; run each with the option shard=i/n", record.measure)
            }
        }
    }
    // So that the order in which they are given changes nothing, not even by rounding.
    shards.sort_by_key(|(_, own)| own.held[0]);
    let Some(&first) = shards.first() else { bail!(Argument, "there are no results to merge") };
    for &other in &shards[1..] {
        if let Some(difference) = difference(first, other) {
            bail!(Argument, "{} and {} cannot be merged: {difference}", name(first.1), name(other.1));
        }
    }
    let mut held: Vec<u64> = shards.iter().flat_map(|(_, own)| own.held.iter().copied()).collect();
    held.sort_unstable();
    if let Some(twice) = held.windows(2).find(|pair| pair[0] == pair[1]) {
        bail!(Argument, "shard {}/{} is given twice, perhaps within a merged result", twice[0], first.1.count);
    }
    let rel_error = shards.iter().filter_map(|(_, own)| own.rel_error).min_by(f64::total_cmp);
    let mut merged = join(&shards)?;
    if merged.stopped != Stopped::Solved && rel_error.is_some_and(|rel_error| explanation::meets(&merged, rel_error)) {
        merged.stopped = Stopped::Precision;
    }
    Ok(Record { shards: Some(Shards { held, rel_error, ..first.1.clone() }), ..merged })
}

type Shard<'a> = (&'a Record, &'a Shards);

fn name(shards: &Shards) -> String {
    format!("shard {}/{}", shards.held[0], shards.count)
}

/// Why two shards are not of one estimate.
fn difference((a, of_a): Shard, (b, of_b): Shard) -> Option<String> {
    let differ = |what: &str, a: &dyn ToString, b: &dyn ToString| {
        let (a, b) = (a.to_string(), b.to_string());
        (a != b).then(|| format!("they differ in {what} ({a} and {b})"))
    };
    let same_names = a.params.iter().map(|(name, _)| name).eq(b.params.iter().map(|(name, _)| name));
    let params = || {
        let mut pairs = a.params.iter().zip(&b.params).filter(|_| same_names);
        pairs.find_map(|((name, a), (_, b))| differ(&format!("the parameter `{name}`"), &a.to_f64(), &b.to_f64()))
    };
    let measures = || match a.measure == b.measure {
        true => format!("they define the measure `{}` differently", a.measure),
        false => format!("they are of different measures (`{}` and `{}`)", a.measure, b.measure),
    };
    let options = || {
        let mut names = of_a.options.keys().chain(of_b.options.keys());
        names.find(|&name| of_a.options.get(name) != of_b.options.get(name))
    };
    differ("the version of rarenet", &of_a.library, &of_b.library)
        .or_else(params)
        .or_else(|| (of_a.net != of_b.net).then(|| "they are of different nets".into()))
        .or_else(|| (of_a.question != of_b.question).then(measures))
        .or_else(|| differ("the method", &of_a.method, &of_b.method))
        .or_else(|| differ("the seed", &a.seed, &b.seed))
        .or_else(|| differ("the confidence", &a.confidence, &b.confidence))
        .or_else(|| differ("the number of shards", &of_a.count, &of_b.count))
        .or_else(|| options().map(|name| format!("they differ in the option `{name}`")))
}

/// Whether its preparation ran to the end. If not, it has no runs, and its plan may be anything.
fn is_prepared(record: &Record) -> bool {
    matches!(record.stopped, Stopped::Solved | Stopped::Runs) || record.parts.iter().any(|part| part.tally.runs > 0)
}

/// One record from shards that are known to be of one estimate.
fn join(shards: &[Shard]) -> Result<Record> {
    let all = || shards.iter().map(|&(record, _)| record);
    let prepared: Vec<Shard> = shards.iter().copied().filter(|(record, _)| is_prepared(record)).collect();
    let mut merged = match prepared.first() {
        Some(&(first, of_first)) => {
            if let Some((_, other)) = prepared[1..].iter().find(|(other, _)| !same_plan(first, other)) {
                bail!(
                    Argument,
                    "{} and {} cannot be merged: their method prepared different plans; \
                     give all shards the same runs, rel_error, time_limit and memory_limit",
                    name(of_first),
                    name(other)
                );
            }
            let part = |index| join_parts(prepared.iter().map(|(record, _)| &record.parts[index]).collect());
            Record { parts: (0..first.parts.len()).map(part).collect(), ..first.clone() }
        }
        // Solvers that were cut short all worked on the same problem, and the one that came furthest knows most.
        None => all().min_by(|a, b| width(a).total_cmp(&width(b))).unwrap_or(shards[0].0).clone(),
    };
    if merged.stopped != Stopped::Solved {
        let by_weight = [Stopped::Running, Stopped::Cancelled, Stopped::Time, Stopped::Runs];
        let stopped = by_weight.into_iter().find(|&reason| all().any(|record| record.stopped == reason));
        merged.stopped = stopped.unwrap_or(Stopped::Precision);
    }
    merged.seconds = all().map(|record| record.seconds).fold(0.0, f64::max);
    merged.prepare_seconds = all().map(|record| record.prepare_seconds).fold(0.0, f64::max);
    Ok(merged)
}

fn width(record: &Record) -> f64 {
    let estimate = record.estimate();
    let width = (estimate.upper - estimate.lower).ln();
    if width.is_nan() { f64::INFINITY } else { width }
}

fn same_plan(a: &Record, b: &Record) -> bool {
    let same = |(a, b): (&Part, &Part)| {
        let agree = || a.readings == b.readings || nearly_equal(&json!(a.readings), &json!(b.readings));
        a.method == b.method && a.queries == b.queries && agree()
    };
    a.arithmetic == b.arithmetic && a.parts.len() == b.parts.len() && a.parts.iter().zip(&b.parts).all(same)
}

/// Equal up to the rounding in which two machines' mathematical libraries may differ.
fn nearly_equal(a: &Value, b: &Value) -> bool {
    match (a, b) {
        (Value::Number(x), Value::Number(y)) if x.is_f64() => {
            x.as_f64().zip(y.as_f64()).is_some_and(|(x, y)| (x - y).abs() <= 1e-12 * x.abs())
        }
        (Value::Array(a), Value::Array(b)) => a.len() == b.len() && a.iter().zip(b).all(|(a, b)| nearly_equal(a, b)),
        (Value::Object(a), Value::Object(b)) => {
            a.len() == b.len() && a.iter().all(|(key, a)| b.get(key).is_some_and(|b| nearly_equal(a, b)))
        }
        _ => a == b,
    }
}

fn join_parts(parts: Vec<&Part>) -> Part {
    // A shard that was dealt no runs has nothing to say about them.
    let mut active = parts.iter().filter(|part| part.tally.runs > 0).peekable();
    let mut joined = Part { tally: Tally::default(), ..(**active.peek().unwrap_or(&&parts[0])).clone() };
    for part in active {
        joined.tally.merge(&part.tally);
        // A figure on which shards disagree describes one shard's runs, and would be wrong for the whole.
        joined.notes.details.retain(|key, value| part.notes.details.get(key) == Some(value));
        part.notes.warnings.iter().for_each(|warning| joined.notes.warn(warning));
    }
    if joined.tally.runs == 0 {
        joined.tally.clone_from(&parts[0].tally);
    }
    joined
}
