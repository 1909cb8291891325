//! What a method hands to the driver.

use serde::{Deserialize, Serialize};

use super::explain::Effect;
use super::exposure::Exposure;
use super::{Task, Testimony};
use crate::error::Result;
use crate::model::Rng;
use crate::process::Watch;
use crate::stats::{Elasticity, Estimate, Recipe, Tally, crossing};

/// Where a number comes from.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Source {
    Solved(Estimate),
    Sampled(Recipe),
    /// The time at which a rising curve passes a probability.
    Crossing {
        probability: f64,
        curve: Vec<(f64, Source)>,
    },
}

impl Source {
    pub fn estimate(&self, tally: &Tally, confidence: f64) -> Estimate {
        match self {
            Self::Solved(estimate) => estimate.clone(),
            Self::Sampled(recipe) => recipe.estimate(tally, confidence),
            Self::Crossing { probability, curve } => {
                crossing(curve, *probability, confidence, |source| source.estimate(tally, confidence))
            }
        }
    }
}

/// The answer to one query, and its curve over time if one was asked for.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Reading {
    pub value: Source,
    pub curve: Vec<(f64, Source)>,
    /// One for each parameter whose sensitivity is asked for.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub elasticities: Vec<Elasticity>,
}

impl Reading {
    /// The reading of a task from one source for each of `Task::times`, by index.
    pub fn over_time(task: &Task, source: impl Fn(usize) -> Source) -> Self {
        let times = task.times();
        let value = source(times.len() - 1);
        let curve = times.into_iter().enumerate().filter(|_| task.wants_curve());
        Self { value, curve: curve.map(|(index, time)| (time, source(index))).collect(), elasticities: Vec::new() }
    }

    /// The relative error of the largest elasticity, or 0 if there is none.
    pub fn error_of_elasticities(&self, tally: &Tally, confidence: f64) -> f64 {
        let given = self.elasticities.iter().enumerate().filter(|(_, own)| !matches!(own, Elasticity::LeftOut(_)));
        let found: Vec<Estimate> = given.map(|(param, own)| own.estimate(param, tally, confidence)).collect();
        Elasticity::error_of_largest(found.iter())
    }
}

impl From<Source> for Reading {
    fn from(value: Source) -> Self {
        Self { value, curve: Vec::new(), elasticities: Vec::new() }
    }
}

/// A method's own figures, and its warnings as whole sentences.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Notes {
    pub details: serde_json::Map<String, serde_json::Value>,
    pub warnings: Vec<String>,
}

impl Notes {
    pub fn detail(&mut self, key: &str, value: impl Into<serde_json::Value>) {
        self.details.insert(key.to_owned(), value.into());
    }

    /// Lists reductions before those that were made later.
    pub fn reduced_by(&mut self, steps: &[serde_json::Value]) {
        if !steps.is_empty() {
            let later = self.details.get("reductions").and_then(|list| list.as_array()).into_iter().flatten();
            self.detail("reductions", Vec::from_iter(steps.iter().chain(later).cloned()));
        }
    }

    pub fn warn(&mut self, sentence: impl Into<String>) {
        let sentence = sentence.into();
        if !self.warnings.contains(&sentence) {
            self.warnings.push(sentence);
        }
    }
}

/// A prepared method.
pub(crate) struct Plan {
    pub method: &'static str,
    /// One per query of the task.
    pub readings: Vec<Reading>,
    /// `None` where every reading is solved.
    pub sampler: Option<Box<dyn Sampler>>,
    pub notes: Notes,
}

impl Plan {
    pub fn solved(method: &'static str, reading: impl Into<Reading>, notes: Notes) -> Self {
        Self { method, readings: vec![reading.into()], sampler: None, notes }
    }

    pub fn sampled(
        method: &'static str,
        reading: impl Into<Reading>,
        sampler: impl Sampler + 'static,
        notes: Notes,
    ) -> Self {
        Self { method, readings: vec![reading.into()], sampler: Some(Box::new(sampler)), notes }
    }
}

/// Independent runs that share a random stream.
pub(crate) struct Batch {
    pub runs: u64,
    pub rng: Rng,
}

/// Batch sizes for single paths of unknown length: they start small and grow.
pub(super) fn growing_batch(index: u64) -> u64 {
    16 << (index / 4).min(10)
}

pub(crate) trait Sampler: Send + Sync {
    /// The runs in the batch of this number: at least 1, and at best about a millisecond's work.
    fn batch_runs(&self, index: u64) -> u64 {
        growing_batch(index)
    }

    /// The state that one thread keeps between batches.
    fn worker(&self) -> Result<Box<dyn Worker + '_>>;

    fn exposure(&self) -> Exposure<'_> {
        Exposure::default()
    }

    /// Present where its tallies hold the evidence of their paths: what each parameter does to those.
    fn effects(&self) -> Option<&[Effect]> {
        None
    }

    /// Paths that meet the event and are worth so many independent ones, if it can draw them.
    fn testify(&self, _worth: f64, _rng: &mut Rng, _watch: &Watch) -> Result<Option<Testimony>> {
        Ok(None)
    }

    /// Adds what the runs so far show.
    fn describe(&self, _tally: &Tally, _notes: &mut Notes) {}
}

pub(crate) trait Worker {
    /// The tally must depend only on the batch, never on what this worker ran before.
    fn run(&mut self, batch: Batch, watch: &Watch) -> Result<Tally>;
}
