//! Elasticities of a solver, as central differences of `ln value` by `ln θ`. They ask nothing of how it solves.
//!
//! With a solution good to `ε`, two more at a step of `√ε` bracket the slope. Where that is too coarse, four at a step
//! of `∛ε` give it to the fourth order. The interval holds the solutions' own bounds, and both slopes of a kink.

use super::request::{Case, Why, are_all};
use crate::error::{ErrorKind, Result};
use crate::estimators::{Plan, Task};
use crate::process::Watch;
use crate::stats::{BEND, Elasticity, Estimate, IntervalKind, KINK, SLOPE, SMALLEST_JUDGED, STENCIL, Tally, Wide};

/// No solution is taken to be better than this.
const ROUNDING: f64 = 1e-14;

pub(super) type Prepare<'a> = &'a dyn Fn(&Task, &Watch) -> Result<Plan>;

struct Differences<'a> {
    prepare: Prepare<'a>,
    /// With the precision that the differences need.
    task: Task<'a>,
    why: &'a Why<'a>,
    /// Whether they are those of 1 less the measure, which keeps the digits of an availability.
    complements: bool,
    watch: &'a Watch<'a>,
}

/// `value` is the task's own solution.
pub(super) fn elasticities(
    prepare: Prepare,
    task: &Task,
    why: &Why,
    value: &Estimate,
    watch: &Watch,
) -> Result<Vec<Elasticity>> {
    let target = task.rel_error.unwrap_or(0.01);
    let needed = (target.powf(1.5) / 10.0).max(1e-12);
    let is_near_one = task.query().range() == (0.0, 1.0) && value.value > 0.9.into();
    let complements = is_near_one && task.query().complement().is_some();
    let differences =
        Differences { prepare, task: Task { rel_error: Some(needed), why: None, ..*task }, why, complements, watch };
    let own = (task.model.clone(), task.query().clone());
    let centre = if complements || value.rel_error() > needed { differences.solve(&own) } else { Ok(value.clone()) };
    let mut largest = SMALLEST_JUDGED;
    let of_param = |param: usize| match centre.clone().and_then(|at| differences.slope(param, &at, target, largest)) {
        Ok([slope, error]) => {
            largest = largest.max(slope.abs());
            let unit = match &centre {
                Ok(centre) if complements => -centre.value / value.value,
                _ => Wide::ONE,
            };
            let (slope, error) = (unit * slope, unit.abs() * error);
            Ok(Elasticity::Solved(match slope.is_finite() && error.is_finite() {
                true => Estimate::solved(slope, slope - error, slope + error, IntervalKind::Asymptotic),
                false => Estimate::unknown("A value that may be 0 or is infinite has no elasticity."),
            }))
        }
        Err(error) => match error.kind() {
            ErrorKind::Interrupted => {
                Ok(Elasticity::Solved(Estimate::unknown("The run ended before all sensitivities were solved.")))
            }
            ErrorKind::Model | ErrorKind::Unsupported | ErrorKind::Limit => {
                Ok(Elasticity::LeftOut(format!("the net cannot be solved with it nudged: {}", error.message())))
            }
            _ => Err(error),
        },
    };
    (0..why.params.len()).map(of_param).collect()
}

impl Differences<'_> {
    fn solve(&self, (model, query): &Case) -> Result<Estimate> {
        self.watch.poll()?;
        let query = query.complement().filter(|_| self.complements).unwrap_or_else(|| query.clone());
        let plan = (self.prepare)(&Task { model, queries: &[query], ..self.task }, self.watch)?;
        Ok(plan.readings[0].value.estimate(&Tally::default(), self.task.confidence))
    }

    /// The slope and its error, which is to be small beside the largest slope.
    fn slope(&self, param: usize, centre: &Estimate, target: f64, largest: f64) -> Result<[f64; 2]> {
        let precision = centre.rel_error().clamp(ROUNDING, 1.0);
        let (step, cases) = self.why.around(param, precision.sqrt().clamp(1e-6, 0.05), &STENCIL[1..3], self.watch)?;
        if are_all(&cases, self.task.model, self.task.query()) {
            return Ok([0.0; 2]);
        }
        let narrow = self.weigh(centre, &cases, step, &[[0.0, 0.5, -0.5, 0.0, 0.0], [-1.0, 0.5, 0.5, 0.0, 0.0]])?;
        if narrow[1] <= target / 2.0 * narrow[0].abs().max(largest) || narrow[0].is_nan() {
            return Ok(narrow);
        }
        let (step, cases) = self.why.around(param, precision.cbrt().clamp(1e-4, 0.05), &STENCIL[1..], self.watch)?;
        let wide = self.weigh(centre, &cases, step, &[SLOPE, BEND, KINK])?;
        Ok(if wide[1] < narrow[1] { wide } else { narrow })
    }

    /// The first weights give the slope, and the others the errors of the formula.
    fn weigh(&self, centre: &Estimate, cases: &[Case], step: f64, weights: &[[f64; 5]]) -> Result<[f64; 2]> {
        let mut solutions = vec![centre.clone()];
        for case in cases {
            solutions.push(self.solve(case)?);
        }
        if solutions.iter().all(|own| own.lower == own.upper && own.value == centre.value && own.value.is_finite()) {
            return Ok([0.0; 2]);
        }
        let sum = |weights: &[f64; 5], term: &dyn Fn(f64, &Estimate) -> f64| {
            weights.iter().zip(&solutions).map(|(&weight, own)| term(weight, own)).sum::<f64>() / step
        };
        let difference = |weights| sum(weights, &|weight, own| weight * (own.value / centre.value).to_f64().ln());
        let doubt = |own: &Estimate| -(-(2.0 * own.rel_error()).clamp(ROUNDING, 1.0)).ln_1p();
        let noise = sum(&weights[0], &|weight, own| if weight == 0.0 { 0.0 } else { weight.abs() * doubt(own) });
        Ok([difference(&weights[0]), noise + weights[1..].iter().map(|own| difference(own).abs()).sum::<f64>()])
    }
}
