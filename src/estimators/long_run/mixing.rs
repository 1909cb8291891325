//! Whether trajectories forget their past: the autocorrelation `Σ x(t)·x(t + lag) / Σ x(t)²` of their deviations.
//!
//! A trend is a matter of significance, which `Column::stands_out` judges.

/// Values this far correlated count as independent. Less would take longer pilots to tell from noise.
const MOST_CORRELATION: f64 = 0.2;

/// Each series holds one trajectory's deviations from a mean. A variance below `least_variance` counts as none.
pub(in crate::estimators) fn has_mixed(series: &[Vec<f64>], lag: usize, least_variance: f64) -> bool {
    let mean_product = |lag: usize| {
        let products = series.iter().flat_map(|values| values.iter().zip(&values[lag..]).map(|(a, b)| a * b));
        products.sum::<f64>() / series.iter().map(|values| values.len() - lag).sum::<usize>() as f64
    };
    let is_slow = mean_product(lag) > MOST_CORRELATION * mean_product(0).max(least_variance);
    !is_slow
}

pub(in crate::estimators) fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}
