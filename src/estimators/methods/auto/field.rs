//! Who takes part in the race, from when, and with what share. These are all its tuning constants.

use crate::estimators::Method;
use crate::estimators::methods::{bfb, exact, guided, mc, multi_trajectory, proposal, restart, ssc, ssc_sim, zone_is};

/// About the work of one second on one core. The race's seconds are reckoned by this, never by the clock.
pub(super) const WORK_PER_SECOND: f64 = 1.5e7;
/// The race is laid out for so many cores, however many there are: one for the solvers and one for the samplers.
pub(super) const CORES: f64 = 2.0;
/// The first round's seconds, and a later one's as a share of the race so far, which is about what ending late wastes.
pub(super) const FIRST_ROUND: f64 = 0.005;
pub(super) const ROUND_SHARE: f64 = 0.15;
/// Seconds that the solvers get however cheap a sampler is, since a solution is the better answer.
pub(super) const SOLVERS_AT_LEAST: f64 = 0.04;
/// The race lasts this share of the time that its leader would take. At 1, neither ending it too soon nor too late
/// could more than double the time; a rival that has not shown up by then is less likely to.
pub(super) const PATIENCE: f64 = 0.6;
/// The shares of the time limit after which a sampler takes over although it will not reach the precision: where no
/// solver or fit of a proposal is still at work, and where one is.
pub(super) const LATEST: [f64; 2] = [0.3, 0.6];
/// A pilot that has not met the event is thousands of times its work from the precision, so it gets this much less.
pub(super) const EMPTY_HANDED: f64 = 16.0;

pub(super) struct Entry {
    pub method: &'static Method,
    pub is_solver: bool,
    /// The second at which it joins, unless all before it have ended.
    pub start: f64,
    /// Its weight among the solvers, or among the samplers.
    pub share: f64,
    /// Its cost counts this many times. Methods that can miss paths without a sign must win by a margin.
    pub handicap: f64,
}

const fn solver(method: &'static Method, share: f64) -> Entry {
    Entry { method, is_solver: true, start: 0.0, share, handicap: 1.0 }
}

const fn sampler(method: &'static Method, start: f64, share: f64, handicap: f64) -> Entry {
    Entry { method, is_solver: false, start, share, handicap }
}

/// In the order of `details.tried`.
pub(super) static ENTRIES: [Entry; 10] = [
    solver(&exact::METHOD, 3.0),
    sampler(&mc::METHOD, FIRST_ROUND, 3.0, 1.0),
    sampler(&guided::METHOD, FIRST_ROUND, 12.0, 1.0),
    solver(&ssc::METHOD, 1.0),
    sampler(&ssc_sim::METHOD, 0.03, 3.0, 1.5),
    sampler(&restart::METHOD, 0.03, 3.0, 1.5),
    sampler(&proposal::METHOD, 0.03, 24.0, 2.0),
    sampler(&multi_trajectory::METHOD, 0.2, 0.5, 4.0),
    sampler(&zone_is::METHOD, 0.1, 0.5, 4.0),
    sampler(&bfb::METHOD, 0.2, 0.2, 8.0),
];

/// Their places among those.
pub(super) const GUIDED: usize = 2;
pub(super) const PROPOSAL: usize = 6;

/// Who samples where no pilot has found anything.
pub(super) const LAST_RESORTS: [&Method; 4] = [&guided::METHOD, &ssc_sim::METHOD, &restart::METHOD, &mc::METHOD];
