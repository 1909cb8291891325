//! One pointer for each thread, which the allocator can read because that takes no allocation.

pub(super) use os::{get, set};

#[cfg(not(windows))]
mod os {
    use std::cell::Cell;

    thread_local!(static SLOT: Cell<*const ()> = const { Cell::new(std::ptr::null()) });

    #[inline]
    pub fn get() -> *const () {
        SLOT.get()
    }

    pub fn set(value: *const ()) {
        SLOT.set(value);
    }
}

/// Under MinGW, Rust's own thread-locals allocate.
#[cfg(windows)]
#[allow(unsafe_code, reason = "calls to the system")]
mod os {
    use std::sync::OnceLock;

    #[link(name = "kernel32")]
    unsafe extern "system" {
        safe fn TlsAlloc() -> u32;
        safe fn TlsGetValue(index: u32) -> *const ();
        safe fn TlsSetValue(index: u32, value: *const ()) -> i32;
    }

    static INDEX: OnceLock<u32> = OnceLock::new();

    #[inline]
    pub fn get() -> *const () {
        INDEX.get().map_or(std::ptr::null(), |&index| TlsGetValue(index))
    }

    pub fn set(value: *const ()) {
        TlsSetValue(*INDEX.get_or_init(|| TlsAlloc()), value);
    }
}
