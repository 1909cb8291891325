//! Running an estimate: options, threads, stopping, and the result.

mod control;
mod driver;
mod explanation;
mod fingerprint;
mod inspect;
pub(crate) mod job;
mod measure;
mod merge;
mod options;
mod outcome;
mod prepare;
mod rare_side;
mod record;
mod sampling;
mod saved;
mod shard;
mod sharing;
pub(crate) mod stepper;
mod trace;
mod variation;

pub(crate) use control::Progress;
pub(crate) use driver::estimate;
pub(crate) use inspect::inspect;
pub use measure::Measure;
pub use options::{OptionInfo, Options};
pub use outcome::Outcome;
pub use trace::Trace;
