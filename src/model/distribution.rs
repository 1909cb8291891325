//! The distribution functions of a law.
//!
//! The cumulative hazard `H(x) = -ln P(X > x)` carries both tails with relative accuracy: where it is small it is the
//! probability of a shorter delay, and where it is large it does not underflow.

use std::f64::consts::{LN_2, TAU};

use statrs::function::gamma::ln_gamma;

use super::Law;
use crate::numeric::quadrature::integrate;
use crate::numeric::special::{
    ln_complement, ln_gamma_tail, ln_normal_density, ln_normal_tail, ln_poisson, normal_at_ln_tail,
};

/// Within so many lengths of its slope from 0, the two tails of a normal law are too close to be subtracted.
const NORMAL_NEAR: f64 = 0.5;

/// `ln(x / scale)`, also where the two are close or far apart.
fn ln_ratio(x: f64, scale: f64) -> f64 {
    if x < 2.0 * scale { ((x - scale) / scale).ln_1p() } else { x.ln() - scale.ln() }
}

/// About where a gamma law of rate 1 has this cumulative hazard: by Wilson and Hilferty's cube, but not below the
/// bound that the first term of the lower tail gives.
fn gamma_guess(shape: f64, hazard: f64) -> f64 {
    let cube_root = 1.0 - 1.0 / (9.0 * shape) + normal_at_ln_tail(-hazard) / (3.0 * shape.sqrt());
    (shape * cube_root.powi(3)).max(((ln_complement(-hazard) + ln_gamma(shape + 1.0)) / shape).exp())
}

impl Law {
    /// Where the law has density, in order. A fixed delay has none.
    pub fn support(&self) -> Vec<(f64, f64)> {
        match *self {
            Self::Fixed(_) => Vec::new(),
            Self::Expoly(ref density) => {
                let pieces = density.pieces.iter().filter(|piece| !piece.terms.is_empty());
                pieces.map(|piece| (piece.from, piece.to)).collect()
            }
            Self::Shifted(shift, ref law) => law.support().iter().map(|own| (own.0 + shift, own.1 + shift)).collect(),
            Self::Mixture(ref mixture) => mixture.support(),
            _ => vec![self.range()],
        }
    }

    /// The delays, in no order, at which the density is not smooth or the law has an atom.
    pub fn corners(&self) -> Vec<f64> {
        match *self {
            Self::Fixed(delay) => vec![delay],
            Self::Triangular { low, mode, high } => vec![low, mode, high],
            Self::Shifted(shift, ref law) => law.corners().iter().map(|corner| corner + shift).collect(),
            Self::Mixture(ref mixture) => mixture.parts().flat_map(|(_, law)| law.corners()).collect(),
            _ => self.support().into_iter().flat_map(|(from, to)| [from, to]).collect(),
        }
    }

    /// The least and the greatest delay.
    pub fn range(&self) -> (f64, f64) {
        match *self {
            Self::Fixed(delay) => (delay, delay),
            Self::Uniform { low, high }
            | Self::TruncatedExponential { low, high, .. }
            | Self::Triangular { low, high, .. } => (low, high),
            Self::Expoly(_) => self.support().into_iter().reduce(|all, next| (all.0, next.1)).unwrap_or_default(),
            Self::Pareto { scale, .. } => (scale, f64::INFINITY),
            Self::Shifted(shift, ref law) => (law.range().0 + shift, law.range().1 + shift),
            Self::Mixture(ref mixture) => mixture.range(),
            _ => (0.0, f64::INFINITY),
        }
    }

