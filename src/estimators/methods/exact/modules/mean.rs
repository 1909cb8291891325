//! The mean of a reward over independent modules.
//!
//! A summand that reads one module is that module's own problem. The others are averaged over the modules' laws, which
//! at any one time are independent. In the long run their limits are so only if at most one keeps step with a clock.

use std::collections::BTreeMap;

use super::super::answer::USUAL;
use super::in_ticks;
use super::integral::integrals;
use super::laws::{Laws, Need};
use super::parts::{Net, Parts};
use super::span::Span;
use crate::error::{Result, bail};
use crate::model::{BinaryOp, Objective, Payoff, Query, Reward, Term, Transition};
use crate::stats::{IntervalKind, Wide};
use crate::structure::reduce::{Partition, modules_read, never_fires, stages_of, summands};

/// With no more markings in all, the whole chain is as quick as an integral, and gives bounds.
pub(super) const FEW_MARKINGS: f64 = 1024.0;

/// At each of the task's times. `None` where the net is better solved as one.
pub(super) fn of_reward(parts: &mut Parts, net: &Net, objective: Objective) -> Result<Option<Vec<Span>>> {
    let terms = summands(objective.rate, &net.modules.of_place);
    let may_cancel = terms.len() > 1 && !terms.iter().all(Term::is_non_negative);
    let apart = of_terms(parts, net, terms, objective)?;
    if !may_cancel || apart.as_ref().is_none_or(|spans| spans.iter().all(|span| span.is_within(parts.aim()))) {
        return Ok(apart);
    }
    // The summands nearly cancel. In one diagram they do so before anything is rounded.
    Ok(of_terms(parts, net, vec![objective.rate.clone()], objective).ok().flatten().or(apart))
}

fn query(objective: Objective, reward: Reward) -> Query {
    match objective.payoff {
        Payoff::RateAtHorizon => Query::Transient { value: reward.rate, at: objective.horizon },
        Payoff::RewardToHorizon => Query::Accumulated { reward, within: objective.horizon },
        Payoff::LongRunRate | Payoff::Hit | Payoff::RewardToGoal => Query::Steady { reward },
    }
}

fn of_terms(parts: &mut Parts, net: &Net, mut terms: Vec<Term>, objective: Objective) -> Result<Option<Vec<Span>>> {
    let (module_of, times) = (&net.modules.of_place, parts.task.times());
    let nothing = || Reward { rate: Term::FALSE, impulses: Vec::new() };
    let (mut own, mut shared, mut constant) = (BTreeMap::<usize, Reward>::new(), Vec::new(), 0.0);
    for (index, amount) in objective.impulses {
        let (transition, module) =
            (&net.model.transitions[*index as usize], net.modules.of_transition[*index as usize]);
        if never_fires(transition) {
            continue;
        } else if modules_read(amount, module_of).iter().all(|&other| other == module) {
            own.entry(module as usize).or_insert_with(nothing).impulses.push((*index, amount.clone()));
        } else {
            let Some(rate) = transition.earning_rate(amount) else { return Ok(None) };
            terms.push(net.with_constants(&rate));
        }
    }
    for term in terms {
        match (term.constant(), &modules_read(&term, module_of)[..]) {
            (Some(value), _) => constant += value,
            (_, &[module]) => {
                let reward = own.entry(module as usize).or_insert_with(nothing);
                let so_far = std::mem::replace(&mut reward.rate, Term::FALSE);
                reward.rate = if so_far == Term::FALSE { term } else { so_far.binary(BinaryOp::Add, term) };
            }
            _ => shared.push(term),
        }
    }
    let Some((mut sums, mut is_solved)) =
        of_shared(parts, net, &shared, objective, false)?.filter(|_| constant.is_finite())
    else {
        return Ok(None);
    };
    let mut add = |spans: Vec<Span>| sums.iter_mut().zip(spans).for_each(|(sum, span)| *sum = (*sum + span).rounded(1));
    let duration = |time: f64| if objective.payoff == Payoff::RewardToHorizon { time } else { 1.0 };
    add(times.iter().map(|&time| Span::from(constant * duration(time)).rounded(2)).collect());
    for (module, reward) in own {
        is_solved[module] = true;
        add(parts.ask(&net.subnet(module), &query(objective, reward))?);
    }
    try_the_rest(parts, net, &is_solved, objective.horizon)?;
    Ok(Some(sums))
}

