//! What a method is asked to do.

use std::sync::Arc;

use super::{Settings, Why};
use crate::model::{Expr, Model, Objective, Payoff, Query, Rng, Term};
use crate::stats::{Recipe, Runs, Statistic};
use crate::structure::reduce::Reduction;

#[derive(Clone, Copy)]
pub(crate) struct Task<'a> {
    pub model: &'a Arc<Model>,
    /// One, unless the method joins queries.
    pub queries: &'a [Query],
    pub settings: &'a Settings,
    /// The precision asked for, if any. A solver aims at it; a sampler leaves stopping to the driver.
    pub rel_error: Option<f64>,
    pub confidence: f64,
    /// The seed of this task's streams.
    pub seed: u64,
    /// How many threads may be used. No result may depend on it.
    pub threads: usize,
    /// Bytes, for all threads together.
    pub memory_limit: usize,
    /// Present where sensitivities or causes are asked for.
    pub why: Option<&'a Why<'a>>,
}

/// The generator of one numbered stream of a seed. Distinct pairs start far apart on the generator's cycle.
pub(crate) fn stream(seed: u64, index: u64) -> Rng {
    /// The finaliser of SplitMix64, which maps distinct words to distinct and unrelated words.
    fn scramble(word: u64) -> u64 {
        let word = word.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let word = (word ^ word >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let word = (word ^ word >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        word ^ word >> 31
    }
    let high = scramble(scramble(seed) ^ index);
    Rng::new(u128::from(high) << 64 | u128::from(scramble(high ^ seed)))
}

/// Whether all callbacks may run on other threads than the caller's.
pub(crate) fn is_thread_safe(model: &Model, queries: &[Query], settings: &Settings) -> bool {
    let confined = matches!(settings.expression("importance"), Some(Expr::Callback(callback)) if !callback.thread_safe);
    !confined && model.is_thread_safe() && queries.iter().flat_map(Query::terms).all(Term::is_thread_safe)
}

impl Task<'_> {
    pub fn query(&self) -> &Query {
        &self.queries[0]
    }

    pub fn objective(&self) -> Objective<'_> {
        self.query().objective()
    }

    /// The same task on a reduction of its problem.
    pub fn reduced<'b>(&'b self, reduction: &'b Reduction) -> Task<'b> {
        Task { model: &reduction.model, queries: &reduction.queries, ..*self }
    }

    /// A stream for pilot runs, which no batch of the estimate uses.
    pub fn pilot_stream(&self, index: u64) -> Rng {
        stream(self.seed, !index)
    }

    /// Bytes that one worker may keep in caches. It depends on the threads, so it must never change a result.
    pub fn worker_memory(&self) -> usize {
        self.memory_limit / self.threads
    }

    /// Whether so few runs are asked for that a pilot would cost more than it saves.
    pub fn is_brief(&self) -> bool {
        self.settings.whole("runs").is_some_and(|runs| runs <= 1000)
    }

    /// After how many firings a path is cut off. A time bound ends every path, and a mean time needs long ones.
    pub fn max_firings(&self) -> u64 {
        let Objective { payoff, horizon, .. } = self.objective();
        let may_wander = payoff == Payoff::Hit && horizon.is_infinite();
        self.settings.whole("max_firings").unwrap_or(if may_wander { 10_000_000 } else { u64::MAX })
    }

    /// The times at which to report: the points of the curve, evenly spaced, or else only the end. The last is
    /// always the measure's own horizon, which is infinite for an untimed measure.
    pub fn times(&self) -> Vec<f64> {
        let (Some(horizon), Some(points)) = (self.query().horizon(), self.settings.whole("points")) else {
            return vec![self.query().horizon().unwrap_or(f64::INFINITY)];
        };
        (1..points).map(|point| horizon * point as f64 / points as f64).chain([horizon]).collect()
    }

    /// Whether the result is to have a curve.
    pub fn wants_curve(&self) -> bool {
        self.query().horizon().is_some() && self.settings.whole("points").is_some()
    }
}

impl Query {
    /// A recipe that knows the range of this query.
    pub fn recipe(&self, statistic: Statistic, runs: Runs) -> Recipe {
        let (least, most) = self.range();
        Recipe { range: (least.into(), most.into()), ..Recipe::new(statistic, runs) }
    }
}
