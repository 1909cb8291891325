//! Fits a gate's factors to the sample, so that `h(x) = payment(x) + Σ p(x, y) h(y)` holds on average in every cell.
//!
//! Feature by feature, the chain is lumped and solved. Every sampled marking counts with all its successors, whether a
//! path through it was paid or not, so the factors are smooth and need few samples.

use super::expansion::Fate;
use super::features::LEVEL_AND_DEPTH;
use super::importance::Axis;
use super::lumping::Lumped;
use super::problem::Problem;
use super::sample::Sample;
use super::tuning::{DAMPING, LEAST_EVIDENCE, MOST_FACTOR, SWEEPS};
use crate::error::Result;
use crate::process::Watch;

/// An edge that takes a feature to another cell.
#[derive(Clone, Copy)]
pub(super) struct Move {
    pub node: u32,
    pub edge: u32,
    pub to: u32,
}

/// The sample, laid out by feature. Edges are numbered through all nodes.
pub(super) struct Grid<'a> {
    pub problem: &'a Problem,
    pub sample: &'a Sample,
    pub axes: Vec<Axis>,
    /// By feature and node.
    pub cells: Vec<Vec<u32>>,
    pub moves: Vec<Vec<Move>>,
    /// By node, and one more.
    pub first_edges: Vec<usize>,
    /// By edge: its discounted probability, or 0 where the particle does not go on.
    pub onward: Vec<f64>,
    pub tilt: f64,
}

/// A gate's importance on the sample.
pub(super) struct Fit<'a> {
    pub grid: &'a Grid<'a>,
    pub gate: usize,
    /// By cell.
    pub factors: Vec<f64>,
    /// By node: its importance, and the weighted payment of a visit.
    pub values: Vec<f64>,
    pub paid: Vec<f64>,
    /// By edge: `onward` × the importance after it over that before. By node: their sum.
    pub ratios: Vec<f64>,
    pub sums: Vec<f64>,
    lumped: Lumped,
}

impl<'a> Grid<'a> {
    pub fn new(problem: &'a Problem, sample: &'a Sample, tilt: f64) -> Self {
        let mut ranges = vec![(i32::MAX, i32::MIN); problem.features.len()];
        for node in &sample.nodes {
            for (feature, value) in (0..).zip(node.values.iter().copied()).chain(node.changes.iter().copied()) {
                let (low, high) = &mut ranges[feature as usize];
                (*low, *high) = (value.min(*low), value.max(*high));
            }
        }
        let mut axes: Vec<Axis> = Vec::new();
        ranges
            .into_iter()
            .for_each(|range| axes.push(Axis::new(range, axes.last().map_or(0, |axis| axis.cells().end))));
        let column = |(feature, axis): (usize, &Axis)| {
            sample.nodes.iter().map(|node| axis.cell(node.values[feature]) as u32).collect()
        };
        let cells: Vec<Vec<u32>> = axes.iter().enumerate().map(column).collect();
        let (mut moves, mut first_edges, mut onward) = (vec![Vec::new(); axes.len()], vec![0], Vec::new());
        for (index, node) in sample.nodes.iter().enumerate() {
            for (edge, changes) in node.each() {
                let goes_on =
                    edge.fate == Fate::GoesOn && (problem.traps.is_empty() || !problem.traps.contains(&edge.key));
                for &(feature, value) in if goes_on { changes } else { &[] } {
                    let to = axes[feature as usize].cell(value);
                    if to != axes[feature as usize].cell(node.values[feature as usize]) {
                        moves[feature as usize].push(Move {
                            node: index as u32,
                            edge: onward.len() as u32,
                            to: to as u32,
                        });
                    }
                }
                onward.push(if goes_on { edge.probability * node.discount(tilt) } else { 0.0 });
            }
            first_edges.push(onward.len());
        }
        Self { problem, sample, axes, cells, moves, first_edges, onward, tilt }
    }

    pub fn width(&self) -> usize {
        self.axes.last().map_or(0, |axis| axis.cells().end)
    }

    /// The size of what a visit to a node pays, towards one gate or all.
    pub fn payment(&self, node: usize, gate: Option<usize>) -> f64 {
        let (node, counts) = (&self.sample.nodes[node], |own: usize| gate.is_none_or(|gate| gate == own));
        let goals = node.edges.iter().filter(|edge| edge.fate == Fate::Goal && counts(edge.gate.into()));
        let own = if counts(node.gate as usize) { node.stay.payment(self.tilt).abs() } else { 0.0 };
        own + node.discount(self.tilt) * goals.map(|edge| edge.probability).sum::<f64>()
    }
}

