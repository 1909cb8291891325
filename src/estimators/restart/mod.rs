//! RESTART: paths that come closer to a rare event are split, and their copies weigh less.

mod blind_spots;
mod course;
mod importance;
mod ladder;
mod pilot;
mod sampler;
mod tree;
mod trials;
mod tuning;

use std::cell::Cell;

use course::{Course, IMPORTANCE};
use importance::{Guide, Request};
use ladder::Ladder;
use pilot::{Effort, Pilot, Survey, Thresholds};
use sampler::Splitting;
use tree::Guard;

use super::mc::warm_up::{self, Window};
use super::{Method, Notes, OptionKind, OptionSpec, Plan, Source, Task};
use crate::error::{ErrorKind, Result, bail};
use crate::model::{BinaryOp, Model, Query, Rng, Signal, Term};
use crate::process::{Dynamics, Process, Watch, WithProcess};
use crate::stats::Estimate;
use crate::structure::unfolding::unfold;

pub(super) const METHOD: Method = Method {
    name: "restart",
    options: &[
        OptionSpec {
            name: "thresholds",
            kind: OptionKind::Numbers(f64::MIN, f64::MAX),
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
        let may_run = |t: &&crate::model::Transition| t.resume || at_start(model, &t.enabling()) != Term::FALSE;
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
            let dynamics = setting.course.dynamics(task.model, guide.term.clone(), setting.cached)?;
            (guide, dynamics, Survey::default())
        }
        Some(guide) => setting.try_out(guide, thresholds)?,
        None => setting.best_guide()?,
    };
    notes.detail("kernel", dynamics.kernel_name());
    notes.detail("importance", guide.name);
    notes.detail("pilot_firings", setting.firings.get());
    if let Some(guess) = &guide.first_guess {
        notes.detail("a_priori_throughput", guess.throughput);
        notes.detail("a_priori_thresholds", guess.thresholds.clone());
    }
    let (ladder, guard, firings_per_run, blind_spots) = match factors {
        Some(factors) => {
            let start = dynamics.simulate(task.memory_limit, InitialImportance(task.pilot_stream(1)))?;
            let most = factors.iter().fold(1 << 24, |most, &factor| (64 * factor as u64).max(most));
            (Ladder::by_hand(thresholds, factors, start)?, Guard::Refuse(most), None, Vec::new())
        }
        None => {
            let tuning = survey.tune(thresholds.is_some());
            let spots = if guide.is_complete { vec![tuning.jumps] } else { vec![tuning.jumps, tuning.strangers] };
            let most = tuning.ladder.rungs.iter().fold(1 << 23, |most, rung| (64 * rung.factor as u64).max(most));
            (tuning.ladder, Guard::Thin(most.max(8 * survey.firings)), Some(tuning.firings_per_run), spots)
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
        firings_per_run: firings_per_run.map(|firings| firings * stretch),
        blind_spots,
        is_endless: thresholds.is_none() && factors.is_some_and(|factors| factors.len() == 1),
        memory: task.worker_memory(),
    };
    Ok(Plan::sampled(METHOD.name, splitting.reading(task), splitting, notes))
}

/// What all pilots of one task share.
struct Setting<'a> {
    task: &'a Task<'a>,
    course: Course,
    cached: bool,
    effort: Effort,
    /// Spent by all pilots so far.
    firings: Cell<u64>,
    watch: &'a Watch<'a>,
}

impl<'a> Setting<'a> {
    /// Also finds the times that a long-run measure would need without splitting.
    fn new(task: &'a Task<'a>, notes: &mut Notes, watch: &'a Watch<'a>) -> Result<(Self, Option<Window>)> {
        let mut course = Course::new(task);
        let plain = course.plain_dynamics(task.model, watch)?;
        let is_long_run = matches!(task.query(), Query::Steady { .. });
        let window = is_long_run.then(|| warm_up::find(task, &plain, notes, watch)).transpose()?;
        if let Some(window) = &window {
            course.times = vec![window.warm_up + window.length];
        }
        let size = task.model.places.len() + task.model.transitions.len() + 1;
        let effort = Effort {
            successes: 256,
            patience: 1 << 24,
            entries: (task.memory_limit / (256 * size)).clamp(4, 256),
            visits: if task.model.foreign.is_some() { 0 } else { ((1 << 15) / size).clamp(4, 64) },
        };
        Ok((Self { task, course, cached: plain.is_cached(), effort, firings: Cell::new(0), watch }, window))
    }

