//! The discrete side of the succession: which firings a class allows, under which order of its timers, and which
//! timers run after each. Both the classes with densities and those without follow it.

use dashu_ratio::RBig;
use foldhash::{HashMap, HashMapExt};
use smallvec::SmallVec;

use super::delays::{self, GridLaw};
use super::grid::{Grid, NEVER, Ticks, fraction};
use super::markings::{Fate, INITIAL, Markings};
use super::zone::Clock;
use crate::error::{Result, bail};
use crate::model::{Delay, Law, Model};
use crate::process::{Choice, Choices, Dynamics, TimerRules};

/// The most general timers that a class holds.
const MOST_TIMERS: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Due {
    At(Clock),
    /// It starts now, with the law of this number. It needs no variable until time passes.
    Fresh(usize),
}

impl Due {
    pub fn clock(self) -> Option<Clock> {
        match self {
            Self::At(clock) => Some(clock),
            Self::Fresh(_) => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Timer {
    pub transition: u32,
    pub due: Due,
}

/// A class without its zone and density. Exponential timers forget their past, so only the others are listed.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct State {
    pub marking: u32,
    /// The age: when the class is entered.
    pub now: Clock,
    /// By transition, and then the oldest first.
    pub timers: Vec<Timer>,
}

impl State {
    pub fn bytes(&self) -> usize {
        size_of::<Self>() + self.timers.capacity() * size_of::<Timer>()
    }

    /// Numbers the variables as they first appear, each with offset 0 there, so that like states become equal.
    /// Returns what each stands for.
    fn renumber(&mut self) -> Vec<Clock> {
        let mut kept: Vec<Clock> = Vec::new();
        let timers = self.timers.iter_mut().filter_map(|timer| match &mut timer.due {
            Due::At(clock) => Some(clock),
            Due::Fresh(_) => None,
        });
        for clock in [&mut self.now].into_iter().chain(timers).filter(|clock| clock.variable > 0) {
            let place = kept.iter().position(|known| known.variable == clock.variable).unwrap_or_else(|| {
                kept.push(*clock);
                kept.len() - 1
            });
            *clock = Clock { variable: place + 1, offset: clock.offset - kept[place].offset };
        }
        kept
    }
}

pub(super) struct Firing {
    /// Its share of a tie, or its exponential rate.
    pub weight: RBig,
    pub next: State,
    /// The variables of `next`, in terms of those of the race.
    pub kept: Vec<Clock>,
}

/// One way in which a race ends.
pub(super) struct Ending {
    pub at: Clock,
    /// Whether `at` is one more variable: the first of the exponential timers.
    pub is_exponential: bool,
    /// The pairs of times that must be in order.
    pub order: Vec<(Clock, Clock)>,
    /// Without those after which nothing can be earned.
    pub firings: Vec<Firing>,
}

/// All that can happen next in a state.
#[derive(Default)]
pub(super) struct Race {
    pub takes_time: bool,
    /// The laws of the fresh timers, which become further variables in this order.
    pub started: Vec<usize>,
    /// The sum of the exponential rates.
    pub rate: RBig,
    /// The first timer of each variable.
    pub rivals: Vec<Clock>,
    pub endings: Vec<Ending>,
}

pub(super) struct Rules<'a> {
    pub model: &'a Model,
    pub markings: Markings<'a>,
    pub grid: Grid,
    pub laws: Vec<GridLaw>,
    /// The times at which the measure is read. The last is its horizon.
    pub times: Vec<Ticks>,
    net: TimerRules<'a>,
    law_numbers: HashMap<(u32, SmallVec<[u64; 3]>), usize>,
    fractions: HashMap<u64, RBig>,
}

impl<'a> Rules<'a> {
    /// The grid is fitted to the delays in the markings known so far.
    pub fn new(dynamics: &'a Dynamics, markings: Markings<'a>, times: &[f64]) -> Result<Self> {
        let (model, net) = (&**dynamics.model(), dynamics.timer_rules().expect("classes are those of a plain net"));
        let mut constants = Vec::new();
        for &transition in net.general() {
            let varies = matches!(model.transitions[transition as usize].delay, Delay::Dependent(..));
            for marking in 0..if varies { markings.len() as u32 } else { 1 } {
                let tokens = markings.tokens(marking);
                // A fault is raised when a timer starts, since timing may never allow this marking.
                if !varies || net.count(transition, &tokens).is_ok_and(|count| count > 0) {
                    let own = net.law(transition, &tokens).and_then(|law| delays::constants(&law));
                    constants.extend(own.into_iter().flatten());
                }
            }
        }
        constants.sort_by(f64::total_cmp);
        constants.dedup();
        constants.extend(times.iter().rev());
        let grid = Grid::new(&constants);
        let times = times.iter().map(|&time| grid.ticks(time, false)).collect::<Result<_>>()?;
        let (laws, law_numbers, fractions) = (Vec::new(), HashMap::new(), HashMap::new());
        Ok(Self { model, markings, grid, laws, times, net, law_numbers, fractions })
    }

