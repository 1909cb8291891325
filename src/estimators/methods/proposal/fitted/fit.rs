//! The mixture under which some weighted paths are likeliest (the cross-entropy method of Rubinstein).
//!
//! One net's best factors are each transition's firings over its hazard. Further nets start from the path that weighs
//! most so far, and the paths are shared out among the nets by expectation and maximisation.

use super::scalings::{Scaling, Scalings};
use crate::error::Result;
use crate::process::{Footprint, Watch};

const MOST_NETS: usize = 24;
/// The search ends once so many nets in a row have brought no gain.
const PATIENCE: usize = 2;
const SHARINGS: usize = 3;
/// The part of the shares that is spread evenly, so that a way which the sample has understated is still followed.
const EVEN_SHARE: f64 = 0.2;
/// Of a round, the paths that are kept for a fit.
const MOST_PATHS: usize = 1000;

pub(super) struct Sample {
    /// Their weights add up to 1.
    pub paths: Vec<(f64, Footprint)>,
    /// How many independent and equal paths they are worth.
    pub worth: f64,
}

impl Sample {
    /// Paths too light to matter alone are thinned out.
    pub fn from_logarithms(paths: Vec<(f64, Footprint)>) -> Self {
        let top = paths.iter().map(|path| path.0).fold(f64::NEG_INFINITY, f64::max);
        let total: f64 = paths.iter().map(|path| (path.0 - top).exp()).sum();
        let (mut kept, mut squares, mut saved, least) = (Vec::new(), 0.0, 0.0, 1.0 / MOST_PATHS as f64);
        for (ln_weight, path) in paths {
            let weight = (ln_weight - top).exp() / total;
            (squares, saved) = (squares + weight * weight, saved + weight.min(least));
            if saved >= least {
                saved -= least;
                kept.push((weight.max(least), path));
            }
        }
        Self { worth: if kept.is_empty() { 0.0 } else { squares.recip() }, paths: kept }
    }

    /// Each counts by its worth, but the other for at least a quarter: it may hold ways that this one has lost.
    pub fn joined(mut self, other: &Self) -> Self {
        let share = (other.worth / (self.worth + other.worth)).max(0.25);
        self.paths.iter_mut().for_each(|(weight, _)| *weight *= 1.0 - share);
        self.paths.extend(other.paths.iter().map(|(weight, path)| (weight * share, path.clone())));
        let own_error = if self.worth > 0.0 { (1.0 - share).powi(2) / self.worth } else { 0.0 };
        Self { worth: (own_error + share * share / other.worth).recip(), ..self }
    }

    /// Of some transitions: their firings and hazards over the paths with these shares, as if those were independent.
    fn totals(&self, transitions: &[usize], shares: impl Iterator<Item = f64>) -> Vec<(f64, f64)> {
        let mut totals = vec![(0.0, 0.0); transitions.len()];
        for ((weight, path), share) in self.paths.iter().zip(shares).filter(|(_, share)| *share > 1e-6) {
            let count = weight * share * self.worth;
            for ((firings, hazard), &own) in totals.iter_mut().zip(transitions) {
                (*firings, *hazard) = (*firings + count * path.firings[own], *hazard + count * path.hazards[own]);
            }
        }
        totals
    }
}

/// The factor for so many firings in so much hazard, or 1 where chance would explain them.
fn factor((firings, hazard): (f64, f64), (prior_firings, prior_hazard): (f64, f64)) -> f64 {
    let is_usual = hazard == 0.0 || hazard > 4.0 && (firings - hazard).powi(2) < 4.0 * hazard;
    if is_usual { 1.0 } else { (firings + prior_firings) / (hazard + prior_hazard) }
}

struct Fit<'a> {
    sample: &'a Sample,
    transitions: &'a [usize],
    /// The factors of one net for all paths.
    pooled: Vec<f64>,
}

