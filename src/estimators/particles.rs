//! Weighted particles on numbered markings (Zimmermann, Hotz and Canabal Lavista 2017).
//!
//! A particle of weight `w` splits into one of weight `w · p` for each successor, and particles on one marking merge by
//! adding their weights. Neither leaves anything to chance. Resampling then keeps their number down, and the mean
//! weight on every marking as it was.

use crate::model::Rng;
use crate::process::uniform;

/// A marking's slot is where its particle stands in the list that is being built, or else this.
pub(super) const NO_SLOT: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub(super) struct Particle {
    pub node: u32,
    pub weight: f64,
}

/// A firing after which the particle goes on.
#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub target: u32,
    pub probability: f64,
}

#[inline]
pub(super) fn split(particles: &mut Vec<Particle>, slots: &mut [u32], weight: f64, edges: &[Edge]) {
    edges.iter().for_each(|edge| merge(particles, slots, edge.target, weight * edge.probability));
}

#[inline]
pub(super) fn merge(particles: &mut Vec<Particle>, slots: &mut [u32], node: u32, weight: f64) {
    let slot = &mut slots[node as usize];
    match particles.get_mut(*slot as usize) {
        Some(particle) => particle.weight += weight,
        None => {
            *slot = particles.len() as u32;
            particles.push(Particle { node, weight });
        }
    }
}

/// Keeps each particle with the probability of its score over a threshold, and raises its weight to match. The
/// threshold is `least`, or as much higher as leaves `most` particles. `arrived` gets the old weights of those kept.
pub(super) fn resample(
    particles: &mut Vec<Particle>,
    scores: &[f64],
    (least, most): (f64, usize),
    arrived: &mut Vec<f64>,
    rng: &mut Rng,
) {
    let threshold = threshold(scores, least, most);
    // Systematic, and in the order of the parents, so that each parent keeps close to its due of children.
    let mut until_next = threshold * (1.0 - uniform(rng));
    arrived.clear();
    for (index, &score) in scores.iter().enumerate() {
        let Particle { node, weight } = particles[index];
        let mut raised = weight;
        if score < threshold {
            until_next -= score;
            if until_next > 0.0 || score == 0.0 {
                continue;
            }
            until_next += threshold;
            raised = (weight / score * threshold).min(f64::MAX);
        }
        particles[arrived.len()] = Particle { node, weight: raised };
        arrived.push(weight);
    }
    particles.truncate(arrived.len());
}

/// The least threshold from `least` up at which about `most` particles are kept.
fn threshold(scores: &[f64], least: f64, most: usize) -> f64 {
    let kept = |threshold: f64| {
        scores.iter().map(|&score| if score < threshold { score } else { threshold }).sum::<f64>() / threshold
    };
    if scores.len() <= most || kept(least) <= most as f64 {
        return least;
    }
    let mut sorted = scores.to_vec();
    sorted.select_nth_unstable_by(most, |a, b| b.total_cmp(a));
    let (largest, rest) = sorted.split_at_mut(most);
    largest.sort_unstable_by(f64::total_cmp);
    let mut thinned: f64 = rest.iter().sum();
    let mut room = 0.0;
    for &score in &*largest {
        if score * room > thinned {
            break;
        }
        thinned += score;
        room += 1.0;
    }
    (thinned / room).max(least)
}
