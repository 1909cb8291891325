//! What pilots found single markings to be worth, for where a product of factors cannot say it.
//!
//! Without it one poor fit could lose a way to the goal for good: no later pilot would go there to correct it.

use std::hash::BuildHasher;

use foldhash::HashMap;
use foldhash::quality::FixedState;

use super::evidence::Evidence;

const MOST: usize = 1 << 15;
/// Less than this share of the estimate is not worth remembering.
const LEAST_SHARE: f64 = 1e-6;

#[derive(Clone, Copy)]
struct Record {
    worth: f64,
    /// What the marking would add to the variance under its fitted importance.
    harm: f64,
}

/// By a hash of the features. A collision only gives a marking more or fewer particles.
#[derive(Default)]
pub(super) struct Memory(HashMap<u64, Record>);

fn key(features: &[i32]) -> u64 {
    FixedState::default().hash_one(features)
}

impl Memory {
    #[inline]
    pub fn worth(&self, features: &[i32]) -> f64 {
        self.0.get(&key(features)).map_or(0.0, |record| record.worth)
    }

    /// Adds the evidence. Where there is too much, the markings that `fitted` serves best are forgotten.
    pub fn revise(&mut self, evidence: &Evidence, fitted: impl Fn(usize, &[i32]) -> f64) {
        let (records, count) = (&mut self.0, evidence.features.len() / evidence.gates.len().max(1));
        for (index, features) in evidence.features.chunks(count.max(1)).enumerate() {
            let (key, share, weight) = (key(features), evidence.shares[index], evidence.weights[index]);
            let seen = if share < LEAST_SHARE { 0.0 } else { (share / weight).min(1e300) };
            // A worth falls only as far as the visits would have shown it.
            let left = |old: &Record| (share + evidence.grain) / (weight + evidence.grain / old.worth);
            let worth = records.get(&key).map_or(0.0, left).max(seen);
            if worth > 0.0 {
                let harm = weight * worth * (worth / fitted(evidence.gates[index].into(), features));
                records.insert(key, Record { worth, harm });
            }
        }
        if records.len() > MOST {
            let mut ranked: Vec<_> = std::mem::take(records).into_iter().collect();
            ranked.select_nth_unstable_by(MOST, |a, b| b.1.harm.total_cmp(&a.1.harm).then(a.0.cmp(&b.0)));
            records.extend(ranked.into_iter().take(MOST));
        }
    }
}
