//! Accumulators, intervals, diagnostics and the stopping rule. All of it is plain data, so that shards can be saved.

mod column;
mod combine;
mod crossing;
mod diagnostics;
mod elasticity;
mod estimate;
mod findings;
mod offset;
mod quantiles;
mod ratios;
mod recipe;
mod renewal;
mod tally;
mod wide;

pub(crate) use column::Column;
pub(crate) use combine::{combine, differentiate};
pub(crate) use crossing::crossing;
pub(crate) use diagnostics::{Diagnostics, KnownPaths};
pub(crate) use elasticity::{BEND, Elasticity, KINK, SLOPE, SMALLEST_JUDGED, STENCIL};
pub(crate) use estimate::{Estimate, IntervalKind};
pub(crate) use findings::{Findings, Unseen};
pub(crate) use quantiles::{clopper_pearson, student_quantile};
pub(crate) use ratios::Evidence;
pub(crate) use recipe::{Recipe, Runs, Statistic, Stratum, few_hits};
pub(crate) use renewal::{Hits, Renewal};
pub(crate) use tally::Tally;
pub(crate) use wide::Wide;
