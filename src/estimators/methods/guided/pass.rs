//! One pass: particles split over all successors, merge, and are thinned, until none is left.
//!
//! This is multi-trajectory simulation (Zimmermann, Hotz and Canabal Lavista 2017) with weight windows. A successor is
//! built only once it has survived.

use super::cache::Cache;
use super::candidates::{Candidate, Candidates};
use super::clocks::{Clocks, Timing};
use super::earnings::{Earnings, UNIT};
use super::expansion::{Expander, Fate};
use super::importance::Importance;
use super::problem::Problem;
use super::sample::Sample;
use super::tracer::{Flow, Tracer};
use crate::error::{Result, bail};
use crate::estimators::long_run::typical::Sampler;
use crate::estimators::particles::{Roulette, threshold};
use crate::model::{Rng, limits};
use crate::process::Watch;
use crate::stats::Wide;

#[derive(Clone, Copy)]
pub(super) struct Particle {
    pub key: u64,
    /// 0 for one that was thinned, and is kept only to be paid.
    pub weight: f64,
    /// Before thinning.
    arrived: f64,
    pays_early: bool,
    /// Its part of the markings.
    start: usize,
    end: usize,
}

#[derive(Default)]
pub(super) struct Particles {
    pub list: Vec<Particle>,
    markings: Vec<i32>,
}

impl Particles {
    #[inline]
    pub fn marking(&self, particle: &Particle) -> &[i32] {
        &self.markings[particle.start..particle.end]
    }

    #[inline]
    fn push(&mut self, marking: &[i32], key: u64, weight: f64, arrived: f64, pays_early: bool) {
        let start = self.markings.len();
        self.markings.extend_from_slice(marking);
        self.list.push(Particle { key, weight, arrived, pays_early, start, end: self.markings.len() });
    }

    fn clear(&mut self) {
        self.list.clear();
        self.markings.clear();
    }
}

pub(super) struct Pass<'a> {
    pub problem: &'a Problem,
    pub cache: Cache<'a>,
    pub earnings: Earnings,
    pub particles: Particles,
    pub candidates: Candidates,
    /// Steps so far, and how many of the last took no time.
    pub steps: u64,
    timeless: u32,
    /// The sum over the steps of the particles' mean sojourn, whatever their weights.
    pub elapsed: f64,
    /// Of any step of any pass.
    pub most_particles: usize,
    pub tracer: Option<Box<Tracer>>,
    sampler: Option<Sampler<'a>>,
    spare: Particles,
    tilt: f64,
    clocks: Option<Clocks>,
    /// With clocks or a tracer: the weight that went from each particle to each candidate, and where each candidate went.
    flows: Vec<Flow>,
    heirs: Vec<Option<u32>>,
    marking: Vec<i32>,
}

impl<'a> Pass<'a> {
    pub fn new(
        problem: &'a Problem,
        importance: Option<&'a Importance>,
        timing: Option<Timing>,
        memory_limit: usize,
    ) -> Self {
        Self {
            problem,
            cache: Cache::new(Expander::new(problem), importance, memory_limit / 2),
            earnings: Earnings::default(),
            particles: Particles::default(),
            candidates: Candidates::default(),
            steps: 0,
            timeless: 0,
            elapsed: 0.0,
            most_particles: 0,
            tracer: None,
            sampler: problem.typical.as_ref().map(|typical| typical.sampler(memory_limit / 2)),
            spare: Particles::default(),
            tilt: timing.map_or(0.0, |timing| timing.tilt),
            clocks: timing.filter(|timing| timing.clocks > 0).map(|timing| Clocks::new(timing, problem.payoff)),
            flows: Vec::new(),
            heirs: Vec::new(),
            marking: Vec::new(),
        }
    }

