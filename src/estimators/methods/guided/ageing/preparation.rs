//! From a task to the trees that serve it: a surrogate, the roots, the pilots, and the effort of a run.

use crate::estimators::importance::ages::LEAST_FACTOR;
use std::sync::Arc;

use super::super::first_guide::Learnt;
use super::super::tuning::LEAST_PASSES;
use super::course::Course;
use super::forest::Forest;
use super::pilots::{Learning, Pilots};
use super::runs::{Effort, Runner, Trees};
use super::surrogate::{Rates, Surrogate};
use super::trunk::{Trunk, UsualAges};
use super::tuning::{
    EXCURSION_WORK, MOST_SURROGATES, PATH_PARTICLES, ROOT_PARTICLES, ROOTS, ROUND_VISITS, RUN_SPREAD, SHORT_RUN,
    WINDOWS,
};
use crate::error::{Result, bail};
use crate::estimators::{Notes, Task};
use crate::model::{Payoff, Rng};
use crate::process::{Aged, Ageing, Dynamics, Watch};
use crate::stats::Tally;

pub(super) struct Preparation<'a> {
    pub task: &'a Task<'a>,
    pub dynamics: &'a Arc<Dynamics>,
    /// Of the long run, in firings.
    pub warm_up: u64,
    pub memory: usize,
    pub rng: Rng,
    pub watch: &'a Watch<'a>,
}

