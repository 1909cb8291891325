//! The runs of an estimate: trees of whole paths, or a trunk with the excursions from its usual states.
//!
//! A path's value is the sum over its excursions, and each tree estimates that of one, given where it starts. So the
//! trunk needs no weights however long it is, and brings the ages that the net really has.

use super::course::Course;
use super::forest::Forest;
use super::growth::Steering;
use super::takings::{Takings, unscaled};
use super::tracer::paths_to_draw;
use super::trunk::{End, Trunk};
use super::tuning::FOREST;
use crate::error::Result;
use crate::estimators::explain::{Analyst, Explanation};
use crate::estimators::importance::ages::Correction;
use crate::estimators::{Batch, Worker};
use crate::model::{Payoff, Rng};
use crate::process::{Watch, uniform};
use crate::stats::{Tally, Wide};

/// The column of the difference between the two halves of a window.
pub(super) const DRIFT: usize = 2;
/// The counter of runs that left weight in a dead marking.
pub(super) const STRANDED: usize = 0;

#[derive(Clone, Copy)]
pub(super) struct Effort {
    pub particles: f64,
    /// The share of the trunk's usual states from which a tree grows.
    pub root_share: f64,
    /// In a run: paths, or in the long run the firings of the window.
    pub length: u64,
    /// The trunk's firings before the window are between once and twice this many.
    pub warm_up: u64,
    pub most_visits: u64,
    pub patience: u64,
}

pub(super) struct Trees {
    pub course: Course,
    pub correction: Correction,
    pub effort: Effort,
    /// With the bytes that the trails of one run may take.
    pub explanation: Option<(Explanation, usize)>,
}

pub(super) struct Runner<'a> {
    course: &'a Course,
    pub steering: Steering<'a>,
    pub effort: Effort,
    pub forest: Forest<'a>,
    trunk: Trunk,
    pub analyst: Option<Analyst<'a>>,
    /// Of the work so far, what went into trees; and how many those are.
    pub tree_work: u64,
    pub trees: u64,
}

impl<'a> Runner<'a> {
    pub fn new(course: &'a Course, correction: &'a Correction, effort: Effort) -> Self {
        let Effort { particles, most_visits, patience, .. } = effort;
        let forest = Forest::new(course, course.dynamics.ageing());
        let (trunk, steering) = (
            Trunk::new(course.dynamics.model(), course.horizon()),
            Steering { correction, particles, most_visits, patience },
        );
        Self { course, steering, effort, forest, trunk, analyst: None, tree_work: 0, trees: 0 }
    }

    pub fn run(&mut self, tally: &mut Tally, rng: &mut Rng, watch: &Watch) -> Result<()> {
        /// Laws that read the marking can be without number.
        const MOST_LAWS: usize = 4096;
        if self.forest.growth.ageing.laws.all().len() > MOST_LAWS {
            self.forest.growth.forget_laws();
        }
        self.forest.growth.children.clear();
        self.harvest(rng, watch)?;
        if let Some(tracer) = &mut self.forest.growth.tracer {
            tracer.trails.reset(&self.course.dynamics.model().initial_marking());
            self.trunk.history = Some(Vec::new());
        }
        (self.forest.paying_depth, self.forest.visits) = (0, 0);
        let is_long_run = self.course.payoff.is_long_run();
        let weights = if is_long_run { self.window(tally, rng, watch) } else { self.paths(tally, rng, watch) }?;
        if let Some(tracer) = &mut self.forest.growth.tracer {
            let memory = if is_long_run { self.effort.warm_up as usize } else { usize::MAX };
            tracer.trails.weigh(&weights);
            (tracer.trails.history, tracer.trails.memory) = (self.trunk.history.take().unwrap_or_default(), memory);
            let paths = paths_to_draw(self.forest.visits, self.forest.paying_depth);
            if let Some(analyst) = &mut self.analyst {
                analyst.retrace(&mut tracer.trails, paths, tally.evidence.get_or_insert_default(), watch)?;
            }
        }
        Ok(())
    }

    /// What all trees since the last harvest collect.
    fn harvest(&mut self, rng: &mut Rng, watch: &Watch) -> Result<Takings> {
        self.grow(rng, watch)?;
        self.forest.growth.tracer.iter_mut().for_each(|tracer| tracer.harvest());
        Ok(std::mem::replace(&mut self.forest.growth.takings, Takings::new(self.course)))
    }

    fn grow(&mut self, rng: &mut Rng, watch: &Watch) -> Result<()> {
        let before = watch.spent();
        self.forest.grow(self.steering, rng, watch)?;
        self.tree_work += watch.spent() - before;
        self.forest.growth.tracer.as_mut().map_or(Ok(()), |tracer| tracer.tidy())
    }

    fn plant(&mut self, rng: &mut Rng, watch: &Watch) -> Result<()> {
        self.forest.growth.plant(&self.trunk.state, self.trunk.history.as_ref().map_or(0, Vec::len));
        self.trees += 1;
        let is_full = self.forest.growth.children.len() as f64 * self.effort.particles >= FOREST;
        if is_full { self.grow(rng, watch) } else { Ok(()) }
    }

