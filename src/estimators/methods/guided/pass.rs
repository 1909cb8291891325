//! One pass: particles split over all successors, merge, and are thinned, until none is left.

use super::clocks::{Clocks, Timing};
use super::graph::Graph;
use super::problem::Fate;
use crate::error::Result;
use crate::estimators::long_run::typical::Sampler;
use crate::estimators::particles::{NO_SLOT, Particle, merge, resample, split};
use crate::model::Rng;
use crate::process::Watch;
use crate::stats::Wide;

/// Weights start at 2 to this power, which leaves room for probabilities down to 1e-570.
pub(super) const WEIGHT_EXPONENT: i32 = 900;

/// What a pass collected, in units of the starting weight.
#[derive(Clone, Default)]
pub(super) struct Earnings {
    /// By point of the curve, what was paid since the point before; a single sum without a time bound.
    pub paid: Vec<Wide>,
    pub time: Wide,
    /// The sum of payment × time of arrival.
    pub arrival: Wide,
    /// What one half of the clocks was paid, less the other. It varies as much as clocks make the payment vary.
    pub clock_noise: Wide,
    /// Whether weight was left in a dead marking that a long-run measure cannot leave out, or was never started.
    pub stranded: bool,
    pub firings: u64,
}

/// One step of a pilot's pass, kept so that payments can be traced back.
pub(super) struct Stage {
    pub particles: Vec<Particle>,
    /// By particle: its weight before thinning, and the size of what it was paid.
    pub arrived: Vec<f64>,
    pub paid: Vec<Wide>,
}

pub(super) struct Pass<'a> {
    pub graph: Graph<'a>,
    /// Pilots record every step here.
    pub tape: Option<Vec<Stage>>,
    pub earnings: Earnings,
    /// Before thinning, these are the candidates.
    pub particles: Vec<Particle>,
    /// By candidate: weight × importance.
    pub scores: Vec<f64>,
    sampler: Option<Sampler<'a>>,
    parents: Vec<Particle>,
    clocks: Option<Clocks>,
    arrived: Vec<f64>,
}

impl<'a> Pass<'a> {
    pub fn new(graph: Graph<'a>, timing: Option<Timing>, memory_limit: usize) -> Self {
        Self {
            sampler: graph.problem.typical.as_ref().map(|typical| typical.sampler(memory_limit)),
            graph,
            tape: None,
            earnings: Earnings::default(),
            particles: Vec::new(),
            scores: Vec::new(),
            parents: Vec::new(),
            clocks: timing.map(Clocks::new),
            arrived: Vec::new(),
        }
    }

    /// Makes the first candidates: the initial marking, or the typical ones among `samples` of the long run.
    pub fn start(&mut self, samples: usize, rng: &mut Rng, watch: &Watch) -> Result<()> {
        let (graph, particles) = (&mut self.graph, &mut self.particles);
        let (problem, whole) = (graph.problem, Wide::scaled(1.0, WEIGHT_EXPONENT).to_f64());
        self.earnings = Earnings { paid: vec![Wide::ZERO; problem.times.len().max(1)], ..Earnings::default() };
        particles.clear();
        self.parents.clear();
        let mut add = |marking: &[i32], weight| {
            let node = graph.node_of(marking)?;
            if problem.typical.is_none() || graph.nodes[node as usize].fate == Fate::Absorbed {
                merge(particles, &mut graph.slots, node, weight);
            }
            Ok(())
        };
        match (&problem.typical, &mut self.sampler) {
            (Some(typical), Some(sampler)) => {
                let weight = whole / samples as f64;
                sampler(typical.steps(), samples, rng, watch, &mut |marking| add(marking, weight))?;
            }
            _ => add(&problem.initial, whole)?,
        }
        self.earnings.stranded = self.particles.is_empty();
        self.particles.iter().for_each(|particle| self.graph.slots[particle.node as usize] = NO_SLOT);
        Ok(())
    }

    /// Scores each candidate by `shape` of its weight × importance.
    pub fn score(&mut self, shape: impl Fn(f64) -> f64) {
        let share = |p: &Particle| (p.weight * self.graph.nodes[p.node as usize].importance).min(1e100);
        self.scores.clear();
        self.scores.extend(self.particles.iter().map(share).map(shape));
    }

