//! The guards and capacities that leave a product form standing.
//!
//! One kind never blocks. The other turns tokens away before they enter a group, where a weighted count of the groups'
//! tokens would pass a limit. If all who would raise that count heed the same limit, it acts as one more resource.

use std::collections::BTreeMap;

use super::network::Budget;
use crate::model::{Condition, Constraint, Term, Transition};

pub(super) struct Move<'a> {
    pub transition: &'a Transition,
    /// The group that it lets a token into, if any.
    pub admits: Option<usize>,
}

pub(super) struct Admissions<'a> {
    /// By place, for the stations in which tokens stay.
    pub group_of: Vec<Option<usize>>,
    /// By place: what the resources allow.
    pub bounds: Vec<Option<i64>>,
    pub moves: Vec<Move<'a>>,
}

impl Admissions<'_> {
    /// `None` where some guard or capacity is of neither kind.
    pub fn budgets(&self) -> Option<Vec<Budget>> {
        // Each limit with the moves that heed it.
        let mut heeded = BTreeMap::<Budget, Vec<usize>>::new();
        for (index, Move { transition, admits }) in self.moves.iter().enumerate() {
            let condition = Condition::of(&Term::all([transition.guard.clone(), transition.room.clone()]))?;
            let [constraints] = <[_; 1]>::try_from(condition.alternatives(1)?).ok()?;
            for constraint in constraints.iter().filter(|constraint| !self.never_blocks(transition, constraint)) {
                let weights: Vec<(u32, i64)> = constraint.coefficients.iter().map(|&(place, a)| (place, -a)).collect();
                let own = weights.iter().find(|&&(place, _)| self.group_of[place as usize] == *admits)?.1;
                let limit = Budget { coefficients: weights, total: own - constraint.bound, is_exact: false };
                heeded.entry(limit).or_default().push(index);
            }
        }
        let budget = |(limit, heeding): (Budget, Vec<usize>)| {
            let Budget { coefficients, total, .. } = limit;
            let mut by_group = BTreeMap::new();
            for &(place, weight) in &coefficients {
                if weight < 0 || *by_group.entry(self.group_of[place as usize]?).or_insert(weight) != weight {
                    return None;
                }
            }
            let is_counted = |group: &Option<usize>| group.is_some_and(|group| by_group.contains_key(&group));
            let has_whole_groups = self.group_of.iter().filter(|group| is_counted(group)).count() == coefficients.len();
            let mut raising = (0..self.moves.len()).filter(|&index| is_counted(&self.moves[index].admits));
            let is_heeded = raising.all(|index| heeding.binary_search(&index).is_ok());
            (has_whole_groups && is_heeded && total >= 0).then_some(Budget { coefficients, total, is_exact: false })
        };
        heeded.into_iter().map(budget).collect()
    }

    /// Whether the constraint holds wherever the transition has its inputs.
    fn never_blocks(&self, transition: &Transition, constraint: &Constraint) -> bool {
        let weight = |arcs: &[crate::model::WeightedArc], place: u32| {
            arcs.iter().find(|arc| arc.place == place).and_then(|arc| arc.weight.constant()).unwrap_or(0.0) as i64
        };
        match constraint.coefficients[..] {
            [(place, 1)] => weight(&transition.inputs, place) >= constraint.bound,
            // The bounds are those of lasting markings, and hold for the others only in places where tokens stay.
            [(place, -1)] => self.bounds[place as usize].filter(|&most| most > 0).is_some_and(|most| {
                let gain = weight(&transition.outputs, place) - weight(&transition.inputs, place);
                most - gain.max(0) <= -constraint.bound
            }),
            _ => false,
        }
    }
}
