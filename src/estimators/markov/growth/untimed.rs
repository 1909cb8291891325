//! Long-run values, mean times and reach probabilities, on a region that grows until its value stands still.
//!
//! A probability is bounded by the paths that leak. The other intervals are estimates: they hold the error that the
//! survey expects and the change since the last region, and count only once every scout has come back.

use rand::{Rng as _, SeedableRng};

use super::region::Region;
use super::scouts::{Report, Scouts};
use super::survey::{CORE, Landmarks, Survey};
use crate::error::{ErrorKind, Result, bail};
use crate::estimators::markov::bracket::{Aim, Bracket, Pair, Second};
use crate::estimators::markov::effort::Effort;
use crate::estimators::markov::graph::OUTSIDE;
use crate::estimators::markov::request::{Request, Solution, kind_of};
use crate::estimators::markov::space::Space;
use crate::estimators::markov::untimed;
use crate::model::{Payoff, Rng};
use crate::stats::{Estimate, Wide};

const FIRST_SIZE: usize = 128;
/// A region is believed only past one of these: a size, or the work that it took in units of a watch.
const LEAST_SIZE: usize = 1 << 10;
const LEAST_WORK: u64 = 1 << 21;
/// Below this size the usual digits are sought, whatever was asked for.
const CHEAP_SIZE: usize = 1 << 12;
/// The error that a survey expects counts this many times.
const SAFETY: f64 = 4.0;
/// From this size on, growth goes on only while its pace promises the precision within so many rounds.
const LARGE_SIZE: usize = 1 << 16;
const ROUNDS_AHEAD: f64 = 6.0;
/// A region is too small by far where its leak per firing, times the root of its size, is above this.
const SPREAD: f64 = 0.5;
/// A wider interval is no answer.
const WIDEST: f64 = 0.2;

/// The solution over all states, of which there must be no more than the request allows.
pub(in crate::estimators) fn solve_whole(space: &mut dyn Space, request: Request, effort: &Effort) -> Result<Solution> {
    let mut region = Region::new(space, request, effort)?;
    region.grow(usize::MAX)?;
    if region.limit.is_some() { Err(region.too_large()) } else { closed(&region, request) }
}

pub(in crate::estimators) fn solve(space: &mut dyn Space, request: Request, effort: &Effort) -> Result<Solution> {
    let work_before = effort.watch.spent();
    let mut growth = Growth {
        region: Region::new(space, request, effort)?,
        request,
        work_before,
        anchor: 1,
        wells: Vec::new(),
        outside: Report::default(),
        expect_exact: true,
        earlier: None,
        best: None,
        rng: Rng::seed_from_u64(0),
    };
    match (growth.run(), growth.best) {
        (Ok(()), Some(best)) => Ok(best),
        (Err(error), Some(best)) if matches!(error.kind(), ErrorKind::Interrupted | ErrorKind::Limit) => Ok(best),
        (Ok(()), None) => Err(growth.region.too_large()),
        (Err(error), _) => Err(error),
    }
}

/// The gain and the loss on the region, where what leaks enters `refuge`. For a probability, the gain and the leak.
fn bounds(region: &Region, refuge: u32, request: Request) -> Result<Pair> {
    let is_probability = request.payoff == Payoff::Hit;
    let graph = region.graph(refuge, |[gain, loss, leak]| [gain, if is_probability { leak } else { loss }])?;
    let second = if is_probability { Second::Frontier } else { Second::Loss };
    let aim = Aim { rel_error: request.rel_error.min(request.usual) / 4.0, second };
    match request.payoff {
        Payoff::LongRunRate => untimed::steady(&graph, aim, region.effort),
        Payoff::RewardToGoal => untimed::mean_time(&graph, aim, region.effort),
        Payoff::Hit | Payoff::RateAtHorizon | Payoff::RewardToHorizon => untimed::reach(&graph, aim, region.effort),
    }
}

/// The value of a pair from [`bounds`], which may be off by `error` more.
fn solution(region: &Region, payoff: Payoff, pair: Pair, error: Wide, is_certain: bool) -> Solution {
    let allowance = region.space.allowance(region.len()) / f64::EPSILON;
    let [gain, other] = pair.map(|bracket| bracket.rounded(allowance));
    let kind = kind_of(is_certain && region.space.is_exact());
    let estimate = match payoff {
        _ if gain.lower == Wide::INFINITY => Estimate::certain(f64::INFINITY),
        Payoff::Hit => Estimate::solved(gain.best(), gain.lower, gain.upper + other.upper, kind),
        _ => {
            let (lower, upper) = (gain.lower - other.upper - error, gain.upper - other.lower + error);
            Estimate::solved(gain.best() - other.best(), lower, upper, kind)
        }
    };
    let mut notes = region.describe();
    notes.detail("solver", region.effort.solver.get().name());
    Solution { estimates: vec![estimate], notes }
}

