//! Arithmetic on estimates, with the interval following.

use super::{Estimate, IntervalKind, Wide};
use crate::model::Arithmetic;

/// Below this relative error, a product or quotient is as good as linear.
const NEARLY_LINEAR: f64 = 0.05;

/// Evaluates a measure's arithmetic. `estimate(query, confidence)` gives each of the basic measures, and
/// `correlation` that of two of them.
pub(crate) fn combine(
    arithmetic: &[Arithmetic],
    queries: usize,
    confidence: f64,
    estimate: impl Fn(usize, f64) -> Estimate,
    correlation: impl Fn(usize, usize) -> f64,
) -> Estimate {
    let mut parts: Vec<Estimate> = (0..queries).map(|query| estimate(query, confidence)).collect();
    if let [Arithmetic::Query(only)] = arithmetic {
        return parts.swap_remove(*only);
    }
    let (value, slopes) = differentiate(arithmetic, &parts);
    let sampled: Vec<usize> = (0..queries).filter(|&query| !parts[query].std_error.is_zero()).collect();
    let root_of_squares = |size: &dyn Fn(usize) -> Wide| {
        let product = |a: usize, b: usize| {
            slopes[a] * size(a) * slopes[b] * size(b) * if a == b { 1.0 } else { correlation(a, b) }
        };
        sampled.iter().flat_map(|&a| sampled.iter().map(move |&b| product(a, b))).sum::<Wide>().abs().sqrt()
    };
    let std_error = root_of_squares(&|query| parts[query].std_error);
    let mut kind = parts.iter().map(|part| part.kind).max().unwrap_or(IntervalKind::Bounds);
    let (lower, upper) = if sampled.len() > 1 && parts.iter().all(|part| part.rel_error() <= NEARLY_LINEAR) {
        kind = IntervalKind::Asymptotic;
        let reach = |upwards: bool| {
            let side = |query: usize| match (slopes[query] > Wide::ZERO) == upwards {
                true => parts[query].upper - parts[query].value,
                false => parts[query].value - parts[query].lower,
            };
            let solved = (0..queries).filter(|query| !sampled.contains(query));
            root_of_squares(&side) + solved.map(|query| slopes[query].abs() * side(query)).sum::<Wide>()
        };
        (value - reach(false), value + reach(true))
    } else {
        // Each sampled interval gets a share of the risk, so that all of them hold together.
        let each = 1.0 - (1.0 - confidence) / sampled.len().max(1) as f64;
        enclose(arithmetic, &(0..queries).map(|query| estimate(query, each)).collect::<Vec<_>>())
    };
    let mut warnings: Vec<String> = Vec::new();
    for warning in parts.iter().flat_map(|part| &part.warnings) {
        if !warnings.contains(warning) {
            warnings.push(warning.clone());
        }
    }
    if warnings.is_empty() && !(value.is_finite() && lower.is_finite() && upper.is_finite()) {
        warnings.push("The measure divides by a value that is, or may be, 0.".into());
    }
    if warnings.is_empty() && value.is_zero() && lower < upper && arithmetic.contains(&Arithmetic::Subtract) {
        warnings.push("The measure's parts cancel to 0, so only the interval says how large it may be.".into());
    }
    let sampling_error = parts
        .iter()
        .any(|part| part.sampling_error.is_some())
        .then(|| parts.iter().map(|part| part.sampling_error.unwrap_or_else(|| part.rel_error())).fold(0.0, f64::max));
    let settled = parts.iter().all(|part| part.settled);
    Estimate { value, lower, upper, std_error, kind, settled, warnings, sampling_error }
}

fn evaluate<T>(
    arithmetic: &[Arithmetic],
    leaf: impl Fn(Arithmetic) -> T,
    apply: impl Fn(Arithmetic, T, T) -> T,
) -> Option<T> {
    let mut stack = Vec::new();
    for &step in arithmetic {
        let value = match step {
            Arithmetic::Number(_) | Arithmetic::Query(_) => leaf(step),
            _ => {
                let right = stack.pop()?;
                apply(step, stack.pop()?, right)
            }
        };
        stack.push(value);
    }
    stack.pop()
}

/// The value, and its derivative by each part.
pub(crate) fn differentiate(arithmetic: &[Arithmetic], parts: &[Estimate]) -> (Wide, Vec<Wide>) {
    let unit = |query: usize| (0..parts.len()).map(|index| Wide::from(f64::from(index == query))).collect::<Vec<_>>();
    let leaf = |step| match step {
        Arithmetic::Query(query) => (parts[query].value, unit(query)),
        Arithmetic::Number(value) => (value.into(), unit(usize::MAX)),
        _ => (Wide::NAN, unit(usize::MAX)),
    };
    let apply = |step, (a, left): (Wide, Vec<Wide>), (b, right): (Wide, Vec<Wide>)| {
        let (value, by_left, by_right) = match step {
            Arithmetic::Add => (a + b, Wide::ONE, Wide::ONE),
            Arithmetic::Subtract => (a - b, Wide::ONE, -Wide::ONE),
            Arithmetic::Multiply => (a * b, b, a),
            _ => (a / b, Wide::ONE / b, -a / (b * b)),
        };
        (value, left.into_iter().zip(right).map(|(left, right)| by_left * left + by_right * right).collect())
    };
    evaluate(arithmetic, leaf, apply).unwrap_or((Wide::NAN, unit(usize::MAX)))
}

/// Interval arithmetic.
fn enclose(arithmetic: &[Arithmetic], parts: &[Estimate]) -> (Wide, Wide) {
    let everything = (-Wide::INFINITY, Wide::INFINITY);
    let leaf = |step| match step {
        Arithmetic::Query(query) => (parts[query].lower, parts[query].upper),
        Arithmetic::Number(value) => (value.into(), value.into()),
        _ => everything,
    };
    let apply = |step, (a, b): (Wide, Wide), (c, d): (Wide, Wide)| {
        let corners = match step {
            Arithmetic::Add => [a + c, a + c, b + d, b + d],
            Arithmetic::Subtract => [a - d, a - d, b - c, b - c],
            Arithmetic::Multiply => [a * c, a * d, b * c, b * d],
            _ if c.is_zero() && d > Wide::ZERO && a >= Wide::ZERO => return (a / d, Wide::INFINITY),
            _ if c <= Wide::ZERO && d >= Wide::ZERO => return everything,
            _ => [a / c, a / d, b / c, b / d],
        };
        if corners.iter().any(|corner| corner.is_nan()) {
            return everything;
        }
        (corners.into_iter().fold(Wide::INFINITY, Wide::min), corners.into_iter().fold(-Wide::INFINITY, Wide::max))
    };
    evaluate(arithmetic, leaf, apply).unwrap_or(everything)
}
