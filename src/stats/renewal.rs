//! Whether a mean time may be read as one over a rate of hits that was measured on runs much shorter than it.
//!
//! That takes every path to have the same rate, at every age. Here are the signs that it has not.

use serde::{Deserialize, Serialize};

use super::{Column, Estimate, Wide, student_quantile};

const FALSE_ALARMS: f64 = 1e-4;
/// The halves of a run meet, so they are always a little correlated.
const MOST_CORRELATION: f64 = 0.2;
/// Hits come in bursts, so an excess must be large as well as unlikely.
const LEAST_EXCESS: f64 = 4.0;

/// The hits of paths that were not split, at ages that the runs leave out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Hits {
    pub count: u32,
    pub time: f64,
}

impl Hits {
    /// By Chernoff's bound on the tail of Poisson's law.
    fn are_too_many_for(&self, mean_time: Wide) -> bool {
        let (count, expected) = (f64::from(self.count), (Wide::from(self.time) / mean_time).to_f64());
        count > LEAST_EXCESS * expected && count * (1.0 + (expected / count).ln()) - expected < FALSE_ALARMS.ln()
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Renewal {
    /// Before the runs' window, and after it.
    pub young: Hits,
    pub old: Hits,
    /// Whether the importance rose or fell over the life of the old path.
    pub has_trend: bool,
}

impl Renewal {
    /// The columns hold the sum and the difference of what the two halves of each run have earned.
    pub(super) fn doubt(&self, estimate: &Estimate, sum: &Column, difference: &Column) -> Option<String> {
        let is_contradicted = |hits: Hits| estimate.value.is_finite() && hits.are_too_many_for(estimate.value);
        let sign = if is_contradicted(self.young) {
            "some paths hit the goal soon after their start"
        } else if self.has_trend || is_contradicted(self.old) {
            "the simulator changes with age"
        } else if are_correlated(sum, difference) {
            "some paths stay more prone to the goal than others, as where each draws its own parameters"
        } else {
            return None;
        };
        Some(format!(
            "The mean time may be far off. It is read from the rate of hits in short runs, which must be the same for \
             all paths and ages, but {sign}. Use mc, or ask for `reach` with a time bound."
        ))
    }
}

fn are_correlated(sum: &Column, difference: &Column) -> bool {
    let (of_sum, of_difference, freedom) = (sum.variance(), difference.variance(), sum.count() as f64 - 2.0);
    let correlation = ((of_sum - of_difference) / (of_sum + of_difference)).to_f64();
    let t = student_quantile(1.0 - FALSE_ALARMS, freedom);
    correlation > MOST_CORRELATION.max(t / (t * t + freedom).sqrt())
}
