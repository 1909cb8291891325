//! The tuning of `ssc-sim`, with what each number trades off.

/// The share of the frontier's mass that rounding may be. The densities are sampled, so they must be right.
pub(super) const ROUNDING: f64 = 1e-9;
/// No more work than this, a second or two, goes into choosing the depth.
pub(super) const MOST_TREE_WORK: f64 = 4e7;

/// A batch has at least so many runs for each stratum, and an eighth of them are shared evenly. So every stratum has
/// a variance after the first batch.
pub(super) const RUNS_PER_STRATUM: u64 = 24;
pub(super) const EVEN_SHARE: f64 = 0.125;
/// More strata gain little, and each needs its own runs and a column for every point of a curve.
pub(super) const MOST_STRATA: u64 = 32;
pub(super) const MOST_COLUMNS: u64 = 2048;
/// A pilot runs at every depth that is tried, so each takes a few milliseconds at most.
pub(super) const MOST_PILOT_WORK: u64 = 200_000;

/// The work of setting up a state.
pub(super) const SETUP_WORK: u64 = 10;

/// Where a rate times a side's width passes this, a uniform law alone would seldom meet the mass.
pub(super) const STEEP: f64 = 4.0;
/// Russian roulette raises a weight by at most the inverse of this, which keeps the tail light.
pub(super) const LEAST_SURVIVAL: f64 = 1.0 / 256.0;

/// The step size is tuned in rounds towards the acceptance that is best for a random walk.
pub(super) const TUNING_ROUNDS: u32 = 20;
pub(super) const STEPS_PER_ROUND: u32 = 100;
pub(super) const GOOD_ACCEPTANCE: std::ops::RangeInclusive<f64> = 0.2..=0.3;
/// The points, the lags and the 95% quantile of the Ljung-Box test.
pub(super) const TESTED_POINTS: usize = 500;
pub(super) const LAGS: usize = 10;
pub(super) const CRITICAL_VALUE: f64 = 18.307;
/// A walk that needs more thinning is slower than the sampler `is`, and gets a warning.
pub(super) const MOST_THINNING: u32 = 1 << 10;
/// A start chosen among so many points is nearly one of the density.
pub(super) const START_TRIES: u32 = 16;
/// Enough points to tell a spread to about an eighth.
pub(super) const SPREAD_POINTS: usize = 32;