impl<'a> Fit<'a> {
    /// Starts from `factors`. Payments count `scale` times. `None` where the gate is never paid and has no factors yet.
    pub fn of(
        grid: &'a Grid,
        gate: usize,
        factors: Option<Vec<f64>>,
        scale: f64,
        watch: &Watch,
    ) -> Result<Option<Self>> {
        let nodes = &grid.sample.nodes;
        let paid: Vec<f64> =
            (0..nodes.len()).map(|node| nodes[node].weight * scale * grid.payment(node, Some(gate))).collect();
        if factors.is_none() && paid.iter().all(|&paid| paid == 0.0) {
            return Ok(None);
        }
        let factors = factors.unwrap_or_else(|| vec![1.0; grid.width()]);
        let (values, ratios, sums, lumped) = Default::default();
        let mut fit = Self { grid, gate, factors, values, paid, ratios, sums, lumped };
        fit.evaluate(watch)?;
        Ok(Some(fit))
    }

    /// Changes the factors until all cells balance.
    pub fn settle(&mut self, watch: &Watch) -> Result<()> {
        let (grid, gate) = (self.grid, self.gate);
        let is_other = |&feature: &usize| feature != gate && grid.problem.features.concerns(gate, feature);
        let others: Vec<usize> = (0..grid.axes.len()).filter(is_other).filter(|&f| !grid.moves[f].is_empty()).collect();
        let mut residuals = Vec::new();
        for _ in 0..SWEEPS {
            self.balance(gate, watch)?;
            self.add_up();
            residuals.clear();
            for &feature in &others {
                if grid.problem.composed.is_none() || feature < LEVEL_AND_DEPTH {
                    self.balance(feature, watch)?;
                } else if let Some(trust) = self.evidence(feature, &mut residuals, watch)? {
                    self.balance_by(feature, |cell| trust[cell], watch)?;
                    residuals.clear();
                }
            }
            self.add_up();
        }
        self.balance(gate, watch)
    }

    /// By cell of a feature: the part of its misfit that is more than noise, unless none has any. Each of hundreds of
    /// units is down in few of the sampled markings, and factors that follow those few spoil a composed importance.
    /// `residuals` are worked out if they are empty.
    fn evidence(&self, feature: usize, residuals: &mut Vec<[f64; 2]>, watch: &Watch) -> Result<Option<Vec<f64>>> {
        let (sample, axis) = (self.grid.sample, self.grid.axes[feature]);
        watch.spend(sample.nodes.len() as u64 / 32)?;
        if residuals.is_empty() {
            residuals.extend(sample.nodes.iter().enumerate().map(|(index, node)| {
                let residual = node.weight * self.values[index] * (self.sums[index] - 1.0) + self.paid[index];
                if node.is_start { [0.0; 2] } else { [residual, residual * residual / sample.draws(node)] }
            }));
        }
        let (mut cells, mut rest) = (vec![[0.0; 2]; axis.cells().len()], &residuals[..]);
        for run in self.grid.cells[feature].chunk_by(|a, b| a == b) {
            let own = rest.split_off(..run.len()).unwrap_or_default();
            let sums = &mut cells[run[0] as usize - axis.offset];
            *sums = own.iter().fold(*sums, |sums, own| [sums[0] + own[0], sums[1] + own[1]]);
        }
        let trust = |[sum, variance]: [f64; 2]| (1.0 - LEAST_EVIDENCE.powi(2) * variance / (sum * sum)).max(0.0);
        Ok(Some(cells.into_iter().map(trust).collect::<Vec<_>>()).filter(|trust| trust.iter().any(|&own| own > 0.0)))
    }

    /// Works out the values and ratios from the factors.
    pub fn evaluate(&mut self, watch: &Watch) -> Result<()> {
        let Grid { sample, cells, moves, onward, .. } = self.grid;
        watch.spend((onward.len() / 2 + cells.len() * sample.nodes.len() / 16) as u64)?;
        self.values = sample.nodes.iter().map(|node| node.prior).collect();
        let priors = sample.nodes.iter().flat_map(|node| node.edges.iter().map(|edge| edge.prior / node.prior));
        self.ratios = priors.zip(onward).map(|(ratio, probability)| ratio * probability).collect();
        for (cells, moves) in cells.iter().zip(moves) {
            self.values.iter_mut().zip(cells).for_each(|(value, &cell)| *value *= self.factors[cell as usize]);
            for step in moves {
                self.ratios[step.edge as usize] *=
                    self.factors[step.to as usize] / self.factors[cells[step.node as usize] as usize];
            }
        }
        self.add_up();
        Ok(())
    }

