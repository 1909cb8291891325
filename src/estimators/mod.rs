//! The methods. Each says whether it can serve a measure, prepares, and then runs numbered batches into a tally.

mod auto;
mod bfb;
mod exact;
mod guided;
mod mc;
mod multi_trajectory;
mod plan;
mod proposal;
mod restart;
mod settings;
mod ssc;
mod ssc_sim;
mod task;
mod weighted;
mod zone_is;

pub(crate) use plan::{Batch, Notes, Plan, Reading, Sampler, Source, Worker};
pub(crate) use settings::{OptionKind, OptionSpec, Settings, Value};
pub(crate) use task::{Task, stream};

use crate::error::{Result, bail};
use crate::model::{Model, Query};
use crate::process::Watch;

pub(crate) struct Method {
    pub name: &'static str,
    /// The options that only this method reads.
    pub options: &'static [OptionSpec],
    /// Fails at once, with the reason, where the method cannot serve. The reason does not name the method.
    pub check: fn(&Model, &Query) -> Result<()>,
    /// Whether such queries are prepared together and share their runs. Any other query is alone in its task.
    pub joins: fn(&Query) -> bool,
    /// The result must depend only on the task, not on the clock or the threads, unless the watch stops it.
    pub prepare: fn(&Task, &Watch) -> Result<Plan>,
}

pub(crate) const METHODS: [&Method; 11] = [
    &auto::METHOD,
    &exact::METHOD,
    &mc::METHOD,
    &bfb::METHOD,
    &zone_is::METHOD,
    &multi_trajectory::METHOD,
    &restart::METHOD,
    &ssc::METHOD,
    &ssc_sim::METHOD,
    &proposal::METHOD,
    &guided::METHOD,
];

/// Refuses a foreign simulator.
fn require_net(model: &Model) -> Result<()> {
    if model.foreign.is_some() {
        bail!(Unsupported, "it needs a net; a foreign simulator runs under mc or restart");
    }
    Ok(())
}

/// Refuses anything but a net with exponential and immediate transitions.
fn require_markovian(model: &Model) -> Result<()> {
    require_net(model)?;
    if let Some(general) = model.transitions.iter().find(|transition| !transition.is_markovian()) {
        bail!(
            Unsupported,
            "it needs exponential or immediate delays, and `{}` has another; try mc or restart",
            general.name
        );
    }
    Ok(())
}