/// The modules that a slice has kept although nothing reads them may stop time or raise an error. Solving them tells.
pub(super) fn try_the_rest(parts: &mut Parts, net: &Net, is_solved: &[bool], horizon: f64) -> Result<()> {
    let query = match horizon.is_finite() {
        true => Query::Transient { value: Term::TRUE, at: horizon },
        false => Query::Steady { reward: Reward { rate: Term::TRUE, impulses: Vec::new() } },
    };
    net.moving()
        .filter(|&module| !is_solved[module])
        .try_for_each(|module| parts.ask_once(&net.subnet(module), &query).map(drop))
}

/// The mean of terms that read several modules, and by module whether it was solved for that. With `must_not_fall`,
/// `None` unless the terms never fall.
pub(super) fn of_shared(
    parts: &mut Parts,
    net: &Net,
    terms: &[Term],
    objective: Objective,
    must_not_fall: bool,
) -> Result<Option<(Vec<Span>, Vec<bool>)>> {
    let mut is_solved = vec![false; net.modules.list.len()];
    if terms.is_empty() {
        return Ok(Some((vec![Span::default(); parts.task.times().len()], is_solved)));
    }
    let need = match objective.payoff {
        _ if must_not_fall => Need::Monotony,
        Payoff::RewardToHorizon if objective.horizon > 0.0 => Need::Course(objective.horizon),
        Payoff::RewardToHorizon => return Ok(None),
        Payoff::LongRunRate => Need::Limits,
        Payoff::RateAtHorizon | Payoff::Hit | Payoff::RewardToGoal => Need::Nothing,
    };
    let Some(mut laws) = Laws::of(terms, need, net, parts)? else { return Ok(None) };
    laws.read.iter().for_each(|part| is_solved[part.module] = true);
    let periodic: Vec<u32> = laws.read.iter().filter(|part| part.is_periodic).map(|part| part.module as u32).collect();
    let keep_step = objective.payoff == Payoff::LongRunRate && periodic.len() > 1;
    let wants_ticks = match objective.payoff {
        Payoff::RewardToHorizon => kinked(net, &laws).is_some(),
        Payoff::RateAtHorizon => objective.horizon > 0.0 && laws.are_costly_by_class(),
        Payoff::LongRunRate | Payoff::Hit | Payoff::RewardToGoal => keep_step,
    };
    if wants_ticks {
        let spans = in_ticks::mean(parts, &laws, objective.payoff)?;
        if spans.is_some() || parts.as_one.is_some() {
            return Ok(spans.map(|spans| (spans, is_solved)));
        }
    }
    if keep_step {
        let mut sets = Partition::new(net.modules.list.len());
        sets.join_all(periodic);
        let merged = net.merged(sets);
        let Some(joined) =
            merged.is_split().then(|| Laws::of(terms, Need::Nothing, &merged, parts)).transpose()?.flatten()
        else {
            return Ok(None);
        };
        laws = joined;
    }
    let spans = match need {
        Need::Course(_) => integral(parts, net, &laws)?,
        _ => Some(laws.means(|rate| query(objective, Reward { rate, impulses: Vec::new() }), parts)?),
    };
    Ok(spans.map(|spans| (spans, is_solved)))
}

/// A transition whose delay may put kinks in the course of its module.
fn kinked<'a>(net: &'a Net, laws: &Laws) -> Option<&'a Transition> {
    let mut transitions = laws.read.iter().flat_map(|part| net.transitions(part.module));
    transitions.find(|own| !own.is_markovian() && stages_of(own).is_none())
}

fn integral(parts: &mut Parts, net: &Net, laws: &Laws) -> Result<Option<Vec<Span>>> {
    if let Some(general) = kinked(net, laws) {
        bail!(Unsupported, "the general delay of `{}` may put kinks in the curve that is integrated", general.name);
    }
    let is_small = laws.read.len() == net.moving().count() && laws.markings() <= FEW_MARKINGS;
    if is_small && net.model.is_markovian() {
        return Ok(None);
    }
    let times = parts.task.times();
    weighted_integral(parts, laws, &times, |_| Wide::ONE).map(Some)
}

/// The integral of the mean times a positive weight, from 0 to each of the rising times.
pub(super) fn weighted_integral(
    parts: &mut Parts,
    laws: &Laws,
    times: &[f64],
    weight: impl Fn(f64) -> Wide,
) -> Result<Vec<Span>> {
    let first_firing: f64 = laws.read.iter().map(|part| part.pace.first).sum();
    let fastest = laws.read.iter().map(|part| part.pace.fastest).fold(first_firing, f64::max);
    let shortest = (1.0 / fastest).max(f64::MIN_POSITIVE);
    let rel_error = parts.aim().min(USUAL) / 8.0;
    parts.kind = IntervalKind::Asymptotic;
    parts.note_solver("quadrature");
    integrals(times, shortest, rel_error, |time| Ok(laws.mean_at(time, parts)? * weight(time).into()))
}
