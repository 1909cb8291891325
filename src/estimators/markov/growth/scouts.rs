//! Random walks that look beyond a region for what its flows cannot show: slow modes and far wells.
//!
//! Little flow leaves a region for a place where the net then stays for very long. So walks start at the region's
//! border, however unlikely, and far outside it, where they are driven without regard to the rates. Each must find
//! its way back to the core. One that stops coming nearer has found a well, which the region must then take in.

use rand::Rng as _;

use super::region::Region;
use crate::error::Result;
use crate::estimators::markov::graph::OUTSIDE;
use crate::model::Rng;
use crate::process::uniform;

/// How many tokens a place is driven up by, and how many steps without a gain end that.
const DRIVE: i32 = 2048;
const STUCK: usize = 64;
/// The most places that are driven, and the walks that ignore the rates.
const MOST_DRIVEN: usize = 32;
const BLIND_WALKS: u32 = 12;
/// The work that scouts may always do, in units of a watch. Beyond it they do as much as has been done before them.
const LEAST_BUDGET: u64 = 1 << 19;

/// The worst that the walks met.
#[derive(Default)]
pub(super) struct Report {
    pub longest_time: f64,
    /// The most that a state gains or loses per unit of time.
    pub peak: f64,
    /// The states of a walk that did not come back, from one next to a member. The last is in the well.
    pub stray: Option<Vec<u32>>,
}

enum Mission {
    From(u32),
    Drive { place: usize, sign: i32 },
    Blind { from: u32, steps: usize },
}

pub(super) struct Scouts<'r, 'a> {
    region: &'r mut Region<'a>,
    /// By number: whether most paths from there reach the anchor, or end, before they leave the region.
    core: &'r [bool],
    anchor: u32,
    anchor_tokens: Vec<i32>,
    tokens: Vec<i32>,
    rng: &'r mut Rng,
}

impl<'r, 'a> Scouts<'r, 'a> {
    pub fn new(region: &'r mut Region<'a>, core: &'r [bool], anchor: u32, rng: &'r mut Rng) -> Self {
        let mut anchor_tokens = Vec::new();
        region.space.tokens(anchor, &mut anchor_tokens);
        anchor_tokens.truncate(region.space.places());
        Self { region, core, anchor, anchor_tokens, tokens: Vec::new(), rng }
    }

    /// `border` lists states next to the region, the more telling first.
    pub fn explore(mut self, border: &[u32], work_so_far: u64) -> Result<Report> {
        let (watch, mut report) = (self.region.effort.watch, Report::default());
        let deadline = watch.spent() + work_so_far.max(LEAST_BUDGET);
        let (mut far, mut near) = (self.far_missions().into_iter(), border.iter().map(|&state| Mission::From(state)));
        while report.stray.is_none() {
            let is_late = watch.spent() > deadline;
            // Only the far missions can find a well that the border has not come near, so none of them is left out.
            let missions: Vec<Mission> = near.by_ref().take(if is_late { 0 } else { 8 }).chain(far.next()).collect();
            if missions.is_empty() {
                break;
            }
            for mission in missions {
                let trail = match mission {
                    _ if report.stray.is_some() => break,
                    Mission::From(state) => vec![state],
                    Mission::Drive { place, sign } => self.drive(place, sign)?,
                    Mission::Blind { from, steps } => self.wander(from, steps)?,
                };
                self.release(trail, &mut report)?;
            }
        }
        Ok(report)
    }

    fn far_missions(&mut self) -> Vec<Mission> {
        let mut places: Vec<usize> = (0..self.anchor_tokens.len()).collect();
        while places.len() > MOST_DRIVEN {
            places.swap_remove(self.rng.random_range(0..places.len()));
        }
        let drives = places.into_iter().flat_map(|place| [1, -1].map(|sign| Mission::Drive { place, sign }));
        let starts = &self.region.start.edges;
        let blind = (0..BLIND_WALKS).map(|walk| Mission::Blind {
            from: starts[self.rng.random_range(0..starts.len())].0,
            steps: (1 << walk) / 2,
        });
        drives.chain(blind).collect()
    }

