//! The long run of modules that are joined only by a transition which renews them all, as an inspection does.
//!
//! By the renewal-reward theorem, the share of time in a condition is `∫ P(T > t) p(t) dt / E[T]`. `T` is that
//! transition's delay, and `p(t)` the condition's probability in the net without it, whose modules are independent.

use super::super::answer::{Answer, Solver, may_skip_markings};
use super::laws::{Laws, Need};
use super::mean::{FEW_MARKINGS, try_the_rest, weighted_integral};
use super::parts::{Net, Parts};
use super::span::Span;
use crate::error::{ErrorKind, Result};
use crate::estimators::Task;
use crate::model::{Delay, Law, Model, Payoff, Term, Transition};
use crate::process::Watch;
use crate::stats::Wide;
use crate::structure::reduce::{Dependencies, Reduction};

/// The integral is cut where the cumulative hazard of `T` has these values, so that no steep fall of its survival lies
/// between two nodes. It ends at the last, where what is left is near the least double.
const HAZARDS: [f64; 4] = [1e-6, 1.0, 30.0, 690.0];

/// `solver` is for a single module.
pub(in super::super) fn solve_renewed(task: &Task, solver: Solver, watch: &Watch) -> Result<Option<Answer>> {
    let (model, objective) = (task.model, task.objective());
    let is_share = objective.payoff == Payoff::LongRunRate && task.query().range() == (0.0, 1.0);
    if !is_share || !may_skip_markings(task) || model.is_coloured() {
        return Ok(None);
    }
    // Of several renewals, the one with the most updates is the likeliest to cover the net.
    let renewals = model.transitions.iter().enumerate().filter_map(|(index, own)| Some((index, period(model, own)?)));
    let Some((index, period)) = renewals.max_by_key(|&(index, _)| model.transitions[index].updates.len()) else {
        return Ok(None);
    };
    let Some(between) = between_renewals(task, index) else { return Ok(None) };
    let net = Net::of(&between);
    if !net.is_split() {
        return Ok(None);
    }
    let mut parts = Parts::new(task, &net, solver, watch);
    match share(&mut parts, &net, &net.with_constants(objective.rate), &period) {
        Err(error) if matches!(error.kind(), ErrorKind::Limit | ErrorKind::Unsupported) => Ok(None),
        found => Ok(found?.map(|span| parts.answer(&[span]))),
    }
}

/// The law of a transition that is always enabled and only sets places to their initial markings. It must not grow
/// longer with age, which bounds the tail of the integral.
fn period(model: &Model, transition: &Transition) -> Option<Law> {
    let restores =
        |(place, value): &(u32, Term)| value.constant() == Some(model.places[*place as usize].initial.into());
    let is_free = transition.inputs.is_empty() && transition.outputs.is_empty() && transition.servers == 1;
    if !is_free || transition.guard != Term::TRUE || transition.room != Term::TRUE {
        return None;
    }
    let law = match &transition.delay {
        Delay::Exponential(rate) => Law::Exponential { rate: rate.constant().filter(|&rate| rate > 0.0)? },
        Delay::General(law @ (Law::Erlang { .. } | Law::Fixed(_))) => law.clone(),
        _ => return None,
    };
    transition.updates.iter().all(restores).then_some(law)
}

/// The net without the transition, if that leaves no trace of the past and runs on whatever the rest does.
fn between_renewals(task: &Task, renewal: usize) -> Option<Model> {
    let model = task.model;
    let others = || model.transitions.iter().enumerate().filter(|&(index, _)| index != renewal).map(|(_, own)| own);
    let mut is_read = false;
    for term in others().flat_map(Transition::terms).chain(task.query().terms()) {
        term.visit(&mut |part| is_read |= *part == Term::Enabled(renewal as u32));
    }
    let is_apart = others().all(|other| other.is_markovian() && !other.resets.contains(&(renewal as u32)));
    if is_read || !is_apart || !Reduction::none(model, task.queries).is_transparent() {
        return None;
    }
    let mut between = Model::clone(model);
    between.transitions[renewal].guard = Term::FALSE;
    let mut changers = Dependencies::of(&between).writers;
    model.transitions[renewal].updates.iter().for_each(|&(place, _)| changers[place as usize].clear());
    changers.iter().all(Vec::is_empty).then_some(between)
}

/// `None` where the net is better solved as one.
fn share(parts: &mut Parts, net: &Net, condition: &Term, period: &Law) -> Result<Option<Span>> {
    let cuts = HAZARDS.map(|hazard| period.delay_at_hazard(hazard));
    let end = cuts[cuts.len() - 1];
    if !end.is_normal() {
        return Ok(None);
    }
    let Some(laws) = Laws::of(std::slice::from_ref(condition), Need::Course(end), net, parts)? else { return Ok(None) };
    if !laws.has_small_chains() || laws.markings() <= FEW_MARKINGS {
        return Ok(None);
    }
    let mut is_solved = vec![false; net.modules.list.len()];
    laws.read.iter().for_each(|part| is_solved[part.module] = true);
    try_the_rest(parts, net, &is_solved, period.mean())?;
    parts.note_solver("renewal");
    let survival = |time| Wide::from_ln(-period.cumulative_hazard(time));
    let integrals = weighted_integral(parts, &laws, &cuts, |time| survival(time) / period.mean())?;
    Ok(integrals.last().map(|share| share.widened(survival(end))).filter(|share| share.is_within(parts.aim())))
}
