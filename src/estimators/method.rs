//! What every method offers.

use super::{OptionSpec, Plan, Task};
use crate::error::{Result, bail};
use crate::model::{Model, Payoff, Query};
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

/// Refuses a foreign simulator.
pub(super) fn require_net(model: &Model) -> Result<()> {
    if model.foreign.is_some() {
        bail!(Unsupported, "it needs a net; a foreign simulator runs under mc or restart");
    }
    Ok(())
}

/// Refuses anything but a net with exponential and immediate transitions.
pub(super) fn require_markovian(model: &Model) -> Result<()> {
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

/// Refuses the measures that add up a reward.
pub(super) fn require_hit_or_instant(query: &Query) -> Result<()> {
    match query.objective().payoff {
        Payoff::Hit | Payoff::RateAtHorizon => Ok(()),
        Payoff::RewardToGoal | Payoff::RewardToHorizon | Payoff::LongRunRate => {
            bail!(Unsupported, "it evaluates reach and transient, but not {}; try mc", query.name())
        }
    }
}
