//! Numerical solution, by the first solver that fits the net or each of its independent parts.

mod answer;
mod chain;
mod insensitive;
mod modules;
mod product_form;
mod unbounded;

use answer::{Answer, NAME, Solver, first_answer, may_skip_markings};

use crate::error::{ErrorKind, Result, fault};
use crate::estimators::attempt::{unless_faulty, within};
use crate::estimators::methods::ssc;
use crate::estimators::{Method, OptionKind, OptionSpec, Plan, Source, Task, require_net};
use crate::process::Watch;
use crate::structure::reduce::{NEGLECTED, Reduction, stages_of};

pub(super) const METHOD: Method = Method {
    name: NAME,
    options: &[OptionSpec {
        name: "max_markings",
        kind: OptionKind::Whole(1, 1 << 31),
        default: "as many as fit in memory_limit",
        help: "the most markings that exact expands",
    }],
    check: |model, _| require_net(model),
    prefers_chains: false,
    joins: |_| false,
    prepare,
};

/// For the markings of a net as one piece, in the order in which they are tried.
const SOLVERS: &[Solver] = &[by_few_stages, chain::solve, unbounded::by_regeneration, by_stages];

fn prepare(task: &Task, watch: &Watch) -> Result<Plan> {
    let answer = first_answer(&[without_colours, by_modules, whole], task, watch)?;
    Ok(answer.ok_or_else(|| fault!(Internal, "no solver gave a reason"))?.into_plan(task))
}

fn without_colours(task: &Task, watch: &Watch) -> Result<Option<Answer>> {
    let blind = may_skip_markings(task).then(|| Reduction::none(task.model, task.queries).colour_blind());
    let Some(blind) = blind.flatten() else { return Ok(None) };
    let mut answer = first_answer(&[by_modules, whole], &task.reduced(&blind), watch)?;
    let is_resolved = |answer: &Answer| answer.estimates[0].value.abs() > (1e30 * NEGLECTED).into();
    answer.take_if(|answer| blind.queries != task.queries && !is_resolved(answer));
    answer.iter_mut().for_each(|answer| answer.notes.reduced_by(&blind.steps));
    Ok(answer)
}

fn whole(task: &Task, watch: &Watch) -> Result<Option<Answer>> {
    first_answer(&[product_form::solve, by_renewal, by_means, in_counts], task, watch)
}

fn by_means(task: &Task, watch: &Watch) -> Result<Option<Answer>> {
    insensitive::solve(task, whole, watch)
}

fn by_markings(task: &Task, watch: &Watch) -> Result<Option<Answer>> {
    first_answer(SOLVERS, task, watch)
}

/// A net in counts never has more markings, so where it cannot be solved the net as written is not tried.
fn in_counts(task: &Task, watch: &Watch) -> Result<Option<Answer>> {
    let counted =
        if may_skip_markings(task) { Reduction::none(task.model, task.queries).counted(watch)? } else { None };
    let Some(counted) = counted else { return by_markings(task, watch) };
    let mut answer = first_answer(&[by_modules, product_form::solve, by_markings], &task.reduced(&counted), watch)?;
    answer.iter_mut().for_each(|answer| answer.notes.reduced_by(&counted.steps));
    Ok(answer)
}

/// In time, a lattice is mostly far quicker than the solvers for general delays, but has fewer digits and no bounds.
/// So they get a brief try before it.
fn of_a_module(task: &Task, watch: &Watch) -> Result<Option<Answer>> {
    const BRIEF: u64 = 1 << 19;
    let directly = |watch: &Watch| first_answer(&[whole, by_state_classes], task, watch);
    if task.model.is_markovian() || task.objective().horizon.is_infinite() {
        return directly(watch);
    }
    if let Some(quick) = within(BRIEF, watch, directly)?.flatten().filter(|answer| answer.is_precise(task)) {
        return Ok(Some(quick));
    }
    match unless_faulty(unbounded::on_a_lattice(task, watch))?.flatten() {
        None => directly(watch),
        Some(answer) if answer.is_precise(task) => Ok(Some(answer)),
        rough => Ok(unless_faulty(directly(watch))?.flatten().or(rough)),
    }
}

fn by_modules(task: &Task, watch: &Watch) -> Result<Option<Answer>> {
    modules::solve(task, of_a_module, watch)
}

fn by_renewal(task: &Task, watch: &Watch) -> Result<Option<Answer>> {
    modules::solve_renewed(task, whole, watch)
}

/// Whether stages multiply the markings so little that they come before the solver for general delays. In time
/// they always do, since they are exact where it extrapolates.
fn has_few_stages(task: &Task) -> bool {
    const FEW: u32 = 16;
    task.objective().horizon.is_finite()
        || task.model.transitions.iter().filter_map(stages_of).all(|(stages, _)| stages <= FEW)
}

fn by_few_stages(task: &Task, watch: &Watch) -> Result<Option<Answer>> {
    if has_few_stages(task) { in_stages(task, watch) } else { Ok(None) }
}

fn by_stages(task: &Task, watch: &Watch) -> Result<Option<Answer>> {
    if has_few_stages(task) { Ok(None) } else { in_stages(task, watch) }
}

fn in_stages(task: &Task, watch: &Watch) -> Result<Option<Answer>> {
    if !task.settings.reduces() {
        return Ok(None);
    }
    let Some(staged) = Reduction::none(task.model, task.queries).staged(watch)? else { return Ok(None) };
    let mut answer = whole(&task.reduced(&staged), watch)?;
    answer.iter_mut().for_each(|answer| answer.notes.reduced_by(&staged.steps));
    Ok(answer)
}

/// A delegation to `ssc`, for modules only: on a whole net the user can name that method, and `auto` does.
fn by_state_classes(task: &Task, watch: &Watch) -> Result<Option<Answer>> {
    if task.model.is_markovian() || (ssc::METHOD.check)(task.model, task.query()).is_err() {
        return Ok(None);
    }
    let Plan { mut readings, mut notes, .. } = (ssc::METHOD.prepare)(task, watch)?;
    let reading = readings.swap_remove(0);
    let sources =
        if task.wants_curve() { reading.curve.into_iter().map(|(_, at)| at).collect() } else { vec![reading.value] };
    let solved = |source| if let Source::Solved(estimate) = source { Some(estimate) } else { None };
    notes.detail("solver", "ssc");
    Ok(sources.into_iter().map(solved).collect::<Option<_>>().map(|estimates| Answer { estimates, notes }))
}

/// The solution over all reachable markings, or `None` where they are more than so many or do not fit.
pub(super) fn solve_if_small(task: &Task, most_markings: usize, watch: &Watch) -> Result<Option<Plan>> {
    match chain::solve_within(task, chain::Scope::Whole, most_markings, watch) {
        Err(error) if error.kind() == ErrorKind::Limit => Ok(None),
        answer => Ok(Some(answer?.into_plan(task))),
    }
}
