//! Whether a mean of weighted samples can be believed.

use super::{Column, Wide};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Diagnostics {
    /// How many equal samples would carry as much information.
    pub effective_sample_size: f64,
    /// The largest sample's share of the sum.
    pub largest_share: f64,
    /// Hill's estimate of the tail's shape. From 0.5 up, a tail that goes on like this has infinite variance.
    pub tail_shape: Option<f64>,
    /// The largest sample over the mean.
    largest_ratio: f64,
    variance_of_variance: f64,
    skewed_outwards: bool,
    count: f64,
}

impl Diagnostics {
    pub fn of(column: &Column) -> Self {
        let (count, mean, largest) = (column.count() as f64, column.mean(), column.largest());
        let relative_variance = (column.variance() / (mean * mean)).to_f64() * (count - 1.0) / count;
        let top = largest.first().copied().unwrap_or_else(|| column.least_largest());
        let largest_ratio = if top.is_zero() { 0.0 } else { (top / mean.abs()).to_f64() };
        let tail = &largest[..largest.len().min(column.hits() as usize / 10)];
        let tail_shape = tail.split_last().filter(|_| tail.len() >= 16).map(|(&threshold, above)| {
            above.iter().map(|&size| (size / threshold).ln()).sum::<f64>() / above.len() as f64
        });
        Self {
            effective_sample_size: if column.hits() == 0 { 0.0 } else { count / (1.0 + relative_variance.max(0.0)) },
            largest_share: largest_ratio / count,
            tail_shape,
            largest_ratio,
            variance_of_variance: column.variance_of_variance(),
            skewed_outwards: column.skew_of_mean() * mean.to_f64().signum() > 0.0,
            count,
        }
    }

    /// Whether a few large samples carry the variance, so that larger ones are probably still to come.
    /// Samples up to `harmless` times the mean are allowed for in other ways.
    pub fn is_heavy_tailed(&self, harmless: f64) -> bool {
        let unstable = self.variance_of_variance > 0.1 + 4.0 / self.count;
        self.skewed_outwards && self.largest_ratio > harmless && (unstable || self.has_power_law())
    }

    fn has_power_law(&self) -> bool {
        self.tail_shape.is_some_and(|shape| shape > 0.55) && self.variance_of_variance > 0.03
    }

    /// Where the largest sample is only a few times the mean, by what share of the mean it raises it.
    pub fn mild_excess(&self) -> Option<f64> {
        (self.largest_ratio < 10.0 && !self.has_power_law()).then(|| (self.largest_ratio - 1.0) / self.count)
    }
}

/// Sums over some of the paths that a sampler can draw, worked out without sampling. They bound its variance from below.
#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub(crate) struct KnownPaths {
    /// The column that holds the weight of each path drawn.
    pub column: usize,
    /// The sums of probability times weight to the powers 0, 1 and 2.
    pub moments: [Wide; 3],
}

impl KnownPaths {
    /// How many times wider the known paths alone spread about the samples' mean than the samples do.
    pub fn excess_spread(&self, samples: &Column) -> Wide {
        let ([mass, first, second], mean) = (self.moments, samples.mean());
        let known = second - mean * first * 2.0 + mean * mean * mass;
        // Every interval allows for a few runs unlike those seen.
        let seen = samples.variance().max(mean * mean * (4.0 / samples.count() as f64));
        (known.max(Wide::ZERO) / seen).sqrt()
    }
}
