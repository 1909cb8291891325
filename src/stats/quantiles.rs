//! The quantiles behind the intervals.

use statrs::distribution::{ContinuousCDF, Normal};
use statrs::function::beta::beta_reg;
use statrs::function::gamma::gamma_lr;

fn normal_quantile(confidence: f64) -> f64 {
    -Normal::standard().inverse_cdf((1.0 - confidence) / 2.0)
}

/// The point at which a rising function crosses 0, between two positive bounds.
fn crossing(mut low: f64, mut high: f64, function: impl Fn(f64) -> f64) -> f64 {
    while high - low > 1e-10 * high {
        let middle = low.sqrt() * high.sqrt();
        *(if function(middle) < 0.0 { &mut low } else { &mut high }) = middle;
    }
    high
}

/// How many standard errors each side of a two-sided interval spans.
pub(crate) fn student_quantile(confidence: f64, freedom: f64) -> f64 {
    let z = normal_quantile(confidence);
    if freedom >= 100.0 {
        // The Cornish-Fisher series, exact here to five digits and far cheaper.
        let z2 = z * z;
        return z * (1.0 + (z2 + 1.0) / (4.0 * freedom) + ((5.0 * z2 + 16.0) * z2 + 3.0) / (96.0 * freedom * freedom));
    }
    if freedom < 1.0 {
        return f64::INFINITY;
    }
    crossing(z.max(1e-9), 1e17, |t| 1.0 - confidence - beta_reg(freedom / 2.0, 0.5, freedom / (freedom + t * t)))
}

/// The Clopper-Pearson interval for a proportion.
pub(crate) fn clopper_pearson(hits: u64, runs: u64, confidence: f64) -> (f64, f64) {
    if hits > runs - hits {
        let (lower, upper) = clopper_pearson(runs - hits, runs, confidence);
        return (1.0 - upper, 1.0 - lower);
    }
    let (k, n, tail) = (hits as f64, runs as f64, (1.0 - confidence) / 2.0);
    let z = normal_quantile(confidence);
    let lower = if hits == 0 { 0.0 } else { beta_quantile(k, n - k + 1.0, tail, -z) };
    let upper = if hits == runs { 1.0 } else { beta_quantile(k + 1.0, n - k, 1.0 - tail, z) };
    (lower, upper)
}

/// A quantile of the beta law with `a` no more than about `b`; `z` is that of the normal law.
/// The continued fraction of the beta function fails at large parameters, where its limits are as good.
fn beta_quantile(a: f64, b: f64, share: f64, z: f64) -> f64 {
    if a > 2000.0 {
        let (n, mean) = (a + b, a / (a + b));
        let skew = 2.0 * (b - a) * (n + 1.0).sqrt() / ((n + 2.0) * (a * b).sqrt());
        return mean + (mean * (1.0 - mean) / (n + 1.0)).sqrt() * (z + skew * (z * z - 1.0) / 6.0);
    }
    let (low, high) = (1e-17 / (a + b), 1.0);
    if b > 1e6 {
        return crossing(low, high, |p| gamma_lr(a, -(b + (a - 1.0) / 2.0) * (-p).ln_1p()) - share);
    }
    crossing(low, high, |p| beta_reg(a, b, p) - share)
}
