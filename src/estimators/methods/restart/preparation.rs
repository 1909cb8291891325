//! The pilots of one task, and the length of a long run.

use std::cell::Cell;
use std::sync::Arc;

use super::age_pilot;
use super::pilot::{Effort, Measurements, Pilot, Thresholds};
use super::splittable::Problem;
use super::tuning::{PATIENCE, SCALE_SUCCESSES, SUCCESSES};
use crate::error::{ErrorKind, Result};
use crate::estimators::importance::{self, Importance};
use crate::estimators::long_run::{Window, warm_up};
use crate::estimators::{Notes, Task};
use crate::model::{BinaryOp, Callback, Payoff, Term, UnaryOp};
use crate::process::{Dynamics, Watch};
use crate::structure::distance::{Distance, Scale};

/// What all pilots of one task share.
pub(super) struct Preparation<'a> {
    pub task: &'a Task<'a>,
    pub problem: Problem,
    /// Without an importance. It shows which kernel suits the net.
    plain: Dynamics,
    pub effort: Effort,
    /// Spent by all pilots so far.
    pub firings: Cell<u64>,
    pub watch: &'a Watch<'a>,
}

impl<'a> Preparation<'a> {
    /// Also finds the times that a long-run measure would need without splitting.
    pub fn new(task: &'a Task<'a>, notes: &mut Notes, watch: &'a Watch<'a>) -> Result<(Self, Option<Window>)> {
        let mut problem = Problem::new(task);
        let mut plain = problem.dynamics(task.model, Term::FALSE)?;
        plain.choose_kernel(&problem.rule.ends(), problem.rule.horizon(), watch)?;
        let is_long_run = problem.rule.payoff == Payoff::LongRunRate;
        let window = is_long_run.then(|| warm_up::find(task, &plain, notes, watch)).transpose()?;
        if let Some(window) = &window {
            problem.rule.times = vec![window.warm_up + window.length];
        }
        let size = task.model.places.len() + task.model.transitions.len() + 1;
        let effort = Effort {
            successes: SUCCESSES,
            patience: PATIENCE,
            entries: (task.memory_limit / (256 * size)).clamp(4, 256),
            visits: if task.model.foreign.is_some() { 0 } else { ((1 << 15) / size).clamp(4, 64) },
        };
        Ok((Self { task, problem, plain, effort, firings: Cell::new(0), watch }, window))
    }

    /// The net with this importance, on the same kernel as without it.
    pub fn dynamics(&self, problem: &Problem, importance: Term) -> Result<Dynamics> {
        let mut dynamics = problem.dynamics(self.task.model, importance)?;
        if self.plain.is_cached() {
            dynamics.use_cache();
        } else if self.plain.kernel_name() != dynamics.kernel_name() && problem.ages.is_none() {
            // A table holds the probes, so it is built anew.
            dynamics.choose_kernel(&problem.rule.ends(), f64::INFINITY, self.watch)?;
        }
        Ok(dynamics)
    }

    pub fn measure(
        &self,
        problem: &Problem,
        importance: &Importance,
        thresholds: Thresholds,
        effort: Effort,
        stream: u64,
    ) -> Result<(Measurements, Dynamics)> {
        let dynamics = self.dynamics(problem, importance.term.clone())?;
        let (rng, watch) = (self.task.pilot_stream(stream), self.watch);
        let pilot = Pilot { problem, dynamics: &dynamics, thresholds, summit: importance.summit, effort, rng, watch };
        let measurements = dynamics.simulate(self.task.memory_limit, pilot)?;
        self.firings.set(self.firings.get() + measurements.firings);
        Ok((measurements, dynamics))
    }

    pub fn try_out(
        &self,
        importance: Importance,
        fixed: Option<&[f64]>,
    ) -> Result<(Importance, Dynamics, Measurements)> {
        let proposed = importance.first_guess.as_ref().map_or(&[][..], |guess| &guess.thresholds);
        let thresholds = fixed.map_or(Thresholds::Proposed(proposed), Thresholds::Fixed);
        let (measurements, dynamics) = self.measure(&self.problem, &importance, thresholds, self.effort, 1)?;
        Ok((importance, dynamics, measurements))
    }

