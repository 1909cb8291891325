//! All that is known about an estimate, as plain data from which its numbers follow.

use serde::{Deserialize, Serialize};

use super::shard::Shards;
use super::variation::Asked;
use super::{Measure, Options};
use crate::estimators::{Notes, Reading, Source};
use crate::model::Arithmetic;
use crate::stats::{Estimate, Tally, Wide, combine};

/// Why a run stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Stopped {
    Precision,
    Runs,
    Time,
    Cancelled,
    Solved,
    /// It has not: this is the estimate so far.
    Running,
}

/// Queries that share a method and its runs.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Part {
    pub method: String,
    /// The index in the measure of each reading's query.
    pub queries: Vec<usize>,
    pub readings: Vec<Reading>,
    pub tally: Tally,
    pub notes: Notes,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Record {
    pub measure: String,
    /// Wide, because a parameter may be infinite, which a plain number in JSON cannot be.
    pub params: Vec<(String, Wide)>,
    pub confidence: f64,
    pub seed: u64,
    pub arithmetic: Vec<Arithmetic>,
    pub parts: Vec<Part>,
    pub stopped: Stopped,
    pub seconds: f64,
    pub prepare_seconds: f64,
    /// Warnings about the model or the call, as opposed to a method's.
    pub warnings: Vec<String>,
    /// Present where this is a share of an estimate, or several merged.
    pub shards: Option<Shards>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub asked: Option<Asked>,
}

impl Record {
    /// The record before any work, with one part for each group of queries.
    pub fn blank(measure: &Measure, options: &Options, groups: &[Vec<usize>]) -> Self {
        let unprepared = |queries: &Vec<usize>| Part {
            method: options.method().name.into(),
            queries: queries.clone(),
            readings: Vec::new(),
            tally: Tally::default(),
            notes: Notes::default(),
        };
        Self {
            measure: measure.label.clone(),
            params: measure.model.params.iter().map(|(name, value)| (name.clone(), (*value).into())).collect(),
            confidence: options.confidence(),
            seed: options.seed(),
            arithmetic: measure.question.arithmetic.clone(),
            parts: groups.iter().map(unprepared).collect(),
            stopped: Stopped::Running,
            seconds: 0.0,
            prepare_seconds: 0.0,
            warnings: measure.warnings(options),
            shards: Shards::of(measure, options),
            asked: Asked::of(options),
        }
    }

    /// Warns of a solved value that misses the precision, unless its method has said why.
    pub fn warn_if_imprecise(&mut self, rel_error: Option<f64>) {
        let estimate = self.estimate();
        let is_explained =
            !estimate.warnings.is_empty() || self.parts.iter().any(|part| !part.notes.warnings.is_empty());
        if self.stopped == Stopped::Solved
            && !is_explained
            && rel_error.is_some_and(|asked| estimate.rel_error() > asked)
        {
            let cause = if self.arithmetic.contains(&Arithmetic::Subtract) {
                ", because the measure's parts nearly cancel; ask for the small part directly"
            } else {
                ""
            };
            self.warnings.push(format!("The bounds are wider than was asked for{cause}."));
        }
    }

    /// The part and reading of each query that has been prepared, by the query's index.
    pub(super) fn readings(&self) -> Vec<Option<(&Part, &Reading)>> {
        let queries = self.arithmetic.iter().filter_map(|step| match step {
            Arithmetic::Query(query) => Some(query + 1),
            _ => None,
        });
        let mut found = vec![None; queries.max().unwrap_or(0)];
        for part in &self.parts {
            for (&query, reading) in part.queries.iter().zip(&part.readings) {
                found.get_mut(query).into_iter().for_each(|slot| *slot = Some((part, reading)));
            }
        }
        found
    }

    pub fn estimate(&self) -> Estimate {
        self.combined(|reading| &reading.value)
    }

    /// The measure over time, where all its timed queries have curves at the same times.
    pub fn curve(&self) -> Vec<(f64, Estimate)> {
        let curves = self.parts.iter().flat_map(|part| &part.readings).filter(|reading| !reading.curve.is_empty());
        let mut times = curves.map(|reading| reading.curve.iter().map(|(time, _)| *time).collect::<Vec<_>>());
        let Some(first) = times.next().filter(|first| times.all(|other| other == *first)) else { return Vec::new() };
        let at = |point: usize| {
            self.combined(|reading| reading.curve.get(point).map_or(&reading.value, |(_, source)| source))
        };
        first.into_iter().enumerate().map(|(point, time)| (time, at(point))).collect()
    }

    fn combined(&self, pick: impl Fn(&Reading) -> &Source) -> Estimate {
        let readings = self.readings();
        let estimate = |query: usize, confidence| match readings[query] {
            Some((part, reading)) => pick(reading).estimate(&part.tally, confidence),
            None => Estimate::unknown("The method had not finished preparing, so there is no estimate."),
        };
        let correlation = |a: usize, b: usize| {
            let (Some((part, a)), Some((other, b))) = (readings[a], readings[b]) else { return 0.0 };
            let (Source::Sampled(a), Source::Sampled(b), true) = (pick(a), pick(b), std::ptr::eq(part, other)) else {
                return 0.0;
            };
            let spreads = (a.covariance(a, &part.tally) * b.covariance(b, &part.tally)).sqrt();
            Some((a.covariance(b, &part.tally) / spreads).to_f64()).filter(|value| value.is_finite()).unwrap_or(0.0)
        };
        combine(&self.arithmetic, readings.len(), self.confidence, estimate, correlation)
    }
}
