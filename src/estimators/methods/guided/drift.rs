//! A cautious fit for paths that drift for hundreds of steps, where a small sample's equations can have a solution that
//! runs away.
//!
//! The logarithm of each feature's factor is piecewise linear with a few knots: an exponential tilt that may bend. One
//! damped step of least-squares temporal differences (Bradtke and Barto 1996) on the logarithmic residual improves the
//! tilts. The gate's own factors are then set so that particles spread evenly over the way to the goal, as the levels of
//! a splitting method are.

use super::factors::{Fit, Grid};
use super::sample::Node;
use super::tuning::{FORESIGHT, MOST_CHANGE, MOST_KNOTS, PIECES, SLOPE_DAMPING, SMOOTHING, STIFFNESS, TILT_BUDGET};
use crate::error::Result;
use crate::numeric::linear::solve;
use crate::process::Watch;

/// The hat functions of all features.
struct Basis {
    /// By feature: the number of its first knot, and the cells of all.
    knots: Vec<(usize, Vec<usize>)>,
    /// By cell: the two knots that it lies between or beyond, with their shares.
    hats: Vec<[(usize, f64); 2]>,
    count: usize,
}

impl Basis {
    fn new(grid: &Grid, gate: usize, weights: &[f64]) -> Self {
        let mut basis = Self { knots: Vec::new(), hats: Vec::new(), count: 0 };
        for (feature, (axis, cells)) in grid.axes.iter().zip(&grid.cells).enumerate() {
            let (range, pieces) = (axis.cells(), if feature == gate { PIECES.0 } else { PIECES.1 });
            let mut mass = vec![0.0; range.len()];
            cells.iter().zip(weights).for_each(|(&cell, weight)| mass[cell as usize - range.start] += weight);
            let (total, mut so_far) = (mass.iter().sum::<f64>(), 0.0);
            // An empty place stops a transition, so the first tokens are worth knots of their own.
            let mut knots: Vec<usize> =
                [0, 1, 2].map(|count| axis.cell(count)).into_iter().filter(|_| axis.value(range.start) == 0).collect();
            knots.extend([range.start, range.end - 1]);
            knots.extend((feature == gate).then(|| axis.cell(grid.problem.features.bounds[gate])));
            for (cell, mass) in range.clone().zip(mass) {
                let before = so_far;
                so_far += mass;
                if (before / total * pieces as f64) as usize != (so_far / total * pieces as f64 - 1e-9) as usize
                    && mass > 0.0
                {
                    knots.push(cell);
                }
            }
            knots.sort_unstable();
            knots.dedup();
            for cell in range {
                let piece = knots.partition_point(|&knot| knot <= cell).min(knots.len() - 1);
                let (left, right) = (piece.saturating_sub(1), piece);
                let share = (cell - knots[left]) as f64 / (knots[right] - knots[left]).max(1) as f64;
                basis.hats.push([(basis.count + left, 1.0 - share), (basis.count + right, share)]);
            }
            basis.count += knots.len();
            basis.knots.push((basis.count - knots.len(), knots));
        }
        basis
    }
}

/// Improves the factors of all features by one step. `steps` is how many a path takes to the goal.
pub(super) fn tilt(fit: &mut Fit, steps: f64, watch: &Watch) -> Result<()> {
    let (grid, gate) = (fit.grid, fit.gate);
    let (nodes, weights) = (&grid.sample.nodes, test_weights(fit));
    let basis = Basis::new(grid, gate, &weights);
    let (size, features) = (basis.count, grid.axes.len());
    if size > MOST_KNOTS {
        return Ok(());
    }
    let balances: Vec<f64> = (0..nodes.len())
        .map(|node| fit.sums[node] + fit.paid[node] / (nodes[node].weight * fit.values[node]))
        .collect();
    let is_used = |&node: &usize| weights[node] > 0.0 && balances[node].is_normal();
    // What all markings of a level have in common is the level's business.
    let mut levels = vec![(0.0, 0.0); grid.width()];
    for node in (0..nodes.len()).filter(is_used) {
        let (sum, mass) = &mut levels[grid.cells[gate][node] as usize];
        (*sum, *mass) = (*sum + weights[node] * balances[node].ln(), *mass + weights[node]);
    }
    let (mut system, mut energy, mut right) = (vec![0.0; size * size], vec![0.0; size * size], vec![0.0; size]);
    let (mut own, mut moved, mut row, mut mass) = (Vec::new(), Vec::new(), vec![0.0; size], 0.0);
    let (stride, inertia) = (1 + nodes.len() * 2 * features * size / TILT_BUDGET, (FORESIGHT * steps).recip());
    for index in (0..nodes.len()).step_by(stride).filter(is_used) {
        watch.spend((features * size / 16 + 4 * nodes[index].edges.len()) as u64)?;
        let (weight, balance, cell) =
            (weights[index], balances[index], |feature: usize| grid.cells[feature][index] as usize);
        own.clear();
        own.extend((0..features).flat_map(|feature| basis.hats[cell(feature)]));
        row.fill(0.0);
        own.iter().for_each(|&(knot, share)| row[knot] += share * (inertia + 1.0 - fit.sums[index] / balance));
        for ((_, changes), ratio) in nodes[index].each().zip(&fit.ratios[grid.first_edges[index]..]) {
            moved.clear();
            for &(feature, value) in changes {
                moved.extend(basis.hats[cell(feature as usize)]);
                moved.extend(basis.hats[grid.axes[feature as usize].cell(value)].map(|(knot, share)| (knot, -share)));
            }
            for &(knot, share) in &moved {
                row[knot] += ratio / balance * share;
                moved
                    .iter()
                    .for_each(|&(other, its)| energy[knot * size + other] += weight * ratio / balance * share * its);
            }
        }
        let residual = balance.ln() - levels[cell(gate)].0 / levels[cell(gate)].1;
        for &(knot, share) in own.iter().filter(|(_, share)| *share != 0.0) {
            right[knot] += weight * share * residual;
            system[knot * size..][..size]
                .iter_mut()
                .zip(&row)
                .for_each(|(entry, part)| *entry += weight * share * part);
        }
        mass += weight;
    }
    system.iter_mut().zip(&energy).for_each(|(entry, energy)| *entry += SLOPE_DAMPING * energy);
    let old: Vec<f64> = basis.knots.iter().flat_map(|(_, cells)| cells).map(|&cell| fit.factors[cell].ln()).collect();
    for (first, cells) in &basis.knots {
        for (knot, three) in (*first..).zip(cells.windows(3)) {
            let (before, after) = (((three[1] - three[0]) as f64).recip(), ((three[2] - three[1]) as f64).recip());
            let bend = [(knot, before), (knot + 1, -before - after), (knot + 2, after)];
            let (stiffness, now) = (STIFFNESS * mass, bend.iter().map(|&(knot, part)| part * old[knot]).sum::<f64>());
            for (knot, part) in bend {
                right[knot] -= stiffness * part * now;
                bend.iter().for_each(|&(other, its)| system[knot * size + other] += stiffness * part * its);
            }
        }
    }
    watch.spend((size * size * size / 32) as u64)?;
    (0..size).for_each(|knot| system[knot * (size + 1)] += 1e-6 * mass);
    solve(&mut system, &mut right);
    let change = (0..size * size).map(|entry| right[entry / size] * energy[entry] * right[entry % size]).sum::<f64>()
        / (2.0 * mass);
    if change.is_finite() {
        let length = (MOST_CHANGE / change.abs()).sqrt().min(1.0);
        for (cell, hats) in basis.hats.iter().enumerate() {
            let bent = |values: &[f64]| hats.iter().map(|&(knot, share)| share * values[knot]).sum::<f64>();
            let base = if grid.axes[gate].cells().contains(&cell) { fit.factors[cell].ln() } else { bent(&old) };
            fit.factors[cell] = (base + length * bent(&right)).clamp(-690.0, 690.0).exp();
        }
    }
    fit.evaluate(watch)
}