impl Preparation<'_> {
    /// With `has_trunk`, trees are excursions.
    pub fn trees(&mut self, has_trunk: bool, notes: &mut Notes) -> Result<Learnt<Trees>> {
        let (task, watch) = (self.task, self.watch);
        let (mut rates, mut surrogates) = (Rates::guess(self.dynamics, task.objective().horizon), 0);
        loop {
            let surrogate = match Surrogate::learn(task, &rates, has_trunk, self.memory, watch)?.split() {
                Ok(surrogate) => surrogate,
                Err(other) => return Ok(other),
            };
            surrogates += 1;
            let mut course = Course::new(task, self.dynamics.clone(), surrogate, self.memory);
            let mut ageing = self.dynamics.ageing();
            let mut roots = self.states(&mut ageing, has_trunk, &mut course)?;
            let mut forest = Forest::new(&course, ageing);
            if has_trunk {
                let (count, all) = (roots.len(), std::mem::take(&mut roots));
                for state in all {
                    roots.extend(forest.is_usual(&state)?.then_some(state));
                }
                if 50 * roots.len() < count {
                    bail!(Unsupported, "the net has no usual state to which it often comes back; try mc or restart");
                }
            }
            let patience = course.surrogate.guide.patience.saturating_mul(4);
            let particles = if has_trunk { ROOT_PARTICLES } else { PATH_PARTICLES };
            let (memory, rng) = (task.memory_limit / 16, &mut self.rng);
            let mut pilots = Pilots { forest: &mut forest, roots: &roots, particles, patience, memory, rng, watch };
            let mut first = pilots.explore(0.0, ROUND_VISITS.0)?;
            // Exploring alone loses a long or a narrow way, which the surrogate knows.
            for (trust, visits) in [(1.0, 4 * ROUND_VISITS.0), (0.0, ROUND_VISITS.1)] {
                if first.mean == 0.0 {
                    first = pilots.explore(trust, visits)?;
                }
            }
            if let Some(revised) = rates.revised(&first.log, surrogates == 1).filter(|_| surrogates < MOST_SURROGATES) {
                rates = revised;
                continue;
            }
            if first.mean == 0.0 {
                return Ok(Learnt::NothingFound);
            }
            // Of all the trunk's states, only the last few can matter to a value at the horizon.
            let is_late = has_trunk && course.payoff == Payoff::RateAtHorizon;
            let learning = pilots.learn(first, if is_late { LEAST_FACTOR.powi(3) } else { LEAST_FACTOR })?;
            if !learning.agrees {
                notes.warn(super::super::learn::DISAGREEMENT_WARNING);
            }
            notes.detail("pilot_rounds", learning.rounds);
            let patience = patience.max(2 * forest.paying_depth);
            drop(forest);
            let effort = self.effort(&course, &learning, particles, patience)?;
            return Ok(Learnt::Guide(Trees { course, correction: learning.correction, effort, explanation: None }));
        }
    }

    /// Initial states, or states of the trunk. Those set the course's usual ages.
    fn states(&mut self, ageing: &mut Ageing, has_trunk: bool, course: &mut Course) -> Result<Vec<Aged>> {
        /// States that are taken from the end of a path, for a value at the horizon.
        const LAST: usize = 8;
        let (model, rng) = (self.task.model, &mut self.rng);
        let (mut trunk, mut states) = (Trunk::new(model, course.horizon()), Vec::new());
        let copy = |state: &Aged| {
            let mut copy = Aged::default();
            copy.copy_from(state);
            copy
        };
        trunk.restart(ageing, rng)?;
        let size = 256 + 4 * model.places.len() + 64 * trunk.state.timers.len();
        let count = (self.task.memory_limit / 32 / size).clamp(32, ROOTS);
        if !has_trunk {
            for _ in 0..count / 16 {
                trunk.restart(ageing, rng)?;
                states.push(copy(&trunk.state));
            }
            return Ok(states);
        }
        // A reservoir, over a window of the long run or some whole paths.
        let (mut steps, mut ends, mut late, mut recent) = (0, 0, Vec::new(), std::collections::VecDeque::new());
        let (is_late, least) = (course.payoff == Payoff::RateAtHorizon, (WINDOWS * self.warm_up).max(2 * count as u64));
        let paths = if course.horizon().is_infinite() {
            0
        } else if is_late {
            16
        } else {
            4
        };
        while steps < self.warm_up + least || ends < paths {
            if trunk.step(ageing, rng, self.watch)?.is_some() {
                late.extend(recent.drain(..).filter(|_| ends < count / LAST));
                ends += 1;
                trunk.restart(ageing, rng)?;
            }
            steps += 1;
            if is_late {
                recent.drain(..recent.len().saturating_sub(LAST - 1));
                recent.push_back(copy(&trunk.state));
            }
            let slot = (crate::process::uniform(rng) * steps.saturating_sub(self.warm_up) as f64) as usize;
            if steps > self.warm_up && states.len() < count {
                states.push(copy(&trunk.state));
            } else if steps > self.warm_up && slot < count {
                states[slot].copy_from(&trunk.state);
            }
        }
        course.usual = Some(UsualAges::among(&states, &trunk, ageing));
        states.append(&mut late);
        Ok(states)
    }

    /// Shares the work between the trunk and the trees, and makes a run long enough to be nearly normal.
    fn effort(&mut self, course: &Course, learning: &Learning, particles: f64, patience: u64) -> Result<Effort> {
        const MOST_PARTICLES: f64 = 4096.0;
        /// The longest run, in units of work.
        const MOST_WORK: f64 = 2e6;
        let (last, given) = (&learning.last, self.task.settings.whole("particles").map(|particles| particles as f64));
        let length = if course.payoff.is_long_run() { WINDOWS * self.warm_up } else { 1 };
        let most_visits = |own: f64| (64.0 * last.visits * own / particles) as u64 + ROUND_VISITS.1 as u64;
        let effort = |own: f64, root_share: f64| Effort {
            particles: own,
            root_share,
            length,
            warm_up: self.warm_up,
            most_visits: most_visits(own),
            patience,
        };
        // The particles that a run needs, over all its trees.
        let needed = particles * (last.variance / RUN_SPREAD.powi(2)).min(MOST_WORK / last.work).max(1.0);
        if course.usual.is_none() {
            // Known delays are drawn at the start, so one tree does not see them all.
            let own = given.unwrap_or((needed / 4.0).clamp(PATH_PARTICLES, MOST_PARTICLES));
            return Ok(Effort { length: (needed / own).ceil() as u64, ..effort(own, 1.0) });
        }
        let least_share = if course.payoff == Payoff::RateAtHorizon { 1.0 } else { 1e-3 };
        let per_state = |size: f64| match given {
            Some(given) => effort(given, 1.0),
            None => effort(size.clamp(particles, MOST_PARTICLES), (size / particles).clamp(least_share, 1.0)),
        };
        // However large the runs are, the estimate takes a least number of them.
        let passes = (2.0 * RUN_SPREAD / self.task.rel_error.unwrap_or(0.01)).powi(2);
        let most_useful = needed * (passes / LEAST_PASSES as f64).max(1.0);
        let (first_size, mut trees) = (particles / 4.0, 0.0);
        let mut size = first_size;
        // The work of a tree has a long tail, so the pilot's trees count too, and a second run is made only with more.
        for piloted in [last.trees, 0.0] {
            let (mut runner, before) = (Runner::new(course, &learning.correction, per_state(size)), self.watch.spent());
            runner.run(&mut Tally::default(), &mut self.rng, self.watch)?;
            let trunk_work = (self.watch.spent() - before - runner.tree_work) as f64;
            let (Effort { particles, root_share, .. }, grown) = (runner.effort, runner.trees.max(1) as f64);
            let tree_work = grown * (runner.tree_work as f64 + piloted * last.work) / (grown + piloted);
            let at = |multiple: f64| particles * root_share * (multiple * trunk_work / tree_work.max(1.0)).min(64.0);
            let affordable = (SHORT_RUN / trunk_work).min(EXCURSION_WORK.1);
            size = at(EXCURSION_WORK.0).max(at(affordable).min(particles));
            trees = grown / root_share;
            size = size.min(at(1.0).max(most_useful / trees));
            if size < first_size {
                break;
            }
        }
        let effort = per_state(size);
        let repeats = (needed / (trees * effort.root_share * effort.particles)).clamp(1.0, 64.0);
        Ok(Effort { length: (length as f64 * repeats).round() as u64, ..effort })
    }
}
