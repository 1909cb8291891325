//! How far a marking is from a target.

mod closeness;
mod equation;
mod outlook;
mod target;

pub(crate) use closeness::{Closeness, Scale};
pub(crate) use equation::{Distance, StateEquation};
pub(crate) use outlook::Outlook;
pub(crate) use target::{gap, targets};
