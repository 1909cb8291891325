//! A piece's function, prepared to be evaluated quickly and accurately at many points.

use smallvec::SmallVec;
use statrs::function::factorial::ln_factorial;

use super::algebra::{Algebra, Rate};
use super::polynomial::{Factor, Polynomial};
use super::real::Real;
use crate::error::Result;
use crate::stats::Wide;

/// Rates that differ by less than this over a side of the zone are joined in one series.
const CLOSE: f64 = 3.0;
/// Terms whose integrals add up to more than this cancel too much for double precision.
const ILL_CONDITIONED: f64 = 1e6;
/// A term of a series whose integral is below this is dropped. The whole integral is 1.
const NEGLIGIBLE: f64 = 1e-14;
/// The share of a value that the bound on its rounding error may be.
const ACCURACY: f64 = 1e-5;

/// The terms that have the same rates: `exp(ln_size + rates · u)` times a polynomial in the scaled variables.
struct Group {
    ln_size: f64,
    rates: Vec<f64>,
    coefficients: Vec<f64>,
    /// For each term and variable, its place in the table of powers.
    powers: Vec<usize>,
}

pub(crate) struct Formula {
    /// For each variable, its unit and its highest power.
    scales: Vec<(f64, u32)>,
    groups: Vec<Group>,
    /// The logarithm of about the most that the dropped terms add up to.
    ln_dropped: f64,
    work: u64,
    /// The coefficient, and each variable's power and rate, for the points at which doubles will not do.
    precise: Vec<(Real, Vec<(u32, Option<Real>)>)>,
}

fn rounded(rate: Rate, algebra: &Algebra) -> f64 {
    algebra.value(rate).middle().to_f64()
}

/// The logarithm of a bound on a term's integral over the box with these sides.
fn ln_integral(factors: &[Factor], coefficient: &Real, widths: &[f64], algebra: &Algebra) -> f64 {
    let side = |(factor, width): (&Factor, &f64)| {
        let (rate, degree) = (rounded(factor.rate, algebra), f64::from(factor.power + 1));
        let bounded = degree * width.ln() + if rate > 0.0 { rate * width } else { 0.0 };
        if rate < 0.0 { bounded.min(ln_factorial(factor.power.into()) - degree * (-rate).ln()) } else { bounded }
    };
    coefficient.ln_size() + factors.iter().zip(widths).map(side).sum::<f64>()
}

/// Writes the exponentials of one variable as series about a few rates. Done in the long precision, this lets the
/// terms of close rates cancel before they are rounded to doubles.
fn in_series(function: &Polynomial, place: usize, widths: &[f64], algebra: &mut Algebra) -> Result<Polynomial> {
    let mut rates: Vec<(f64, Rate)> =
        function.terms().map(|(f, _)| (rounded(f[place].rate, algebra), f[place].rate)).collect();
    rates.sort_by(|a, b| a.0.abs().total_cmp(&b.0.abs()));
    let is_close = |a: f64, b: f64| (a - b).abs() * widths[place] <= CLOSE;
    let mut centres: Vec<(f64, Rate)> = Vec::new();
    for (value, rate) in rates {
        centres.extend(centres.iter().all(|centre| !is_close(centre.0, value)).then_some((value, rate)));
    }
    let mut result = Polynomial::zero(widths.len());
    for (factors, coefficient) in function.terms() {
        let (mut factors, mut coefficient) = (factors.to_vec(), coefficient.clone());
        let own = factors[place].rate;
        let centre =
            centres.iter().find(|centre| is_close(centre.0, rounded(own, algebra))).map_or(own, |centre| centre.1);
        let opposite = algebra.opposite(centre);
        let excess = algebra.sum(own, opposite);
        factors[place].rate = centre;
        for order in 1..=algebra.bits {
            if ln_integral(&factors, &coefficient, widths, algebra) < NEGLIGIBLE.ln() {
                break;
            }
            result.add_term(&factors, coefficient.clone());
            algebra.spend_on_terms(3)?;
            if excess == Rate::ZERO {
                break;
            }
            coefficient = &(&coefficient * algebra.value(excess)) / &Real::exactly(order.into());
            factors[place].power += 1;
        }
        algebra.require_room(result.bytes(algebra))?;
    }
    Ok(result)
}

impl Formula {
    /// The function integrates to 1 over a zone that lies in a box with these sides.
    pub(super) fn new(function: &Polynomial, widths: &[f64], algebra: &mut Algebra) -> Result<Self> {
        let precise = |(factors, coefficient): (&[Factor], &Real)| {
            let rate = |rate: Rate| (rate != Rate::ZERO).then(|| algebra.value(rate).clone());
            (coefficient.clone(), factors.iter().map(|factor| (factor.power, rate(factor.rate))).collect())
        };
        let precise = function.terms().map(precise).collect();
        let (mut function, mut is_cut) = (function.clone(), false);
        for place in (0..widths.len()).filter(|&place| widths[place].is_finite()) {
            let gross: f64 =
                function.terms().map(|(f, coefficient)| ln_integral(f, coefficient, widths, algebra).exp()).sum();
            if gross > ILL_CONDITIONED && algebra.bits > Real::DOUBLE {
                (function, is_cut) = (in_series(&function, place, widths, algebra)?, true);
            }
        }
        let matters = |(factors, coefficient): &(&[Factor], &Real)| {
            ln_integral(factors, coefficient, widths, algebra)
                > if is_cut { NEGLIGIBLE.ln() } else { f64::NEG_INFINITY }
        };
        let terms: Vec<(&[Factor], &Real)> = function.terms().filter(matters).collect();
        let scale = |(place, &width): (usize, &f64)| {
            let top =
                terms.iter().map(|(factors, _)| factors[place]).max_by_key(|factor| factor.power).unwrap_or_default();
            let unit = width.min(f64::from(top.power + 1) / rounded(top.rate, algebra).abs());
            (if unit.is_finite() { unit } else { 1.0 }, top.power)
        };
        let scales: Vec<(f64, u32)> = widths.iter().enumerate().map(scale).collect();
        let groups = groups(terms.clone(), &scales, algebra);
        let work = 1 + (groups.len() / 2 + terms.len() * widths.len() / 24) as u64;
        let ln_volume: f64 = scales.iter().map(|(unit, _)| unit.ln()).sum();
        let ln_dropped = if is_cut { (1e3 * NEGLIGIBLE).ln() - ln_volume } else { f64::NEG_INFINITY };
        Ok(Self { scales, groups, ln_dropped, work, precise })
    }

