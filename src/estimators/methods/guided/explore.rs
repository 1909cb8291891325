//! The first pilot, which has no importance yet and must find the goal.
//!
//! It keeps the particles that carry most of the weight that has ever reached some value of some feature. So it
//! spreads along the likeliest ways to every new token count, however improbable they are.

use foldhash::HashMap;

use super::graph::Graph;
use super::occupancy::{Cell, Occupancy};
use super::pass::Pass;
use crate::error::Result;
use crate::model::Rng;
use crate::process::Watch;
use crate::stats::Wide;

pub(super) struct Exploration {
    /// The step of the first payment, if there was one.
    pub first_payment: Option<u64>,
    pub steps: u64,
    /// For each value of each feature, the first node that had it.
    pub pioneers: Vec<u32>,
    pub occupancy: Occupancy,
}

/// The weight that has reached each value of each feature.
#[derive(Default)]
struct Cells {
    indices: HashMap<Cell, u32>,
    weights: Vec<f64>,
    pioneers: Vec<u32>,
    /// The cells of each node, node after node.
    of_nodes: Vec<u32>,
}

impl Cells {
    fn catch_up(&mut self, graph: &mut Graph) -> Result<()> {
        let (count, leading) = (graph.problem.features.len(), graph.problem.features.leading());
        let mut features = Vec::new();
        for node in self.of_nodes.len() / count.max(1)..graph.nodes.len() {
            let gate = graph.features_of(node as u32, &mut features)?;
            for key in Cell::of(&features, gate, leading) {
                let cell = *self.indices.entry(key).or_insert(self.weights.len() as u32);
                if cell as usize == self.weights.len() {
                    self.weights.push(0.0);
                    self.pioneers.push(node as u32);
                }
                self.of_nodes.push(cell);
            }
        }
        Ok(())
    }
}

/// Runs one taped pass of about `breadth` candidates a step, until payments have levelled off or `budget` features
/// have been looked at.
pub(super) fn explore(
    pass: &mut Pass,
    breadth: usize,
    budget: usize,
    rng: &mut Rng,
    watch: &Watch,
) -> Result<Exploration> {
    let count = pass.graph.problem.features.len();
    let (mut cells, mut work) = (Cells::default(), 0);
    let (mut first_payment, mut last_growth, mut paid_then) = (None, 0, Wide::ZERO);
    let (mut steps, mut parents) = (0, 1);
    pass.tape = Some(Vec::new());
    pass.start(breadth / 8, rng, watch)?;
    while !pass.particles.is_empty() && work < budget && (first_payment.is_none() || steps < last_growth * 5 / 4 + 8) {
        cells.catch_up(&mut pass.graph)?;
        let of = |node: u32| cells.of_nodes[node as usize * count..][..count].iter().map(|&cell| cell as usize);
        for particle in &pass.particles {
            of(particle.node).for_each(|cell| cells.weights[cell] += particle.weight);
        }
        let least = |node| of(node).map(|cell| cells.weights[cell]).fold(f64::MAX, f64::min).max(f64::MIN_POSITIVE);
        pass.scores.clear();
        // The root flattens the scores, which gives combinations of common values a chance as well.
        pass.scores.extend(pass.particles.iter().map(|particle| (particle.weight / least(particle.node)).sqrt()));
        work += pass.particles.len() * (count + 16) + 16;
        watch.spend((pass.particles.len() * (count + 16) / 8) as u64)?;
        let branching = (pass.particles.len() as f64 / parents as f64).max(2.0);
        pass.thin(1e-300, (breadth as f64 / branching) as usize + 16, rng);
        parents = pass.particles.len().max(1);
        pass.split(rng, watch)?;
        steps += 1;
        let paid: Wide = pass.tape.iter().flat_map(|tape| tape.last()).flat_map(|stage| &stage.paid).copied().sum();
        if paid > paid_then * 0.02 {
            last_growth = steps;
            first_payment.get_or_insert(steps);
        }
        paid_then += paid;
    }
    let mut occupancy = Occupancy::default();
    occupancy.blend(cells.indices.iter().map(|(&cell, &index)| (cell, cells.weights[index as usize])));
    Ok(Exploration { first_payment, steps, pioneers: cells.pioneers, occupancy })
}
