//! The tuning of the audit, with what each number trades off.

/// The work of an audit, at most: about 10 ms, a little for each pair of a transition and a node so that a large net
/// gets past its first markings, and a share of what the method took to prepare. Small nets need far less.
pub(super) const LEAST_WORK: u64 = 300_000;
pub(super) const WORK_PER_PAIR: u64 = 4;
pub(super) const MOST_WORK: u64 = 6_000_000;
pub(super) const SHARE_OF_PREPARATION: u64 = 8;
/// A call of few runs has a wide interval and is meant to be quick, so it gets this many times less.
pub(super) const BRIEF: u64 = 8;

/// The usual behaviour is learnt from so many trajectories of so many firings. What is rarer than about one in their
/// product is forced, and every sampler meets what is not many times over.
pub(super) const USUAL_TRIALS: usize = 8;
pub(super) const USUAL_FIRINGS: u64 = 1024;
/// A forced firing is followed by a few trials, each of a few firings for every busy transition before it can count
/// as back, since the traffic dilutes what follows from it.
pub(super) const FORCED_TRIALS: usize = 6;
pub(super) const FIRINGS_PER_BUSY_TRANSITION: u64 = 4;
pub(super) const FORCED_FIRINGS: u64 = 256;
/// Every marking is looked at for so many firings, and later ever fewer, down to one in this many.
pub(super) const STRIDE: f64 = 16.0;
/// A firing with less than this chance in a marking is unlikely there, and seldom if fewer than so many such are
/// expected in all the trials.
pub(super) const UNLIKELY: f64 = 0.02;
pub(super) const SELDOM: f64 = 4.0;
/// Chains of more forced firings than this are left to the search along the goal's alternatives, which is far cheaper.
pub(super) const MOST_FORCED_IN_A_ROW: usize = 4;
pub(super) const MOST_FORCED: usize = 48;
/// The markings searched to prove that the goal is lost.
pub(super) const TRAP_MARKINGS: usize = 256;

/// The search along an alternative keeps so many markings a step, which holds all orders of five failures, and gives
/// up on a drift of more steps, which is no matter of single firings.
pub(super) const BEAM: usize = 10;
pub(super) const LONGEST_WAY: usize = 24;
pub(super) const MOST_ALTERNATIVES: usize = 1024;

/// Wells are sought along the places that vary most, by pushing each this many times its usual range.
pub(super) const PUSHED_PLACES: usize = 3;
pub(super) const PUSH: i64 = 6;
/// A well must hold a trajectory for so many firings before it counts, and one that holds it for the second number
/// is too deep for any run.
pub(super) const WELL_FIRINGS: [u64; 2] = [1 << 14, 1 << 18];

/// The markings solved for certain bounds, at most.
pub(super) const MOST_MARKINGS: usize = 2048;
