//! What the particles with ages trade off.

/// A particle with a score of 1 is worth one draw of its next firing. A child below the first score plays roulette
/// for it, and so does a particle that is found below the second once its ages are seen.
pub(super) const LEAST_SCORE: f64 = 0.5;
pub(super) const LEAST_SEEN_SCORE: f64 = 0.25;
/// Draws in one visit. The rest of the splitting is left to the children.
pub(super) const MOST_DRAWS: f64 = 1024.0;
/// Draws for each unit of score, under a composed importance.
pub(super) const OVERSAMPLING: f64 = 3.0;
/// Trees grow together until they have so many particles.
pub(super) const FOREST: f64 = 512.0;
/// The cumulative hazard that a timer, or the exponential rates together, may gather in one step. What survives it is
/// a child of its own, and so can be followed far into a tail. Less makes more steps in which nothing fires.
pub(super) const STEP_HAZARD: f64 = 2.5;
/// Of the particles of a path, the share that follows plain weight, whatever the importance says.
pub(super) const PLAIN_SHARE: f64 = 0.05;

/// Paths of more firings than this go by a trunk with excursions.
pub(super) const LONG_PATH: f64 = 64.0;
/// The trunk's warm-up is at least the first number of firings, and the net is refused past the second.
pub(super) const WARM_UP: (u64, u64) = (256, 1 << 22);
/// A run's window is at least so many warm-ups long.
pub(super) const WINDOWS: u64 = 4;
/// States of the trunk from which the pilots start.
pub(super) const ROOTS: usize = 1024;
/// The excursions get the first multiple of the trunk's work, and up to the second while usual states are left without
/// a tree. Each has at least so many particles. Usual states differ much in what comes of them, so many small trees
/// are better than few large ones.
pub(super) const EXCURSION_WORK: (f64, f64) = (5.0, 20.0);
pub(super) const ROOT_PARTICLES: f64 = 1.0;
/// The second multiple takes no run past this work, since a time limit must leave enough runs for an interval.
pub(super) const SHORT_RUN: f64 = 3e5;

/// Particles for each level of importance in a round that explores, and the part of them for a step without a firing.
pub(super) const EXPLORERS: f64 = 32.0;
pub(super) const WAITING_EXPLORERS: f64 = 0.125;
/// The surrogate is made anew, at most so many times, where a rate is off by more than this factor.
pub(super) const MOST_SURROGATES: usize = 3;
pub(super) const MOST_RATE_ERROR: f64 = 4.0;
/// The visits of the first round of pilots, and of the largest.
pub(super) const ROUND_VISITS: (usize, usize) = (6_000, 100_000);
pub(super) const MOST_ROUNDS: usize = 10;
/// A round is large enough to end on once its mean has this relative error.
pub(super) const ROUND_ERROR: f64 = 0.12;
/// The relative standard deviation of a run that the particles or the window are set for.
pub(super) const RUN_SPREAD: f64 = 0.25;
/// The particles of a whole path in the pilots, and the least that it has.
pub(super) const PATH_PARTICLES: f64 = 32.0;
