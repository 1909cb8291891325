//! The tuning of `guided`, with what each number trades off.

// The estimate.

/// Passes are skewed, so it takes more of them than of other averages to believe their spread.
pub(super) const LEAST_PASSES: u64 = 64;
/// Bytes for the caches of one pass. Larger ones are slower to read than the markings are to work out.
pub(super) const MOST_MEMORY: usize = 128 << 20;
/// A marking with more successors is cached only when it comes again, since most of a large net's never do.
pub(super) const MOST_EDGES_AT_FIRST_SIGHT: usize = 16;

// The problem.

/// An unfolding with more places costs more per step than it gains, unless the importance can be composed.
pub(super) const MOST_UNFOLDED_PLACES: usize = 128;
/// Of so many markings of the long run, the typical ones must enable a transition a few times for it to be usual.
pub(super) const USUAL_SAMPLES: usize = 2048;
pub(super) const LEAST_USUAL: u32 = 4;

// Features.

/// More alternatives than this share gates. Each gate adds to the cost of every step.
pub(super) const MOST_GATES: usize = 32;
pub(super) const MOST_SUMS: usize = 16;
/// A gap is told apart in at least this many steps, whatever its unit.
pub(super) const LEAST_GAP_STEPS: f64 = 16.0;

// Passes.

/// The particles of a step are at most this many times their nominal number.
pub(super) const SPREAD: usize = 4;
/// Successors below this share of the threshold play roulette before they are merged.
pub(super) const FIRST_ROULETTE: f64 = 0.1;

// Searches.

pub(super) const FIRST_PARTICLES: usize = 64;
/// Per particle: about half as many as there are transitions, so that they cost no more than the rest of a step.
pub(super) const CLOCKS: (usize, usize) = (16, 64);
/// Candidates a step, and features looked at in all.
pub(super) const ATTEMPTS: [(usize, usize); 3] = [(1_000, 20_000_000), (8_000, 80_000_000), (32_000, 320_000_000)];
/// The probability of a rare event is first taken to grow at least with this power of time, if it takes so many steps.
pub(super) const LEAST_HURRY: u64 = 8;
/// Markings that are listed to prove that a goal cannot be reached.
pub(super) const MOST_LISTED: usize = 1 << 18;

/// A search goes on while a step adds this share to what was paid, and for a quarter as long again.
pub(super) const GROWTH: f64 = 0.02;
/// Once it has been paid, it works at most so many times as much, or else for this part of its budget.
pub(super) const FURTHER: usize = 3;
pub(super) const LEAST_PART: usize = 8;
/// A search of the long run takes at least so many steps, to meet the markings that are far from the typical ones.
pub(super) const LEAST_LONG_RUN_STEPS: u64 = 128;
/// A scout doubles its steps at most so often, while the last quarter of them brings this share of its payments.
pub(super) const MOST_DOUBLINGS: u32 = 6;
pub(super) const LATE_SHARE: f64 = 2e-4;

/// A path from a far marking must be back among the typical ones after so many firings.
pub(super) const LONGEST_RETURN: u64 = 1 << 16;
/// A closed class with up to so many markings is told from a slow mode.
pub(super) const SMALL_TRAP: usize = 64;

// Rounds of pilots.

pub(super) const MOST_ROUNDS: usize = 32;
/// Those of them that may end early.
pub(super) const MOST_SURPRISES: usize = 12;
/// Short rounds that a cautious fit gets first.
pub(super) const CAUTIOUS_ROUNDS: usize = 6;
pub(super) const MOST_CLOCKS: usize = 512;
pub(super) const MOST_SCOUTS: u32 = 4;
/// The least work of a scout, which is enough to cover a small net.
pub(super) const LEAST_SCOUT: u64 = 1_000_000;
/// Work in a pass beyond which more passes are as good as more particles, and easier to judge.
pub(super) const AMPLE_PASS: u64 = 1_000_000;
/// Work in a pilot's pass, beyond which there are no more rounds.
pub(super) const LARGEST_PASS: u64 = 5_000_000;
/// The spread of passes up to which pilots can judge an importance, and the greatest that the estimate should have.
pub(super) const PILOT_SPREAD: f64 = 0.5;
pub(super) const FINAL_SPREAD: f64 = 0.15;
/// What the sample of all earlier rounds counts for beside a new one.
pub(super) const FADING: f64 = 0.3;

pub(super) const PASSES_PER_ROUND: u64 = 8;
/// Under a composed importance, half of them do once they have taken this work, if their spread is below that.
pub(super) const COSTLY_ROUND: u64 = 2_000_000;
pub(super) const CLEAR_SPREAD: f64 = 0.15;
/// After so many passes a round may end, if their payments are off by more than this factor.
pub(super) const FIRST_LOOK: u64 = 2;
pub(super) const MOST_SURPRISE: f64 = 4.0;
/// Weight lingers if so much of what moved halfway to the guide's patience still does at its end.
pub(super) const LINGERING_SHARE: f64 = 0.3;
pub(super) const LARGEST_TRAP: usize = 1 << 16;

