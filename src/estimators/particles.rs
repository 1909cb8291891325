//! Resampling of weighted particles: it keeps their number down, and the mean weight on every marking as it was.
//!
//! A particle whose score is below a threshold survives with the probability of their ratio, and its weight is divided by
//! that. With the threshold set for a number of survivors, this is the scheme of Fearnhead and Clifford (2003).

use crate::model::Rng;
use crate::process::uniform;

/// Russian roulette by systematic sampling: of any run of scores below the threshold, nearly their due survive.
pub(super) struct Roulette {
    threshold: f64,
    until_next: f64,
}

impl Roulette {
    pub fn new(threshold: f64, rng: &mut Rng) -> Self {
        Self { threshold, until_next: threshold * (1.0 - uniform(rng)) }
    }

    /// Scores that add up to less than this would all lose.
    #[inline(always)]
    pub fn until_next(&self) -> f64 {
        self.until_next
    }

    /// Lets such scores lose.
    #[inline(always)]
    pub fn pass_over(&mut self, sum: f64) {
        self.until_next -= sum;
    }

    /// The weight that goes on, which is 0 for a loser and on average the same.
    #[inline(always)]
    pub fn play(&mut self, weight: f64, score: f64) -> f64 {
        if score >= self.threshold {
            return weight;
        }
        self.until_next -= score;
        if self.until_next > 0.0 || score == 0.0 {
            return 0.0;
        }
        self.until_next += self.threshold;
        (weight / score * self.threshold).min(f64::MAX)
    }
}

/// The least threshold from `least` up at which about `most` particles are kept.
pub(super) fn threshold(scores: impl ExactSizeIterator<Item = f64> + Clone, least: f64, most: usize) -> f64 {
    if scores.len() <= most || scores.clone().map(|score| score.min(least)).sum::<f64>() <= most as f64 * least {
        return least;
    }
    let mut sorted: Vec<f64> = scores.collect();
    sorted.select_nth_unstable_by(most, |a, b| b.total_cmp(a));
    let (largest, rest) = sorted.split_at_mut(most);
    largest.sort_unstable_by(f64::total_cmp);
    let mut thinned: f64 = rest.iter().sum();
    let mut room = 0.0;
    for &score in &*largest {
        if score * room > thinned {
            break;
        }
        thinned += score;
        room += 1.0;
    }
    (thinned / room).max(least)
}