    /// Starts in the initial marking, or in the typical ones among `samples` of the long run.
    pub fn start(&mut self, samples: usize, rng: &mut Rng, watch: &Watch) -> Result<()> {
        let problem = self.problem;
        let Some(typical) = &problem.typical else { return self.start_in(&problem.initial) };
        if let Some(only) =
            typical.listed().filter(|markings| markings.len() == 1).and_then(|markings| markings.first())
        {
            self.start_in(only)?;
            self.earnings.stranded = self.cache.expander.fate(only, problem.keys.of(only))? != Fate::Absorbed;
            return Ok(());
        }
        self.reset();
        let (cache, particles, weight) = (&mut self.cache, &mut self.particles, UNIT.recip() / samples as f64);
        let mut slots = foldhash::HashMap::default();
        let (mut history, mut starts) = (self.tracer.is_some().then(Vec::new), Vec::new());
        let mut add = |marking: &[i32], position: usize| {
            let key = problem.keys.of(marking);
            if cache.visit(marking, key, |_| false)?.0.fate == Fate::Absorbed {
                let slot = *slots.entry(key).or_insert(particles.list.len());
                starts.push((position, slot));
                match particles.list.get_mut(slot) {
                    Some(particle) => particle.weight += weight,
                    None => particles.push(marking, key, weight, weight, false),
                }
            }
            watch.spend(2 + marking.len() as u64 / 16)
        };
        let sampler = self.sampler.as_mut().expect("a typical set has a sampler");
        sampler(typical.steps(), samples, rng, watch, history.as_mut(), &mut add)?;
        if let (Some(tracer), Some(history)) = (&mut self.tracer, history) {
            tracer.start_on(&problem.initial, (history, typical.memory()), &starts);
        }
        self.earnings.stranded = self.particles.list.is_empty();
        Ok(())
    }

    pub fn start_in(&mut self, marking: &[i32]) -> Result<()> {
        self.reset();
        self.particles.push(marking, self.problem.keys.of(marking), UNIT.recip(), UNIT.recip(), false);
        if let Some(tracer) = &mut self.tracer {
            tracer.start_in(marking, self.clocks.as_ref().map_or(0, |clocks| clocks.timing.clocks));
        }
        Ok(())
    }

    fn reset(&mut self) {
        self.earnings = Earnings { paid: vec![Wide::ZERO; self.problem.times.len().max(1)], ..Earnings::default() };
        self.particles.clear();
        self.clocks.iter_mut().for_each(|clocks| clocks.reset(1));
        (self.steps, self.timeless, self.elapsed) = (0, 0, 0.0);
    }

    /// Collects what the particles are paid, and lists their successors as candidates. Those whose score is below
    /// `least` play roulette first, which spares most of them the merging. A pilot records the particles in its sample.
    pub fn split(&mut self, least: f64, mut sample: Option<&mut Sample>, rng: &mut Rng, watch: &Watch) -> Result<()> {
        let (problem, is_start, mut roulette) = (self.problem, self.steps == 0, Roulette::new(least, rng));
        let (mut time, mut firings, mut sojourns) = (0.0, 0, 0.0);
        self.candidates.clear();
        self.flows.clear();
        let keeps_flows = self.clocks.is_some() || self.tracer.is_some();
        for (index, particle) in self.particles.list.iter().enumerate() {
            let marking = self.particles.marking(particle);
            let goes_on = |fate| particle.weight > 0.0 && (fate != Fate::Absorbed || is_start);
            let (node, edges) = self.cache.visit(marking, particle.key, goes_on)?;
            if node.fate == Fate::Absorbed && !is_start {
                continue;
            }
            let (stay, mut weight) = (&node.stay, particle.weight);
            let paid = if particle.pays_early { particle.arrived } else { weight };
            match (&mut self.tracer, &self.clocks) {
                (None, _) => {}
                (Some(tracer), None) => tracer.visit(index, stay, [paid, weight]),
                (Some(tracer), Some(clocks)) => {
                    tracer.visit_in_time(index, stay, paid, clocks.timing, clocks.of(index))
                }
            }
            if stay.rate != 0.0 || stay.lump != 0.0 {
                match &self.clocks {
                    Some(clocks) => self.earnings.pay_in_time(paid, stay, problem, clocks.timing, clocks.of(index)),
                    None => self.earnings.pay(paid, stay, self.tilt),
                }
            }
            let in_time = match &mut self.clocks {
                Some(clocks) if !edges.is_empty() => clocks.advance(index, stay, rng),
                _ => [1.0; 2],
            };
            if stay.exit_rate == 0.0 {
                self.earnings.stranded = true;
            } else if !edges.is_empty() {
                let sojourn = stay.exit_rate.recip();
                (time, sojourns) = (time + weight * UNIT * sojourn, sojourns + sojourn);
                weight *= if in_time[1] > 0.0 { stay.discount(self.tilt) } else { 0.0 };
            }
            for edge in if weight > 0.0 { edges } else { &[] } {
                let (share, pays_early) = (weight * edge.probability, edge.has_gate && problem.pays_early);
                if share * edge.importance < roulette.until_next() && !pays_early {
                    roulette.pass_over(share * edge.importance);
                    continue;
                }
                let score = (share * edge.importance).min(MOST_SCORE);
                let weight = if pays_early { share } else { roulette.play(share, score) };
                if weight > 0.0 {
                    let score = if weight == share { score } else { least };
                    let (key, parent, firing) = (edge.key, index as u32, edge.firing);
                    let slot = self.candidates.merge(Candidate { key, weight, score, parent, firing, pays_early });
                    if keeps_flows {
                        self.flows.push(Flow { parent, slot, weight, firing });
                    }
                }
            }
            firings += edges.len() as u64;
            if let Some(sample) =
                sample.as_deref_mut().filter(|_| particle.weight * in_time[0] > 0.0 && node.fate != Fate::Goal)
            {
                sample.record(
                    &mut self.cache.expander,
                    marking,
                    particle.key,
                    in_time.map(|share| share * particle.weight),
                    is_start,
                )?;
            }
            watch.spend(std::mem::take(&mut self.cache.expander.work))?;
        }
        self.elapsed += sojourns / self.particles.list.len() as f64;
        self.most_particles = self.most_particles.max(self.particles.list.len());
        self.earnings.time += time;
        self.earnings.firings += firings;
        if sample.is_some() {
            self.earnings.sizes.push(self.earnings.size);
        }
        (self.steps, self.timeless) = (self.steps + 1, if sojourns > 0.0 { 0 } else { self.timeless + 1 });
        if self.timeless > limits::INSTANT_FIRINGS {
            bail!(Model, "immediate transitions fire without end");
        }
        let per_particle = 2 + self.clocks.as_ref().map_or(0, |clocks| 1 + clocks.timing.clocks as u64 / 2);
        watch.spend(
            2 + per_particle * self.particles.list.len() as u64 + firings / 8 + self.candidates.list.len() as u64 / 2,
        )
    }

