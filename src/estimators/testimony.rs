//! A sample of the paths that meet the event, as a sampler that follows all ways to it draws them.

use std::sync::Arc;

use crate::model::{Model, Query};
use crate::process::Footprint;
use crate::stats::Column;

pub(crate) struct Testimony {
    /// The problem as the sampler has reduced it.
    pub model: Arc<Model>,
    pub query: Query,
    /// The values of its runs.
    pub runs: Column,
    /// Each with the number of its run. All weigh the same.
    pub paths: Vec<(u64, Footprint)>,
}

impl Testimony {
    /// How many independent paths the runs are worth.
    pub fn worth(&self) -> f64 {
        let (mean, count) = (self.runs.mean(), self.runs.count() as f64);
        if self.runs.hits() < 2 { 0.0 } else { (mean * mean * count / self.runs.variance()).to_f64() }
    }
}
