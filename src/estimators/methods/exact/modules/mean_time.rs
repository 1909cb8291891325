//! The mean time until the first of several independent groups of modules reaches its goal.
//!
//! It is the integral of the product of their survivals. Each group's own mean time gives the scale, and bounds what
//! lies beyond the last time: no more than that group has left, times the chance that the others last so long.

use super::groups::{Group, Groups};
use super::mean::try_the_rest;
use super::parts::{Net, Parts};
use super::span::Span;
use crate::error::Result;
use crate::model::{Query, Term};
use crate::stats::{IntervalKind, Wide};

/// The first integral ends at so many times what the mean would be, were all times exponential. Each later one ends
/// `STRETCH` times later, for goals that some paths reach far later than most.
const SPAN: f64 = 24.0;
const STRETCH: f64 = 4.0;
const TRIES: i32 = 3;
const POINTS: u64 = 4096;

/// `None` where the goal is not of that kind, the net is quickly solved as one, or the integral stays too wide.
pub(super) fn of_first(parts: &mut Parts, net: &Net, goal: &Term) -> Result<Option<Vec<Span>>> {
    let Some(groups) = Groups::of(net, goal).filter(|groups| groups.list.len() > 1) else { return Ok(None) };
    if parts.is_quick_as_one()? {
        return Ok(None);
    }
    let own_mean = |own: &Group| parts.ask_once(&own.subnet, &Query::MeanTime { goal: own.goal.clone() });
    let means = groups.list.iter().map(own_mean).collect::<Result<Vec<Span>>>()?;
    let scale = means.iter().map(|mean| Wide::ONE / mean.value).sum::<Wide>().to_f64().recip();
    if !scale.is_normal() || means.iter().any(|mean| !mean.upper.is_finite()) {
        return Ok(None);
    }
    for end in (0..TRIES).map(|tries| scale * SPAN * STRETCH.powi(tries)) {
        let survival = |own: &Group| {
            let reach = Query::Reach { goal: own.goal.clone(), taboo: Term::FALSE, within: end };
            let later = parts.ask_at_points(&own.subnet, &reach, POINTS)?.into_iter().map(Span::complement);
            Ok(std::iter::once(Span::from(1.0)).chain(later).collect())
        };
        let survivals = groups.list.iter().map(survival).collect::<Result<Vec<Vec<Span>>>>()?;
        let of_all = |point: usize| survivals.iter().fold(Span::from(1.0), |all, own| all * own[point]);
        let mut mean = integral(&Vec::from_iter((0..=POINTS as usize).map(of_all)), end);
        let beyond = |index: usize| {
            let others = survivals.iter().enumerate().filter(|&(other, _)| other != index);
            let left = (means[index].upper - integral(&survivals[index], end).lower).max(Wide::ZERO);
            others.fold(left, |bound, (_, own)| bound * own[POINTS as usize].upper)
        };
        mean.upper += (0..means.len()).map(beyond).fold(Wide::INFINITY, Wide::min);
        if mean.is_within(parts.aim()) {
            try_the_rest(parts, net, &groups.is_read, end)?;
            parts.kind = IntervalKind::Asymptotic;
            parts.note_solver("quadrature");
            return Ok(Some(vec![mean]));
        }
    }
    Ok(None)
}

/// Of evenly spaced values from 0 to the end, by Simpson's rule. The same at twice the spacing tells its error.
fn integral(values: &[Span], end: f64) -> Span {
    let [fine, coarse] = [1, 2].map(|stride| {
        let panel = |from: usize| values[from] + values[from + stride] * Span::from(4.0) + values[from + 2 * stride];
        let sum = (0..values.len() - 1).step_by(2 * stride).map(panel).fold(Span::default(), |sum, own| sum + own);
        sum * Span::from(end * stride as f64 / (3 * (values.len() - 1)) as f64)
    });
    fine.widened((fine.value - coarse.value).abs() * 2.0).rounded(values.len())
}
