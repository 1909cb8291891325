//! The one way in from C: turns errors and panics into a status and this thread's message.

use std::cell::{Cell, RefCell};
use std::ffi::CString;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Mutex, MutexGuard};
use std::thread::{self, Thread};

use libc::c_char;
use once_cell::sync::OnceCell;

use super::types::*;
use crate::error::{Error, ErrorKind, fault};
use crate::system::{THREAD_NAME, as_guest};

/// Why a call failed.
pub(super) struct Failure {
    pub status: rn_status,
    pub message: String,
}

pub(super) type Attempt<T = ()> = Result<T, Failure>;

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let status = match error.kind() {
            ErrorKind::Argument => RN_ERR_ARGUMENT,
            ErrorKind::Parse => RN_ERR_PARSE,
            ErrorKind::Model => RN_ERR_MODEL,
            ErrorKind::Unsupported => RN_ERR_UNSUPPORTED,
            ErrorKind::Limit => RN_ERR_LIMIT,
            ErrorKind::Callback => RN_ERR_CALLBACK,
            ErrorKind::Io => RN_ERR_IO,
            ErrorKind::Interrupted => RN_ERR_INTERRUPTED,
            ErrorKind::Internal => RN_ERR_INTERNAL,
        };
        Self { status, message: error.to_string() }
    }
}

/// Returns a [`Failure`] that blames the arguments.
macro_rules! refuse {
    ($($message:tt)+) => {
        return Err($crate::error::fault!(Argument, $($message)+).into())
    };
}
pub(super) use refuse;

thread_local! {
    static LAST_ERROR: RefCell<CString> = RefCell::default();
    static IN_CALL: Cell<bool> = const { Cell::new(false) };
}

/// Usually the host's main thread. Rust never frees its record of that one, and unless something points to the
/// record, the host's leak checker reports it.
static FIRST_CALLER: OnceCell<Thread> = OnceCell::new();

/// Runs the body of an export.
pub(super) fn call(body: impl FnOnce() -> Attempt) -> rn_status {
    call_in_any_modes(|| as_guest(body))
}

/// As [`call`], for a body whose arithmetic is all exact. Switching the floating-point modes would take longer than it.
pub(super) fn call_in_any_modes(body: impl FnOnce() -> Attempt) -> rn_status {
    if FIRST_CALLER.get().is_none() && !thread::panicking() {
        FIRST_CALLER.get_or_init(|| {
            silence_own_panics();
            thread::current()
        });
    }
    let outer = IN_CALL.replace(true);
    let caught = panic::catch_unwind(AssertUnwindSafe(|| body().inspect_err(|_| panic_if_tested())));
    IN_CALL.set(outer);
    match caught.unwrap_or_else(|panic| Err(Error::from_panic(panic).into())) {
        Ok(()) => RN_OK,
        Err(Failure { status, message }) => {
            set_last_error(&message);
            status
        }
    }
}

#[cold]
pub(super) fn set_last_error(message: &str) {
    let message = CString::new(message.replace('\0', "\\0")).unwrap_or_default();
    // While a thread ends its storage may be gone, and the status alone must do.
    let _ = LAST_ERROR.try_with(|last| last.replace(message));
}

pub(super) fn last_error() -> *const c_char {
    LAST_ERROR.try_with(|last| last.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}

/// The default hook prints. A Rust host shares the hook with us, so its own panics are passed on.
fn silence_own_panics() {
    let hosts = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        if !IN_CALL.get() && thread::current().name() != Some(THREAD_NAME) {
            hosts(panic);
        }
    }));
}

/// Lets the tests force a panic in a debug build: with this variable set, failures become panics.
pub(super) fn panic_if_tested() {
    #[cfg(debug_assertions)]
    assert!(std::env::var_os("RARENET_TEST_PANIC").is_none_or(|value| value.is_empty()), "a forced panic");
}

/// Locks an object, unless a panic may have left it half changed.
pub(super) fn lock<T>(object: &Mutex<T>) -> Attempt<MutexGuard<'_, T>> {
    let spoilt = |_| fault!(Internal, "an earlier internal error has spoilt this handle; it can only be freed").into();
    object.lock().map_err(spoilt)
}
