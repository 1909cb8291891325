//! The library's threads. Each serves the same host, and charges the same budget, as the thread that starts it.

use std::io;
use std::thread::{Builder, JoinHandle, Scope, ScopedJoinHandle};

use super::budget::Meter;
use super::{floats, room};

/// The name of every thread that the library starts.
pub(crate) const THREAD_NAME: &str = "rarenet";

/// A callback gets as much stack as on the host's main thread, within these bounds, and the library a little more.
fn stack_size() -> usize {
    const OWN: usize = 1 << 20;
    OWN + room::stack_limit().map_or(64 << 20, |limit| limit.clamp(8 << 20, 1 << 30))
}

fn builder() -> Builder {
    Builder::new().name(THREAD_NAME.into()).stack_size(stack_size())
}

/// A thread for a job, which makes its own budget.
pub(crate) fn spawn(work: impl FnOnce() + Send + 'static) -> io::Result<JoinHandle<()>> {
    let host = floats::host();
    builder().spawn(move || floats::on_behalf_of(host, work))
}

/// A further thread for the estimate that runs on this one, unless the system has no room for it.
pub(crate) fn spawn_helper<'scope>(
    scope: &'scope Scope<'scope, '_>,
    work: impl FnOnce() + Send + 'scope,
) -> Option<ScopedJoinHandle<'scope, ()>> {
    /// The address space that glibc maps to give a thread its own heap.
    const HEAP: usize = 128 << 20;
    let (host, budget) = (floats::host(), Meter::current().budget.clone());
    if let Some(room) = room::address_space() {
        let promised = budget.as_ref().map_or(0, |budget| budget.left().max(0) as usize);
        room.checked_sub(promised.saturating_mul(room::GROWTH))?.checked_sub(HEAP + stack_size())?;
    }
    let (heap_is_mapped, wait) = std::sync::mpsc::sync_channel(1);
    let charged = move || {
        let _ = heap_is_mapped.send(std::hint::black_box(Box::new(0u8)));
        match budget {
            Some(budget) => budget.charging(work),
            None => work(),
        }
    };
    let thread = builder().spawn_scoped(scope, move || floats::on_behalf_of(host, charged)).ok()?;
    // The next thread must see what this one has taken.
    if room::address_space().is_some() {
        let _ = wait.recv();
    }
    Some(thread)
}
