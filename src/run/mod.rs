//! Running an estimate: options, threads, stopping, and the result.

mod driver;
pub(crate) mod job;
mod measure;
mod options;
mod outcome;
mod record;
mod sampling;
pub(crate) mod stepper;

pub(crate) use driver::{Progress, estimate};
pub use measure::Measure;
pub use options::Options;
pub use outcome::Outcome;
