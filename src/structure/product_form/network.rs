//! A net in which a marking's long-run probability is a product of one factor per place.
//!
//! With n tokens, a place's factor is `Π demand / min(j, servers)` over j from 1 to n. The markings are all those that
//! keep some linear constraints. This covers the open networks of Jackson, the closed ones of Gordon and Newell, and
//! loss networks (Kelly, Reversibility and Stochastic Networks, chapters 1, 2 and 8).

use crate::stats::Wide;

pub(crate) struct Network {
    /// By place: the mean number of busy servers, were there no constraints.
    pub(super) demands: Vec<Wide>,
    pub(super) servers: Vec<u32>,
    pub(super) constraints: Vec<Budget>,
}

/// `Σ coefficient · tokens(place)` is at most `total`, or exactly that. The coefficients are positive.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Budget {
    pub coefficients: Vec<(u32, i64)>,
    pub total: i64,
    pub is_exact: bool,
}

/// The ways to put at most `tokens` in so many places.
pub(super) fn arrangements(tokens: usize, places: usize) -> f64 {
    (1..=places).map(|index| (tokens + index) as f64 / index as f64).product()
}

impl Network {
    /// By place: the most tokens that it holds for any length of time, if there is a limit.
    pub(super) fn bounds(&self) -> Vec<Option<i64>> {
        let mut bounds: Vec<Option<i64>> = self.demands.iter().map(|demand| demand.is_zero().then_some(0)).collect();
        for Budget { coefficients, total, .. } in &self.constraints {
            for &(place, coefficient) in coefficients {
                let bound = &mut bounds[place as usize];
                *bound = Some(bound.unwrap_or(i64::MAX).min(total / coefficient));
            }
        }
        bounds
    }

    /// Whether each place is in just one set among which a fixed number of tokens circulates.
    pub fn is_closed(&self) -> bool {
        let mut sets = vec![0; self.demands.len()];
        self.constraints.iter().flat_map(|ring| &ring.coefficients).for_each(|&(place, _)| sets[place as usize] += 1);
        sets.iter().all(|&count| count == 1)
            && self.constraints.iter().all(|ring| ring.is_exact && ring.coefficients.iter().all(|&(_, a)| a == 1))
    }

    /// How many markings last for some time: exactly for a closed network, and otherwise at most.
    pub fn markings(&self) -> f64 {
        if !self.is_closed() {
            return self.bounds().iter().map(|bound| bound.map_or(f64::INFINITY, |most| most as f64 + 1.0)).product();
        }
        let lasting =
            |ring: &Budget| ring.coefficients.iter().filter(|(p, _)| !self.demands[*p as usize].is_zero()).count();
        self.constraints.iter().map(|ring| arrangements(ring.total as usize, lasting(ring) - 1)).product()
    }

    /// The factor for one token more, over that for so many.
    pub(super) fn growth(&self, place: usize, tokens: usize) -> Wide {
        self.demands[place] / (tokens as f64 + 1.0).min(self.servers[place].into())
    }

    /// The place's factor for each number of tokens up to `most`.
    pub(super) fn factors(&self, place: usize, most: usize) -> Vec<Wide> {
        let next = |factor: &mut Wide, tokens| Some(std::mem::replace(factor, *factor * self.growth(place, tokens)));
        (0..=most).scan(Wide::ONE, next).collect()
    }
}
