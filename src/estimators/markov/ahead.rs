//! A second thread that fills batches, while the explorer numbers the markings of earlier ones.

use std::collections::VecDeque;
use std::ops::Range;
use std::panic::resume_unwind;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::thread::{Scope, ScopedJoinHandle};

use super::batch::{Batch, Expander};
use crate::model::Objective;
use crate::process::{Dynamics, MarkingStore};
use crate::system::{Meter, spawn_helper};

/// More batches under way even out the two threads' pace, and fall out of the processor's cache.
const UNDER_WAY: usize = 4;

pub(super) struct Ahead<'scope> {
    thread: ScopedJoinHandle<'scope, ()>,
    orders: Sender<Batch>,
    filled: Receiver<Batch>,
    /// The markings of the batches that are under way.
    ordered: VecDeque<Range<usize>>,
    spare: Option<Batch>,
}

impl<'scope> Ahead<'scope> {
    /// `None` where the system has no room for a thread.
    pub fn start(
        scope: &'scope Scope<'scope, '_>,
        dynamics: &'scope Dynamics,
        objective: Objective<'scope>,
    ) -> Option<Self> {
        let ((orders, empty), (done, filled)) = (channel::<Batch>(), channel());
        let thread = spawn_helper(scope, move || {
            let (mut expander, meter) = (Expander::new(dynamics, objective), Meter::current());
            for mut batch in empty {
                expander.fill(&mut batch, u64::MAX);
                batch.error = batch.error.or(meter.check().err());
                if done.send(batch).is_err() {
                    return;
                }
            }
        })?;
        Some(Self { thread, orders, filled, ordered: VecDeque::new(), spare: None })
    }

    /// Orders whole batches of this size, from those of the waiting markings that are not under way.
    pub fn order(&mut self, store: &MarkingStore, waiting: Range<usize>, size: usize) {
        let mut first = self.ordered.back().map_or(waiting.start, |ids| ids.end);
        while self.ordered.len() < UNDER_WAY && first + size <= waiting.end {
            let mut batch = self.spare.take().unwrap_or_default();
            store.copy(first..first + size, &mut batch.sources);
            self.ordered.extend(self.orders.send(batch).ok().map(|()| first..first + size));
            first += size;
        }
    }

    /// The first marking that is under way.
    pub fn first(&self) -> Option<usize> {
        self.ordered.front().map(|ids| ids.start)
    }

    /// Exchanges a batch for the one that begins with this marking, if that was ordered.
    pub fn take(&mut self, id: usize, batch: &mut Batch) -> bool {
        if self.first() != Some(id) {
            return false;
        }
        self.ordered.pop_front();
        self.spare = self.filled.recv().ok().map(|filled| std::mem::replace(batch, filled));
        self.spare.is_some()
    }

    pub fn stop(self) {
        drop((self.orders, self.filled));
        self.thread.join().unwrap_or_else(|panic| resume_unwind(panic));
    }
}
