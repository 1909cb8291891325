//! One look at a region: its value, how much leaks from it, and where.
//!
//! Paths are cut into cycles at an anchor, the state that is entered most often. A path that leaks starts again there
//! if the measure is a long-run value, and ends otherwise. By the Poisson equation the error is the flow that leaks,
//! times how much better or worse a path fares from where it went. That is at most what it earns, and fails to
//! earn, until it comes back, which is known inside the region and taken from the scouts outside it.

use super::region::Region;
use super::visits::Visits;
use crate::error::Result;
use crate::estimators::markov::graph::{OUTSIDE, Rows};
use crate::estimators::markov::space::Head;
use crate::model::Payoff;
use crate::stats::Wide;

pub(super) struct Survey {
    /// Whether `earned` is exact for the region, and not only good enough to steer by.
    pub is_exact: bool,
    /// The gain and the loss: per unit of time in the long run, and otherwise per path. So is `leak`.
    pub earned: [Wide; 2],
    pub leak: Wide,
    /// The part of the leak that no growth can stop.
    pub lost: Wide,
    pub leak_per_firing: f64,
    /// The probability of a leak between the start and the anchor.
    pub early_leak: f64,
    /// The longest mean time from a member until the anchor, the end or a leak.
    pub longest_time: Wide,
    /// The most that is gained and lost on average in that time.
    pub largest_earning: Wide,
    /// The mean time of a path from the anchor, where paths end.
    pub time_from_anchor: Wide,
    /// By number: the probability of reaching the anchor, or the end, before a leak.
    pub returns: Vec<f64>,
    /// The states next to the region, with the logarithm of their share in a leak, the greatest first.
    pub border: Vec<(u32, f64)>,
    /// The number of the member that is entered most often.
    pub busiest: u32,
}

/// Where to survey from, by number.
pub(super) struct Landmarks<'a> {
    pub anchor: u32,
    /// Members whose leaks are to be stopped however seldom they are reached.
    pub wells: &'a [u32],
    /// Closed classes, which count as the end of a path.
    pub traps: &'a [Vec<u32>],
}

/// A member belongs to the core where `returns` is at least this.
pub(super) const CORE: f64 = 0.5;

fn weighted(occupancy: &[Wide], rates: &[f64]) -> Wide {
    occupancy.iter().zip(rates).skip(1).filter(|(_, rate)| **rate > 0.0).map(|(&time, &rate)| time * rate).sum()
}

/// The members' rates by number, in the graph that is cut at the anchor.
struct Cut<'a> {
    visits: Visits<'a>,
    leaks: Vec<f64>,
    ends: Vec<f64>,
    to_anchor: Vec<f64>,
}

impl<'a> Cut<'a> {
    fn new(region: &Region<'a>, marks: &Landmarks, expect_exact: bool) -> Result<Option<Self>> {
        let (leaks, size) = (region.leaks(), region.len() + 1);
        let (mut ends, mut to_anchor, mut is_trap) = (vec![0.0; size], vec![0.0; size], vec![false; size]);
        marks.traps.iter().flatten().for_each(|&number| is_trap[number as usize] = true);
        let (mut rows, mut edges) = (Rows::new(), Vec::new());
        rows.push(OUTSIDE, &mut edges, [0.0; 2]);
        for (number, head, own) in region.members() {
            ends[number] = if is_trap[number] { 1.0 } else { head.ends };
            for &(state, rate) in own.iter().filter(|_| !is_trap[number]) {
                match region.number(state) {
                    OUTSIDE => {}
                    target if target == marks.anchor => to_anchor[number] = rate,
                    target => edges.push((target, rate)),
                }
            }
            edges.extend(Some((OUTSIDE, ends[number] + to_anchor[number] + leaks[number])).filter(|edge| edge.1 > 0.0));
            region.effort.visit(8 * own.len())?;
            rows.push(number as u32, &mut edges, [0.0; 2]);
        }
        let visits = Visits::new(rows.finish(), expect_exact, region.effort)?;
        Ok(visits.map(|visits| Self { visits, leaks, ends, to_anchor }))
    }

    fn occupancy_from(&self, start: impl IntoIterator<Item = (u32, f64)>) -> Result<Vec<Wide>> {
        let mut shares = vec![0.0; self.leaks.len()];
        start.into_iter().for_each(|(number, share)| shares[number as usize] += share);
        self.visits.occupancy(&shares)
    }
}

