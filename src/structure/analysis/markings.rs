//! What the state equation says about the reachable markings: bounds on places, and that none is dead.

use microlp::{ComparisonOp, OptimizationDirection, Problem, SolveOptions};

use super::semiflows::{Semiflow, tokens};
use super::{Incidence, LARGEST_PROGRAM, optimum, program_cost};
use crate::error::Result;
use crate::model::{Condition, Constraint, Model};
use crate::process::Watch;

/// The most tokens that each place can hold, or `None` where no bound is found.
pub(super) fn place_bounds(
    model: &Model,
    incidence: &Incidence,
    semiflows: &[Semiflow],
    watch: &Watch,
) -> Result<Vec<Option<i64>>> {
    /// The size of the net times the number of its places, up to which each place gets a linear program.
    const MOST_WORK: usize = 200_000;
    let mut filled = vec![false; incidence.places];
    incidence.entries().for_each(|(_, change)| filled[change.place as usize] |= change.most > 0.0);
    let mut bounds: Vec<f64> = (model.places.iter().zip(filled))
        .map(
            |(place, filled)| {
                if filled { place.capacity.map_or(f64::INFINITY, f64::from) } else { place.initial.into() }
            },
        )
        .collect();
    for semiflow in semiflows {
        let total = tokens(semiflow, model);
        semiflow.iter().for_each(|&(place, weight)| bounds[place] = bounds[place].min(total / weight as f64));
    }
    for place in (0..incidence.places).filter(|_| incidence.size() * incidence.places <= MOST_WORK) {
        watch.spend(program_cost(incidence.size()))?;
        let mut problem = Problem::new(OptimizationDirection::Maximize);
        let variable = |(index, &bound)| problem.add_var(f64::from(index == place), (0.0, bound));
        let marking: Vec<_> = bounds.iter().enumerate().map(variable).collect();
        incidence.add_state_equation(&mut problem, model, &marking);
        if let Some(solution) = optimum(&problem) {
            bounds[place] = bounds[place].min(solution.objective() * (1.0 + 1e-6) + 1e-5);
        }
    }
    Ok(bounds.into_iter().map(|bound| (bound < 1e15).then_some(bound as i64)).collect())
}

/// Whether it can be shown that no marking which solves the state equation is dead.
pub(super) fn never_stops(model: &Model, incidence: &Incidence, bounds: &[Option<i64>], watch: &Watch) -> Result<bool> {
    const MOST_NODES: u64 = 1000;
    if incidence.size() > LARGEST_PROGRAM / 8 {
        return Ok(false);
    }
    watch.spend(program_cost(incidence.size()))?;
    let mut problem = Problem::new(OptimizationDirection::Minimize);
    let marking: Vec<_> = (bounds.iter())
        .map(|bound| match bound.and_then(|bound| i32::try_from(bound).ok()) {
            Some(bound) => problem.add_integer_var(0.0, (0, bound)),
            None => problem.add_var(0.0, (0.0, f64::INFINITY)),
        })
        .collect();
    incidence.add_state_equation(&mut problem, model, &marking);
    let left = |need: &Constraint| -> Vec<_> {
        need.coefficients.iter().map(|&(place, a)| (marking[place as usize], a as f64)).collect()
    };
    // How far the left side can exceed the greatest value at which the constraint fails.
    let excess = |need: &Constraint| {
        let part = |&(place, a): &(u32, i64)| Some(if a < 0 { 0.0 } else { a as f64 * bounds[place as usize]? as f64 });
        Some(need.coefficients.iter().map(part).sum::<Option<f64>>()? - need.bound as f64 + 1.0)
    };
    // Leaving out a transition, or a way to enable it, only admits more markings as dead.
    let enablings = model.transitions.iter().filter_map(|t| Condition::of(&t.enabling())?.alternatives(8));
    for needs in enablings.flatten() {
        match &needs[..] {
            [] => return Ok(true),
            [need] => problem.add_constraint(left(need), ComparisonOp::Le, need.bound as f64 - 1.0),
            _ => {
                let Some(excesses) = needs.iter().map(excess).collect::<Option<Vec<_>>>() else { continue };
                let mut failing = Vec::new();
                for (need, excess) in needs.iter().zip(excesses) {
                    let fails = problem.add_binary_var(0.0);
                    let row = left(need).into_iter().chain([(fails, excess)]);
                    problem.add_constraint(row, ComparisonOp::Le, need.bound as f64 - 1.0 + excess);
                    failing.push((fails, 1.0));
                }
                problem.add_constraint(failing, ComparisonOp::Ge, 1.0);
            }
        }
    }
    let mut options = SolveOptions::default();
    options.node_limit = Some(MOST_NODES);
    Ok(matches!(problem.solve_with(options), Err(microlp::Error::Infeasible)))
}