    /// Resamples the candidates by their scores.
    pub fn thin(&mut self, least: f64, most: usize, rng: &mut Rng) {
        resample(&mut self.particles, &self.scores, (least, most), &mut self.arrived, rng);
        self.hand_down_clocks(rng);
    }

    fn hand_down_clocks(&mut self, rng: &mut Rng) {
        let Some(clocks) = &mut self.clocks else { return };
        if self.parents.is_empty() {
            return clocks.reset(self.particles.len());
        }
        clocks.begin_resampling(&self.arrived, rng);
        (0..).zip(&self.particles).for_each(|(slot, particle)| self.graph.slots[particle.node as usize] = slot);
        for (index, parent) in self.parents.iter().enumerate().filter(|(_, parent)| parent.weight > 0.0) {
            let node = self.graph.nodes[parent.node as usize];
            let (edges, slots) = self.graph.edges_and_slots(&node);
            for edge in edges {
                clocks.inherit(index, slots[edge.target as usize] as usize, parent.weight * edge.probability);
            }
        }
        self.particles.iter().for_each(|particle| self.graph.slots[particle.node as usize] = NO_SLOT);
        clocks.hand_down();
    }

    /// Collects what the particles are paid, and replaces them by their successors as candidates.
    pub fn split(&mut self, rng: &mut Rng, watch: &Watch) -> Result<()> {
        std::mem::swap(&mut self.parents, &mut self.particles);
        self.particles.clear();
        if let Some(tape) = &mut self.tape {
            let paid = vec![Wide::ZERO; self.parents.len()];
            tape.push(Stage { particles: self.parents.clone(), arrived: self.arrived.clone(), paid });
        }
        let firings_before = self.earnings.firings;
        let mut time = 0.0;
        for index in 0..self.parents.len() {
            let node = self.graph.expanded(self.parents[index].node, watch)?;
            let mut weight = self.parents[index].weight;
            if node.mean_sojourn == f64::INFINITY {
                self.earnings.stranded = true;
                continue;
            }
            if let Some(clocks) = &mut self.clocks {
                weight *= clocks.advance(index, node.mean_sojourn, rng);
                self.parents[index].weight = weight;
                if weight == 0.0 {
                    continue;
                }
            }
            time += weight * UNIT * node.mean_sojourn;
            if node.payment != 0.0 {
                self.pay(index, weight, node.payment);
            }
            let (edges, slots) = self.graph.edges_and_slots(&node);
            split(&mut self.particles, slots, weight, edges);
            self.earnings.firings += edges.len() as u64;
        }
        self.earnings.time += time;
        self.particles.iter().for_each(|particle| self.graph.slots[particle.node as usize] = NO_SLOT);
        let per_particle = 2 + self.clocks.as_ref().map_or(0, |clocks| 2 + clocks.timing.clocks as u64);
        watch.spend(2 + (per_particle * self.parents.len() as u64 + self.earnings.firings - firings_before) / 4)
    }

    fn pay(&mut self, index: usize, weight: f64, payment: f64) {
        let amount = Wide::scaled(weight, -WEIGHT_EXPONENT) * payment;
        let mut size = amount.abs();
        if let Some(clocks) = &self.clocks {
            let Timing { horizon, tilt, clocks: count } = clocks.timing;
            let at_horizon = amount * Wide::from_ln(tilt * horizon) / count as f64;
            let (mut halves, mut arrival) = ([0.0; 2], 0.0);
            for (clock, &time) in clocks.of(index).iter().enumerate().filter(|(_, time)| **time <= horizon) {
                let share = (tilt * (time - horizon)).exp();
                self.earnings.paid[self.graph.problem.times.partition_point(|&bound| bound < time)] +=
                    at_horizon * share;
                halves[clock % 2] += share;
                arrival += share * time;
            }
            self.earnings.arrival += at_horizon * arrival;
            self.earnings.clock_noise += at_horizon * (halves[0] - halves[1]);
            size = at_horizon * (halves[0] + halves[1]);
        } else {
            self.earnings.paid[0] += amount;
        }
        if let Some(stage) = self.tape.as_mut().and_then(|tape| tape.last_mut()) {
            stage.paid[index] = size;
        }
    }

    pub fn total_weight(&self) -> f64 {
        self.particles.iter().map(|particle| particle.weight * UNIT).sum()
    }
}

/// `2^-WEIGHT_EXPONENT`
const UNIT: f64 = f64::from_bits(((1023 - WEIGHT_EXPONENT) as u64) << 52);
