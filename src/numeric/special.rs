//! The gamma and normal laws in logarithms, which keep their digits where the values themselves underflow.

use std::f64::consts::{LN_2, SQRT_2, TAU};

use statrs::function::erf::erfc_inv;
use statrs::function::gamma::ln_gamma;

/// `ln(mean^count · e^-mean / count!)` for any real count, in the saddle-point form of Loader (2000), in which no
/// large terms cancel.
pub(crate) fn ln_poisson(count: f64, mean: f64) -> f64 {
    if count == 0.0 {
        return -mean;
    }
    if count < 30.0 || mean == 0.0 {
        return count * mean.ln() - mean - ln_gamma(count + 1.0);
    }
    let excess = (mean - count) / count;
    let deviance = count * (excess - if excess > -0.5 { excess.ln_1p() } else { (mean / count).ln() });
    let inverse_square = count.powi(-2);
    let stirling =
        1.0 / 12.0 - inverse_square * (1.0 / 360.0 - inverse_square * (1.0 / 1260.0 - inverse_square / 1680.0));
    -deviance - stirling / count - (TAU * count).ln() / 2.0
}

/// `ln(1 - e^x)` for `x <= 0` (Mächler, 2012).
pub(crate) fn ln_complement(x: f64) -> f64 {
    if x > -LN_2 { (-x.min(0.0).exp_m1()).ln() } else { (-x.exp()).ln_1p() }
}

/// The logarithm of the probability that a gamma variable of rate 1 exceeds `x`: by the series of the lower tail
/// (DLMF 8.7.1), or by the continued fraction of the upper (DLMF 8.9.2).
pub(crate) fn ln_gamma_tail(shape: f64, x: f64) -> f64 {
    if x == f64::INFINITY {
        return f64::NEG_INFINITY;
    }
    if x < shape + 1.0 {
        let (mut term, mut sum, mut count) = (1.0, 1.0, shape);
        while term > sum * f64::EPSILON / 8.0 {
            count += 1.0;
            term *= x / count;
            sum += term;
        }
        return ln_complement(ln_poisson(shape, x) + sum.ln());
    }
    // Lentz's recurrence.
    let mut denominator = x + 1.0 - shape;
    let (mut above, mut below) = (f64::INFINITY, 1.0 / denominator);
    let (mut fraction, mut change, mut level) = (below, 0.0_f64, 0.0);
    while (change - 1.0).abs() > 2.0 * f64::EPSILON {
        level += 1.0;
        let numerator = level * (shape - level);
        denominator += 2.0;
        below = 1.0 / (denominator + numerator * below);
        above = denominator + numerator / above;
        change = above * below;
        fraction *= change;
    }
    ln_poisson(shape, x) + shape.ln() + fraction.ln()
}

/// The logarithm of the standard normal density.
pub(crate) fn ln_normal_density(z: f64) -> f64 {
    -(z * z + TAU.ln()) / 2.0
}

/// The logarithm of the probability that a standard normal variable exceeds `z`.
pub(crate) fn ln_normal_tail(z: f64) -> f64 {
    /// Up to here the tail itself does not underflow.
    const FAR: f64 = 36.0;
    match z {
        ..0.0 => (-libm::erfc(-z / SQRT_2) / 2.0).ln_1p(),
        ..FAR => (libm::erfc(z / SQRT_2) / 2.0).ln(),
        _ => ln_gamma_tail(0.5, z * z / 2.0) - LN_2,
    }
}

/// The inverse of [`ln_normal_tail`]: an approximation, and Newton's method on the smaller tail.
pub(crate) fn normal_at_ln_tail(ln_tail: f64) -> f64 {
    let (sign, ln_smaller) = if ln_tail > -LN_2 { (-1.0, ln_complement(ln_tail)) } else { (1.0, ln_tail) };
    let mut z = match ln_smaller {
        -700.0.. => SQRT_2 * erfc_inv((2.0 * ln_smaller.exp()).min(1.0)),
        -1e12.. => (-2.0 * ln_smaller - (-2.0 * TAU * ln_smaller).ln()).sqrt(),
        _ => return sign * (-2.0 * ln_smaller - (-2.0 * TAU * ln_smaller).ln().min(f64::MAX)).sqrt(),
    };
    for _ in 0..4 {
        let found = ln_normal_tail(z);
        let step = (found - ln_smaller) * (found - ln_normal_density(z)).exp();
        z += step;
        if step.abs() < 1e-8 {
            break;
        }
    }
    sign * z
}
