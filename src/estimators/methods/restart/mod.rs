//! RESTART: paths that come closer to a rare event are split, and their copies weigh less.

mod blind_spots;
mod course;
pub(super) mod importance;
mod ladder;
mod pilot;
mod sampler;
mod setting;
mod tree;
mod trials;
mod tuning;

use course::IMPORTANCE;
use importance::{Guide, Request};
use ladder::Ladder;
use pilot::Survey;
use sampler::Splitting;
use setting::Setting;
use tree::Guard;

use crate::error::{ErrorKind, Result, bail};
use crate::estimators::{Method, Notes, OptionKind, OptionSpec, Plan, Source, Task};
use crate::model::{Model, Query, Rng, Signal, Term, Transition};
use crate::process::{Process, Watch, WithProcess};
use crate::stats::Estimate;
use crate::structure::unfolding::unfold;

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
    joins: |_| false,
    prepare,
};

fn check(model: &Model, query: &Query) -> Result<()> {
    if model.foreign.as_ref().is_some_and(|foreign| !foreign.provides(Signal::Importance)) {
        bail!(Unsupported, "the simulator reports no importance; give it that callback, or use mc");
    }
    if matches!(query, Query::MeanTime { .. }) {
        if model.foreign.is_some() {
            bail!(Unsupported, "a mean time needs returns to the initial state, which a simulator hides; try mc");
        }
        let may_run = |t: &&Transition| t.resume || at_start(model, &t.enabling()) != Term::FALSE;
        if let Some(timed) = model.transitions.iter().filter(|t| !t.is_markovian()).find(may_run) {
            bail!(
                Unsupported,
                "a mean time needs the net to start afresh in its initial marking, but the timer of `{}` may then be \
                 running; try mc, or reach with a time bound",
                timed.name
            );
        }
    }
    Ok(())
}

/// What is left of a term once the initial token counts are put in.
fn at_start(model: &Model, term: &Term) -> Term {
    term.substitute(&mut |part| match part {
        Term::Place(place) => Some(Term::Constant(model.places[*place as usize].initial.into())),
        _ => None,
    })
}

fn prepare(task: &Task, watch: &Watch) -> Result<Plan> {
    /// An unfolding with more transitions would run slower than the coloured net.
    const LARGEST_UNFOLDING: usize = 4000;
    if task.settings.numbers("thresholds").is_some_and(|all| !all.is_sorted_by(|a, b| a < b)) {
        bail!(Argument, "option `thresholds`: each must be greater than the one before");
    }
    if matches!(task.query(), Query::MeanTime { goal } if at_start(task.model, goal) == Term::TRUE) {
        return Ok(Plan::solved(METHOD.name, Source::Solved(Estimate::certain(0.0)), Notes::default()));
    }
    let request = Request::of(task)?;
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

fn plan(task: &Task, request: Request, watch: &Watch) -> Result<Plan> {
    let mut notes = Notes::default();
    let (setting, window) = Setting::new(task, &mut notes, watch)?;
    let (thresholds, factors) = (task.settings.numbers("thresholds"), task.settings.numbers("splitting"));
    let asked_for = match request {
        Request::Given(term) => Some(Guide::new("given", term)),
        Request::Zones => Some(Guide::zones(task, watch)?),
        // Thresholds and factors by hand need an importance whose values the user can foresee.
        Request::Automatic if thresholds.is_none() && factors.is_none() => None,
        Request::Distance | Request::Automatic => Some(Guide::distance(task, watch)?),
    };
    let (guide, dynamics, survey) = match asked_for {
        Some(guide) if factors.is_some() && window.is_none() => {
            let dynamics = setting.dynamics(&setting.course, guide.term.clone())?;
            (guide, dynamics, Survey::default())
        }
        Some(guide) => setting.try_out(guide, thresholds)?,
        None => setting.best_guide()?,
    };
    notes.detail("kernel", dynamics.kernel_name());
    notes.detail("importance", guide.name);
    notes.detail("pilot_firings", setting.firings.get());
    if let Some(distance) = guide.initial_distance {
        notes.detail("initial_distance", distance);
    }
    if let Some(guess) = &guide.first_guess {
        notes.detail("a_priori_throughput", guess.throughput);
        notes.detail("a_priori_thresholds", guess.thresholds.clone());
    }
    let (ladder, guard, firings_per_path, blind_spots) = match factors {
        Some(factors) => {
            let start = dynamics.simulate(task.memory_limit, InitialImportance(task.pilot_stream(1)))?;
            let most = factors.iter().fold(1 << 24, |most, &factor| (64 * factor as u64).max(most));
            (Ladder::by_hand(thresholds, factors, start)?, Guard::Refuse(most), None, Vec::new())
        }
        None => {
            let tuning = survey.tune(thresholds.is_some());
            let spots = if guide.is_complete { vec![tuning.jumps] } else { vec![tuning.jumps, tuning.strangers] };
            let most = tuning.ladder.rungs.iter().fold(1 << 23, |most, rung| (64 * rung.factor as u64).max(most));
            (tuning.ladder, Guard::Thin(most.max(8 * survey.firings)), Some(tuning.firings_per_path), spots)
        }
    };
    let stretch = window.as_ref().map(|window| window.length);
    let window = match window {
        Some(window) if ladder.levels() > 0 => Some(setting.lengthen(window, &guide, &survey, &mut notes)?),
        window => window,
    };
    let stretch = window.as_ref().zip(stretch).map_or(1.0, |(window, before)| window.length / before);
    let splitting = Splitting {
        dynamics,
        course: setting.course,
        ladder,
        guard,
        window,
        firings_per_path: firings_per_path.map(|firings| firings * stretch),
        blind_spots,
        is_endless: thresholds.is_none() && factors.is_some_and(|factors| factors.len() == 1),
        memory: task.worker_memory(),
    };
    Ok(Plan::sampled(METHOD.name, splitting.reading(task), splitting, notes))
}

struct InitialImportance(Rng);

impl<'a> WithProcess<'a> for InitialImportance {
    type Output = Result<f64>;

    fn with<P: Process + 'a>(mut self, mut process: P) -> Result<f64> {
        let state = process.start(&mut self.0)?;
        Ok(process.observe(&state, IMPORTANCE))
    }
}
