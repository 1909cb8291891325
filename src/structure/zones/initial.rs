//! The initial zones: the goal, and for each transition the convex regions in which firing it has one cost.
//!
//! The paper cuts the whole space by every constraint at once. Here a transition's regions are cut only by the
//! constraints that decide its own cost, and may overlap.

use std::collections::{BTreeMap, BTreeSet};

use super::class::LinearNet;
use super::form::{Form, Region};
use super::lattice::Lattice;
use super::tableau::{Tableau, Verdict};
use super::{Budget, Orders};
use crate::error::{Result, bail};
use crate::model::{Condition, Model};

/// The most convex regions that one condition may fall into.
const MOST_REGIONS: usize = 512;

/// Markings outside the taboo in which a transition can fire at no more than this cost.
pub(super) struct Move {
    /// It keeps the transition's need of input tokens as constraints, so a line of firings stays among the markings.
    pub from: Region,
    pub step: Vec<i64>,
    pub cost: i64,
}

/// The points that can be markings, and conditions as regions of them.
pub(super) struct Space<'a> {
    pub markings: Tableau,
    pub budget: &'a Budget<'a>,
    lattice: &'a Lattice,
}

impl<'a> Space<'a> {
    pub fn new(net: &LinearNet, initial: &[i32], lattice: &'a Lattice, budget: &'a Budget) -> Self {
        let mut markings = Tableau::new(lattice.axes());
        for (place, &tokens) in initial.iter().enumerate() {
            markings.require(lattice.tokens(place));
            if let Some(ceiling) = net.ceiling(place, tokens) {
                markings.require(&lattice.tokens(place).negated().plus(ceiling + 1));
            }
        }
        Self { markings, budget, lattice }
    }

    /// Regions that together make up the part of the given ones in which the condition holds.
    pub fn restricted(&self, mut regions: Vec<Region>, condition: &Condition) -> Result<Vec<Region>> {
        match condition {
            Condition::Holds(constraint) => {
                let add = |sum: Form, &(place, a): &(u32, i64)| sum.combined(1, self.lattice.tokens(place as usize), a);
                let form = constraint.coefficients.iter().try_fold(Form::constant(-constraint.bound), add)?;
                self.budget.spend(regions.len())?;
                regions.iter_mut().for_each(|region| region.require(form.clone()));
                Ok(regions)
            }
            Condition::All(parts) => parts.iter().try_fold(regions, |regions, part| self.restricted(regions, part)),
            Condition::Any(parts) => {
                let mut union = Vec::new();
                for part in parts {
                    for region in self.restricted(regions.clone(), part)? {
                        self.unite(&mut union, region)?;
                    }
                }
                Ok(union.into_iter().map(|(region, _)| region).collect())
            }
        }
    }

    /// Adds a region to a union, which holds no empty region and none inside another, and a point of each.
    fn unite(&self, union: &mut Vec<(Region, Option<Vec<i64>>)>, region: Region) -> Result<()> {
        let sample = match self.markings.within(&region).solve(self.budget)? {
            Verdict::Empty => return Ok(()),
            Verdict::Holds(point) => Some(point),
            Verdict::Unknown => None,
        };
        let new = (region, sample);
        for (known, _) in union.iter() {
            if self.encloses(known, &new)? {
                return Ok(());
            }
        }
        for index in (0..union.len()).rev() {
            if self.encloses(&new.0, &union[index])? {
                union.remove(index);
            }
        }
        union.push(new);
        if union.len() > MOST_REGIONS {
            bail!(Unsupported, "its conditions fall into more than {MOST_REGIONS} initial zones");
        }
        Ok(())
    }

    fn encloses(&self, outer: &Region, (inner, sample): &(Region, Option<Vec<i64>>)) -> Result<bool> {
        self.budget.spend(1)?;
        if !sample.as_ref().is_some_and(|point| outer.contains(point)) {
            return Ok(false);
        }
        let inside = self.markings.within(inner);
        for form in &outer.constraints {
            if !inner.constraints.contains(form) && !inside.with(&form.negated()).proves_empty(self.budget)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// A firing costs its order less the least order among its enabled rivals. So for each order that is present, it
    /// costs at most its excess over that order wherever all faster rivals are disabled.
    pub fn moves(&self, model: &Model, net: &LinearNet, orders: &Orders) -> Result<Vec<Move>> {
        let mut ranks = BTreeMap::<_, Vec<usize>>::new();
        for (index, transition) in model.transitions.iter().enumerate() {
            ranks.entry(transition.rank()).or_default().push(index);
        }
        let mut open = self.restricted(vec![Region::default()], &net.taboo.negated())?;
        let mut moves = Vec::new();
        for (rank, rivals) in ranks.iter().rev() {
            let present: BTreeSet<u32> = rivals.iter().map(|&rival| orders.of[rival]).collect();
            for &least in &present {
                for &index in rivals.iter().filter(|&&rival| orders.of[rival] >= least) {
                    let transition = &net.transitions[index];
                    let (step, cost) = (self.lattice.step(&transition.effect), i64::from(orders.of[index] - least));
                    let mut union = Vec::new();
                    for region in self.restricted(open.clone(), &transition.enabling)? {
                        self.unite(&mut union, region)?;
                    }
                    moves.extend(union.into_iter().map(|(from, _)| Move { from, step: step.clone(), cost }));
                }
                if rank.is_some() || Some(&least) != present.last() {
                    for &index in rivals.iter().filter(|&&rival| orders.of[rival] == least) {
                        open = self.restricted(open, &net.transitions[index].enabling.negated())?;
                    }
                }
            }
        }
        moves.sort_by_key(|found| found.cost);
        Ok(moves)
    }
}
