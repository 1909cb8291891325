//! Short stretches of the net's own behaviour, with a record of what could have fired in them and did not.

use std::rc::Rc;

use super::tuning::{STRIDE, UNLIKELY};
use crate::error::Result;
use crate::estimators::paths::{Fate, StoppingRule, Walker};
use crate::model::{Law, Model, Payoff, Rng};
use crate::process::probes::RATE;
use crate::process::{Chain, Choices, Dynamics, EventList, EventState, Process, Watch, uniform};

/// One marking on a trial.
pub(super) struct Look {
    pub state: EventState,
    /// What the path had earned before it, how long it lasted, and how many markings it stands for.
    pub earned: f64,
    pub elapsed: f64,
    pub weight: f64,
    /// Whether it is in the later half of a trial that runs to its limit.
    pub is_late: bool,
    /// The unlikely firings, each with its mean number during this stay.
    pub chances: Vec<(u32, f64)>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum End {
    Hit,
    /// At the horizon or in the taboo.
    Over,
    Dead,
    /// Among the usual markings again.
    Back,
    /// At its limit of firings.
    Open,
}

/// The later half of a trial.
#[derive(Default)]
pub(super) struct Late {
    pub time: f64,
    pub firings: f64,
    pub reward: f64,
    /// The time that the looks stand for.
    pub looked: f64,
    /// By transition: whether it fired, and its mean number of firings by its rate or weight.
    pub fired: Vec<bool>,
    pub expected: Vec<f64>,
}

pub(super) struct Trial {
    pub end: End,
    pub state: EventState,
    pub began: f64,
    pub now: f64,
    /// What the path has earned in all, and in this trial.
    pub earned: f64,
    pub gained: f64,
    pub rate_at_end: f64,
    pub late: Late,
    pub looks: Vec<Rc<Look>>,
}

impl Trial {
    /// The reward per unit of time where it ended.
    pub fn late_rate(&self) -> f64 {
        if self.end == End::Open && self.late.time > 0.0 { self.late.reward / self.late.time } else { self.rate_at_end }
    }
}

pub(super) struct Runner<'a> {
    pub model: &'a Model,
    pub walker: Walker<'a, EventList<'a>>,
    pub chain: Box<dyn Chain + 'a>,
    pub choices: Choices,
    /// The work of listing what can happen in a marking.
    pub look_work: u64,
    pub watch: &'a Watch<'a>,
}

impl<'a> Runner<'a> {
    pub fn new(dynamics: &'a Dynamics, rule: &StoppingRule, rng: Rng, watch: &'a Watch<'a>) -> Option<Self> {
        let (model, mut walker) = (dynamics.model(), Walker::new(dynamics.event_list()?, rule, dynamics));
        walker.reset(rng);
        let look_work = 4 + (model.transitions.len() / 4 + model.places.len() / 32) as u64;
        Some(Self { model, walker, chain: dynamics.chain(), choices: Choices::default(), look_work, watch })
    }

    pub fn payoff(&self) -> Payoff {
        self.walker.rule().payoff
    }

    pub fn horizon(&self) -> f64 {
        self.walker.rule().horizon()
    }

    pub fn start(&mut self) -> Result<EventState> {
        Ok(self.walker.start()?.state)
    }

    /// Follows a state for at most `limit` firings. `is_back` is asked with the firings so far and the marking.
    pub fn run(
        &mut self,
        state: EventState,
        earned: f64,
        limit: u64,
        is_back: impl Fn(u64, &[i32]) -> bool,
    ) -> Result<Trial> {
        let (mut path, count) = (self.walker.path_from(state), self.model.transitions.len());
        let (began, stride) = (self.walker.time(&path), STRIDE.max(limit as f64 / 128.0));
        let mut late = Late { fired: vec![false; count], expected: vec![0.0; count], ..Late::default() };
        let (mut end, mut gained, mut looks) = (End::Open, 0.0, Vec::new());
        if self.walker.is_in_goal(&path) {
            end = End::Hit;
        }
        while end == End::Open && path.firings < limit {
            let (weight, is_late) = ((path.firings as f64 / STRIDE).clamp(1.0, stride), 2 * path.firings >= limit);
            let before = (uniform(&mut self.walker.rng) * weight < 1.0).then(|| path.state.clone());
            if before.as_ref().is_some_and(|state| is_back(path.firings, state.tokens())) {
                end = End::Back;
                break;
            }
            self.watch.spend(self.walker.process.work())?;
            let (from, rate) = (self.walker.time(&path), self.walker.observe(&path, RATE));
            let (fate, step) = self.walker.seek_step(&mut path, self.watch)?;
            end = match fate {
                _ if step.fired.is_none() && self.horizon().is_infinite() => End::Dead,
                Fate::Hit => End::Hit,
                Fate::Ended => End::Over,
                _ => End::Open,
            };
            let elapsed = if end == End::Dead { 0.0 } else { step.elapsed };
            if let Some(state) = before {
                let chances = self.chances(&state, from, elapsed, is_late.then_some((weight, &mut late)))?;
                looks.push(Rc::new(Look { state, earned: earned + gained, elapsed, weight, is_late, chances }));
            }
            let reward =
                if elapsed > 0.0 { rate * elapsed } else { 0.0 } + step.fired.map_or(0.0, |_| self.walker.impulse());
            gained += reward;
            if let Some(transition) = step.fired.filter(|_| is_late) {
                (late.time, late.firings, late.reward) =
                    (late.time + elapsed, late.firings + 1.0, late.reward + reward);
                late.fired[transition as usize] = true;
            }
        }
        let (now, rate_at_end) = (self.walker.time(&path), self.walker.observe(&path, RATE));
        Ok(Trial { end, state: path.state, began, now, earned: earned + gained, gained, rate_at_end, late, looks })
    }

    /// An exponential firing counts by its rate, an immediate one by its weight, and a timer by its hazard.
    fn chances(
        &mut self,
        state: &EventState,
        now: f64,
        elapsed: f64,
        late: Option<(f64, &mut Late)>,
    ) -> Result<Vec<(u32, f64)>> {
        self.watch.spend(self.look_work)?;
        let (model, mut chances, mut room) = (self.model, Vec::new(), self.horizon() - now);
        self.walker.process.each_timer(state, |transition, law, age, left| {
            room = room.min(left);
            if !matches!(law, Law::Fixed(_)) && left > elapsed && elapsed > 0.0 {
                let hazard = law.cumulative_hazard(age + elapsed) - law.cumulative_hazard(age);
                chances.extend((hazard > 0.0 && hazard < UNLIKELY).then_some((transition, hazard)));
            }
        })?;
        self.watch.spend(8 * chances.len() as u64)?;
        self.chain.choices(state.tokens(), &mut self.choices)?;
        self.choices.list.retain(|choice| model.transitions[choice.transition as usize].is_markovian());
        let share = 1.0 / self.choices.total_rate();
        let (exposure, likely) = if self.choices.vanishing { (share, share) } else { (elapsed, room.min(share)) };
        let unlikely = self.choices.list.iter().filter(|choice| choice.rate * likely < UNLIKELY && exposure > 0.0);
        chances.extend(unlikely.map(|choice| (choice.transition, choice.rate * exposure)));
        if let Some((weight, late)) = late {
            late.looked += weight * elapsed;
            self.choices
                .list
                .iter()
                .for_each(|choice| late.expected[choice.transition as usize] += weight * choice.rate * exposure);
        }
        Ok(chances)
    }
}
