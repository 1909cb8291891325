//! Traces the payments of taped passes back to the markings that led to them.

use super::clocks::Timing;
use super::evidence::Evidence;
use super::graph::Graph;
use super::pass::{Stage, WEIGHT_EXPONENT};
use crate::error::Result;
use crate::estimators::particles::NO_SLOT;
use crate::model::Payoff;
use crate::process::Watch;
use crate::stats::Wide;

pub(super) fn paid_in(tape: &[Stage]) -> Wide {
    tape.iter().flat_map(|stage| &stage.paid).copied().sum()
}

/// The step by which all but a thousandth had been paid.
pub(super) fn paying_steps(tapes: &[Vec<Stage>]) -> u64 {
    let mut left: Wide = tapes.iter().map(|tape| paid_in(tape)).sum::<Wide>() * 1e-3;
    let longest = tapes.iter().map(Vec::len).max().unwrap_or(0);
    let enough = |&step: &usize| {
        left = left - tapes.iter().filter_map(|tape| tape.get(step..=step)).map(paid_in).sum::<Wide>();
        left < Wide::ZERO
    };
    (0..longest).rev().find(enough).unwrap_or(0) as u64 + 1
}

/// The tapes, of which some must have paid, were all made on this graph.
pub(super) fn evidence(
    graph: &mut Graph,
    tapes: &[Vec<Stage>],
    timing: Option<Timing>,
    grain: f64,
    watch: &Watch,
) -> Result<Evidence> {
    let (passes, total) = (tapes.len() as f64, tapes.iter().map(|tape| paid_in(tape)).sum::<Wide>());
    let (mut weights, mut shares) = (vec![0.0; graph.nodes.len()], vec![0.0; graph.nodes.len()]);
    let mut largest_payment = 0f64;
    for tape in tapes {
        // By particle of the later stage: its share of the estimate, per weight that arrived.
        let (mut later, mut worth): (Option<&Stage>, Vec<f64>) = (None, Vec::new());
        for stage in tape.iter().rev() {
            watch.spend(stage.particles.len() as u64)?;
            let children = later.map_or(&[][..], |later| &later.particles);
            (0..).zip(children).for_each(|(slot, child)| graph.slots[child.node as usize] = slot);
            let mut earlier = Vec::with_capacity(stage.particles.len());
            for (index, particle) in stage.particles.iter().enumerate() {
                let node = graph.nodes[particle.node as usize];
                let (edges, slots) = graph.edges_and_slots(&node);
                let onward =
                    edges.iter().filter_map(|e| Some(e.probability * worth.get(slots[e.target as usize] as usize)?));
                let kept = particle.weight * timing.map_or(1.0, |timing| timing.discount(node.mean_sojourn));
                let share = (stage.paid[index] / total).to_f64() + kept * onward.sum::<f64>();
                weights[particle.node as usize] += particle.weight / passes;
                shares[particle.node as usize] += share;
                largest_payment = largest_payment.max(node.payment.abs());
                earlier.push((share / stage.arrived[index]).min(f64::MAX));
            }
            children.iter().for_each(|child| graph.slots[child.node as usize] = NO_SLOT);
            (later, worth) = (Some(stage), earlier);
        }
    }
    let most_paid = match graph.problem.payoff {
        Payoff::LongRunRate => Wide::from(largest_payment * 1e3),
        _ => Wide::from_ln(timing.map_or(0.0, |timing| timing.tilt * timing.horizon)),
    };
    let ceiling = (most_paid / (total / passes * Wide::scaled(1.0, WEIGHT_EXPONENT))).ln();
    let (mut evidence, mut features) = (Evidence { grain, ceiling, ..Evidence::default() }, Vec::new());
    for node in (0..weights.len()).filter(|&node| weights[node] > 0.0) {
        evidence.gates.push(graph.features_of(node as u32, &mut features)? as u16);
        evidence.features.extend_from_slice(&features);
        evidence.weights.push(weights[node].min(1e300));
        evidence.shares.push(shares[node]);
        watch.spend(1 + features.len() as u64 / 4)?;
    }
    Ok(evidence)
}