    pub fn horizon(&self) -> Clock {
        Clock::at(self.times[self.times.len() - 1])
    }

    /// The work of finding a race.
    pub fn cost(&self, race: &Race) -> usize {
        let firings: usize = race.endings.iter().map(|ending| ending.firings.len()).sum();
        8 + self.model.transitions.len() / 4 + firings * (10 + self.net.general().len() + self.model.places.len() / 16)
    }

    pub fn initial(&mut self) -> Result<State> {
        let timers = self.timers_in(&self.markings.tokens(INITIAL), &[], Clock::at(0))?;
        Ok(State { marking: INITIAL, now: Clock::at(0), timers })
    }

    pub fn fraction(&mut self, value: f64) -> RBig {
        self.fractions.entry(value.to_bits()).or_insert_with(|| fraction(value)).clone()
    }

    fn start(&mut self, transition: u32, tokens: &[i32], now: Clock) -> Result<Timer> {
        let parameters = self.net.parameters(transition, tokens)?;
        let key = (transition, parameters.iter().map(|value| value.to_bits()).collect());
        let number = match self.law_numbers.get(&key) {
            Some(&known) => known,
            None => {
                let law = self.add_law(self.net.law(transition, tokens)?.into_owned());
                let name = &self.model.transitions[transition as usize].name;
                let number = law.map_err(|error| error.within(format_args!("transition `{name}`")))?;
                *self.law_numbers.entry(key).or_insert(number)
            }
        };
        Ok(Timer { transition, due: self.due(number, now) })
    }

    fn add_law(&mut self, law: Law) -> Result<usize> {
        let mut on_grid = GridLaw::new(law.clone(), &self.grid)?;
        if let Law::Mixture(mixture) = law {
            let parts = mixture.parts().map(|(share, part)| Ok((share, self.add_law(part)?)));
            on_grid.parts = parts.collect::<Result<_>>()?;
        }
        self.laws.push(on_grid);
        Ok(self.laws.len() - 1)
    }

    fn due(&self, law: usize, now: Clock) -> Due {
        match self.laws[law].parts.is_empty().then(|| self.laws[law].range()) {
            Some((least, most)) if least == most => Due::At(now.after(least)),
            _ => Due::Fresh(law),
        }
    }

    /// Where a fresh timer has a mixture, the step that chooses one of its parts. It comes before any firing.
    fn draw(&mut self, state: &State) -> Option<Ending> {
        let (position, parts) = state.timers.iter().enumerate().find_map(|(position, timer)| match timer.due {
            Due::Fresh(law) if !self.laws[law].parts.is_empty() => Some((position, self.laws[law].parts.clone())),
            _ => None,
        })?;
        let total = parts.iter().fold(RBig::ZERO, |total, (share, _)| total + self.fraction(*share));
        let mut firings = Vec::new();
        for (share, law) in parts {
            let mut next = state.clone();
            next.timers[position].due = self.due(law, state.now);
            firings.push(Firing { weight: self.fraction(share) / &total, kept: next.renumber(), next });
        }
        Some(Ending { at: state.now, is_exponential: false, order: Vec::new(), firings })
    }

    /// The oldest of the running timers that the marking has use for, and new ones for the rest.
    fn timers_in(&mut self, tokens: &[i32], running: &[Timer], now: Clock) -> Result<Vec<Timer>> {
        let mut timers = Vec::new();
        for place in 0..self.net.general().len() {
            let transition = self.net.general()[place];
            let total = timers.len() + self.net.count(transition, tokens)?;
            if total > MOST_TIMERS {
                bail!(Limit, "a class would hold more than {MOST_TIMERS} timers");
            }
            timers.extend(running.iter().filter(|timer| timer.transition == transition).take(total - timers.len()));
            if timers.len() < total {
                timers.resize(total, self.start(transition, tokens, now)?);
            }
        }
        Ok(timers)
    }

    /// The timers that outlast a firing, whatever the marking after it.
    fn survivors(&self, fired: u32, at: Clock, tokens: &[i32], running: &[Timer]) -> Result<Vec<Timer>> {
        let mut timers = running.to_vec();
        if let Some(expired) = timers.iter().position(|timer| *timer == Timer { transition: fired, due: Due::At(at) }) {
            timers.remove(expired);
        }
        self.net.keep_survivors(fired, tokens, &mut timers, |timer| timer.transition)?;
        Ok(timers)
    }

