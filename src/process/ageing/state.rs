//! A marking with its clock and with timers that carry their ages.

use crate::process::Choice;
use crate::process::instant::Instant;
use crate::process::queues::Queues;

#[derive(Clone, Copy)]
pub(crate) struct Timer {
    pub transition: u32,
    /// The number of its binding in the present marking, as in a [`Choice`], or `UNBOUND`.
    pub binding: u32,
    /// What it is known by from one marking to the next: a hash of its binding's values, or in a plain net a serial number.
    pub(in crate::process) owner: u64,
    /// Its number among the [`Laws`](super::Laws), or `None` where its delay is known.
    pub law: Option<u32>,
    pub age: f64,
    /// The cumulative hazard at that age. A state that is drawn does not keep it up to date.
    pub hazard: f64,
    /// Where the delay is known or the state is drawn: when it is due, or while it is paused, what it has left.
    pub(super) due: Instant,
}

impl Timer {
    /// In place of a binding that is drawn only at the firing.
    pub const UNBOUND: u32 = u32::MAX;
}

#[derive(Default)]
pub(crate) struct Aged {
    pub marking: Vec<i32>,
    /// By transition, the oldest of each first.
    pub timers: Vec<Timer>,
    /// The last of a transition is the first to resume.
    pub paused: Vec<Timer>,
    pub(in crate::process) queues: Queues,
    /// The timers that have been given a serial number.
    pub(in crate::process) serials: u64,
    pub(super) now: Instant,
    /// Whether every timer's end has been drawn, as on a plain trajectory.
    pub(super) is_drawn: bool,
    /// Firings since time last passed.
    pub(super) streak: u32,
}

impl Aged {
    pub fn copy_from(&mut self, other: &Self) {
        self.marking.clone_from(&other.marking);
        self.timers.clone_from(&other.timers);
        self.paused.clone_from(&other.paused);
        self.queues.clone_from(&other.queues);
        (self.serials, self.now, self.is_drawn, self.streak) = (other.serials, other.now, other.is_drawn, other.streak);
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

    pub(in crate::process) fn due_now(&self) -> impl Iterator<Item = (usize, &Timer)> {
        let is_due = |timer: &Timer| (self.is_drawn || timer.law.is_none()) && timer.due.is_by(self.now);
        self.timers.iter().enumerate().filter(move |(_, timer)| is_due(timer))
    }

    pub fn has_timer_due(&self) -> bool {
        self.due_now().next().is_some()
    }

    /// The timer that is used up if the choice fires now.
    pub fn due_timer(&self, choice: &Choice) -> Option<usize> {
        let fits = |own: &Timer| {
            own.transition == choice.transition && [choice.binding, Timer::UNBOUND].contains(&own.binding)
        };
        self.due_now().find(|(_, timer)| fits(timer)).map(|(index, _)| index)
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

    /// Lets a step pass that divides the known delays. The clock stays at 0, so that no rounding builds up in it.
    pub fn tick(&mut self, step: f64) {
        for timer in &mut self.timers {
            let left = timer.due.value() - step;
            (timer.age, timer.due) = (timer.age + step, Instant::written(if left < 1e-4 * step { 0.0 } else { left }));
        }
        self.streak = 0;
    }

    fn move_to(&mut self, now: Instant, elapsed: f64, hazards: &[f64]) {
        self.now = now;
        self.streak = if elapsed > 0.0 { 0 } else { self.streak };
        self.timers.iter_mut().for_each(|timer| timer.age += elapsed);
        self.timers.iter_mut().zip(hazards).for_each(|(timer, &hazard)| timer.hazard = hazard);
    }

    #[inline]
    pub(in crate::process) fn runs(&self, transition: u32) -> bool {
        self.timers.binary_search_by_key(&transition, |timer| timer.transition).is_ok()
    }

    pub(in crate::process) fn span_of(&self, transition: u32) -> std::ops::Range<usize> {
        let start = self.timers.partition_point(|timer| timer.transition < transition);
        start..start + self.timers[start..].iter().take_while(|timer| timer.transition == transition).count()
    }

    /// Stops the running timers of a range, and with `pauses` keeps what they have left.
    pub(in crate::process) fn stop(&mut self, timers: std::ops::Range<usize>, pauses: bool) {
        let (stopped, now) = (self.timers.drain(timers), self.now);
        if pauses {
            self.paused.extend(stopped.rev().map(|timer| Timer { due: timer.due.left_at(now), ..timer }));
        }
    }

    /// Takes out the next of these paused timers, ready to run on.
    pub(in crate::process) fn resume(&mut self, is_meant: impl Fn(&Timer) -> bool) -> Option<Timer> {
        let timer = self.paused.remove(self.paused.iter().rposition(is_meant)?);
        Some(Timer { due: timer.due.resumed_at(self.now), ..timer })
    }

    /// Ends all timers of these transitions.
    pub(in crate::process) fn reset(&mut self, transitions: &[u32]) {
        if !transitions.is_empty() {
            self.timers.retain(|timer| !transitions.contains(&timer.transition));
            self.paused.retain(|timer| !transitions.contains(&timer.transition));
        }
    }
}
