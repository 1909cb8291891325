//! What the tilted cloud trades off.

/// With fewer features markings recur, and merging is better. With a nearer goal there is no drift.
pub(super) const LEAST_FEATURES: usize = 5;
pub(super) const LEAST_STEPS: f64 = 12.0;
/// Every firing costs in proportion to the transitions, and a pilot's to the square of the places.
pub(super) const MOST_PLACES: usize = 24;
pub(super) const MOST_TRANSITIONS: usize = 64;

/// The last stretch lasts for so many firings. Those before it grow by a factor, up to a part of the whole time.
pub(super) const LAST_FIRINGS: f64 = 2.0;
pub(super) const STRETCHING: f64 = 1.25;
pub(super) const LEAST_STRETCHES: f64 = 40.0;
/// The firings of the first time that is tried for a long run, and the factor to the next.
pub(super) const FIRST_FIRINGS: f64 = 256.0;
pub(super) const LENGTHENING: f64 = 1.5;
/// The start is forgotten if the tilt varies by less than this over the first part of the time.
pub(super) const FORGOTTEN: f64 = 0.003;
pub(super) const FIRST_PART: f64 = 0.35;

pub(super) const PILOT_PARTICLES: usize = 48;
/// How often the tilt must have turned from rising to falling or back, and the most rounds and work in all.
pub(super) const TURNS: u32 = 5;
pub(super) const MOST_ROUNDS: usize = 64;
pub(super) const MOST_PILOT_WORK: u64 = 24_000_000;
/// What the moments of earlier rounds count for beside a new one: on the way, and once the cloud arrives.
pub(super) const FADING: [f64; 2] = [0.4, 0.7];
/// A transition that the pilots would not have fired so often may hide another way to the goal.
pub(super) const LEAST_FIRINGS: f64 = 16.0;

/// The runs by which a tilt is judged, their particles, and the relative standard deviation up to which it is taken.
pub(super) const JUDGING_RUNS: u64 = 8;
pub(super) const PARTICLES: usize = 192;
pub(super) const MOST_SPREAD: f64 = 1.25;
/// An attempt that failed after less work than this is made once more.
pub(super) const CHEAP_ATTEMPT: u64 = 5_000_000;
/// A probability within a time must be so many times that within half of it.
pub(super) const LEAST_RISE: f64 = 30.0;
/// The spread that the estimate's runs should have, and the work that one may take for it.
pub(super) const RUN_SPREAD: f64 = 0.15;
pub(super) const MOST_RUN_WORK: f64 = 1e6;

/// The degrees of freedom of the bell that holds particles to the way to the goal. Fewer spare more of the stragglers.
pub(super) const BELL_FREEDOM: f64 = 3.0;
/// The share of its slope by which that bell also bends a particle's tilt.
pub(super) const BELL_PULL: f64 = 0.5;
/// This share of the particles is chosen by so many of the later tilts.
pub(super) const LATER_SHARE: f64 = 0.4;
pub(super) const LATER_TILTS: usize = 5;
/// The cloud grows so many stretches before the tilt does.
pub(super) const AHEAD: usize = 3;
/// While nothing is tilted, the cloud is thinned to this share: in the pilots, and in the runs.
pub(super) const LEAST_SHARE: [f64; 2] = [0.15, 0.04];
