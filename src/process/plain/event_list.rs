//! The kernel for any plain net: it keeps rates and timers, and looks again only at what a firing touches.

use super::{PlainNet, Rule, Timing, blame};
use crate::error::{Result, bail};
use crate::model::{Law, Rng, limits};
use crate::process::agenda::Agenda;
use crate::process::instant::Instant;
use crate::process::laws::due_after;
use crate::process::queues::Queues;
use crate::process::ties::{LoopGuard, Tie};
use crate::process::tree::SumTree;
use crate::process::{Process, Sojourn, Step, exponential, uniform};

/// A marking with its clock and running timers.
#[derive(Debug)]
pub(crate) struct EventState {
    marking: Vec<i32>,
    now: Instant,
    /// The exponential transitions race as one, by slot.
    rates: SumTree,
    /// When the first of them fires, if that was drawn before time was stopped short of it.
    race_ends: Option<Instant>,
    /// One bit per immediate transition that is enabled, by slot.
    ready: Vec<u64>,
    ready_count: u32,
    agenda: Agenda,
    queues: Queues,
    values: Vec<f64>,
    /// Firings since time last passed.
    streak: u32,
}

impl Clone for EventState {
    fn clone(&self) -> Self {
        let (marking, ready, values) = (self.marking.clone(), self.ready.clone(), self.values.clone());
        Self {
            marking,
            ready,
            values,
            rates: self.rates.clone(),
            agenda: self.agenda.clone(),
            queues: self.queues.clone(),
            ..*self
        }
    }

    fn clone_from(&mut self, other: &Self) {
        self.marking.clone_from(&other.marking);
        self.rates.clone_from(&other.rates);
        self.ready.clone_from(&other.ready);
        self.agenda.clone_from(&other.agenda);
        self.queues.clone_from(&other.queues);
        self.values.clone_from(&other.values);
        (self.now, self.race_ends) = (other.now, other.race_ends);
        (self.ready_count, self.streak) = (other.ready_count, other.streak);
    }
}

impl EventState {
    pub fn tokens(&self) -> &[i32] {
        &self.marking
    }
}

/// Draws a random delay for a transition in place of its law.
type TimerSource<'a> = Box<dyn FnMut(u32, &Law, &mut Rng) -> f64 + 'a>;

pub(crate) struct EventList<'a> {
    net: &'a PlainNet,
    timer_source: Option<TimerSource<'a>>,
    /// The initial state before its timers are drawn.
    blank: Option<EventState>,
    paid: Vec<f64>,
    tie: Tie,
    loop_guard: LoopGuard,
    scratch: Vec<(u32, i32)>,
}

impl<'a> EventList<'a> {
    pub(in crate::process) fn new(net: &'a PlainNet) -> Self {
        Self {
            net,
            timer_source: None,
            blank: None,
            paid: vec![0.0; net.rewards],
            tie: Tie::default(),
            loop_guard: LoopGuard::default(),
            scratch: Vec::new(),
        }
    }

    /// Lets `source` draw every general delay that is not fixed.
    pub fn draw_timers_from(&mut self, source: impl FnMut(u32, &Law, &mut Rng) -> f64 + 'a) {
        self.timer_source = Some(Box::new(source));
    }

    /// A state at `time` with timers already running: transition and time left, oldest first. Timers with the same
    /// time left, up to rounding, tie. Any other timer that the marking calls for is drawn.
    pub fn state_at(&mut self, marking: &[i32], time: f64, timers: &[(u32, f64)], rng: &mut Rng) -> Result<EventState> {
        let mut state = self.without_timers(marking, time)?;
        for &(transition, left) in timers {
            state.agenda.start(self.net.rules[transition as usize].slot, state.now.after_fixed(left));
        }
        self.wake_all(&mut state, &self.net.general, rng)?;
        Ok(state)
    }

    /// Changes the marking from outside. Timers that stay enabled keep running.
    pub fn set_marking(&mut self, state: &mut EventState, marking: &[i32], rng: &mut Rng) -> Result<()> {
        state.marking.copy_from_slice(marking);
        (state.race_ends, state.streak) = (None, 0);
        self.follow_marking(state, None, rng)?;
        (0..self.net.rules.len() + self.net.probes.len()).try_for_each(|item| self.wake(state, item as u32, rng))
    }

