//! Small nets whose general timers overlap in any way, solved in discrete time.
//!
//! The `spacing` of the ticks divides every fixed delay, and random delays are rounded up to it. A marking with the
//! ages of its timers is then a state of a Markov `chain`. The error falls in powers of the spacing, so the net is
//! solved at spacings that halve, and the values are extrapolated.

mod chain;
mod cycle;
mod spacing;

use std::sync::Arc;

pub(super) use chain::{Grain, TickChain};
pub(super) use cycle::limit_cycle;
use spacing::Spacing;
pub(super) use spacing::coarsest_spacing;

use super::attempt::within;
use super::markov::request::{Request, Solution};
use super::richardson::{LEAST_SOLUTIONS, extrapolate};
use crate::error::{Result, bail};
use crate::estimators::Notes;
use crate::model::{Model, Payoff, Query, Term};
use crate::process::probes::RATE;
use crate::process::{Dynamics, Probes, Watch};
use crate::stats::{Estimate, IntervalKind, Wide};

/// The work that one spacing may take, in units of a watch. The next takes at least twice as much.
const MOST_WORK: u64 = 1 << 25;
/// Digits that were not asked for are sought only while a spacing costs less than this, under `auto` and alone.
const CHEAP: u64 = 1 << 16;
const PATIENTLY_CHEAP: u64 = 1 << 20;
/// The least and the greatest cumulative hazard up to which a timer is followed. A rarer value needs more.
const DEPTHS: (f64, f64) = (40.0, 680.0);
/// A wider interval is no answer.
const WIDEST: f64 = 0.05;

/// The limit of `curve`, which has a value for each of the request's times.
pub(super) fn refine(
    Spacing { mut step, is_exact }: Spacing,
    request: Request,
    watch: &Watch,
    mut curve: impl FnMut(Grain, &Watch) -> Result<Vec<Estimate>>,
) -> Result<Vec<Estimate>> {
    let cheap = if request.is_patient { PATIENTLY_CHEAP } else { CHEAP };
    let (mut solved, mut best, mut depth) = (Vec::new(), None, DEPTHS.1);
    loop {
        // A coarse spacing that takes more would leave nothing for the finer ones that must follow.
        let budget = MOST_WORK >> if is_exact { 0 } else { LEAST_SOLUTIONS.saturating_sub(solved.len() + 1) };
        let before = watch.spent();
        let Some(values) = within(budget, watch, |watch| curve(Grain { step, depth }, watch))? else { break };
        if is_exact {
            return Ok(values);
        }
        let least = values.iter().map(|own| own.value.abs()).filter(|size| !size.is_zero()).reduce(Wide::min);
        depth = least.map_or(DEPTHS.1, |least| (DEPTHS.0 - 1.5 * least.ln().min(0.0)).min(DEPTHS.1));
        solved.push(values);
        step /= 2.0;
        if solved.len() >= LEAST_SOLUTIONS {
            let estimates: Vec<Estimate> = (0..request.times.len()).map(|point| extrapolate(&solved, point)).collect();
            let last = &estimates[estimates.len() - 1];
            // A way to the event may be too narrow for the ticks, so they cannot show that there is none.
            if last.value.is_zero() {
                break;
            }
            let (rel_error, work) = (last.rel_error(), watch.spent() - before);
            best = (rel_error <= WIDEST).then_some(estimates);
            let aim = if work < cheap { request.rel_error.min(request.usual) } else { request.rel_error };
            if rel_error <= aim || work > MOST_WORK / 2 {
                break;
            }
        }
    }
    match best {
        Some(best) => Ok(best),
        None => bail!(Unsupported, "the value does not settle as time is cut more finely; use the method auto or mc"),
    }
}

/// A timed measure without a taboo. `None` where the delays and the times have no common spacing.
pub(super) fn solve(model: &Arc<Model>, query: &Query, request: Request, watch: &Watch) -> Result<Option<Solution>> {
    let objective = query.objective();
    if !objective.horizon.is_normal() || *objective.taboo != Term::FALSE {
        return Ok(None);
    }
    let dynamics = Dynamics::new(model, Probes::of(objective))?;
    let Some(spacing) = coarsest_spacing(&[&dynamics], request.times, watch)? else { return Ok(None) };
    let estimates = refine(spacing, request, watch, |grain, watch| {
        let (mut chain, mut sum, mut curve) = (TickChain::new(&dynamics, RATE..RATE + 1, grain)?, 0.0, Vec::new());
        for &time in request.times {
            while chain.ticks < grain.ticks_in(time) {
                sum += chain.means()[0] * grain.step;
                chain.advance(watch)?;
            }
            let value = match objective.payoff {
                Payoff::Hit => chain.hit,
                Payoff::RateAtHorizon => chain.means()[0],
                Payoff::RewardToHorizon | Payoff::RewardToGoal | Payoff::LongRunRate => sum + chain.paid,
            };
            let rounding = value.abs() * f64::EPSILON * (64 + 4 * chain.ticks) as f64;
            curve.push(Estimate::solved(value, value - rounding, value + rounding, IntervalKind::Asymptotic));
        }
        Ok(curve)
    })?;
    let mut notes = Notes::default();
    notes.detail("solver", "lattice");
    Ok(Some(Solution { estimates, notes }))
}
