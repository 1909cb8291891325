//! The generator of a chain, with what its states earn.

use std::ops::Range;

use sprs::CsMatI;

/// The state that stands for all that is not a marking of the graph. Its row is the initial distribution, and a path
/// that ends enters it. Read as a chain, the graph thus starts afresh after each path.
pub(in crate::estimators) const OUTSIDE: u32 = 0;

/// A number for each state. Zeros at the end take no memory.
#[derive(Clone, Default)]
pub(in crate::estimators) struct Column(Vec<f64>);

impl Column {
    pub fn get(&self, state: usize) -> f64 {
        self.0.get(state).copied().unwrap_or(0.0)
    }

    pub fn is_zero(&self) -> bool {
        self.0.is_empty()
    }

    fn push(&mut self, state: usize, value: f64) {
        if value != 0.0 {
            self.0.resize(state, 0.0);
            self.0.push(value);
        }
    }
}

/// A graph as it grows, a row at a time.
pub(in crate::estimators) struct Rows {
    starts: Vec<usize>,
    targets: Vec<u32>,
    rates: Vec<f64>,
    earnings: [Column; 2],
}

impl Rows {
    pub fn new() -> Self {
        Self { starts: vec![0], targets: Vec::new(), rates: Vec::new(), earnings: Default::default() }
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn edges(&self) -> usize {
        self.targets.len()
    }

    /// Adds a row and empties `edges`. Edges with one target are joined, and those to `own` are dropped.
    pub fn push(&mut self, own: u32, edges: &mut Vec<(u32, f64)>, earnings: [f64; 2]) {
        let state = self.len();
        edges.sort_unstable_by_key(|edge| edge.0);
        let mut latest = own;
        for (target, rate) in edges.drain(..).filter(|edge| edge.0 != own) {
            match self.rates.last_mut() {
                Some(parallel) if target == latest => *parallel += rate,
                _ => {
                    self.targets.push(target);
                    self.rates.push(rate);
                }
            }
            latest = target;
        }
        self.starts.push(self.targets.len());
        self.earnings.iter_mut().zip(earnings).for_each(|(column, value)| column.push(state, value));
    }

    pub fn row(&self, state: usize) -> (impl Iterator<Item = (u32, f64)>, [f64; 2]) {
        let span = self.starts[state]..self.starts[state + 1];
        let edges = self.targets[span.clone()].iter().copied().zip(self.rates[span].iter().copied());
        (edges, self.earnings.each_ref().map(|column| column.get(state)))
    }

    pub fn finish(self) -> Graph {
        let states = self.len();
        Graph { rates: CsMatI::new((states, states), self.starts, self.targets, self.rates), earnings: self.earnings }
    }
}

pub(in crate::estimators) struct Graph {
    /// Without the diagonal.
    rates: CsMatI<f64, u32, usize>,
    /// Per unit of time, and never negative; `OUTSIDE` earns once per path. The first is the gain of the measure.
    pub earnings: [Column; 2],
}

#[derive(Clone, Copy)]
pub(in crate::estimators) struct Flat<'a> {
    pub starts: &'a [usize],
    targets: &'a [u32],
    rates: &'a [f64],
}

impl Flat<'_> {
    /// The sum over some edges of their rate, times `factor`, times the amounts at their target.
    #[inline(always)]
    pub fn gather<const LANES: usize>(
        self,
        edges: Range<usize>,
        factor: f64,
        amounts: impl Fn(usize) -> [f64; LANES],
    ) -> [f64; LANES] {
        let (targets, rates, mut sum) = (&self.targets[edges.clone()], &self.rates[edges], [0.0; LANES]);
        for edge in 0..targets.len() {
            let (amounts, share) = (amounts(targets[edge] as usize), rates[edge] * factor);
            for lane in 0..LANES {
                sum[lane] += share * amounts[lane];
            }
        }
        sum
    }
}

/// The bytes that a graph takes.
pub(in crate::estimators) fn graph_bytes(states: usize, edges: usize) -> usize {
    24 * states + 12 * edges
}

