//! How far a marking is from a target.

mod closeness;
mod equation;
mod target;
mod value_function;

pub(crate) use closeness::{Closeness, Scale};
pub(crate) use equation::{Distance, StateEquation};
pub(crate) use target::{alternatives, gap, targets};
pub(crate) use value_function::ValueFunction;
