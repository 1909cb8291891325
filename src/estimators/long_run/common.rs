//! Which markings are common, judged from samples of the long run.
//!
//! Whatever is judged common must really be met by plain trajectories, since nothing else will explore it.

use std::collections::{BTreeMap, BTreeSet};

use rand::Rng as _;

use crate::model::Rng;

/// The common markings take about this share of the samples.
const SHARE: f64 = 0.4;

pub(super) enum Common {
    /// The most frequent markings, where a few of them are frequent.
    Listed(BTreeSet<Vec<i32>>),
    /// The markings whose token counts are all frequent, and that keep the invariants of the samples. Those that
    /// break one, such as by a lost token, are the work of a rare transition.
    Described { frequencies: Vec<Vec<(i32, f32)>>, threshold: f32, invariant: Invariant },
}

impl Common {
    pub fn among(samples: &[&[i32]], places: usize, rng: &mut Rng) -> Self {
        const LEAST_REPEATS: usize = 8;
        let mut repeats: BTreeMap<&[i32], usize> = BTreeMap::new();
        samples.iter().for_each(|marking| *repeats.entry(marking).or_default() += 1);
        let mut frequent: Vec<_> = repeats.into_iter().filter(|&(_, times)| times >= LEAST_REPEATS).collect();
        frequent.sort_by_key(|&(_, times)| std::cmp::Reverse(times));
        let (wanted, mut listed, mut covered) = (SHARE * samples.len() as f64, BTreeSet::new(), 0.0);
        for (marking, times) in frequent {
            if covered < wanted {
                listed.insert(marking.to_vec());
                covered += times as f64;
            }
        }
        if covered >= wanted / 8.0 {
            return Self::Listed(listed);
        }
        let frequencies: Vec<_> = (0..places).map(|place| frequencies(samples, place)).collect();
        let mut scores: Vec<f32> = samples.iter().map(|marking| score(&frequencies, marking)).collect();
        scores.sort_by(|a, b| b.total_cmp(a));
        Self::Described {
            threshold: scores[wanted as usize],
            frequencies,
            invariant: Invariant::of(samples, places, rng),
        }
    }

    pub fn contains(&self, marking: &[i32]) -> bool {
        match self {
            Self::Listed(markings) => markings.contains(marking),
            Self::Described { frequencies, threshold, invariant } => {
                score(frequencies, marking) >= *threshold && invariant.holds(marking)
            }
        }
    }
}

/// The counts seen in a place, in order, with the logarithm of their frequency.
fn frequencies(samples: &[&[i32]], place: usize) -> Vec<(i32, f32)> {
    let mut seen: BTreeMap<i32, f32> = BTreeMap::new();
    samples.iter().for_each(|marking| *seen.entry(marking[place]).or_default() += 1.0);
    seen.into_iter().map(|(count, times)| (count, (times / samples.len() as f32).ln())).collect()
}

fn score(frequencies: &[Vec<(i32, f32)>], marking: &[i32]) -> f32 {
    let of_place = |(seen, &count): (&Vec<(i32, f32)>, &i32)| {
        let direct = seen.get(count.wrapping_sub(seen[0].0) as usize).filter(|entry| entry.0 == count);
        let found = direct.or_else(|| Some(&seen[seen.binary_search_by_key(&count, |entry| entry.0).ok()?]));
        found.map_or(f32::NEG_INFINITY, |entry| entry.1)
    };
    frequencies.iter().zip(marking).map(of_place).sum()
}

const PRIME: u64 = (1 << 31) - 1;

/// A random weighted sum of the token counts, modulo a prime, that is the same in all samples. A marking that breaks
/// any linear invariant of theirs almost surely changes it.
pub(super) struct Invariant {
    weights: Vec<u64>,
    value: u64,
}

fn weigh(weights: &[u64], marking: &[i32]) -> u64 {
    weights.iter().zip(marking).map(|(weight, &count)| weight * count as u64 % PRIME).sum::<u64>() % PRIME
}

impl Invariant {
    fn of(samples: &[&[i32]], places: usize, rng: &mut Rng) -> Self {
        /// The work grows with the cube of the places.
        const MOST_PLACES: usize = 512;
        let size = if places <= MOST_PLACES { places } else { 0 };
        let unit = |place: usize| (0..size).map(|other| u64::from(other == place)).collect::<Vec<u64>>();
        let mut basis: Vec<Vec<u64>> = (0..size).map(unit).collect();
        for sample in samples {
            let mut changes: Vec<u64> =
                basis.iter().map(|sum| (weigh(sum, sample) + PRIME - weigh(sum, samples[0])) % PRIME).collect();
            let Some(broken) = changes.iter().position(|&change| change != 0) else { continue };
            let (pivot, pivot_change) = (basis.swap_remove(broken), changes.swap_remove(broken));
            for (sum, change) in basis.iter_mut().zip(changes).filter(|(_, change)| *change != 0) {
                sum.iter_mut()
                    .zip(&pivot)
                    .for_each(|(own, other)| *own = (*own * pivot_change + other * (PRIME - change)) % PRIME);
            }
        }
        let mut weights = vec![0; size];
        for sum in &basis {
            let factor = rng.random_range(1..PRIME);
            weights.iter_mut().zip(sum).for_each(|(weight, part)| *weight = (*weight + factor * part) % PRIME);
        }
        Self { value: weigh(&weights, samples[0]), weights }
    }

    fn holds(&self, marking: &[i32]) -> bool {
        weigh(&self.weights, marking) == self.value
    }
}
