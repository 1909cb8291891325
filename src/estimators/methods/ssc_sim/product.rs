//! The sampler `is`: a product of uniform and exponential laws, one for each variable of a patch.
//!
//! Each side is cut to what the variables before it leave, so every point lies in the zone and none is rejected.

use smallvec::SmallVec;

use super::tuning::{LEAST_SURVIVAL, STEEP};
use crate::model::Rng;
use crate::process::uniform;
use crate::structure::classes::Patch;

pub(super) struct Product {
    /// For each variable, rates at which the density may grow (positive) or fall along it.
    slopes: Vec<SmallVec<[f64; 4]>>,
}

impl Product {
    pub fn new(patch: &Patch) -> Self {
        Self { slopes: (0..patch.size - 1).map(|place| slopes(patch, place)).collect() }
    }

    /// Overwrites `point`. Returns its likelihood ratio, whose mean is 1, and the work done.
    pub fn draw(&self, patch: &Patch, point: &mut Vec<f64>, rng: &mut Rng) -> (f64, u64) {
        point.clear();
        point.push(0.0);
        let mut ln_proposal = 0.0;
        for slopes in &self.slopes {
            let (low, high) = patch.side(point);
            let (distance, density) = draw_side(slopes, (high - low).max(0.0), rng);
            point.push(low + distance);
            ln_proposal += density.ln();
        }
        // Russian roulette spares most slow evaluations of tiny weights, and leaves the mean as it is.
        let mut survival = 1.0;
        let (ln_density, work) = patch.density.ln_at(&point[1..], |ln_most| {
            survival = (ln_most - ln_proposal).exp().clamp(LEAST_SURVIVAL, 1.0);
            uniform(rng) >= survival
        });
        ((ln_density - ln_proposal).exp() / survival, work + point.len() as u64)
    }
}

/// The gentlest and the steepest slope in each direction. Later variables may move along with this one, and a power
/// moves the mass away from the end.
fn slopes(patch: &Patch, place: usize) -> SmallVec<[f64; 4]> {
    let (mut all, degree) = (Vec::new(), f64::from(patch.density.highest_power(place) + 1));
    for rates in patch.density.rates() {
        let (own, together) = (rates[place], rates[place..].iter().sum::<f64>());
        let together = if together.abs() <= 1e-13 * own.abs() { 0.0 } else { together };
        all.extend([own, together, own / degree, together / degree]);
        if own == 0.0 && together == 0.0 {
            all.extend(&rates[place..]);
        }
    }
    let mut slopes = SmallVec::new();
    for sign in [-1.0, 1.0] {
        let sizes = || all.iter().map(|slope| slope * sign).filter(|size| *size > 0.0);
        slopes
            .extend([sizes().reduce(f64::min), sizes().reduce(f64::max)].into_iter().flatten().map(|size| size * sign));
    }
    slopes.dedup();
    slopes
}

/// A distance from the side's lower end, from an even mixture of the laws that suit it, and the mixture's density.
fn draw_side(slopes: &[f64], width: f64, rng: &mut Rng) -> (f64, f64) {
    let is_bounded = width.is_finite();
    let mut laws: SmallVec<[f64; 5]> = slopes.iter().copied().filter(|slope| slope.abs() * width > STEEP).collect();
    if !is_bounded {
        laws.iter_mut().for_each(|slope| *slope = -slope.abs());
    } else if laws.is_empty() {
        return (uniform(rng) * width, 1.0 / width);
    } else {
        laws.push(0.0);
    }
    let mass = |slope: f64| -(-slope.abs() * width).exp_m1();
    let from_peak = |slope: f64, distance: f64| if slope > 0.0 { width - distance } else { distance };
    let distance = match laws[(uniform(rng) * laws.len() as f64) as usize] {
        0.0 => uniform(rng) * width,
        slope => from_peak(slope, -(-uniform(rng) * mass(slope)).ln_1p() / slope.abs()),
    };
    let density = |&slope: &f64| match slope {
        0.0 => 1.0 / width,
        _ => slope.abs() * (-slope.abs() * from_peak(slope, distance)).exp() / mass(slope),
    };
    (distance, laws.iter().map(density).sum::<f64>() / laws.len() as f64)
}
