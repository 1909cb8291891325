//! Certain bounds from the likeliest markings: what paths earn before they leave them is a lower bound, and where
//! they are all the markings there are, both sides are known.

use super::tuning::MOST_MARKINGS;
use crate::error::Result;
use crate::estimators::Task;
use crate::estimators::markov::bracket::{Aim, Second};
use crate::estimators::markov::effort::Effort;
use crate::estimators::markov::explore::Explorer;
use crate::estimators::markov::uniformisation::{self, Timed};
use crate::estimators::markov::untimed;
use crate::model::Payoff;
use crate::process::{Dynamics, Probes, Watch};
use crate::stats::Wide;

pub(super) struct Bounds {
    pub least: Wide,
    pub most: Wide,
    pub markings: usize,
}

/// The net must be Markovian. Listing markings takes up to `work`, and solving what the watch allows.
pub(super) fn solve(task: &Task, work: u64, watch: &Watch) -> Result<Option<Bounds>> {
    let (objective, (floor, ceiling)) = (task.objective(), task.query().range());
    let (dynamics, effort) = (Dynamics::new(task.model, Probes::of(objective))?, Effort::new(watch, task.memory_limit));
    let has_frontier = !objective.payoff.is_long_run() && floor >= 0.0;
    let mut explorer = Explorer::new(&dynamics, objective, has_frontier, &effort)?;
    while !explorer.is_complete() && explorer.expanded() < MOST_MARKINGS && watch.spent() < work {
        if !explorer.expand(explorer.expanded() + 4, task.memory_limit)? {
            break;
        }
    }
    let (is_complete, markings) = (explorer.is_complete(), explorer.expanded());
    let Some(graph) = (is_complete || has_frontier).then(|| explorer.graph()).transpose()?.flatten() else {
        return Ok(None);
    };
    let aim = Aim { rel_error: 1e-4, second: if has_frontier { Second::Frontier } else { Second::Loss } };
    let [gain, second] = match objective.payoff {
        Payoff::LongRunRate => untimed::steady(&graph, aim, &effort)?,
        Payoff::RewardToGoal => untimed::mean_time(&graph, aim, &effort)?,
        Payoff::Hit if objective.horizon.is_infinite() => untimed::reach(&graph, aim, &effort)?,
        Payoff::Hit | Payoff::RateAtHorizon | Payoff::RewardToHorizon => {
            let adds_up = objective.payoff != Payoff::RateAtHorizon;
            let timed = Timed { times: &[objective.horizon], accumulates: [adds_up, adds_up || has_frontier] };
            uniformisation::solve(&graph, timed, aim, &effort)?[0]
        }
    };
    let (least, most) = match has_frontier {
        true => (gain.lower, gain.upper + second.scaled(ceiling.into()).upper),
        false => (gain.lower - second.upper, gain.upper - second.lower),
    };
    Ok((!least.is_nan() && !most.is_nan()).then_some(Bounds { least, most, markings }))
}