/// The solution where nothing leaks, or where the leaks cannot matter.
fn closed(region: &Region, request: Request) -> Result<Solution> {
    Ok(solution(region, request.payoff, bounds(region, OUTSIDE, request)?, Wide::ZERO, true))
}

struct Growth<'a> {
    region: Region<'a>,
    request: Request<'a>,
    work_before: u64,
    /// The numbers of members.
    anchor: u32,
    wells: Vec<u32>,
    /// What the latest scouts met.
    outside: Report,
    expect_exact: bool,
    /// The value of the last round, and the logarithm of how far it was from the precision.
    earlier: Option<(Wide, f64)>,
    /// The latest solution that can be believed.
    best: Option<Solution>,
    rng: Rng,
}

impl Growth<'_> {
    fn run(&mut self) -> Result<()> {
        let mut size = FIRST_SIZE;
        loop {
            self.region.grow(size)?;
            if self.region.leaks().iter().all(|&leak| leak == 0.0) {
                self.best = Some(closed(&self.region, self.request)?);
                return Ok(());
            }
            let mut traps = self.region.graph(OUTSIDE, |_| [0.0; 2])?.closed_classes();
            match (self.request.payoff, &traps[..]) {
                (Payoff::RewardToGoal, [_, ..]) => {
                    self.best = Some(closed(&self.region, self.request)?);
                    return Ok(());
                }
                (Payoff::LongRunRate, [class]) => {
                    self.anchor = if class.contains(&self.anchor) { self.anchor } else { class[0] };
                }
                _ => {}
            }
            if self.request.payoff == Payoff::LongRunRate && traps.len() == 1 && traps[0].len() > 1 {
                traps.clear();
            }
            if self.request.payoff == Payoff::LongRunRate && traps.len() > 1 {
                bail!(Limit, "the net has too many markings, and several sets of them that it never leaves; use mc");
            }
            let marks = Landmarks { anchor: self.anchor, wells: &self.wells, traps: &traps };
            let Some(survey) = Survey::of(&self.region, self.request.payoff, marks, self.expect_exact)? else {
                return Ok(());
            };
            if !self.judge(&survey)? {
                return Ok(());
            }
            (self.anchor, self.expect_exact) = (survey.busiest, survey.is_exact);
            size = self.region.len() + self.region.len() / if size < CHEAP_SIZE { 1 } else { 2 };
        }
    }

    fn work(&self) -> u64 {
        self.region.effort.watch.spent() - self.work_before
    }

    /// What the survey expects the leak to have cost.
    fn error(&self, survey: &Survey, value: Wide) -> Wide {
        let time = survey.longest_time + self.outside.longest_time;
        let outside = self.outside.longest_time * self.outside.peak;
        // A condition may hold far more often outside than anywhere inside.
        let earning = self.request.most_at(0.0).map_or(survey.largest_earning + outside, |most| time * most);
        match self.request.payoff {
            Payoff::Hit => survey.leak,
            Payoff::RewardToGoal => survey.leak * (survey.time_from_anchor * self.region.peak() + earning) * SAFETY,
            Payoff::LongRunRate | Payoff::RateAtHorizon | Payoff::RewardToHorizon => {
                survey.leak * (time * value.abs() + earning) * SAFETY
            }
        }
    }

    /// Keeps the region's solution if it can be believed, orders the next growth, and returns whether that is worth it.
    fn judge(&mut self, survey: &Survey) -> Result<bool> {
        let (request, size) = (self.request, self.region.len());
        let is_probability = request.payoff == Payoff::Hit;
        let rough = survey.earned[0] - survey.earned[1];
        let is_near = self.error(survey, rough) < rough.abs() * (1e3 * request.rel_error).max(WIDEST);
        let pair = if survey.is_exact || !is_near {
            let second = if is_probability { survey.leak } else { survey.earned[1] };
            [survey.earned[0], second].map(|earned| Bracket::point(earned).rounded(8.0 + 2.0 * size as f64))
        } else {
            bounds(&self.region, if request.payoff == Payoff::LongRunRate { self.anchor } else { OUTSIDE }, request)?
        };
        let value = if is_probability { pair[0].best() } else { pair[0].best() - pair[1].best() };
        let change = match self.earlier {
            _ if is_probability || survey.border.is_empty() => Wide::ZERO,
            Some((earlier, _)) => (value - earlier).abs(),
            None => Wide::INFINITY,
        };
        // A reward that has not been met may still lie outside.
        let share =
            |error: Wide| if value.is_zero() { f64::INFINITY } else { (error.max(change) / value.abs()).to_f64() };
        let floor = 16.0 * f64::EPSILON * size as f64;
        let (needed, rel_error) = (request.rel_error.max(floor), share(self.error(survey, value)));
        if survey.lost * 4.0 > survey.leak && rel_error > needed.min(request.usual) / 2.0 && self.region.refine()? {
            let exits: Vec<(u32, f64)> = self.region.exits().map(|(_, state, rate)| (state, -rate.ln())).collect();
            self.region.reorder(exits);
            return Ok(true);
        }
        self.wells.retain(|&well| survey.returns[well as usize] < CORE);
        let open = self.wells.iter().map(|&well| -survey.returns[well as usize].ln()).fold(0.0, f64::max);
        let shortfall = (2.0 * rel_error / needed).ln().max(0.0) + open;
        let pace = self.earlier.map_or(0.0, |(_, earlier)| earlier - shortfall);
        let is_last = self.region.limit.is_some()
            || survey.border.is_empty()
            || size >= CHEAP_SIZE && survey.leak_per_firing * (size as f64).sqrt() > SPREAD
            || size >= LARGE_SIZE << (2 * u32::from(request.is_patient))
                && !(pace.is_finite() && shortfall < ROUNDS_AHEAD * pace);
        self.earlier = Some((value, shortfall));
        self.region.reorder(survey.border.iter().map(|&(state, ln_share)| (state, -ln_share)));
        let is_young = size < LEAST_SIZE && self.work() < LEAST_WORK;
        let sought = if size < CHEAP_SIZE && self.work() < LEAST_WORK { needed.min(request.usual) } else { needed };
        let is_due = if is_last { rel_error <= WIDEST } else { !is_young && 2.0 * rel_error <= sought };
        if !(is_due && self.wells.is_empty()) {
            return Ok(!is_last);
        }
        // With no border left, paths that miss the anchor are in another closed class, which only loses by underflow.
        if survey.border.is_empty() && request.payoff == Payoff::LongRunRate && survey.early_leak > floor {
            return Ok(false);
        }
        if !is_probability && !self.scouts_return(survey)? {
            return Ok(self.region.limit.is_none() && !survey.border.is_empty());
        }
        let error = self.error(survey, value).max(change);
        /// A share of the value below which a leak is only the underflow of the rows.
        const UNDERFLOW: f64 = 1e-100;
        let is_certain = is_probability || survey.border.is_empty() && share(error) < UNDERFLOW;
        self.best = (share(error) <= WIDEST).then(|| solution(&self.region, request.payoff, pair, error, is_certain));
        Ok(!is_last && share(error) > 0.75 * sought)
    }

    /// Takes in the trail of a scout that does not.
    fn scouts_return(&mut self, survey: &Survey) -> Result<bool> {
        /// How many states of the border get a scout: by their flow, by how hard the way back is, and at random.
        const EACH_KIND: usize = 128;
        let core: Vec<bool> = survey.returns.iter().map(|&share| share >= CORE).collect();
        let mut remote: Vec<(f64, u32)> = self.region.exits().map(|(from, to, _)| (survey.returns[from], to)).collect();
        remote.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut border = Vec::new();
        for (by_flow, by_way_back) in survey.border.iter().zip(&remote).take(EACH_KIND) {
            border.extend([by_flow.0, by_way_back.1, survey.border[self.rng.random_range(0..survey.border.len())].0]);
        }
        let (anchor, work) = (self.region.state(self.anchor as usize), self.work());
        self.outside = Scouts::new(&mut self.region, &core, anchor, &mut self.rng).explore(&border, work)?;
        let Some(trail) = self.outside.stray.take() else { return Ok(true) };
        self.best = None;
        if self.region.len() + trail.len() > self.request.most_states {
            self.region.limit = Some("`max_markings`");
            return Ok(false);
        }
        /// Trails are where the region must be widened, but less urgently than where most of it leaks.
        const COST_OF_A_TRAIL: f64 = 4.0;
        trail.iter().try_for_each(|&state| self.region.admit(state, COST_OF_A_TRAIL))?;
        self.wells.extend(trail.last().map(|&state| self.region.number(state)));
        Ok(false)
    }
}
