//! The limit of a solution whose error falls in powers of a step, from the solutions at steps that halve (Richardson).
//!
//! Positive values are extrapolated in logarithms, which keeps a small value's digits.

use super::markov::request::widen;
use crate::stats::{Estimate, IntervalKind, Wide};

/// The fewest solutions that tell the error, and the most in one extrapolation.
pub(super) const LEAST_SOLUTIONS: usize = 4;
const ORDER: usize = 5;
/// The last change counts this many times, which is enough even at a kink, where errors fall only as the step's root.
const SAFETY: f64 = 3.0;

/// By Neville's scheme.
fn limit(values: &[Wide]) -> Wide {
    let values = &values[values.len().saturating_sub(ORDER)..];
    let (last, is_positive) = (values[values.len() - 1], values.iter().all(|&value| value > Wide::ZERO));
    let mut table: Vec<f64> = values.iter().map(|&x| if is_positive { (x / last).ln() } else { x.to_f64() }).collect();
    for order in 1..table.len() {
        let factor = 1.0 / f64::from((1 << order) - 1);
        table = table.windows(2).map(|pair| pair[1] + (pair[1] - pair[0]) * factor).collect();
    }
    if is_positive { last * Wide::from_ln(table[0]) } else { table[0].into() }
}

/// At one point of some curves, of which the finest is the last. The interval is an estimate of the error.
pub(super) fn extrapolate(curves: &[Vec<Estimate>], point: usize) -> Estimate {
    /// How much the scheme can magnify the solutions' own errors.
    const MAGNIFIED: f64 = 4.0;
    let solved = || curves.iter().map(|curve| &curve[point]);
    let values: Vec<Wide> = solved().map(|estimate| estimate.value).collect();
    let [value, before, earlier] = [0, 1, 2].map(|back| limit(&values[..values.len() - back]));
    let own = solved().rev().take(2).map(|estimate| estimate.upper - estimate.lower).fold(Wide::ZERO, Wide::max);
    // Two limits can agree by chance, but then the change before them is still large.
    let change = (value - before).abs().max((before - earlier).abs() / 32.0);
    let mut estimate = Estimate::solved(value, value, value, IntervalKind::Asymptotic);
    widen(&mut estimate, change * SAFETY + own * MAGNIFIED + value.abs() * 1e-11);
    estimate
}
