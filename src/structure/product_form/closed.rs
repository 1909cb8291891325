//! Closed networks, where a reward reads few places.
//!
//! The places that it does not read are summed out by convolution (Buzen). Nothing is subtracted.

use super::network::{Budget, Network, arrangements};
use crate::error::Result;
use crate::model::Term;
use crate::process::{Program, Watch};
use crate::stats::Wide;
use crate::structure::reduce::places_read;

/// Steps of the convolutions, and markings of the places that are read.
const MOST_STEPS: f64 = 1e8;
const MOST_READINGS: f64 = 4e6;

/// The long-run mean of the term and of its size, or `None` where the network is not closed or that is too much work.
pub(super) fn steady(network: &Network, paid: &Term, watch: &Watch) -> Result<Option<(Wide, Wide)>> {
    let read = places_read(paid);
    let parts = |ring: &Budget| {
        let places = ring.coefficients.iter().map(|&(place, _)| place as usize);
        (ring.total as usize, places.partition::<Vec<usize>, _>(|&place| read.binary_search(&(place as u32)).is_ok()))
    };
    let rings: Vec<_> = network.constraints.iter().map(parts).filter(|(_, (read, _))| !read.is_empty()).collect();
    let steps: f64 = rings.iter().map(|(tokens, (_, rest))| rest.len() as f64 * (*tokens as f64).powi(2) / 2.0).sum();
    let readings: f64 = rings.iter().map(|(tokens, (read, _))| arrangements(*tokens, read.len())).product();
    if !network.is_closed() || steps > MOST_STEPS || readings > MOST_READINGS {
        return Ok(None);
    }
    let mut tables = Vec::new();
    for (tokens, (read, rest)) in rings {
        let factors = read.iter().map(|&place| network.factors(place, tokens)).collect();
        tables.push(RingTable { rest: convolve(network, &rest, tokens, watch)?, factors, read, tokens });
    }
    average(&Program::new(paid), &tables, network.demands.len(), watch).map(Some)
}

/// For each number of tokens, the sum of the products over all ways to put them in these places.
fn convolve(network: &Network, places: &[usize], tokens: usize, watch: &Watch) -> Result<Vec<Wide>> {
    let mut sums: Vec<Wide> = (0..=tokens).map(|count| f64::from(count == 0).into()).collect();
    for &place in places {
        let factors = network.factors(place, tokens);
        for count in (0..=tokens).rev() {
            watch.spend(1 + count as u64 / 4)?;
            sums[count] = (0..=count).map(|own| factors[own] * sums[count - own]).sum();
        }
    }
    Ok(sums)
}

/// A ring as far as a reward sees it.
struct RingTable {
    read: Vec<usize>,
    factors: Vec<Vec<Wide>>,
    /// The convolution of the other places.
    rest: Vec<Wide>,
    tokens: usize,
}

impl RingTable {
    fn used(&self, marking: &[i32]) -> usize {
        self.read.iter().map(|&place| marking[place] as usize).sum()
    }

    fn weight(&self, marking: &[i32]) -> Wide {
        let own = self.read.iter().zip(&self.factors).map(|(&place, factors)| factors[marking[place] as usize]);
        own.fold(self.rest[self.tokens - self.used(marking)], |product, factor| product * factor)
    }

    /// Moves on to the next arrangement, like an odometer. Returns false when it is back at the first.
    fn advance(&self, marking: &mut [i32]) -> bool {
        self.read.iter().any(|&place| {
            marking[place] = if self.used(marking) < self.tokens { marking[place] + 1 } else { 0 };
            marking[place] > 0
        })
    }
}

fn average(reward: &Program, rings: &[RingTable], places: usize, watch: &Watch) -> Result<(Wide, Wide)> {
    let (mut marking, mut total, mut sum, mut size) = (vec![0; places], Wide::ZERO, Wide::ZERO, Wide::ZERO);
    loop {
        watch.spend(2)?;
        let weight = rings.iter().fold(Wide::ONE, |product, ring| product * ring.weight(&marking));
        if !weight.is_zero() {
            let earned = weight * reward.eval(&marking)?;
            (total, sum, size) = (total + weight, sum + earned, size + earned.abs());
        }
        if !rings.iter().any(|ring| ring.advance(&mut marking)) {
            return Ok((sum / total, size / total));
        }
    }
}
