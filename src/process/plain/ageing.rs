//! States of a plain net whose timers carry their ages, so that a caller can weigh every way in which they may go on.

use std::borrow::Cow;

use foldhash::HashMap;
use smallvec::SmallVec;

use super::chain::PlainChain;
use super::rule::Rule;
use super::{PlainNet, TimerRules, blame};
use crate::error::{Result, bail};
use crate::model::{Law, Rng, limits};
use crate::process::instant::Instant;
use crate::process::ties::LoopGuard;
use crate::process::{Chain, Choice, Choices, Step, draw_delay, exponential, uniform};

#[derive(Clone, Copy)]
pub(crate) struct Timer {
    pub transition: u32,
    /// Its number for [`Ageing::law`], or `None` where its delay is known.
    pub law: Option<u32>,
    pub age: f64,
    /// The cumulative hazard at that age. A state that is drawn does not keep it up to date.
    pub hazard: f64,
    /// Where the delay is known or the state is drawn: when it is due, or while it is paused, what it has left.
    due: Instant,
}

#[derive(Default)]
pub(crate) struct Aged {
    pub marking: Vec<i32>,
    /// By transition, the oldest of each first.
    pub timers: Vec<Timer>,
    /// The last of a transition is the first to resume.
    pub paused: Vec<Timer>,
    now: Instant,
    /// Whether every timer's end has been drawn, as on a plain trajectory.
    is_drawn: bool,
    /// Firings since time last passed.
    streak: u32,
}

impl Aged {
    pub fn copy_from(&mut self, other: &Self) {
        self.marking.clone_from(&other.marking);
        self.timers.clone_from(&other.timers);
        self.paused.clone_from(&other.paused);
        (self.now, self.is_drawn, self.streak) = (other.now, other.is_drawn, other.streak);
    }

    pub fn time(&self) -> f64 {
        self.now.value()
    }

    /// What a timer with a known delay has left.
    pub fn left(&self, timer: &Timer, is_paused: bool) -> f64 {
        if is_paused { timer.due.value() } else { timer.due.since(self.now) }.max(0.0)
    }

    /// Of the timers whose ends are known, the one that ends first, if that is by the horizon.
    pub fn next_due(&self, horizon: f64) -> Option<usize> {
        let known = self.timers.iter().enumerate().filter(|(_, timer)| self.is_drawn || timer.law.is_none());
        let first = known.min_by(|a, b| a.1.due.order(b.1.due));
        first.filter(|(_, timer)| timer.due.meets(horizon)).map(|(index, _)| index)
    }

    fn due_now(&self) -> impl Iterator<Item = (usize, &Timer)> {
        let is_due = |timer: &Timer| (self.is_drawn || timer.law.is_none()) && timer.due.is_by(self.now);
        self.timers.iter().enumerate().filter(move |(_, timer)| is_due(timer))
    }

    pub fn has_timer_due(&self) -> bool {
        self.due_now().next().is_some()
    }

    /// The timer that is used up if the transition fires now.
    pub fn due_timer(&self, transition: u32) -> Option<usize> {
        self.due_now().find(|(_, timer)| timer.transition == transition).map(|(index, _)| index)
    }

    /// Lets a random time pass. `hazards` are the timers' cumulative hazards after it.
    pub fn wait(&mut self, time: f64, hazards: &[f64]) {
        self.move_to(self.now.after_random(time), time, hazards);
    }

    /// Lets the time pass until the timer of this index is due.
    pub fn wait_for(&mut self, timer: usize, hazards: &[f64]) {
        let timer = self.timers[timer];
        self.move_to(timer.due, self.left(&timer, false), hazards);
    }

    fn move_to(&mut self, now: Instant, elapsed: f64, hazards: &[f64]) {
        self.now = now;
        self.streak = if elapsed > 0.0 { 0 } else { self.streak };
        self.timers.iter_mut().for_each(|timer| timer.age += elapsed);
        self.timers.iter_mut().zip(hazards).for_each(|(timer, &hazard)| timer.hazard = hazard);
    }

    #[inline]
    fn runs(&self, transition: u32) -> bool {
        self.timers.binary_search_by_key(&transition, |timer| timer.transition).is_ok()
    }

    fn span_of(&self, transition: u32) -> std::ops::Range<usize> {
        let start = self.timers.partition_point(|timer| timer.transition < transition);
        start..start + self.timers[start..].iter().take_while(|timer| timer.transition == transition).count()
    }
}