    fn survey(
        &self,
        course: &Course,
        guide: &Guide,
        thresholds: Thresholds,
        effort: Effort,
        stream: u64,
    ) -> Result<(Survey, Dynamics)> {
        let dynamics = course.dynamics(self.task.model, guide.term.clone(), self.cached)?;
        let (rng, watch) = (self.task.pilot_stream(stream), self.watch);
        let pilot = Pilot { course, dynamics: &dynamics, thresholds, summit: guide.summit, effort, rng, watch };
        let survey = dynamics.simulate(self.task.memory_limit, pilot)?;
        self.firings.set(self.firings.get() + survey.firings);
        Ok((survey, dynamics))
    }

    fn try_out(&self, guide: Guide, fixed: Option<&[f64]>) -> Result<(Guide, Dynamics, Survey)> {
        let proposed = guide.first_guess.as_ref().map_or(&[][..], |guess| &guess.thresholds);
        let thresholds = fixed.map_or(Thresholds::Proposed(proposed), Thresholds::Fixed);
        let (survey, dynamics) = self.survey(&self.course, &guide, thresholds, self.effort, 1)?;
        Ok((guide, dynamics, survey))
    }

    /// The first importance with which the pilot arrives, or else the most promising.
    fn best_guide(&self) -> Result<(Guide, Dynamics, Survey)> {
        let mut tried = Vec::new();
        importance::derive(self, |guide| {
            let trial = self.try_out(guide, None)?;
            let arrived = trial.2.arrived;
            tried.insert(if arrived { 0 } else { tried.len() }, trial);
            Ok(arrived)
        })?;
        Ok(tried.swap_remove(0))
    }

    /// Makes the warm-up long enough for the importance to settle too, and for paths to climb and come back.
    fn lengthen(&self, mut window: Window, guide: &Guide, survey: &Survey, notes: &mut Notes) -> Result<Window> {
        let (task, importance) = (self.task, guide.term.clone());
        if notes.warnings.is_empty() {
            let size = Term::unary(crate::model::UnaryOp::Abs, importance.clone());
            let finite = match task.model.foreign {
                Some(_) => importance,
                None => Term::choose(size.binary(BinaryOp::Less, Term::Constant(1e100)), importance, Term::FALSE),
            };
            let dynamics = self.course.aimed_at(finite).dynamics(task.model, Term::FALSE, self.cached)?;
            let settled = warm_up::find(task, &dynamics, notes, self.watch)?;
            (window.warm_up, window.length) = (window.warm_up.max(settled.warm_up), window.length.max(settled.length));
        }
        if task.settings.number("warm_up").is_none() {
            window.warm_up = window.warm_up.max(1.5 * survey.longest_excursion);
            window.length = window.length.max(6.0 * window.warm_up);
            if survey.lingers {
                notes.warn(
                    "The runs may not have mixed: paths that reach the rare markings stay there for very long. \
                     Set a longer `warm_up`, or use another method.",
                );
            }
        }
        notes.detail("warm_up", window.warm_up);
        notes.detail("run_length", window.length);
        Ok(window)
    }
}

struct InitialImportance(Rng);

impl<'a> WithProcess<'a> for InitialImportance {
    type Output = Result<f64>;

    fn with<P: Process + 'a>(mut self, mut process: P) -> Result<f64> {
        let state = process.start(&mut self.0)?;
        Ok(process.observe(&state, IMPORTANCE))
    }
}
