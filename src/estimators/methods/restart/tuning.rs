//! The tuning of `restart`, with what each number trades off.

/// An unfolding with more transitions would run slower than the coloured net.
pub(super) const LARGEST_UNFOLDING: usize = 4000;

/// A threshold is placed where the crossings per trial fall to this. The ideal is a half, with room for noise.
pub(super) const GREATEST_RATE: f64 = 0.62;
/// A proposed threshold is kept down to this many crossings per trial, which is `e^-2`.
pub(super) const LEAST_RATE: f64 = 0.135;
/// The rises kept while a threshold is sought, which bounds the pilot's memory.
pub(super) const MOST_RISES: usize = 1 << 19;

/// A trial that has not ended after so many firings is given up, so that no trap holds the pilot.
pub(super) const LONGEST_TRIAL: u64 = 1 << 18;

/// One split of more retrials could not be finished.
pub(super) const GREATEST_FACTOR: f64 = 1e8;

/// The paths whose warm-up is searched for hits, under a simulator's mean time. They find a share of 1% nine times in ten.
pub(super) const YOUNG_PATHS: u32 = 256;
/// How many runs' lengths one unsplit path is followed for signs of ageing, and the hits that settle the matter sooner.
pub(super) const OLD_AGE: u32 = 64;
pub(super) const ENOUGH_HITS: u32 = 16;
/// The standard deviations from which a trend in that path counts. Chance gives this once in 100,000 times.
pub(super) const TREND_DEVIATIONS: f64 = 4.4;

/// The firings of a batch: enough to hide its overhead, and few enough to stop soon after the precision.
pub(super) const BATCH_FIRINGS: f64 = 100_000.0;

/// A firing with less than this chance in a marking may be missed by trials, so it is counted from its rate.
pub(super) const UNLIKELY: f64 = 0.01;

/// The trials that should pass each threshold, which give its rate to about 6%, and the firings spent on one at most.
pub(super) const SUCCESSES: u64 = 256;
pub(super) const PATIENCE: u64 = 1 << 23;
/// Fewer do for the scale of one part of a goal, which is rounded to halves of a logarithm anyway.
pub(super) const SCALE_SUCCESSES: u64 = 48;

/// Paths are split only as they fire. Where paths multiply by more than this, the event may be carried by a delay that is
/// too long for any of them to draw.
pub(super) const DEEP_SPLITTING: f64 = 1e3;

/// The pilot that learns what the ages are worth ends after so many firings, or so many states above the first threshold.
pub(super) const AGE_FIRINGS: u64 = 1 << 22;
pub(super) const AGE_RECORDS: usize = 200_000;
