//! A generation of particles with ages, and the one that grows from it.

mod brood;
mod step;

use super::super::earnings::UNIT;
use super::course::Course;
use super::log::Log;
use super::sight::Sight;
use super::takings::Takings;
use super::tracer::Tracer;
use super::tuning::LEAST_SCORE;
use crate::error::Result;
use crate::estimators::explain::{Move, Trail};
use crate::estimators::importance::ages::Correction;
use crate::estimators::particles::Roulette;
use crate::model::Rng;
use crate::process::{Aged, Ageing, Race, uniform};

/// How a tree is grown.
#[derive(Clone, Copy)]
pub(super) struct Steering<'a> {
    pub correction: &'a Correction,
    /// The score of a particle that is worth as much as a root.
    pub particles: f64,
    /// Past so many visits, or steps from the root, scores are lowered, so that every tree ends.
    pub most_visits: u64,
    pub patience: u64,
}

pub(super) struct Particle {
    pub state: Aged,
    pub key: u64,
    weight: f64,
    /// What its parent's marks multiplied the importance by.
    factor: f64,
    /// What exploring makes its score at least.
    novelty: f64,
    /// Steps since the last firing.
    pub waits: u32,
    record: Option<u32>,
    trail: Trail,
}

/// How the time before a child has passed.
#[derive(Clone, Copy)]
enum Wait {
    None,
    /// What the race drew last.
    Drawn(f64),
    /// Up to the race's limit, which is or is not the end of a known delay.
    UntilDue(f64),
    Whole(f64),
}

impl Wait {
    fn time(self) -> f64 {
        match self {
            Self::None => 0.0,
            Self::Drawn(time) | Self::UntilDue(time) | Self::Whole(time) => time,
        }
    }
}

pub(super) struct Growth<'a> {
    course: &'a Course,
    pub ageing: Ageing<'a>,
    pub takings: Takings,
    pub log: Option<Log>,
    pub tracer: Option<Box<Tracer>>,
    /// The next generation.
    pub children: Vec<Particle>,
    /// In units of a watch, for the caller to spend and clear.
    pub work: u64,
    sight: Sight,
    race: Race,
    spare: Vec<Aged>,
    /// Of this generation: what its scores are multiplied by, and its luck.
    damping: f64,
    roulette: Roulette,
    /// For the particles whose marks have been seen.
    second_roulette: Roulette,
    quantile: f64,
}

impl<'a> Growth<'a> {
    pub fn new(course: &'a Course, ageing: Ageing<'a>) -> Self {
        Self {
            course,
            ageing,
            takings: Takings::new(course),
            log: None,
            tracer: None,
            children: Vec::new(),
            work: 0,
            sight: Sight::default(),
            race: Race::default(),
            spare: Vec::new(),
            damping: 1.0,
            roulette: Roulette::new(LEAST_SCORE, &mut Rng::new(0)),
            second_roulette: Roulette::new(LEAST_SCORE, &mut Rng::new(0)),
            quantile: 0.0,
        }
    }

    pub fn forget_laws(&mut self) {
        self.ageing.laws.forget();
        self.sight = Sight::default();
    }

    /// Adds a root, which may be a drawn state, and lies after so many moves of the trunk's history.
    pub fn plant(&mut self, root: &Aged, position: usize) {
        let mut state = self.after(root, Wait::None);
        self.ageing.undraw(&mut state);
        let (key, weight) = (self.course.surrogate.problem.keys.of(&state.marking), UNIT.recip());
        let novelty = self.log.as_mut().map_or(0.0, Log::novelty_of_root);
        let trail = self.tracer.as_mut().map_or(0, |tracer| tracer.trails.root(position));
        self.children.push(Particle { state, key, weight, factor: 1.0, novelty, waits: 0, record: None, trail });
    }

    /// Adds an initial state.
    pub fn plant_start(&mut self, rng: &mut Rng) -> Result<()> {
        let mut start = Aged::default();
        self.ageing.start(&mut start, false, rng)?;
        self.plant(&start, 0);
        Ok(())
    }

    pub fn start_generation(&mut self, damping: f64, rng: &mut Rng) {
        (self.damping, self.roulette, self.quantile) = (damping, Roulette::new(LEAST_SCORE, rng), uniform(rng));
        self.second_roulette = Roulette::new(LEAST_SCORE, rng);
    }

    pub fn reach_goal(&mut self, particle: &mut Particle) {
        self.sight.marks.clear();
        self.note(particle, self.course.payment_worth);
        self.takings.pay(self.course, particle.weight, particle.state.time());
        self.trace_stay(particle, 0.0, false);
    }

    /// Tells the tracer that the takings were last paid for a stay of the particle.
    #[inline]
    fn trace_stay(&mut self, particle: &Particle, length: f64, is_mean: bool) {
        if let Some(tracer) = &mut self.tracer {
            tracer.pay_stay(&self.takings, particle.trail, length, is_mean);
        }
    }

    /// The trail of a child.
    #[inline]
    fn trace(&mut self, parent: &Particle, step: Move) -> Trail {
        self.tracer.as_mut().map_or(0, |tracer| tracer.trails.step(parent.trail, step))
    }

    /// Returns whether the particle was paid.
    #[inline]
    pub fn retire(&mut self, particle: Particle) -> bool {
        let size = std::mem::take(&mut self.takings.size);
        if let Some((log, record)) = self.log.as_mut().zip(particle.record) {
            log.lineage.records[record as usize].paid += size;
        }
        self.spare.push(particle.state);
        size > 0.0
    }

    /// Gives a pilot's particle a record of its own, with the marks that were seen last.
    fn note(&mut self, particle: &mut Particle, importance: f64) {
        if let Some(log) = &mut self.log {
            let held = particle.weight * importance * self.course.discount(particle.state.time());
            particle.record = Some(log.lineage.record(particle.record, held, importance, &self.sight.marks));
        }
    }

    /// A copy of a state after a wait.
    fn after(&mut self, state: &Aged, wait: Wait) -> Aged {
        let mut copy = self.spare.pop().unwrap_or_default();
        copy.copy_from(state);
        match wait {
            Wait::None => {}
            Wait::Drawn(time) => copy.wait(time, &self.race.hazards),
            Wait::Whole(time) => copy.wait(time, &self.race.hazards_at_limit),
            Wait::UntilDue(_) => {
                let first = state.next_due(f64::INFINITY).expect("the wait ends at a known delay");
                copy.wait_for(first, &self.race.hazards_at_limit);
            }
        }
        copy
    }
}
