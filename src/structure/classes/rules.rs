//! The discrete side of the succession: which firings a class allows, under which order of its timers, and which
//! timers run after each. Both the classes with densities and those without follow it.

use dashu_ratio::RBig;
use foldhash::{HashMap, HashMapExt};
use smallvec::SmallVec;

use super::delays::{GridLaw, spans};
use super::grid::{Grid, NEVER, Ticks, fraction};
use super::markings::{Fate, INITIAL, Markings};
use super::zone::Clock;
use crate::error::{Result, bail};
use crate::model::{Delay, Law, Model, Transition, whole};
use crate::process::{Choice, Choices, Program};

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

/// The terms of a transition, compiled.
struct Programs {
    enabling: Program,
    inputs: Vec<(usize, Program)>,
    weight: Program,
    parameters: Vec<Program>,
}

impl Programs {
    fn new(transition: &Transition) -> Self {
        Self {
            enabling: Program::new(&transition.enabling()),
            inputs: transition.inputs.iter().map(|arc| (arc.place as usize, Program::new(&arc.weight))).collect(),
            weight: Program::new(&transition.weight),
            parameters: match &transition.delay {
                Delay::Dependent(_, terms) => terms.iter().map(Program::new).collect(),
                _ => Vec::new(),
            },
        }
    }

    fn input_weights(&self, tokens: &[i32]) -> impl Iterator<Item = Result<(usize, i32)>> {
        self.inputs.iter().map(|(place, weight)| Ok((*place, whole(weight.eval(tokens)?, "an arc weight", 0)?)))
    }

    fn timers(&self, servers: u32, tokens: &[i32]) -> Result<usize> {
        if self.enabling.eval(tokens)? == 0.0 {
            return Ok(0);
        }
        let mut degree = None;
        for input in self.input_weights(tokens) {
            let (place, weight) = input?;
            degree = degree.into_iter().chain(tokens[place].checked_div(weight)).min();
        }
        Ok((degree.unwrap_or(1) as u32).min(servers) as usize)
    }

    fn parameters(&self, tokens: &[i32]) -> Result<SmallVec<[f64; 3]>> {
        self.parameters.iter().map(|parameter| parameter.eval(tokens)).collect()
    }
}

fn law_of(transition: &Transition, parameters: &[f64]) -> Result<Law> {
    match &transition.delay {
        Delay::General(law) => Ok(law.clone()),
        Delay::Dependent(kind, _) => Law::new(*kind, parameters),
        Delay::Immediate | Delay::Exponential(_) => unreachable!("only a general delay has timers"),
    }
}

pub(super) struct Rules<'a> {
    pub model: &'a Model,
    pub markings: Markings<'a>,
    pub grid: Grid,
    pub laws: Vec<GridLaw>,
    /// The times at which the measure is read. The last is its horizon.
    pub times: Vec<Ticks>,
    programs: Vec<Programs>,
    general: Vec<u32>,
    law_numbers: HashMap<(u32, SmallVec<[u64; 3]>), usize>,
    fractions: HashMap<u64, RBig>,
}

impl<'a> Rules<'a> {
    /// The grid is fitted to the delays in the markings known so far.
    pub fn new(model: &'a Model, markings: Markings<'a>, times: &[f64]) -> Result<Self> {
        let programs: Vec<Programs> = model.transitions.iter().map(Programs::new).collect();
        let mut general: Vec<u32> = (0..programs.len() as u32).collect();
        general.retain(|&index| !model.transitions[index as usize].is_markovian());
        let mut constants = Vec::new();
        for &index in &general {
            let (transition, programs) = (&model.transitions[index as usize], &programs[index as usize]);
            for marking in 0..if programs.parameters.is_empty() { 1 } else { markings.len() as u32 } {
                let tokens = markings.tokens(marking);
                if programs.parameters.is_empty() || programs.enabling.eval(&tokens)? != 0.0 {
                    let spans = law_of(transition, &programs.parameters(&tokens)?).and_then(|law| spans(&law));
                    constants.extend(spans.into_iter().flatten().flatten());
                }
            }
        }
        constants.sort_by(f64::total_cmp);
        constants.dedup();
        constants.extend(times.iter().rev());
        let grid = Grid::new(&constants);
        let times = times.iter().map(|&time| grid.ticks(time, false)).collect::<Result<_>>()?;
        let (laws, law_numbers, fractions) = (Vec::new(), HashMap::new(), HashMap::new());
        Ok(Self { model, markings, grid, laws, times, programs, general, law_numbers, fractions })
    }

    pub fn horizon(&self) -> Clock {
        Clock::at(self.times[self.times.len() - 1])
    }

    /// The work of finding a race.
    pub fn cost(&self, race: &Race) -> usize {
        let firings: usize = race.endings.iter().map(|ending| ending.firings.len()).sum();
        8 + self.programs.len() / 4 + firings * (10 + self.general.len() + self.model.places.len() / 16)
    }

    pub fn initial(&mut self) -> Result<State> {
        let timers = self.timers_in(&self.markings.tokens(INITIAL), &[], Clock::at(0))?;
        Ok(State { marking: INITIAL, now: Clock::at(0), timers })
    }

