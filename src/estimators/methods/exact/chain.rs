//! Numerical solution of the Markov chain of a net.
//!
//! A measure with a bounded range needs only the likeliest markings.

use super::answer::{Answer, USUAL, within_range};
use super::unbounded::{by_part_of_the_chain, is_named};
use crate::error::{Error, ErrorKind, Result, fault};
use crate::estimators::markov::bracket::{Aim, FINEST, Pair, Second};
use crate::estimators::markov::effort::Effort;
use crate::estimators::markov::explore::Explorer;
use crate::estimators::markov::graph::{Graph, graph_bytes};
use crate::estimators::markov::uniformisation::{self, Timed};
use crate::estimators::markov::untimed;
use crate::estimators::{Notes, Task};
use crate::model::{Payoff, Term, Transition};
use crate::process::{Dynamics, Probes, Watch};
use crate::stats::{Estimate, IntervalKind, Wide};

fn too_large(limit: &str, markings: usize) -> Error {
    fault!(
        Limit,
        "`exact` reached `{limit}` after {markings} markings, and the net may have infinitely many; \
         use the method auto, multi-trajectory or mc, or raise the limit"
    )
}

pub(super) fn solve(task: &Task, watch: &Watch) -> Result<Option<Answer>> {
    if !task.model.is_markovian() {
        return Ok(None);
    }
    let has_frontier = task.query().range().1.is_finite() && !task.objective().payoff.is_long_run();
    let most_markings = task.settings.whole("max_markings").map_or(usize::MAX, |most| most as usize);
    let scope = if has_frontier { Scope::Likeliest } else { Scope::WholeOrPart };
    solve_within(task, scope, most_markings, watch).map(Some)
}

/// Which markings are solved.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Scope {
    Whole,
    /// All of them if they are few, else a part on which the value stands still, and failing that all.
    WholeOrPart,
    /// As many as it takes for the bounds to close.
    Likeliest,
}

/// How many markings are expanded before a part of the chain is tried, whose interval is no bound.
fn few_markings(task: &Task) -> usize {
    let is_source = |transition: &Transition| {
        let only_adds = |effect: Vec<(u32, i64)>| !effect.is_empty() && effect.iter().all(|change| change.1 > 0);
        transition.guard == Term::TRUE && transition.room == Term::TRUE && transition.effect().is_some_and(only_adds)
    };
    match task.model.transitions.iter().any(is_source) {
        true => 1 << 12,
        false if is_named(task) => 1 << 20,
        false => 1 << 17,
    }
}

pub(super) fn solve_within(task: &Task, scope: Scope, most_markings: usize, watch: &Watch) -> Result<Answer> {
    let has_frontier = scope == Scope::Likeliest;
    let query = task.query();
    let dynamics = Dynamics::new(task.model, Probes::of(query.objective()))?;
    // Under `auto`, the other threads are busy with the samplers.
    let threads = if is_named(task) { task.threads } else { 1 };
    let effort = Effort { threads, ..Effort::new(watch, task.memory_limit) };
    let mut explorer = Explorer::new(&dynamics, query.objective(), has_frontier, &effort)?;
    let solving = Solving { task, effort: &effort, most_markings };
    if scope == Scope::WholeOrPart {
        solving.expand(&mut explorer, few_markings(task))?;
        if !explorer.is_complete() && explorer.expanded() < most_markings {
            match by_part_of_the_chain(task, &dynamics, effort.memory.get(), watch) {
                Err(error) if error.kind() == ErrorKind::Limit => {}
                answer => return answer,
            }
        }
    }
    let Solution { estimates, mut notes, limit } =
        if has_frontier { solving.likeliest_first(explorer)? } else { solving.whole(explorer)? };
    let last = &estimates[estimates.len() - 1];
    if last.lower == Wide::INFINITY {
        notes.warn("The goal is not always reached, so the mean time is infinite.");
    } else if last.rel_error() > task.rel_error.unwrap_or(USUAL) {
        let reason = match limit {
            Some(limit) => format!("`{limit}` was reached; raise it, or use the method auto"),
            None if effort.interrupted.get() => "the solver was stopped".to_owned(),
            None => "double precision allows no more".to_owned(),
        };
        notes.warn(format!("The bounds are wider than was asked for, because {reason}."));
    }
    Ok(Answer { estimates, notes })
}

struct Solution {
    /// One for each of the task's times.
    estimates: Vec<Estimate>,
    notes: Notes,
    /// The option that ended the exploration early.
    limit: Option<&'static str>,
}

struct Solving<'a> {
    task: &'a Task<'a>,
    effort: &'a Effort<'a>,
    most_markings: usize,
}

