//! Solves the independent parts of a net one by one, and combines their answers.

mod counters;
mod groups;
mod in_ticks;
mod integral;
mod laws;
mod markings;
mod mean;
mod mean_time;
mod parts;
mod reach;
mod renewal;
mod small_chain;
mod span;

use parts::{Net, Parts};
pub(super) use renewal::solve_renewed;

use super::answer::{Answer, Solver, may_skip_markings};
use crate::error::{ErrorKind, Result};
use crate::estimators::Task;
use crate::model::{Payoff, Term};
use crate::process::Watch;
use crate::structure::reduce::Reduction;

/// `solver` is for a single module.
pub(super) fn solve(task: &Task, solver: Solver, watch: &Watch) -> Result<Option<Answer>> {
    let objective = task.objective();
    if *objective.taboo != Term::FALSE || !may_skip_markings(task) {
        return Ok(None);
    }
    let whole = Reduction::none(task.model, task.queries);
    // One server for all colours joins them, so only a transition with more can fall apart.
    let may_fall_apart = || {
        task.model.transitions.iter().any(|own| !own.variables.is_empty() && own.servers > 1)
            || Net::of(task.model).is_split()
    };
    if !whole.is_transparent() || task.model.is_coloured() && !may_fall_apart() {
        return Ok(None);
    }
    let Some(plain) = whole.unfolded(watch)? else { return Ok(None) };
    let plain = counters::split(&plain, task, watch)?.unwrap_or(plain);
    let (net, task) = (Net::of(&plain.model), &task.reduced(&plain));
    if !net.is_split() {
        return Ok(None);
    }
    let query = task.query().rewritten(|term| net.with_constants(term), |transition| transition);
    let (objective, mut parts) = (query.objective(), Parts::new(task, &net, solver, watch));
    let spans = match objective.payoff {
        Payoff::Hit => reach::probability(&mut parts, &net, objective.goal),
        Payoff::RewardToGoal => mean_time::of_first(&mut parts, &net, objective.goal),
        Payoff::RateAtHorizon | Payoff::RewardToHorizon | Payoff::LongRunRate => {
            mean::of_reward(&mut parts, &net, objective)
        }
    };
    // A module by itself runs on past the goal, into errors that the measure may never meet.
    let spans = match spans {
        Err(error) if error.kind() == ErrorKind::Model && objective.payoff.ends_at_goal() => None,
        spans => spans?,
    };
    let mut answer = parts.as_one.take().or_else(|| spans.map(|spans| parts.answer(&spans)));
    answer.iter_mut().for_each(|answer| answer.notes.reduced_by(&plain.steps));
    Ok(answer)
}
