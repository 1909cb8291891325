//! Runs numbered batches on several threads, and merges them in order of number until the stopping rule holds.
//!
//! Which thread runs a batch, and when, changes neither its stream nor its place in the order. So a seed fixes the
//! result on any number of threads, unless the clock or the caller stops the run.

use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::control::{Control, Reporter};
use super::record::{Record, Stopped};
use super::{Options, explanation};
use crate::error::{Error, ErrorKind, Result, bail};
use crate::estimators::{Batch, Sampler, Worker, stream};
use crate::process::Watch;
use crate::stats::Tally;
use crate::system::spawn_helper;

/// A part's index in the record, its seed, and its sampler.
pub(super) type SampledPart = (usize, u64, Box<dyn Sampler>);

/// Further threads start only after this many seconds of sampling, which a tiny estimate never reaches.
const SOLO_SECONDS: f64 = 0.0005;
/// Finished rounds that may wait for an earlier one.
const MOST_WAITING: usize = 1024;

/// One batch of each sampled part.
struct Round {
    /// Its place among this shard's rounds.
    position: u64,
    index: u64,
    runs: Vec<u64>,
}

struct Ledger {
    record: Record,
    next_index: u64,
    /// The runs of each part in all rounds before `next_index`, other shards' too.
    dealt_runs: Vec<u64>,
    dealt: u64,
    all_dealt: bool,
    merged: u64,
    waiting: BTreeMap<u64, Result<Vec<Tally>>>,
    next_check: u64,
    was_precise: bool,
    end: Option<Result<Stopped>>,
}

pub(super) struct Sampling<'a> {
    parts: &'a [SampledPart],
    options: &'a Options,
    control: &'a Control,
    ledger: Mutex<Ledger>,
    merged_more: Condvar,
    ended: AtomicBool,
}

impl<'a> Sampling<'a> {
    pub fn new(record: Record, parts: &'a [SampledPart], options: &'a Options, control: &'a Control) -> Self {
        let ledger = Ledger {
            record,
            next_index: 0,
            dealt_runs: vec![0; parts.len()],
            dealt: 0,
            all_dealt: false,
            merged: 0,
            waiting: BTreeMap::new(),
            next_check: 0,
            was_precise: false,
            end: None,
        };
        Self { parts, options, control, ledger: ledger.into(), merged_more: Condvar::new(), ended: false.into() }
    }

    pub fn run(self, threads: usize, reporter: &Reporter) -> Result<Record> {
        let solo_until = self.control.seconds() + SOLO_SECONDS;
        std::thread::scope(|scope| {
            let helpers = OnceCell::new();
            // Where the system refuses a thread, the others do its share.
            let spawn = |_| spawn_helper(scope, || self.work(&|| self.goes_on()));
            self.work(&|| {
                if self.control.seconds() > solo_until {
                    helpers.get_or_init(|| (1..threads).filter_map(spawn).collect::<Vec<_>>());
                }
                reporter.report(|| self.described(self.lock().record.clone()));
                self.goes_on()
            });
            // The scope waits only for their work. A caller who unloads the library needs the threads gone.
            for helper in helpers.into_inner().into_iter().flatten() {
                // `work` catches its own panics.
                let _ = helper.join();
            }
        });
        let mut ledger = self.lock();
        let stopped = ledger.end.take().unwrap_or_else(|| Ok(self.control.interruption().unwrap_or(Stopped::Runs)))?;
        Ok(self.described(Record { stopped, ..ledger.record.clone() }))
    }

    fn lock(&self) -> MutexGuard<'_, Ledger> {
        self.ledger.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn goes_on(&self) -> bool {
        !self.ended.load(Ordering::Relaxed) && self.control.interruption().is_none()
    }

    fn end(&self, ledger: &mut Ledger, end: Result<Stopped>) {
        ledger.end.get_or_insert(end);
        self.ended.store(true, Ordering::Relaxed);
    }

    fn described(&self, mut record: Record) -> Record {
        for (index, _, sampler) in self.parts {
            let part = &mut record.parts[*index];
            sampler.describe(&part.tally, &mut part.notes);
        }
        record
    }

