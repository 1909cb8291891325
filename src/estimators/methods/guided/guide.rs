//! A pass steered by a fitted importance function.

use super::clocks::Timing;
use super::graph::Graph;
use super::importance::Importance;
use super::occupancy::Occupancy;
use super::pass::Pass;
use super::problem::Problem;
use crate::error::Result;
use crate::estimators::particles::Particle;
use crate::model::Rng;
use crate::process::{SUSPECT_STREAK, Watch};

/// All that the pilots settle.
pub(super) struct Guide {
    pub importance: Importance,
    pub occupancy: Occupancy,
    /// A particle is kept for sure when it is worth the estimate over this many.
    pub particles: usize,
    /// From this step on, the threshold rises, so that a pass ends even where some paths never do.
    pub patience: u64,
    pub timing: Option<Timing>,
}

/// The weight that was still moving halfway to a guide's patience, and at its end.
#[derive(Clone, Copy, Default)]
pub(super) struct Lingering {
    pub halfway: f64,
    pub at_end: f64,
    pub heaviest: Option<u32>,
}

impl Guide {
    pub fn pass<'a>(&'a self, problem: &'a Problem, memory_limit: usize) -> Pass<'a> {
        Pass::new(Graph::new(problem, Some(&self.importance)), self.timing, memory_limit / 2)
    }

    /// Runs a pass to its end. Its graph is kept within `memory_limit`, unless it is being taped.
    pub fn run(&self, pass: &mut Pass, memory_limit: usize, rng: &mut Rng, watch: &Watch) -> Result<Lingering> {
        /// Past this many nodes, a graph is kept only while it saves work.
        const SMALL_GRAPH: usize = 30_000;
        let (mut lingering, mut visits, mut timeless) = (Lingering::default(), 0, 0);
        pass.start(2 * self.particles, rng, watch)?;
        let expansions_before = pass.graph.expansions;
        for step in 1u64.. {
            pass.score(|share| share);
            let overdue = (step as f64 / self.patience as f64).max(1.0);
            pass.thin(overdue.powi(3) / self.particles as f64, 4 * self.particles, rng);
            if pass.particles.is_empty() {
                break;
            }
            if step == self.patience / 2 {
                lingering.halfway = pass.total_weight();
            } else if step == self.patience {
                lingering.at_end = pass.total_weight();
                lingering.heaviest = pass.particles.iter().max_by(|a, b| a.weight.total_cmp(&b.weight)).map(|p| p.node);
            }
            visits += pass.particles.len();
            let mostly_new = 10 * pass.graph.expansions.saturating_sub(expansions_before) > 7 * visits;
            let useless = pass.graph.nodes.len() > SMALL_GRAPH.max(64 * self.particles) && mostly_new && step > 200;
            if pass.tape.is_none() && (useless || pass.graph.memory() > memory_limit / 2) {
                pass.graph.keep_only(pass.particles.iter_mut().map(|particle| &mut particle.node))?;
                visits = 0;
            }
            let time_before = pass.earnings.time;
            pass.split(rng, watch)?;
            let stays_timeless = |p: &Particle| pass.graph.nodes[p.node as usize].mean_sojourn == 0.0;
            timeless = if pass.earnings.time == time_before && pass.particles.iter().all(stays_timeless) {
                timeless + 1
            } else {
                0
            };
            if let Some(particle) = pass.particles.first().filter(|_| timeless >= SUSPECT_STREAK) {
                pass.graph.require_time_to_pass(particle.node, watch)?;
                timeless = 0;
            }
        }
        Ok(lingering)
    }
}
