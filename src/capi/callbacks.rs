//! C functions as the rest of the library calls them.

use std::cell::Cell;
use std::time::{Duration, Instant};

use libc::c_void;

use super::boundary::{Attempt, panic_if_tested, refuse};
use super::turn;
use super::types::{RN_THREAD_SAFE, rn_flags, rn_marking_fn};
use crate::error::{Error, fault};
use crate::model::Callback;
use crate::system::{Meter, as_host};

/// A caller's `user` pointer, with the right to call the functions that take it.
#[derive(Debug)]
pub(super) struct User {
    pointer: *mut c_void,
    is_thread_safe: bool,
}

// SAFETY: the pointer is only ever handed back to the caller's functions, and to one at a time unless the caller has
// declared them thread-safe.
unsafe impl Send for User {}
// SAFETY: as for `Send`.
unsafe impl Sync for User {}

impl User {
    pub fn new(pointer: *mut c_void, flags: rn_flags) -> Attempt<Self> {
        if flags & !RN_THREAD_SAFE != 0 {
            refuse!("the flags must be 0 or RN_THREAD_SAFE, but they are {flags}");
        }
        Ok(Self { pointer, is_thread_safe: flags == RN_THREAD_SAFE })
    }

    pub fn is_thread_safe(&self) -> bool {
        self.is_thread_safe
    }

    pub fn call<T>(&self, function: impl FnOnce(*mut c_void) -> T) -> T {
        let (pauses, function) = (is_time_to_pause(), || as_host(|| function(self.pointer)));
        if pauses {
            Meter::with_current(Meter::alert);
        }
        if self.is_thread_safe { function() } else { turn::take(pauses, function) }
    }
}

/// Whether this thread should now heed its clock and let others have a turn: after each slow callback, and seldom
/// enough to cost nothing where they are fast.
#[inline]
fn is_time_to_pause() -> bool {
    const MOST_CALLS: u32 = 64;
    const SLOW: Duration = Duration::from_millis(2);
    thread_local! {
        static CALLS_LEFT: Cell<u32> = const { Cell::new(0) };
        /// The calls from the last pause to the next, and the time of the last.
        static STRETCH: Cell<(u32, Option<Instant>)> = const { Cell::new((1, None)) };
    }
    if CALLS_LEFT.replace(CALLS_LEFT.get().saturating_sub(1)) > 1 {
        return false;
    }
    let ((calls, last), now) = (STRETCH.get(), Instant::now());
    let calls = if last.is_some_and(|last| now - last < SLOW) { MOST_CALLS.min(2 * calls) } else { 1 };
    STRETCH.set((calls, Some(now)));
    CALLS_LEFT.set(calls);
    true
}

pub(super) fn required<F>(name: &str, function: Option<F>) -> Attempt<F> {
    let Some(function) = function else { refuse!("the argument `{name}` is a null pointer") };
    Ok(function)
}

#[cold]
pub(super) fn failed(what: &str) -> Error {
    panic_if_tested();
    fault!(Callback, "{what}")
}

/// `role` says in a message what the function stands for.
pub(super) fn of_marking(role: &'static str, function: rn_marking_fn, user: User) -> Attempt<Callback> {
    let function = required("function", function)?;
    Ok(Callback::new(user.is_thread_safe(), move |marking| {
        // SAFETY: the caller vouches for the function and its pointer, and the marking outlives the call.
        match user.call(|user| unsafe { function(marking.as_ptr(), marking.len(), user) }) {
            value if value.is_nan() => {
                Err(failed(&format!("the callback of {role} returned NaN in the marking {}", shortened(marking))))
            }
            value => Ok(value),
        }
    }))
}

fn shortened(marking: &[i32]) -> String {
    const SHOWN: usize = 20;
    let counts: Vec<String> = marking.iter().take(SHOWN).map(i32::to_string).collect();
    format!("({}{})", counts.join(", "), if marking.len() > SHOWN { ", ..." } else { "" })
}
