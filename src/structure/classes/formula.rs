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
const ILL_CONDITIONED: f64 = 1e7;
/// A term of a series whose integral is below this is dropped. The whole integral is 1.
const NEGLIGIBLE: f64 = 1e-13;
/// The share of a value that the bound on its rounding error may be.
const ACCURACY: f64 = 1e-4;

type PreciseFactors = Vec<(u32, Option<Real>)>;
type Term<'a> = (&'a [Factor], &'a Real);

/// The terms that have the same rates: `exp(ln_size + rates · u)` times a polynomial in the scaled variables.
struct Group {
    ln_size: f64,
    rates: Vec<f64>,
    rows: Vec<Row>,
}

/// The terms that differ only in the power of the last variable.
struct Row {
    /// For each other variable, the place of its power in the table of powers.
    powers: SmallVec<[usize; 4]>,
    /// By the power of the last variable.
    coefficients: Vec<f64>,
}

/// The function in double precision.
struct Rounded {
    /// For each variable, its unit and its highest power.
    scales: Vec<(f64, u32)>,
    groups: Vec<Group>,
    /// The logarithm of about the most that the dropped terms add up to.
    ln_dropped: f64,
    terms: usize,
}

pub(crate) struct Formula {
    /// The function as it is, and then in series if its terms cancel badly.
    forms: Vec<Rounded>,
    /// The coefficient, and each variable's power and rate, for the points at which doubles will not do.
    precise: Vec<(Real, PreciseFactors)>,
}

fn rounded(rate: Rate, algebra: &Algebra) -> f64 {
    algebra.value(rate).middle().to_f64()
}