impl Graph {
    pub fn states(&self) -> usize {
        self.rates.rows()
    }

    pub fn edges(&self) -> usize {
        self.rates.nnz()
    }

    /// The rows as flat slices, for the inner loops.
    #[inline]
    pub fn flat(&self) -> Flat<'_> {
        Flat { starts: self.rates.indptr().into_raw_storage(), targets: self.rates.indices(), rates: self.rates.data() }
    }

    /// The targets, in rising order, and their rates.
    #[inline]
    pub fn row(&self, state: usize) -> (&[u32], &[f64]) {
        let Flat { starts, targets, rates } = self.flat();
        (&targets[starts[state]..starts[state + 1]], &rates[starts[state]..starts[state + 1]])
    }

    #[inline]
    pub fn edges_of(&self, state: usize) -> impl Iterator<Item = (u32, f64)> {
        let (targets, rates) = self.row(state);
        targets.iter().copied().zip(rates.iter().copied())
    }

    pub fn total_rate(&self, state: usize) -> f64 {
        self.row(state).1.iter().sum()
    }

    pub fn earned(&self, state: usize) -> [f64; 2] {
        self.earnings.each_ref().map(|column| column.get(state))
    }

    /// The most that a marking earns.
    pub fn peaks(&self) -> [f64; 2] {
        self.earnings.each_ref().map(|column| column.0.iter().skip(1).copied().fold(0.0, f64::max))
    }

    /// What a marking earns as a share of the peaks; nothing for `OUTSIDE`.
    pub fn earned_share(&self, state: usize, peaks: [f64; 2]) -> [f64; 2] {
        let earned = if state == OUTSIDE as usize { [0.0; 2] } else { self.earned(state) };
        [0, 1].map(|lane| if earned[lane] > 0.0 { earned[lane] / peaks[lane] } else { 0.0 })
    }

    /// The graph of some states, in which `number` gives each target its new number.
    pub fn part(
        &self,
        states: impl Iterator<Item = usize>,
        number: &[u32],
        earned: impl Fn(usize) -> [f64; 2],
    ) -> Self {
        let (mut rows, mut edges) = (Rows::new(), Vec::new());
        for state in states {
            edges.extend(self.edges_of(state).map(|(target, rate)| (number[target as usize], rate)));
            rows.push(number[state], &mut edges, earned(state));
        }
        rows.finish()
    }

    /// The graph in which paths end where they would enter one of the classes.
    pub fn ending_at(&self, classes: &[Vec<u32>], earned: impl Fn(usize) -> [f64; 2]) -> Self {
        let mut kept = vec![true; self.states()];
        classes.iter().flatten().for_each(|&state| kept[state as usize] = false);
        self.part((0..self.states()).filter(|&state| kept[state]), &numbering(&kept), earned)
    }

    /// The same graph numbered breadth first, unless it already is. Neighbouring states then have neighbouring targets.
    pub fn breadth_first(&self) -> Option<Self> {
        const UNSEEN: u32 = u32::MAX;
        let (mut number, mut order) = (vec![UNSEEN; self.states()], Vec::with_capacity(self.states()));
        let mut roots = 0..self.states() as u32;
        for turn in 0..self.states() {
            if turn == order.len() {
                let root = roots.find(|&root| number[root as usize] == UNSEEN)?;
                number[root as usize] = turn as u32;
                order.push(root);
            }
            for &target in self.row(order[turn] as usize).0 {
                if number[target as usize] == UNSEEN {
                    number[target as usize] = order.len() as u32;
                    order.push(target);
                }
            }
        }
        (!order.is_sorted())
            .then(|| self.part(order.iter().map(|&state| state as usize), &number, |state| self.earned(state)))
    }

    /// The sets of states that lead to each other and nowhere else, but for one that holds `OUTSIDE`.
    pub fn closed_classes(&self) -> Vec<Vec<u32>> {
        let has_exit = (1..self.states()).any(|state| self.row(state).0.first() == Some(&OUTSIDE));
        match self.row(OUTSIDE as usize).0 {
            _ if has_exit && self.all_soon_reach(OUTSIDE) => Vec::new(),
            &[start] if !has_exit && self.all_soon_reach(start) => vec![(1..self.states() as u32).collect()],
            _ => self.search_closed_classes(),
        }
    }

    /// Whether a few passes in the order of memory, which is quick, show that every state leads to this one.
    fn all_soon_reach(&self, end: u32) -> bool {
        const MOST_PASSES: usize = 24;
        let (mut reaches, mut unsure) = (vec![false; self.states()], Vec::from_iter(0..self.states() as u32));
        reaches[end as usize] = true;
        for _ in 0..MOST_PASSES {
            unsure.retain(|&state| {
                reaches[state as usize] |= self.row(state as usize).0.iter().any(|&target| reaches[target as usize]);
                !reaches[state as usize]
            });
            unsure.reverse();
        }
        unsure.is_empty()
    }

    fn search_closed_classes(&self) -> Vec<Vec<u32>> {
        const UNSEEN: u32 = 0;
        const DONE: u32 = u32::MAX;
        // Tarjan's search. A state's `low` starts as its height on the stack of states without a component.
        let (mut low, mut open, mut classes) = (vec![UNSEEN; self.states()], vec![OUTSIDE], Vec::new());
        // The state, its height, its edges so far, and whether it or a descendant leads to another component.
        let mut path = vec![(OUTSIDE, 1, 0u32, false)];
        low[OUTSIDE as usize] = 1;
        while let Some((state, height, followed, leaks)) = path.last_mut() {
            let (state, mut unseen) = (*state as usize, None);
            for &target in &self.row(state).0[*followed as usize..] {
                match low[target as usize] {
                    UNSEEN => {
                        unseen = Some(target);
                        break;
                    }
                    DONE => *leaks = true,
                    theirs => low[state] = low[state].min(theirs),
                }
                *followed += 1;
            }
            if let Some(target) = unseen {
                open.push(target);
                low[target as usize] = open.len() as u32;
                path.push((target, open.len() as u32, 0, false));
                continue;
            }
            let (height, leaks) = (*height, *leaks);
            path.pop();
            if low[state] == height {
                let mut members = open.split_off(height as usize - 1);
                members.iter().for_each(|&member| low[member as usize] = DONE);
                if !leaks && state != OUTSIDE as usize {
                    members.sort_unstable();
                    classes.push(members);
                }
            } else if let Some(parent) = path.last_mut() {
                parent.3 |= leaks;
            }
        }
        classes
    }
}