/// Fires transitions in such states, by the rules of the event list.
pub(crate) struct Ageing<'a> {
    net: &'a PlainNet,
    rules: TimerRules<'a>,
    chain: PlainChain<'a>,
    laws: Vec<Law>,
    /// By transition, the part of its mixture and the bits of its parameters.
    numbers: HashMap<(u32, usize, SmallVec<[u64; 3]>), u32>,
    /// By transition: how many timers it has started.
    pub starts: Vec<u64>,
    /// Of the timer that the latest firing used up, if it had one.
    pub expired_age: Option<f64>,
    choices: Choices,
    loop_guard: LoopGuard,
    scratch: Vec<(u32, i32)>,
}

impl<'a> Ageing<'a> {
    pub(in crate::process) fn new(net: &'a PlainNet) -> Self {
        Self {
            net,
            rules: TimerRules::new(net),
            chain: PlainChain::new(net),
            laws: Vec::new(),
            numbers: HashMap::default(),
            starts: vec![0; net.rules.len()],
            expired_age: None,
            choices: Choices::default(),
            loop_guard: LoopGuard::default(),
            scratch: Vec::new(),
        }
    }

    /// All that timers have had so far, by their numbers.
    pub fn laws(&self) -> &[Law] {
        &self.laws
    }

    pub fn law(&self, timer: &Timer) -> Option<&Law> {
        timer.law.map(|number| &self.laws[number as usize])
    }

    /// Frees the laws. States made so far must not be used again.
    pub fn forget_laws(&mut self) {
        self.laws.clear();
        self.numbers.clear();
    }

    pub fn chain(&mut self) -> &mut impl Chain {
        &mut self.chain
    }

    /// What a firing costs, in the units of a watch.
    pub fn firing_work(&self, state: &Aged) -> u64 {
        2 + self.net.extra_work + (state.timers.len() / 4 + state.marking.len() / 64) as u64
    }

    /// Overwrites `state` with the initial one.
    pub fn start(&mut self, state: &mut Aged, is_drawn: bool, rng: &mut Rng) -> Result<()> {
        *state = Aged { marking: self.net.model.initial_marking(), is_drawn, ..Aged::default() };
        self.net.general.iter().try_for_each(|&transition| self.match_timers(state, transition, rng))
    }

    /// Forgets when the random timers of a drawn state would end.
    pub fn undraw(&self, state: &mut Aged) {
        state.is_drawn = false;
        for timer in state.timers.iter_mut().chain(&mut state.paused) {
            timer.hazard = self.law(timer).map_or(0.0, |law| law.cumulative_hazard(timer.age));
        }
    }

    /// Who can fire at once, each in proportion to its `rate`.
    pub fn winners(&mut self, state: &Aged) -> Result<&[Choice]> {
        self.rules.winners(&state.marking, state.due_now().map(|(_, timer)| timer.transition))
    }

    /// Fires an enabled transition now, which uses up the timer of the index `expired`.
    pub fn fire(&mut self, state: &mut Aged, transition: u32, expired: Option<usize>, rng: &mut Rng) -> Result<()> {
        let net = self.net;
        self.loop_guard.count(&mut state.streak, transition, &net.model)?;
        self.expired_age = expired.map(|index| state.timers.remove(index).age);
        if net.model.clocks_intermediate {
            let mut running: SmallVec<[u32; 16]> = state.timers.iter().map(|timer| timer.transition).collect();
            running.dedup();
            for other in running {
                self.stop_timers(state, other, self.rules.most_survivors(transition, other, &state.marking)?);
            }
        }
        let resets = &net.model.transitions[transition as usize].resets;
        if !resets.is_empty() {
            state.timers.retain(|timer| !resets.contains(&timer.transition));
            state.paused.retain(|timer| !resets.contains(&timer.transition));
        }
        let fired = net.rules[transition as usize].fire(&mut state.marking, &mut self.scratch, &net.model);
        fired.map_err(|error| blame(&net.model, transition, error))?;
        let wake = &net.wakes[transition as usize];
        for &item in wake.items.iter().chain(wake.busy_places.iter().flat_map(|&place| &net.readers[place as usize])) {
            // A crew or a count wakes many transitions, of which few are enabled before or after.
            let may_change = |rule: &Rule| rule.is_in_range(&state.marking) || state.runs(item);
            if net.rules.get(item as usize).is_some_and(|rule| rule.has_timers() && may_change(rule)) {
                self.match_timers(state, item, rng)?;
            }
        }
        Ok(())
    }

