//! The timers of a plain net, in states with ages.

use smallvec::SmallVec;

use super::chain::PlainChain;
use super::rule::Rule;
use super::{PlainNet, TimerRules, blame};
use crate::error::{Result, bail};
use crate::model::{Rng, limits};
use crate::process::ageing::{Aged, Laws, Timekeeper, Timer};
use crate::process::queues::{Queues, Serial};
use crate::process::{Chain, Choice};

pub(in crate::process) struct PlainTimekeeper<'a> {
    net: &'a PlainNet,
    rules: TimerRules<'a>,
    chain: PlainChain<'a>,
    scratch: Vec<(u32, i32)>,
}

/// The tokens of the ordered places, and what ends the timer of one that leaves.
fn tokens_of(state: &mut Aged) -> (&mut Queues, impl FnMut(Serial), &[i32]) {
    let Aged { queues, timers, paused, marking, .. } = state;
    let end = |(_, serial): Serial| {
        timers.retain(|timer| timer.owner != serial);
        paused.retain(|timer| timer.owner != serial);
    };
    (queues, end, marking)
}

impl<'a> PlainTimekeeper<'a> {
    pub fn new(net: &'a PlainNet) -> Self {
        Self { net, rules: TimerRules::new(net), chain: PlainChain::new(net), scratch: Vec::new() }
    }

    fn slot(&self, transition: u32) -> usize {
        self.net.rules[transition as usize].slot
    }

    /// Makes the ordered places hold what the marking says: those of a transition, or all.
    fn follow_marking(&self, state: &mut Aged, transition: Option<u32>, rng: &mut Rng) -> Result<()> {
        let Some(rules) = &self.net.queues else { return Ok(()) };
        let (queues, mut end, marking) = tokens_of(state);
        rules.follow((queues, &mut end), transition, marking, rng)
    }

    /// Ends the timers that do not survive the firing, whatever the marking after it.
    fn end_timers(&self, state: &mut Aged, transition: u32, expired: Option<Timer>, rng: &mut Rng) -> Result<()> {
        let (net, resets) = (self.net, &self.net.model.transitions[transition as usize].resets);
        if let Some(rules) = &net.queues {
            let (queues, mut end, marking) = tokens_of(state);
            let firing = (transition, expired.map(|timer| (self.slot(transition), timer.owner)));
            let moved = rules.move_tokens((queues, &mut end), firing, marking, rng);
            moved.map_err(|error| blame(&net.model, transition, error))?;
            for &other in resets.iter().filter(|&&other| net.rules[other as usize].has_timers()) {
                rules.renumber(queues, self.slot(other), |_| None);
            }
        }
        if net.model.clocks_intermediate {
            let mut running: SmallVec<[u32; 16]> = state.timers.iter().map(|timer| timer.transition).collect();
            running.dedup();
            for other in running {
                self.stop_timers(state, other, self.rules.most_survivors(transition, other, &state.marking)?);
            }
        }
        state.reset(resets);
        Ok(())
    }

    /// Starts or stops timers until the transition has as many as the marking calls for.
    fn match_timers(&self, state: &mut Aged, transition: u32, laws: &mut Laws, rng: &mut Rng) -> Result<()> {
        let (wanted, span) = (self.rules.count(transition, &state.marking)?, state.span_of(transition));
        if wanted < span.len() {
            self.stop_timers(state, transition, wanted);
        } else if wanted > limits::TIMERS {
            let name = &self.net.model.transitions[transition as usize].name;
            bail!(Limit, "`{name}` would run {wanted} timers at once, past the limit of {}", limits::TIMERS);
        }
        for running in span.len()..wanted {
            let timer = match state.resume(|timer| timer.transition == transition) {
                Some(timer) => timer,
                None => self.new_timer(state, (transition, running), laws, rng)?,
            };
            state.timers.insert(span.start + running, timer);
        }
        Ok(())
    }

    /// `running` counts the transition's other timers.
    fn new_timer(
        &self,
        state: &mut Aged,
        (transition, running): (u32, usize),
        laws: &mut Laws,
        rng: &mut Rng,
    ) -> Result<Timer> {
        let law = self.rules.law(transition, &state.marking)?;
        let mut timer = laws.start(state, transition, (law, &self.rules.parameters(transition, &state.marking)?), rng);
        if let Some(rules) = &self.net.queues {
            state.serials += 1;
            timer.owner = state.serials;
            rules.claim(&mut state.queues, (self.slot(transition), timer.owner), running, rng);
        }
        Ok(timer)
    }

    /// Stops the youngest until at most `keep` are left. A paused timer keeps its tokens.
    fn stop_timers(&self, state: &mut Aged, transition: u32, keep: usize) {
        let (span, pauses) = (state.span_of(transition), self.net.model.transitions[transition as usize].resume);
        let stopped = span.start + keep.min(span.len())..span.end;
        if let (Some(rules), false) = (&self.net.queues, pauses) {
            let goes_on = |serial: &u64| state.timers[stopped.clone()].iter().all(|timer| timer.owner != *serial);
            rules.renumber(&mut state.queues, self.slot(transition), |serial| Some(serial).filter(goes_on));
        }
        state.stop(stopped, pauses);
    }
}

impl Timekeeper for PlainTimekeeper<'_> {
    fn chain(&mut self) -> &mut dyn Chain {
        &mut self.chain
    }

    fn work(&self, state: &Aged) -> u64 {
        let tokens: usize = state.queues.iter().map(|tokens| 4 + tokens.len()).sum();
        2 + self.net.extra_work + (state.timers.len() / 4 + state.marking.len() / 64 + tokens / 2) as u64
    }

    fn start(&mut self, state: &mut Aged, laws: &mut Laws, rng: &mut Rng) -> Result<()> {
        self.follow_marking(state, None, rng)?;
        self.net.general.iter().try_for_each(|&transition| self.match_timers(state, transition, laws, rng))
    }

    fn winners(&mut self, state: &Aged) -> Result<&[Choice]> {
        self.rules.winners(&state.marking, state.due_now().map(|(_, timer)| timer.transition))
    }

    fn draw_binding(&mut self, _: &[i32], _: u32, _: &mut Rng) -> Result<u32> {
        Ok(0)
    }

    fn fire(
        &mut self,
        state: &mut Aged,
        (choice, expired): (&Choice, Option<Timer>),
        laws: &mut Laws,
        rng: &mut Rng,
    ) -> Result<()> {
        let (net, transition) = (self.net, choice.transition);
        self.end_timers(state, transition, expired, rng)?;
        let fired = net.rules[transition as usize].fire(&mut state.marking, &mut self.scratch, &net.model);
        fired.map_err(|error| blame(&net.model, transition, error))?;
        self.follow_marking(state, Some(transition), rng)?;
        let wake = &net.wakes[transition as usize];
        for &item in wake.items.iter().chain(wake.busy_places.iter().flat_map(|&place| &net.readers[place as usize])) {
            // A crew or a count wakes many transitions, of which few are enabled before or after.
            let may_change = |rule: &Rule| rule.is_in_range(&state.marking) || state.runs(item);
            if net.rules.get(item as usize).is_some_and(|rule| rule.has_timers() && may_change(rule)) {
                self.match_timers(state, item, laws, rng)?;
            }
        }
        Ok(())
    }
}