    pub(super) fn bytes(&self, algebra: &Algebra) -> usize {
        let terms: usize = self.groups.iter().map(|group| group.coefficients.len()).sum();
        (self.scales.len() + 1) * (8 * terms + self.precise.len() * algebra.real_bytes())
    }

    /// The rates of each kind of term, by variable.
    pub fn rates(&self) -> impl Iterator<Item = &[f64]> {
        self.groups.iter().map(|group| &group.rates[..])
    }

    pub fn highest_power(&self, place: usize) -> u32 {
        self.scales[place].1
    }

    /// The logarithm of the value, and the work that it took. Where doubles give only an upper bound, `skips` is
    /// shown its logarithm, and can save the slow evaluation by having the value taken as 0.
    pub fn ln_at(&self, point: &[f64], skips: impl FnOnce(f64) -> bool) -> (f64, u64) {
        let mut table: SmallVec<[f64; 64]> = SmallVec::new();
        for (&(unit, highest), value) in self.scales.iter().zip(point) {
            table.extend(
                std::iter::successors(Some(1.0), |power| Some(power * (value / unit))).take(highest as usize + 1),
            );
        }
        let ln_size = |group: &Group| group.ln_size + group.rates.iter().zip(point).map(|(r, u)| r * u).sum::<f64>();
        let top = self.groups.iter().map(ln_size).fold(f64::NEG_INFINITY, f64::max);
        let (mut sum, mut doubt) = (0.0, f64::MIN_POSITIVE + (self.ln_dropped - top).exp());
        for group in &self.groups {
            let (mut net, mut gross, own) = (0.0, 0.0, ln_size(group));
            for (term, &coefficient) in group.coefficients.iter().enumerate() {
                let powers = &group.powers[term * point.len()..][..point.len()];
                let part = powers.iter().fold(coefficient, |product, &power| product * table[power]);
                (net, gross) = (net + part, gross + part.abs());
            }
            let size = (own - top).exp();
            sum += net * size;
            doubt += size * f64::EPSILON * gross * (8.0 + group.ln_size.abs() + own.abs());
        }
        if doubt <= ACCURACY * sum && sum.is_finite() {
            return (top + sum.ln(), self.work);
        }
        if (sum + doubt).is_finite() && skips(top + (sum.abs() + doubt).ln()) {
            return (f64::NEG_INFINITY, self.work);
        }
        (self.precisely(point), self.work + 200 * self.precise.len() as u64)
    }

    fn precisely(&self, point: &[f64]) -> f64 {
        let mut sum = Real::ZERO;
        for (coefficient, factors) in &self.precise {
            let (mut product, mut exponent) = (coefficient.clone(), None::<Real>);
            for ((power, rate), &value) in factors.iter().zip(point) {
                let value = Real::exactly(value);
                (0..*power).for_each(|_| product = &product * &value);
                if let Some(rate) = rate {
                    exponent = Some(&exponent.unwrap_or(Real::ZERO) + &(rate * &value));
                }
            }
            sum = &sum + &exponent.map_or(product.clone(), |exponent| &product * &exponent.exp());
        }
        if sum.middle() > Wide::ZERO { sum.ln_size() } else { f64::NEG_INFINITY }
    }
}

fn groups(mut terms: Vec<(&[Factor], &Real)>, scales: &[(f64, u32)], algebra: &Algebra) -> Vec<Group> {
    let rates = |factors: &[Factor]| factors.iter().map(|factor| factor.rate).collect::<SmallVec<[Rate; 8]>>();
    let ln_size = |(factors, coefficient): &(&[Factor], &Real)| {
        coefficient.ln_size()
            + factors.iter().zip(scales).map(|(f, (unit, _))| f64::from(f.power) * unit.ln()).sum::<f64>()
    };
    terms.sort_by_cached_key(|(factors, _)| rates(factors));
    let group = |terms: &[(&[Factor], &Real)]| {
        let top = terms.iter().map(ln_size).fold(f64::NEG_INFINITY, f64::max);
        let (mut coefficients, mut powers) = (Vec::new(), Vec::new());
        for &(factors, coefficient) in terms {
            let (mut scaled, mut first) = (coefficient.middle() / Wide::from_ln(top), 0);
            for (factor, &(unit, highest)) in factors.iter().zip(scales) {
                (0..factor.power).for_each(|_| scaled *= unit);
                powers.push(first + factor.power as usize);
                first += highest as usize + 1;
            }
            coefficients.push(scaled.to_f64());
        }
        let rates = terms[0].0.iter().map(|factor| rounded(factor.rate, algebra)).collect();
        Group { ln_size: top, rates, coefficients, powers }
    };
    terms.chunk_by(|a, b| rates(a.0) == rates(b.0)).map(group).collect()
}