    fn without_timers(&mut self, marking: &[i32], time: f64) -> Result<EventState> {
        let net = self.net;
        let mut state = EventState {
            marking: marking.to_vec(),
            now: Instant::written(time),
            rates: SumTree::new(net.exponential.len()),
            race_ends: None,
            ready: vec![0; net.immediate.len().div_ceil(64)],
            ready_count: 0,
            agenda: Agenda::new(net.general.len()),
            queues: Queues::new(),
            values: net.probes.iter().map(|probe| probe.eval(marking)).collect::<Result<_>>()?,
            streak: 0,
        };
        let never_drawn_from = &mut Rng::new(0);
        self.follow_marking(&mut state, None, never_drawn_from)?;
        self.wake_all(&mut state, &net.exponential, never_drawn_from)?;
        self.wake_all(&mut state, &net.immediate, never_drawn_from)?;
        Ok(state)
    }

    /// Makes the ordered places hold what the marking says: those of a transition, or all.
    #[inline]
    fn follow_marking(&self, state: &mut EventState, transition: Option<u32>, rng: &mut Rng) -> Result<()> {
        let Some(rules) = &self.net.queues else { return Ok(()) };
        let end = &mut |(slot, serial)| state.agenda.remove(slot, serial);
        rules.follow((&mut state.queues, end), transition, &state.marking, rng)
    }

    #[inline]
    fn wake_all(&mut self, state: &mut EventState, items: &[u32], rng: &mut Rng) -> Result<()> {
        items.iter().try_for_each(|&item| self.wake(state, item, rng))
    }

    /// Brings one transition or probe up to date with the marking.
    #[inline(always)]
    fn wake(&mut self, state: &mut EventState, item: u32, rng: &mut Rng) -> Result<()> {
        let net = self.net;
        let Some(rule) = net.rules.get(item as usize) else {
            let probe = item as usize - net.rules.len();
            state.values[probe] = net.probes[probe].eval(&state.marking)?;
            return Ok(());
        };
        let blamed = |error| blame(&net.model, item, error);
        if let Timing::Exponential(rate) = &rule.timing {
            state.rates.stage(rule.slot, rule.rate(rate, &state.marking).map_err(blamed)?);
            return Ok(());
        }
        let timers = rule.timers(&state.marking).map_err(blamed)? as usize;
        if let Timing::Immediate = rule.timing {
            let (word, bit) = (&mut state.ready[rule.slot / 64], rule.slot % 64);
            let (was, is) = (*word >> bit & 1, u64::from(timers > 0));
            *word ^= (was ^ is) << bit;
            state.ready_count = state.ready_count + is as u32 - was as u32;
        } else if timers > state.agenda.running(rule.slot) {
            self.start_timers(state, item, rule, timers, rng).map_err(blamed)?;
        } else if timers < state.agenda.running(rule.slot) {
            self.stop_timers(state, item, timers);
        }
        Ok(())
    }

    fn start_timers(
        &mut self,
        state: &mut EventState,
        index: u32,
        rule: &Rule,
        wanted: usize,
        rng: &mut Rng,
    ) -> Result<()> {
        if wanted > limits::TIMERS {
            bail!(Limit, "it would run {wanted} timers at once, past the limit of {}", limits::TIMERS);
        }
        let law = &*rule.law(&state.marking)?;
        for running in state.agenda.running(rule.slot)..wanted {
            let resumed = state.agenda.resume(rule.slot, state.now);
            if resumed.is_none() {
                match self.timer_source.as_mut().filter(|_| !matches!(law, Law::Fixed(_))) {
                    Some(source) => state.agenda.start(rule.slot, due_after(state.now, law, source(index, law, rng))),
                    None => state.agenda.draw(rule.slot, law, state.now, rng),
                }
            }
            let Some(rules) = &self.net.queues else { continue };
            let new = state.agenda.latest();
            match resumed {
                Some(old) => {
                    rules.renumber(&mut state.queues, rule.slot, |own| Some(if own == old { new } else { own }))
                }
                None => rules.claim(&mut state.queues, (rule.slot, new), running, rng),
            }
        }
        Ok(())
    }

    fn stop_timers(&self, state: &mut EventState, index: u32, keep: usize) {
        let pause_at = self.net.model.transitions[index as usize].resume.then_some(state.now);
        let slot = self.net.rules[index as usize].slot;
        state.agenda.stop(slot, keep, pause_at);
        // A paused timer keeps its tokens.
        if let (Some(rules), None) = (&self.net.queues, pause_at) {
            let youngest = state.agenda.serials(slot).max();
            rules.renumber(&mut state.queues, slot, |own| (Some(own) <= youngest).then_some(own));
        }
    }

