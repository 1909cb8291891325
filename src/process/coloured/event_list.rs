//! The kernel for any coloured net: it looks again only at the bindings, rates and timers that a firing touches.

use super::ColouredState;
use super::firing::Firing;
use super::net::{ColouredNet, Reader};
use super::ranking::Measure;
use super::rule::Timing;
use super::timers::Review;
use crate::error::{Result, bail};
use crate::model::Rng;
use crate::process::instant::Instant;
use crate::process::plain::{blame, non_negative};
use crate::process::ties::{LoopGuard, Tie};
use crate::process::{Choice, Process, Sojourn, Step, exponential, uniform};

/// The transitions and probes, numbered in this order, that a change has reached.
struct Woken {
    list: Vec<u32>,
    is_listed: Vec<bool>,
}

impl Woken {
    #[inline]
    fn add(&mut self, item: u32) {
        if !std::mem::replace(&mut self.is_listed[item as usize], true) {
            self.list.push(item);
        }
    }

    #[inline]
    fn clear(&mut self) {
        self.list.drain(..).for_each(|item| self.is_listed[item as usize] = false);
    }
}

pub(crate) struct ColouredEventList<'a> {
    net: &'a ColouredNet,
    /// The initial state before its timers are drawn.
    blank: Option<ColouredState>,
    woken: Woken,
    firing: Firing,
    /// For all but the binding that fires.
    frame: Vec<f64>,
    paid: Vec<f64>,
    tie: Tie,
    loop_guard: LoopGuard,
}

impl<'a> ColouredEventList<'a> {
    pub fn new(net: &'a ColouredNet) -> Self {
        Self {
            net,
            blank: None,
            woken: Woken { list: Vec::new(), is_listed: vec![false; net.rules.len() + net.probes.len()] },
            firing: Firing::new(net.frame),
            frame: vec![0.0; net.frame],
            paid: vec![0.0; net.rewards],
            tie: Tie::default(),
            loop_guard: LoopGuard::default(),
        }
    }

    /// Changes the token counts of the plain places from outside. Timers that stay enabled keep running.
    pub fn set_counts(&mut self, state: &mut ColouredState, counts: &[i32], rng: &mut Rng) -> Result<()> {
        (0..).zip(counts).for_each(|(place, &count)| state.bindings.marking.set_counter(place, count));
        self.woken.clear();
        state.streak = 0;
        self.settle(state, rng)
    }

    /// Like `set_counts`, for the tokens of one coloured place, which the caller has checked.
    pub fn set_tokens(
        &mut self,
        state: &mut ColouredState,
        place: u32,
        tokens: &[(i32, Vec<f64>)],
        rng: &mut Rng,
    ) -> Result<()> {
        let layout = &self.net.layout;
        for (copies, fields) in state.tokens(self.net, place) {
            state.bindings.marking.add(layout, layout.bag_of(place), &fields, -copies)?;
        }
        state.bindings.marking.add_all(layout, place, tokens)?;
        self.set_counts(state, &[], rng)
    }

    fn without_timers(&mut self) -> Result<ColouredState> {
        let mut state = ColouredState::new(self.net);
        state.bindings.start_afresh(self.net, &mut self.frame)?;
        state.bindings.marking.touched.clear();
        (0..self.woken.is_listed.len() as u32).try_for_each(|item| self.wake(&mut state, item, None))?;
        Ok(state)
    }

    fn start_timers(&mut self, state: &mut ColouredState, rng: &mut Rng) -> Result<()> {
        let net = self.net;
        net.pooled.iter().chain(&net.bound).try_for_each(|&index| self.wake(state, index, Some(rng)))
    }

    /// Wakes the readers of what has been touched.
    #[inline]
    fn spread(&mut self, state: &mut ColouredState) {
        for counter in state.bindings.marking.touched.drain(..) {
            for reader in &self.net.readers[counter as usize] {
                match *reader {
                    Reader::Item(item) => self.woken.add(item),
                    Reader::Group(group) => state.bindings.rows[group as usize].stale = true,
                }
            }
        }
    }

    /// Brings the rows and the flags up to date with the tokens, and finds what else must be looked at.
    #[inline]
    fn propagate(&mut self, state: &mut ColouredState) -> Result<()> {
        let net = self.net;
        state.bindings.follow_tokens(net, &mut self.frame);
        state.bindings.marking.touched.push(net.layout.anything());
        self.spread(state);
        for &flag in &net.flags {
            if self.woken.is_listed[flag.0 as usize] {
                state.bindings.raise_flag(net, flag, &mut self.frame)?;
                self.spread(state);
            }
        }
        Ok(())
    }