impl Solving<'_> {
    fn rel_error(&self) -> f64 {
        self.task.rel_error.map_or(USUAL, |asked| asked.min(USUAL))
    }

    /// Expands up to so many markings, and returns the limit that was met, if any.
    fn expand(&self, explorer: &mut Explorer, markings: usize) -> Result<Option<&'static str>> {
        let fits = explorer.expand(markings.min(self.most_markings), self.task.memory_limit)?;
        self.effort.memory.set(self.task.memory_limit.saturating_sub(explorer.memory()));
        let at_most = explorer.expanded() >= self.most_markings && !explorer.is_complete();
        Ok(if fits { at_most.then_some("max_markings") } else { Some("memory_limit") })
    }

    fn whole(&self, mut explorer: Explorer) -> Result<Solution> {
        if let Some(limit) = self.expand(&mut explorer, usize::MAX)? {
            return Err(too_large(limit, explorer.expanded()));
        }
        let (notes, markings) = (describe(&explorer), explorer.expanded());
        let graph = explorer.graph()?.ok_or_else(|| too_large("memory_limit", markings))?;
        drop(explorer);
        self.effort.memory.set(self.task.memory_limit);
        self.solve(&graph, Aim { rel_error: self.rel_error(), second: Second::Loss }, notes)
    }

    /// Solves ever larger regions, until the frontier no longer matters.
    fn likeliest_first(&self, mut explorer: Explorer) -> Result<Solution> {
        const FIRST_ROUND: usize = 128;
        const TINY_SPACE: usize = 1 << 10;
        // Whoever names this method waits longer for digits that they did not ask for.
        let patience = if is_named(self.task) { 1 << 20 } else { 1 << 12 };
        let (mut markings, mut latest) = (FIRST_ROUND, None);
        loop {
            let rel_error = match markings {
                _ if markings < TINY_SPACE => self.rel_error().min(FINEST),
                _ if markings < patience => self.rel_error(),
                _ => self.task.rel_error.unwrap_or(USUAL),
            };
            let solution = match (self.round(&mut explorer, markings), latest) {
                (Ok(Some(solution)), Some(earlier)) if self.effort.interrupted.get() => {
                    return Ok(closer(solution, earlier));
                }
                (Ok(Some(solution)), _) => solution,
                (Ok(None), Some(earlier)) => return Ok(Solution { limit: Some("memory_limit"), ..earlier }),
                (Ok(None), None) => return Err(too_large("memory_limit", markings)),
                (Err(error), Some(earlier)) if error.kind() == ErrorKind::Interrupted => {
                    self.effort.interrupted.set(true);
                    return Ok(earlier);
                }
                (Err(error), _) => return Err(error),
            };
            let last = &solution.estimates[solution.estimates.len() - 1];
            let is_precise = last.rel_error() <= rel_error.max(8.0 * markings as f64 * f64::EPSILON);
            if is_precise || explorer.is_complete() || solution.limit.is_some() || self.effort.interrupted.get() {
                return Ok(solution);
            }
            (markings, latest) = (2 * markings, Some(solution));
        }
    }

    /// `None` where the region's graph does not fit.
    fn round(&self, explorer: &mut Explorer, markings: usize) -> Result<Option<Solution>> {
        let limit = self.expand(explorer, markings)?;
        let Some(graph) = explorer.graph()? else { return Ok(None) };
        let aim = Aim { rel_error: self.rel_error() / 2.0, second: Second::Frontier };
        Ok(Some(Solution { limit, ..self.solve(&graph, aim, describe(explorer))? }))
    }

    fn solve(&self, graph: &Graph, aim: Aim, mut notes: Notes) -> Result<Solution> {
        let (effort, query, times) = (self.effort, self.task.query(), self.task.times());
        effort.memory.set(effort.memory.get().saturating_sub(graph_bytes(graph.states(), graph.edges())));
        effort.iterations.set(0);
        effort.visit(4 * graph.edges())?;
        let objective = query.objective();
        let pairs = match objective.payoff {
            Payoff::LongRunRate => vec![untimed::steady(graph, aim, effort)?],
            Payoff::RewardToGoal => vec![untimed::mean_time(graph, aim, effort)?],
            Payoff::Hit if objective.horizon.is_infinite() => vec![untimed::reach(graph, aim, effort)?],
            Payoff::Hit | Payoff::RateAtHorizon | Payoff::RewardToHorizon => {
                let adds_up = objective.payoff != Payoff::RateAtHorizon;
                let accumulates = [adds_up, adds_up || aim.second == Second::Frontier];
                uniformisation::solve(graph, Timed { times: &times, accumulates }, aim, effort)?
            }
        };
        notes.detail("edges", graph.edges() - graph.row(0).0.len());
        notes.detail("solver", effort.solver.get().name());
        notes.detail("iterations", effort.iterations.get());
        let kind = if effort.solver.get().gives_bounds() { IntervalKind::Bounds } else { IntervalKind::Asymptotic };
        let estimates = pairs.into_iter().map(|pair| estimate(pair, aim.second, query.range(), kind)).collect();
        Ok(Solution { estimates, notes, limit: None })
    }
}

fn describe(explorer: &Explorer) -> Notes {
    let mut notes = Notes::default();
    notes.detail("markings", explorer.expanded());
    notes.detail("vanishing_markings", explorer.vanishing());
    notes.detail("complete", explorer.is_complete());
    notes
}

/// Both hold, so their intersection does.
fn closer(mut solution: Solution, earlier: Solution) -> Solution {
    for (own, other) in solution.estimates.iter_mut().zip(earlier.estimates) {
        let (lower, upper) = (own.lower.max(other.lower), own.upper.min(other.upper));
        *own = Estimate::solved(other.value.max(lower).min(upper), lower, upper, own.kind.max(other.kind));
    }
    solution
}

fn estimate([gain, other]: Pair, second: Second, (least, most): (f64, f64), kind: IntervalKind) -> Estimate {
    let (value, lower, upper) = match second {
        Second::Loss => (gain.best() - other.best(), gain.lower - other.upper, gain.upper - other.lower),
        Second::Frontier => (gain.best(), gain.lower, gain.upper + other.scaled(most.into()).upper),
    };
    within_range([value, lower, upper], (least, most), kind)
}
