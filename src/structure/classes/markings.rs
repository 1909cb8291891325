//! The markings that classes meet, and what the marking graph says of them whatever the timing.

use crate::error::{Error, ErrorKind, Result, fault};
use crate::model::{Model, Payoff};
use crate::process::probes::{GOAL, RATE, TABOO};
use crate::process::{Chain, Choice, Choices, MarkingStore, Watch, require_time_to_pass};

/// The marking in which the net begins.
pub(super) const INITIAL: u32 = 0;

/// What entering a marking means for the measure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Fate {
    Open,
    Goal,
    /// Nothing more can be earned.
    Lost,
    /// Immediate transitions fire for ever.
    Timelock,
}

/// Whether an error may belong to a state that timing never allows. The tree meets it again if it does not.
pub(super) fn may_be_unreal(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::Model | ErrorKind::Limit | ErrorKind::Unsupported)
}

/// Marks every node that has a path to a marked one.
pub(super) fn mark_ancestors(edges: &mut [(u32, u32)], marked: &mut [bool]) {
    edges.sort_unstable_by_key(|&(_, to)| to);
    let mut pending: Vec<u32> = (0..marked.len() as u32).filter(|&node| marked[node as usize]).collect();
    while let Some(node) = pending.pop() {
        let entering = edges[edges.partition_point(|&(_, to)| to < node)..].iter();
        for &(from, _) in entering.take_while(|&&(_, to)| to == node) {
            if !std::mem::replace(&mut marked[from as usize], true) {
                pending.push(from);
            }
        }
    }
}

pub(super) struct Markings<'a> {
    pub chain: Box<dyn Chain + 'a>,
    store: MarkingStore,
    fates: Vec<Fate>,
    values: Vec<f64>,
    seeks_goal: bool,
    /// The least and the greatest value met, with 0.
    pub range: (f64, f64),
    /// Whether `range` covers every marking that the net can reach.
    pub is_complete: bool,
}

impl<'a> Markings<'a> {
    pub fn new(chain: Box<dyn Chain + 'a>, payoff: Payoff) -> Result<Self> {
        let (initial, seeks_goal) = (chain.initial(), payoff.ends_at_goal());
        let (store, fates, values) = Default::default();
        let mut markings = Self { chain, store, fates, values, seeks_goal, range: (0.0, 0.0), is_complete: false };
        markings.number(&initial)?;
        Ok(markings)
    }

    pub fn len(&self) -> usize {
        self.fates.len()
    }

    pub fn bytes(&self) -> usize {
        self.store.memory() + 9 * self.fates.capacity()
    }

    pub fn number(&mut self, tokens: &[i32]) -> Result<u32> {
        if let Some(known) = self.store.find(tokens) {
            return Ok(known);
        }
        let value = self.chain.observe(if self.seeks_goal { GOAL } else { RATE }, tokens)?;
        self.fates.push(match self.seeks_goal {
            true if value != 0.0 => Fate::Goal,
            true if self.chain.observe(TABOO, tokens)? != 0.0 => Fate::Lost,
            _ => Fate::Open,
        });
        self.values.push(value);
        if value.is_finite() {
            self.range = (self.range.0.min(value), self.range.1.max(value));
        }
        Ok(self.store.insert(tokens).0)
    }

    pub fn tokens(&self, marking: u32) -> Vec<i32> {
        let mut tokens = Vec::new();
        self.store.get(marking, &mut tokens);
        tokens
    }

    pub fn fate(&self, marking: u32) -> Fate {
        self.fates[marking as usize]
    }

    /// What `transient` measures, or 1 in a goal.
    pub fn value(&self, marking: u32) -> f64 {
        self.values[marking as usize]
    }

    /// Whether the marking is vanishing, and the markings that may follow it.
    fn successors(&mut self, marking: u32, choices: &mut Choices) -> Result<Vec<u32>> {
        let (tokens, mut next) = (self.tokens(marking), Vec::new());
        self.chain.choices(&tokens, choices)?;
        let fire = |choice: &Choice| self.chain.fire(&tokens, choice, &mut next).and_then(|()| self.number(&next));
        choices.list.iter().map(fire).collect()
    }

    /// Explores the marking graph within a budget of work, and closes the markings from which nothing can be earned.
    /// Returns the work done.
    pub fn prune(&mut self, model: &Model, budget: u64, room: usize, watch: &Watch) -> Result<u64> {
        let (mut edges, mut choices, mut work) = (Vec::new(), Choices::default(), 0);
        let (mut hopeful, mut lets_time_pass) = (Vec::new(), Vec::new());
        self.is_complete = true;
        while hopeful.len() < self.len() && work < budget && self.bytes() + 16 * edges.len() < room {
            let marking = hopeful.len() as u32;
            let (mut earns, mut rests) = (self.value(marking) != 0.0, true);
            if self.fate(marking) == Fate::Open || marking == INITIAL {
                match self.successors(marking, &mut choices) {
                    Ok(next) => {
                        rests = !choices.vanishing || next.iter().any(|&next| self.fate(next) == Fate::Lost);
                        let open = next.into_iter().filter(|&next| self.fate(next) != Fate::Lost);
                        edges.extend(open.map(|next| (marking, next)));
                    }
                    Err(error) if may_be_unreal(&error) => (earns, self.is_complete) = (true, false),
                    Err(error) => return Err(error),
                }
                let cost =
                    (4 + model.transitions.len() / 4 + choices.list.len() * (3 + model.places.len() / 16)) as u64;
                watch.spend(cost)?;
                work += cost;
            }
            hopeful.push(earns || self.fate(marking) == Fate::Timelock);
            lets_time_pass.push(rests && self.fate(marking) != Fate::Timelock);
        }
        self.is_complete &= hopeful.len() == self.len();
        hopeful.resize(self.len(), true);
        lets_time_pass.resize(self.len(), true);
        mark_ancestors(&mut edges, &mut lets_time_pass);
        // The way to a timelock stays open, so that the fault is reported if timing allows it.
        hopeful.iter_mut().zip(&lets_time_pass).for_each(|(hopeful, passes)| *hopeful |= !passes);
        mark_ancestors(&mut edges, &mut hopeful);
        for (marking, fate) in self.fates.iter_mut().enumerate().filter(|(_, fate)| **fate == Fate::Open) {
            if !lets_time_pass[marking] {
                *fate = Fate::Timelock;
            } else if !hopeful[marking] {
                *fate = Fate::Lost;
            }
        }
        Ok(work)
    }

    /// The error for a marking whose fate is a timelock.
    pub fn timelock(&mut self, marking: u32, model: &Model) -> Error {
        let tokens = self.tokens(marking);
        let walked = require_time_to_pass(&mut *self.chain, model, &tokens, true, &Watch::new(&|| true));
        walked.err().unwrap_or_else(|| fault!(Internal, "a closed loop of vanishing markings was left"))
    }
}
