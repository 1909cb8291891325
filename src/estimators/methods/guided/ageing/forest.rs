//! The trees of particles that grow from some states, one generation after another.

use super::super::expansion::Fate;
use super::course::Course;
use super::growth::{Growth, Steering};
use super::outlook::Outlooks;
use crate::error::Result;
use crate::model::Rng;
use crate::process::{Aged, Ageing, Timer, Watch};

pub(super) struct Forest<'a> {
    course: &'a Course,
    pub outlooks: Outlooks<'a>,
    pub growth: Growth<'a>,
    /// Of all trees so far, and the deepest generation that was paid.
    pub visits: u64,
    pub paying_depth: u64,
}

impl<'a> Forest<'a> {
    pub fn new(course: &'a Course, ageing: Ageing<'a>) -> Self {
        let (outlooks, growth) = (Outlooks::new(course), Growth::new(course, ageing));
        Self { course, outlooks, growth, visits: 0, paying_depth: 0 }
    }

    /// Whether excursions end in the state, and others start.
    pub fn is_usual(&mut self, state: &Aged) -> Result<bool> {
        Ok(self.course.usual.as_ref().is_some_and(|usual| usual.admit(state, 0.0))
            && self.outlooks.fate(&state.marking, self.course.surrogate.problem.keys.of(&state.marking))?
                == Fate::Absorbed)
    }

    /// Adds to the takings what the paths from the planted states collect until they end.
    pub fn grow(&mut self, steering: Steering, rng: &mut Rng, watch: &Watch) -> Result<()> {
        let (course, growth) = (self.course, &mut self.growth);
        let (first, most_visits) = (self.visits, steering.most_visits * growth.children.len() as u64);
        let mut generation = Vec::new();
        for depth in 0.. {
            std::mem::swap(&mut generation, &mut growth.children);
            let Some(Aged { marking, timers, .. }) = generation.first().map(|first| &first.state) else { break };
            let room = (course.memory / 8 / (256 + 4 * marking.len() + 2 * size_of::<Timer>() * timers.len())).max(64);
            let past = |count: u64, most: u64| (count as f64 / most as f64).max(1.0);
            let crowding = past(self.visits - first, most_visits)
                * past(depth, steering.patience)
                * past(generation.len() as u64, room as u64);
            growth.start_generation(crowding.powi(-3), rng);
            for mut particle in generation.drain(..) {
                let (state, key) = (&particle.state, particle.key);
                let is_home = || {
                    depth > 0
                        && particle.waits == 0
                        && course.usual.as_ref().is_none_or(|usual| usual.admit(state, 0.0))
                };
                match self.outlooks.fate(&state.marking, key)? {
                    Fate::Goal => growth.reach_goal(&mut particle),
                    Fate::Absorbed if is_home() => {}
                    fate => {
                        let outlook = self.outlooks.visit(&state.marking, key, fate, steering.correction)?;
                        growth.visit(&mut particle, outlook, steering, rng)?;
                        self.visits += 1;
                    }
                }
                if growth.retire(particle) {
                    self.paying_depth = self.paying_depth.max(depth);
                }
                watch.spend(1 + std::mem::take(&mut growth.work) + self.outlooks.take_work())?;
            }
        }
        Ok(())
    }
}
