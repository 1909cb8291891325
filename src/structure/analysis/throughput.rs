//! Service demands, and the bounds on throughput that Little's law gives (Campos and others).

use microlp::{ComparisonOp, OptimizationDirection, Problem};

use super::semiflows::{Semiflow, tokens};
use super::visits::Conflict;
use super::{Finding, Incidence, LARGEST_PROGRAM, optimum, program_cost};
use crate::error::Result;
use crate::model::{Delay, Model, Term, Transition, UNLIMITED_SERVERS};
use crate::process::Watch;

/// The time that the transitions spend on one round of firings in the visit ratios.
pub(super) struct Demands<'a> {
    model: &'a Model,
    conflicts: &'a [Conflict],
    visits: &'a [f64],
    /// Each visit ratio times the mean time of a service. Exponential transitions in a conflict share one service.
    pub by_transition: Vec<f64>,
    /// By transition: whether its services take the mean time. One that can be cut short ends sooner on average.
    undisturbed: Vec<bool>,
}

impl<'a> Demands<'a> {
    pub fn new(model: &'a Model, incidence: &Incidence, conflicts: &'a [Conflict], visits: &'a [f64]) -> Finding<Self> {
        if model.is_coloured() {
            return Err("the services of a coloured net depend on its bindings".to_owned());
        }
        let mut by_transition = vec![0.0; visits.len()];
        for conflict in conflicts {
            let first = &model.transitions[conflict.members[0].0];
            let service = match &first.delay {
                Delay::Immediate => 0.0,
                Delay::General(law) => law.mean(),
                Delay::Exponential(Term::Constant(rate)) if *rate > 0.0 => {
                    1.0 / conflict.members.iter().map(|&(_, rate)| rate).sum::<f64>()
                }
                _ => return Err(format!("the delay of `{}` has no fixed mean", first.name)),
            };
            conflict
                .members
                .iter()
                .for_each(|&(transition, _)| by_transition[transition] = visits[transition] * service);
        }
        Ok(Self { model, conflicts, visits, by_transition, undisturbed: undisturbed(model, incidence) })
    }

    fn at_one_round_per(&self, time: f64) -> Vec<f64> {
        self.visits.iter().map(|&visits| if visits > 0.0 { visits / time } else { 0.0 }).collect()
    }

    /// A round takes at least as long as the busiest server needs, and as the tokens of any P-semiflow do.
    pub fn upper_bounds(
        &self,
        incidence: &Incidence,
        semiflows: Option<&[Semiflow]>,
        watch: &Watch,
    ) -> Result<Finding<Vec<f64>>> {
        let (mut round, mut held) = (0.0, vec![0.0; incidence.places]);
        for conflict in self.conflicts.iter().filter(|conflict| self.undisturbed[conflict.members[0].0]) {
            let demand: f64 = conflict.members.iter().map(|&(transition, _)| self.by_transition[transition]).sum();
            let first = &self.model.transitions[conflict.members[0].0];
            let weights = || first.inputs.iter().map(|arc| (arc.place as usize, arc.weight.constant().unwrap_or(0.0)));
            if first.inputs.is_empty() {
                round = demand.max(round);
            } else if first.servers != UNLIMITED_SERVERS {
                round = (demand / f64::from(first.servers)).max(round);
            }
            // Conflicts that share a place are served by the same tokens at once, so their times do not add.
            weights().for_each(|(place, weight)| held[place] = (weight * demand).max(held[place]));
        }
        let circulation = |flow: &Semiflow| {
            flow.iter().map(|&(place, weight)| weight as f64 * held[place]).sum::<f64>() / tokens(flow, self.model)
        };
        round = match semiflows {
            Some(all) => all.iter().map(circulation).fold(round, f64::max),
            None => self.slowest_semiflow(incidence, &held, watch)?.max(round),
        };
        if round == 0.0 {
            return Ok(Err("no server and no P-semiflow limits the firings".to_owned()));
        }
        Ok(Ok(self.at_one_round_per(round)))
    }

    /// The greatest `y · held` over the P-semiflows `y` with one token, less the solver's tolerance, for when they
    /// are too many to list. It is 0 where it is not found.
    fn slowest_semiflow(&self, incidence: &Incidence, held: &[f64], watch: &Watch) -> Result<f64> {
        let unit = held.iter().copied().fold(0.0, f64::max);
        if !unit.is_normal() || incidence.size() > LARGEST_PROGRAM {
            return Ok(0.0);
        }
        watch.spend(program_cost(incidence.size()))?;
        let mut problem = Problem::new(OptimizationDirection::Maximize);
        let weights: Vec<_> = held.iter().map(|time| problem.add_var(time / unit, (0.0, f64::INFINITY))).collect();
        for changes in incidence.changes.iter().filter(|changes| !changes.is_empty()) {
            let row = changes.iter().map(|change| (weights[change.place as usize], change.most));
            problem.add_constraint(row, ComparisonOp::Eq, 0.0);
        }
        let tokens = weights.iter().zip(&self.model.places).map(|(&weight, place)| (weight, f64::from(place.initial)));
        problem.add_constraint(tokens, ComparisonOp::Le, 1.0);
        Ok(optimum(&problem).map_or(0.0, |solution| solution.objective() * unit * (1.0 - 1e-6)))
    }

    /// While some service is always under way, a round takes no longer than all of them one after the other.
    pub fn lower_bounds(&self, never_stops: bool) -> Finding<Vec<f64>> {
        if let Some(index) = self.undisturbed.iter().position(|undisturbed| !undisturbed) {
            let name = &self.model.transitions[index].name;
            return Err(format!("the timer of `{name}` can be cut short, so it may work without firing"));
        }
        match self.by_transition.iter().sum() {
            _ if !never_stops => Err("the state equation does not rule out a deadlock".to_owned()),
            0.0 => Err("the firings take no time".to_owned()),
            round => Ok(self.at_one_round_per(round)),
        }
    }
}

fn undisturbed(model: &Model, incidence: &Incidence) -> Vec<bool> {
    let mut takers = vec![0; incidence.places];
    let mut is_reset = vec![false; model.transitions.len()];
    for (transition, changes) in model.transitions.iter().zip(&incidence.changes) {
        transition.inputs.iter().for_each(|arc| takers[arc.place as usize] += 1);
        let emptied = changes.iter().filter(|change| change.least < 0.0 && !transition.updates.is_empty());
        emptied.for_each(|change| takers[change.place as usize] += 1);
        transition.resets.iter().for_each(|&other| is_reset[other as usize] = true);
    }
    let is_persistent = |transition: &Transition| {
        transition.guard == Term::TRUE
            && transition.room == Term::TRUE
            && transition.inputs.iter().all(|arc| takers[arc.place as usize] == 1)
    };
    let transitions = model.transitions.iter().zip(is_reset);
    transitions.map(|(transition, reset)| transition.is_markovian() || !reset && is_persistent(transition)).collect()
}