impl Survey {
    /// Every member must lead to the anchor, a trap, the end or a leak. `None` where the solvers are too slow.
    pub fn of(region: &Region, payoff: Payoff, marks: Landmarks, expect_exact: bool) -> Result<Option<Self>> {
        let Some(cut) = Cut::new(region, &marks, expect_exact)? else { return Ok(None) };
        let (size, is_long_run) = (region.len() + 1, payoff == Payoff::LongRunRate);
        let column = |read: &dyn Fn(&Head) -> f64| -> Vec<f64> {
            [0.0].into_iter().chain(region.members().map(|(_, head, _)| read(&head))).collect()
        };
        let (ones, totals) = (vec![1.0; size], column(&|head| head.total));
        let start = || region.start.edges.iter().map(|&(state, share)| (region.number(state), share));
        let cycle = cut.occupancy_from([(marks.anchor, 1.0)])?;
        let approach = cut.occupancy_from(start().filter(|edge| edge.0 != marks.anchor))?;
        let cycles = Wide::ONE / (weighted(&cycle, &cut.ends) + weighted(&cycle, &cut.leaks));
        let cycle_time = weighted(&cycle, &ones);
        let occupancy: Vec<Wide> = if is_long_run {
            cycle.iter().map(|&time| time / cycle_time).collect()
        } else {
            let at_anchor: f64 = start().filter(|edge| edge.0 == marks.anchor).map(|edge| edge.1).sum();
            let arrivals = (weighted(&approach, &cut.to_anchor) + at_anchor) * cycles;
            approach.iter().zip(&cycle).map(|(&before, &time)| before + time * arrivals).collect()
        };
        let at_once = region.start.earnings.map(|earned| if is_long_run { 0.0 } else { earned });
        let earned = [0, 1].map(|lane| weighted(&occupancy, &column(&|head| head.earnings[lane])) + at_once[lane]);
        let leak = weighted(&occupancy, &cut.leaks);
        let early_leak = weighted(&approach, &cut.leaks).to_f64();
        let (mut returns, mut longest_time, mut largest_earning) = (Vec::new(), Wide::ZERO, Wide::ZERO);
        let mut others = Vec::new();
        if payoff != Payoff::Hit {
            let stops: Vec<f64> = cut.ends.iter().zip(&cut.to_anchor).map(|(ends, back)| ends + back).collect();
            returns = cut.visits.worth(&stops)?.into_iter().map(Wide::to_f64).collect();
            returns[marks.anchor as usize] = 1.0;
            longest_time = cut.visits.worth(&ones)?.into_iter().fold(Wide::ZERO, Wide::max);
            let sizes = column(&|head| head.earnings[0] + head.earnings[1]);
            largest_earning = cut.visits.worth(&sizes)?.into_iter().fold(Wide::ZERO, Wide::max);
            for &well in marks.wells.iter().filter(|&&well| returns[well as usize] < CORE) {
                others.push(cut.occupancy_from([(well, 1.0)])?);
            }
            others.extend((is_long_run && early_leak > 1.0 - CORE).then_some(approach));
        }
        let entries = |number: &usize| occupancy[*number] * totals[*number];
        Ok(Some(Self {
            is_exact: cut.visits.is_exact(),
            earned,
            leak,
            lost: weighted(&occupancy, &column(&|head| head.lost)),
            leak_per_firing: (leak / weighted(&occupancy, &totals)).to_f64(),
            early_leak,
            longest_time,
            largest_earning,
            time_from_anchor: cycle_time * cycles,
            returns,
            busiest: (1..size).reduce(|a, b| if entries(&b) > entries(&a) { b } else { a }).unwrap_or(1) as u32,
            border: border(region, &cut.leaks, others.iter().chain([&occupancy])),
        }))
    }
}

/// Each source of paths counts alike.
fn border<'a>(region: &Region, leaks: &[f64], sources: impl Iterator<Item = &'a Vec<Wide>>) -> Vec<(u32, f64)> {
    /// Stands for the logarithm of no flow at all.
    const NO_FLOW: f64 = -1e4;
    let mut weights = vec![Wide::ZERO; leaks.len()];
    for occupancy in sources {
        let leak = weighted(occupancy, leaks);
        if !leak.is_zero() {
            weights.iter_mut().zip(occupancy).for_each(|(weight, &time)| *weight += time / leak);
        }
    }
    let mut flows: Vec<(u32, Wide)> =
        region.exits().map(|(number, state, rate)| (state, weights[number] * rate)).collect();
    flows.sort_by_key(|flow| flow.0);
    let join = |alike: &[(u32, Wide)]| (alike[0].0, alike.iter().map(|flow| flow.1).sum::<Wide>().ln().max(NO_FLOW));
    let mut border: Vec<(u32, f64)> = flows.chunk_by(|a, b| a.0 == b.0).map(join).collect();
    border.sort_by(|a, b| b.1.total_cmp(&a.1));
    border
}
