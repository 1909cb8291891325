//! The tuning of `multi-trajectory`, with what each number trades off.

/// The numbers of particles that are tried where none is given.
pub(super) const PARTICLE_COUNTS: [usize; 5] = [1 << 6, 1 << 9, 1 << 12, 1 << 15, 1 << 18];
/// Solving for so many markings costs about as much as the trial passes of one particle.
pub(super) const MARKINGS_PER_PARTICLE: usize = 16;
/// The costs come from a few passes, so a design must win clearly.
pub(super) const CLEAR_GAIN: f64 = 3.0;
/// The trials of the next number of particles cost at least this much for each, and this many times the last.
pub(super) const TRIAL_WORK: f64 = 1000.0;
pub(super) const TRIAL_GROWTH: f64 = 4.0;
/// The choice must not depend on the threads, so it leaves memory for this many.
pub(super) const THREADS: usize = 64;
/// A measure that drifts under this many particles will hardly settle under more.
pub(super) const MOST_FOR_DRIFT: usize = 1 << 12;
/// The share of a design's cost, in markings, that is risked on finding that all of them fit, and its limit.
pub(super) const MARKINGS_PER_WORK: f64 = 1.0 / 256.0;
pub(super) const MOST_RISKED: f64 = (1 << 16) as f64;

/// Fewer passes than this give no usable variance.
pub(super) const LEAST_RUNS: f64 = 32.0;
/// How much faster than a trajectory the vector kernel of `mc` walks a single particle.
pub(super) const VECTOR_GAIN: f64 = 8.0;
/// A trial takes enough passes to tell a spread, and more of them while they are nearly free.
pub(super) const LEAST_PASSES: usize = 8;
pub(super) const MOST_PASSES: usize = 512;
pub(super) const LEAST_WORK: u64 = 1 << 16;
/// A long-run pass is measured in quarters, each of a few steps at least.
pub(super) const LEAST_STEPS: u64 = 16;
/// A measure that has not been seen after so many steps is out of the reach of these particles.
pub(super) const STEPS_TO_SEE: u64 = 1 << 10;
/// The doubling of steps stops after about two seconds.
pub(super) const MOST_WORK: f64 = (1u64 << 26) as f64;

/// A particle's firing takes as long as so many of a trajectory.
pub(super) const PARTICLE_COST: u64 = 4;
/// Splitting ends, so that the pass can, once what is left is this share of what has reached the goal.
pub(super) const REMNANT: f64 = 1e-3;
pub(super) const MOST_SPLITTING_STEPS: u64 = 1 << 12;
/// Traps are first sought after so many steps, since most passes end sooner.
pub(super) const FIRST_SEARCH: u64 = 64;
/// Splitting would keep a loop of immediate firings going for ever.
pub(super) const MOST_INSTANT_SPLITS: u32 = 64;
/// Where the first firing is rare, most passes would otherwise never move, and no pilot would see the stakes.
pub(super) const LEAST_TICKS: f64 = 4.0;

/// Lighter particles are not split, or their offspring would underflow.
pub(super) const LIGHTEST_SPLIT: f64 = 1e-290;
/// The three reasons to split, from the strongest, each with the share of the particles that it may fill.
pub(super) const ROOM: [f64; 3] = [1.0, 0.875, 0.75];

/// About a millisecond.
pub(super) const BATCH_WORK: f64 = (1 << 15) as f64;
