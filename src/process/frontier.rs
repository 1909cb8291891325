//! Best-first search of numbered markings: Dijkstra's algorithm, or A* where a guess of the rest is given.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// The markings that wait to be expanded. A cost is never negative, and is usually `-ln` of a path's probability.
#[derive(Default)]
pub(crate) struct Frontier {
    /// By marking: the least cost so far, negated once it has been taken.
    costs: Vec<f32>,
    /// The bits of a cost with its guess, which sort as it does, and the marking.
    waiting: BinaryHeap<Reverse<(u32, u32)>>,
}

impl Frontier {
    /// The search that begins in marking 0.
    pub fn at_start() -> Self {
        let mut frontier = Self::default();
        frontier.offer(0, 0.0, || 0.0);
        frontier
    }

    /// `rest` guesses the cost that is still to come. It is asked only if this way is the best so far.
    pub fn offer(&mut self, id: u32, cost: f64, rest: impl FnOnce() -> f64) {
        self.costs.resize(self.costs.len().max(id as usize + 1), f32::INFINITY);
        let cost = cost.abs() as f32;
        if cost < self.costs[id as usize] {
            self.costs[id as usize] = cost;
            self.waiting.push(Reverse(((cost + rest().max(0.0) as f32).to_bits(), id)));
        }
    }

    /// The most promising marking that has not been taken, its cost, and that cost with its guess.
    pub fn take(&mut self) -> Option<(u32, f64, f64)> {
        let mut waiting = std::iter::from_fn(|| self.waiting.pop());
        let Reverse((bits, id)) = waiting.find(|Reverse((_, id))| self.costs[*id as usize].is_sign_positive())?;
        let cost = self.costs[id as usize];
        self.costs[id as usize] = -cost;
        Some((id, cost.into(), f32::from_bits(bits).into()))
    }

    pub fn memory(&self) -> usize {
        4 * self.costs.len() + 8 * self.waiting.len()
    }
}
