//! A net as a chain whose markings end in the number of a clock: the timers, and what is known of their ages.

use foldhash::HashMap;

use super::period::Period;
use crate::error::{Error, Result, bail, fault};
use crate::model::{Law, Model};
use crate::process::probes::TABOO;
use crate::process::{Chain, Choice, Choices, Dynamics, TimerRules, is_by};

/// A time in fixed point, so that fixed delays add exactly. The first one that is met sets the unit.
pub(super) type Time = i128;

const MOST_TIMERS: usize = 64;
const MOST_CLOCKS: usize = 1 << 20;

/// Whether two times are the same but for the rounding of delays up to `scale`.
pub(super) fn is_tie(a: Time, b: Time, scale: Time) -> bool {
    (a - b).abs() <= scale >> 47
}

/// Keeps the leading bits, so that sums that differ only by rounding are found to be the same.
pub(super) fn rounded(time: Time) -> Time {
    let dropped = (128 - time.leading_zeros()).saturating_sub(42);
    (time + (1 << dropped >> 1)) >> dropped << dropped
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Mode {
    /// It runs, and its age is that of now.
    Known,
    Due,
    /// It runs, and its age is that at the start of the period.
    Running,
    /// Stopped by `resume` at a known age, or within the period.
    Paused,
    Suspended,
    /// It cannot expire by the horizon.
    Dormant,
    /// Its law is a mixture, of which a part is drawn before anything else happens.
    Undrawn,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Timer {
    transition: u32,
    law: u32,
    age: Time,
    mode: Mode,
}

#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Clock {
    /// By transition, the oldest first.
    timers: Vec<Timer>,
    /// Where a timer is `Running` or `Suspended`.
    period: Option<u32>,
    /// Whether the last step drew from a mixture, in a net that starts in its taboo. That is no firing, so it does
    /// not enter the taboo.
    follows_draw: bool,
}

/// What the timers do in a marking in which time passes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Phase {
    Idle,
    /// A period begins, and goes on under the other clock.
    Begins {
        period: u32,
        clock: i32,
    },
    Running(u32),
    Suspended(u32),
}

impl Phase {
    /// Whether a leap follows the chain into such a marking.
    pub fn is_inside(self, follows_idle: bool) -> bool {
        matches!(self, Self::Running(_)) || follows_idle && self == Self::Idle
    }
}

/// The limit of a period, and the laws and ages of its random timers.
type PeriodKey = (Option<Time>, Vec<(u32, Time)>);

pub(super) struct Clocked<'a> {
    chain: Box<dyn Chain + 'a>,
    rules: TimerRules<'a>,
    model: &'a Model,
    horizon: f64,
    unit: Option<f64>,
    /// With the delay, where it is fixed.
    laws: Vec<(Law, Option<Time>)>,
    law_numbers: HashMap<(u32, Vec<u64>), u32>,
    /// By the number of a mixture: the shares and numbers of its parts.
    mixtures: HashMap<u32, Vec<(f64, u32)>>,
    clocks: Vec<(Clock, Option<Phase>)>,
    clock_numbers: HashMap<Clock, i32>,
    /// With the limit, exactly.
    pub periods: Vec<(Period, Option<Time>)>,
    period_numbers: HashMap<PeriodKey, u32>,
    initial: Vec<i32>,
    starts_in_taboo: bool,
}

impl<'a> Clocked<'a> {
    pub fn new(dynamics: &'a Dynamics, horizon: f64) -> Result<Self> {
        let Some(rules) = dynamics.timer_rules() else {
            bail!(
                Unsupported,
                "it cannot follow colours, or timers that keep to the tokens of a place with an `order`; \
                 use the method auto or mc"
            )
        };
        let mut clocked = Self {
            chain: dynamics.chain(),
            rules,
            model: dynamics.model(),
            horizon,
            unit: None,
            laws: Vec::new(),
            law_numbers: HashMap::default(),
            mixtures: HashMap::default(),
            clocks: Vec::new(),
            clock_numbers: HashMap::default(),
            periods: Vec::new(),
            period_numbers: HashMap::default(),
            initial: Vec::new(),
            starts_in_taboo: false,
        };
        let mut initial = clocked.chain.initial();
        clocked.starts_in_taboo = clocked.chain.observe(TABOO, &initial)? != 0.0;
        initial.push(clocked.follow(&initial, Vec::new(), None)?);
        Ok(Self { initial, ..clocked })
    }