    fn add_up(&mut self) {
        self.sums.clear();
        self.sums
            .extend(self.grid.first_edges.windows(2).map(|ends| self.ratios[ends[0]..ends[1]].iter().sum::<f64>()));
    }

    /// Changes one feature's factors so that each of its cells balances.
    pub fn balance(&mut self, feature: usize, watch: &Watch) -> Result<()> {
        self.balance_by(feature, |_| 1.0, watch)
    }

    /// The same, but each cell goes only a part of the way.
    fn balance_by(&mut self, feature: usize, part: impl Fn(usize) -> f64, watch: &Watch) -> Result<()> {
        let grid = self.grid;
        let (nodes, axis, cells, moves) =
            (&grid.sample.nodes, grid.axes[feature], &grid.cells[feature], &grid.moves[feature]);
        watch.spend((nodes.len() + moves.len()) as u64 / 4)?;
        let mut is_visited = vec![false; axis.cells().len()];
        for (node, &cell) in nodes.iter().zip(cells) {
            is_visited[cell as usize - axis.offset] |= !node.is_start;
        }
        // A cell that no pass went on from has no equation, and follows its nearest neighbour.
        let (rows, count) = nearest(&is_visited);
        if count == 0 {
            return Ok(());
        }
        let row = |cell: u32| rows[cell as usize - axis.offset];
        let band = moves.iter().map(|step| row(step.to).abs_diff(row(cells[step.node as usize]))).max().unwrap_or(0);
        watch.spend((count * band * (band + 4) / 16) as u64)?;
        let lumped = &mut self.lumped;
        lumped.reset(count, band);
        for (index, node) in nodes.iter().enumerate() {
            let (held, row) = (node.weight * self.values[index], row(cells[index]));
            if node.is_start {
                lumped.sources[row] += held * self.sums[index];
            } else {
                *lumped.flow(row, row) += held * (self.sums[index] - 1.0);
                lumped.held[row] += held;
                lumped.paid[row] += self.paid[index];
            }
        }
        for step in moves {
            let (node, from, to) = (&nodes[step.node as usize], row(cells[step.node as usize]), row(step.to));
            let flow = node.weight * self.values[step.node as usize] * self.ratios[step.edge as usize];
            if node.is_start {
                lumped.sources[from] -= flow;
                lumped.sources[to] += flow;
            } else if from != to {
                *lumped.flow(from, from) -= flow;
                *lumped.flow(from, to) += flow;
            }
        }
        let Some(multipliers) = lumped.solve() else { return Ok(()) };
        // The gate's own feature carries the scale, so the others leave their busiest cell alone.
        let busiest = (0..count).max_by(|&a, &b| lumped.held[a].total_cmp(&lumped.held[b])).unwrap_or(0);
        let mut changes = Vec::with_capacity(rows.len());
        let visited: Vec<usize> = (0..rows.len()).filter(|&cell| is_visited[cell]).collect();
        for (factor, &row) in self.factors[axis.cells()].iter_mut().zip(&rows) {
            let new = match feature == self.gate {
                true => (*factor * multipliers[row]).clamp(1e-300, 1e300),
                false => (*factor * (multipliers[row] / multipliers[busiest]).powf(DAMPING * part(visited[row])))
                    .clamp(1.0 / MOST_FACTOR, MOST_FACTOR),
            };
            changes.push(new / std::mem::replace(factor, new));
        }
        let change = |cell: u32| changes[cell as usize - axis.offset];
        self.values.iter_mut().zip(cells).for_each(|(value, &cell)| *value *= change(cell));
        for step in moves {
            let ratio = &mut self.ratios[step.edge as usize];
            let new = *ratio * (change(step.to) / change(cells[step.node as usize]));
            self.sums[step.node as usize] += new - std::mem::replace(ratio, new);
        }
        Ok(())
    }
}

/// For each flag the number of the nearest that is set, counting only those, and how many there are.
pub(super) fn nearest(flags: &[bool]) -> (Vec<usize>, usize) {
    let set: Vec<usize> = (0..flags.len()).filter(|&index| flags[index]).collect();
    let mut number = 0;
    let find = |index: usize| {
        while set.get(number + 1).is_some_and(|&next| next.abs_diff(index) < set[number].abs_diff(index)) {
            number += 1;
        }
        number
    };
    ((0..flags.len()).map(find).collect(), set.len())
}
