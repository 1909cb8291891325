//! What a particle sees of its timers: their marks, and how long a step may last.

use super::course::Course;
use super::outlook::Outlook;
use super::tuning::STEP_HAZARD;
use crate::estimators::importance::ages::{Ladder, Mark, Role};
use crate::process::{Aged, Laws};

#[derive(Default)]
pub(super) struct Sight {
    /// Of the state that was marked last.
    pub marks: Vec<Mark>,
    /// By law.
    ladders: Vec<Ladder>,
}

impl Sight {
    /// Sets the marks that the state has after a wait.
    pub fn mark(&mut self, course: &Course, laws: &Laws, state: &Aged, outlook: &Outlook, wait: f64) {
        /// A weaker mark is not worth its cost.
        const LEAST_STRENGTH: f64 = 0.02;
        self.ladders.extend(laws.all()[self.ladders.len()..].iter().map(Ladder::of));
        self.marks.clear();
        let running = state.timers.iter().map(|timer| {
            let (_, role, strength) = outlook.way_of(timer.transition, timer.binding);
            (timer, role, strength, wait)
        });
        let paused = state.paused.iter().map(|timer| (timer, Role::Paused, 1.0, 0.0));
        for (timer, role, strength, wait) in running.chain(paused) {
            let (age, is_paused) = (timer.age + wait, matches!(role, Role::Paused));
            match timer.law {
                _ if strength < LEAST_STRENGTH => {}
                Some(law) => self.marks.push(self.ladders[law as usize].mark(role, strength, age)),
                None => self.marks.push(Mark::of_known(role, strength, age, state.left(timer, is_paused) - wait)),
            }
        }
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
