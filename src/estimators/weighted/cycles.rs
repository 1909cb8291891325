//! Mean times and long-run means, as ratios over the cycles between two visits to the initial marking.
//!
//! A run is one plain cycle, for its length, and one biased cycle, for what is rare in it.

use std::sync::Arc;

use super::likelihood::{Scheme, Weigher};
use super::problem::{Problem, REGENERATED};
use super::tuning::{PLAIN_CYCLES, PLAIN_FIRINGS, SCOUT_FIRINGS, SCOUT_WORK, TRAP_MARKINGS};
use crate::error::{Result, bail};
use crate::estimators::paths::Fate;
use crate::estimators::{Reading, Source, Task};
use crate::model::{BinaryOp, Model, Objective, Term, UnaryOp};
use crate::process::probes::RATE;
use crate::process::{Chain, Choices, Dynamics, Probes, Tilt, Watch};
use crate::stats::{Recipe, Runs, Statistic, Tally, Wide};

/// The columns. The first two are the length of the plain cycle and the gain of the biased one.
const LENGTH: usize = 0;
const GAIN: usize = 1;
const WEIGHT: usize = 2;
const CUT: usize = 3;
/// The counter of cycles that can never enter the goal.
const NEVER: usize = 0;

/// Where the bias leads, and the reward rate in the initial marking. For a long-run mean it leads to where the rate is another, so
/// that an availability near 1 is found through its complement.
pub(in crate::estimators) fn target(model: &Arc<Model>, objective: Objective) -> Result<(Term, f64)> {
    if objective.payoff.ends_at_goal() {
        return Ok((objective.goal.clone(), 0.0));
    }
    let rate = objective.rate.clone();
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

pub(super) fn scheme(task: &Task, problem: &Problem, baseline: f64) -> (Box<dyn Scheme>, Reading) {
    let statistic = if problem.is_long_run() { Statistic::Ratio(GAIN, LENGTH) } else { Statistic::Ratio(LENGTH, GAIN) };
    let mut recipe = match baseline {
        0.0 => task.query().recipe(statistic, Runs::WeightedPaths),
        _ => Recipe { offset: baseline.into(), ..Recipe::new(statistic, Runs::WeightedPaths) },
    };
    (recipe.cut_off, recipe.endless) = (Some(CUT), Some(NEVER));
    recipe.known = problem.known_paths(WEIGHT);
    (Box::new(Cycles { long_run: problem.is_long_run() }), Source::Sampled(recipe).into())
}

fn no_return<T>() -> Result<T> {
    bail!(Unsupported, "it needs a net that keeps returning to its initial marking; try exact, guided or mc")
}

/// Whether a pilot finds a marking from which the goal of a mean time cannot be reached. It refuses a net whose cycles
/// are too long to sample, and for a long-run mean one that can leave its initial marking for good.
pub(super) fn goal_can_be_lost(problem: &Problem, task: &Task, watch: &Watch) -> Result<bool> {
    let follow = |weigher: &mut Weigher, most_firings: u32| {
        let mut own = weigher.start()?;
        for _ in 0..most_firings {
            watch.spend(4)?;
            match weigher.step(&mut own, watch)? {
                Fate::Alive => {}
                fate => return Ok(fate),
            }
        }
        Ok(if weigher.walker.is_trapped(&own.path, TRAP_MARKINGS, watch)? { Fate::Trapped } else { Fate::Cut })
    };
    let mut plain = Weigher::plain(problem);
    plain.walker.reset(task.pilot_stream(0));
    for _ in 0..PLAIN_CYCLES {
        let end: Result<Fate> = follow(&mut plain, PLAIN_FIRINGS);
        if end? == Fate::Cut && problem.rule.most_firings > PLAIN_FIRINGS.into() {
            return no_return();
        }
    }
    // A way out decides the value however rare it is, and need not lie where the bias leads.
    let mut scout = Weigher::new(problem, Some(&Even), !problem.is_long_run());
    scout.walker.reset(task.pilot_stream(1));
    while scout.firings < SCOUT_WORK {
        if follow(&mut scout, SCOUT_FIRINGS)? == Fate::Trapped {
            return if problem.is_long_run() { no_return() } else { Ok(true) };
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
    fn run(&self, biased: &mut Weigher, plain: &mut Weigher, runs: u64, watch: &Watch) -> Result<Tally> {
        let mut tally = Tally::default();
        for _ in 0..runs {
            let (mut cycle, mut length) = (plain.start()?, 0.0);
            let plain_end = plain.finish(&mut cycle, watch, |_, path| length += path.sojourn)?;
            let mut path = biased.start()?;
            let mut end = biased.finish(&mut path, watch, |_, _| {})?;
            let weight = if end == Fate::Hit { path.weight() } else { Wide::ZERO };
            let mut earned = 1.0;
            if self.long_run && end == Fate::Hit {
                // The rest of the cycle needs no bias.
                earned = biased.walker.impulse();
                if biased.walker.observe(&path.path, REGENERATED) == 0.0 {
                    let mut rate = biased.walker.observe(&path.path, RATE);
                    let mut rest = plain.take_over(biased, &path)?;
                    end = plain.finish(&mut rest, watch, |Weigher { walker, .. }, path| {
                        earned += walker.impulse() + if path.sojourn > 0.0 { rate * path.sojourn } else { 0.0 };
                        rate = walker.observe(&path.path, RATE);
                    })?;
                }
            }
            if [plain_end, end].contains(&Fate::Trapped) {
                if self.long_run {
                    return no_return();
                }
                tally.add_count(NEVER, 1);
            }
            tally.push_row(&[length.into(), weight * earned]);
            tally.column_mut(WEIGHT).push(weight);
            let cut = if end == Fate::Cut { path.weight() } else { Wide::ZERO };
            tally.column_mut(CUT).push(cut + f64::from(plain_end == Fate::Cut));
        }
        Ok(tally)
    }
}