    /// Brings everything up to date with the tokens.
    #[inline]
    fn settle(&mut self, state: &mut ColouredState, rng: &mut Rng) -> Result<()> {
        state.race_ends = None;
        self.propagate(state)?;
        (0..self.woken.list.len()).try_for_each(|index| self.wake(state, self.woken.list[index], Some(rng)))
    }

    /// Brings one transition or probe up to date. Without a generator, no timer starts.
    #[inline]
    fn wake(&mut self, state: &mut ColouredState, item: u32, rng: Option<&mut Rng>) -> Result<()> {
        let (net, frame, bindings) = (self.net, &mut self.frame[..], &mut state.bindings);
        let Some(rule) = net.rules.get(item as usize) else {
            let probe = item as usize - net.rules.len();
            state.values[probe] = net.probes[probe].formula.eval(&bindings.marking, frame)?;
            return Ok(());
        };
        let enabled = bindings.enable(net, item, frame)?;
        match rule.timing {
            Timing::Exponential => {
                state.rates.set(rule.slot, if enabled { bindings.strength(net, item, frame)? } else { 0.0 });
            }
            Timing::Immediate => match state.ready.iter().position(|&other| other == item) {
                None if enabled => state.ready.push(item),
                Some(position) if !enabled => drop(state.ready.swap_remove(position)),
                _ => {}
            },
            timing => {
                let mut review = Review { net, transition: item, now: state.now, frame, rng: rng.map(|rng| &mut *rng) };
                let reviewed = match timing {
                    Timing::Pooled => review.pooled(&mut state.pooled, bindings),
                    _ => state.bound[rule.slot].review(&mut review, bindings),
                };
                reviewed.map_err(|error| blame(net.model(), item, error))?;
            }
        }
        Ok(())
    }

    /// Fires a transition now. Where its timers have bindings, `slot` is that of the timer that is due.
    #[inline]
    fn fire(&mut self, state: &mut ColouredState, transition: u32, slot: u32, rng: &mut Rng) -> Result<()> {
        let (net, layout) = (self.net, &self.net.layout);
        let rule = &net.rules[transition as usize];
        let blamed = |error| blame(net.model(), transition, error);
        self.woken.clear();
        if rule.timing.binds_timers() {
            self.firing.frame[..rule.width].copy_from_slice(state.bound[rule.slot].keys.get(slot));
        } else {
            let binding = state.bindings.product(rule, transition).draw(Measure::Factors, rng);
            state.bindings.seat(net, rule, &binding, &mut self.firing.frame);
        }
        if net.rewards > 0 {
            self.paid.fill(0.0);
            for (reward, amount) in &net.impulses[transition as usize] {
                self.paid[*reward] = amount.eval(&state.bindings.marking, &mut self.firing.frame)?;
            }
        }
        rule.effect.take(layout, &mut state.bindings.marking, &mut self.firing).map_err(blamed)?;
        if net.has_timers() {
            self.end_timers(state, transition, slot)?;
        }
        rule.effect.give(layout, &mut state.bindings.marking, &self.firing).map_err(blamed)?;
        if rule.effect.reads_flags {
            self.propagate(state)?;
        }
        rule.effect.update(&mut state.bindings.marking, &mut self.firing).map_err(blamed)?;
        self.settle(state, rng)
    }

    /// Once the inputs are removed, ends the timers that do not survive whatever the marking after the firing.
    fn end_timers(&mut self, state: &mut ColouredState, transition: u32, slot: u32) -> Result<()> {
        let (net, rule) = (self.net, &self.net.rules[transition as usize]);
        match rule.timing {
            Timing::Pooled => state.pooled.expire(rule.slot),
            Timing::PerBinding | Timing::Held => state.bound[rule.slot].expire(slot),
            Timing::Immediate | Timing::Exponential => {}
        }
        self.woken.add(transition);
        if net.model().clocks_intermediate {
            self.propagate(state)?;
            for index in 0..self.woken.list.len() {
                let item = self.woken.list[index];
                if net.rules.get(item as usize).is_some_and(|rule| rule.timing.has_timers()) {
                    self.wake(state, item, None)?;
                }
            }
        }
        for &other in &net.model().transitions[transition as usize].resets {
            let rule = &net.rules[other as usize];
            match rule.timing {
                Timing::Pooled => state.pooled.reset(rule.slot),
                Timing::PerBinding | Timing::Held => state.bound[rule.slot].reset(),
                Timing::Immediate | Timing::Exponential => continue,
            }
            self.woken.add(other);
        }
        Ok(())
    }

