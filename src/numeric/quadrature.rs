//! Gauss-Legendre quadrature. Its weights are positive, so the integral of a positive function keeps its digits.

/// The eight-point rule on [-1, 1]: the positive nodes and their weights.
const GAUSS: [(f64, f64); 4] = [
    (0.183_434_642_495_649_8, 0.362_683_783_378_362),
    (0.525_532_409_916_329, 0.313_706_645_877_887_3),
    (0.796_666_477_413_626_7, 0.222_381_034_453_374_5),
    (0.960_289_856_497_536_3, 0.101_228_536_290_376_3),
];

/// Exact for polynomials up to degree 15.
pub(crate) fn integrate(from: f64, to: f64, function: impl Fn(f64) -> f64) -> f64 {
    let (middle, half) = ((from + to) / 2.0, (to - from) / 2.0);
    half * GAUSS.iter().map(|(x, w)| w * (function(middle - half * x) + function(middle + half * x))).sum::<f64>()
}

/// The points and weights of that rule.
pub(crate) fn gauss_points(from: f64, to: f64) -> impl Iterator<Item = (f64, f64)> {
    let (middle, half) = ((from + to) / 2.0, (to - from) / 2.0);
    GAUSS.into_iter().flat_map(move |(x, weight)| [-x, x].map(|x| (middle + half * x, half * weight)))
}
