//! Removes states one by one, handing their edges and earnings to the states that lead to them.
//!
//! This is the algorithm of Grassmann, Taksar and Heyman: the rate out of a state is the sum of its edges and loops
//! are dropped, so nothing is ever subtracted. The state that makes the fewest new edges goes first.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::effort::Effort;
use super::graph::{Graph, Rows, numbering};
use crate::error::Result;
use crate::stats::Wide;

/// The base that earnings are measured against, then the two earnings.
pub(super) type Credit = [Wide; 3];

#[derive(Default)]
struct State {
    edges: Vec<(u32, Wide)>,
    /// The states that lead here, and some that did until they were removed.
    sources: Vec<u32>,
    inflows: u32,
    credit: Credit,
    /// The least cost under which it is in the queue; 0 for a state that is to stay.
    queued_at: u64,
    removed: bool,
}

impl State {
    fn cost(&self) -> u64 {
        1 + u64::from(self.inflows) * self.edges.len() as u64
    }
}

pub(super) enum Progress {
    Done,
    Paused,
    OutOfMemory,
    /// This state has no edges left, so it is the last of a closed class.
    Absorbing(u32),
}

pub(super) struct Elimination {
    states: Vec<State>,
    queue: BinaryHeap<Reverse<(u64, u32)>>,
    remaining: usize,
    edges: usize,
    /// By state: its position in the row that is being removed, plus one.
    positions: Vec<u32>,
    /// By position in that row: the latest source that had an edge to the same target.
    matched: Vec<u32>,
    may_go_dense: bool,
}

/// One step here takes as long as visiting so many edges of a graph.
const STEP_COST: usize = 3;

impl Elimination {
    pub fn bytes(states: usize, edges: usize) -> usize {
        (size_of::<State>() + 64) * states + 48 * edges
    }

    pub fn new(graph: &Graph, base: impl Fn(usize) -> f64, removable: impl Iterator<Item = u32>) -> Self {
        let state = |index| {
            let [gain, second] = graph.earned(index);
            let edges = graph.edges_of(index).map(|(target, rate)| (target, rate.into())).collect();
            State { edges, credit: [base(index), gain, second].map(Wide::from), ..State::default() }
        };
        let mut states: Vec<State> = (0..graph.states()).map(state).collect();
        for source in 0..graph.states() {
            for &target in graph.row(source).0 {
                states[target as usize].sources.push(source as u32);
                states[target as usize].inflows += 1;
            }
        }
        let enqueue = |index: u32| {
            let state = &mut states[index as usize];
            state.queued_at = state.cost();
            Reverse((state.queued_at, index))
        };
        let queue: BinaryHeap<_> = removable.map(enqueue).collect();
        Self {
            may_go_dense: queue.len() == states.len(),
            remaining: states.len(),
            edges: graph.edges(),
            positions: vec![0; states.len()],
            matched: Vec::new(),
            states,
            queue,
        }
    }

    pub fn credit(&self, state: u32) -> Credit {
        self.states[state as usize].credit
    }

    /// Goes on for about as long as it takes to visit `budget` edges.
    pub fn advance(&mut self, mut budget: usize, effort: &Effort) -> Result<Progress> {
        while let Some(&Reverse((queued_at, index))) = self.queue.peek() {
            if Self::bytes(self.states.len(), self.edges) > effort.memory.get() {
                return Ok(Progress::OutOfMemory);
            }
            if budget == 0 {
                return Ok(Progress::Paused);
            }
            if self.may_go_dense && self.remaining >= 16 && self.edges * 10 > self.remaining.pow(2) {
                if self.remaining.saturating_pow(3) / 32 > budget {
                    return Ok(Progress::Paused);
                }
                self.may_go_dense = false;
                if let Some(last) = self.finish_densely(effort)? {
                    return Ok(Progress::Absorbing(last));
                }
            }
            self.queue.pop();
            let state = &mut self.states[index as usize];
            if state.removed || queued_at != state.queued_at {
                continue;
            }
            if state.edges.is_empty() {
                return Ok(Progress::Absorbing(index));
            }
            if state.cost() > queued_at {
                state.queued_at = state.cost();
                self.queue.push(Reverse((state.queued_at, index)));
                continue;
            }
            let work = STEP_COST * self.remove(index);
            budget = budget.saturating_sub(work);
            effort.visit(work)?;
        }
        Ok(Progress::Done)
    }

