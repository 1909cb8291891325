//! A pass over a chain's states, in pieces that several threads share. Who does which piece changes no result.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

use crate::system::spawn_helper;

/// The states of a piece. Smaller pieces wait less for each other, and are handed out more often.
pub(super) const PIECE: usize = 1 << 11;

pub(super) fn for_each<T: Send>(threads: usize, pieces: impl Iterator<Item = T> + Send, work: impl Fn(T) + Sync) {
    in_order(threads, pieces.map(|piece| (0, piece)), work);
}

/// Each piece comes with a number, and starts only when so many of the first pieces have ended.
pub(super) fn in_order<T: Send>(
    threads: usize,
    pieces: impl Iterator<Item = (usize, T)> + Send,
    work: impl Fn(T) + Sync,
) {
    const IDLE: usize = usize::MAX;
    if threads <= 1 {
        return pieces.for_each(|(_, piece)| work(piece));
    }
    let queue = Mutex::new(pieces.enumerate().peekable());
    let under_way: Vec<AtomicUsize> = (0..threads).map(|_| IDLE.into()).collect();
    let is_free =
        |(_, (needs, _)): &(usize, (usize, T))| under_way.iter().all(|at| at.load(Ordering::Acquire) >= *needs);
    let serve = |own: &AtomicUsize| loop {
        let mut queue = queue.lock().unwrap_or_else(PoisonError::into_inner);
        // A thread takes no piece until it can start, so that nobody waits for one that waits.
        if let Some((index, (_, piece))) = queue.next_if(is_free) {
            own.store(index, Ordering::Release);
            drop(queue);
            let outcome = catch_unwind(AssertUnwindSafe(|| work(piece)));
            own.store(IDLE, Ordering::Release);
            outcome.unwrap_or_else(|panic| resume_unwind(panic));
        } else if queue.peek().is_some() {
            drop(queue);
            std::thread::yield_now();
        } else {
            return;
        }
    };
    std::thread::scope(|scope| {
        let helpers: Vec<_> = under_way[1..].iter().filter_map(|own| spawn_helper(scope, || serve(own))).collect();
        serve(&under_way[0]);
        helpers.into_iter().for_each(|helper| helper.join().unwrap_or_else(|panic| resume_unwind(panic)));
    });
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::AtomicBool;

    use super::*;

    #[test]
    fn a_piece_starts_once_and_after_those_that_it_needs() {
        let ended: Vec<AtomicBool> = (0..500).map(|_| false.into()).collect();
        let needs = |piece: usize| piece.saturating_sub(piece % 5);
        in_order(4, (0..ended.len()).map(|piece| (needs(piece), piece)), |piece| {
            assert!(ended[..needs(piece)].iter().all(|ended| ended.load(Ordering::Relaxed)));
            std::thread::yield_now();
            assert!(!ended[piece].swap(true, Ordering::Relaxed));
        });
        assert!(ended.into_iter().all(AtomicBool::into_inner));
    }

    #[test]
    fn a_panic_keeps_no_thread_waiting() {
        let pass = || in_order(3, (0..50).map(|piece| (piece, piece)), |piece| assert_ne!(piece, 20));
        assert!(catch_unwind(pass).is_err());
    }
}
