//! RESTART: paths that come closer to a rare event are split, and their copies weigh less.

mod age_pilot;
mod ages;
mod blind_spots;
mod factors;
mod levels;
mod pilot;
mod preparation;
mod renewal;
mod sampler;
mod splittable;
mod tree;
mod trials;
mod tuning;

use levels::Levels;
use pilot::Measurements;
use preparation::Preparation;
use sampler::Splitting;
use splittable::IMPORTANCE;
use tree::Guard;

use crate::error::{ErrorKind, Result, bail};
use crate::estimators::importance::{Importance, Request};
use crate::estimators::long_run::{Window, at_start};
use crate::estimators::{Method, Notes, OptionKind, OptionSpec, Plan, Source, Task};
use crate::model::{Delay, Model, Payoff, Query, Rng, Signal, Term, Transition};
use crate::process::{Process, Watch, WithProcess};
use crate::stats::Estimate;
use crate::structure::unfolding::unfold;
use tuning::{DEEP_SPLITTING, LARGEST_UNFOLDING};

pub(super) const METHOD: Method = Method {
    name: "restart",
    options: &[
        OptionSpec {
            name: "thresholds",
            kind: OptionKind::Numbers(-1e300, 1e300),
            default: "the whole numbers if splitting is given, else placed by a pilot",
            help: "for restart, the rising values of the importance at which paths are split",
        },
        OptionSpec {
            name: "splitting",
            kind: OptionKind::Numbers(1.0, 1e9),
            default: "chosen by a pilot",
            help: "for restart, the factor by which paths multiply at each threshold: one for all, or one for each",
        },
    ],
    check,
    prefers_chains: false,
    joins: |_| false,
    prepare,
};

fn check(model: &Model, _: &Query) -> Result<()> {
    if model.foreign.as_ref().is_some_and(|foreign| !foreign.provides(Signal::Importance)) {
        bail!(Unsupported, "the simulator reports no importance; give it that callback, or use mc");
    }
    Ok(())
}

fn prepare(task: &Task, watch: &Watch) -> Result<Plan> {
    if task.settings.numbers("thresholds").is_some_and(|all| !all.is_sorted_by(|a, b| a < b)) {
        bail!(Argument, "option `thresholds`: each must be greater than the one before");
    }
    let no_time = || Plan::solved(METHOD.name, Source::Solved(Estimate::certain(0.0)), Notes::default());
    if task.objective().payoff == Payoff::RewardToGoal && at_start(task.model, task.objective().goal) == Term::TRUE {
        return Ok(no_time());
    }
    let request = Request::of(task)?;
    if task.objective().payoff == Payoff::RewardToGoal && !renewal::starts_afresh(task.model) {
        return Ok(renewal::mean_time(task, watch, |task| plan_unfolded(task, request, watch))?.unwrap_or_else(no_time));
    }
    Ok(plan_unfolded(task, request, watch)?.0)
}

fn plan_unfolded(task: &Task, request: Request, watch: &Watch) -> Result<(Plan, Option<Window>)> {
    if task.model.is_coloured() && !matches!(request, Request::Given(_)) {
        match unfold(task.model, task.query(), watch) {
            Ok((model, query)) if model.transitions.len() <= LARGEST_UNFOLDING => {
                return plan(&Task { model: &model, queries: &[query], ..*task }, request, watch);
            }
            Err(error) if error.kind() == ErrorKind::Interrupted => return Err(error),
            _ => {}
        }
    }
    plan(task, request, watch)
}

