//! What time does to an importance over markings: the ages of the timers, and the time that is left.
//!
//! A pilot notes the `lineage` of its paths with their `marks`. A `regression` on that gives the `correction`.

mod correction;
mod lineage;
mod marks;
mod regression;

pub(in crate::estimators) use correction::{Correction, LEAST_FACTOR, level};
pub(in crate::estimators) use lineage::Lineage;
pub(in crate::estimators) use marks::{Ladder, Mark, Role};
pub(in crate::estimators) use regression::fit;