    fn ending(&mut self, at: Clock, winners: Vec<(u32, RBig)>, tokens: &[i32], timers: &[Timer]) -> Result<Ending> {
        let (mut firings, mut after) = (Vec::new(), Vec::new());
        for (transition, weight) in winners {
            self.markings.chain.fire(tokens, &Choice { transition, binding: 0, rate: 1.0 }, &mut after)?;
            let mut next = State { marking: self.markings.number(&after)?, now: at, timers: Vec::new() };
            match self.markings.fate(next.marking) {
                Fate::Lost => continue,
                Fate::Goal | Fate::Timelock => {}
                Fate::Open => {
                    next.timers = self.timers_in(&after, &self.survivors(transition, at, tokens, timers)?, at)?
                }
            }
            if self.horizon().offset == NEVER {
                forget_age(&mut next);
            }
            firings.push(Firing { weight, kept: next.renumber(), next });
        }
        Ok(Ending { at, is_exponential: false, order: Vec::new(), firings })
    }

    /// The share of each transition that can win among the immediate ones and the timers due at `at`.
    fn shares(&mut self, at: Clock, tokens: &[i32], timers: &[Timer]) -> Result<Vec<(u32, RBig)>> {
        let due = timers.iter().filter(|timer| timer.due == Due::At(at)).map(|timer| timer.transition);
        let winners = self.net.winners(tokens, due)?.to_vec();
        if let [only] = winners[..] {
            return Ok(vec![(only.transition, RBig::ONE)]);
        }
        let weights: Vec<_> = winners.iter().map(|winner| (winner.transition, self.fraction(winner.rate))).collect();
        let total = weights.iter().fold(RBig::ZERO, |total, (_, weight)| total + weight);
        Ok(weights.into_iter().map(|(winner, weight)| (winner, weight / &total)).collect())
    }

    /// `is_possible` is asked, with the race so far, before the firings of an ending are worked out. So a fault of
    /// the net is raised only where it can happen.
    pub fn race(&mut self, state: &State, mut is_possible: impl FnMut(&Self, &Race, &Ending) -> bool) -> Result<Race> {
        if let Some(draw) = self.draw(state) {
            return Ok(Race { endings: vec![draw], ..Race::default() });
        }
        let (tokens, mut choices) = (self.markings.tokens(state.marking), Choices::default());
        self.markings.chain.choices(&tokens, &mut choices)?;
        choices.list.retain(|choice| self.model.transitions[choice.transition as usize].is_markovian());
        if choices.vanishing || state.timers.iter().any(|timer| timer.due == Due::At(state.now)) {
            let winners = self.shares(state.now, &tokens, &state.timers)?;
            let endings = vec![self.ending(state.now, winners, &tokens, &state.timers)?];
            return Ok(Race { endings, ..Race::default() });
        }
        let rates: Vec<_> = choices.list.iter().map(|choice| (choice.transition, self.fraction(choice.rate))).collect();
        let rate = rates.iter().fold(RBig::ZERO, |total, (_, rate)| total + rate);
        let mut race = Race { takes_time: true, rate, ..Race::default() };
        let (timers, variables) = race.enter(state);
        let race_end = (!rates.is_empty()).then(|| Clock::of(variables + 1));
        for at in race.rivals.clone().into_iter().chain(race_end) {
            let later = race.rivals.iter().copied().filter(|&rival| rival != at).chain([self.horizon()]);
            let (order, is_exponential) = (later.map(|late| (at, late)).collect(), Some(at) == race_end);
            let ending = Ending { at, is_exponential, order, firings: Vec::new() };
            if is_possible(self, &race, &ending) {
                let winners = if is_exponential { rates.clone() } else { self.shares(at, &tokens, &timers)? };
                let firings = self.ending(at, winners, &tokens, &timers)?.firings;
                race.endings.extend((!firings.is_empty()).then_some(Ending { firings, ..ending }));
            }
        }
        Ok(race)
    }
}

impl Race {
    /// Gives the state's fresh timers variables, and finds the rivals. Returns the timers and the number of variables.
    fn enter(&mut self, state: &State) -> (Vec<Timer>, usize) {
        let variable = |timer: &Timer| timer.due.clock().map_or(0, |clock| clock.variable);
        let mut variables = state.timers.iter().map(variable).fold(state.now.variable, usize::max);
        let mut timers = state.timers.clone();
        for timer in &mut timers {
            let clock = match timer.due {
                Due::At(clock) => clock,
                Due::Fresh(law) => {
                    self.started.push(law);
                    variables += 1;
                    Clock::of(variables)
                }
            };
            timer.due = Due::At(clock);
            match self.rivals.iter_mut().find(|rival| rival.variable == clock.variable) {
                Some(rival) => rival.offset = rival.offset.min(clock.offset),
                None => self.rivals.push(clock),
            }
        }
        (timers, variables)
    }
}

/// Without a horizon, a state whose timers all count from now may as well begin at time 0.
fn forget_age(state: &mut State) {
    let now = state.now;
    if state.timers.iter().all(|timer| !matches!(timer.due, Due::At(clock) if clock.variable != now.variable)) {
        state.now = Clock::at(0);
        for timer in &mut state.timers {
            if let Due::At(clock) = &mut timer.due {
                *clock = Clock::at(clock.offset - now.offset);
            }
        }
    }
}
