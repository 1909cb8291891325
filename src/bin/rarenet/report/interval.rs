//! An estimate and its interval, with no more digits than a reader can use.

use super::entry::Entry;
use super::numbers::{plain, rounded};

/// The digits of a value that is known better than that, unless more are asked for.
pub const USUAL_DIGITS: usize = 6;
/// The most that double precision can stand behind.
const MOST_DIGITS: usize = 15;

/// The digits that show a relative error.
pub fn digits_for(rel_error: f64) -> usize {
    ((1.0 - rel_error.log10()).ceil() as usize).clamp(USUAL_DIGITS, MOST_DIGITS)
}

pub struct Interval {
    pub estimate: String,
    /// Rounded outwards.
    pub lower: String,
    pub upper: String,
    /// Half the width, as a share of the estimate. Not finite where that means nothing.
    pub rel_error: f64,
    /// Whether it is narrower than the last digit of the estimate.
    pub is_hidden: bool,
    /// Whether both ends are known, and differ.
    pub is_bounded: bool,
}

impl Interval {
    /// The estimate ends with the second digit of the half-width, or after `most_digits` beyond its leading nines.
    pub fn of(entry: &Entry, most_digits: usize) -> Self {
        let logarithms = ["log10_estimate", "log10_lower", "log10_upper"].map(|key| entry.number(key));
        // What underflows is scaled by a power of ten.
        let [value, lower, upper] = match logarithms[0].floor() {
            power if power.is_nan() => ["estimate", "lower", "upper"].map(|key| entry.number(key)),
            power => logarithms.map(|logarithm| 10f64.powf(logarithm - power)),
        };
        let half_width = (upper - lower) / 2.0;
        let nines = if (0.9..1.0).contains(&value) { -(1.0 - value).log10() as usize } else { 0 };
        let most = (most_digits + nines).min(MOST_DIGITS);
        let known = value.abs().log10().floor() - half_width.log10().floor() + 2.0;
        let digits = if known.is_nan() { 2 } else { known.clamp(2.0, most as f64) as usize };
        let is_hidden = known > most as f64 + 1.0;
        let show = |number: f64, logarithm: f64, round: fn(f64) -> f64| match logarithm.floor() {
            power if power.is_finite() => {
                let mantissa = to_digits(10f64.powf(logarithm - power), digits, round);
                let carry = f64::from(mantissa >= 10.0);
                format!("{}e{}", rounded(mantissa / 10f64.powf(carry), digits), power + carry)
            }
            _ if is_hidden => rounded(number, digits).parse().map_or_else(|_| "unknown".into(), plain),
            _ => rounded(to_digits(number, digits, round), digits),
        };
        Self {
            estimate: show(value, logarithms[0], f64::round),
            lower: show(lower, logarithms[1], f64::floor),
            upper: show(upper, logarithms[2], f64::ceil),
            rel_error: half_width / value.abs(),
            is_hidden,
            is_bounded: entry.number("upper").is_finite() && lower.is_finite() && lower < upper,
        }
    }

    pub fn plus_or_minus(&self) -> String {
        let is_shown = !self.is_hidden && self.rel_error > 0.0 && self.rel_error.is_finite();
        if is_shown { format!(" ± {}%", rounded(100.0 * self.rel_error, 2)) } else { String::new() }
    }
}

/// Rounds to so many significant digits, in the given way.
pub fn to_digits(value: f64, digits: usize, round: fn(f64) -> f64) -> f64 {
    let unit = 10f64.powf(value.abs().log10().floor() + 1.0 - digits as f64);
    // A number that has no more digits stays as it is, though the division may be off by a rounding.
    let is_round = rounded(value, digits).parse() == Ok(value);
    if unit.is_normal() && !is_round { round(value / unit) * unit } else { value }
}