    pub fn time(&mut self, delay: f64) -> Result<Time> {
        if delay == 0.0 {
            return Ok(0);
        }
        let unit = *self.unit.get_or_insert_with(|| 2f64.powi(delay.log2() as i32 - 82));
        if !(2f64.powi(42)..2f64.powi(124)).contains(&(delay / unit)) {
            bail!(Limit, "the fixed delays and the time bound differ by more than twelve powers of ten");
        }
        Ok((delay / unit) as Time)
    }

    pub fn length(&self, time: Time) -> f64 {
        time as f64 * self.unit.unwrap_or(0.0)
    }

    pub fn memory(&self) -> usize {
        512 * (self.clocks.len() + self.periods.len() + self.laws.len())
    }

    fn law(&mut self, transition: u32, marking: &[i32]) -> Result<u32> {
        let key = (transition, self.rules.parameters(transition, marking)?.iter().map(|x| x.to_bits()).collect());
        if let Some(&known) = self.law_numbers.get(&key) {
            return Ok(known);
        }
        let number = self.law_number(self.rules.law(transition, marking)?.into_owned())?;
        self.law_numbers.insert(key, number);
        Ok(number)
    }

    /// Transitions with one law share their periods.
    fn law_number(&mut self, law: Law) -> Result<u32> {
        let number = self.laws.iter().take(MOST_TIMERS).position(|known| known.0 == law).unwrap_or(self.laws.len());
        if number == self.laws.len() {
            let delay = match law {
                Law::Fixed(delay) if is_by(delay, self.horizon) => Some(self.time(delay)?),
                _ => None,
            };
            self.laws.push((law.clone(), delay));
            if let Law::Mixture(mixture) = law {
                let parts = mixture.parts().map(|(share, part)| Ok((share, self.law_number(part)?)));
                let parts = parts.collect::<Result<_>>()?;
                self.mixtures.insert(number as u32, parts);
            }
        }
        Ok(number as u32)
    }

    fn started(&self, transition: u32, law: u32) -> Timer {
        let mode = match &self.laws[law as usize] {
            (Law::Mixture(_), _) => Mode::Undrawn,
            (_, Some(0)) => Mode::Due,
            (law, delay) if delay.is_some() || law.range().0 < self.horizon => Mode::Known,
            _ => Mode::Dormant,
        };
        Timer { transition, law, age: 0, mode }
    }

    /// The position of the first timer that is still to be drawn from its mixture.
    fn undrawn(&self, clock: usize) -> Option<usize> {
        self.clocks[clock].0.timers.iter().position(|timer| timer.mode == Mode::Undrawn)
    }

    fn left(&self, timer: &Timer) -> Option<Time> {
        self.laws[timer.law as usize].1.map(|delay| delay - timer.age)
    }

    fn number(&mut self, timers: Vec<Timer>, period: Option<u32>) -> Result<i32> {
        self.numbered(Clock { timers, period, follows_draw: false })
    }

    fn numbered(&mut self, Clock { timers, period, follows_draw }: Clock) -> Result<i32> {
        let period =
            period.filter(|_| timers.iter().any(|timer| matches!(timer.mode, Mode::Running | Mode::Suspended)));
        let key = Clock {
            timers: timers.iter().map(|&t| Timer { age: rounded(t.age), ..t }).collect(),
            period,
            follows_draw,
        };
        let number = *self.clock_numbers.entry(key).or_insert(self.clocks.len() as i32);
        if number as usize == self.clocks.len() {
            self.clocks.push((Clock { timers, period, follows_draw }, None));
        }
        if self.clocks.len() > MOST_CLOCKS {
            bail!(Limit, "the timers take more than {MOST_CLOCKS} positions to each other");
        }
        Ok(number)
    }

