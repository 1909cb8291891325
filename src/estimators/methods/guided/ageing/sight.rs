//! What a particle sees of its timers: their marks, and how long a step may last.

use super::course::Course;
use super::outlook::{Outlook, Way};
use super::tuning::STEP_HAZARD;
use crate::estimators::importance::ages::{Ladder, Mark, Role};
use crate::process::{Aged, Laws, Timer};

#[derive(Default)]
pub(super) struct Sight {
    /// Of the state that was looked at last. The ways are by running timer, with its role and its strength.
    pub ways: Vec<(Way, Role, f64)>,
    pub marks: Vec<Mark>,
    /// By law.
    ladders: Vec<Ladder>,
}

impl Sight {
    /// Finds the ways of the state's running timers, for all that follows in its visit.
    pub fn look(&mut self, laws: &Laws, state: &Aged, outlook: &Outlook) {
        self.ladders.extend(laws.all()[self.ladders.len()..].iter().map(Ladder::of));
        self.ways.clear();
        let mut near = 0;
        self.ways.extend(state.timers.iter().map(|timer| outlook.way_of(timer.transition, timer.binding, &mut near)));
    }

    /// Sets the marks that the state has after a wait.
    pub fn mark(&mut self, course: &Course, state: &Aged, wait: f64) {
        /// A weaker mark is not worth its cost.
        const LEAST_STRENGTH: f64 = 0.02;
        let of = |timer: &Timer, role: Role, strength: f64, wait: f64| match timer.law {
            Some(law) => self.ladders[law as usize].mark(role, strength, timer.age + wait),
            None => {
                Mark::of_known(role, strength, timer.age + wait, state.left(timer, matches!(role, Role::Paused)) - wait)
            }
        };
        self.marks.clear();
        for (timer, &(_, role, strength)) in state.timers.iter().zip(&self.ways) {
            if strength >= LEAST_STRENGTH {
                self.marks.push(of(timer, role, strength, wait));
            }
        }
        self.marks.extend(state.paused.iter().map(|timer| of(timer, Role::Paused, 1.0, 0.0)));
        if course.horizon().is_finite() {
            self.marks.push(Mark::of_time_left(1.0 - (state.time() + wait) / course.horizon()));
        }
    }

    /// Of the state that was marked last, given the exponential `rate` and the steps since the last firing.
    pub fn longest_step(&self, course: &Course, state: &Aged, rate: f64, waits: u32) -> f64 {
        let random = state.timers.iter().filter_map(|timer| Some((&self.ladders[timer.law? as usize], timer)));
        let of_timers =
            random.map(|(ladder, timer)| ladder.longest_step(timer.age, timer.hazard, STEP_HAZARD)).reduce(f64::min);
        // What outlasts the exponential rates up to a known end is weighed in one step.
        let step = of_timers.map_or(f64::INFINITY, |step| step.min(STEP_HAZARD * f64::from(2 + waits) / rate.abs()));
        let left = course.horizon() - state.time();
        if left > course.last_step { step.min(0.75 * left) } else { step }
    }
}
