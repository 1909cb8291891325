//! All access to the caller's memory.
//!
//! The macros are for the pointer arguments of an export, and name the argument in their messages. They rest on the
//! header's contract: such a pointer is null, or is valid for its type and stated length until the call returns.

use std::ffi::CStr;
use std::path::Path;

use libc::c_char;

use super::boundary::{Attempt, Failure, refuse};
use super::types::{RN_ERR_BUFFER, RN_NONE, rn_handle};

/// Defines a macro that passes an export's arguments, and the name of the first, to a function of this module.
macro_rules! reader {
    ($d:tt $name:ident => $($function:ident)::+) => {
        macro_rules! $name {
            ($d pointer:ident $d(, $d rest:ident)*) => {
                // SAFETY: these are an export's arguments, for which the header's contract holds.
                unsafe { $crate::capi::pointers::$($function)::+(stringify!($d pointer), $d pointer $d(, $d rest)*) }?
            };
        }
        pub(super) use $name;
    };
}

reader!($ text => read_text);
reader!($ texts => read_texts);
reader!($ optional_text => read_optional_text);
reader!($ bytes => read_bytes);
reader!($ array => read_array);
reader!($ out => Out::new);
reader!($ handle_out => Out::for_handle);
reader!($ optional_out => Out::optional);
reader!($ buffer => Buffer::new);

fn check<T>(name: &str, pointer: *const T) -> Attempt {
    if pointer.is_null() {
        refuse!("the argument `{name}` is a null pointer");
    }
    if !pointer.is_aligned() {
        refuse!("the argument `{name}` is not aligned for its type");
    }
    Ok(())
}

fn check_array<T>(name: &str, pointer: *const T, count: usize) -> Attempt {
    if count > isize::MAX as usize / size_of::<T>() {
        refuse!("the argument `{name}` cannot hold {count} items; is its count negative?");
    }
    check(name, pointer)
}

pub(super) unsafe fn read_bytes<'a>(name: &str, pointer: *const c_char) -> Attempt<&'a [u8]> {
    check(name, pointer)?;
    // SAFETY: it is not null, so by the contract it ends with a NUL.
    Ok(unsafe { CStr::from_ptr(pointer) }.to_bytes())
}

pub(super) unsafe fn read_text<'a>(name: &str, pointer: *const c_char) -> Attempt<&'a str> {
    // SAFETY: the contract is passed on.
    utf8(name, unsafe { read_bytes(name, pointer) }?)
}

pub(super) unsafe fn read_optional_text<'a>(name: &str, pointer: *const c_char) -> Attempt<Option<&'a str>> {
    // SAFETY: the contract is passed on.
    (!pointer.is_null()).then(|| unsafe { read_text(name, pointer) }).transpose()
}

pub(super) unsafe fn read_texts<'a>(name: &str, pointer: *const *const c_char, count: usize) -> Attempt<Vec<&'a str>> {
    // SAFETY: the contract holds for the array, and for each text in it.
    unsafe {
        let items = read_array(name, pointer, count)?.iter().enumerate();
        items.map(|(index, &item)| read_text(&format!("{name}[{index}]"), item)).collect()
    }
}

pub(super) unsafe fn read_array<'a, T>(name: &str, pointer: *const T, count: usize) -> Attempt<&'a [T]> {
    if count == 0 {
        return Ok(&[]);
    }
    check_array(name, pointer, count)?;
    // SAFETY: it is aligned and not null, so by the contract it holds `count` items.
    Ok(unsafe { std::slice::from_raw_parts(pointer, count) })
}

fn utf8<'a>(name: &str, bytes: &'a [u8]) -> Attempt<&'a str> {
    match str::from_utf8(bytes) {
        Ok(text) => Ok(text),
        Err(error) => refuse!("the argument `{name}` is not UTF-8 at byte {}", error.valid_up_to()),
    }
}

/// On Unix a file's name is any bytes.
#[cfg(unix)]
pub(super) fn file_name(bytes: &[u8]) -> Attempt<&Path> {
    Ok(Path::new(<std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(bytes)))
}

#[cfg(not(unix))]
pub(super) fn file_name(bytes: &[u8]) -> Attempt<&Path> {
    utf8("path", bytes).map(Path::new)
}

/// Where one output goes, or null where the caller does not want it.
pub(super) struct Out<T>(*mut T);

impl<T: Copy> Out<T> {
    pub unsafe fn new(name: &str, pointer: *mut T) -> Attempt<Self> {
        check(name, pointer).map(|()| Self(pointer))
    }

    pub unsafe fn optional(name: &str, pointer: *mut T) -> Attempt<Self> {
        if pointer.is_null() { Ok(()) } else { check(name, pointer) }.map(|()| Self(pointer))
    }

    /// Returns success, so that it can end an export's body.
    pub fn put(&self, value: T) -> Attempt {
        if !self.0.is_null() {
            // SAFETY: it is aligned and not null, so by the contract it can be written.
            unsafe { self.0.write(value) };
        }
        Ok(())
    }
}

impl Out<rn_handle> {
    /// Holds `RN_NONE` until the call succeeds.
    pub unsafe fn for_handle(name: &str, pointer: *mut rn_handle) -> Attempt<Self> {
        check(name, pointer)?;
        Self(pointer).put(RN_NONE).map(|()| Self(pointer))
    }
}

/// Where text or an array goes. Without a `start`, only the length is wanted.
pub(super) struct Buffer<T> {
    start: *mut T,
    capacity: usize,
    length: Out<usize>,
}

impl<T: Copy> Buffer<T> {
    pub unsafe fn new(name: &str, start: *mut T, capacity: usize, length: *mut usize) -> Attempt<Self> {
        if !(start.is_null() && capacity == 0 && !length.is_null()) {
            check_array(name, start, capacity)?;
        }
        // SAFETY: the contract is passed on.
        Ok(Self { start, capacity, length: unsafe { Out::optional("length", length) }? })
    }

    pub fn put(&self, items: &[T]) -> Attempt {
        self.length.put(items.len())?;
        self.copy(items)
    }

    fn copy(&self, items: &[T]) -> Attempt {
        if self.start.is_null() {
            return Ok(());
        }
        if items.len() > self.capacity {
            let message = format!("the buffer has room for {}, but needs room for {}", self.capacity, items.len());
            return Err(Failure { status: RN_ERR_BUFFER, message });
        }
        // SAFETY: by the contract `start` has room for `capacity` items, and `items` is our own memory.
        unsafe { self.start.copy_from_nonoverlapping(items.as_ptr(), items.len()) };
        Ok(())
    }
}

impl Buffer<c_char> {
    /// A buffer that is too short is left holding the empty text.
    pub fn put_text(&self, text: &str) -> Attempt {
        self.length.put(text.len())?;
        let terminated: Vec<c_char> = text.bytes().chain([0]).map(|byte| byte as c_char).collect();
        self.copy(&terminated).inspect_err(|_| drop(self.copy(&[0])))
    }
}
