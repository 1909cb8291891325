//! How the particles' results are read and described, with ages or without.

use super::first_guide::Learnt;
use super::problem::Problem;
use super::tuning::LEAST_PASSES;
use crate::estimators::{Notes, Plan, Reading, Source, Task};
use crate::model::Payoff;
use crate::stats::{Estimate, IntervalKind, Recipe, Runs, Statistic};

pub(super) const NAME: &str = "guided";

pub(super) fn solved(task: &Task, estimate: Estimate, notes: Notes) -> Plan {
    Plan::solved(NAME, Reading::over_time(task, |_| Source::Solved(estimate.clone())), notes)
}

/// The plan where the pilots gave no guide.
pub(super) fn unsampled(task: &Task, learnt: &Learnt<()>, mut notes: Notes) -> Plan {
    let estimate = match learnt {
        Learnt::NothingPays => Estimate::certain(0.0),
        Learnt::Endless => Estimate::endless(),
        Learnt::NothingFound | Learnt::Guide(()) => {
            notes.warn(
                "The search found no way to the event; it may be impossible, or need an `importance` to point the way.",
            );
            let (least, most) = task.query().range();
            let value = if task.objective().payoff == Payoff::RewardToGoal { f64::NAN } else { 0.0 };
            Estimate { settled: false, ..Estimate::solved(value, least, most, IntervalKind::Bounds) }
        }
    };
    solved(task, estimate, notes)
}

pub(super) fn describe(problem: &Problem, is_slow: bool, particles: usize, notes: &mut Notes) {
    if is_slow {
        notes.warn(
            "The net has a slow mode or another closed class, from which paths come back too late to be followed, so \
             the estimate may be far off.",
        );
    }
    notes.detail("particles", particles);
    notes.detail("importance", if problem.composed.is_some() { "composed" } else { "learnt" });
    if let Some(composed) = &problem.composed {
        notes.detail("modules", composed.module_count());
    }
}

/// Of a tally with a column for each point of the curve, or in the long run with rows of payment and time. Where
/// nearly all is kept, runs differ only when a thinned particle is lucky, which adds the share of one of the `draws`.
pub(super) fn reading(task: &Task, draws: u64, drift: Option<usize>) -> Reading {
    let recipe = |statistic| Recipe {
        least_runs: LEAST_PASSES,
        most_draws: Some(draws),
        drift,
        ..task.query().recipe(statistic, Runs::WeightedAverages)
    };
    match task.objective().payoff {
        Payoff::LongRunRate => Source::Sampled(recipe(Statistic::Ratio(0, 1))).into(),
        Payoff::RewardToGoal => Source::Sampled(recipe(Statistic::Ratio(1, 0))).into(),
        Payoff::Hit | Payoff::RateAtHorizon | Payoff::RewardToHorizon => {
            Reading::over_time(task, |point| Source::Sampled(recipe(Statistic::Mean(point))))
        }
    }
}
