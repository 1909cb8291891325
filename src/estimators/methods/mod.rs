//! The methods. Each says whether it can serve a measure, prepares, and then runs numbered batches into a tally.

mod auto;
mod bfb;
mod exact;
mod guided;
mod mc;
mod multi_trajectory;
mod proposal;
mod restart;
mod ssc;
mod ssc_sim;
mod zone_is;

use super::Method;

pub(crate) const METHODS: [&Method; 11] = [
    &auto::METHOD,
    &exact::METHOD,
    &mc::METHOD,
    &bfb::METHOD,
    &zone_is::METHOD,
    &multi_trajectory::METHOD,
    &restart::METHOD,
    &ssc::METHOD,
    &ssc_sim::METHOD,
    &proposal::METHOD,
    &guided::METHOD,
];