    pub fn fraction(&mut self, value: f64) -> RBig {
        self.fractions.entry(value.to_bits()).or_insert_with(|| fraction(value)).clone()
    }

    fn blame<T>(&self, transition: u32, result: Result<T>) -> Result<T> {
        let name = &self.model.transitions[transition as usize].name;
        result.map_err(|error| error.within(format_args!("transition `{name}`")))
    }

    fn wanted(&self, transition: u32, tokens: &[i32]) -> Result<usize> {
        let servers = self.model.transitions[transition as usize].servers;
        self.blame(transition, self.programs[transition as usize].timers(servers, tokens))
    }

    fn start(&mut self, transition: u32, tokens: &[i32], now: Clock) -> Result<Timer> {
        let parameters = self.programs[transition as usize].parameters(tokens)?;
        let key = (transition, parameters.iter().map(|value| value.to_bits()).collect());
        let number = match self.law_numbers.get(&key) {
            Some(&known) => known,
            None => {
                let law = law_of(&self.model.transitions[transition as usize], &parameters);
                let law = self.blame(transition, law.and_then(|law| GridLaw::new(law, &self.grid)))?;
                self.laws.push(law);
                *self.law_numbers.entry(key).or_insert(self.laws.len() - 1)
            }
        };
        let (least, most) = self.laws[number].range();
        Ok(Timer { transition, due: if least == most { Due::At(now.after(least)) } else { Due::Fresh(number) } })
    }

    /// The oldest of the running timers that the marking has use for, and new ones for the rest.
    fn timers_in(&mut self, tokens: &[i32], running: &[Timer], now: Clock) -> Result<Vec<Timer>> {
        let mut timers = Vec::new();
        for place in 0..self.general.len() {
            let transition = self.general[place];
            let total = timers.len() + self.wanted(transition, tokens)?;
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
        timers.retain(|timer| !self.model.transitions[fired as usize].resets.contains(&timer.transition));
        if !self.model.clocks_intermediate {
            return Ok(timers);
        }
        let (mut between, mut kept) = (tokens.to_vec(), Vec::new());
        for input in self.programs[fired as usize].input_weights(tokens) {
            let (place, weight) = input?;
            between[place] -= weight;
        }
        for own in timers.chunk_by(|a, b| a.transition == b.transition) {
            kept.extend(own.iter().take(self.wanted(own[0].transition, &between)?));
        }
        Ok(kept)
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

    /// The share of each transition that can win among these and the timers due at `at`.
    fn tie(&mut self, mut rivals: Vec<u32>, at: Clock, tokens: &[i32], timers: &[Timer]) -> Result<Vec<(u32, RBig)>> {
        rivals.extend(timers.iter().filter(|timer| timer.due == Due::At(at)).map(|timer| timer.transition));
        rivals.dedup();
        let transitions = &self.model.transitions;
        let top = rivals.iter().map(|&rival| transitions[rival as usize].priority).max();
        rivals.retain(|&rival| Some(transitions[rival as usize].priority) == top);
        let mut weights = Vec::new();
        for &rival in &rivals {
            let (name, weight) =
                (&transitions[rival as usize].name, self.programs[rival as usize].weight.eval(tokens)?);
            if !(0.0..f64::INFINITY).contains(&weight) {
                bail!(Model, "transition `{name}`: the weight must be finite and not negative, but it became {weight}");
            }
            if rivals.len() == 1 {
                return Ok(vec![(rival, RBig::ONE)]);
            }
            weights.extend((weight > 0.0).then(|| (rival, self.fraction(weight))));
        }
        if weights.is_empty() {
            let names: Vec<_> = rivals.iter().map(|&rival| format!("`{}`", transitions[rival as usize].name)).collect();
            bail!(Model, "the transitions {} are due at once, and all have weight 0", names.join(", "));
        }
        let total = weights.iter().fold(RBig::ZERO, |total, (_, weight)| total + weight);
        Ok(weights.into_iter().map(|(rival, weight)| (rival, weight / &total)).collect())
    }

    /// `is_possible` is asked, with the race so far, before the firings of an ending are worked out. So a fault of
    /// the net is raised only where it can happen.
    pub fn race(&mut self, state: &State, mut is_possible: impl FnMut(&Self, &Race, &Ending) -> bool) -> Result<Race> {
        let (tokens, mut choices) = (self.markings.tokens(state.marking), Choices::default());
        self.markings.chain.choices(&tokens, &mut choices)?;
        choices.list.retain(|choice| self.model.transitions[choice.transition as usize].is_markovian());
        if choices.vanishing || state.timers.iter().any(|timer| timer.due == Due::At(state.now)) {
            let immediate = choices.list.iter().filter(|_| choices.vanishing).map(|choice| choice.transition);
            let winners = self.tie(immediate.collect(), state.now, &tokens, &state.timers)?;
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
                let winners = if is_exponential { rates.clone() } else { self.tie(Vec::new(), at, &tokens, &timers)? };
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