// The sample.

/// What is kept at most. A fit takes time in proportion.
pub(super) const MOST_NODES: usize = 24_000;
pub(super) const MOST_SAMPLED_EDGES: usize = 400_000;
/// Nodes × features × gates.
pub(super) const MOST_TERMS: usize = 6_000_000;
/// What a node's edges and values may take of the memory limit, each, with the fit's own tables.
pub(super) const BYTES_PER_EDGE: usize = 256;
/// Of more successors than this, the unlikely are not built to see whether they absorb.
pub(super) const CHECKED: usize = 32;
/// So many starts are always kept, and as many other markings.
pub(super) const FEW_NODES: usize = 32;

// Fits and floors.

/// The effort that goes to the floors, beside the fitted function's: to all values of all features,
pub(super) const VARIETY_SHARE: f64 = 0.3;
/// the same where the stand-ins are exact,
pub(super) const EXACT_VARIETY_SHARE: f64 = 0.05;
/// and to plain weight.
pub(super) const WEIGHT_SHARE: f64 = 0.1;
/// Plain weight needs no more for longer paths, as they are not its own.
pub(super) const MOST_WEIGHT_STEPS: f64 = 200.0;
/// Particles that go to where a long run lingers, as a share of those that earn its reward.
pub(super) const TIME_SHARE: f64 = 0.3;
/// A marking's own value replaces the product from this factor on. Less would only make the importance rough.
pub(super) const MISFIT: f64 = 3.0;
/// Of value iteration on the sampled markings.
pub(super) const BACKUPS: usize = 12;
pub(super) const MOST_ABSORBING: usize = 1024;
/// No marking is taken to be worth more than so many of the largest payments, unless the sample shows it.
pub(super) const MOST_PAYMENTS: f64 = 1e3;
/// A fit has run away if its value differs by more than this factor from what the sample was paid.
pub(super) const RUNAWAY: f64 = 100.0;
/// The part of a drifting path's steps that it spends between the busiest level and the goal.
pub(super) const LEVELS_SHARE: f64 = 0.5;
/// A cautious fit's floors go to the levels alone, since its product is most often wrong close to the goal. Floors for the
/// other features would need occupancies that long paths do not give.
pub(super) const LEVEL_FLOOR_SHARE: f64 = 0.2;
/// A value that is so many times what the sample was paid is not believed when the importance is scaled.
pub(super) const MOST_GAIN: f64 = 3.0;
/// Where more of the markings need values of their own, the features may be fitting noise.
pub(super) const MOST_MISFIT: f64 = 0.3;
/// Paths of fewer steps do not drift.
pub(super) const LEAST_DRIFT: f64 = 24.0;
/// Nor do those that pass fewer values of a gate's feature,
pub(super) const LEAST_LEVELS: usize = 8;
/// or that lose more than this in the logarithm of their weight with each step.
pub(super) const STEEP: f64 = 1.5;
/// Markings recur if a sample has them all, with so many visits each on average.
pub(super) const RECURRING_VISITS: f64 = 3.0;

pub(super) const SWEEPS: usize = 4;
/// Several features can explain the same misfit, so all but a gate's first take only this power of their multipliers.
pub(super) const DAMPING: f64 = 0.8;
/// Beside a composed importance, a token count gets a factor only where its misfit is so many standard errors.
pub(super) const LEAST_EVIDENCE: f64 = 3.0;
/// The range of their factors, which leaves a product of many of them finite.
pub(super) const MOST_FACTOR: f64 = 1e120;

/// By flow balance a pivot equals what flows into its cell from the cells not yet eliminated. Sampled flows balance only
/// roughly, so noise can wipe out a pivot that is a small difference. It is kept above this share of that inflow,
pub(super) const LEAST_INFLOW_SHARE: f64 = 0.25;
/// or of what the cell holds, if that is less: then it is no small difference.
pub(super) const LEAST_HELD_SHARE: f64 = 1.0 / 16.0;
/// A cell from which no payment was seen gets this much of the least multiplier of any other.
pub(super) const UNPAID: f64 = 0.1;

// Cautious fits.

/// Pieces of equal weight for the gate's own feature, and for the others.
pub(super) const PIECES: (usize, usize) = (6, 3);
/// A step looks ahead for this part of the way to the goal.
pub(super) const FORESIGHT: f64 = 0.15;
/// Penalties on a step's slopes, beside the flows, and on bends, beside all visits.
pub(super) const SLOPE_DAMPING: f64 = 0.1;
pub(super) const STIFFNESS: f64 = 0.01;
/// The most by which a step may change the steered firing probabilities, as a relative entropy.
pub(super) const MOST_CHANGE: f64 = 0.05;
/// With more knots than this in all, only the levels are fitted.
pub(super) const MOST_KNOTS: usize = 400;
/// Multiplications for the equations of one step.
pub(super) const TILT_BUDGET: usize = 30_000_000;
/// The levels are smoothed over this part of the way to the goal.
pub(super) const SMOOTHING: f64 = 0.05;
