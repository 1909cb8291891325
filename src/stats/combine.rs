//! Arithmetic on estimates, with the interval following.

use super::offset::Offset;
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
    let is_curved = arithmetic.iter().any(|step| matches!(step, Arithmetic::Power | Arithmetic::Log | Arithmetic::Exp));
    let (lower, upper) =
        if sampled.len() > 1 && !is_curved && parts.iter().all(|part| part.rel_error() <= NEARLY_LINEAR) {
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
    // A solver says itself why one of its values is infinite.
    let is_explained = !is_curved
        && !arithmetic.contains(&Arithmetic::Divide)
        && parts.iter().any(|part| part.lower == Wide::INFINITY);
    if warnings.is_empty() && !is_explained && !(value.is_finite() && lower.is_finite() && upper.is_finite()) {
        warnings.push(match is_curved {
            true => {
                "The measure takes a quotient, power or logarithm where that has, or may have, no finite value.".into()
            }
            false => "The measure divides by a value that is, or may be, 0.".into(),
        });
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
    function: impl Fn(Arithmetic, T) -> T,
    apply: impl Fn(Arithmetic, T, T) -> T,
) -> Option<T> {
    let mut stack = Vec::new();
    for &step in arithmetic {
        let value = match step {
            Arithmetic::Number(_) | Arithmetic::Query(_) => leaf(step),
            Arithmetic::Log | Arithmetic::Exp => function(step, stack.pop()?),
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
        Arithmetic::Query(query) => (parts[query].value.into(), unit(query)),
        Arithmetic::Number(value) => (Offset::constant(value), unit(usize::MAX)),
        _ => (Wide::NAN.into(), unit(usize::MAX)),
    };
    // What a part has no bearing on adds nothing, even where its own slope is not finite.
    let chain = |outer: Wide, inner: Wide| if inner.is_zero() { inner } else { outer * inner };
    let function = |step, (x, slopes): (Offset, Vec<Wide>)| {
        let (value, by) =
            if step == Arithmetic::Log { (x.ln(), Wide::ONE / x.value()) } else { (x.exp(), x.exp().value()) };
        (value, slopes.into_iter().map(|slope| chain(by, slope)).collect())
    };
    let apply = |step, (x, left): (Offset, Vec<Wide>), (y, right): (Offset, Vec<Wide>)| {
        let (a, b, value) = (x.value(), y.value(), operate(step, x, y));
        let (by_left, by_right) = match step {
            Arithmetic::Add => (Wide::ONE, Wide::ONE),
            Arithmetic::Subtract => (Wide::ONE, -Wide::ONE),
            Arithmetic::Multiply => (b, a),
            Arithmetic::Power => (b * x.power(y - Offset::constant(1.0)).value(), value.value() * x.ln().value()),
            _ => (Wide::ONE / b, -a / (b * b)),
        };
        (
            value,
            left.into_iter().zip(right).map(|(left, right)| chain(by_left, left) + chain(by_right, right)).collect(),
        )
    };
    evaluate(arithmetic, leaf, function, apply).map_or((Wide::NAN, unit(usize::MAX)), |(x, slopes)| (x.value(), slopes))
}

fn operate(step: Arithmetic, a: Offset, b: Offset) -> Offset {
    match step {
        Arithmetic::Add => a + b,
        Arithmetic::Subtract => a - b,
        Arithmetic::Multiply => a * b,
        Arithmetic::Power => a.power(b),
        _ => a / b,
    }
}

/// Interval arithmetic.
fn enclose(arithmetic: &[Arithmetic], parts: &[Estimate]) -> (Wide, Wide) {
    let everything: (Offset, Offset) = ((-Wide::INFINITY).into(), Wide::INFINITY.into());
    let hull = |corners: &[Offset]| match corners.iter().any(|corner| corner.value().is_nan()) {
        true => everything,
        false => corners.iter().fold((corners[0], corners[0]), |(least, most), &corner| {
            (if corner.is_below(least) { corner } else { least }, if most.is_below(corner) { corner } else { most })
        }),
    };
    let (zero, is_negative) = (Offset::from(Wide::ZERO), |x: Offset| x.value() < Wide::ZERO);
    let leaf = |step| match step {
        Arithmetic::Query(query) => (parts[query].lower.into(), parts[query].upper.into()),
        Arithmetic::Number(value) => (Offset::constant(value), Offset::constant(value)),
        _ => everything,
    };
    let function = |step, (a, b): (Offset, Offset)| match step {
        Arithmetic::Log => hull(&[if is_negative(a) { zero } else { a }.ln(), b.ln()]),
        _ => hull(&[a.exp(), b.exp()]),
    };
    let apply = |step, (a, b): (Offset, Offset), (c, d): (Offset, Offset)| {
        let corners = |a: Offset| [(a, c), (a, d), (b, c), (b, d)].map(|(x, y)| operate(step, x, y));
        match step {
            Arithmetic::Add => hull(&[a + c, b + d]),
            Arithmetic::Subtract => hull(&[a - d, b - c]),
            Arithmetic::Multiply => hull(&corners(a)),
            Arithmetic::Power if !is_negative(a) => hull(&corners(a)),
            Arithmetic::Power if c.is_below(d) || is_negative(c) && !is_negative(b) => everything,
            Arithmetic::Power if is_negative(b) => hull(&corners(a)),
            Arithmetic::Power if c.value().to_f64().fract() != 0.0 => hull(&corners(zero)),
            Arithmetic::Power => hull(&[corners(a), corners(zero)].concat()),
            _ if c.value().is_zero() && zero.is_below(d) && !is_negative(a) => (a / d, everything.1),
            _ if !zero.is_below(c) && !is_negative(d) => everything,
            _ => hull(&corners(a)),
        }
    };
    let (lower, upper) = evaluate(arithmetic, leaf, function, apply).unwrap_or(everything);
    (lower.value(), upper.value())
}