    /// Fires an enabled transition now. If it has timers, the first is used up.
    #[inline(always)]
    pub fn fire(&mut self, state: &mut EventState, index: u32, rng: &mut Rng) -> Result<()> {
        let net = self.net;
        let (rule, wake) = (&net.rules[index as usize], &net.wakes[index as usize]);
        if net.rewards > 0 {
            self.paid.fill(0.0);
            for (reward, amount) in &net.impulses[index as usize] {
                self.paid[*reward] = amount.eval(&state.marking)?;
            }
        }
        if !net.general.is_empty() {
            self.end_timers(state, index, rule, rng)?;
        }
        state.race_ends = None;
        rule.fire(&mut state.marking, &mut self.scratch, &net.model).map_err(|e| blame(&net.model, index, e))?;
        self.follow_marking(state, Some(index), rng)?;
        for (slot, service) in &wake.services {
            state.rates.stage(*slot as usize, service.rate_in(&state.marking));
        }
        for &item in &wake.items {
            self.wake(state, item, rng)?;
        }
        wake.busy_places.iter().try_for_each(|&place| self.wake_all(state, &net.readers[place as usize], rng))
    }

    /// Fires an enabled transition after a time in which nothing else is due.
    pub fn force(&mut self, state: &mut EventState, delay: f64, index: u32, rng: &mut Rng) -> Result<()> {
        state.now = state.now.after_random(delay);
        self.fire(state, index, rng)
    }

    /// Ends the timers that do not survive the firing, whatever the marking after it.
    #[inline]
    fn end_timers(&mut self, state: &mut EventState, index: u32, rule: &Rule, rng: &mut Rng) -> Result<()> {
        let net = self.net;
        if let Some(rules) = &net.queues {
            let first = rule.has_timers().then(|| state.agenda.serials(rule.slot).next()).flatten();
            let end = &mut |(slot, serial)| state.agenda.remove(slot, serial);
            let (lists, firing) = ((&mut state.queues, end), (index, first.map(|own| (rule.slot, own))));
            rules.move_tokens(lists, firing, &state.marking, rng).map_err(|error| blame(&net.model, index, error))?;
        }
        if rule.has_timers() {
            state.agenda.expire(rule.slot);
        }
        if net.model.clocks_intermediate {
            self.stop_timers_without_inputs(state, index)?;
        }
        for &other in &net.model.transitions[index as usize].resets {
            if net.rules[other as usize].has_timers() {
                let slot = net.rules[other as usize].slot;
                state.agenda.reset(slot);
                net.queues.iter().for_each(|rules| rules.renumber(&mut state.queues, slot, |_| None));
            }
        }
        Ok(())
    }

    fn stop_timers_without_inputs(&mut self, state: &mut EventState, index: u32) -> Result<()> {
        let net = self.net;
        let wake = &net.wakes[index as usize];
        net.rules[index as usize].take_inputs(&mut state.marking, &mut self.scratch)?;
        for &item in wake.items.iter().chain(wake.busy_places.iter().flat_map(|&place| &net.readers[place as usize])) {
            if let Some(rule) = net.rules.get(item as usize).filter(|rule| rule.has_timers()) {
                let keep = rule.timers(&state.marking).map_err(|e| blame(&net.model, item, e))?;
                self.stop_timers(state, item, keep as usize);
            }
        }
        self.scratch.iter().for_each(|&(place, weight)| state.marking[place as usize] += weight);
        Ok(())
    }

    /// Chooses among the enabled immediate transitions and the timers that are due now.
    fn break_tie(&mut self, state: &EventState, rng: &mut Rng) -> Result<u32> {
        let (net, tie) = (self.net, &mut self.tie);
        tie.clear();
        'immediates: for (index, mut word) in state.ready.iter().copied().enumerate() {
            while word != 0 {
                let transition = net.immediate[index * 64 + word.trailing_zeros() as usize];
                if !tie.admits(net.rules[transition as usize].priority) {
                    break 'immediates;
                }
                net.enter(tie, transition);
                word &= word - 1;
            }
        }
        state.agenda.each_near(state.now.value(), |slot, due| {
            if due.is_by(state.now) {
                net.enter(tie, net.general[slot]);
            }
        });
        net.settle(tie, &state.marking)?;
        Ok(tie.draw(rng).transition)
    }

    /// When the first exponential transition fires, unless something else does before.
    #[inline(always)]
    fn race(&self, state: &mut EventState, sojourn: Sojourn, rng: &mut Rng) -> Result<Option<Instant>> {
        state.rates.commit();
        let total = state.rates.top();
        if total == 0.0 || state.race_ends.is_some() {
            return Ok(state.race_ends);
        }
        if total == f64::INFINITY {
            bail!(Model, "the rates of the enabled transitions add up to infinity");
        }
        let use_mean = sojourn == Sojourn::Mean && self.net.general.is_empty();
        Ok(Some(state.now.after_random(if use_mean { 1.0 } else { exponential(rng) } / total)))
    }
}