/// The logarithm of a bound on a term's integral over the box with these sides.
fn ln_integral((factors, coefficient): Term, widths: &[f64], algebra: &Algebra) -> f64 {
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
            if ln_integral((&factors, &coefficient), widths, algebra) < NEGLIGIBLE.ln() {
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
        let mut forms = vec![Rounded::new(function.terms().collect(), widths, 0.0, algebra)];
        let mut series = None;
        for place in (0..widths.len()).filter(|&place| widths[place].is_finite()) {
            let so_far = series.as_ref().unwrap_or(function);
            let gross: f64 = so_far.terms().map(|term| ln_integral(term, widths, algebra).exp()).sum();
            if gross > ILL_CONDITIONED && algebra.bits > Real::DOUBLE {
                series = Some(in_series(so_far, place, widths, algebra)?);
            }
        }
        if let Some(series) = series {
            let terms = series.terms().filter(|&term| ln_integral(term, widths, algebra) > NEGLIGIBLE.ln());
            forms.push(Rounded::new(terms.collect(), widths, 1e3 * NEGLIGIBLE, algebra));
        }
        Ok(Self { forms, precise })
    }

    pub(super) fn bytes(&self, algebra: &Algebra) -> usize {
        let terms: usize = self.forms.iter().map(|form| form.terms).sum();
        32 * terms + (self.forms[0].scales.len() + 1) * self.precise.len() * algebra.real_bytes()
    }

    /// The rates of each kind of term, by variable.
    pub fn rates(&self) -> impl Iterator<Item = &[f64]> {
        self.forms[0].groups.iter().map(|group| &group.rates[..])
    }

    pub fn highest_power(&self, place: usize) -> u32 {
        self.forms[0].scales[place].1
    }

    /// The logarithm of the value, and the work that it took. Where doubles give only an upper bound, `skips` is
    /// shown its logarithm, and can save the slow evaluation by having the value taken as 0.
    pub fn ln_at(&self, point: &[f64], skips: impl FnOnce(f64) -> bool) -> (f64, u64) {
        let (mut work, mut ln_most) = (0, f64::INFINITY);
        for form in &self.forms {
            let (ln_unit, value, doubt) = form.at(point);
            work += 1 + (form.groups.len() / 2 + form.terms / 24) as u64;
            if doubt <= ACCURACY * value && value.is_finite() {
                return (ln_unit + value.ln(), work);
            }
            ln_most = ln_most.min(ln_unit + (value.abs() + doubt).ln());
        }
        if skips(ln_most) {
            return (f64::NEG_INFINITY, work);
        }
        (self.precisely(point), work + 200 * self.precise.len() as u64)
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

impl Rounded {
    /// `dropped` is about the integral of the terms that were left out.
    fn new(mut terms: Vec<Term>, widths: &[f64], dropped: f64, algebra: &Algebra) -> Self {
        terms.retain(|(_, coefficient)| !coefficient.middle().is_zero());
        let scale = |(place, &width): (usize, &f64)| {
            let factors = terms.iter().map(|(factors, _)| factors[place]);
            let top = factors.max_by_key(|factor| factor.power).unwrap_or_default();
            let unit = width.min(f64::from(top.power + 1) / rounded(top.rate, algebra).abs());
            (if unit.is_finite() { unit } else { 1.0 }, top.power)
        };
        let scales: Vec<(f64, u32)> = widths.iter().enumerate().map(scale).collect();
        let rates = |term: &Term| term.0.iter().map(|factor| factor.rate).collect::<SmallVec<[Rate; 8]>>();
        terms.sort_by_cached_key(|term| (rates(term), term.0.iter().map(|factor| factor.power).collect::<Vec<_>>()));
        Self {
            groups: terms
                .chunk_by(|a, b| rates(a) == rates(b))
                .map(|like| Group::new(like, &scales, algebra))
                .collect(),
            ln_dropped: dropped.ln() - scales.iter().map(|(unit, _)| unit.ln()).sum::<f64>(),
            terms: terms.len(),
            scales,
        }
    }

    /// The logarithm of a unit, and in that unit the value and a bound on its error.
    fn at(&self, point: &[f64]) -> (f64, f64, f64) {
        let (mut table, mut last) = (SmallVec::<[f64; 64]>::new(), 0);
        for (&(unit, highest), value) in self.scales.iter().zip(point) {
            last = table.len();
            table.extend(
                std::iter::successors(Some(1.0), |power| Some(power * (value / unit))).take(highest as usize + 1),
            );
        }
        table.extend(point.is_empty().then_some(1.0));
        let (table, last) = (&table[..], &table[last..]);
        let ln_size = |group: &Group| group.ln_size + group.rates.iter().zip(point).map(|(r, u)| r * u).sum::<f64>();
        let top = self.groups.iter().map(ln_size).fold(f64::NEG_INFINITY, f64::max);
        let (mut sum, mut doubt) = (0.0, f64::MIN_POSITIVE + (self.ln_dropped - top).exp());
        for group in &self.groups {
            let (mut net, mut gross, own) = (0.0, 0.0, ln_size(group));
            for row in &group.rows {
                let parts = row.coefficients.iter().zip(last).map(|(coefficient, power)| coefficient * power);
                let (row_net, row_gross) =
                    parts.fold((0.0, 0.0), |(net, gross), part| (net + part, gross + part.abs()));
                let shared: f64 = row.powers.iter().map(|&power| table[power]).product();
                (net, gross) = (net + shared * row_net, gross + shared * row_gross);
            }
            let size = (own - top).exp();
            sum += net * size;
            doubt += size * f64::EPSILON * gross * (8.0 + group.ln_size.abs() + own.abs());
        }
        (top, sum, doubt)
    }
}

impl Group {
    /// The terms have the same rates, and are in order of their powers.
    fn new(terms: &[Term], scales: &[(f64, u32)], algebra: &Algebra) -> Self {
        let scaled = |(factors, coefficient): &Term| {
            let units =
                factors.iter().zip(scales).flat_map(|(f, &(unit, _))| std::iter::repeat_n(unit, f.power as usize));
            units.fold(coefficient.middle(), |product, unit| product * unit)
        };
        let top = terms.iter().map(|term| scaled(term).abs()).fold(Wide::ZERO, Wide::max);
        let shared = scales.len().saturating_sub(1);
        let row = |terms: &[Term]| {
            let (mut powers, mut coefficients, mut first) = (SmallVec::new(), Vec::new(), 0);
            for (factor, (_, highest)) in terms[0].0[..shared].iter().zip(scales) {
                powers.push(first + factor.power as usize);
                first += *highest as usize + 1;
            }
            for term in terms {
                coefficients.resize(term.0.last().map_or(0, |factor| factor.power as usize), 0.0);
                coefficients.push((scaled(term) / top).to_f64());
            }
            Row { powers, coefficients }
        };
        Self {
            ln_size: terms.iter().map(|term| ln_scaled(term, scales)).fold(f64::NEG_INFINITY, f64::max),
            rates: terms[0].0.iter().map(|factor| rounded(factor.rate, algebra)).collect(),
            rows: terms.chunk_by(|a, b| a.0[..shared] == b.0[..shared]).map(row).collect(),
        }
    }
}

/// The logarithm of a coefficient's size in the scaled variables.
fn ln_scaled((factors, coefficient): &Term, scales: &[(f64, u32)]) -> f64 {
    let units = factors.iter().zip(scales).map(|(factor, (unit, _))| f64::from(factor.power) * unit.ln());
    coefficient.ln_size() + units.sum::<f64>()
}