/// How much each node counts: its visits, or less where they were for the sake of another gate.
fn test_weights(fit: &Fit) -> Vec<f64> {
    let nodes = || fit.grid.sample.nodes.iter().zip(&fit.values);
    let inner = || nodes().filter(|(node, _)| !node.is_start);
    let unit = inner().map(|(node, value)| node.weight * value).sum::<f64>()
        / inner().map(|(node, _)| node.visits).sum::<f64>();
    let is_alone = fit.grid.problem.features.gates() == 1;
    let weight = |(node, value): (&Node, &f64)| match node.is_start {
        true => 0.0,
        false if is_alone => node.visits,
        false => node.visits.min(node.weight * value / unit),
    };
    nodes().map(weight).collect()
}

/// Lets the gate's own cells on the way to its goal hold equal parts of `effort`.
pub(super) fn level(fit: &mut Fit, effort: f64, watch: &Watch) -> Result<()> {
    let (grid, axis) = (fit.grid, fit.grid.axes[fit.gate]);
    let (mut held, mut weights) = (vec![0.0; axis.cells().len()], vec![0.0; axis.cells().len()]);
    for ((node, &cell), value) in grid.sample.nodes.iter().zip(&grid.cells[fit.gate]).zip(&fit.values) {
        if !node.is_start {
            held[cell as usize - axis.offset] += node.weight / grid.sample.passes * value;
            weights[cell as usize - axis.offset] += node.weight;
        }
    }
    let last = axis.cell(grid.problem.features.bounds[fit.gate]) - axis.offset;
    let first = (0..=last).max_by(|&a, &b| weights[a].total_cmp(&weights[b])).unwrap_or(0);
    let points: Vec<(f64, f64)> =
        (first..=last).filter(|&cell| held[cell].is_normal()).map(|cell| (cell as f64, held[cell].ln())).collect();
    let (Some(&(from, _)), Some(&(to, _))) = (points.first(), points.last()) else { return Ok(()) };
    let width = (SMOOTHING * (to - from)).max((to - from + 1.0) / points.len() as f64);
    watch.spend((points.len() * held.len()) as u64)?;
    for (cell, factor) in fit.factors[axis.cells()].iter_mut().enumerate() {
        let smooth = local_line(&points, (cell as f64).clamp(from, to), width);
        *factor = (factor.ln() + (effort / points.len() as f64).ln() - smooth).clamp(-690.0, 690.0).exp();
    }
    fit.evaluate(watch)
}

/// Local linear regression, with a Gaussian kernel.
fn local_line(points: &[(f64, f64)], at: f64, width: f64) -> f64 {
    let [mut mass, mut x, mut y, mut xx, mut xy] = [0.0; 5];
    for &(position, value) in points {
        let distance = (position - at) / width;
        let weight = (-0.5 * distance * distance).exp() + 1e-9 / (1.0 + distance * distance);
        (mass, x, y) = (mass + weight, x + weight * distance, y + weight * value);
        (xx, xy) = (xx + weight * distance * distance, xy + weight * distance * value);
    }
    let xx = xx + 1e-6 * mass;
    (y * xx - xy * x) / (mass * xx - x * x)
}