    /// The logarithm of the density. It leaves out the atoms, so that of a fixed delay is `-inf` everywhere.
    pub fn ln_density(&self, x: f64) -> f64 {
        let x = x.max(f64::MIN_POSITIVE);
        let gamma = |shape: f64, rate: f64| ln_poisson(shape, rate * x) + shape.ln() - x.ln();
        match *self {
            Self::Fixed(_) => f64::NEG_INFINITY,
            Self::Expoly(ref density) => density.ln_density(x),
            Self::Mixture(ref mixture) => mixture.ln_density(x),
            _ if x < self.range().0 || x > self.range().1 || x == f64::INFINITY => f64::NEG_INFINITY,
            Self::Shifted(shift, ref law) => law.ln_density((x - shift).clamp(law.range().0, law.range().1)),
            Self::Normal { mean, deviation } => {
                ln_normal_density((x - mean) / deviation) - deviation.ln() - ln_normal_tail(-mean / deviation)
            }
            Self::Pareto { shape, scale } => shape.ln() - x.ln() - shape * ln_ratio(x, scale),
            Self::Exponential { rate } => rate.ln() - rate * x,
            Self::Uniform { low, high } => -(high - low).ln(),
            Self::Erlang { stages, rate } => gamma(stages.into(), rate),
            Self::Gamma { shape, rate } => gamma(shape, rate),
            Self::TruncatedExponential { rate, low, high } => {
                let from_peak = if rate > 0.0 { x - low } else { high - x };
                rate.abs().ln() - rate.abs() * from_peak - ln_complement(-rate.abs() * (high - low))
            }
            Self::Triangular { low, mode, high } => {
                let rising = x < mode || mode == high;
                let height = if rising { (x - low) / (mode - low) } else { (high - x) / (high - mode) };
                (2.0 * height / (high - low)).ln()
            }
            Self::Weibull { shape, scale } => {
                (shape / scale).ln() + (shape - 1.0) * (x.ln() - scale.ln()) - (x / scale).powf(shape)
            }
            Self::LogNormal { mu, sigma } => {
                -((x.ln() - mu) / sigma).powi(2) / 2.0 - x.ln() - (sigma * TAU.sqrt()).ln()
            }
        }
    }

    /// `-ln P(X > x)`
    pub fn cumulative_hazard(&self, x: f64) -> f64 {
        let of_shares = |below: f64, above: f64| if below < above { -(-below).ln_1p() } else { -above.ln() };
        match *self {
            Self::Expoly(ref density) => density.cumulative_hazard(x),
            Self::Mixture(ref mixture) => mixture.cumulative_hazard(x),
            Self::Fixed(delay) if x < delay => 0.0,
            Self::Fixed(_) => f64::INFINITY,
            _ if x >= self.range().1 => f64::INFINITY,
            _ if x <= self.range().0 => 0.0,
            Self::Exponential { rate } => rate * x,
            Self::Uniform { low, high } => of_shares((x - low) / (high - low), (high - x) / (high - low)),
            Self::Erlang { stages, rate } => -ln_gamma_tail(stages.into(), rate * x),
            Self::Gamma { shape, rate } => -ln_gamma_tail(shape, rate * x),
            Self::TruncatedExponential { rate, low, high } => {
                let ln_mass = |width: f64| ln_complement(-rate.abs() * width);
                let ln_below =
                    ln_mass(x - low) - ln_mass(high - low) - if rate < 0.0 { -rate * (high - x) } else { 0.0 };
                let ln_above = ln_mass(high - x) - ln_mass(high - low) - rate.max(0.0) * (x - low);
                if ln_below < ln_above { -ln_complement(ln_below) } else { -ln_above }
            }
            Self::Triangular { low, mode, high } => {
                // The share between the nearer end and `x`, and the share on the other side of `x`.
                let shares = |to_end: f64, to_mode: f64, own_side: f64, other_side: f64| {
                    let rest = other_side + to_mode * (1.0 + to_end / own_side);
                    (to_end / own_side * to_end / (high - low), rest / (high - low))
                };
                if x < mode {
                    let (below, above) = shares(x - low, mode - x, mode - low, high - mode);
                    of_shares(below, above)
                } else {
                    let (above, below) = shares(high - x, x - mode, high - mode, mode - low);
                    of_shares(below, above)
                }
            }
            Self::Weibull { shape, scale } => (x / scale).powf(shape),
            Self::LogNormal { mu, sigma } => -ln_normal_tail((x.ln() - mu) / sigma),
            Self::Normal { mean, deviation } => {
                let (start, width) = (-mean / deviation, x / deviation);
                let ln_whole = ln_normal_tail(start);
                if width * (1.0 + start.abs()) > NORMAL_NEAR {
                    return ln_whole - ln_normal_tail((x - mean) / deviation);
                }
                -(-integrate(0.0, width, |past| (ln_normal_density(start + past) - ln_whole).exp())).ln_1p()
            }
            Self::Pareto { shape, scale } => shape * ln_ratio(x, scale),
            Self::Shifted(shift, ref law) => law.cumulative_hazard(x - shift),
        }
    }

