//! Long jobs that take turns, counted in work.
//!
//! Each job has a thread, and waits inside its watch whenever it has used up its allowance. So it is taken up again
//! where it stood, and where it waits depends neither on the clock nor on how many run at once.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{Scope, ScopedJoinHandle};
use std::time::Duration;

use crate::error::{Error, Result};
use crate::process::Watch;
use crate::system::spawn_helper;

/// How often the caller's watch is asked while it waits.
const LOOK: Duration = Duration::from_millis(5);

#[derive(Clone, Default)]
struct Seat {
    allowed: u64,
    spent: u64,
    is_running: bool,
    has_ended: bool,
    panic: Option<Error>,
}

struct Shared {
    seats: Mutex<Vec<Seat>>,
    /// One for each job, and last the caller's.
    bells: Vec<Condvar>,
    stopped: AtomicBool,
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, Vec<Seat>> {
        self.seats.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn caller(&self) -> &Condvar {
        &self.bells[self.bells.len() - 1]
    }

    fn work(&self, index: usize, job: Job) {
        let (spent, allowed) = (Cell::new(0u64), Cell::new(self.lock()[index].allowed));
        let meter = |work: u64| {
            spent.set(spent.get().saturating_add(work));
            if spent.get() >= allowed.get() {
                let mut seats = self.lock();
                (seats[index].spent, seats[index].is_running) = (spent.get(), false);
                self.caller().notify_one();
                let waits = |seats: &mut Vec<Seat>| !seats[index].is_running && !self.stopped.load(Ordering::Relaxed);
                allowed.set(
                    self.bells[index].wait_while(seats, waits).unwrap_or_else(PoisonError::into_inner)[index].allowed,
                );
            }
        };
        let go_on = || !self.stopped.load(Ordering::Relaxed);
        let watch = Watch::new(&go_on).metered(&meter);
        let panic = catch_unwind(AssertUnwindSafe(|| job(index, &watch))).err().map(Error::from_panic);
        self.lock()[index] = Seat { allowed: 0, spent: watch.spent(), is_running: false, has_ended: true, panic };
        self.caller().notify_one();
    }
}

/// Does the job of this number, until it is done or the watch stops it.
pub(super) type Job<'a> = &'a (dyn Fn(usize, &Watch) + Sync);

pub(super) struct Turns<'scope, 'env> {
    scope: &'scope Scope<'scope, 'env>,
    shared: &'env Shared,
    job: Job<'env>,
    threads: Vec<Option<ScopedJoinHandle<'scope, ()>>>,
    /// How many jobs may run at once, or `None` where all must run on the caller's thread.
    at_once: Option<usize>,
}

/// Lets `direct` give turns to so many jobs, and then stops those that have not ended.
pub(super) fn with_turns(
    jobs: usize,
    job: Job,
    at_once: Option<usize>,
    direct: impl FnOnce(&mut Turns) -> Result<()>,
) -> Result<()> {
    let bells = (0..=jobs).map(|_| Condvar::new()).collect();
    let shared = Shared { seats: Mutex::new(vec![Seat::default(); jobs]), bells, stopped: false.into() };
    let directed = std::thread::scope(|scope| {
        direct(&mut Turns { scope, shared: &shared, job, threads: (0..jobs).map(|_| None).collect(), at_once })
    });
    shared.lock().iter_mut().find_map(|seat| seat.panic.take()).map_or(directed, Err)
}

impl Turns<'_, '_> {
    pub fn spent(&self, index: usize) -> u64 {
        self.shared.lock()[index].spent
    }

    pub fn has_ended(&self, index: usize) -> bool {
        self.shared.lock()[index].has_ended
    }

    /// Adds to the allowances of some jobs, and returns once each has used its own or has ended.
    pub fn give(&mut self, mut grants: Vec<(usize, u64)>, watch: &Watch) -> Result<()> {
        // The longest turns start first, so that all end at about the same time.
        grants.sort_by_key(|&(_, work)| std::cmp::Reverse(work));
        let total = |shared: &Shared| shared.lock().iter().map(|seat| seat.spent).sum::<u64>();
        let (before, charged) = (total(self.shared), watch.spent());
        for (index, work) in grants {
            self.wait_for_fewer_than(self.at_once.unwrap_or(1), watch)?;
            self.shared.lock()[index].allowed += work;
            if !self.start(index) {
                self.run_afresh(index, watch)?;
            }
        }
        self.wait_for_fewer_than(1, watch)?;
        watch.spend((total(self.shared) - before).saturating_sub(watch.spent() - charged))?;
        watch.poll()
    }

    fn wait_for_fewer_than(&self, running: usize, watch: &Watch) -> Result<()> {
        let is_busy = |seats: &mut Vec<Seat>| seats.iter().filter(|seat| seat.is_running).count() >= running;
        loop {
            let waited = self.shared.caller().wait_timeout_while(self.shared.lock(), LOOK, is_busy);
            if !waited.unwrap_or_else(PoisonError::into_inner).1.timed_out() {
                return Ok(());
            }
            watch.poll()?;
        }
    }

    /// False where the job cannot have a thread.
    fn start(&mut self, index: usize) -> bool {
        let (shared, job) = (self.shared, self.job);
        let seat = &mut shared.lock()[index];
        if self.threads[index].is_none() && self.at_once.is_some() && seat.spent == 0 {
            self.threads[index] = spawn_helper(self.scope, move || shared.work(index, job));
        }
        seat.is_running = self.threads[index].is_some() && seat.spent <= seat.allowed;
        shared.bells[index].notify_one();
        self.threads[index].is_some()
    }

    /// On the caller's thread a job cannot wait, so it starts again whenever its allowance has doubled.
    fn run_afresh(&self, index: usize, watch: &Watch) -> Result<()> {
        let Seat { allowed, spent, .. } = self.shared.lock()[index];
        if allowed / 2 >= spent {
            let (_, spent) = watch.with_budget(allowed, |watch| (self.job)(index, watch));
            self.shared.lock()[index] = Seat { allowed, spent, has_ended: spent <= allowed, ..Seat::default() };
        }
        watch.poll()
    }
}

impl Drop for Turns<'_, '_> {
    fn drop(&mut self) {
        let seats = self.shared.lock();
        self.shared.stopped.store(true, Ordering::Relaxed);
        drop(seats);
        self.shared.bells.iter().for_each(Condvar::notify_one);
        // A scope waits only for its threads' work. A caller who unloads the library needs them gone.
        self.threads.drain(..).flatten().for_each(|thread| drop(thread.join()));
    }
}