    /// The clock in a marking, given the timers that have survived the firing before it.
    fn follow(&mut self, marking: &[i32], survivors: Vec<Timer>, period: Option<u32>) -> Result<i32> {
        let mut timers = Vec::new();
        for index in 0..self.rules.general().len() {
            let transition = self.rules.general()[index];
            let (count, first) = (self.rules.count(transition, marking)?, timers.len());
            let declared = &self.model.transitions[transition as usize];
            timers.extend(survivors.iter().filter(|timer| timer.transition == transition));
            if count > if declared.resume { 1 } else { MOST_TIMERS } {
                bail!(Unsupported, "`{}` runs {count} timers at once; use the method auto or mc", declared.name);
            }
            match timers.get_mut(first).filter(|_| declared.resume) {
                Some::<&mut Timer>(timer) => {
                    timer.mode = match (timer.mode, count) {
                        (Mode::Known | Mode::Due, 0) => Mode::Paused,
                        (Mode::Running, 0) => Mode::Suspended,
                        (Mode::Paused, 1) if self.left(timer) == Some(0) => Mode::Due,
                        (Mode::Paused, 1) => Mode::Known,
                        (Mode::Suspended, 1) => Mode::Running,
                        (mode, _) => mode,
                    }
                }
                None => timers.truncate(first + count),
            }
            while timers.len() < first + count {
                let law = self.law(transition, marking)?;
                timers.push(self.started(transition, law));
            }
        }
        self.number(timers, period)
    }

    pub fn period(&mut self, limit: Option<Time>, random: Vec<(u32, Time)>) -> u32 {
        let key = (limit.map(rounded), random.iter().map(|&(law, age)| (law, rounded(age))).collect());
        let number = *self.period_numbers.entry(key).or_insert(self.periods.len() as u32);
        if number as usize == self.periods.len() {
            let random =
                random.iter().map(|&(law, age)| (self.laws[law as usize].0.clone(), self.length(age))).collect();
            self.periods
                .push((Period { limit: limit.map_or(f64::INFINITY, |limit| self.length(limit)), random }, limit));
        }
        number
    }

    /// The same period, ending after this time at the latest, and whether that cuts it short.
    pub fn cut(&mut self, period: u32, time: Time) -> (u32, bool) {
        let (law, limit) = self.periods[period as usize].clone();
        if limit.is_some_and(|limit| limit <= time || is_tie(limit, time, time)) {
            return (period, false);
        }
        self.periods.push((Period { limit: self.length(time), ..law }, Some(time)));
        (self.periods.len() as u32 - 1, true)
    }

    /// Fails where time would pass with timers whose ages have no known relation.
    pub fn phase(&mut self, number: i32) -> Result<Phase> {
        if let Some(phase) = self.clocks[number as usize].1 {
            return Ok(phase);
        }
        let Clock { mut timers, period, .. } = self.clocks[number as usize].0.clone();
        let with = |mode: Mode| timers.iter().filter(move |timer| timer.mode == mode);
        let has = |mode: Mode| with(mode).next().is_some();
        let phase = match period {
            None if !has(Mode::Known) => Phase::Idle,
            None => {
                let limit = with(Mode::Known).filter_map(|timer| self.left(timer)).min();
                let random = with(Mode::Known).filter(|timer| self.left(timer).is_none());
                let period = self.period(limit, random.map(|timer| (timer.law, timer.age)).collect());
                timers
                    .iter_mut()
                    .filter(|timer| timer.mode == Mode::Known)
                    .for_each(|timer| timer.mode = Mode::Running);
                Phase::Begins { period, clock: self.number(timers, Some(period))? }
            }
            Some(period) => {
                let random =
                    with(Mode::Running).chain(with(Mode::Suspended)).filter(|timer| self.left(timer).is_none());
                let is_whole = random.count() == self.periods[period as usize].0.random.len();
                match (has(Mode::Running), has(Mode::Suspended)) {
                    _ if has(Mode::Known) || !is_whole => return Err(self.overlap(&timers)),
                    (true, true) => return Err(self.overlap(&timers)),
                    (true, false) => Phase::Running(period),
                    (false, _) => Phase::Suspended(period),
                }
            }
        };
        self.clocks[number as usize].1 = Some(phase);
        Ok(phase)
    }

    fn overlap(&self, timers: &[Timer]) -> Error {
        let live = timers.iter().filter(|timer| !matches!(timer.mode, Mode::Paused | Mode::Dormant));
        let mut names: Vec<String> =
            live.map(|timer| format!("`{}`", self.model.transitions[timer.transition as usize].name)).collect();
        names.dedup();
        names.truncate(4);
        fault!(
            Unsupported,
            "it needs one general timer at a time, or fixed delays that keep step, but a timer of {} runs on while \
             another starts or stops at a random time; use the method auto or mc",
            names.join(" or ")
        )
    }

