//! Chains whose states are numbered as they are met, and whose rows are worked out on demand.

use crate::error::Result;

/// What leaves a state, per unit of time. At the start of a path or after a timer, these are probabilities.
#[derive(Clone, Default)]
pub(in crate::estimators) struct Row {
    pub edges: Vec<(u32, f64)>,
    /// Into the goal or the taboo.
    pub ends: f64,
    /// To states that were too unlikely to follow.
    pub lost: f64,
    /// The gain and the loss, kept apart so that no solver subtracts.
    pub earnings: [f64; 2],
}

/// A product of positive numbers that never underflows to 0, so that no edge is lost.
#[inline]
pub(in crate::estimators) fn times(weight: f64, amount: f64) -> f64 {
    if amount > 0.0 { (weight * amount).max(f64::MIN_POSITIVE) } else { 0.0 }
}

impl Row {
    pub fn earn(&mut self, amount: f64) {
        self.earnings[usize::from(amount < 0.0)] += amount.abs();
    }

    /// Adds all of another row but its edges.
    pub fn add_all_but_edges(&mut self, weight: f64, other: &Head) {
        self.ends += times(weight, other.ends);
        self.lost += times(weight, other.lost);
        self.earnings.iter_mut().zip(other.earnings).for_each(|(own, earned)| *own += times(weight, earned));
    }
}

pub(in crate::estimators) trait Space {
    /// The initial distribution, and what is earned before time passes.
    fn start(&mut self) -> Result<Row>;
    /// Adds to an empty row.
    fn row(&mut self, state: u32, row: &mut Row) -> Result<()>;
    /// Overwrites `out` with numbers that begin with the state's token counts.
    fn tokens(&self, state: u32, out: &mut Vec<i32>);
    fn places(&self) -> usize;
    /// Bytes in use.
    fn memory(&self) -> usize;

    /// Makes later rows lose less, if it can.
    fn refine(&mut self) -> bool {
        false
    }

    /// The relative error that the rows' own rounding may cause in a value over so many states.
    fn allowance(&self, _states: usize) -> f64 {
        0.0
    }

    /// Whether the rows are exact but for rounding.
    fn is_exact(&self) -> bool {
        true
    }
}

/// A stored row, without its edges.
#[derive(Clone, Copy)]
pub(in crate::estimators) struct Head {
    first_edge: usize,
    last_edge: usize,
    /// Of all that leaves the state.
    pub total: f64,
    pub ends: f64,
    pub lost: f64,
    pub earnings: [f64; 2],
}

/// Rows by the number of their state.
#[derive(Default)]
pub(in crate::estimators) struct RowCache {
    /// By state: its index in `heads` plus one, or 0.
    index: Vec<u32>,
    heads: Vec<Head>,
    edges: Vec<(u32, f64)>,
}

impl RowCache {
    #[inline]
    pub fn get(&self, state: u32) -> Option<Head> {
        self.index.get(state as usize)?.checked_sub(1).map(|index| self.heads[index as usize])
    }

    #[inline]
    pub fn edges(&self, head: &Head) -> &[(u32, f64)] {
        &self.edges[head.first_edge..head.last_edge]
    }

    /// Joins the edges with one target, and drops those to `looping`.
    pub fn insert(&mut self, state: u32, looping: Option<u32>, mut row: Row) -> Head {
        let first_edge = self.edges.len();
        row.edges.retain(|edge| Some(edge.0) != looping);
        row.edges.sort_by_key(|edge| edge.0);
        let join = |alike: &[(u32, f64)]| (alike[0].0, alike.iter().map(|edge| edge.1).sum());
        self.edges.extend(row.edges.chunk_by(|a, b| a.0 == b.0).map(join));
        let total = row.edges.iter().fold(row.ends + row.lost, |total, edge| total + edge.1);
        let Row { ends, lost, earnings, .. } = row;
        let head = Head { first_edge, last_edge: self.edges.len(), total, ends, lost, earnings };
        self.heads.push(head);
        self.index.resize(self.index.len().max(state as usize + 1), 0);
        self.index[state as usize] = self.heads.len() as u32;
        head
    }

    pub fn len(&self) -> usize {
        self.heads.len()
    }

    pub fn memory(&self) -> usize {
        4 * self.index.capacity() + size_of::<Head>() * self.heads.capacity() + 16 * self.edges.capacity()
    }
}