    /// Chooses among the enabled immediate transitions and the timers that are due now.
    fn break_tie(&mut self, state: &ColouredState, rng: &mut Rng) -> Result<(u32, u32)> {
        let (net, tie, frame) = (self.net, &mut self.tie, &mut self.frame);
        tie.clear();
        let mut enter = |transition: u32, binding| {
            tie.enter(net.rules[transition as usize].priority, Choice { transition, binding, rate: 1.0 });
        };
        state.ready.iter().for_each(|&transition| enter(transition, 0));
        state.each_timer_near(net, state.now.value(), |transition, slot, due| {
            if due.is_by(state.now) {
                enter(transition, slot);
            }
        });
        for rival in &mut tie.rivals {
            let rule = &net.rules[rival.transition as usize];
            rival.rate = if rule.timing.binds_timers() {
                frame[..rule.width].copy_from_slice(state.bound[rule.slot].keys.get(rival.binding));
                let weight = rule.common.eval(&state.bindings.marking, frame).and_then(|w| non_negative("weight", w));
                weight.map_err(|error| blame(net.model(), rival.transition, error))?
            } else {
                state.bindings.strength(net, rival.transition, frame)?
            };
        }
        tie.settle(net.model())?;
        let winner = tie.draw(rng);
        Ok((winner.transition, winner.binding))
    }

    /// When the race of the exponential transitions ends, unless a timer comes first.
    #[inline]
    fn race(&self, state: &ColouredState, sojourn: Sojourn, rng: &mut Rng) -> Result<Option<Instant>> {
        match state.rates.top() {
            total if total == 0.0 || state.race_ends.is_some() => Ok(state.race_ends),
            f64::INFINITY => bail!(Model, "the rates of the enabled transitions and their bindings add up to infinity"),
            total if sojourn == Sojourn::Mean && !self.net.has_timers() => {
                Ok(Some(state.now.after_random(1.0 / total)))
            }
            total => Ok(Some(state.now.after_random(exponential(rng) / total))),
        }
    }
}

impl Process for ColouredEventList<'_> {
    type State = ColouredState;

    fn work(&self) -> u64 {
        8
    }

    fn start(&mut self, rng: &mut Rng) -> Result<ColouredState> {
        let mut state = ColouredState::new(self.net);
        self.restart(&mut state, rng)?;
        Ok(state)
    }

    fn restart(&mut self, state: &mut ColouredState, rng: &mut Rng) -> Result<()> {
        let blank = self.blank.take().map_or_else(|| self.without_timers(), Ok)?;
        state.clone_from(self.blank.insert(blank));
        self.start_timers(state, rng)
    }

    fn duplicate(&mut self, state: &ColouredState) -> Result<ColouredState> {
        Ok(state.clone())
    }

    fn copy(&mut self, from: &ColouredState, to: &mut ColouredState) -> Result<()> {
        to.clone_from(from);
        Ok(())
    }

    fn redraw_timers(&mut self, state: &mut ColouredState, rng: &mut Rng) -> u64 {
        state.redraw_timers(self.net, rng)
    }

    fn step(&mut self, state: &mut ColouredState, until: f64, sojourn: Sojourn, rng: &mut Rng) -> Result<Step> {
        let (net, before) = (self.net, state.now);
        let (transition, slot) = if state.ready.is_empty() {
            let race = self.race(state, sojourn, rng)?;
            let (mut first, mut timer, mut near) = (race, None, 0);
            if net.has_timers() && race.is_none_or(|race| state.first_timer() <= race.value()) {
                state.each_timer_near(net, state.first_timer(), |transition, slot, due| {
                    near += 1;
                    if first.is_none_or(|first| !first.is_before(due)) {
                        (first, timer) = (Some(due), Some((transition, slot)));
                    }
                });
            }
            match first {
                Some(due) if due.value() < until || until.is_finite() && due.is_by(Instant::written(until)) => {
                    state.now = due;
                }
                _ => {
                    if until > before.value() && until.is_finite() {
                        (state.now, state.race_ends) = (Instant::written(until), race);
                    }
                    return Ok(Step { elapsed: (until - before.value()).max(0.0), fired: None });
                }
            }
            match timer {
                None => (net.exponential[state.rates.choose(uniform(rng))], 0),
                Some(alone) if near == 1 => alone,
                Some(_) => self.break_tie(state, rng)?,
            }
        } else {
            self.break_tie(state, rng)?
        };
        let elapsed = state.now.since(before).max(0.0);
        match elapsed {
            0.0 => self.loop_guard.count(&mut state.streak, transition, net.model())?,
            _ => state.streak = 0,
        }
        self.fire(state, transition, slot, rng)?;
        Ok(Step { elapsed, fired: Some(transition) })
    }

    #[inline]
    fn time(&self, state: &ColouredState) -> f64 {
        state.time()
    }

    #[inline]
    fn observe(&self, state: &ColouredState, probe: usize) -> f64 {
        state.values[probe]
    }

    #[inline]
    fn impulse(&self, reward: usize) -> f64 {
        self.paid[reward]
    }

    fn marking(&self, state: &ColouredState, out: &mut Vec<i32>) {
        state.bindings.marking.encode(&self.net.layout, out);
    }
}
