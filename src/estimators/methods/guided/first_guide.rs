//! The first guide, from a search that has no importance or only the composed one.

use super::clocks::Timing;
use super::expansion::{Expander, Fate};
use super::fit::fit;
use super::guide::Guide;
use super::pass::Pass;
use super::problem::Problem;
use super::sample::Sample;
use super::search::{Effort, explore};
use super::traps::{Return, follow_extremes, trap_around};
use super::tuning::{ATTEMPTS, CLOCKS, FIRST_PARTICLES, LEAST_HURRY, MOST_LISTED};
use crate::error::{Result, bail};
use crate::estimators::Task;
use crate::model::{Payoff, Rng};
use crate::process::Watch;

pub(super) enum Learnt<T> {
    Guide(T),
    /// No marking that can be reached pays.
    NothingPays,
    /// The search gave up.
    NothingFound,
    /// Some paths never reach the goal of a mean time.
    Endless,
}

impl<T> Learnt<T> {
    /// The guide, or else why there is none.
    pub fn split<U>(self) -> std::result::Result<T, Learnt<U>> {
        match self {
            Self::Guide(guide) => Ok(guide),
            Self::NothingPays => Err(Learnt::NothingPays),
            Self::NothingFound => Err(Learnt::NothingFound),
            Self::Endless => Err(Learnt::Endless),
        }
    }
}

pub(super) fn first_guide(
    problem: &Problem,
    task: &Task,
    memory: usize,
    rng: &mut Rng,
    watch: &Watch,
) -> Result<Learnt<(Guide, Sample)>> {
    let horizon = problem.times.last().copied();
    // The first search ignores a time bound. Its way to the goal tells how much to hurry in the next.
    let mut known_tilt =
        if horizon.is_some() { problem.composed.as_ref().map(|composed| composed.tilt) } else { Some(0.0) };
    let mut attempts = ATTEMPTS.into_iter().peekable();
    while let Some(&(breadth, budget)) = attempts.peek() {
        let tilt = known_tilt.or(horizon.map(f64::recip)).unwrap_or(0.0);
        let timing = horizon.map(|horizon| Timing { horizon, tilt, clocks: 0 });
        let (mut pass, mut sample) =
            (Pass::new(problem, None, timing, memory), Sample::new(task.memory_limit, task.pilot_stream(3)));
        let effort =
            Effort { breadth, budget: budget.min(task.memory_limit / 12), ends_when_paid: known_tilt.is_none() };
        pass.start(breadth / 8, rng, watch)?;
        if let (Some(steps), None) = (explore(&mut pass, &mut sample, effort, rng, watch)?, known_tilt) {
            // With all rates raised by this, so many equal sojourns would end at the horizon.
            let hurry = steps as f64 * (tilt - pass.elapsed.recip());
            known_tilt = Some(hurry.max(tilt * steps.min(LEAST_HURRY) as f64));
            continue;
        }
        let (mut patience, mut is_slow) = (if horizon.is_some() { u64::MAX } else { 2 * pass.steps + 16 }, false);
        if problem.payoff.is_long_run() {
            match if pass.earnings.stranded { Return::Never } else { returns(&mut pass, &sample, task, rng, watch)? } {
                Return::Within(steps) => patience = patience.max(2 * steps),
                Return::Never => return trapped(problem),
                Return::Late => is_slow = true,
            }
        }
        let Some(importance) = fit(problem, &sample, None, tilt, watch)? else {
            let most = MOST_LISTED.min(task.memory_limit / (64 + 8 * problem.initial.len()));
            if problem.payoff == Payoff::Hit
                && trap_around(&mut Expander::new(problem), &problem.initial, most, watch)?.is_some()
            {
                return Ok(Learnt::NothingPays);
            }
            attempts.next();
            continue;
        };
        let clocks = (task.model.transitions.len() / 2).next_power_of_two().clamp(CLOCKS.0, CLOCKS.1);
        let guide = Guide {
            importance,
            particles: task.settings.whole("particles").map_or(FIRST_PARTICLES, |particles| particles as usize),
            patience,
            is_slow,
            timing: horizon.map(|horizon| Timing { horizon, tilt, clocks }),
        };
        return Ok(Learnt::Guide((guide, sample)));
    }
    Ok(Learnt::NothingFound)
}

/// Whether paths come back from the far markings of a search, and of one from the initial marking, which may lead to
/// another closed class.
fn returns(pass: &mut Pass, sample: &Sample, task: &Task, rng: &mut Rng, watch: &Watch) -> Result<Return> {
    const BRIEF: Effort = Effort { breadth: 256, budget: 1_000_000, ends_when_paid: false };
    let problem = pass.problem;
    let found = follow_extremes(problem, sample, rng, watch)?;
    let is_typical = pass.cache.expander.fate(&problem.initial, problem.keys.of(&problem.initial))? == Fate::Absorbed;
    if is_typical || !matches!(found, Return::Within(_)) {
        return Ok(found);
    }
    let mut early = Sample::new(task.memory_limit, task.pilot_stream(4));
    pass.start_in(&problem.initial)?;
    explore(pass, &mut early, BRIEF, rng, watch)?;
    Ok(match follow_extremes(problem, &early, rng, watch)? {
        Return::Within(_) => found,
        other => other,
    })
}

pub(super) fn trapped<T>(problem: &Problem) -> Result<Learnt<T>> {
    if problem.payoff == Payoff::RewardToGoal {
        return Ok(Learnt::Endless);
    }
    bail!(
        Unsupported,
        "the net can get stuck away from its usual markings, which decides its long run; try exact or mc"
    )
}
