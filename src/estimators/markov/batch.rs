//! The successors of some markings. They follow from the net alone, so any thread can work them out.

use crate::error::{Error, Result, bail};
use crate::model::Objective;
use crate::process::probes::RATE;
use crate::process::{Chain, Choices, Dynamics, ExpansionWork, Shelf};
use crate::system::Meter;

/// A batch ends early once its successors take so many bytes, or so much work.
const MOST_BYTES: usize = 1 << 20;
const MOST_WORK: u64 = 1 << 18;
/// No watch can stop the expansion of a marking, so one that would take about a second is refused.
const MOST_WORK_FOR_ONE: u64 = 1 << 23;

/// What is known of a marking, apart from its successors.
#[derive(Clone, Copy)]
pub(super) struct Expansion {
    /// Where its successors end among those of the batch.
    pub end: usize,
    pub is_vanishing: bool,
    /// The gain and the loss, without a prize for the goal.
    pub earnings: [f64; 2],
    pub work: u64,
}

#[derive(Default)]
pub(super) struct Batch {
    pub sources: Shelf,
    /// Of the first sources: at least one, unless there is an error.
    pub expansions: Vec<Expansion>,
    pub successors: Shelf,
    /// By successor.
    pub rates: Vec<f64>,
    /// What kept the next source from being expanded.
    pub error: Option<Error>,
}

impl Batch {
    /// Where the successors of a source begin.
    pub fn start_of(&self, source: usize) -> usize {
        source.checked_sub(1).map_or(0, |before| self.expansions[before].end)
    }
}

pub(super) struct Expander<'a> {
    pub chain: Box<dyn Chain + 'a>,
    pays_impulses: bool,
    work: ExpansionWork,
    marking: Vec<i32>,
    next: Vec<i32>,
    choices: Choices,
}

impl<'a> Expander<'a> {
    /// The dynamics have the probes of the objective.
    pub fn new(dynamics: &'a Dynamics, objective: Objective) -> Self {
        Self {
            chain: dynamics.chain(),
            pays_impulses: !objective.impulses.is_empty(),
            work: ExpansionWork::of(dynamics.model(), objective),
            marking: Vec::new(),
            next: Vec::new(),
            choices: Choices::default(),
        }
    }

    /// Works out all of a batch from its sources. It ends soon enough for the caller to look at a watch.
    /// A single marking may take more work than a batch only if that is `affordable`.
    pub fn fill(&mut self, batch: &mut Batch, affordable: u64) {
        batch.expansions.clear();
        batch.successors.clear();
        batch.rates.clear();
        batch.error = self.expand_sources(batch, affordable.clamp(MOST_WORK, MOST_WORK_FOR_ONE)).err();
    }

    fn expand_sources(&mut self, batch: &mut Batch, most_for_one: u64) -> Result<()> {
        let mut work = 0;
        for source in 0..batch.sources.len() {
            batch.sources.get(source, &mut self.marking);
            let expansion = self.expand(batch, most_for_one)?;
            batch.expansions.push(expansion);
            work += expansion.work;
            let is_alerted = Meter::with_current(Meter::is_alerted) == Some(true);
            if is_alerted || work > MOST_WORK || batch.successors.size() > MOST_BYTES {
                break;
            }
        }
        Ok(())
    }

    fn expand(&mut self, batch: &mut Batch, most_work: u64) -> Result<Expansion> {
        self.chain.choices(&self.marking, &mut self.choices)?;
        let work = self.work.with(&self.marking, self.choices.list.len());
        if work > most_work {
            bail!(Limit, "the {} successors of one marking are too large to list", self.choices.list.len());
        }
        let mut earnings = [0.0; 2];
        let mut earn = |amount: f64| earnings[usize::from(amount < 0.0)] += amount.abs();
        if !self.choices.vanishing {
            earn(self.chain.observe(RATE, &self.marking)?);
        }
        for choice in &self.choices.list {
            self.chain.fire(&self.marking, choice, &mut self.next)?;
            if self.pays_impulses {
                earn(choice.rate * self.chain.impulse(0, &self.marking, choice)?);
            }
            batch.successors.push(&self.next);
            batch.rates.push(choice.rate);
        }
        Ok(Expansion { end: batch.rates.len(), is_vanishing: self.choices.vanishing, earnings, work })
    }
}
