//! From the pilot's measurements to the factors.
//!
//! A level that `n` paths leave upwards adds about `1 / n` to the squared relative error. For a given number of
//! firings the sum is least when the paths in each level are in proportion to `1 / sqrt(firings · crossings)`, both
//! counted as they would be without splitting. Such counts are far too small for an `f64`, so they are logarithms.

use std::collections::BTreeMap;

use super::blind_spots::BlindSpot;
use super::levels::{Levels, MOST_LN_PRODUCT};
use super::pilot::{Measurements, Stage};
use super::tuning::GREATEST_FACTOR;
use crate::stats::Wide;

pub(super) struct Factors {
    pub levels: Levels,
    pub firings_per_path: f64,
    /// Slow firings that raise the importance, with the share that their new level promises.
    pub jumps: Vec<BlindSpot>,
    /// Each slow transition, with the share it would have if it led straight to the goal.
    pub strangers: Vec<BlindSpot>,
}

/// The slow firings of one transition from one level to another.
struct Jump {
    transition: u32,
    from: usize,
    to: usize,
    count: Wide,
}

impl Measurements {
    /// Per run without splitting: the entries into each level followed by the payoffs, and the slow firings.
    /// A jump too rare for the trials to have met may still bring most of the entries into a level far above.
    fn traffic(&self) -> (Vec<Wide>, Vec<Jump>) {
        let levels = self.stages.len();
        let (mut entries, mut jumps, mut jumping_in) = (vec![Wide::ONE], Vec::new(), vec![Wide::ZERO; levels + 1]);
        for (from, stage) in self.stages.iter().enumerate() {
            let mut counts: BTreeMap<(u32, usize), f64> = BTreeMap::new();
            for slow in &stage.slow {
                let level = self.stages[1..].partition_point(|stage| slow.importance >= stage.threshold);
                let to = if slow.importance == f64::INFINITY { levels } else { level };
                *counts.entry((slow.transition, to)).or_default() += slow.rate;
            }
            entries.push((entries[from] * Wide::from_ln(stage.ln_onward)).max(jumping_in[from + 1]));
            for ((transition, to), rate) in counts {
                let count = entries[from] * rate;
                jumping_in.iter_mut().take(to + 1).skip(from + 2).for_each(|sum| *sum += count);
                jumps.push(Jump { transition, from, to, count });
            }
        }
        (entries, jumps)
    }

    /// By level, the logarithm of the payoffs that an entry promises; for the lowest, that one firing does.
    pub fn ln_prospects(&self) -> Vec<f64> {
        let (mut entries, _) = self.traffic();
        let payoffs = entries.pop().unwrap_or(Wide::ONE);
        entries[0] *= self.stages[0].firings;
        entries.into_iter().map(|entries| (payoffs / entries).ln()).collect()
    }

    /// With `keep_all`, even a threshold whose factor is 1 stays.
    pub fn tune(&self, keep_all: bool) -> Factors {
        let (entries, jumps) = self.traffic();
        let firings = |level: usize| entries[level] * self.stages[level].firings;
        let share = |jump: &Jump| (jump.count / entries[jump.to]).to_f64().min(1.0);
        let rising = || jumps.iter().filter(|jump| jump.to > jump.from);
        let mut lumpiness = vec![Wide::ZERO; self.stages.len()];
        rising().for_each(|jump| lumpiness[jump.from] += Wide::from(share(jump).powi(2)) / jump.count);
        let error = |level: usize| lumpiness[level].max(Wide::ONE / entries[level + 1]);
        let ideal = ideal_paths((0..self.stages.len()).map(|level| (error(level), firings(level))));

        let (mut steps, mut products) = (Vec::new(), vec![Wide::ONE]);
        for (level, stage) in self.stages.iter().enumerate().skip(1) {
            let wanted = (ideal[level] / ideal[0]).min(Wide::from_ln(MOST_LN_PRODUCT - 1.0));
            let (mut product, wanted_factor) = (products[level - 1], (wanted / products[level - 1]).to_f64());
            let thresholds = stage.thresholds_for(wanted_factor);
            for (index, &threshold) in thresholds.iter().enumerate() {
                let factor = rounded((wanted / product).to_f64().powf(1.0 / (thresholds.len() - index) as f64));
                product *= factor;
                if factor > 1.0 || keep_all {
                    steps.push((threshold, factor));
                }
            }
            products.push(product);
        }
        let per_run: Wide = products.iter().enumerate().map(|(level, &product)| product * firings(level)).sum();
        let spot = |jump: &Jump, share| BlindSpot {
            transition: jump.transition,
            share,
            frequency: (jump.count * products[jump.from] / per_run).to_f64(),
        };
        let mut strangers: BTreeMap<u32, BlindSpot> = BTreeMap::new();
        for jump in &jumps {
            let part = spot(jump, (jump.count / entries[self.stages.len()]).to_f64().min(1.0));
            let whole = strangers.entry(jump.transition).or_insert(BlindSpot { share: 0.0, frequency: 0.0, ..part });
            (whole.share, whole.frequency) = (whole.share + part.share, whole.frequency + part.frequency);
        }
        Factors {
            levels: Levels::new(&steps),
            firings_per_path: per_run.to_f64(),
            jumps: rising().map(|jump| spot(jump, share(jump))).collect(),
            strangers: strangers.into_values().collect(),
        }
    }
}

impl Stage {
    /// Spreads a great factor over the gap below the threshold. A value in the gap that the pilot has not seen then
    /// gets a part of the factor, where otherwise it would get none and its paths would weigh far too much.
    fn thresholds_for(&self, factor: f64) -> Vec<f64> {
        let (gap, mut parts) = (self.threshold - self.gap_from, factor.log(5.0).ceil().clamp(1.0, 16.0));
        // Among whole numbers, a gap of 1 is none.
        let is_whole = self.threshold.fract() == 0.0 && gap.fract() == 0.0;
        if is_whole || !gap.is_normal() {
            parts = if gap.is_normal() { parts.min(gap) } else { 1.0 };
        }
        let below = |part: u32| if part == 0 { 0.0 } else { gap * f64::from(part) / parts };
        (0..parts as u32)
            .rev()
            .map(|part| self.threshold - if is_whole { below(part).floor() } else { below(part) })
            .collect()
    }
}

/// From each level's squared error and firings for one path, how many paths it should have. Paths cannot become
/// fewer on the way up, so levels that would want that share one number.
fn ideal_paths(levels: impl Iterator<Item = (Wide, Wide)>) -> Vec<Wide> {
    let mut pools: Vec<(Wide, Wide, usize)> = Vec::new();
    for (mut error, mut firings) in levels {
        let mut count = 1;
        while let Some(lower) = pools.pop_if(|lower| lower.0 / lower.1 > error / firings) {
            (error, firings, count) = (error + lower.0, firings + lower.1, count + lower.2);
        }
        pools.push((error, firings, count));
    }
    pools.into_iter().flat_map(|(error, firings, count)| vec![(error / firings).sqrt(); count]).collect()
}

/// A whole factor needs no random rounding, and the next level makes up the difference.
fn rounded(factor: f64) -> f64 {
    match factor.clamp(1.0, GREATEST_FACTOR) {
        factor if (1.3..1.65).contains(&factor) => 1.5,
        factor => factor.round(),
    }
}
