//! Chains that are infinite or huge, solved on a set of states that grows until the rest no longer matters.
//!
//! A `region` is such a set. `untimed` grows it where a `survey` shows most flow leaving, and sends `scouts` to see
//! what lies beyond. `timed` grows it along the likeliest paths.

mod region;
mod scouts;
mod survey;
pub(in crate::estimators) mod timed;
pub(in crate::estimators) mod untimed;
mod visits;
