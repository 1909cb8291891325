//! The sampler `mh`: a random walk with normal steps, thinned until its points pass for independent.

use rand::Rng as _;
use rand_distr::StandardNormal;

use super::product::Product;
use super::tuning::{
    CRITICAL_VALUE, GOOD_ACCEPTANCE, LAGS, MOST_THINNING, SPREAD_POINTS, START_TRIES, STEPS_PER_ROUND, TESTED_POINTS,
    TUNING_ROUNDS,
};
use crate::error::Result;
use crate::model::Rng;
use crate::process::{Watch, exponential, uniform};
use crate::structure::classes::Patch;

/// How to walk on one patch.
pub(super) struct Tuning {
    /// For each variable, the earlier one that it moves along with, and the spread of their difference. So the walk
    /// keeps its pace in a zone that is long and thin.
    steps: Vec<(usize, f64)>,
    scale: f64,
    pub thinning: u32,
    /// Whether the points passed the test.
    pub mixes: bool,
}

pub(super) struct Walk<'a> {
    patch: &'a Patch,
    watch: &'a Watch<'a>,
    pub point: Vec<f64>,
    ln_density: f64,
    candidate: Vec<f64>,
}

impl<'a> Walk<'a> {
    /// Starts at one of a few points of the product, chosen by its weight, which is nearly a point of the density.
    fn near_density(patch: &'a Patch, product: &Product, rng: &mut Rng, watch: &'a Watch) -> Result<Self> {
        let (mut point, mut candidate, mut total) = (Vec::new(), Vec::new(), 0.0);
        for _ in 0..START_TRIES {
            let (weight, work) = product.draw(patch, &mut candidate, rng);
            total += weight;
            if uniform(rng) * total <= weight {
                point.clone_from(&candidate);
            }
            watch.spend(work)?;
        }
        Ok(Self { patch, watch, ln_density: patch.density.ln_at(&point[1..], |_| false).0, point, candidate })
    }

    /// A walk that has forgotten its start.
    pub fn new(patch: &'a Patch, product: &Product, tuning: &Tuning, rng: &mut Rng, watch: &'a Watch) -> Result<Self> {
        let mut walk = Self::near_density(patch, product, rng, watch)?;
        walk.advance(tuning, 2 * tuning.thinning, rng)?;
        Ok(walk)
    }

    /// Returns how many of the steps were accepted.
    pub fn advance(&mut self, tuning: &Tuning, steps: u32, rng: &mut Rng) -> Result<u32> {
        let mut accepted = 0;
        for _ in 0..steps {
            for (variable, &(leader, spread)) in (1..).zip(&tuning.steps) {
                let step = tuning.scale * spread * rng.sample::<f64, _>(StandardNormal);
                self.candidate[variable] = self.point[variable] + (self.candidate[leader] - self.point[leader]) + step;
            }
            let threshold = self.ln_density - exponential(rng);
            let (ln_density, work) = match self.patch.contains(&self.candidate) {
                true => self.patch.density.ln_at(&self.candidate[1..], |ln_most| ln_most <= threshold),
                false => (f64::NEG_INFINITY, 0),
            };
            if ln_density > threshold {
                std::mem::swap(&mut self.point, &mut self.candidate);
                (self.ln_density, accepted) = (ln_density, accepted + 1);
            }
            self.watch.spend(work + 1)?;
        }
        Ok(accepted)
    }
}

impl Tuning {
    pub fn find(patch: &Patch, product: &Product, rng: &mut Rng, watch: &Watch) -> Result<Self> {
        if patch.size == 1 {
            return Ok(Self { steps: Vec::new(), scale: 1.0, thinning: 0, mixes: true });
        }
        let mut tuning = Self { steps: steps(patch, product, rng, watch)?, scale: 1.0, thinning: 1, mixes: false };
        let mut walk = Walk::near_density(patch, product, rng, watch)?;
        for round in 1..=TUNING_ROUNDS {
            let acceptance = f64::from(walk.advance(&tuning, STEPS_PER_ROUND, rng)?) / f64::from(STEPS_PER_ROUND);
            let factor = 1.0 + 2.0 / f64::from(round);
            if !GOOD_ACCEPTANCE.contains(&acceptance) {
                tuning.scale *= if acceptance > *GOOD_ACCEPTANCE.end() { factor } else { 1.0 / factor };
            }
        }
        while !tuning.mixes && tuning.thinning <= MOST_THINNING {
            let mut series = vec![Vec::new(); patch.size - 1];
            for _ in 0..TESTED_POINTS {
                walk.advance(&tuning, tuning.thinning, rng)?;
                for ((values, value), &(leader, _)) in series.iter_mut().zip(&walk.point[1..]).zip(&tuning.steps) {
                    values.push(value - walk.point[leader]);
                }
            }
            // Each further variable is a further chance of a false alarm, which a little more allowance makes up for.
            let allowed = CRITICAL_VALUE + 3.0 * (series.len() as f64).ln();
            tuning.mixes = series.iter().all(|values| ljung_box(values) <= allowed);
            // Also after a pass: the test overlooks a correlation of a tenth, and twice the thinning squares it.
            tuning.thinning *= 2;
        }
        Ok(tuning)
    }
}

/// For each variable, the earlier one from which its distance varies least, and that distance's standard deviation.
fn steps(patch: &Patch, product: &Product, rng: &mut Rng, watch: &Watch) -> Result<Vec<(usize, f64)>> {
    let points = (0..SPREAD_POINTS).map(|_| Ok(Walk::near_density(patch, product, rng, watch)?.point));
    let points = points.collect::<Result<Vec<_>>>()?;
    let spread = |variable: usize, leader: usize| {
        let distances: Vec<f64> = points.iter().map(|point| point[variable] - point[leader]).collect();
        (covariance(&distances, 0) / SPREAD_POINTS as f64).sqrt()
    };
    let best =
        |variable| (0..variable).map(|leader| (leader, spread(variable, leader))).min_by(|a, b| a.1.total_cmp(&b.1));
    Ok((1..patch.size).filter_map(best).collect())
}

/// The sum of the products of the deviations that lie `lag` apart.
fn covariance(values: &[f64], lag: usize) -> f64 {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    values.iter().zip(&values[lag..]).map(|(a, b)| (a - mean) * (b - mean)).sum()
}

fn ljung_box(values: &[f64]) -> f64 {
    let (count, variance) = (values.len() as f64, covariance(values, 0));
    let share = |lag: usize| (covariance(values, lag) / variance).powi(2) / (count - lag as f64);
    count * (count + 2.0) * (1..=LAGS).map(share).sum::<f64>()
}
