//! One run: particles move with tilted rates, carry their likelihood ratios, and are resampled between the stretches.

use super::costate::Moments;
use super::course::{Course, Drift, Stretch, dot};
use super::tuning::{LATER_SHARE, LATER_TILTS};
use crate::error::{Result, bail};
use crate::model::{Payoff, Rng};
use crate::process::{Dynamics, Rates, Watch, exponential, uniform};
use crate::stats::Wide;

pub(super) struct Cloud<'a> {
    drift: &'a Drift,
    rates: Rates<'a>,
    /// Side by side, with the logarithms of their weights.
    markings: Vec<i32>,
    ln_weights: Vec<f64>,
    /// By transition: what it adds to the goal's form, the factor on its rate, and the tilted rates up to its own.
    rises: Vec<f64>,
    factors: Vec<f64>,
    sums: Vec<f64>,
    /// Of the last run.
    pub firings: u64,
}

impl<'a> Cloud<'a> {
    pub fn new(drift: &'a Drift, dynamics: &'a Dynamics) -> Self {
        let (markings, ln_weights, factors) = Default::default();
        let (rates, rises) = (dynamics.rates().expect("a drift has only rates"), drift.steps(&drift.gradient));
        Self { drift, rates, markings, ln_weights, sums: vec![0.0; rises.len()], rises, factors, firings: 0 }
    }

    /// A pilot adds to the moments of each stretch, and goes on past the goal.
    pub fn run(
        &mut self,
        course: &Course,
        particles: usize,
        mut pilot: Option<&mut [Moments]>,
        rng: &mut Rng,
        watch: &Watch,
    ) -> Result<Wide> {
        let (drift, mut paid) = (self.drift, Wide::ZERO);
        let (places, stops) = (drift.initial.len(), drift.payoff == Payoff::Hit && pilot.is_none());
        (self.markings, self.ln_weights, self.firings) = (drift.initial.clone(), vec![0.0], 0);
        let mut marking = Vec::new();
        for (index, stretch) in course.0.iter().enumerate() {
            let later = &course.0[index..if pilot.is_some() { index + 1 } else { course.0.len() }];
            self.resample(later, (particles as f64 * stretch.share).ceil(), rng);
            let steps = drift.steps(&stretch.tilt);
            for particle in 0..self.ln_weights.len() {
                let (own, before) = (particle * places..(particle + 1) * places, self.firings);
                marking.clear();
                marking.extend_from_slice(&self.markings[own.clone()]);
                let moments = pilot.as_deref_mut().map(|moments| &mut moments[index]);
                self.ln_weights[particle] += self.advance(&mut marking, stretch, &steps, stops, moments, rng, watch)?;
                self.markings[own].copy_from_slice(&marking);
                if (stops || index + 1 == course.0.len()) && dot(&drift.gradient, &marking) >= drift.bound {
                    paid += Wide::from_ln(self.ln_weights[particle]);
                    self.ln_weights[particle] = if stops { f64::NEG_INFINITY } else { self.ln_weights[particle] };
                }
                watch.spend(u64::from(self.firings == before) + 5 + steps.len() as u64 / 4)?;
            }
        }
        Ok(paid)
    }

    /// Where the last run ended, the goal's form: its mean under the tilt, and its standard deviation.
    pub fn arrival(&self, last: &Stretch) -> (f64, f64) {
        let markings = || self.markings.chunks(self.drift.initial.len());
        let shares = normalised(markings().zip(&self.ln_weights).map(|(own, weight)| weight + dot(&last.tilt, own)));
        let (forms, count) = (markings().map(|own| dot(&self.drift.gradient, own)), shares.len() as f64);
        let plain = forms.clone().sum::<f64>() / count;
        let variance = forms.clone().map(|form| (form - plain).powi(2)).sum::<f64>() / count;
        (forms.zip(shares).map(|(form, share)| form * share).sum(), variance.sqrt())
    }

