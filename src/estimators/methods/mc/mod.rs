//! Plain simulation, for every measure and every model: the mean of what independent paths earn.

mod curve;
mod in_lanes;
mod interleaved;
mod readings;
mod recorder;

use in_lanes::InLanes;
use interleaved::Interleaved;
use readings::{Readings, TRAPPED};

use crate::error::Result;
use crate::estimators::explain::Explanation;
use crate::estimators::long_run::{Window, warm_up};
use crate::estimators::paths::StoppingRule;
use crate::estimators::{Method, Notes, Plan, Reading, Source, Task};
use crate::model::{Delay, Payoff, Transition};
use crate::process::{Dynamics, LANES, LaneTables, Probes, Watch};
use crate::stats::{Recipe, Runs, Statistic};
use crate::structure::reduce::Reduction;

pub(super) const METHOD: Method =
    Method { name: "mc", options: &[], check: |_, _| Ok(()), prefers_chains: false, joins: |_| false, prepare };

/// Vector operations a step, up to which the vector kernel beats the cache and the rate tree.
const BEATS_CACHE: usize = 100;
const BEATS_RATE_TREE: usize = 350;

/// An unfolding with more places and transitions, or more work in a firing, runs no faster than the coloured net.
const LARGEST_UNFOLDING: usize = 2000;
const MOST_UNFOLDED_WORK: u64 = 6;

fn prepare(task: &Task, watch: &Watch) -> Result<Plan> {
    let Some((plain, dynamics)) = unfolded(task, watch)? else {
        return plan(task, Dynamics::new(task.model, Probes::of(task.objective()))?, watch);
    };
    let mut plan = plan(&task.reduced(&plain), dynamics, watch)?;
    plan.notes.reduced_by(&plain.steps);
    Ok(plan)
}

/// A coloured net as a plain one, where that runs faster.
fn unfolded(task: &Task, watch: &Watch) -> Result<Option<(Reduction, Dynamics)>> {
    // Where more than the value is asked for, the net is already unfolded if it can be.
    let is_free = task.settings.reduces() && !task.settings.name_parts() && task.why.is_none();
    // Bindings that all have weight 0 may still fire, where as transitions of their own they would be a faulty tie.
    let has_weight = |own: &Transition| {
        matches!(own.delay, Delay::Exponential(_)) || own.variables.is_empty() || own.weight.constant() > Some(0.0)
    };
    let whole = (is_free && task.model.is_coloured() && task.model.transitions.iter().all(has_weight))
        .then(|| Reduction::none(task.model, task.queries));
    let Some(whole) = whole.filter(Reduction::is_transparent) else { return Ok(None) };
    let is_small = |plain: &Reduction| plain.model.places.len() + plain.model.transitions.len() <= LARGEST_UNFOLDING;
    let Some(plain) = whole.unfolded(watch)?.filter(is_small) else { return Ok(None) };
    let dynamics = Dynamics::new(&plain.model, Probes::of(plain.queries[0].objective()))?;
    Ok((dynamics.extra_work() <= MOST_UNFOLDED_WORK).then_some((plain, dynamics)))
}

fn plan(task: &Task, mut dynamics: Dynamics, watch: &Watch) -> Result<Plan> {
    let (objective, mut rule, mut notes) = (task.objective(), StoppingRule::of(task), Notes::default());
    let payoff = objective.payoff;
    // Paths that run in lanes cannot be followed one by one, and a few of unequal length leave most lanes idle.
    let are_few = task.settings.whole("runs").is_some_and(|runs| runs < 2 * LANES as u64);
    let suits_lanes = task.why.is_none() && !(are_few && payoff.ends_at_goal());
    let needs_trial = match payoff {
        Payoff::LongRunRate => true,
        _ if task.is_brief() => false,
        _ => !suits_lanes || small_tables(payoff, &dynamics, BEATS_CACHE).is_none(),
    };
    if needs_trial {
        dynamics.choose_kernel(&rule.ends(), rule.horizon(), watch)?;
    }
    let tables = suits_lanes.then(|| vector_tables(payoff, &dynamics)).flatten();
    let explanation = Explanation::of(task, true, watch)?.map(|own| (own, task.memory_limit / 4));
    notes.detail("kernel", if tables.is_some() { "vector" } else { dynamics.kernel_name() });
    let window = (payoff == Payoff::LongRunRate).then(|| warm_up::find(task, &dynamics, &mut notes, watch));
    let (window, cut_off) = (window.transpose()?, payoff.ends_at_goal().then_some(rule.times.len()));
    let recipe = |statistic| Recipe { cut_off, ..task.query().recipe(statistic, Runs::Paths) };
    let reading = Reading::over_time(task, |point| {
        Source::Sampled(match payoff {
            Payoff::Hit => recipe(Statistic::Proportion(point)),
            Payoff::RateAtHorizon if objective.rate.is_boolean() => recipe(Statistic::Proportion(point)),
            Payoff::RateAtHorizon | Payoff::RewardToHorizon => recipe(Statistic::Mean(point)),
            Payoff::RewardToGoal => Recipe { endless: Some(TRAPPED), ..recipe(Statistic::Mean(0)) },
            Payoff::LongRunRate => {
                // A reward that seems constant may have rare exceptions, which an interval for single paths allows for.
                let runs = if window.is_some_and(|window| window.varies) { Runs::Averages } else { Runs::Paths };
                Recipe { drift: Some(Window::DRIFT), least_runs: 32, runs, ..recipe(Statistic::Mean(Window::MEAN)) }
            }
        })
    });
    let points = rule.times.drain(..rule.times.len() - 1).collect();
    if let Some(window) = window {
        rule = window.applied_to(&rule);
    }
    let (readings, memory) = (Readings { rule, points, window }, task.worker_memory());
    Ok(match tables {
        Some(tables) => Plan::sampled(METHOD.name, reading, InLanes { dynamics, tables, readings }, notes),
        None => Plan::sampled(METHOD.name, reading, Interleaved { dynamics, readings, memory, explanation }, notes),
    })
}

/// The tables of the vector kernel, where it is the fastest.
pub(super) fn vector_tables(payoff: Payoff, dynamics: &Dynamics) -> Option<LaneTables> {
    let most = match dynamics.is_cached() {
        // Mean sojourns, which only the other kernels use in the long run, make up for their slower steps.
        true if payoff == Payoff::LongRunRate => 0,
        true => BEATS_CACHE,
        false => BEATS_RATE_TREE,
    };
    small_tables(payoff, dynamics, most)
}

fn small_tables(payoff: Payoff, dynamics: &Dynamics, most: usize) -> Option<LaneTables> {
    let fits = dynamics.model().transitions.len() <= most / 2;
    let tables = fits.then(|| dynamics.lane_tables(payoff));
    tables.flatten().filter(|tables| tables.operations() < most)
}