/// Also returns the window of a long-run measure.
fn plan(task: &Task, request: Request, watch: &Watch) -> Result<(Plan, Option<Window>)> {
    let mut notes = Notes::default();
    let (mut preparation, window) = Preparation::new(task, &mut notes, watch)?;
    let (thresholds, factors) = (task.settings.numbers("thresholds"), task.settings.numbers("splitting"));
    let is_composed = matches!(request, Request::Composed);
    let asked_for = match request {
        Request::Given(term) => Some(Importance::new("given", term)),
        Request::Composed if factors.is_none() => None,
        Request::Composed => Some(Importance::composed(task, watch)?),
        Request::Zones => Some(Importance::zones(task, watch)?),
        // Thresholds and factors by hand need an importance whose values the user can foresee.
        Request::Automatic if thresholds.is_none() && factors.is_none() => None,
        Request::Distance | Request::Automatic => Some(Importance::distance(task, watch)?),
    };
    let (importance, dynamics, measurements) = match asked_for {
        Some(importance) if factors.is_some() && window.is_none() => {
            let dynamics = preparation.dynamics(&preparation.problem, importance.term.clone())?;
            (importance, dynamics, Measurements::default())
        }
        Some(importance) => preparation.try_out(importance, thresholds)?,
        None if is_composed => preparation.composed(thresholds)?,
        None => preparation.best_importance()?,
    };
    notes.detail("kernel", dynamics.kernel_name());
    notes.detail("importance", importance.name);
    notes.detail("pilot_firings", preparation.firings.get());
    if let Some(distance) = importance.initial_distance {
        notes.detail("initial_distance", distance);
    }
    if let Some(guess) = &importance.first_guess {
        notes.detail("a_priori_throughput", guess.throughput);
        notes.detail("a_priori_thresholds", guess.thresholds.clone());
    }
    let (levels, guard, firings_per_path, blind_spots) = match factors {
        Some(factors) => {
            let start = dynamics.simulate(task.memory_limit, InitialImportance(task.pilot_stream(1)))?;
            let most = factors.iter().fold(1 << 24, |most, &factor| (64 * factor as u64).max(most));
            (Levels::by_hand(thresholds, factors, start)?, Guard::Refuse(most), None, Vec::new())
        }
        None => {
            let found = measurements.tune(thresholds.is_some());
            let spots = if importance.is_complete { found.jumps } else { [found.jumps, found.strangers].concat() };
            let most = found.levels.all.iter().fold(1 << 23, |most, level| (64 * level.factor as u64).max(most));
            (found.levels, Guard::Thin(most.max(8 * measurements.firings)), Some(found.firings_per_path), spots)
        }
    };
    let is_deep = levels.all.iter().map(|level| level.factor).product::<f64>() > DEEP_SPLITTING;
    if let Some(timed) = task.model.transitions.iter().find(|own| is_deep && has_long_tail(own)) {
        notes.warn(format!(
            "The delay of `{}` has a long tail, which splitting does not follow, so the estimate may be far too small. \
             Try the method guided.",
            timed.name
        ));
    }
    let stretch = window.as_ref().map(|window| window.length);
    let window = match window {
        Some(window) if levels.thresholds() > 0 => {
            Some(preparation.lengthen(window, &importance, &measurements, &mut notes)?)
        }
        window => window,
    };
    let stretch = window.as_ref().zip(stretch).map_or(1.0, |(window, before)| window.length / before);
    let splitting = Splitting {
        dynamics,
        rule: window.map_or(preparation.problem.rule.clone(), |window| window.applied_to(&preparation.problem.rule)),
        ages: preparation.problem.ages.clone(),
        levels,
        guard,
        window,
        firings_per_path: firings_per_path.map(|firings| firings * stretch),
        firings_unsplit: measurements.stages.first().map(|stage| stage.firings),
        blind_spots,
        is_endless: thresholds.is_none() && factors.is_some_and(|factors| factors.len() == 1),
        memory: task.worker_memory(),
    };
    Ok((Plan::sampled(METHOD.name, splitting.reading(task), splitting, notes), window))
}

/// Whether its hazard rate falls far out, so that one very long delay is likelier than several long ones.
fn has_long_tail(transition: &Transition) -> bool {
    let Delay::General(law) = &transition.delay else { return false };
    let [near, middle, far] = [4.0, 8.0, 12.0].map(|hazard| law.delay_at_hazard(hazard));
    far - middle > 1.1 * (middle - near)
}

struct InitialImportance(Rng);

impl<'a> WithProcess<'a> for InitialImportance {
    type Output = Result<f64>;

    fn with<P: Process + 'a>(mut self, mut process: P) -> Result<f64> {
        let state = process.start(&mut self.0)?;
        Ok(process.observe(&state, IMPORTANCE))
    }
}
