//! What an estimator reads from states and firings, by index.

use crate::model::{Objective, Term};

/// The probes of an objective. Its impulses, if it has any, are set 0.
pub(crate) const RATE: usize = 0;
pub(crate) const GOAL: usize = 1;
pub(crate) const TABOO: usize = 2;
/// The first of a method's own probes.
pub(crate) const EXTRA: usize = 3;

#[derive(Clone, Debug, Default)]
pub(crate) struct Probes {
    pub values: Vec<Term>,
    /// Sets of impulses, as in `Reward::impulses`.
    pub impulses: Vec<Vec<(u32, Term)>>,
}

impl Probes {
    pub fn of(objective: Objective) -> Self {
        Self {
            values: [objective.rate, objective.goal, objective.taboo].map(Term::clone).into(),
            impulses: (!objective.impulses.is_empty()).then(|| objective.impulses.to_vec()).into_iter().collect(),
        }
    }

    pub fn of_values(values: impl IntoIterator<Item = Term>) -> Self {
        Self { values: values.into_iter().collect(), impulses: Vec::new() }
    }

    pub fn with(mut self, extra: impl IntoIterator<Item = Term>) -> Self {
        self.values.extend(extra);
        self
    }

    pub fn pays_impulses(&self) -> bool {
        !self.impulses.is_empty()
    }
}