    fn count(&mut self, state: u32, place: usize) -> i32 {
        self.region.space.tokens(state, &mut self.tokens);
        self.tokens[place]
    }

    fn successors(&mut self, state: u32) -> Result<Vec<u32>> {
        let head = self.region.head(state)?;
        self.region.effort.visit(32 * self.region.rows.edges(&head).len())?;
        Ok(self.region.rows.edges(&head).iter().map(|edge| edge.0).collect())
    }

    /// A path from the anchor that raises or lowers one place as far as it readily can.
    fn drive(&mut self, place: usize, sign: i32) -> Result<Vec<u32>> {
        let first = sign * self.anchor_tokens[place];
        let (mut trail, mut best, mut best_at) = (vec![self.anchor], first, 0);
        let aim = if sign > 0 { first.saturating_add(DRIVE) } else { (first + DRIVE).min(0) };
        while best < aim && trail.len() - best_at <= STUCK {
            let mut successors = self.successors(trail[trail.len() - 1])?;
            let Some(most) = successors.iter().map(|&next| sign * self.count(next, place)).max() else { break };
            successors.retain(|&next| sign * self.count(next, place) == most);
            trail.push(successors[self.rng.random_range(0..successors.len())]);
            if most > best {
                (best, best_at) = (most, trail.len() - 1);
            }
        }
        trail.truncate(best_at + 1);
        Ok(trail)
    }

    /// A path on which all edges are equally likely.
    fn wander(&mut self, from: u32, steps: usize) -> Result<Vec<u32>> {
        let mut trail = vec![from];
        for _ in 0..steps {
            let successors = self.successors(trail[trail.len() - 1])?;
            if successors.is_empty() {
                break;
            }
            trail.push(successors[self.rng.random_range(0..successors.len())]);
        }
        Ok(trail)
    }

    fn distance_to_anchor(&mut self, state: u32) -> u64 {
        self.region.space.tokens(state, &mut self.tokens);
        self.tokens.iter().zip(&self.anchor_tokens).map(|(own, other)| u64::from(own.abs_diff(*other))).sum()
    }

    /// Lets the chain run from the end of a trail until it is in the core, or ends.
    fn release(&mut self, mut trail: Vec<u32>, report: &mut Report) -> Result<()> {
        /// The steps that a walk may take without coming nearer to the anchor, besides two for each member.
        const PATIENCE: usize = 1 << 12;
        /// The distance is read only so often.
        const STRIDE: usize = 16;
        let (mut nearest, mut nearest_at, mut time) = (u64::MAX, trail.len(), 0.0);
        loop {
            let state = trail[trail.len() - 1];
            let number = self.region.number(state);
            if number != OUTSIDE && self.core[number as usize] {
                break;
            }
            let head = self.region.head(state)?;
            if trail.len().is_multiple_of(STRIDE) {
                self.region.effort.watch.spend(STRIDE as u64)?;
                let distance = self.distance_to_anchor(state);
                if distance < nearest {
                    (nearest, nearest_at) = (distance, trail.len());
                }
            }
            if head.total == 0.0 || trail.len() - nearest_at > PATIENCE + 2 * self.region.len() {
                report.stray = Some(trail);
                return Ok(());
            }
            time += 1.0 / head.total;
            report.peak = report.peak.max(head.earnings[0]).max(head.earnings[1]);
            let mut left = uniform(self.rng) * head.total;
            let is_drawn = |edge: &&(u32, f64)| {
                left -= edge.1;
                left < 0.0
            };
            let Some(&(next, _)) = self.region.rows.edges(&head).iter().find(is_drawn) else { break };
            trail.push(next);
        }
        report.longest_time = report.longest_time.max(time);
        Ok(())
    }
}
