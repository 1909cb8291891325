//! An estimate that runs on a thread of its own.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use super::{Measure, Options, Outcome, estimate};
use crate::error::{Error, Result, fault};
use crate::process::THREAD_NAME;

pub(crate) struct Job {
    board: Arc<Board>,
    thread: Mutex<Option<JoinHandle<()>>>,
}

/// Where the job's thread and its owner leave word for each other.
#[derive(Default)]
struct Board {
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    latest: Option<Result<Outcome>>,
    done: bool,
    cancelled: bool,
}

impl Board {
    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Returns whether the owner still wants more.
    fn post(&self, latest: Result<Outcome>, done: bool) -> bool {
        let mut state = self.lock();
        (state.latest, state.done) = (Some(latest), done);
        self.changed.notify_all();
        !state.cancelled
    }
}

impl Job {
    pub fn start(measure: Measure, options: Options) -> Result<Self> {
        let board = Arc::new(Board::default());
        let shared = board.clone();
        let work = move || {
            let progress = |so_far: &Outcome| shared.post(Ok(so_far.clone()), false);
            let outcome = catch_unwind(AssertUnwindSafe(|| estimate(&measure, &options, Some(&progress))));
            shared.post(outcome.unwrap_or_else(|panic| Err(Error::from_panic(panic))), true);
        };
        let thread = thread::Builder::new().name(THREAD_NAME.into()).spawn(work);
        let thread = thread.map_err(|error| fault!(Limit, "the system refused a thread for the job: {error}"))?;
        Ok(Self { board, thread: Mutex::new(Some(thread)) })
    }

    /// Waits at most `patience` for the end, and returns whether it has come.
    pub fn wait(&self, patience: Duration) -> bool {
        let waited = self.board.changed.wait_timeout_while(self.board.lock(), patience, |state| !state.done);
        let done = waited.unwrap_or_else(PoisonError::into_inner).0.done;
        if done {
            self.join();
        }
        done
    }

    /// The estimate so far, or the final one. The first is posted as soon as the thread runs.
    pub fn outcome(&self) -> Result<Outcome> {
        let mut state = self.board.lock();
        loop {
            match &state.latest {
                Some(latest) => return latest.clone(),
                None => state = self.board.changed.wait(state).unwrap_or_else(PoisonError::into_inner),
            }
        }
    }

    pub fn cancel(&self) {
        self.board.lock().cancelled = true;
    }

    /// Cancels, and returns once the thread has ended.
    pub fn stop(&self) {
        self.cancel();
        self.join();
    }

    fn join(&self) {
        let mut slot = self.thread.lock().unwrap_or_else(PoisonError::into_inner);
        // A callback on the job's own thread may stop the job, but cannot wait for itself.
        if let Some(thread) = slot.take_if(|thread| thread.thread().id() != thread::current().id()) {
            // The thread catches its own panics.
            let _ = thread.join();
        }
    }
}

impl Drop for Job {
    fn drop(&mut self) {
        self.stop();
    }
}

impl Error {
    /// What `catch_unwind` caught, with its text.
    pub(crate) fn from_panic(panic: Box<dyn Any + Send>) -> Self {
        let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        fault!(Internal, "internal error: {}", text.unwrap_or("a thread panicked"))
    }
}