    /// The clock at the instant at which the period of a running one ends in this way.
    pub fn ended(&mut self, number: i32, ending: usize) -> Result<i32> {
        let Clock { mut timers, period, .. } = self.clocks[number as usize].0.clone();
        let (law, limit) = &self.periods[period.unwrap_or(0) as usize];
        let running = timers.iter_mut().filter(|timer| timer.mode == Mode::Running);
        if ending < law.random.len() {
            running.filter(|timer| self.left(timer).is_none()).skip(ending).take(1).for_each(|t| t.mode = Mode::Due);
        } else {
            let running: Vec<&mut Timer> = running.collect();
            let longest = running.iter().filter_map(|timer| self.laws[timer.law as usize].1).max().max(*limit);
            for timer in running {
                timer.age += limit.unwrap_or(0);
                timer.mode = Mode::Known;
                // A period is shared by limits that agree in their leading bits.
                let slack = longest.unwrap_or(0).max(limit.unwrap_or(0).saturating_mul(64));
                if let Some(left) = self.left(timer).filter(|&left| left < 0 || is_tie(left, 0, slack)) {
                    (timer.age, timer.mode) = (timer.age + left, Mode::Due);
                }
            }
        }
        self.number(timers, period)
    }
}

fn split(marking: &[i32]) -> (&[i32], usize) {
    (&marking[..marking.len() - 1], marking[marking.len() - 1] as usize)
}

impl Chain for Clocked<'_> {
    fn initial(&self) -> Vec<i32> {
        self.initial.clone()
    }

    /// Timers that are due make a marking vanishing, and the others are no choices.
    fn choices(&mut self, marking: &[i32], out: &mut Choices) -> Result<()> {
        let (tokens, clock) = split(marking);
        if let Some(Timer { transition, law, .. }) = self.undrawn(clock).map(|at| self.clocks[clock].0.timers[at]) {
            out.vanishing = true;
            out.list.clear();
            out.list.extend(self.mixtures[&law].iter().map(|&(rate, binding)| Choice { transition, binding, rate }));
            return Ok(());
        }
        let due = || self.clocks[clock].0.timers.iter().filter(|timer| timer.mode == Mode::Due);
        if due().next().is_some() {
            out.vanishing = true;
            out.list.clear();
            out.list.extend_from_slice(self.rules.winners(tokens, due().map(|timer| timer.transition))?);
            return Ok(());
        }
        self.chain.choices(tokens, out)?;
        out.list.retain(|choice| self.model.transitions[choice.transition as usize].is_markovian());
        if out.vanishing { Ok(()) } else { self.phase(clock as i32).map(drop) }
    }

    fn fire(&mut self, marking: &[i32], choice: &Choice, next: &mut Vec<i32>) -> Result<()> {
        let (tokens, clock) = split(marking);
        let (Clock { mut timers, period, .. }, transitions) = (self.clocks[clock].0.clone(), &self.model.transitions);
        if let Some(position) = self.undrawn(clock) {
            timers[position] = self.started(choice.transition, choice.binding);
            next.clear();
            next.extend_from_slice(tokens);
            next.push(self.numbered(Clock { timers, period, follows_draw: self.starts_in_taboo })?);
            return Ok(());
        }
        if let Some(expired) = timers.iter().position(|t| t.transition == choice.transition && t.mode == Mode::Due) {
            timers.remove(expired);
        }
        let resumes = |timer: &Timer| transitions[timer.transition as usize].resume;
        let is_reset = |timer: &Timer| transitions[choice.transition as usize].resets.contains(&timer.transition);
        let resuming: Vec<Timer> = timers.extract_if(.., |timer| resumes(timer)).filter(|t| !is_reset(t)).collect();
        self.rules.keep_survivors(choice.transition, tokens, &mut timers, |timer| timer.transition)?;
        timers.extend(resuming);
        self.chain.fire(tokens, choice, next)?;
        let clock = self.follow(next, timers, period)?;
        next.push(clock);
        Ok(())
    }

    fn observe(&mut self, probe: usize, marking: &[i32]) -> Result<f64> {
        let (tokens, clock) = split(marking);
        if probe == TABOO && self.clocks[clock].0.follows_draw { Ok(0.0) } else { self.chain.observe(probe, tokens) }
    }

    fn impulse(&mut self, reward: usize, marking: &[i32], choice: &Choice) -> Result<f64> {
        let (tokens, clock) = split(marking);
        if self.undrawn(clock).is_some() { Ok(0.0) } else { self.chain.impulse(reward, tokens, choice) }
    }
}