impl Process for EventList<'_> {
    type State = EventState;

    fn work(&self) -> u64 {
        4 + self.net.extra_work
    }

    fn start(&mut self, rng: &mut Rng) -> Result<EventState> {
        self.state_at(&self.net.model.initial_marking(), 0.0, &[], rng)
    }

    fn restart(&mut self, state: &mut EventState, rng: &mut Rng) -> Result<()> {
        if self.blank.is_none() {
            self.blank = Some(self.without_timers(&self.net.model.initial_marking(), 0.0)?);
        }
        self.blank.iter().for_each(|blank| state.clone_from(blank));
        self.wake_all(state, &self.net.general, rng)
    }

    fn duplicate(&mut self, state: &EventState) -> Result<EventState> {
        Ok(state.clone())
    }

    fn copy(&mut self, from: &EventState, to: &mut EventState) -> Result<()> {
        to.clone_from(from);
        Ok(())
    }

    fn redraw_timers(&mut self, state: &mut EventState, rng: &mut Rng) -> u64 {
        let redraw = |rule: &Rule| match &rule.timing {
            Timing::General(law) => state.agenda.redraw(rule.slot, law, state.now, rng),
            _ => 0,
        };
        self.net.general.iter().map(|&index| &self.net.rules[index as usize]).map(redraw).sum()
    }

    /// A law that reads the marking is taken as it is now, and a timer that was resumed counts as new.
    fn each_timer(&self, state: &EventState, mut visit: impl FnMut(u32, &Law, f64, f64)) -> Result<()> {
        for (slot, &index) in self.net.general.iter().enumerate().filter(|(slot, _)| state.agenda.running(*slot) > 0) {
            let law = self.net.rules[index as usize].law(&state.marking)?;
            for (drawn, left) in state.agenda.timers(slot, state.now) {
                let whole = if let Law::Fixed(delay) = *law { Some(delay) } else { drawn };
                visit(index, &law, whole.map_or(0.0, |whole| (whole - left).max(0.0)), left);
            }
        }
        Ok(())
    }

    fn step(&mut self, state: &mut EventState, until: f64, sojourn: Sojourn, rng: &mut Rng) -> Result<Step> {
        let net = self.net;
        let mut elapsed = 0.0;
        let transition = if state.ready_count > 0 {
            self.break_tie(state, rng)?
        } else {
            let race = self.race(state, sojourn, rng)?;
            let (mut first, mut first_slot, mut near) = (race, None, 0);
            let timers_from = state.agenda.first_value();
            if race.is_none_or(|race| timers_from <= race.value()) {
                state.agenda.each_near(timers_from, |slot, due| {
                    near += 1;
                    if first.is_none_or(|first| !first.is_before(due)) {
                        (first, first_slot) = (Some(due), Some(slot));
                    }
                });
            }
            let Some(due) = first.filter(|due| due.meets(until)) else {
                state.race_ends = race;
                return Ok(Step { elapsed: state.now.stop_at(until), fired: None });
            };
            elapsed = due.since(state.now).max(0.0);
            state.now = due;
            match first_slot {
                None => net.exponential[state.rates.choose(uniform(rng))],
                Some(slot) if near == 1 => net.general[slot],
                Some(_) => self.break_tie(state, rng)?,
            }
        };
        if elapsed > 0.0 {
            state.streak = 0;
        } else {
            self.loop_guard.count(&mut state.streak, transition, &net.model)?;
        }
        self.fire(state, transition, rng)?;
        Ok(Step { elapsed, fired: Some(transition) })
    }

    #[inline]
    fn time(&self, state: &EventState) -> f64 {
        state.now.value()
    }

    #[inline]
    fn observe(&self, state: &EventState, probe: usize) -> f64 {
        state.values[probe]
    }

    #[inline]
    fn impulse(&self, reward: usize) -> f64 {
        self.paid[reward]
    }

    fn marking(&self, state: &EventState, out: &mut Vec<i32>) {
        out.clone_from(&state.marking);
    }
}
