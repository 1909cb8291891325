//! Timed measures where periods begin at random times, or have random lengths.
//!
//! The chain of nodes and steps is the net with each delay X replaced by a Poisson(ΛX) number of exponential stages.
//! Its timed measures tend to the net's in powers of 1 / Λ, as in the inversion formula of Post and Widder. So it is
//! solved at doubling paces, and extrapolated. The interval also holds what the jumps and ripples that the stages
//! smooth away could add.

use super::blur::Blur;
use super::embedded::{Embedded, Stepping};
use super::in_step;
use super::nodes::Nodes;
use crate::error::{ErrorKind, Result, bail};
use crate::estimators::markov::growth::timed;
use crate::estimators::markov::request::{Request, Solution, UNDERFLOW, widen};
use crate::estimators::richardson::{LEAST_SOLUTIONS, extrapolate};
use crate::model::Payoff;
use crate::stats::{Estimate, Wide};

const MOST_PACES: usize = 14;
/// A pace costs about four times the last. None is added once one has cost so many units of a watch.
const MOST_WORK: u64 = 1 << 25;
/// Digits that were not asked for are sought only while a pace costs less than this, under `auto` and alone.
const CHEAP: u64 = 1 << 16;
const PATIENTLY_CHEAP: u64 = 1 << 18;
/// The least and the greatest `-ln` of the probability down to which steps are followed. A rarer value needs more.
const DEPTHS: (f64, f64) = (36.0, 680.0);
/// A wider interval is no answer.
const WIDEST: f64 = 0.2;

/// What the jumps at fixed times may add at one time, where `pace` is the least of any period.
fn jumps(atoms: &[(f64, f64)], time: f64, pace: f64, payoff: Payoff, peak: f64) -> f64 {
    let variance = 2.0 * time / pace;
    let height = match payoff {
        Payoff::Hit => 1.0,
        Payoff::RateAtHorizon => peak,
        Payoff::RewardToHorizon | Payoff::RewardToGoal | Payoff::LongRunRate => peak * variance.sqrt(),
    };
    // A jump further off than a few deviations shows in the change from one pace to the next.
    let is_near = |at: f64| at.is_nan() || (at - time).powi(2) < 9.0 * variance;
    height * atoms.iter().filter(|atom| is_near(atom.0)).map(|atom| atom.1).sum::<f64>()
}

pub(super) fn solve(nodes: &mut Nodes, request: Request) -> Result<Solution> {
    let (effort, horizon) = (nodes.effort, request.horizon());
    let (atoms, blur) = (in_step::atoms(nodes, horizon)?, Blur::new(nodes, horizon)?);
    let mut embedded = Embedded::new(nodes, Stepping::Timed { speed: 1.0, horizon, depth: DEPTHS.1 });
    let rel_error = request.rel_error.min(request.usual.max(request.rel_error / 100.0)) / 64.0;
    let inner = Request { rel_error, usual: rel_error, ..request };
    let cheap = if request.is_patient { PATIENTLY_CHEAP } else { CHEAP };
    let (mut solved, mut size, mut best) = (Vec::<Vec<Estimate>>::new(), 256, None::<Solution>);
    while solved.len() < MOST_PACES {
        let (speed, outpaced, work_before) = (f64::from(1 << solved.len()), embedded.outpaced, effort.watch.spent());
        let rarity = solved.last().and_then(|curve| curve.last()).map_or(DEPTHS.1, |last| -last.value.abs().ln());
        let depth = (DEPTHS.0 + 1.5 * rarity.max(0.0)).min(DEPTHS.1);
        embedded.stepping = Stepping::Timed { speed, horizon, depth };
        let curve = match embedded.at_a_pace_that_holds(|space| timed::solve(space, inner, size, effort)) {
            Err(error) if best.is_some() && matches!(error.kind(), ErrorKind::Interrupted | ErrorKind::Limit) => break,
            curve => curve?,
        };
        if embedded.outpaced > outpaced && !solved.is_empty() {
            solved.clear();
            continue;
        }
        solved.push(curve.solution.estimates);
        size = 2 * curve.states;
        let (paces, work) = (&embedded.least_paces, effort.watch.spent() - work_before);
        let ripple = |speed: f64| blur.ripple(paces, speed, horizon, request.accumulates());
        if ripple(f64::from(1 << (MOST_PACES - 5))) > WIDEST {
            bail!(Limit, "the net is nearly periodic over too many periods to follow it in time; use mc");
        }
        if solved.len() >= LEAST_SOLUTIONS {
            let (slowest, ripple) = (speed * paces.values().copied().fold(f64::INFINITY, f64::min), ripple(speed));
            let at_the_finest = jumps(&atoms, horizon, slowest * 256.0, request.payoff, curve.peak);
            if solved[solved.len() - 1].last().is_some_and(|last| last.value.abs() * WIDEST < Wide::from(at_the_finest))
            {
                bail!(Limit, "the value may jump at the time bound, where a fixed delay ends; use ssc or mc");
            }
            let at = |(point, &time): (usize, &f64)| {
                let mut estimate = extrapolate(&solved, point);
                let hidden = estimate.value.abs() * ripple + jumps(&atoms, time, slowest, request.payoff, curve.peak);
                widen(&mut estimate, hidden);
                estimate
            };
            let estimates: Vec<Estimate> = request.times.iter().enumerate().map(at).collect();
            let (last, mut notes) = (&estimates[estimates.len() - 1], curve.solution.notes);
            let rel_error = if last.upper - last.lower < UNDERFLOW.into() { 0.0 } else { last.rel_error() };
            notes.detail("solver", "regenerative-extrapolation");
            notes.detail("iterations", solved.len());
            best = (rel_error <= WIDEST).then_some(Solution { estimates, notes });
            if rel_error <= if work < cheap { request.rel_error.min(request.usual) } else { request.rel_error } {
                break;
            }
        }
        if work > MOST_WORK {
            break;
        }
    }
    match best {
        Some(best) => Ok(best),
        None => bail!(Limit, "the value does not settle as the general delays are followed more finely; use mc"),
    }
}
