//! The tuning of `bfb` and `zone-is`, with what each number trades off.

/// A cycle is short, even where a whole path to the goal is not.
pub(super) const LONGEST_CYCLE: u64 = 10_000_000;

/// Every so many firings, a weight below this share of the known part of the value plays Russian roulette: the path
/// goes on at that weight, with the probability that keeps its mean.
pub(super) const ROULETTE: (u64, f64) = (32, 1e-3);

/// If one of so many plain cycles takes more firings than this, regeneration is too slow to be of use.
pub(super) const PLAIN_CYCLES: u32 = 16;
pub(super) const PLAIN_FIRINGS: u32 = 100_000;
/// Ways out are sought by short walks, each ended by a small search, for well under a millisecond in all.
pub(super) const SCOUT_FIRINGS: u32 = 256;
pub(super) const TRAP_MARKINGS: usize = 256;
pub(super) const SCOUT_WORK: u64 = 4096;

/// Paths that carry less than this share of the value cannot mislead, whatever their weights.
pub(super) const NEGLIGIBLE: f64 = 1e-7;
/// The known paths cost some tens of milliseconds at most: in edges, in edges times places, and in pushes.
pub(super) const MOST_EDGES: usize = 100_000;
pub(super) const MOST_CELLS: usize = 4_000_000;
pub(super) const MOST_PUSHES: usize = 2_000_000;
/// A path that goes against the order of the markings takes several sweeps, in which nothing may end.
pub(super) const QUIET_SWEEPS: u32 = 4;