    fn work(&self, go_on: &dyn Fn() -> bool) {
        let failure = match catch_unwind(AssertUnwindSafe(|| self.run_rounds(&Watch::new(go_on)))) {
            Ok(result) => result.err().filter(|error| error.kind() != ErrorKind::Interrupted),
            Err(panic) => Some(Error::from_panic(panic)),
        };
        if let Some(error) = failure {
            self.end(&mut self.lock(), Err(error));
        }
    }

    fn run_rounds(&self, watch: &Watch) -> Result<()> {
        let mut workers = self.parts.iter().map(|(_, _, sampler)| sampler.worker()).collect::<Result<Vec<_>>>()?;
        loop {
            watch.poll()?;
            let mut ledger = self.lock();
            match self.deal(&mut ledger) {
                Some(round) => {
                    drop(ledger);
                    match self.run_round(&round, &mut workers, watch) {
                        Err(error) if error.kind() == ErrorKind::Interrupted => return Ok(()),
                        tallies => self.merge(round.position, tallies),
                    }
                }
                None if ledger.all_dealt && ledger.merged == ledger.dealt => {
                    self.end(&mut ledger, Ok(Stopped::Runs));
                    return Ok(());
                }
                None => drop(self.merged_more.wait_timeout(ledger, Duration::from_millis(10))),
            }
        }
    }

    fn deal(&self, ledger: &mut Ledger) -> Option<Round> {
        let ((shard, shards), total) = (self.options.shard(), self.options.runs().unwrap_or(u64::MAX));
        while !ledger.all_dealt && ledger.waiting.len() < MOST_WAITING {
            let index = ledger.next_index;
            ledger.next_index += 1;
            let take = |((_, _, sampler), dealt): (&SampledPart, &mut u64)| {
                let runs = sampler.batch_runs(index).min(total - *dealt);
                *dealt += runs;
                runs
            };
            let runs: Vec<u64> = self.parts.iter().zip(&mut ledger.dealt_runs).map(take).collect();
            ledger.all_dealt = ledger.dealt_runs.iter().all(|&dealt| dealt == total);
            if index % shards == shard - 1 {
                ledger.dealt += 1;
                return Some(Round { position: ledger.dealt - 1, index, runs });
            }
        }
        None
    }

    fn run_round(&self, round: &Round, workers: &mut [Box<dyn Worker + '_>], watch: &Watch) -> Result<Vec<Tally>> {
        let batch = |(((_, seed, _), worker), &runs): ((&SampledPart, &mut Box<dyn Worker + '_>), &u64)| {
            let mut tally = match runs {
                0 => Tally::default(),
                _ => worker.run(Batch { runs, rng: stream(*seed, round.index) }, watch)?,
            };
            if !tally.is_finite() {
                bail!(Model, "the measured expression or reward became infinite or not a number");
            }
            tally.runs = runs;
            Ok(tally)
        };
        self.parts.iter().zip(workers).zip(&round.runs).map(batch).collect()
    }

    fn merge(&self, position: u64, tallies: Result<Vec<Tally>>) {
        let ledger = &mut *self.lock();
        ledger.waiting.insert(position, tallies);
        while ledger.end.is_none()
            && let Some(tallies) = ledger.waiting.remove(&ledger.merged)
        {
            ledger.merged += 1;
            match tallies {
                Err(error) => self.end(ledger, Err(error)),
                Ok(tallies) => {
                    for ((index, ..), tally) in self.parts.iter().zip(&tallies) {
                        ledger.record.parts[*index].tally.merge(tally);
                    }
                    if self.is_precise(ledger) {
                        self.end(ledger, Ok(Stopped::Precision));
                    }
                }
            }
        }
        self.merged_more.notify_all();
    }

    /// Looks only as the rounds grow by a share, and wants the precision twice running, so that a lucky streak is
    /// unlikely to end the run.
    fn is_precise(&self, ledger: &mut Ledger) -> bool {
        let Some(rel_error) = self.options.stopping_error().filter(|_| ledger.merged >= ledger.next_check) else {
            return false;
        };
        ledger.next_check = ledger.merged + 1 + ledger.merged / 24;
        let precise = explanation::meets(&ledger.record, rel_error);
        std::mem::replace(&mut ledger.was_precise, precise) && precise
    }
}
