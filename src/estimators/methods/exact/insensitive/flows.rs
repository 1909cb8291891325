//! The twin's lasting markings, with the timer that each move starts, and the conditions on them.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::weights::{Move, are_close, weights};
use crate::error::Result;
use crate::model::Model;
use crate::process::{Chain, Choice, Choices, Dynamics, MarkingStore, Probes, TimerRules, Watch};
use crate::stats::Wide;
use crate::structure::reduce::means::{is_free, law};

const MOST_MARKINGS: usize = 1 << 17;
/// Of firings in one instant. A loop among them passes it.
const MOST_IN_AN_INSTANT: usize = 256;

/// A timed firing with the immediate ones that follow it.
struct Flow {
    step: Move,
    fired: u32,
    starts: Option<u32>,
}

/// A marking, and how many timers each general transition runs in it.
struct Timed {
    marking: Vec<i32>,
    timers: Vec<usize>,
}

/// The number of a lasting marking, its timers, and the chance of coming to it.
type End = (u32, Vec<usize>, Wide);

struct Explorer<'a> {
    chain: Box<dyn Chain + 'a>,
    rules: TimerRules<'a>,
    markings: MarkingStore,
    watch: &'a Watch<'a>,
}

/// False also where the markings are too many, or where timers never overlap and another solver is sure to serve.
pub(super) fn are_insensitive(model: &Arc<Model>, twin: &Arc<Model>, watch: &Watch) -> Result<bool> {
    let (own, exponential) =
        (Dynamics::new(model, Probes::of_values([]))?, Dynamics::new(twin, Probes::of_values([]))?);
    let Some(rules) = own.timer_rules() else { return Ok(false) };
    let mut explorer = Explorer { chain: exponential.chain(), rules, markings: MarkingStore::default(), watch };
    let Some((flows, timers)) = explorer.explore()? else { return Ok(false) };
    let overlap = timers.iter().any(|running| running.iter().map(|(_, count)| count).sum::<usize>() > 1);
    if !overlap || !can_always_rest(model, &flows, &timers) {
        return Ok(false);
    }
    let moves: Vec<Move> = flows.iter().map(|flow| flow.step).collect();
    let Some(weights) = weights(timers.len(), &moves, watch)? else { return Ok(false) };
    let mut started = BTreeMap::new();
    for Flow { step, starts, .. } in &flows {
        if let Some(transition) = *starts {
            *started.entry((step.to, transition)).or_insert(Wide::ZERO) += weights[step.from as usize] * step.rate;
        }
    }
    let means: Vec<f64> = model.transitions.iter().map(|own| law(own).map_or(0.0, |law| law.mean())).collect();
    Ok((0..).zip(&timers).all(|(state, running)| {
        running.iter().all(|&(transition, count)| {
            let ending = weights[state as usize] * count as f64 / means[transition as usize];
            started.get(&(state, transition)).is_some_and(|&starting| are_close(starting, ending))
        })
    }))
}

/// By marking: the general transitions that run timers, and how many.
type Running = Vec<Vec<(u32, usize)>>;

