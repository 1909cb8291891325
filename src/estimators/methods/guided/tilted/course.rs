//! A problem of drift, and the tilt along the way to its goal.

use super::super::problem::Problem;
use super::tuning::{
    BELL_FREEDOM, BELL_PULL, LEAST_FEATURES, LEAST_STEPS, LEAST_STRETCHES, MOST_PLACES, MOST_TRANSITIONS, STRETCHING,
};
use crate::estimators::Task;
use crate::model::{Condition, Constraint, Delay, Payoff, Term};
use crate::process::probes::{GOAL, RATE};

/// A net of exponential transitions with fixed effects, and a goal `gradient · marking >= bound`.
#[derive(Clone)]
pub(super) struct Drift {
    pub payoff: Payoff,
    pub initial: Vec<i32>,
    /// By transition.
    pub effects: Vec<Vec<(usize, i32)>>,
    pub gradient: Vec<f64>,
    pub bound: f64,
}

impl Drift {
    pub fn of(problem: &Problem, task: &Task) -> Option<Self> {
        let (model, objective) = (problem.dynamics.model(), task.objective());
        let is_steered = task.settings.name_parts() || task.settings.whole("particles").is_some();
        let is_plain = !is_steered && task.why.is_none() && !task.wants_curve() && objective.impulses.is_empty();
        let is_small = model.places.len() <= MOST_PLACES && model.transitions.len() <= MOST_TRANSITIONS;
        let is_busy = problem.composed.is_none() && problem.features.len() >= LEAST_FEATURES;
        let goal = &problem.dynamics.probes().values[match objective.payoff {
            Payoff::Hit if objective.horizon.is_finite() && *objective.taboo == Term::FALSE => GOAL,
            Payoff::RateAtHorizon | Payoff::LongRunRate => RATE,
            _ => return None,
        }];
        if !(is_plain && is_small && is_busy && goal.is_boolean()) || model.is_coloured() {
            return None;
        }
        let Condition::Holds(Constraint { coefficients, bound }) = Condition::of(goal)? else { return None };
        let mut gradient = vec![0.0; model.places.len()];
        coefficients.iter().for_each(|&(place, factor)| gradient[place as usize] = factor as f64);
        let effects = model.transitions.iter().map(|own| {
            let changes = own.effect().filter(|_| matches!(own.delay, Delay::Exponential(_)))?;
            changes.into_iter().map(|(place, by)| Some((place as usize, i32::try_from(by).ok()?))).collect()
        });
        let (effects, initial) = (effects.collect::<Option<_>>()?, problem.initial.clone());
        let drift = Self { payoff: objective.payoff, initial, effects, gradient, bound: bound as f64 };
        let longest_step = drift.steps(&drift.gradient).into_iter().fold(0.0, f64::max);
        let gap = drift.bound - dot(&drift.gradient, &drift.initial);
        (longest_step > 0.0 && gap >= LEAST_STEPS * longest_step).then_some(drift)
    }

    /// By transition: what it adds to a linear form.
    pub fn steps(&self, form: &[f64]) -> Vec<f64> {
        self.effects.iter().map(|effect| effect.iter().map(|&(place, by)| form[place] * f64::from(by)).sum()).collect()
    }
}

#[inline]
pub(super) fn dot(form: &[f64], marking: &[i32]) -> f64 {
    form.iter().zip(marking).map(|(factor, &count)| factor * f64::from(count)).sum()
}

/// A time in which the tilt is constant.
#[derive(Clone)]
pub(super) struct Stretch {
    pub length: f64,
    /// By place. A marking's *height* is its product with this, and its importance the exponential of that.
    pub tilt: Vec<f64>,
    /// Where it is known: the height at its start from which paths just reach the goal, and the variance still to come.
    pub bell: Option<(f64, f64)>,
    /// Of the particles.
    pub share: f64,
}

impl Stretch {
    /// The logarithm of the factor that the bell gives a height, and the factor on that particle's tilt.
    #[inline]
    pub fn bell_at(&self, height: f64) -> (f64, f64) {
        let Some((middle, variance)) = self.bell else { return (0.0, 1.0) };
        let base = 1.0 + (height - middle).powi(2) / (BELL_FREEDOM * variance);
        (-BELL_FREEDOM / 2.0 * base.ln(), 1.0 - BELL_PULL * (height - middle) / (variance * base))
    }
}

/// In the order of time.
pub(super) struct Course(pub Vec<Stretch>);

impl Course {
    /// Without a tilt. It changes fastest at the end, so the stretches shrink towards it, down to `last`.
    pub fn plain(length: f64, last: f64, places: usize) -> Self {
        let longest = length / LEAST_STRETCHES;
        let (mut stretches, mut left, mut next) = (Vec::new(), length, last.clamp(1e-4 * longest, longest));
        while left > 0.0 {
            let length = if left < 1.5 * next { left } else { next };
            stretches.insert(0, Stretch { length, tilt: vec![0.0; places], bell: None, share: 1.0 });
            (left, next) = (left - length, (next * STRETCHING).min(longest));
        }
        Self(stretches)
    }

    pub fn length(&self) -> f64 {
        self.0.iter().map(|stretch| stretch.length).sum()
    }

    /// Takes the tilts and shares of a shorter course that ends at the same time.
    pub fn inherit(&mut self, shorter: &Self) {
        let (mut others, mut ahead) = (shorter.0.iter().rev().peekable(), 0.0);
        for stretch in self.0.iter_mut().rev() {
            ahead += stretch.length / 2.0;
            while let Some(passed) = others.next_if(|other| other.length < ahead) {
                ahead -= passed.length;
            }
            let other = others.peek().map_or(&shorter.0[0], |other| *other);
            (stretch.tilt, stretch.share) = (other.tilt.clone(), other.share);
            ahead += stretch.length / 2.0;
        }
    }
}