    /// The composed importance, or that which suits a net without modules, with the ages of its timers.
    pub fn composed(&mut self, fixed: Option<&[f64]>) -> Result<(Importance, Dynamics, Measurements)> {
        let (task, watch) = (self.task, self.watch);
        let sees_time = !task.model.is_markovian() && fixed.is_none();
        let of_markings = match Importance::composed(task, watch) {
            Err(error) if sees_time && error.kind() == ErrorKind::Unsupported => self.best_importance()?,
            composed => self.try_out(composed?, fixed)?,
        };
        let prospect = age_pilot::prospect(&of_markings.0.term, &of_markings.2).filter(|_| sees_time);
        let Some((term, floor)) = prospect else { return Ok(of_markings) };
        let (dynamics, horizon) = (self.problem.dynamics(task.model, term.clone())?, task.objective().horizon);
        let ages = age_pilot::learn((&self.problem, &dynamics), (floor, horizon), task.pilot_stream(1 << 40), watch)?;
        let Some(ages) = ages else { return Ok(of_markings) };
        self.problem.ages = Some(Arc::new(ages));
        self.try_out(Importance { is_complete: of_markings.0.is_complete, ..Importance::new("composed", term) }, None)
    }

    /// The first importance with which the pilot arrives, or else the most promising.
    pub fn best_importance(&self) -> Result<(Importance, Dynamics, Measurements)> {
        let mut tried = Vec::new();
        importance::derive(
            self.task,
            self.watch,
            &|distance, index, parts| self.measure_scale(distance, index, parts),
            |importance| {
                let trial = self.try_out(importance, None)?;
                let arrived = trial.2.arrived;
                tried.insert(if arrived { 0 } else { tried.len() }, trial);
                Ok(arrived)
            },
        )?;
        Ok(tried.swap_remove(0))
    }

    /// A small pilot towards one part of the goal, which turns its distance into log-probabilities.
    fn measure_scale(&self, distance: &Distance, index: usize, parts: usize) -> Result<Scale> {
        let read = |reading: fn(f64) -> f64| {
            let distance = distance.clone();
            Term::Callback(Callback::new(true, move |marking| Ok(reading(distance.at(marking)))))
        };
        let problem = self.problem.aimed_at(read(|distance| f64::from(distance == 0.0)));
        let importance = Importance { summit: 0.0, ..Importance::new("distance", read(|distance| 0.0 - distance)) };
        let patience = self.effort.patience / parts.clamp(2, 16) as u64;
        let effort = Effort { successes: SCALE_SUCCESSES, patience, ..self.effort };
        let (measurements, _) =
            self.measure(&problem, &importance, Thresholds::Proposed(&[]), effort, 2 + index as u64)?;
        let steps = measurements.stages.iter().zip(measurements.ln_prospects()).rev();
        // Coarse values make parts that are alike compare equal, which keeps the levels few.
        Ok(steps.map(|(stage, prospect)| (-stage.threshold, ((2.0 * prospect).round() / 2.0).min(-0.5))).collect())
    }

    /// Makes the warm-up long enough for the importance to settle too, and for paths to climb and come back.
    pub fn lengthen(
        &self,
        mut window: Window,
        importance: &Importance,
        measurements: &Measurements,
        notes: &mut Notes,
    ) -> Result<Window> {
        let (task, importance) = (self.task, importance.term.clone());
        if notes.warnings.is_empty() {
            let size = Term::unary(UnaryOp::Abs, importance.clone());
            let finite = match task.model.foreign {
                Some(_) => importance,
                None => Term::choose(size.binary(BinaryOp::Less, Term::Constant(1e100)), importance, Term::FALSE),
            };
            let dynamics = self.dynamics(&self.problem.aimed_at(finite), Term::FALSE)?;
            let settled = warm_up::find(task, &dynamics, notes, self.watch)?;
            (window.warm_up, window.length) = (window.warm_up.max(settled.warm_up), window.length.max(settled.length));
        }
        if task.settings.number("warm_up").is_none() {
            window.warm_up = window.warm_up.max(1.5 * measurements.longest_excursion);
            window.length = window.length.max(6.0 * window.warm_up);
            if measurements.lingers {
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
