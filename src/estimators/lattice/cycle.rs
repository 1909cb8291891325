//! The long run of a net that keeps step with a clock, whose law has no limit but comes to repeat itself.

use foldhash::HashMap;
use num_integer::gcd;

use super::chain::TickChain;
use crate::error::Result;
use crate::process::Watch;

/// The law repeats once no state's probability changes by more than this share of itself. A slow mode is not missed
/// that way, since its probability grows from 0.
const SETTLED: f64 = 1e-11;
/// Below this a probability has lost digits.
const TINY: f64 = 1e-290;

/// The probes' means at each tick of a cycle that begins at a multiple of its length. Only the watch ends the search.
pub(in crate::estimators) fn limit_cycle(mut chain: TickChain, watch: &Watch) -> Result<Vec<Vec<f64>>> {
    // A state has probability only at times that differ by multiples of the period.
    let (mut period, mut first_seen) = (0, HashMap::default());
    let mut advance = |chain: &mut TickChain, period: &mut u64| {
        for &(state, _) in &chain.law {
            *period = gcd(*period, chain.ticks - *first_seen.entry(state).or_insert(chain.ticks));
        }
        watch.spend(chain.law.len() as u64 / 2)?;
        chain.advance(watch)
    };
    loop {
        while period == 0 || !chain.ticks.is_multiple_of(period) {
            advance(&mut chain, &mut period)?;
        }
        let (mut before, mut cycle): (HashMap<u32, f64>, _) = (chain.law.iter().copied().collect(), Vec::new());
        let end = chain.ticks + period;
        while chain.ticks < end {
            cycle.push(chain.means());
            advance(&mut chain, &mut period)?;
        }
        let mut is_same =
            |&(state, mass): &(u32, f64)| (mass - before.remove(&state).unwrap_or(0.0)).abs() <= SETTLED * mass + TINY;
        if chain.law.iter().all(&mut is_same) && before.values().all(|&mass| mass <= TINY) {
            return Ok(cycle);
        }
    }
}
