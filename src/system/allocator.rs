//! Charges every allocation to the estimate on whose thread it is made, so that no store can be forgotten.

#![allow(unsafe_code, reason = "an allocator is an unsafe trait")]

use std::alloc::{GlobalAlloc, Layout, System};

use super::budget::Meter;
use super::room;

/// An allocator that lets `memory_limit` see all that an estimate takes, and otherwise leaves the work to `A`.
///
/// The C library and the command line have it built in. A Rust program installs it with `#[global_allocator]`, as
/// `CountingAllocator(std::alloc::System)`. Without it the methods still size their tables by the limit, but nothing
/// stops a marking that grows for ever.
#[derive(Debug)]
pub struct CountingAllocator<A = System>(pub A);

/// About what `malloc` adds to each block.
const OVERHEAD: isize = 16;

#[inline]
fn counted(bytes: isize, allocate: impl Fn() -> *mut u8) -> *mut u8 {
    let mut block = allocate();
    // Rust ends the process on a null pointer. The reserve lets the work go on to its next look at its watch.
    if block.is_null() && room::release_reserve() {
        Meter::with_current(Meter::starve);
        block = allocate();
    }
    if !block.is_null() {
        Meter::with_current(|meter| meter.charge(bytes));
    }
    block
}

// SAFETY: each call is passed on unchanged, and counting neither allocates nor unwinds.
unsafe impl<A: GlobalAlloc> GlobalAlloc for CountingAllocator<A> {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        counted((layout.size() as isize).saturating_add(OVERHEAD), || unsafe { self.0.alloc(layout) })
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        counted((layout.size() as isize).saturating_add(OVERHEAD), || unsafe { self.0.alloc_zeroed(layout) })
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller keeps the same contract, and a failed attempt leaves the block as it was.
        counted(size as isize - layout.size() as isize, || unsafe { self.0.realloc(block, layout, size) })
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        Meter::with_current(|meter| meter.charge(-(layout.size() as isize) - OVERHEAD));
        // SAFETY: the caller keeps the same contract.
        unsafe { self.0.dealloc(block, layout) }
    }
}
