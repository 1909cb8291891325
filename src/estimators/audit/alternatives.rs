//! The straight ways from the usual markings to each alternative of the goal, in negation normal form.
//!
//! Only firings that bring the alternative nearer are followed, and ways that meet are added up. Their flux is a
//! lower estimate of what the alternative adds, and the step at which the sampler meets least of it tells whether the
//! runs can have seen that.

use std::collections::{BTreeMap, BTreeSet};

use super::flux::{Flux, Observer, unseen};
use super::forcing::beyond;
use super::trial::Runner;
use super::tuning::{BEAM, LONGEST_WAY, MOST_ALTERNATIVES};
use super::usual::Usual;
use crate::error::Result;
use crate::estimators::attempt::unless_faulty;
use crate::model::{BinaryOp, Objective, Payoff, Term, UnaryOp};
use crate::process::Program;
use crate::process::probes::{RATE, TABOO};
use crate::stats::{Unseen, Wide};
use crate::structure::distance::{gap, targets};
use crate::structure::reduce::places_read;

/// The ways into one marking.
#[derive(Clone)]
struct Ways {
    flux: Wide,
    /// The part of it that the sampler meets, boost included.
    met: Wide,
    /// The firings of the likeliest, with its flux.
    likeliest: (Vec<u32>, Wide),
}

#[derive(Default)]
pub(super) struct Alternatives {
    pub count: usize,
    /// How many were searched, and to how many of those a way was found.
    pub searched: usize,
    pub reached: usize,
    pub found: Vec<Unseen>,
}

/// The parts of which any one gives a condition the truth `wanted`, each with the truth that it then needs.
fn split<'a>(condition: &'a Term, wanted: bool, parts: &mut Vec<(&'a Term, bool)>) {
    match condition {
        Term::Unary(UnaryOp::Not, operand) => split(operand, !wanted, parts),
        Term::Chain(first, rest) if rest[0].0 == if wanted { BinaryOp::Or } else { BinaryOp::And } => {
            std::iter::once(&**first)
                .chain(rest.iter().map(|(_, part)| part))
                .for_each(|part| split(part, wanted, parts))
        }
        _ => parts.push((condition, wanted)),
    }
}

/// The markings in which most of the usual time is spent, each with that time.
fn starts(runner: &Runner, usual: &Usual) -> Vec<(Vec<i32>, Flux)> {
    let each = Flux { amount: Wide::ONE / usual.trials.len() as f64, per_time: false };
    let mut times: BTreeMap<(&[i32], bool), Wide> = BTreeMap::new();
    for trial in &usual.trials {
        let later = beyond(runner, trial, each, None).filter(|_| trial.late.looked > 0.0);
        for look in trial.looks.iter().filter(|look| look.elapsed > 0.0 && (look.is_late || later.is_none())) {
            let time =
                later.map_or(each, |(time, _)| time.times(1.0 / trial.late.looked)).times(look.weight * look.elapsed);
            *times.entry((look.state.tokens(), time.per_time)).or_default() += time.amount;
        }
    }
    let per_time = times.keys().any(|&(_, per_time)| per_time);
    let mut starts: Vec<_> = times.into_iter().filter(|&((_, own), _)| own == per_time).collect();
    starts.sort_by(|a, b| b.1.ln().total_cmp(&a.1.ln()));
    let most = starts.first().map_or(Wide::ZERO, |start| start.1);
    let kept = starts.into_iter().take(BEAM / 2).filter(|start| start.1 > most * 0.1);
    kept.map(|((marking, _), amount)| (marking.to_vec(), Flux { amount, per_time })).collect()
}

impl Alternatives {
    /// Goes on until the work spent reaches `until`. The net must be Markovian.
    pub fn search(
        &mut self,
        runner: &mut Runner,
        usual: &Usual,
        objective: Objective,
        observer: &mut Observer,
        until: u64,
    ) -> Result<()> {
        let (targets, starts, mut parts) = (targets(runner.model, objective), starts(runner, usual), Vec::new());
        // A share of the time that is near 1 is decided by where it does not hold.
        let wanted = !(objective.rate.is_boolean()
            && !objective.payoff.ends_at_goal()
            && objective.impulses.is_empty()
            && usual.rate > 0.5);
        targets.iter().for_each(|target| split(target, wanted, &mut parts));
        self.count = parts.len();
        for &(part, wanted) in parts.iter().take(MOST_ALTERNATIVES).filter(|_| !starts.is_empty()) {
            if runner.watch.spent() >= until {
                break;
            }
            self.searched += 1;
            let found = unless_faulty(follow(runner, usual, &gap(part, wanted), &starts, observer))?.flatten();
            self.reached += usize::from(found.is_some());
            self.found.extend(found);
        }
        Ok(())
    }
}

