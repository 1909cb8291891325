//! The main loop: works back from the goal, one stutter step at a time, until no step shortens any distance.
//!
//! A zone's distance is the cost of a real path, so it is never too small. And the search ends only when no firing
//! improves on the zones at any marking, so the least distance among the zones that hold a marking is never too large.

use super::form::Region;
use super::initial::{Move, Space};
use super::stutter::Zone;
use super::tableau::{Tableau, Verdict};
use crate::error::Result;

pub(super) struct Search<'a> {
    space: &'a Space<'a>,
    /// In the order in which they were found.
    pub zones: Vec<Zone>,
    /// The stutter steps tried.
    pub iterations: u64,
}

impl<'a> Search<'a> {
    /// Zones are taken in the order found, so paths of few stutter steps come first. If those suffice, the search ends
    /// after a number of zones that does not depend on how many firings each step takes.
    pub fn run(space: &'a Space<'a>, goal: Vec<Region>, moves: &[Move]) -> Result<Self> {
        let mut search = Self { space, zones: Vec::new(), iterations: 0 };
        for region in goal {
            search.offer(Zone::of_goal(region))?;
        }
        let mut next = 0;
        while next < search.zones.len() {
            if let Some(zone) = search.keep_if_needed(next)? {
                moves.iter().try_for_each(|firing| search.step_back(&zone, firing))?;
                next += 1;
            }
        }
        for index in (0..search.zones.len()).rev() {
            search.keep_if_needed(index)?;
        }
        Ok(search)
    }

    /// Drops a zone that the others have made useless.
    fn keep_if_needed(&mut self, index: usize) -> Result<Option<Zone>> {
        let zone = self.zones.remove(index);
        let needed = self.improves(&zone)?.then_some(zone);
        self.zones.splice(index..index, needed.clone());
        Ok(needed)
    }

    fn step_back(&mut self, destination: &Zone, firing: &Move) -> Result<()> {
        self.space.budget.spend(1 + destination.region.size())?;
        let Some(last_firing) = destination.before(firing)? else { return Ok(()) };
        self.iterations += 1;
        if self.improves(&last_firing)? {
            let origins = last_firing.stutter_steps(firing)?;
            origins.into_iter().chain([last_firing]).try_for_each(|zone| self.offer(zone))?;
        }
        Ok(())
    }

    fn offer(&mut self, mut zone: Zone) -> Result<()> {
        if self.improves(&zone)? {
            self.simplify(&mut zone.region)?;
            self.zones.push(zone);
            self.space.budget.admit(self.zones.len())?;
        }
        Ok(())
    }

    /// Drops the constraints that follow from the others.
    fn simplify(&self, region: &mut Region) -> Result<()> {
        for index in (0..region.constraints.len()).rev() {
            let form = region.constraints.remove(index);
            if !self.space.markings.within(region).with(&form.negated()).proves_empty(self.space.budget)? {
                region.constraints.insert(index, form);
            }
        }
        Ok(())
    }

    /// Whether the zone may give some marking a shorter distance than is known. It splits the zone by each known one
    /// that is as good at some marking, until every part is empty or a marking is left over.
    fn improves(&self, zone: &Zone) -> Result<bool> {
        let budget = self.space.budget;
        budget.spend(4 * zone.region.size())?;
        let mut parts = vec![self.space.markings.within(&zone.region)];
        while let Some(mut part) = parts.pop() {
            let point = match part.solve(budget)? {
                Verdict::Empty => continue,
                Verdict::Holds(point) => point,
                Verdict::Unknown => return Ok(true),
            };
            budget.spend(self.zones.len())?;
            let best = Zone::best(&self.zones, &point);
            let Some(rival) = best.filter(|rival| rival.distance(&point) <= zone.distance(&point)) else {
                return Ok(true);
            };
            budget.spend(4 * rival.region.size())?;
            let mut shared = possibility_split(part, &rival.region, &mut parts);
            // The cost split: where both paths are possible, only the side on which the new one is cheaper matters.
            shared.require(&zone.cheaper_than(rival)?);
            parts.push(shared);
        }
        Ok(false)
    }
}

/// Returns the share of a part in which a known zone's path is possible, and adds the other shares to `outside`.
fn possibility_split(mut part: Tableau, possible: &Region, outside: &mut Vec<Tableau>) -> Tableau {
    for form in &possible.constraints {
        outside.push(part.with(&form.negated()));
        part.require(form);
    }
    for residue in &possible.residues {
        for other in residue.others() {
            let mut share = part.clone();
            share.require_residue(&other);
            outside.push(share);
        }
        part.require_residue(residue);
    }
    part
}
