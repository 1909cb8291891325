//! The pilots of one task, and the length of a long run.

use std::cell::Cell;

use super::course::Course;
use super::importance::{self, Guide};
use super::pilot::{Effort, Pilot, Survey, Thresholds};
use crate::error::Result;
use crate::estimators::methods::mc::warm_up::{self, Window};
use crate::estimators::{Notes, Task};
use crate::model::{BinaryOp, Query, Term, UnaryOp};
use crate::process::{Dynamics, Watch};

/// What all pilots of one task share.
pub(super) struct Setting<'a> {
    pub task: &'a Task<'a>,
    pub course: Course,
    /// Without an importance. It shows which kernel suits the net.
    plain: Dynamics,
    pub effort: Effort,
    /// Spent by all pilots so far.
    pub firings: Cell<u64>,
    pub watch: &'a Watch<'a>,
}

impl<'a> Setting<'a> {
    /// Also finds the times that a long-run measure would need without splitting.
    pub fn new(task: &'a Task<'a>, notes: &mut Notes, watch: &'a Watch<'a>) -> Result<(Self, Option<Window>)> {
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
            patience: 1 << 23,
            entries: (task.memory_limit / (256 * size)).clamp(4, 256),
            visits: if task.model.foreign.is_some() { 0 } else { ((1 << 15) / size).clamp(4, 64) },
        };
        Ok((Self { task, course, plain, effort, firings: Cell::new(0), watch }, window))
    }

    /// The net with this importance, on the same kernel as without it.
    pub fn dynamics(&self, course: &Course, importance: Term) -> Result<Dynamics> {
        let mut dynamics = course.dynamics(self.task.model, importance)?;
        if self.plain.is_cached() {
            dynamics.use_cache();
        } else if self.plain.kernel_name() != dynamics.kernel_name() {
            // A table holds the probes, so it is built anew.
            dynamics.choose_kernel(course.ends(), f64::INFINITY, self.watch)?;
        }
        Ok(dynamics)
    }

    pub fn survey(
        &self,
        course: &Course,
        guide: &Guide,
        thresholds: Thresholds,
        effort: Effort,
        stream: u64,
    ) -> Result<(Survey, Dynamics)> {
        let dynamics = self.dynamics(course, guide.term.clone())?;
        let (rng, watch) = (self.task.pilot_stream(stream), self.watch);
        let pilot = Pilot { course, dynamics: &dynamics, thresholds, summit: guide.summit, effort, rng, watch };
        let survey = dynamics.simulate(self.task.memory_limit, pilot)?;
        self.firings.set(self.firings.get() + survey.firings);
        Ok((survey, dynamics))
    }

    pub fn try_out(&self, guide: Guide, fixed: Option<&[f64]>) -> Result<(Guide, Dynamics, Survey)> {
        let proposed = guide.first_guess.as_ref().map_or(&[][..], |guess| &guess.thresholds);
        let thresholds = fixed.map_or(Thresholds::Proposed(proposed), Thresholds::Fixed);
        let (survey, dynamics) = self.survey(&self.course, &guide, thresholds, self.effort, 1)?;
        Ok((guide, dynamics, survey))
    }

    /// The first importance with which the pilot arrives, or else the most promising.
    pub fn best_guide(&self) -> Result<(Guide, Dynamics, Survey)> {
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
    pub fn lengthen(&self, mut window: Window, guide: &Guide, survey: &Survey, notes: &mut Notes) -> Result<Window> {
        let (task, importance) = (self.task, guide.term.clone());
        if notes.warnings.is_empty() {
            let size = Term::unary(UnaryOp::Abs, importance.clone());
            let finite = match task.model.foreign {
                Some(_) => importance,
                None => Term::choose(size.binary(BinaryOp::Less, Term::Constant(1e100)), importance, Term::FALSE),
            };
            let dynamics = self.dynamics(&self.course.aimed_at(finite), Term::FALSE)?;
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
