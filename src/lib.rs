//! Evaluates stochastic Petri nets, above all their rare events.
//!
//! ```
//! let net = rarenet::Net::parse(
//!     "place queue
//!      transition arrive : -> queue @ exp(1)
//!      transition serve  : queue -> @ exp(2)",
//! )?;
//! let outcome = net.measure("steady(queue >= 2)")?.estimate(&rarenet::Options::new())?;
//! assert!((outcome.estimate() / 0.25 - 1.0).abs() < 0.03);
//! # Ok::<(), rarenet::Error>(())
//! ```

mod capi;
mod error;
mod estimators;
mod formats;
mod model;
mod net;
mod numeric;
mod process;
mod run;
mod stats;
mod structure;
mod system;

pub use error::{Error, ErrorKind, Result};
pub use net::{ModelFile, Net};
pub use run::{Measure, OptionInfo, Options, Outcome, Trace};
pub use system::CountingAllocator;
