//! Timed measures on a region that grows along the likeliest paths, until few paths leave it in time.

use super::region::Region;
use crate::error::Result;
use crate::estimators::markov::bracket::{Aim, Bracket, Second};
use crate::estimators::markov::effort::Effort;
use crate::estimators::markov::graph::OUTSIDE;
use crate::estimators::markov::request::{Request, Solution, kind_of};
use crate::estimators::markov::space::Space;
use crate::estimators::markov::uniformisation::{self, Timed};
use crate::process::Watch;
use crate::stats::{Estimate, Wide};

/// Where the measure has no bound, a path that leaves is taken to earn at most this many times the peak inside.
const SAFETY: f64 = 4.0;
/// A probability of leaving that cannot be told from none.
const UNDERFLOW: f64 = 1e-280;

/// Below this size the usual digits are sought, whatever was asked for.
const CHEAP_SIZE: usize = 1 << 13;

pub(in crate::estimators) struct Curve {
    pub solution: Solution,
    pub states: usize,
    /// The most that a state gains or loses per unit of time.
    pub peak: f64,
}

/// Starts with a region of `size` states.
pub(in crate::estimators) fn solve(
    space: &mut dyn Space,
    request: Request,
    mut size: usize,
    effort: &Effort,
) -> Result<Curve> {
    let mut region = Region::new(space, request, effort)?;
    let timed = Timed { times: request.times, accumulates: [request.accumulates(), true] };
    let aim = Aim { rel_error: request.rel_error.min(request.usual) / 4.0, second: Second::Frontier };
    loop {
        region.grow(size)?;
        let solve = |lane: usize| {
            uniformisation::solve(&region.graph(OUTSIDE, |earned| [earned[lane], earned[2]])?, timed, aim, effort)
        };
        let gains = solve(0)?;
        let has_losses = region.start.earnings[1] > 0.0 || region.members().any(|(_, head, _)| head.earnings[1] > 0.0);
        let losses = if has_losses { solve(1)? } else { vec![[Bracket::ZERO; 2]; gains.len()] };
        if effort.interrupted.get() {
            return Err(Watch::interruption());
        }
        let (peak, is_complete) = (region.peak(), region.exits().next().is_none());
        let is_certain = effort.solver.get().gives_bounds() && (is_complete || request.most_at(0.0).is_some());
        let stake =
            |time: f64| request.most_at(time).unwrap_or(SAFETY * peak * if timed.accumulates[0] { time } else { 1.0 });
        let estimates = gains.iter().zip(&losses).zip(request.times).map(|(([gain, leak], [loss, _]), &time)| {
            let beyond = leak.upper * stake(time);
            let lower = gain.lower - loss.upper - if request.range.0 < 0.0 { beyond } else { Wide::ZERO };
            Estimate::solved(gain.best() - loss.best(), lower, gain.upper - loss.lower + beyond, kind_of(is_certain))
        });
        let estimates: Vec<Estimate> = estimates.collect();
        let (last, leak) = (&estimates[estimates.len() - 1], gains[gains.len() - 1][1].lower);
        // Where nothing has been earned yet, a small error is no sign of anything.
        let rel_error =
            if region.len() < CHEAP_SIZE { request.rel_error.min(request.usual) } else { request.rel_error };
        let is_precise = !last.value.is_zero() && leak * stake(request.horizon()) < last.value.abs() * rel_error;
        if is_complete || is_precise || gains[gains.len() - 1][1].upper < UNDERFLOW.into() {
            let mut notes = region.describe();
            notes.detail("solver", effort.solver.get().name());
            return Ok(Curve { solution: Solution { estimates, notes }, states: region.len(), peak });
        }
        if region.limit.is_some() {
            return Err(region.too_large());
        }
        size = 2 * region.len();
    }
}
