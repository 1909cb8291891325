//! How long work learns that it should stop.

use std::cell::Cell;
use std::rc::Rc;

use crate::error::{Error, Result, fault};
use crate::system::Meter;

/// Asks from time to time whether to go on. All work that can take more than a few milliseconds must poll one.
pub(crate) struct Watch<'a> {
    go_on: &'a dyn Fn() -> bool,
    /// Is told at each poll of the work since the last, and may make the work wait.
    meter: Option<&'a dyn Fn(u64)>,
    metered: Cell<u64>,
    spent: Cell<u64>,
    next_poll: Cell<u64>,
    budget: u64,
    /// Is alerted where memory runs out, and by callbacks, whose time no count of work foresees.
    thread: Rc<Meter>,
}

/// Units of work between polls; a unit is about one firing.
const POLL_INTERVAL: u64 = 1 << 12;

impl<'a> Watch<'a> {
    pub fn new(go_on: &'a dyn Fn() -> bool) -> Self {
        Self {
            go_on,
            meter: None,
            metered: Cell::new(0),
            spent: Cell::new(0),
            next_poll: Cell::new(POLL_INTERVAL),
            budget: u64::MAX,
            thread: Meter::current(),
        }
    }

    pub fn metered(self, meter: &'a dyn Fn(u64)) -> Self {
        Self { meter: Some(meter), ..self }
    }

    /// For work that nobody can cancel.
    #[cfg(test)]
    pub fn endless() -> Self {
        Self::new(&|| true)
    }

    pub fn interruption() -> Error {
        fault!(Interrupted, "the work was cancelled or ran out of time")
    }

    /// Fails with `ErrorKind::Interrupted` once the work is cancelled, out of time or over its budget, and with
    /// `ErrorKind::Limit` where this thread has passed `memory_limit`.
    pub fn poll(&self) -> Result<()> {
        self.next_poll.set(self.spent.get().saturating_add(POLL_INTERVAL));
        if let Some(meter) = self.meter {
            meter(self.spent.get() - self.metered.replace(self.spent.get()));
        }
        if self.spent.get() <= self.budget { self.look() } else { Err(Self::interruption()) }
    }

    #[cold]
    fn look(&self) -> Result<()> {
        let memory = self.thread.check();
        if (self.go_on)() { memory } else { Err(Self::interruption()) }
    }

    /// For a loop that counts its work only now and then. It is as cheap as reading a flag.
    #[inline]
    pub fn heed(&self) -> Result<()> {
        if self.thread.is_alerted() { self.look() } else { Ok(()) }
    }

    /// Counts work, and polls when enough has been done.
    #[inline]
    pub fn spend(&self, work: u64) -> Result<()> {
        self.spent.set(self.spent.get().saturating_add(work));
        if self.spent.get() > self.next_poll.get() { self.poll() } else { self.heed() }
    }

    pub fn spent(&self) -> u64 {
        self.spent.get()
    }

    /// Of its budget.
    pub fn left(&self) -> u64 {
        self.budget.saturating_sub(self.spent())
    }

    /// Runs `work` under a watch that also stops it after `budget` units, and returns the units it spent.
    pub fn with_budget<T>(&self, budget: u64, work: impl FnOnce(&Watch) -> T) -> (T, u64) {
        let budget = budget.min(self.left());
        let inner = Watch { budget, meter: self.meter, ..Watch::new(self.go_on) };
        let result = work(&inner);
        self.spent.set(self.spent().saturating_add(inner.spent()));
        self.metered.set(self.metered.get().saturating_add(inner.metered.get()));
        (result, inner.spent())
    }
}
