//! The time at which an estimated distribution function passes a probability.
//!
//! The interval holds the times whose own intervals do not rule that out. It misses only if the interval at one of the
//! two times next to the true one does, each on one side, so it has the same confidence. Nothing is assumed of the
//! function between the times.

use super::{Estimate, Wide, student_quantile};

/// `curve` has rising times, and `estimate` gives the function at one of them.
pub(crate) fn crossing<T>(
    curve: &[(f64, T)],
    probability: f64,
    confidence: f64,
    estimate: impl Fn(&T) -> Estimate,
) -> Estimate {
    let Some(end) = curve.last().map(|(_, last)| estimate(last)) else {
        return Estimate::unknown("The curve of the quantile has no points.");
    };
    let level = Wide::from(probability);
    let first = |passes: &dyn Fn(Estimate) -> bool| curve.partition_point(|(_, at)| !passes(estimate(at)));
    // Where a side is unknown, its comparison is false.
    let (possible, sure) = (first(&|at| at.upper >= level || at.upper.is_nan()), first(&|at| at.lower >= level));
    let likely = first(&|at| at.value >= level).min(sure);
    let before = |point: usize| point.checked_sub(1).map_or(0.0, |point| curve[point].0);
    let (lower, upper) = (before(possible.min(likely)), curve.get(sure).map_or(f64::INFINITY, |(time, _)| *time));
    let value = curve.get(likely).map_or(f64::NAN, |(time, at)| {
        let low = likely.checked_sub(1).map_or(Wide::ZERO, |point| estimate(&curve[point].1).value);
        let share = ((level - low) / (estimate(at).value - low)).to_f64();
        before(likely) + (time - before(likely)) * if (0.0..=1.0).contains(&share) { share } else { 0.5 }
    });
    let at = curve.get(sure).map_or_else(|| end.clone(), |(_, at)| estimate(at));
    // Where every run has hit by the end, that says nothing against the times before.
    let is_doubted = !end.settled && end.value < Wide::ONE;
    let mut warnings =
        if is_doubted || at.warnings.is_empty() && end.value < Wide::ONE { end.warnings } else { at.warnings };
    if upper.is_infinite() {
        warnings
            .push(format!("The runs do not show the probability reached by {}, where they end.", before(curve.len())));
    }
    let std_error = ((upper - lower) / (2.0 * student_quantile(confidence, 1e9))).into();
    let settled = at.settled && !is_doubted && upper.is_finite();
    Estimate { std_error, settled, warnings, ..Estimate::solved(value, lower, upper, at.kind) }
}