    /// Systematically, to about `count` particles, for the first of these stretches.
    ///
    /// Some are chosen by the tilts of the others. Those value paths that set out early, and paths that fill a place
    /// which the likeliest way fills only at its end.
    fn resample(&mut self, stretches: &[Stretch], count: f64, rng: &mut Rng) {
        let (places, mut luck) = (self.drift.initial.len(), uniform(rng));
        let (markings, ln_weights) = (std::mem::take(&mut self.markings), std::mem::take(&mut self.ln_weights));
        let particles = || markings.chunks(places).zip(&ln_weights).filter(|(_, weight)| weight.is_finite());
        let mut dues = vec![0.0; ln_weights.len()];
        for part in 0..=LATER_TILTS {
            let tilt = &stretches[(part * (stretches.len() - 1)).div_ceil(LATER_TILTS)].tilt;
            let heights = particles().map(|(own, weight)| (dot(tilt, own), weight));
            let shares = normalised(heights.map(|(height, weight)| weight + height + stretches[0].bell_at(height).0));
            let count = count * if part == 0 { 1.0 - LATER_SHARE } else { LATER_SHARE / LATER_TILTS as f64 };
            dues.iter_mut().zip(shares).for_each(|(due, share)| *due += count * share);
        }
        for ((own, weight), due) in particles().zip(dues) {
            luck += due;
            for _ in 0..luck as usize {
                self.markings.extend_from_slice(own);
                self.ln_weights.push(weight - due.ln());
            }
            luck = luck.fract();
        }
    }

    /// Moves a marking through a stretch, or to the goal if that `stops` it. Returns the log-likelihood ratio.
    #[expect(clippy::too_many_arguments, reason = "it is the inner loop of `run`")]
    fn advance(
        &mut self,
        marking: &mut [i32],
        stretch: &Stretch,
        steps: &[f64],
        stops: bool,
        mut moments: Option<&mut Moments>,
        rng: &mut Rng,
        watch: &Watch,
    ) -> Result<f64> {
        let bend = stretch.bell_at(dot(&stretch.tilt, marking)).1;
        self.factors.clear();
        self.factors.extend(steps.iter().map(|step| (bend * step).exp()));
        let work = 1 + (steps.len() / 32 + moments.as_ref().map_or(0, |moments| moments.size() / 128)) as u64;
        let (mut left, mut ln_ratio) = (stretch.length, 0.0);
        let mut gap = self.drift.bound - dot(&self.drift.gradient, marking);
        self.rates.start_in(marking)?;
        while !stops || gap > 0.0 {
            let (mut plain, mut total) = (0.0, 0.0);
            for ((sum, rate), factor) in self.sums.iter_mut().zip(&self.rates.list).zip(&self.factors) {
                (plain, total) = (plain + rate, total + rate * factor);
                *sum = total;
            }
            if !total.is_finite() {
                bail!(Model, "the rates of the enabled transitions add up to infinity");
            }
            let wait = if total > 0.0 { exponential(rng) / total } else { f64::INFINITY };
            ln_ratio += (total - plain) * wait.min(left);
            moments.iter_mut().for_each(|moments| moments.add(marking, &self.rates.list, wait.min(left)));
            if wait >= left {
                break;
            }
            // The point is below the total, and counting spares the processor a branch that it cannot foresee.
            let point = (uniform(rng) * total).min(total.next_down());
            let transition = self.sums.iter().filter(|&&sum| sum <= point).count();
            self.rates.fire(transition, marking)?;
            (left, gap, self.firings) = (left - wait, gap - self.rises[transition], self.firings + 1);
            ln_ratio -= bend * steps[transition];
            watch.spend(work)?;
        }
        Ok(ln_ratio)
    }
}

/// The shares of some numbers in their sum, from their logarithms.
fn normalised(logarithms: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut shares: Vec<f64> = logarithms.collect();
    let greatest = shares.iter().copied().fold(f64::MIN, f64::max);
    shares.iter_mut().for_each(|share| *share = (*share - greatest).exp());
    let total: f64 = shares.iter().sum();
    shares.iter_mut().for_each(|share| *share /= total);
    shares
}