fn follow(
    runner: &mut Runner,
    usual: &Usual,
    gap: &Term,
    starts: &[(Vec<i32>, Flux)],
    observer: &mut Observer,
) -> Result<Option<Unseen>> {
    let writers = |place: u32| usual.dependencies.writers[place as usize].iter().copied();
    let (places, per_time) = (places_read(gap), starts[0].1.per_time);
    let (movers, gap): (BTreeSet<u32>, _) = (places.iter().copied().flat_map(writers).collect(), Program::new(gap));
    // A time bound discounts each stay as if the steps shared it evenly, which errs on the low side.
    let discount = gap.eval(&starts[0].0)? / runner.horizon();
    let begin = |(marking, time): &(Vec<i32>, Flux)| {
        (marking.clone(), Ways { flux: time.amount, met: Wide::INFINITY, likeliest: (Vec::new(), time.amount) })
    };
    let mut layer: Vec<(Vec<i32>, Ways)> = starts.iter().map(begin).collect();
    let (mut arrived, mut met, mut likeliest, mut next) =
        (Wide::ZERO, Wide::ZERO, (Vec::new(), Wide::ZERO), Vec::new());
    for step in 0..LONGEST_WAY {
        let mut following: BTreeMap<Vec<i32>, Ways> = BTreeMap::new();
        for (marking, ways) in layer {
            runner.watch.spend(runner.look_work)?;
            runner.chain.choices(&marking, &mut runner.choices)?;
            let (choices, left) = (&runner.choices, gap.eval(&marking)?);
            let total = choices.total_rate() + if choices.vanishing { 0.0 } else { discount };
            if left == 0.0 && (!choices.vanishing || runner.payoff().ends_at_goal()) {
                if step > 0 {
                    (arrived, met) = (arrived + ways.flux * payment(runner, usual, &marking, total)?, met + ways.met);
                    likeliest = if ways.likeliest.1 > likeliest.1 { ways.likeliest } else { likeliest };
                }
                continue;
            }
            for choice in choices.list.iter().filter(|choice| choices.vanishing || movers.contains(&choice.transition))
            {
                runner.watch.spend(2 + (places.len() / 2 + marking.len() / 16) as u64)?;
                runner.chain.fire(&marking, choice, &mut next)?;
                let after = gap.eval(&next)?;
                if after >= left && !choices.vanishing || after > 0.0 && runner.chain.observe(TABOO, &next)? != 0.0 {
                    continue;
                }
                // The first markings come with their time, and the later ones with their entries.
                let share = if step == 0 { choice.rate } else { choice.rate / total };
                let flux = Flux { amount: ways.flux * share, per_time };
                let firings = ways.likeliest.0.iter().copied().chain([choice.transition]).collect();
                let blank = Ways { flux: Wide::ZERO, met: Wide::ZERO, likeliest: (Vec::new(), Wide::ZERO) };
                let joined = following.entry(next.clone()).or_insert(blank);
                joined.met += observer.boosted(flux, &marking, &next)?.amount.min(ways.met);
                joined.flux += flux.amount;
                if ways.likeliest.1 * share > joined.likeliest.1 {
                    joined.likeliest = (firings, ways.likeliest.1 * share);
                }
            }
        }
        layer = following.into_iter().collect();
        layer.sort_by(|a, b| b.1.flux.ln().total_cmp(&a.1.flux.ln()));
        layer.truncate(BEAM);
    }
    let shift = match runner.payoff() {
        Payoff::Hit => [arrived.min(Wide::ONE), -arrived.min(Wide::ONE), Wide::ZERO],
        Payoff::RewardToGoal if per_time => [Wide::ZERO, Wide::ZERO, -arrived],
        Payoff::RewardToGoal => [Wide::ZERO, -arrived.min(Wide::ONE), Wide::ZERO],
        Payoff::RateAtHorizon => [arrived / runner.horizon(), Wide::ZERO, Wide::ZERO],
        Payoff::LongRunRate if !per_time => return Ok(None),
        Payoff::RewardToHorizon | Payoff::LongRunRate => [arrived, Wide::ZERO, Wide::ZERO],
    };
    let names: Vec<_> =
        likeliest.0.iter().map(|&index| format!("`{}`", runner.model.transitions[index as usize].name)).collect();
    let what = format!("The way to the event by {}", names.join(", "));
    Ok(unseen(what, shift, observer.meetings(Flux { amount: met, per_time })))
}

/// What one stay in a marking earns beyond the usual. The runner holds its choices.
fn payment(runner: &mut Runner, usual: &Usual, marking: &[i32], total_rate: f64) -> Result<f64> {
    if runner.payoff().ends_at_goal() {
        return Ok(1.0);
    }
    let mut rate = runner.chain.observe(RATE, marking)? - usual.rate;
    for choice in &runner.choices.list {
        rate += choice.rate * runner.chain.impulse(0, marking, choice)?;
    }
    Ok(if total_rate > 0.0 { rate / total_rate } else { 0.0 })
}
