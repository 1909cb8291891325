//! States whose timers carry their ages, so that a caller can weigh every way in which they may go on.

mod footprint;
mod laws;
mod race;
mod state;
mod timekeeper;

pub(crate) use footprint::Footprint;
use footprint::Ledger;
pub(crate) use laws::Laws;
pub(crate) use race::Race;
pub(crate) use state::{Aged, Timer};
pub(super) use timekeeper::Timekeeper;

use super::ties::LoopGuard;
use super::{Chain, Choice, Choices, Step, exponential, uniform};
use crate::error::Result;
use crate::model::{Model, Rng};

/// Fires transitions in such states.
pub(crate) struct Ageing<'a> {
    model: &'a Model,
    keeper: Box<dyn Timekeeper + 'a>,
    pub laws: Laws,
    /// Of the timer that the latest firing used up, if it had one.
    pub expired_age: Option<f64>,
    ledger: Option<Ledger>,
    choices: Choices,
    loop_guard: LoopGuard,
}

impl<'a> Ageing<'a> {
    pub(super) fn new(model: &'a Model, keeper: impl Timekeeper + 'a) -> Self {
        Self {
            model,
            keeper: Box::new(keeper),
            laws: Laws::new(model.transitions.len()),
            expired_age: None,
            ledger: None,
            choices: Choices::default(),
            loop_guard: LoopGuard::default(),
        }
    }

    pub fn chain(&mut self) -> &mut dyn Chain {
        self.keeper.chain()
    }

    /// What a firing costs, in the units of a watch.
    pub fn firing_work(&self, state: &Aged) -> u64 {
        self.keeper.work(state)
    }

    /// Overwrites `state` with the initial one.
    pub fn start(&mut self, state: &mut Aged, is_drawn: bool, rng: &mut Rng) -> Result<()> {
        *state = Aged { marking: self.chain().initial(), is_drawn, ..Aged::default() };
        self.keeper.start(state, &mut self.laws, rng)
    }

    /// Forgets when the random timers of a drawn state would end.
    pub fn undraw(&self, state: &mut Aged) {
        state.is_drawn = false;
        for timer in state.timers.iter_mut().chain(&mut state.paused) {
            timer.hazard = self.laws.of(timer).map_or(0.0, |law| law.cumulative_hazard(timer.age));
        }
    }

    /// Who can fire at once, each in proportion to its `rate`.
    pub fn winners(&mut self, state: &Aged) -> Result<&[Choice]> {
        self.keeper.winners(state)
    }

    /// The binding with which a timer would fire, which may be drawn.
    #[inline]
    pub fn binding_of(&mut self, state: &Aged, timer: &Timer, rng: &mut Rng) -> Result<u32> {
        match timer.binding {
            Timer::UNBOUND => self.keeper.draw_binding(&state.marking, timer.transition, rng),
            binding => Ok(binding),
        }
    }

    /// Fires an enabled choice now, which uses up the timer of the index `expired`.
    pub fn fire(&mut self, state: &mut Aged, choice: &Choice, expired: Option<usize>, rng: &mut Rng) -> Result<()> {
        self.loop_guard.count(&mut state.streak, choice.transition, self.model)?;
        self.ledger.iter_mut().for_each(|ledger| ledger.before_firing(choice.transition, &state.timers));
        let expired = expired.map(|index| state.timers.remove(index));
        self.expired_age = expired.map(|timer| timer.age);
        self.keeper.fire(state, (choice, expired), &mut self.laws, rng)?;
        self.ledger.iter_mut().for_each(|ledger| ledger.after_firing(&state.timers, &self.laws));
        Ok(())
    }

    /// Fires a transition of a plain net. If it has timers, the one that is nearest to this age is used up.
    pub fn fire_at_age(&mut self, state: &mut Aged, transition: u32, age: f64, rng: &mut Rng) -> Result<()> {
        let miss = |timer: usize| (state.timers[timer].age - age).abs();
        let expired = state.span_of(transition).min_by(|&a, &b| miss(a).total_cmp(&miss(b)));
        self.fire(state, &Choice { transition, binding: 0, rate: 1.0 }, expired, rng)
    }

    /// Lets a time pass in which nothing fires.
    pub fn idle(&mut self, state: &mut Aged, time: f64) -> Result<()> {
        if time > 0.0 {
            self.list_rates(state)?;
            self.ledger.iter_mut().for_each(|ledger| ledger.stay(&self.choices.list, time, &self.laws));
            state.wait(time, &[]);
        }
        Ok(())
    }

    /// Keeps the footprint of the path from its initial state on.
    pub fn begin_footprint(&mut self) {
        self.ledger = Some(Ledger::new(self.model.transitions.len()));
    }

    pub fn end_footprint(&mut self, state: &Aged) -> Footprint {
        self.ledger.take().expect("a footprint has been begun").close(&state.timers, &self.laws)
    }

    /// Lists the exponential transitions in `choices`.
    fn list_rates(&mut self, state: &Aged) -> Result<()> {
        self.keeper.chain().choices(&state.marking, &mut self.choices)?;
        self.choices.list.retain(|choice| self.model.transitions[choice.transition as usize].is_markovian());
        self.choices.list.iter_mut().for_each(|choice| choice.rate *= self.laws.factor(choice.transition));
        Ok(())
    }

    /// One step of a drawn state, under the net's own law but for the laws' factors.
    pub fn step(&mut self, state: &mut Aged, horizon: f64, rng: &mut Rng) -> Result<Step> {
        let before = state.now;
        let mut fired = self.draw_winner(state, rng)?;
        if fired.is_none() {
            self.list_rates(state)?;
            let wait = exponential(rng) / self.choices.total_rate();
            match state.next_due(horizon).filter(|&timer| state.left(&state.timers[timer], false) <= wait) {
                Some(timer) => {
                    state.wait_for(timer, &[]);
                    fired = self.draw_winner(state, rng)?;
                }
                None if state.time() + wait < horizon => {
                    state.wait(wait, &[]);
                    fired = Some(self.choices.draw(rng));
                }
                None => return Ok(Step { elapsed: 0.0, fired: None }),
            }
            self.ledger
                .iter_mut()
                .for_each(|ledger| ledger.stay(&self.choices.list, state.now.since(before), &self.laws));
        }
        let (elapsed, choice) = (state.now.since(before).max(0.0), fired.expect("a timer that is due has a rival"));
        self.fire(state, &choice, state.due_timer(&choice), rng)?;
        Ok(Step { elapsed, fired: Some(choice.transition) })
    }

    /// What `step` costs.
    pub fn step_work(&self, state: &Aged) -> u64 {
        self.firing_work(state) + 1 + (self.model.transitions.len() / 6 + state.timers.len() / 8) as u64
    }

    fn draw_winner(&mut self, state: &Aged, rng: &mut Rng) -> Result<Option<Choice>> {
        let rivals = self.winners(state)?;
        let mut left = if rivals.len() > 1 { uniform(rng) * rivals.iter().map(|r| r.rate).sum::<f64>() } else { 0.0 };
        let wins = |rival: &&Choice| {
            left -= rival.rate;
            left < 0.0
        };
        Ok(rivals.iter().find(wins).or(rivals.last()).copied())
    }
}
