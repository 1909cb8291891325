//! C functions as the rest of the library calls them.

use std::sync::{Mutex, PoisonError};

use libc::c_void;

use super::boundary::{Attempt, panic_if_tested, refuse};
use super::types::{RN_THREAD_SAFE, rn_flags, rn_marking_fn};
use crate::error::{Error, fault};
use crate::model::Callback;

/// A caller's `user` pointer, with the right to call the functions that take it.
#[derive(Debug)]
pub(super) struct User {
    pointer: *mut c_void,
    /// An estimate keeps such functions on one thread; this keeps two estimates apart.
    turn: Option<Mutex<()>>,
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
        Ok(Self { pointer, turn: (flags == 0).then(Mutex::default) })
    }

    pub fn is_thread_safe(&self) -> bool {
        self.turn.is_none()
    }

    pub fn call<T>(&self, function: impl FnOnce(*mut c_void) -> T) -> T {
        let _turn = self.turn.as_ref().map(|turn| turn.lock().unwrap_or_else(PoisonError::into_inner));
        function(self.pointer)
    }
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
