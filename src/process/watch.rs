//! How long work learns that it should stop.

use std::cell::Cell;

use crate::error::{Result, fault};

/// Asks from time to time whether to go on. All work that can take more than a few milliseconds must poll one.
pub(crate) struct Watch<'a> {
    go_on: &'a dyn Fn() -> bool,
    until_poll: Cell<u64>,
}

/// Units of work between polls; a unit is about one firing.
const POLL_INTERVAL: u64 = 1 << 12;

impl<'a> Watch<'a> {
    pub fn new(go_on: &'a dyn Fn() -> bool) -> Self {
        Self { go_on, until_poll: Cell::new(POLL_INTERVAL) }
    }

    /// For work that nobody can cancel.
    pub fn endless() -> Self {
        Self::new(&|| true)
    }

    /// Fails with `ErrorKind::Interrupted` once the work is cancelled or out of time.
    pub fn poll(&self) -> Result<()> {
        self.until_poll.set(POLL_INTERVAL);
        if (self.go_on)() { Ok(()) } else { Err(fault!(Interrupted, "the work was cancelled or ran out of time")) }
    }

    /// Counts work, and polls when enough has been done.
    #[inline]
    pub fn spend(&self, work: u64) -> Result<()> {
        match self.until_poll.get().checked_sub(work) {
            Some(left) => {
                self.until_poll.set(left);
                Ok(())
            }
            None => self.poll(),
        }
    }
}