    /// One step of a drawn state, under the net's own law.
    pub fn step(&mut self, state: &mut Aged, horizon: f64, rng: &mut Rng) -> Result<Step> {
        let before = state.now;
        let mut fired = self.draw_winner(state, rng)?;
        if fired.is_none() {
            self.chain.choices(&state.marking, &mut self.choices)?;
            self.choices.list.retain(|choice| !self.net.rules[choice.transition as usize].has_timers());
            let wait = exponential(rng) / self.choices.total_rate();
            match state.next_due(horizon).filter(|&timer| state.left(&state.timers[timer], false) <= wait) {
                Some(timer) => {
                    state.wait_for(timer, &[]);
                    fired = self.draw_winner(state, rng)?;
                }
                None if state.time() + wait < horizon => {
                    state.wait(wait, &[]);
                    fired = Some(self.choices.draw(rng).transition);
                }
                None => return Ok(Step { elapsed: 0.0, fired: None }),
            }
        }
        let (elapsed, transition) = (state.now.since(before).max(0.0), fired.expect("a timer that is due has a rival"));
        self.fire(state, transition, state.due_timer(transition), rng)?;
        Ok(Step { elapsed, fired })
    }

    /// What `step` costs.
    pub fn step_work(&self, state: &Aged) -> u64 {
        self.firing_work(state) + 1 + (self.net.rules.len() / 6 + state.timers.len() / 8) as u64
    }

    fn draw_winner(&mut self, state: &Aged, rng: &mut Rng) -> Result<Option<u32>> {
        let rivals = self.winners(state)?;
        let mut left = if rivals.len() > 1 { uniform(rng) * rivals.iter().map(|r| r.rate).sum::<f64>() } else { 0.0 };
        let wins = |rival: &&Choice| {
            left -= rival.rate;
            left < 0.0
        };
        Ok(rivals.iter().find(wins).or(rivals.last()).map(|rival| rival.transition))
    }

    /// Starts or stops timers until the transition has as many as the marking calls for.
    fn match_timers(&mut self, state: &mut Aged, transition: u32, rng: &mut Rng) -> Result<()> {
        let (wanted, span) = (self.rules.count(transition, &state.marking)?, state.span_of(transition));
        if wanted < span.len() {
            self.stop_timers(state, transition, wanted);
        } else if wanted > limits::TIMERS {
            let name = &self.net.model.transitions[transition as usize].name;
            bail!(Limit, "`{name}` would run {wanted} timers at once, past the limit of {}", limits::TIMERS);
        }
        for index in span.end..span.start + wanted {
            let timer = match state.paused.iter().rposition(|timer| timer.transition == transition) {
                Some(paused) => {
                    let timer = state.paused.remove(paused);
                    Timer { due: timer.due.resumed_at(state.now), ..timer }
                }
                None => self.new_timer(state, transition, rng)?,
            };
            state.timers.insert(index, timer);
        }
        Ok(())
    }

    fn new_timer(&mut self, state: &Aged, transition: u32, rng: &mut Rng) -> Result<Timer> {
        self.starts[transition as usize] += 1;
        let (mut law, mut part) = (self.rules.law(transition, &state.marking)?, 0);
        // A law with atoms has no hazard rate, so one of its parts is drawn at once.
        if let Law::Mixture(mixture) = &*law
            && law.has_atoms()
        {
            let mut left = uniform(rng);
            let is_passed = |(share, _): &(f64, Law)| (left -= share, left >= 0.0).1;
            part = mixture.parts().take_while(is_passed).count();
            law = Cow::Owned(mixture.parts().take(part + 1).last().expect("a mixture has a part").1);
        }
        let timer = Timer { transition, law: None, age: 0.0, hazard: 0.0, due: state.now };
        if let Law::Fixed(delay) = *law {
            return Ok(Timer { due: state.now.after_fixed(delay), ..timer });
        }
        let due = if state.is_drawn { state.now.after_random(draw_delay(&law, rng)) } else { state.now };
        let parameters = self.rules.parameters(transition, &state.marking)?.into_iter().map(f64::to_bits).collect();
        let number = *self.numbers.entry((transition, part, parameters)).or_insert_with(|| {
            self.laws.push(law.into_owned());
            self.laws.len() as u32 - 1
        });
        Ok(Timer { law: Some(number), due, ..timer })
    }

    /// Stops the youngest until at most `keep` are left.
    fn stop_timers(&self, state: &mut Aged, transition: u32, keep: usize) {
        let (span, now) = (state.span_of(transition), state.now);
        let stopped = state.timers.drain(span.start + keep.min(span.len())..span.end);
        if self.net.model.transitions[transition as usize].resume {
            state.paused.extend(stopped.rev().map(|timer| Timer { due: timer.due.left_at(now), ..timer }));
        }
    }
}
