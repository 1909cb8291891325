//! Zones, and the zones from which they are reached by firing one transition once or many times over.

use super::form::{Form, Region, Residue, narrow};
use super::initial::Move;
use crate::error::Result;

/// A margin thicker than this is not cut into its residues; single firings cover it instead.
const THICKEST_MARGIN: i64 = 16;

/// From every marking of the region, one sequence of stutter steps reaches the goal for `cost / denominator`.
#[derive(Clone, Debug)]
pub(super) struct Zone {
    pub region: Region,
    cost: Form,
    denominator: i64,
}

impl Zone {
    pub fn of_goal(region: Region) -> Self {
        Self { region, cost: Form::default(), denominator: 1 }
    }

    /// The distance of a point of the region.
    #[inline]
    pub fn distance(&self, point: &[i64]) -> i128 {
        match self.denominator {
            1 => self.cost.at(point),
            denominator => self.cost.at(point) / i128::from(denominator),
        }
    }

    /// The zone that gives the point its least distance; among equals, the simplest.
    pub fn best<'a>(zones: &'a [Self], point: &[i64]) -> Option<&'a Self> {
        let (mut best, mut least) = (None, (i128::MAX, 0));
        for zone in zones {
            let merit = (zone.distance(point), zone.region.size());
            if merit < least && zone.region.contains(point) {
                (best, least) = (Some(zone), merit);
            }
        }
        best
    }

    /// The constraint that this zone's distance is less than another's, within both regions.
    pub fn cheaper_than(&self, other: &Self) -> Result<Form> {
        let saving = other.cost.combined(self.denominator, &self.cost, -other.denominator)?;
        Ok(saving.plus(-narrow(i128::from(self.denominator) * i128::from(other.denominator))?).tightened())
    }

    /// The numerator of what a firing adds to the distance, beyond what the zone promised before it.
    fn detour(&self, step: &[i64], cost: i64) -> Result<i64> {
        narrow(i128::from(self.cost.slope(step)?) + i128::from(cost) * i128::from(self.denominator))
    }

    /// After how many steps all residues are as they were.
    fn period(&self, step: &[i64]) -> Result<i64> {
        self.region.residues.iter().try_fold(1, |period, Residue { form, modulus }| {
            Ok(num_integer::lcm(period, modulus / num_integer::gcd(*modulus, form.slope(step)?)))
        })
    }

    /// The markings that one firing takes into this zone, or `None` where all are in it already at no greater cost.
    pub fn before(&self, firing: &Move) -> Result<Option<Self>> {
        let Move { from, step, cost } = firing;
        let detour = self.detour(step, *cost)?;
        let enters = self.region.constraints.iter().any(|form| form.at(step) > form.constant.into());
        if !enters && detour >= 0 && self.period(step)? == 1 {
            return Ok(None);
        }
        let mut region = from.clone();
        for form in &self.region.constraints {
            region.require(form.after(step)?);
        }
        for residue in &self.region.residues {
            region.require_residue(Residue::new(residue.form.after(step)?, residue.modulus));
        }
        Ok(Some(Self { region, cost: self.cost.clone().plus(detour), denominator: self.denominator }))
    }

    /// The zones from which further firings lead into this one, which lies in `firing.from`.
    ///
    /// The cost is linear in the number of firings, so the best path stops at the first marking of this zone that it
    /// meets, or else at the last. Those lie in the margins along the zone's constraints, and each layer of a margin
    /// is one stutter step's destination.
    pub fn stutter_steps(&self, firing: &Move) -> Result<Vec<Self>> {
        let period = self.period(&firing.step)?;
        if period > THICKEST_MARGIN {
            return Ok(Vec::new());
        }
        let stride = firing.step.iter().map(|&change| narrow(i128::from(change) * i128::from(period)));
        let stride = stride.collect::<Result<Vec<_>>>()?;
        let slopes = self.region.constraints.iter().map(|form| Ok((form, form.slope(&stride)?)));
        let slopes = slopes.collect::<Result<Vec<_>>>()?;
        let line = Line { zone: self, from: &firing.from, slopes, detour: self.detour(&stride, firing.cost * period)? };
        if let Some(shadow) = line.shadow()? {
            return Ok(vec![shadow]);
        }
        let is_margin = |slope: i64| slope != 0 && (slope < 0) == (line.detour < 0) && slope.abs() <= THICKEST_MARGIN;
        let margins = line.slopes.iter().filter(|(_, slope)| is_margin(*slope));
        let layers = margins.flat_map(|&(boundary, slope)| (0..slope.abs()).map(move |depth| (boundary, slope, depth)));
        layers.map(|(boundary, slope, depth)| line.ending_at(boundary, slope, depth)).collect()
    }
}

/// A zone as it is seen along the line of a repeated firing. Both it and `from` are convex, so a path that starts in
/// `from` and ends in the zone is in `from` throughout.
struct Line<'a> {
    zone: &'a Zone,
    from: &'a Region,
    /// The zone's constraints, with what one stride adds to each.
    slopes: Vec<(&'a Form, i64)>,
    detour: i64,
}

impl Line<'_> {
    fn start(&self) -> Region {
        Region { constraints: self.from.constraints.clone(), residues: self.zone.region.residues.clone() }
    }

    /// The markings from which some whole number of strides leaves `boundary` at `depth` and all else satisfied.
    fn ending_at(&self, boundary: &Form, slope: i64, depth: i64) -> Result<Zone> {
        let thickness = slope.abs();
        // The number of strides, times the thickness.
        let travel = Form::constant(depth).combined(slope.signum(), boundary, -slope.signum())?;
        let mut region = self.start();
        for (form, slope) in &self.slopes {
            region.require(form.combined(thickness, &travel, *slope)?);
        }
        let cost = self.zone.cost.combined(thickness, &travel, self.detour)?;
        region.require_residue(Residue::new(travel.clone(), thickness));
        region.require(travel);
        let denominator = narrow(i128::from(self.zone.denominator) * i128::from(thickness))?;
        let common = cost.divisor(num_integer::gcd(denominator, cost.constant));
        Ok(Zone { region, cost: cost.divided(common), denominator: denominator / common })
    }

    /// Where it does not matter at which marking of the zone a path stops, all its stutter steps make one zone,
    /// provided that no line can slip through the zone between two whole points.
    fn shadow(&self) -> Result<Option<Zone>> {
        let entries = || self.slopes.iter().filter(|(_, slope)| *slope > 0);
        let exits = || self.slopes.iter().filter(|(_, slope)| *slope < 0);
        if self.detour != 0 || entries().any(|entry| entry.1 > 1) && exits().any(|exit| exit.1 < -1) {
            return Ok(None);
        }
        let mut region = self.start();
        self.slopes.iter().filter(|(_, slope)| *slope <= 0).for_each(|&(form, _)| region.require(form.clone()));
        for (entry, rise) in entries() {
            for (exit, fall) in exits() {
                region.require(entry.combined(-fall, exit, *rise)?);
            }
        }
        Ok(Some(Zone { region, ..self.zone.clone() }))
    }
}
