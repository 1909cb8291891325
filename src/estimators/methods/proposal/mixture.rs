//! Mixtures of delays, and how they compare with the law that they replace.

use std::f64::consts::{PI, SQRT_2};

use statrs::function::erf::erfc;
use statrs::function::gamma::{gamma_ur, ln_gamma};

use crate::model::{Law, Rng};
use crate::process::{draw_delay, uniform};
use crate::stats::Wide;

/// Where a law has density, in order. A fixed delay has none.
fn support(law: &Law) -> Vec<(f64, f64)> {
    match *law {
        Law::Fixed(_) => Vec::new(),
        Law::Uniform { low, high }
        | Law::TruncatedExponential { low, high, .. }
        | Law::Triangular { low, high, .. } => {
            vec![(low, high)]
        }
        Law::Expoly(ref density) => {
            let pieces = density.pieces.iter().filter(|piece| !piece.terms.is_empty());
            pieces.map(|piece| (piece.from, piece.to)).collect()
        }
        _ => vec![(0.0, f64::INFINITY)],
    }
}

fn gamma_density(shape: f64, rate: f64, x: f64) -> Wide {
    Wide::from_ln((shape - 1.0) * (rate * x).ln() - rate * x - ln_gamma(shape)) * rate
}

fn density(law: &Law, x: f64) -> Wide {
    let x = x.max(f64::MIN_POSITIVE);
    match *law {
        Law::Fixed(_) => Wide::ZERO,
        Law::Uniform { low, high }
        | Law::TruncatedExponential { low, high, .. }
        | Law::Triangular { low, high, .. }
            if x < low || x > high =>
        {
            Wide::ZERO
        }
        Law::Exponential { rate } => Wide::from_ln(-rate * x) * rate,
        Law::Uniform { low, high } => Wide::ONE / (high - low),
        Law::Erlang { stages, rate } => gamma_density(stages.into(), rate, x),
        Law::Gamma { shape, rate } => gamma_density(shape, rate, x),
        Law::TruncatedExponential { rate, low, high } => {
            let from_peak = if rate > 0.0 { x - low } else { high - x };
            Wide::from_ln(-rate.abs() * from_peak) * rate.abs() / -(-rate.abs() * (high - low)).exp_m1()
        }
        Law::Triangular { low, mode, high } => {
            let height = if x < mode || mode == high { (x - low) / (mode - low) } else { (high - x) / (high - mode) };
            Wide::from(2.0 * height / (high - low))
        }
        Law::Weibull { shape, scale } => {
            Wide::from_ln((shape - 1.0) * (x / scale).ln() - (x / scale).powf(shape)) * (shape / scale)
        }
        Law::LogNormal { mu, sigma } => {
            Wide::from_ln(-((x.ln() - mu) / sigma).powi(2) / 2.0) / x / (sigma * (2.0 * PI).sqrt())
        }
        Law::Expoly(ref density) => density.density(x).into(),
    }
}

/// The probability of a delay longer than `x`, where it has a closed form.
fn survival(law: &Law, x: f64) -> Option<Wide> {
    Some(match *law {
        Law::Fixed(_) | Law::Expoly(_) => return None,
        _ if x <= 0.0 => Wide::ONE,
        Law::Uniform { low, high }
        | Law::TruncatedExponential { low, high, .. }
        | Law::Triangular { low, high, .. }
            if x <= low || x >= high =>
        {
            f64::from(x <= low).into()
        }
        Law::Exponential { rate } => Wide::from_ln(-rate * x),
        Law::Uniform { low, high } => ((high - x) / (high - low)).into(),
        Law::Erlang { stages, rate } => gamma_ur(stages.into(), rate * x).into(),
        Law::Gamma { shape, rate } => gamma_ur(shape, rate * x).into(),
        Law::TruncatedExponential { rate, low, high } => {
            let share = (-rate.abs() * (high - x)).exp_m1() / (-rate.abs() * (high - low)).exp_m1();
            Wide::from_ln(-rate.max(0.0) * (x - low)) * share
        }
        Law::Triangular { low, mode, high } if x < mode => {
            (1.0 - (x - low).powi(2) / (high - low) / (mode - low)).into()
        }
        Law::Triangular { low, mode, high } => ((high - x).powi(2) / (high - low) / (high - mode)).into(),
        Law::Weibull { shape, scale } => Wide::from_ln(-(x / scale).powf(shape)),
        Law::LogNormal { mu, sigma } => (erfc((x.ln() - mu) / (sigma * SQRT_2)) / 2.0).into(),
    })
}

/// Laws with densities, and their shares, which add up to 1.
#[derive(Clone)]
pub(super) struct Mixture(pub Vec<(f64, Law)>);

impl Mixture {
    pub fn draw(&self, rng: &mut Rng) -> f64 {
        let mut left = uniform(rng);
        let is_chosen = |(share, _): &&(f64, Law)| {
            left -= share;
            left < 0.0
        };
        draw_delay(&self.0.iter().find(is_chosen).unwrap_or(&self.0[self.0.len() - 1]).1, rng)
    }

    /// The likelihood ratio of a delay.
    pub fn ratio_at(&self, truth: &Law, delay: f64) -> Wide {
        density(truth, delay) / self.0.iter().map(|(share, law)| density(law, delay) * *share).sum::<Wide>()
    }

    /// The likelihood ratio of a delay of which only this is known, that it is longer than `elapsed`.
    pub fn ratio_past(&self, truth: &Law, elapsed: f64) -> Option<Wide> {
        let own = self.0.iter().map(|(share, law)| Some(survival(law, elapsed)? * *share)).sum::<Option<Wide>>()?;
        Some(survival(truth, elapsed)? / own)
    }

    /// The first stretch of delays that the true law can take and this cannot. Delays past the horizon are all alike.
    pub fn gap(&self, truth: &Law, horizon: f64) -> Option<(f64, f64)> {
        let mut own: Vec<(f64, f64)> = self.0.iter().flat_map(|(_, law)| support(law)).collect();
        own.sort_by(|a, b| a.0.total_cmp(&b.0));
        let outlasts_horizon = own.iter().any(|&(_, to)| to > horizon) && self.ratio_past(truth, 0.0).is_some();
        support(truth).into_iter().find_map(|(from, to)| {
            let reached =
                own.iter().fold(from, |reached, &(low, high)| if low <= reached { reached.max(high) } else { reached });
            let resumes = own.iter().map(|&(low, _)| low).find(|&low| low > reached).unwrap_or(to);
            (reached < to && !(outlasts_horizon && reached >= horizon)).then_some((reached, resumes.min(to)))
        })
    }
}
