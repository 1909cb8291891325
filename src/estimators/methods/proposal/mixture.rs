//! Mixtures of delays, and how they compare with the law that they replace.

use crate::model::{Law, Rng};
use crate::process::{draw_delay, uniform};
use crate::stats::Wide;

fn density(law: &Law, x: f64) -> Wide {
    Wide::from_ln(law.ln_density(x.max(f64::MIN_POSITIVE)))
}

fn survival(law: &Law, x: f64) -> Wide {
    Wide::from_ln(-law.cumulative_hazard(x))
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
    pub fn ratio_past(&self, truth: &Law, elapsed: f64) -> Wide {
        survival(truth, elapsed) / self.0.iter().map(|(share, law)| survival(law, elapsed) * *share).sum::<Wide>()
    }

    /// The first stretch of delays that the true law can take and this cannot. Delays past the horizon are all alike.
    pub fn gap(&self, truth: &Law, horizon: f64) -> Option<(f64, f64)> {
        let mut own: Vec<(f64, f64)> = self.0.iter().flat_map(|(_, law)| law.support()).collect();
        own.sort_by(|a, b| a.0.total_cmp(&b.0));
        let outlasts_horizon = own.iter().any(|&(_, to)| to > horizon);
        truth.support().into_iter().find_map(|(from, to)| {
            let reached =
                own.iter().fold(from, |reached, &(low, high)| if low <= reached { reached.max(high) } else { reached });
            let resumes = own.iter().map(|&(low, _)| low).find(|&low| low > reached).unwrap_or(to);
            (reached < to && !(outlasts_horizon && reached >= horizon)).then_some((reached, resumes.min(to)))
        })
    }
}
