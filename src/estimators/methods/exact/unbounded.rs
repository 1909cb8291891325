//! The solvers that choose their own states: for general delays, and for chains that are infinite or huge.

use super::answer::{Answer, NAME, USUAL, within_range};
use crate::error::{ErrorKind, Result};
use crate::estimators::markov::effort::Effort;
use crate::estimators::markov::request::{Request, Solution, UNDERFLOW};
use crate::estimators::markov::tangible::Tangible;
use crate::estimators::markov::{growth, levels};
use crate::estimators::{Task, lattice, regenerative};
use crate::process::{Dynamics, Watch};
use crate::stats::Wide;

pub(super) const REACHED_A_LIMIT: &str =
    "The interval is wider than was asked for, because the solver reached a limit; try auto.";

pub(super) fn is_named(task: &Task) -> bool {
    task.settings.choice("method") == Some(NAME)
}

pub(super) fn request<'a>(task: &Task, times: &'a [f64]) -> Request<'a> {
    Request {
        payoff: task.objective().payoff,
        times,
        range: task.query().range(),
        rel_error: task.rel_error.unwrap_or(USUAL),
        usual: USUAL,
        most_states: task.settings.whole("max_markings").map_or(usize::MAX, |most| most as usize),
        memory: task.memory_limit,
        is_patient: is_named(task),
    }
}

fn answer(task: &Task, solve: impl FnOnce(Request) -> Result<Solution>) -> Result<Answer> {
    solve(request(task, &task.times())).map(|solution| answer_of(task, solution))
}

fn answer_of(task: &Task, Solution { estimates, notes }: Solution) -> Answer {
    let range = task.query().range();
    let estimates = estimates.into_iter().map(|one| within_range([one.value, one.lower, one.upper], range, one.kind));
    let mut answer = Answer { estimates: estimates.collect(), notes };
    if answer.estimates.last().is_some_and(|last| last.lower == Wide::INFINITY) {
        answer.notes.warn("The goal is not always reached, so the mean time is infinite.");
    } else if !answer.is_precise(task) && answer.estimates.iter().any(|one| one.upper - one.lower > UNDERFLOW.into()) {
        answer.notes.warn(REACHED_A_LIMIT);
    }
    answer
}

pub(super) fn on_a_lattice(task: &Task, watch: &Watch) -> Result<Option<Answer>> {
    if task.model.is_markovian() {
        return Ok(None);
    }
    let solution = lattice::solve(task.model, task.query(), request(task, &task.times()), watch)?;
    Ok(solution.map(|solution| answer_of(task, solution)))
}

pub(super) fn by_regeneration(task: &Task, watch: &Watch) -> Result<Option<Answer>> {
    if task.model.is_markovian() {
        return Ok(None);
    }
    answer(task, |request| regenerative::solve(task.model, task.query(), request, watch)).map(Some)
}

/// For a Markov net. The dynamics have the probes of the objective.
pub(super) fn by_part_of_the_chain(task: &Task, dynamics: &Dynamics, memory: usize, watch: &Watch) -> Result<Answer> {
    const FIRST_SIZE: usize = 1 << 10;
    let (objective, effort) = (task.objective(), Effort::new(watch, memory));
    answer(task, |request| {
        let request = Request { memory, ..request };
        let mut tangible = Tangible::new(dynamics.chain(), task.model, objective, &effort)?;
        if objective.horizon.is_finite() {
            return Ok(growth::timed::solve(&mut tangible, request, FIRST_SIZE, &effort)?.solution);
        }
        match levels::solve(dynamics, objective, request, &effort) {
            Err(error) if matches!(error.kind(), ErrorKind::Unsupported | ErrorKind::Limit) => {
                let mut solution = growth::untimed::solve(&mut tangible, request, &effort)?;
                solution.notes.detail("solver", "growing-set");
                Ok(solution)
            }
            solution => solution,
        }
    })
}
