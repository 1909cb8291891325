//! Random numbers and delays.

use rand::{Rng as _, RngCore};
use rand_distr::{Exp1, Gamma, StandardNormal};

use super::instant::Instant;
use crate::model::{Law, Rng};

/// Uniform on [0, 1), from 53 random bits.
#[inline]
pub(crate) fn uniform(rng: &mut Rng) -> f64 {
    (rng.next_u64() >> 11) as i64 as f64 * (f64::EPSILON / 2.0)
}

/// Exponential with mean 1.
#[inline]
pub(crate) fn exponential(rng: &mut Rng) -> f64 {
    rng.sample(Exp1)
}

fn gamma(shape: f64, rng: &mut Rng) -> f64 {
    rng.sample(Gamma::new(shape, 1.0).expect("Law::new checked the shape"))
}

#[inline]
pub(crate) fn draw_delay(law: &Law, rng: &mut Rng) -> f64 {
    match *law {
        Law::Fixed(delay) => delay,
        Law::Uniform { low, high } => low + (high - low) * uniform(rng),
        _ => draw_curved(law, rng),
    }
}

/// When a timer is due that starts `now` with a delay from the law.
#[inline]
pub(super) fn due_after(now: Instant, law: &Law, delay: f64) -> Instant {
    if law.is_atom(delay) { now.after_fixed(delay) } else { now.after_random(delay) }
}

/// Gives a timer that was `drawn` from the law another delay, from the law given that it has lasted until `now`.
/// Where a few tries find none, the timer keeps its own, which has that law too. Atoms are neither left nor taken,
/// since their times must stay exact.
#[inline]
pub(super) fn redraw_timer(law: &Law, due: &mut Instant, drawn: &mut f64, now: Instant, rng: &mut Rng) {
    const TRIES: usize = 4;
    if law.is_atom(*drawn) {
        return;
    }
    let age = *drawn - due.since(now);
    if let Some(delay) = (0..TRIES).map(|_| draw_delay(law, rng)).find(|&delay| delay > age && !law.is_atom(delay)) {
        (*due, *drawn) = (now.after_random(delay - age), delay);
    }
}

fn draw_curved(law: &Law, rng: &mut Rng) -> f64 {
    match *law {
        Law::Fixed(_) | Law::Uniform { .. } => draw_delay(law, rng),
        Law::Exponential { rate } => exponential(rng) / rate,
        Law::Erlang { stages, rate } => gamma(f64::from(stages), rng) / rate,
        Law::Gamma { shape, rate } => gamma(shape, rng) / rate,
        Law::TruncatedExponential { rate, low, high } => {
            // Measured from the end at which the density is greatest, so that nothing overflows.
            let depth = -(uniform(rng) * (-rate.abs() * (high - low)).exp_m1()).ln_1p() / rate.abs();
            if rate > 0.0 { (low + depth).min(high) } else { (high - depth).max(low) }
        }
        Law::Triangular { low, mode, high } => match uniform(rng) * (high - low) {
            share if share < mode - low => low + (share * (mode - low)).sqrt(),
            share => high - ((high - low - share) * (high - mode)).sqrt(),
        },
        Law::Weibull { shape, scale } => scale * exponential(rng).powf(1.0 / shape),
        Law::LogNormal { mu, sigma } => (mu + sigma * rng.sample::<f64, _>(StandardNormal)).exp(),
        Law::Normal { mean, deviation } if mean >= 0.0 => loop {
            let delay = mean + deviation * rng.sample::<f64, _>(StandardNormal);
            if delay > 0.0 {
                return delay;
            }
        },
        Law::Normal { .. } | Law::Pareto { .. } => law.delay_at_hazard(exponential(rng)),
        Law::Expoly(ref density) => density.quantile(uniform(rng)),
        Law::Shifted(shift, ref law) => shift + draw_delay(law, rng),
        Law::Mixture(ref mixture) => mixture.draw(uniform(rng), |part| draw_delay(part, rng)),
    }
}
