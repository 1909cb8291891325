//! The markings of one module, whatever their timing.

use std::sync::Arc;

use crate::error::{ErrorKind, Result};
use crate::model::{Delay, Model, Transition};
use crate::process::{Choices, Dynamics, MarkingStore, Probes, Watch};

#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub from: u32,
    pub to: u32,
    pub transition: u32,
    pub rate: f64,
}

/// The first is the initial one.
pub(super) struct Markings {
    pub store: MarkingStore,
    /// Sorted by where they come from.
    pub edges: Vec<Edge>,
    /// For each marking that was expanded.
    pub is_vanishing: Vec<bool>,
}

pub(super) struct Pace {
    pub first: f64,
    pub fastest: f64,
}

/// Whether the delay can have some value with a positive probability.
pub(super) fn may_be_fixed(transition: &Transition) -> bool {
    match &transition.delay {
        Delay::General(law) => law.has_atoms(),
        delay => matches!(delay, Delay::Dependent(..)),
    }
}

impl Markings {
    /// Stops at a limit, and at an error in the model, which a solver will report if it matters.
    pub fn of(model: &Arc<Model>, most: usize, memory_limit: usize, watch: &Watch) -> Result<Self> {
        let dynamics = Dynamics::new(model, Probes::default())?;
        let mut chain = dynamics.chain();
        let mut found = Self { store: MarkingStore::default(), edges: Vec::new(), is_vanishing: Vec::new() };
        let (mut marking, mut next, mut choices) = (chain.initial(), Vec::new(), Choices::default());
        found.store.insert(&marking);
        let mut expand = |found: &mut Self| {
            let from = found.is_vanishing.len() as u32;
            found.store.get(from, &mut marking);
            chain.choices(&marking, &mut choices)?;
            watch.spend((model.transitions.len() / 4 + (choices.list.len() + 1) * (2 + marking.len() / 32)) as u64)?;
            for choice in &choices.list {
                chain.fire(&marking, choice, &mut next)?;
                found.edges.push(Edge {
                    from,
                    to: found.store.insert(&next).0,
                    transition: choice.transition,
                    rate: choice.rate,
                });
            }
            found.is_vanishing.push(choices.vanishing);
            Result::<()>::Ok(())
        };
        while !found.is_complete() && found.store.len() <= most && 2 * found.memory() < memory_limit {
            match expand(&mut found) {
                Err(error) if matches!(error.kind(), ErrorKind::Model | ErrorKind::Limit) => break,
                expanded => expanded?,
            }
        }
        Ok(found)
    }

    fn memory(&self) -> usize {
        self.store.memory() + self.edges.capacity() * size_of::<Edge>()
    }

    pub fn is_complete(&self) -> bool {
        self.is_vanishing.len() == self.store.len()
    }

    fn rows(&self) -> impl Iterator<Item = &[Edge]> {
        self.edges.chunk_by(|a, b| a.from == b.from)
    }

    fn row_of(&self, from: u32) -> &[Edge] {
        let rest = &self.edges[self.edges.partition_point(|edge| edge.from < from)..];
        &rest[..rest.partition_point(|edge| edge.from == from)]
    }

    /// The rates at which the first lasting marking and the briefest are left. A general delay counts by its mean.
    pub fn pace(&self, model: &Model) -> Pace {
        let rate = |edge: &Edge| match &model.transitions[edge.transition as usize].delay {
            Delay::General(law) => 1.0 / law.mean(),
            _ => edge.rate,
        };
        let lasting = self.rows().filter(|row| self.is_vanishing.get(row[0].from as usize) == Some(&false));
        let mut totals = lasting.map(|row| row.iter().map(rate).sum());
        let first = totals.next().unwrap_or(0.0);
        Pace { first, fastest: totals.fold(first, f64::max) }
    }

    /// Whether the module is sure to fall out of step with any clock: from everywhere it can get to a marking in which
    /// no fixed delay runs, or in which a firing at a random time stops them all. Its law then has a limit. Only firings
    /// count that no other timer can forestall, as none can a delay that may have any length. Of markings without end,
    /// the nearer half of those seen stands for all.
    pub fn loses_step(&self, model: &Model) -> bool {
        let may_end_at_any_time = |own: &Transition| match &own.delay {
            Delay::General(law) => !law.has_atoms() && law.support() == [(0.0, f64::INFINITY)],
            _ => false,
        };
        let transition = |edge: &Edge| &model.transitions[edge.transition as usize];
        let mut is_free: Vec<bool> = self.is_vanishing.iter().map(|is_vanishing| !is_vanishing).collect();
        is_free.resize(self.store.len(), false);
        let mut sure = Vec::new();
        for row in self.rows().filter(|row| (row[0].from as usize) < self.is_vanishing.len()) {
            let is_vanishing = self.is_vanishing[row[0].from as usize];
            let timers = || row.iter().map(transition).filter(|own| !own.is_markovian());
            let stops_all = |edge: &Edge| {
                let is_fixed_here = |own: &Edge| {
                    may_be_fixed(transition(own)) && row.iter().any(|here| here.transition == own.transition)
                };
                let is_random = transition(edge).is_markovian() || may_end_at_any_time(transition(edge));
                let lasts = self.is_vanishing.get(edge.to as usize) == Some(&false);
                is_random && lasts && !self.row_of(edge.to).iter().any(is_fixed_here)
            };
            // A timer that is paused brings its phase back.
            let mut fixed = timers().filter(|own| may_be_fixed(own));
            is_free[row[0].from as usize] &=
                fixed.clone().next().is_none() || row.iter().any(stops_all) && fixed.all(|own| !own.resume);
            let is_alone = !is_vanishing && timers().map(|own| u64::from(own.servers)).sum::<u64>() == 1;
            let is_sure =
                |own: &Transition| is_alone || own.is_markovian() || !is_vanishing && may_end_at_any_time(own);
            sure.extend(row.iter().filter(|edge| is_sure(transition(edge))).map(|edge| (edge.to, edge.from)));
        }
        sure.sort_unstable();
        let mut pending: Vec<u32> = (0..).zip(&is_free).filter(|(_, is_free)| **is_free).map(|(id, _)| id).collect();
        while let Some(to) = pending.pop() {
            let entering = sure[sure.partition_point(|edge| edge.0 < to)..].iter().take_while(|edge| edge.0 == to);
            pending.extend(
                entering.map(|edge| edge.1).filter(|&from| !std::mem::replace(&mut is_free[from as usize], true)),
            );
        }
        let judged = if self.is_complete() { is_free.len() } else { self.is_vanishing.len().div_ceil(2) };
        judged > 0 && !is_free[..judged].contains(&false)
    }
}
