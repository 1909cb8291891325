//! An estimate or an inspection that runs on a thread of its own.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use crate::error::{Error, Result, fault};
use crate::system::spawn;

pub(crate) struct Job<T> {
    board: Arc<Board<T>>,
    thread: Mutex<Option<JoinHandle<()>>>,
}

/// Where the job's thread and its owner leave word for each other.
struct Board<T> {
    state: Mutex<State<T>>,
    changed: Condvar,
}

struct State<T> {
    latest: Option<Result<T>>,
    done: bool,
    cancelled: bool,
}

impl<T> Board<T> {
    fn lock(&self) -> MutexGuard<'_, State<T>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Returns whether the owner still wants more.
    fn post(&self, latest: Result<T>, done: bool) -> bool {
        let mut state = self.lock();
        (state.latest, state.done) = (Some(latest), done);
        self.changed.notify_all();
        !state.cancelled
    }
}

impl<T> Job<T> {
    /// `work` gets a function that takes what it has so far, and tells whether to go on. It must call that soon.
    pub fn start(work: impl FnOnce(&dyn Fn(T) -> bool) -> Result<T> + Send + 'static) -> Result<Self>
    where
        T: Send + 'static,
    {
        let state = State { latest: None, done: false, cancelled: false };
        let board = Arc::new(Board { state: state.into(), changed: Condvar::new() });
        let shared = board.clone();
        let work = move || {
            let progress = |so_far| shared.post(Ok(so_far), false);
            let outcome = catch_unwind(AssertUnwindSafe(|| work(&progress)));
            shared.post(outcome.unwrap_or_else(|panic| Err(Error::from_panic(panic))), true);
        };
        let thread = spawn(work).map_err(|error| fault!(Limit, "the system refused a thread for the job: {error}"))?;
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

    /// The result so far, or the final one. The first is posted as soon as the thread runs.
    pub fn outcome(&self) -> Result<T>
    where
        T: Clone,
    {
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

impl<T> Drop for Job<T> {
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
