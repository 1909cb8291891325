//! The one right to call functions that are not thread-safe. Two of them may share a global variable, whatever their
//! `user` pointers, so all in the process take turns.

use std::cell::{Cell, RefCell};
use std::sync::{Mutex, MutexGuard, PoisonError};

static TURN: Mutex<()> = Mutex::new(());
/// Held by the thread whose turn comes next. Without it, one that calls without pause would never let another in.
static NEXT: Mutex<()> = Mutex::new(());

thread_local! {
    /// A function may call the library, and so other functions, within its turn.
    static IS_INSIDE: Cell<bool> = const { Cell::new(false) };
    static HELD: RefCell<Option<MutexGuard<'static, ()>>> = const { RefCell::new(None) };
}

fn wait() -> MutexGuard<'static, ()> {
    let _next = NEXT.lock().unwrap_or_else(PoisonError::into_inner);
    TURN.lock().unwrap_or_else(PoisonError::into_inner)
}

/// `function` must not unwind. With `gives_way`, a thread that is waiting goes first.
pub(super) fn take<T>(gives_way: bool, function: impl FnOnce() -> T) -> T {
    if IS_INSIDE.replace(true) {
        return function();
    }
    let mut turn = Some(if gives_way { wait() } else { TURN.try_lock().unwrap_or_else(|_| wait()) });
    // While a thread ends its storage may be gone, and the turn stays here.
    let _ = HELD.try_with(|held| held.replace(turn.take()));
    let value = function();
    let _ = HELD.try_with(RefCell::take);
    IS_INSIDE.set(false);
    value
}

/// For a call that waits for a job. Made from inside a callback, it lets the job's own callbacks run meanwhile.
pub(super) fn lending<T>(waits: impl FnOnce() -> T) -> T {
    let had_turn = IS_INSIDE.get() && HELD.try_with(|held| held.take().is_some()).unwrap_or(false);
    let value = waits();
    if had_turn {
        HELD.set(Some(wait()));
    }
    value
}