    /// The least delay whose cumulative hazard is `hazard`. An exponential `hazard` of mean 1 gives a draw from the law.
    pub fn delay_at_hazard(&self, hazard: f64) -> f64 {
        let search = |guess| self.search_for_hazard(hazard, guess);
        match *self {
            Self::Fixed(delay) => delay,
            _ if hazard <= 0.0 => self.range().0,
            _ if hazard == f64::INFINITY => self.range().1,
            Self::Exponential { rate } => hazard / rate,
            Self::Uniform { low, high } if hazard < LN_2 => low - (high - low) * (-hazard).exp_m1(),
            Self::Uniform { low, high } => high - (high - low) * (-hazard).exp(),
            Self::Weibull { shape, scale } => scale * hazard.powf(1.0 / shape),
            Self::LogNormal { mu, sigma } => (mu + sigma * normal_at_ln_tail(-hazard)).exp(),
            Self::Pareto { shape, scale } => scale * (hazard / shape).exp(),
            Self::Shifted(shift, ref law) => shift + law.delay_at_hazard(hazard),
            Self::Normal { mean, deviation } => {
                let (start, ln_whole) = (-mean / deviation, ln_normal_tail(-mean / deviation));
                match normal_at_ln_tail(ln_whole - hazard) {
                    z if (z - start) * (1.0 + start.abs()) > NORMAL_NEAR => mean + deviation * z,
                    _ => search(deviation * (hazard.ln() + ln_whole - ln_normal_density(start)).exp()),
                }
            }
            Self::Erlang { stages, rate } => search(gamma_guess(stages.into(), hazard) / rate),
            Self::Gamma { shape, rate } => search(gamma_guess(shape, hazard) / rate),
            Self::Mixture(ref mixture) => {
                mixture.atom_at_hazard(hazard).unwrap_or_else(|| search(self.range().0 + 1.0))
            }
            Self::Triangular { .. } | Self::TruncatedExponential { .. } => search(self.mean()),
            Self::Expoly(_) => search((self.range().0 + 1.0).min(self.range().1)),
        }
    }