    /// Returns the steps that it took.
    fn remove(&mut self, index: u32) -> usize {
        let gone = std::mem::replace(&mut self.states[index as usize], State { removed: true, ..State::default() });
        let total: Wide = gone.edges.iter().map(|edge| edge.1).sum();
        for (position, &(target, _)) in gone.edges.iter().enumerate() {
            self.positions[target as usize] = position as u32 + 1;
            self.states[target as usize].inflows -= 1;
        }
        self.matched.clear();
        self.matched.resize(gone.edges.len(), index);
        let mut steps = 64 + gone.sources.len();
        for &source in &gone.sources {
            let mut edges = std::mem::take(&mut self.states[source as usize].edges);
            let Some(inflow) = edges.iter().position(|edge| edge.0 == index) else { continue };
            let share = edges.swap_remove(inflow).1 / total;
            for (target, rate) in &mut edges {
                if let Some(position) = (self.positions[*target as usize] as usize).checked_sub(1) {
                    *rate += share * gone.edges[position].1;
                    self.matched[position] = source;
                }
            }
            for (&(target, rate), &matched) in gone.edges.iter().zip(&self.matched) {
                if matched != source && target != source {
                    edges.push((target, share * rate));
                    self.states[target as usize].sources.push(source);
                    self.states[target as usize].inflows += 1;
                    self.edges += 1;
                }
            }
            steps += 16 + edges.len() / 2 + gone.edges.len();
            let state = &mut self.states[source as usize];
            state.edges = edges;
            state.credit.iter_mut().zip(gone.credit).for_each(|(own, credit)| *own += share * credit);
            self.requeue(source);
        }
        for &(target, _) in &gone.edges {
            self.positions[target as usize] = 0;
            self.requeue(target);
        }
        self.edges -= gone.edges.len() + gone.inflows as usize;
        self.remaining -= 1;
        steps
    }

    /// A cost that has risen is put right when its turn comes.
    fn requeue(&mut self, index: u32) {
        let state = &mut self.states[index as usize];
        if state.cost() < state.queued_at {
            state.queued_at = state.cost();
            self.queue.push(Reverse((state.queued_at, index)));
        }
    }

    fn kept(&self) -> (Vec<usize>, Vec<u32>) {
        let kept: Vec<bool> = self.states.iter().map(|state| !state.removed).collect();
        ((0..kept.len()).filter(|&state| kept[state]).collect(), numbering(&kept))
    }

    /// Removes all states but one in a full matrix of plain numbers, unless they would underflow.
    fn finish_densely(&mut self, effort: &Effort) -> Result<Option<u32>> {
        const SMALLEST: f64 = 1e-290;
        let (kept, number) = self.kept();
        let size = kept.len();
        if Self::bytes(self.states.len(), self.edges) + 8 * size * size > effort.memory.get() {
            return Ok(None);
        }
        let (mut matrix, mut credits) = (vec![0.0; size * size], Vec::new());
        for (row, &index) in matrix.chunks_exact_mut(size).zip(&kept) {
            let state = &self.states[index];
            // Scaling a whole row only changes the unit of time in its state.
            let unit = state.edges.iter().map(|edge| edge.1.exponent()).max().unwrap_or(0);
            for &(target, rate) in &state.edges {
                row[number[target as usize] as usize] = rate.in_units_of(unit).max(f64::MIN_POSITIVE);
            }
            credits.push(state.credit.map(|credit| credit * Wide::scaled(1.0, -unit)));
        }
        let mut last = size - 1;
        while last > 0 {
            let (rows, pivot) = matrix.split_at_mut(last * size);
            let (pivot, credit) = (&mut pivot[..last], credits[last]);
            let total: f64 = pivot.iter().sum();
            if total == 0.0 {
                break;
            }
            let least = pivot.iter().copied().filter(|&rate| rate > 0.0).fold(total, f64::min);
            pivot.iter_mut().for_each(|rate| *rate /= total);
            for (row, own) in rows.chunks_exact_mut(size).zip(&mut credits).filter(|(row, _)| row[last] > 0.0) {
                let inflow = row[last];
                if least < SMALLEST || inflow * (least / total) < SMALLEST {
                    return Ok(None);
                }
                row.iter_mut().zip(&*pivot).for_each(|(rate, share)| *rate += inflow * share);
                own.iter_mut().zip(credit).for_each(|(own, credit)| *own += credit * (inflow / total));
            }
            effort.visit(last * (last / 8 + 8))?;
            last -= 1;
        }
        self.states[kept[last]].credit = credits[last];
        Ok(Some(kept[last] as u32))
    }

    /// The graph of the states that are left. A number too small for it is rounded up, so that no edge is lost.
    pub fn remainder(&self) -> Graph {
        let plain = |value: Wide| if value.is_zero() { 0.0 } else { value.to_f64().max(f64::MIN_POSITIVE) };
        let ((kept, number), mut rows, mut edges) = (self.kept(), Rows::new(), Vec::new());
        for index in kept {
            let State { edges: own, credit: [_, gain, second], .. } = &self.states[index];
            edges.extend(own.iter().map(|&(target, rate)| (number[target as usize], plain(rate))));
            rows.push(number[index], &mut edges, [plain(*gain), plain(*second)]);
        }
        rows.finish()
    }
}
