//! What the library shares with its host: memory, threads and the processor's floating-point modes.

mod allocator;
mod budget;
mod floats;
#[cfg(all(own_allocator, target_os = "linux"))]
mod heap;
mod room;
mod slot;
mod threads;

#[cfg(all(own_allocator, not(target_os = "linux")))]
use std::alloc::System as Heap;

pub use allocator::CountingAllocator;
pub(crate) use budget::{Budget, Meter, has_room};
pub(crate) use floats::{as_guest, as_host};
#[cfg(all(own_allocator, target_os = "linux"))]
use heap::Heap;
pub(crate) use threads::{THREAD_NAME, spawn, spawn_helper};

// A program has one allocator, so a Rust program that depends on this crate chooses its own. See `build.rs`.
#[cfg(own_allocator)]
#[global_allocator]
static ALLOCATOR: CountingAllocator<Heap> = CountingAllocator(Heap);