    /// Newton's method on `ln H` against `ln(x - least)`, which is near a straight line in both tails. A step that
    /// leaves the bracket gives way to halving the floating-point numbers in it, so the search always ends.
    fn search_for_hazard(&self, hazard: f64, mut x: f64) -> f64 {
        const NEWTON_STEPS: u32 = 32;
        let (least, greatest) = self.range();
        let (mut low, mut high) = (least.abs(), greatest);
        // Without corners the last step squares the miss.
        let is_smooth = matches!(self, Self::Erlang { .. } | Self::Gamma { .. } | Self::Normal { .. });
        let last_miss = if is_smooth { 1e-7 } else { 1e-12 };
        let mut steps = 0;
        while high.to_bits() - low.to_bits() > 1 {
            steps += 1;
            if !(low < x && x < high) || steps > NEWTON_STEPS {
                x = f64::from_bits(low.to_bits().midpoint(high.to_bits()));
            }
            let found = self.cumulative_hazard(x);
            *(if found < hazard { &mut low } else { &mut high }) = x;
            let slope = (self.ln_density(x) + found + (x - least).ln() - found.ln()).exp();
            let miss = (hazard / found).ln();
            x = least + (x - least) * (miss / slope).exp();
            if miss.abs() < last_miss && (low..=high).contains(&x) {
                return x;
            }
        }
        high
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::model::expoly::Monomial;
    use crate::model::{Expoly, ExpolyPiece, Mixture};

    fn expoly(pieces: &[(f64, f64, u32, f64)]) -> Law {
        let piece = |&(from, to, power, decay): &(f64, f64, u32, f64)| ExpolyPiece {
            from,
            to,
            terms: vec![Monomial { coefficient: 3.0, power, decay }],
        };
        Law::Expoly(Arc::new(Expoly::new(pieces.iter().map(piece).collect()).unwrap()))
    }

    fn laws() -> Vec<Law> {
        vec![
            Law::Exponential { rate: 3.0 },
            Law::Uniform { low: 0.0, high: 2.0 },
            Law::Erlang { stages: 4, rate: 0.1 },
            Law::Erlang { stages: 1_000_000, rate: 10.0 },
            Law::Gamma { shape: 0.4, rate: 2.0 },
            Law::TruncatedExponential { rate: 2.0, low: 0.0, high: f64::INFINITY },
            Law::TruncatedExponential { rate: -30.0, low: 0.0, high: 2.0 },
            Law::Triangular { low: 0.0, mode: 1.0, high: 4.0 },
            Law::Triangular { low: 0.0, mode: 0.0, high: 4.0 },
            Law::Weibull { shape: 0.7, scale: 5.0 },
            Law::LogNormal { mu: 1.0, sigma: 0.8 },
            expoly(&[(0.0, 1.0, 1, 0.0), (2.0, f64::INFINITY, 2, 1.5)]),
            Law::Gamma { shape: 37.5, rate: 2.0 },
            Law::Normal { mean: 2.0, deviation: 1.0 },
            Law::Normal { mean: 500.0, deviation: 10.0 },
            Law::Normal { mean: -8.0, deviation: 2.0 },
            Mixture::of(vec![(3.0, Law::Exponential { rate: 3.0 }), (1.0, Law::Weibull { shape: 2.0, scale: 5.0 })])
                .unwrap(),
        ]
    }

    fn assert_near(found: f64, truth: f64, tolerance: f64, law: &Law) {
        assert!((found / truth - 1.0).abs() < tolerance, "{found} for {truth} under {law:.60?}");
    }

    #[test]
    fn the_hazard_is_the_integral_of_density_over_survival_and_inverts_in_both_tails() {
        for law in laws() {
            let far: &[f64] = if law.range().1.is_finite() { &[] } else { &[55.0, 70.0, 600.0, 5000.0] };
            for &hazard in [1e-100, 1e-20, 1e-5, 0.1, 0.7, 3.0, 9.0].iter().chain(far) {
                let (from, to) = (law.delay_at_hazard(hazard), law.delay_at_hazard(hazard * 1.01));
                assert_near(law.cumulative_hazard(from), hazard, 1e-10, &law);
                let rate = |x: f64| (law.ln_density(x) + law.cumulative_hazard(x)).exp();
                assert_near(integrate(from, to, rate), hazard * 0.01, 1e-8, &law);
            }
        }
    }

    #[test]
    fn late_and_heavy_laws_match_closed_forms() {
        let pareto = Law::Pareto { shape: 3.0, scale: 2.0 };
        let late = pareto.clone().shifted(1.0).unwrap().shifted(4.0).unwrap();
        for (law, shift) in [(pareto, 0.0), (late, 5.0)] {
            assert_near(law.cumulative_hazard(shift + 2e6), 18.0 * 10f64.ln(), 1e-13, &law);
            assert_near(law.cumulative_hazard(shift + 2.0 + 2f64.powi(-40)), 1.5 * 2f64.powi(-40), 1e-11, &law);
            assert_near(law.delay_at_hazard(3.0 * LN_2), shift + 4.0, 1e-14, &law);
            assert_near(law.ln_density(shift + 4.0).exp(), 3.0 / 32.0, 1e-14, &law);
            assert_eq!((law.mean(), law.range().0, law.has_atoms()), (shift + 3.0, shift + 2.0, false));
        }
    }

    #[test]
    fn the_hazard_jumps_at_atoms_and_its_inverse_stays_on_them() {
        let parts = vec![(1.0, Law::Fixed(1.0)), (2.0, Law::Uniform { low: 0.0, high: 4.0 }), (1.0, Law::Fixed(9.0))];
        let law = Mixture::of(parts).unwrap();
        assert!(law.has_atoms() && law.is_atom(9.0) && !law.is_atom(2.0));
        for (below, delay) in [(0.0625, 0.5), (0.126, 1.0), (0.374, 1.0), (0.5, 2.0), (0.751, 9.0), (0.999, 9.0_f64)] {
            assert_near(law.delay_at_hazard(-f64::ln_1p(-below)), delay, 1e-11, &law);
        }
        assert_near(law.cumulative_hazard(1.0), -0.625_f64.ln(), 1e-14, &law);
        assert_eq!((law.cumulative_hazard(9.0), law.mean()), (f64::INFINITY, 3.5));
    }

    #[test]
    fn far_tails_match_closed_forms() {
        for law in [Law::Erlang { stages: 2, rate: 1.0 }, expoly(&[(0.0, f64::INFINITY, 1, 1.0)])] {
            assert_near(law.cumulative_hazard(1e-30), 0.5e-60, 1e-12, &law);
            for x in [2.0, 62.0, 2000.0_f64] {
                assert_near(law.cumulative_hazard(x), x - x.ln_1p(), 1e-13, &law);
            }
        }
        // The standard normal tail at 10 is 7.619853024160526e-24.
        let law = Law::LogNormal { mu: 0.0, sigma: 1.0 };
        assert_near(law.cumulative_hazard((-10.0_f64).exp()), 7.619_853_024_160_526e-24, 1e-12, &law);
        assert_near((-law.cumulative_hazard(10.0_f64.exp())).exp(), 7.619_853_024_160_526e-24, 1e-12, &law);
    }
}
