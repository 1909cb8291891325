//! What the library shares with its host: memory, threads and the processor's floating-point modes.

mod allocator;
mod budget;
mod floats;
mod room;
mod slot;
mod threads;

pub use allocator::CountingAllocator;
pub(crate) use budget::{Budget, Meter, has_room};
pub(crate) use floats::{as_guest, as_host};
pub(crate) use threads::{THREAD_NAME, spawn, spawn_helper};

// A program has one allocator, so a Rust program that depends on this crate chooses its own. See `build.rs`.
#[cfg(own_allocator)]
#[global_allocator]
static ALLOCATOR: CountingAllocator = CountingAllocator(std::alloc::System);