/// Numbers the kept states in order, and sends the others outside.
pub(in crate::estimators) fn numbering(kept: &[bool]) -> Vec<u32> {
    let mut count = 0;
    let number = |&kept: &bool| {
        count += u32::from(kept);
        if kept { count - 1 } else { OUTSIDE }
    };
    kept.iter().map(number).collect()
}

#[cfg(test)]
mod tests {
    use super::Rows;

    #[test]
    fn breadth_first_keeps_every_edge_and_earning() {
        // No edge leads to the second state.
        let (mut rows, targets) = (Rows::new(), [&[3][..], &[2], &[0], &[4], &[2, 3]]);
        for (state, targets) in (0..).zip(targets) {
            let mut edges = targets.iter().map(|&target| (target, f64::from(10 * state + target))).collect();
            rows.push(state, &mut edges, [state.into(), 0.0]);
        }
        let graph = rows.finish().breadth_first().unwrap();
        let found = Vec::from_iter((0..5).map(|state| (graph.earned(state)[0], Vec::from_iter(graph.edges_of(state)))));
        let expected = [
            (0.0, vec![(1, 3.0)]),
            (3.0, vec![(2, 34.0)]),
            (4.0, vec![(1, 43.0), (3, 42.0)]),
            (2.0, vec![(0, 20.0)]),
            (1.0, vec![(3, 12.0)]),
        ];
        assert_eq!(found, expected);
        assert!(graph.breadth_first().is_none());
    }
}
