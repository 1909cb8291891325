//! One account of the memory that all threads of an estimate hold.
//!
//! The allocator charges it. It cannot refuse, so a thread that overdraws is alerted, and its next look at its watch
//! fails. Methods size their tables by the limit beforehand; this catches what they cannot foresee, and their sum.

use std::cell::Cell;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::{AtomicIsize, Ordering::Relaxed};

use super::{room, slot};
use crate::error::{Result, bail};

/// What an estimate may hold beyond its limit: the compiled net, pilots and tallies, which no method plans for.
const SLACK: usize = 32 << 20;
/// A thread tells the others of its memory in steps of this size.
const STEP: isize = 64 << 10;

/// By all estimates of the process, which share what the system allows.
static HELD_BY_ALL: AtomicIsize = AtomicIsize::new(0);

pub(crate) struct Budget {
    asked: usize,
    limit: usize,
    held: AtomicIsize,
    /// The most that `HELD_BY_ALL` may reach.
    ceiling: isize,
}

impl Budget {
    /// For the option `memory_limit`, as far as the limits of the process and of its container allow.
    pub fn new(asked: usize) -> Arc<Self> {
        let allowed = room::allowance();
        let limit = asked.min(allowed - SLACK.min(allowed / 2));
        let ceiling = HELD_BY_ALL.load(Relaxed).saturating_add_unsigned(allowed);
        Arc::new(Self { asked, limit, held: 0.into(), ceiling })
    }

    /// The bytes that methods may plan with.
    pub fn limit(&self) -> usize {
        self.limit.max(1 << 20)
    }

    /// The bytes that may still be taken, which are negative once it is overdrawn.
    pub(super) fn left(&self) -> isize {
        let own = (-self.held.load(Relaxed)).saturating_add_unsigned(self.limit.saturating_add(SLACK));
        own.min(self.ceiling.saturating_sub(HELD_BY_ALL.load(Relaxed)))
    }

    fn charge(&self, bytes: isize) {
        self.held.fetch_add(bytes, Relaxed);
        HELD_BY_ALL.fetch_add(bytes, Relaxed);
    }

    /// Runs `work`, and charges what it allocates on this thread.
    pub fn charging<T>(self: &Arc<Self>, work: impl FnOnce() -> T) -> T {
        let meter = Rc::new(Meter { budget: Some(self.clone()), ..Meter::default() });
        let result = make_current_during(&meter, work);
        self.charge(meter.untold.take());
        result
    }
}

impl Drop for Budget {
    fn drop(&mut self) {
        HELD_BY_ALL.fetch_sub(*self.held.get_mut(), Relaxed);
    }
}

/// Whether a cache may take so many more bytes, and still leave room for what cannot do without.
pub(crate) fn has_room(bytes: usize) -> bool {
    let left = Meter::with_current(|meter| meter.budget.as_ref().map(|budget| budget.left())).flatten();
    left.is_none_or(|left| left.saturating_sub_unsigned(bytes) > (SLACK / 8) as isize)
}

/// One thread's part in an estimate.
#[derive(Default)]
pub(crate) struct Meter {
    pub(super) budget: Option<Arc<Budget>>,
    untold: Cell<isize>,
    is_alerted: Cell<bool>,
    has_overdrawn: Cell<bool>,
    is_starved: Cell<bool>,
}

impl Meter {
    /// That of this thread, or outside an estimate one that is never alerted.
    pub fn current() -> Rc<Self> {
        with_current(Rc::clone).unwrap_or_default()
    }

    #[inline]
    pub fn with_current<T>(look: impl FnOnce(&Self) -> T) -> Option<T> {
        with_current(|meter| look(meter))
    }

    #[inline]
    pub(super) fn charge(&self, bytes: isize) {
        self.untold.set(self.untold.get() + bytes);
        if self.untold.get().abs() >= STEP
            && let Some(budget) = &self.budget
        {
            budget.charge(self.untold.take());
            if bytes > 0 && budget.left() < 0 {
                self.has_overdrawn.set(true);
                self.alert();
            }
        }
    }

    /// The system has refused an allocation.
    pub(super) fn starve(&self) {
        self.is_starved.set(true);
        self.alert();
    }

    /// Asks the thread to see whether it may go on, however little work it has counted.
    pub fn alert(&self) {
        self.is_alerted.set(true);
    }

    #[inline]
    pub fn is_alerted(&self) -> bool {
        self.is_alerted.get()
    }

    /// Ends an alert. It fails where this thread has overdrawn the budget, and the memory is still held.
    pub fn check(&self) -> Result<()> {
        self.is_alerted.set(false);
        if self.is_starved.get() {
            bail!(Limit, "the system has no more memory for this process");
        }
        let Some(budget) = self.budget.as_ref().filter(|budget| self.has_overdrawn.take() && budget.left() < 0) else {
            return Ok(());
        };
        let (mebibytes, hint) = (budget.limit() >> 20, "a marking may be growing for ever");
        if budget.limit < budget.asked || HELD_BY_ALL.load(Relaxed) > budget.ceiling {
            bail!(Limit, "it needs more memory than the process may have (`memory_limit` is {mebibytes} MiB); {hint}");
        }
        bail!(Limit, "it needs more memory than the {mebibytes} MiB of `memory_limit`; {hint}")
    }
}

fn make_current_during<T>(meter: &Rc<Meter>, work: impl FnOnce() -> T) -> T {
    struct Restore(*const ());
    impl Drop for Restore {
        fn drop(&mut self) {
            slot::set(self.0);
        }
    }
    let _outer = Restore(slot::get());
    slot::set(std::ptr::from_ref(meter).cast());
    work()
}

#[inline]
#[allow(unsafe_code, reason = "the allocator can reach its thread's meter only through a pointer")]
fn with_current<T>(look: impl FnOnce(&Rc<Meter>) -> T) -> Option<T> {
    // SAFETY: the pointer is null, or a call of `make_current_during` on this thread still borrows its target.
    unsafe { slot::get().cast::<Rc<Meter>>().as_ref() }.map(look)
}
