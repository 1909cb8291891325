//! The running timers of general delays.

use std::collections::VecDeque;

use super::instant::Instant;
use super::laws::{draw_delay, due_after, redraw_timer};
use super::tree::MinTree;
use crate::model::{Law, Rng};

#[derive(Clone, Copy, Debug)]
struct Timer {
    due: Instant,
    /// The whole delay, if it is known to be a draw from the slot's one law.
    drawn: Option<f64>,
    /// Counts up, to tell the youngest.
    serial: u64,
}

/// Timers in numbered slots, one slot per transition with a general delay.
#[derive(Debug)]
pub(super) struct Agenda {
    /// Each in order of due time.
    running: Vec<VecDeque<Timer>>,
    /// What stopped timers of `resume` transitions have left, with their serial numbers. Empty until one stops.
    paused: Vec<Vec<(Instant, u64)>>,
    earliest: MinTree,
    serial: u64,
}

impl Clone for Agenda {
    fn clone(&self) -> Self {
        let mut copy = Self::new(0);
        copy.clone_from(self);
        copy
    }

    fn clone_from(&mut self, other: &Self) {
        self.running.clone_from(&other.running);
        self.paused.clone_from(&other.paused);
        self.earliest.clone_from(&other.earliest);
        self.serial = other.serial;
    }
}

impl Agenda {
    pub fn new(slots: usize) -> Self {
        Self { running: vec![VecDeque::new(); slots], paused: Vec::new(), earliest: MinTree::new(slots), serial: 0 }
    }

    #[inline]
    pub fn running(&self, slot: usize) -> usize {
        self.running[slot].len()
    }

    /// For each running timer: its whole delay, if that is known to be a draw, and the time that it has left.
    pub fn timers(&self, slot: usize, now: Instant) -> impl Iterator<Item = (Option<f64>, f64)> {
        self.running[slot].iter().map(move |timer| (timer.drawn, timer.due.since(now)))
    }

    /// Makes room for at least this many slots.
    pub fn grow(&mut self, slots: usize) {
        if slots > self.running.len() {
            self.running.resize(slots, VecDeque::new());
            self.earliest.grow(slots);
        }
    }

    pub fn paused(&self, slot: usize) -> usize {
        self.paused.get(slot).map_or(0, Vec::len)
    }

    /// About when the first timer is due; infinite without one.
    #[inline]
    pub fn first_value(&self) -> f64 {
        self.earliest.top()
    }

    /// Visits the slots whose first timer may tie with a time of this finite value, or come before it.
    #[inline]
    pub fn each_near(&self, value: f64, mut visit: impl FnMut(usize, Instant)) {
        let bound = Instant::tie_range(value).min(f64::MAX);
        if self.earliest.top() <= bound {
            self.earliest.each_up_to(bound, &mut |slot| visit(slot, self.running[slot][0].due));
        }
    }

    #[inline]
    fn note_first(&mut self, slot: usize) {
        self.earliest.set(slot, self.running[slot].front().map_or(f64::INFINITY, |timer| timer.due.value()));
    }

    #[inline]
    pub fn start(&mut self, slot: usize, due: Instant) {
        self.insert(slot, due, None);
    }

    /// Starts a timer with a delay from the law.
    #[inline]
    pub fn draw(&mut self, slot: usize, law: &Law, now: Instant, rng: &mut Rng) {
        if let Law::Fixed(delay) = *law {
            return self.start(slot, now.after_fixed(delay));
        }
        let delay = draw_delay(law, rng);
        self.insert(slot, due_after(now, law, delay), Some(delay));
    }

    /// Draws anew the timers that `draw` started from this law, given their ages. Returns how many those are.
    pub fn redraw(&mut self, slot: usize, law: &Law, now: Instant, rng: &mut Rng) -> u64 {
        let mut count = 0;
        for Timer { due, drawn, .. } in &mut self.running[slot] {
            let Some(drawn) = drawn else { continue };
            redraw_timer(law, due, drawn, now, rng);
            count += 1;
        }
        if count > 0 {
            self.running[slot].make_contiguous().sort_by(|a, b| a.due.order(b.due));
            self.note_first(slot);
        }
        count
    }

    #[inline]
    fn insert(&mut self, slot: usize, due: Instant, drawn: Option<f64>) {
        self.serial += 1;
        let (timers, timer) = (&mut self.running[slot], Timer { due, drawn, serial: self.serial });
        match timers.back() {
            Some(last) if due.is_before(last.due) => {
                timers.insert(timers.partition_point(|t| !due.is_before(t.due)), timer)
            }
            _ => timers.push_back(timer),
        }
        self.note_first(slot);
    }

    /// Starts a timer again with what it had left, if one was paused. Returns the serial number that it had.
    #[inline]
    pub fn resume(&mut self, slot: usize, now: Instant) -> Option<u64> {
        let (left, serial) = self.paused.get_mut(slot)?.pop()?;
        self.start(slot, left.resumed_at(now));
        Some(serial)
    }

    /// The serial number of the timer that was started last.
    pub fn latest(&self) -> u64 {
        self.serial
    }

    /// The serial numbers of the slot's running timers, the first due first.
    pub fn serials(&self, slot: usize) -> impl Iterator<Item = u64> {
        self.running[slot].iter().map(|timer| timer.serial)
    }

    /// Forgets one timer, running or paused.
    pub fn remove(&mut self, slot: usize, serial: u64) {
        let position = self.serials(slot).position(|own| own == serial);
        match position {
            Some(position) => drop(self.running[slot].remove(position)),
            None => self.paused.get_mut(slot).into_iter().for_each(|paused| paused.retain(|timer| timer.1 != serial)),
        }
        self.note_first(slot);
    }

    /// Removes the timer that is firing.
    #[inline]
    pub fn expire(&mut self, slot: usize) {
        self.running[slot].pop_front();
        self.note_first(slot);
    }

    /// Stops the youngest timers until `keep` are left. With `pause_at`, they keep what they have left at that time.
    pub fn stop(&mut self, slot: usize, keep: usize, pause_at: Option<Instant>) {
        let slots = self.running.len();
        let timers = &mut self.running[slot];
        if keep == 0 && pause_at.is_none() {
            timers.clear();
        } else if keep < timers.len() {
            // The youngest is paused first, so that the oldest is the first to resume.
            let mut ages: smallvec::SmallVec<[Timer; 8]> = timers.iter().copied().collect();
            ages.select_nth_unstable_by_key(keep, |timer| timer.serial);
            let stopped = &mut ages[keep..];
            stopped.sort_unstable_by_key(|timer| timer.serial);
            timers.retain(|timer| timer.serial < stopped[0].serial);
            if let Some(now) = pause_at {
                self.paused.resize(slots, Vec::new());
                self.paused[slot].extend(stopped.iter().rev().map(|timer| (timer.due.left_at(now), timer.serial)));
            }
        }
        self.note_first(slot);
    }

    /// Forgets the slot's timers, paused ones too.
    pub fn reset(&mut self, slot: usize) {
        self.stop(slot, 0, None);
        if let Some(paused) = self.paused.get_mut(slot) {
            paused.clear();
        }
    }
}