    /// Keeps each candidate with the probability of its score over a threshold, and raises its weight to match.
    /// The threshold is `least`, or as much higher as leaves `most` particles.
    pub fn thin(&mut self, least: f64, most: usize, rng: &mut Rng) -> Result<()> {
        // In the order of the parents, so that each parent keeps close to its due of children.
        let scores = self.candidates.list.iter().map(|candidate| candidate.score);
        let mut roulette = Roulette::new(threshold(scores, least, most), rng);
        self.spare.clear();
        self.heirs.clear();
        for candidate in &self.candidates.list {
            let weight = roulette.play(candidate.weight, candidate.score);
            let is_kept = weight > 0.0 || candidate.pays_early;
            if self.clocks.is_some() || self.tracer.is_some() {
                self.heirs.push(is_kept.then_some(self.spare.list.len() as u32));
            }
            if is_kept {
                let parent = self.particles.marking(&self.particles.list[candidate.parent as usize]);
                self.cache.expander.build(parent, candidate.firing, &mut self.marking)?;
                self.spare.push(&self.marking, candidate.key, weight, candidate.weight, candidate.pays_early);
            }
        }
        std::mem::swap(&mut self.particles, &mut self.spare);
        let Some(clocks) = &mut self.clocks else {
            return self.tracer.as_mut().map_or(Ok(()), |tracer| tracer.hand_down(&self.flows, &self.heirs));
        };
        let heir = |&Flow { parent, slot, weight, firing }: &Flow| {
            Some((parent as usize, self.heirs[slot as usize]? as usize, weight, firing))
        };
        let (weights, flows) = (self.particles.list.iter().map(|p| p.arrived), self.flows.iter().filter_map(heir));
        match &mut self.tracer {
            None => clocks.hand_down(weights, flows, |_, _, _| {}, rng),
            Some(tracer) => {
                clocks.hand_down(weights, flows, |heir, clock, firing| tracer.inherit(heir, clock, firing), rng);
                tracer.end_step(self.particles.list.len() * clocks.timing.clocks)?;
            }
        }
        Ok(())
    }

    /// Builds each candidate, and shows `visit` its features and weight.
    pub fn describe_candidates(&mut self, mut visit: impl FnMut(&[i32], f64)) -> Result<()> {
        for candidate in &self.candidates.list {
            let parent = self.particles.marking(&self.particles.list[candidate.parent as usize]);
            self.cache.expander.build(parent, candidate.firing, &mut self.marking)?;
            self.cache.expander.describe(&self.marking, false)?;
            visit(&self.cache.expander.expansion.values, candidate.weight);
        }
        Ok(())
    }

    pub fn total_weight(&self) -> f64 {
        self.particles.list.iter().map(|particle| particle.weight * UNIT).sum()
    }
}

/// Keeps the sums of scores finite, whatever the importance.
const MOST_SCORE: f64 = 1e290;