    fn plant_if_chosen(&mut self, rng: &mut Rng, watch: &Watch) -> Result<()> {
        let share = self.effort.root_share;
        let is_chosen = (share == 1.0 || uniform(rng) < share) && self.forest.is_usual(&self.trunk.state)?;
        if is_chosen { self.plant(rng, watch) } else { Ok(()) }
    }

    fn step(&mut self, rng: &mut Rng, watch: &Watch) -> Result<Option<End>> {
        self.trunk.step(&mut self.forest.growth.ageing, rng, watch)
    }

    /// Like `window`, it returns how much the payments of each harvest count.
    fn paths(&mut self, tally: &mut Tally, rng: &mut Rng, watch: &Watch) -> Result<Vec<Wide>> {
        let (mut paid, is_trunk) = (vec![0.0; self.course.times.len()], self.course.usual.is_some());
        let mut collect = |takings: Takings, share: f64| {
            paid.iter_mut().zip(takings.paid).for_each(|(sum, own)| *sum += own / share);
            tally.firings += takings.firings;
        };
        for _ in 0..self.effort.length {
            self.forest.growth.ageing.start(&mut self.trunk.state, false, rng)?;
            self.plant(rng, watch)?;
        }
        collect(self.harvest(rng, watch)?, 1.0);
        for _ in 0..if is_trunk { self.effort.length } else { 0 } {
            self.trunk.restart(&mut self.forest.growth.ageing, rng)?;
            while self.step(rng, watch)?.is_none() {
                self.plant_if_chosen(rng, watch)?;
            }
        }
        collect(self.harvest(rng, watch)?, self.effort.root_share);
        for (point, paid) in paid.into_iter().enumerate() {
            tally.column_mut(point).push(unscaled(paid) / self.effort.length as f64);
        }
        Ok(vec![Wide::ONE, self.effort.root_share.recip().into()])
    }

    /// Tallies the payment and the time of a window.
    ///
    /// A mean time is that spent in the warm-up, and for the paths that outlive it, a window's time over its hits. With
    /// the `tries` that a trunk takes to outlive it, and what their trees collect, that is one ratio of means.
    fn window(&mut self, tally: &mut Tally, rng: &mut Rng, watch: &Watch) -> Result<Vec<Wide>> {
        let warm_up = self.effort.warm_up + (uniform(rng) * self.effort.warm_up as f64) as u64;
        let is_mean_time = self.course.payoff == Payoff::RewardToGoal;
        let (mut tries, mut end) = (0.0, Some(End::Goal));
        while end == Some(End::Goal) {
            self.trunk.restart(&mut self.forest.growth.ageing, rng)?;
            (tries, end) = (tries + 1.0, None);
            for _ in 0..warm_up {
                end = if end.is_none() { self.step(rng, watch)? } else { end };
                if is_mean_time && end.is_none() {
                    self.plant_if_chosen(rng, watch)?;
                }
            }
        }
        let (mut early, mut early_hits) = (Wide::ZERO, Wide::ZERO);
        if is_mean_time {
            let later = self.harvest(rng, watch)?;
            self.forest.growth.plant_start(rng)?;
            for (takings, factor) in [(later, self.effort.root_share.recip()), (self.harvest(rng, watch)?, tries)] {
                early += unscaled(takings.time) * factor;
                early_hits += unscaled(takings.paid[0]) * factor;
            }
        }
        let mut halves = [(Wide::ZERO, Wide::ZERO); 2];
        for half in &mut halves {
            for _ in 0..self.effort.length / 2 {
                end = if end.is_none() { self.step(rng, watch)? } else { end };
                if end.is_none() {
                    self.plant_if_chosen(rng, watch)?;
                }
            }
            let takings = self.harvest(rng, watch)?;
            *half = (unscaled(takings.paid[0]), unscaled(takings.time));
            tally.add_count(STRANDED, u64::from(takings.stranded || end == Some(End::Other)));
            tally.firings += takings.firings;
        }
        let (paid, time) = (halves[0].0 + halves[1].0, halves[0].1 + halves[1].1);
        let (late, before) = (halves[1].0 * halves[0].1, halves[0].0 * halves[1].1);
        let is_rounding = (late - before).abs() <= late.abs() * 1e-9;
        tally.column_mut(DRIFT).push(if is_rounding { Wide::ZERO } else { late - before });
        if !is_mean_time {
            tally.push_row(&[paid, time]);
            return Ok(vec![Wide::ONE; 2]);
        }
        let outliving = Wide::from(tries) - early_hits;
        tally.push_row(&[paid * tries, time * outliving + paid * early]);
        Ok(vec![paid / self.effort.root_share, paid * tries, outliving.max(Wide::ZERO), outliving.max(Wide::ZERO)])
    }
}

impl Worker for Runner<'_> {
    fn run(&mut self, mut batch: Batch, watch: &Watch) -> Result<Tally> {
        let mut tally = Tally::default();
        self.forest.growth.tracer.iter_mut().for_each(|tracer| tracer.trails.draw_apart_from(&batch.rng));
        (0..batch.runs).try_for_each(|_| Runner::run(self, &mut tally, &mut batch.rng, watch))?;
        Ok(tally)
    }
}
