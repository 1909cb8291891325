//! Accumulators, intervals, diagnostics and the stopping rule. All of it is plain data, so that shards can be saved.

mod column;
mod combine;
mod diagnostics;
mod estimate;
mod findings;
mod quantiles;
mod recipe;
mod tally;
mod wide;

pub(crate) use column::Column;
pub(crate) use combine::combine;
pub(crate) use diagnostics::{Diagnostics, KnownPaths};
pub(crate) use estimate::{Estimate, IntervalKind};
pub(crate) use findings::{Findings, Unseen};
pub(crate) use quantiles::{clopper_pearson, student_quantile};
pub(crate) use recipe::{Recipe, Runs, Statistic, Stratum};
pub(crate) use tally::Tally;
pub(crate) use wide::Wide;
