//! Proves that a path can no longer reach its goal.

use super::{Chain, Choices, MarkingStore, Watch};
use crate::error::{ErrorKind, Result};

/// The markings known to be hopeless, and the search that finds more.
pub(crate) struct Traps<'a> {
    chain: Box<dyn Chain + 'a>,
    goal: usize,
    taboo: usize,
    known: MarkingStore,
    seen: MarkingStore,
}

impl<'a> Traps<'a> {
    /// `goal` and `taboo` are probes of the chain.
    pub fn new(chain: Box<dyn Chain + 'a>, goal: usize, taboo: usize) -> Self {
        Self { chain, goal, taboo, known: MarkingStore::default(), seen: MarkingStore::default() }
    }

    pub fn forget(&mut self) {
        self.known.clear();
    }

    /// Whether a search of at most `budget` markings shows that the goal cannot be reached from this one.
    pub fn is_hopeless(&mut self, start: &[i32], budget: usize, watch: &Watch) -> Result<bool> {
        if self.known.find(start).is_some() {
            return Ok(true);
        }
        match self.search(start, budget, watch) {
            // The search may pass through markings that timing rules out, so a fault there proves nothing.
            Err(error) if matches!(error.kind(), ErrorKind::Model | ErrorKind::Limit) => Ok(false),
            verdict => verdict,
        }
    }

    fn search(&mut self, start: &[i32], budget: usize, watch: &Watch) -> Result<bool> {
        let (mut marking, mut next, mut choices) = (Vec::new(), Vec::new(), Choices::default());
        self.seen.clear();
        self.seen.insert(start);
        let mut expanded = 0;
        while expanded < self.seen.len() {
            self.seen.get(expanded as u32, &mut marking);
            expanded += 1;
            self.chain.choices(&marking, &mut choices)?;
            for choice in &choices.list {
                watch.spend(marking.len() as u64)?;
                self.chain.fire(&marking, choice, &mut next)?;
                if self.seen.len() > budget || self.chain.observe(self.goal, &next)? != 0.0 {
                    return Ok(false);
                }
                if self.chain.observe(self.taboo, &next)? == 0.0 {
                    self.seen.insert(&next);
                }
            }
        }
        for id in 0..self.seen.len() {
            self.seen.get(id as u32, &mut marking);
            self.known.insert(&marking);
        }
        Ok(true)
    }
}