/// Only these transitions are scaled.
pub(super) fn fit(sample: &Sample, transitions: &[usize], watch: &Watch) -> Result<Scalings> {
    // Half a firing more keeps a transition in play that the sample has not seen to fire.
    let totals = sample.totals(transitions, std::iter::repeat(1.0));
    let fit = Fit { sample, transitions, pooled: totals.into_iter().map(|own| factor(own, (0.5, 0.0))).collect() };
    let mut nets = Scalings(vec![Scaling::new(1.0, transitions.iter().copied().zip(fit.pooled.iter().copied()))]);
    // A net fits that much by chance alone (Akaike).
    let price = 0.02 + transitions.len() as f64 / sample.worth;
    let (mut best, mut least_loss) = (nets.clone(), f64::INFINITY);
    while nets.0.len() <= (best.0.len() + PATIENCE).min(MOST_NETS) {
        let weights: Vec<f64> = sample.paths.iter().map(|(_, path)| nets.ln_weight(path)).collect();
        let mean: f64 = sample.paths.iter().zip(&weights).map(|((share, _), ln_weight)| share * ln_weight).sum();
        let loss = mean + price * nets.0.len() as f64;
        if loss < least_loss {
            (best, least_loss) = (nets.clone(), loss);
        }
        let heaviest = sample.paths.iter().zip(&weights).max_by(|a, b| a.1.total_cmp(b.1));
        let Some(((_, heaviest), _)) = heaviest else { break };
        nets.0.push(fit.net_for(heaviest, 1.0 / nets.0.len() as f64));
        for _ in 0..SHARINGS {
            nets = fit.shared_out(&nets);
            watch.spend(sample.paths.len() as u64 * nets.work())?;
        }
    }
    Ok(best)
}

impl Fit<'_> {
    /// The pooled net, but for the transitions in which the path differs from it most.
    fn net_for(&self, path: &Footprint, share: f64) -> Scaling {
        let own = |transition: usize| (path.firings[transition].max(0.5), path.hazards[transition]);
        let deviance = |(&transition, pooled): (&usize, &f64)| match own(transition) {
            (_, 0.0) => 0.0,
            (_, hazard) if path.firings[transition] == 0.0 => pooled * hazard,
            (firings, hazard) => firings * (firings / (pooled * hazard)).ln() - firings + pooled * hazard,
        };
        let deviances: Vec<f64> = self.transitions.iter().zip(&self.pooled).map(deviance).collect();
        let least = deviances.iter().copied().fold(0.0, f64::max) / 2.0;
        let chosen = |((&transition, &pooled), deviance): ((&usize, &f64), f64)| {
            (transition, if deviance > least { own(transition).0 / own(transition).1 } else { pooled })
        };
        Scaling::new(share, self.transitions.iter().zip(&self.pooled).zip(deviances).map(chosen))
    }

    fn shared_out(&self, Scalings(nets): &Scalings) -> Scalings {
        // By path and net: the probability that the path came from it.
        let mut shares = Vec::with_capacity(self.sample.paths.len() * nets.len());
        for (_, path) in &self.sample.paths {
            let first = shares.len();
            shares.extend(nets.iter().map(|net| net.ln_lift(path)));
            let top = shares[first..].iter().copied().fold(f64::NEG_INFINITY, f64::max);
            shares[first..].iter_mut().for_each(|share| *share = (*share - top).exp());
            let total: f64 = shares[first..].iter().sum();
            shares[first..].iter_mut().for_each(|share| *share /= total);
        }
        let all: f64 = self.sample.paths.iter().map(|path| path.0).sum();
        let refitted = |index: usize| {
            let own = || shares[index..].iter().step_by(nets.len()).copied();
            let share = self.sample.paths.iter().zip(own()).map(|(path, share)| path.0 * share).sum::<f64>() / all;
            let totals = self.sample.totals(self.transitions, own());
            let factors = totals.into_iter().zip(&self.pooled).map(|(own, pooled)| factor(own, (1.0, pooled.recip())));
            let share = (1.0 - EVEN_SHARE) * share + EVEN_SHARE / nets.len() as f64;
            Scaling::new(share, self.transitions.iter().copied().zip(factors))
        };
        Scalings((0..nets.len()).map(refitted).collect())
    }
}