impl Explorer<'_> {
    /// `None` as soon as a firing breaks a rule.
    fn explore(&mut self) -> Result<Option<(Vec<Flow>, Running)>> {
        let (mut flows, mut running, mut choices) = (Vec::new(), Running::new(), Choices::default());
        if self.settle(self.timed(self.chain.initial())?)?.is_none() {
            return Ok(None);
        }
        let mut hands_on = BTreeMap::new();
        while running.len() < self.markings.len() {
            let (from, mut marking) = (running.len() as u32, Vec::new());
            self.markings.get(from, &mut marking);
            self.chain.choices(&marking, &mut choices)?;
            let here = self.timed(marking)?;
            for choice in &choices.list {
                let Some(next) = self.fire(&here, choice)? else { return Ok(None) };
                let Some(ends) = self.settle(next)? else { return Ok(None) };
                let first = flows.len();
                for (to, timers, chance) in ends {
                    let (step, fired) = (Move { from, to, rate: chance * choice.rate }, choice.transition);
                    let mut new = self.rules.general().iter().zip(timers.iter().zip(&here.timers)).flat_map(
                        |(&own, (after, before))| std::iter::repeat_n(own, after + usize::from(own == fired) - before),
                    );
                    let starts = new.next();
                    if new.next().is_some() {
                        return Ok(None);
                    }
                    flows.push(Flow { step, fired, starts });
                }
                if self.rules.general().contains(&choice.transition) && serves_a_queue(&flows[first..], &mut hands_on) {
                    return Ok(None);
                }
            }
            running.push(self.rules.general().iter().copied().zip(here.timers).filter(|own| own.1 > 0).collect());
            if self.markings.len() > MOST_MARKINGS {
                return Ok(None);
            }
        }
        Ok(Some((flows, running)))
    }

    fn timed(&self, marking: Vec<i32>) -> Result<Timed> {
        self.watch.spend(8 + (self.rules.general().len() + marking.len()) as u64 / 2)?;
        let timers = self.rules.general().iter().map(|&own| self.rules.count(own, &marking)).collect::<Result<_>>()?;
        Ok(Timed { marking, timers })
    }

    /// `None` where the firing ends a timer that is not due.
    fn fire(&mut self, before: &Timed, choice: &Choice) -> Result<Option<Timed>> {
        let mut next = Vec::new();
        self.chain.fire(&before.marking, choice, &mut next)?;
        let after = self.timed(next)?;
        for (slot, &own) in self.rules.general().iter().enumerate() {
            let left = before.timers[slot] - usize::from(own == choice.transition);
            if left > 0
                && left > after.timers[slot].min(self.rules.most_survivors(choice.transition, own, &before.marking)?)
            {
                return Ok(None);
            }
        }
        Ok(Some(after))
    }

    /// The lasting markings that follow.
    fn settle(&mut self, first: Timed) -> Result<Option<Vec<End>>> {
        let (mut pending, mut ends, mut choices) = (vec![(first, Wide::ONE, 0)], Vec::new(), Choices::default());
        while let Some((here, chance, firings)) = pending.pop() {
            self.chain.choices(&here.marking, &mut choices)?;
            if !choices.vanishing {
                ends.push((self.markings.insert(&here.marking).0, here.timers, chance));
                continue;
            }
            for choice in &choices.list {
                let Some(next) = self.fire(&here, choice)?.filter(|_| firings < MOST_IN_AN_INSTANT) else {
                    return Ok(None);
                };
                pending.push((next, chance * choice.rate / choices.total_rate(), firings + 1));
            }
        }
        Ok(Some(ends))
    }
}

/// Whether the flows of a general transition's firing show a server that goes on to the next in a queue: it starts its
/// own timer, or starts one in some markings only. That tells early that there is no balance. `hands_on` notes by
/// transition whether it starts one.
fn serves_a_queue(flows: &[Flow], hands_on: &mut BTreeMap<u32, bool>) -> bool {
    let moving = || flows.iter().filter(|flow| flow.step.to != flow.step.from);
    let starts = moving().any(|flow| flow.starts.is_some());
    moving().any(|flow| flow.starts == Some(flow.fired) || *hands_on.entry(flow.fired).or_insert(starts) != starts)
}

/// Whether one marking with only free timers can be reached from all others, whatever their timers have left. A free
/// transition can fire first, and so can one of the others, but there is no telling which.
fn can_always_rest(model: &Model, flows: &[Flow], running: &Running) -> bool {
    let free: Vec<bool> = model.transitions.iter().map(is_free).collect();
    let bound = |own: &Vec<(u32, usize)>| own.iter().map(|own| own.0).filter(|&own| !free[own as usize]).collect();
    // By marking: the transitions that are not free and not yet known to lead on.
    let mut doubtful: Vec<Vec<u32>> = running.iter().map(bound).collect();
    let Some(rest) = doubtful.iter().position(Vec::is_empty) else { return false };
    let mut entering = vec![Vec::new(); running.len()];
    flows.iter().for_each(|flow| entering[flow.step.to as usize].push(flow));
    let (mut leads, mut pending) = (vec![false; running.len()], vec![rest]);
    leads[rest] = true;
    while let Some(state) = pending.pop() {
        for Flow { step, fired, .. } in &entering[state] {
            let from = step.from as usize;
            doubtful[from].retain(|own| own != fired);
            if (free[*fired as usize] || doubtful[from].is_empty()) && !std::mem::replace(&mut leads[from], true) {
                pending.push(from);
            }
        }
    }
    !leads.contains(&false)
}
