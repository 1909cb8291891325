//! The calls that concern no one kind of object.

use libc::c_char;

use super::boundary::{self, call};
use super::estimates::Job;
use super::pointers::{out, text};
use super::types::*;
use super::{registry, turn};

/// The message of the last call that failed on this thread, or "" if none has. It is never NULL.
///
/// The text is the library's, and lasts until another call fails on this thread.
#[unsafe(no_mangle)]
pub extern "C" fn rn_last_error() -> *const c_char {
    boundary::last_error()
}

/// Sets this thread's message. It lets a layer over this interface report its own failures in the same way.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_error_set(message: *const c_char) -> rn_status {
    call(|| {
        boundary::set_last_error(text!(message));
        Ok(())
    })
}

/// The version of the library. A program runs on any with its header's major version and no older minor one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_version(major: *mut u32, minor: *mut u32, patch: *mut u32) -> rn_status {
    call(|| {
        let (major, minor, patch) = (out!(major), out!(minor), out!(patch));
        let number = |text: &str| text.parse().expect("cargo gives numbers");
        major.put(number(env!("CARGO_PKG_VERSION_MAJOR")))?;
        minor.put(number(env!("CARGO_PKG_VERSION_MINOR")))?;
        patch.put(number(env!("CARGO_PKG_VERSION_PATCH")))
    })
}

/// Frees a handle of any kind; RN_NONE is ignored. What was made from it goes on working.
///
/// A job is cancelled, and its threads have ended when the call returns.
#[unsafe(no_mangle)]
pub extern "C" fn rn_free(handle: rn_handle) -> rn_status {
    call(|| {
        // Another thread may be waiting for the job, so dropping the entry would not be enough.
        if handle != RN_NONE
            && let Some(job) = registry::remove(handle)?.downcast::<Job>()
        {
            turn::lending(|| job.stop());
        }
        Ok(())
    })
}
