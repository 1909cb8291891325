//! Mean times and long-run means, as ratios over the cycles between two visits to the initial marking.
//!
//! A run is one plain cycle, for its length, and one biased cycle, for what is rare in it.

use std::sync::Arc;

use super::walker::{End, Walker};
use super::{Course, REWARD, Scheme};
use crate::error::{Result, bail};
use crate::estimators::{Batch, Reading, Source, Task};
use crate::model::{BinaryOp, Model, Query, Rng, Term, UnaryOp};
use crate::process::{Chain, Choices, Dynamics, Probes, Tilt, Watch};
use crate::stats::{Recipe, Runs, Statistic, Tally, Wide};

/// The columns. The first two are the length of the plain cycle and the gain of the biased one.
const LENGTH: usize = 0;
const GAIN: usize = 1;
const WEIGHT: usize = 2;
const CUT: usize = 3;
/// The counter of cycles that can never enter the goal.
const NEVER: usize = 0;

/// Where the bias leads, and the reward rate at home. For a long-run mean it leads to where the rate is another, so
/// that an availability near 1 is found through its complement.
pub(in crate::estimators) fn target(model: &Arc<Model>, query: &Query) -> Result<(Term, f64)> {
    let rate = match query {
        Query::Reach { goal, .. } | Query::MeanTime { goal } => return Ok((goal.clone(), 0.0)),
        Query::Steady { reward } => reward.rate.clone(),
        _ => unreachable!("the method's check refuses `{}`", query.name()),
    };
    let dynamics = Dynamics::new(model, Probes::of_values([rate.clone()]))?;
    let mut chain = dynamics.chain();
    let baseline = Some(chain.observe(0, &chain.initial())?).filter(|rate| rate.is_finite()).unwrap_or(0.0);
    let differs = match baseline {
        0.0 => rate.truth(),
        _ if rate.is_boolean() => Term::unary(UnaryOp::Not, rate),
        _ => rate.binary(BinaryOp::NotEqual, Term::Constant(baseline)),
    };
    Ok((differs, baseline))
}

pub(super) fn scheme(task: &Task, course: &Course, baseline: f64) -> (Box<dyn Scheme>, Reading) {
    let statistic = if course.long_run { Statistic::Ratio(GAIN, LENGTH) } else { Statistic::Ratio(LENGTH, GAIN) };
    let mut recipe = match baseline {
        0.0 => task.query().recipe(statistic, Runs::WeightedPaths),
        _ => Recipe { offset: baseline.into(), ..Recipe::new(statistic, Runs::WeightedPaths) },
    };
    (recipe.cut_off, recipe.endless) = (Some(CUT), Some(NEVER));
    recipe.known = course.known_paths(WEIGHT);
    (Box::new(Cycles { long_run: course.long_run }), Source::Sampled(recipe).into())
}

fn no_return<T>() -> Result<T> {
    bail!(Unsupported, "it needs a net that keeps returning to its initial marking; try exact, guided or mc")
}

/// Whether a pilot finds a marking from which the goal of a mean time cannot be reached. It refuses a net whose cycles
/// are too long to sample, and for a long-run mean one that can leave its initial marking for good.
pub(super) fn goal_can_be_lost(course: &Course, rng: &mut Rng, watch: &Watch) -> Result<bool> {
    const PLAIN_CYCLES: u32 = 16;
    const PLAIN_FIRINGS: u32 = 100_000;
    const SCOUT_FIRINGS: u32 = 256;
    const TRAP_MARKINGS: usize = 256;
    const SCOUT_WORK: u64 = 4096;
    let mut follow = |walker: &mut Walker, most_firings: u32| {
        let mut path = walker.start(rng)?;
        for _ in 0..most_firings {
            watch.spend(4)?;
            if let Some(end) = walker.step(&mut path, rng, watch)? {
                return Ok(end);
            }
        }
        Ok(if walker.is_trapped(&path, TRAP_MARKINGS, watch)? { End::Stuck } else { End::Cut })
    };
    let mut plain = Walker::plain(course);
    for _ in 0..PLAIN_CYCLES {
        let end: Result<End> = follow(&mut plain, PLAIN_FIRINGS);
        if end? == End::Cut && course.most_firings > PLAIN_FIRINGS.into() {
            return no_return();
        }
    }
    // A way out decides the value however rare it is, and need not lie where the bias leads.
    let mut scout = Walker::new(course, Some(&Even), !course.long_run);
    while scout.firings < SCOUT_WORK {
        if follow(&mut scout, SCOUT_FIRINGS)? == End::Stuck {
            return if course.long_run { no_return() } else { Ok(true) };
        }
    }
    Ok(false)
}

/// Makes all that can happen equally likely.
struct Even;

impl Tilt for Even {
    fn weigh(&self, _: &mut dyn Chain, _: &[i32], choices: &Choices, weights: &mut Vec<f64>) -> Result<()> {
        weights.resize(choices.list.len(), 1.0);
        Ok(())
    }
}

struct Cycles {
    long_run: bool,
}

impl Scheme for Cycles {
    fn run(&self, biased: &mut Walker, plain: &mut Walker, batch: Batch, watch: &Watch) -> Result<Tally> {
        let (mut rng, mut tally) = (batch.rng, Tally::default());
        for _ in 0..batch.runs {
            let (mut cycle, mut length) = (plain.start(&mut rng)?, 0.0);
            let plain_end = plain.finish(&mut cycle, &mut rng, watch, |_, path| length += path.sojourn)?;
            let mut path = biased.start(&mut rng)?;
            let mut end = biased.finish(&mut path, &mut rng, watch, |_, _| {})?;
            let weight = if end == End::Hit { path.weight() } else { Wide::ZERO };
            let mut earned = 1.0;
            if self.long_run && end == End::Hit {
                // The rest of the cycle needs no bias.
                earned = biased.impulse();
                if !biased.is_home(&path) {
                    let mut rate = biased.observe(&path, REWARD);
                    let mut rest = plain.take_over(biased, &path, &mut rng)?;
                    end = plain.finish(&mut rest, &mut rng, watch, |walker, path| {
                        earned += walker.impulse() + if path.sojourn > 0.0 { rate * path.sojourn } else { 0.0 };
                        rate = walker.observe(path, REWARD);
                    })?;
                }
            }
            if [plain_end, end].contains(&End::Stuck) {
                if self.long_run {
                    return no_return();
                }
                tally.add_count(NEVER, 1);
            }
            tally.push_row(&[length.into(), weight * earned]);
            tally.column_mut(WEIGHT).push(weight);
            let cut = if end == End::Cut { path.weight() } else { Wide::ZERO };
            tally.column_mut(CUT).push(cut + f64::from(plain_end == End::Cut));
        }
        Ok(tally)
    }
}
