//! Numbers for people to read.

/// Sizes that are written without an exponent.
const PLAIN: std::ops::Range<f64> = 1e-3..1e7;

/// All the digits that the number has.
pub fn plain(value: f64) -> String {
    if value == 0.0 || PLAIN.contains(&value.abs()) { value.to_string() } else { format!("{value:e}") }
}

/// So many significant digits.
pub fn rounded(value: f64, digits: usize) -> String {
    match value.abs() {
        size if size.is_nan() => "unknown".into(),
        0.0 => "0".into(),
        size if PLAIN.contains(&size) => {
            let decimals = (digits as f64 - 1.0 - size.log10().floor()).max(0.0) as usize;
            format!("{value:.decimals$}")
        }
        _ => format!("{value:.*e}", digits - 1),
    }
}

/// As in "1 run" and "12,500 runs".
pub fn count(count: f64, noun: &str) -> String {
    let mut digits = format!("{count:.0}");
    for position in (1..digits.len()).rev().skip(2).step_by(3) {
        digits.insert(position, ',');
    }
    format!("{digits} {noun}{}", if count == 1.0 { "" } else { "s" })
}

/// As in "n=3, eps=0.01".
pub fn assignments<'a>(params: impl Iterator<Item = (&'a str, f64)>) -> String {
    params.map(|(name, value)| format!("{name}={}", plain(value))).collect::<Vec<_>>().join(", ")
}
