//! How rare the goal is from each marking, found from the net's description without listing its markings.
//!
//! Every rate has an order in a small ε. The distance of a marking is the least order of a path from it to the goal.
//! A zone is a convex set of markings on which one kind of path gives the distance as one affine function.
//! The algorithm follows Reijsbergen, de Boer, Scheinhardt and Haverkort (2013); docs/methods/zone-is.md says where
//! it differs.

mod budget;
mod class;
mod form;
mod initial;
mod lattice;
mod orders;
mod search;
mod stutter;
mod tableau;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use budget::Budget;
pub(crate) use budget::DEFAULT_MAX_ZONES;
use class::LinearNet;
use form::Region;
use initial::Space;
use lattice::Lattice;
pub(crate) use orders::Orders;
use search::Search;
use stutter::Zone;

use crate::error::{Result, bail};
use crate::model::{Callback, Model, Query, Term};
use crate::process::{Choices, Dynamics, Probes, Watch};

pub(crate) struct Zones {
    lattice: Lattice,
    zones: Vec<Zone>,
    /// The regions of the goal and of constant cost with which the search began.
    pub initial_zones: usize,
    pub iterations: u64,
}

impl Zones {
    /// Fails, with the reason, on a net that is outside the algorithm's class.
    pub fn check(model: &Model, goal: &Term, taboo: &Term) -> Result<()> {
        LinearNet::new(model, goal, taboo).map(drop)
    }

    pub fn new(
        model: &Model,
        (goal, taboo): (&Term, &Term),
        orders: &Orders,
        max_zones: usize,
        watch: &Watch,
    ) -> Result<Self> {
        let (net, initial) = (LinearNet::new(model, goal, taboo)?, model.initial_marking());
        let budget = Budget::new(max_zones, watch);
        let effects = net.transitions.iter().map(|transition| transition.effect.clone()).collect();
        let lattice = Lattice::new(&initial, effects, &budget)?;
        let space = Space::new(&net, &initial, &lattice, &budget);
        let (goal, moves) = (space.restricted(vec![Region::default()], &net.goal)?, space.moves(model, &net, orders)?);
        let initial_zones = goal.len() + moves.len();
        let Search { zones, iterations, .. } = Search::run(&space, goal, &moves)?;
        Ok(Self { lattice, zones, initial_zones, iterations })
    }

    pub fn count(&self) -> usize {
        self.zones.len()
    }

    /// The distance of a reachable marking. It is infinite in the taboo, and where no path leads to the goal.
    pub fn distance(&self, marking: &[i32]) -> f64 {
        let point = self.lattice.point(marking);
        Zone::best(&self.zones, &point).map_or(f64::INFINITY, |zone| zone.distance(&point) as f64)
    }

    /// The distance at the start of a path, where the taboo does not count.
    pub fn initial_distance(&self, model: &Arc<Model>, orders: &Orders) -> Result<f64> {
        let (initial, mut next, mut choices) = (model.initial_marking(), Vec::new(), Choices::default());
        let dynamics = Dynamics::new(model, Probes::default())?;
        let mut chain = dynamics.chain();
        chain.choices(&initial, &mut choices)?;
        let order = |transition: u32| f64::from(orders.of[transition as usize]);
        let least = choices.list.iter().map(|choice| order(choice.transition)).fold(f64::INFINITY, f64::min);
        choices.list.iter().try_fold(self.distance(&initial), |best, choice| {
            chain.fire(&initial, choice, &mut next)?;
            Ok(best.min(order(choice.transition) - least + self.distance(&next)))
        })
    }
}

/// The distance of a plain net's marking to the goal of a `reach` or `mean_time`, with inferred orders. It is infinite
/// where the goal cannot be reached, and in the taboo but for the initial marking.
pub(crate) fn distance(model: &Arc<Model>, query: &Query, watch: &Watch) -> Result<Term> {
    let ends = match query {
        Query::Reach { goal, taboo, .. } => (goal, taboo),
        Query::MeanTime { goal } => (goal, &Term::FALSE),
        _ => bail!(Unsupported, "zones need a goal, and `{}` has none", query.name()),
    };
    let orders = Orders::new(model, None);
    let zones = Zones::new(model, ends, &orders, DEFAULT_MAX_ZONES, watch)?;
    let (initial, at_start) = (model.initial_marking(), zones.initial_distance(model, &orders)?);
    let look_up = move |marking: &[i32]| Ok(if marking == initial { at_start } else { zones.distance(marking) });
    Ok(Term::Callback(Callback::new(true, look_up)))
}
