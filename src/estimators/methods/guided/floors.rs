//! The floors under a fitted importance.

use super::factors::{Grid, nearest};
use super::importance::Importance;
use super::tuning::{EXACT_VARIETY_SHARE, LEVEL_FLOOR_SHARE, LONGEST_RETURN, TIME_SHARE, VARIETY_SHARE};

/// Gives each cell that was met an equal part of the effort for variety, and the others a neighbour's floor. A cell
/// that holds a long run for long, but not too long to follow, gets what its time is worth.
pub(super) fn set_floors(importance: &mut Importance, grid: &Grid, weights: &[f64], effort: f64) {
    let (nodes, width) = (&grid.sample.nodes, grid.width());
    let times: Vec<f64> = nodes.iter().zip(weights).map(|(node, weight)| weight / node.stay.exit_rate).collect();
    let ends = |node: usize| {
        weights[node] * (1.0 - grid.onward[grid.first_edges[node]..grid.first_edges[node + 1]].iter().sum::<f64>())
    };
    let ending: Vec<f64> = (0..nodes.len()).map(ends).collect();
    let [mut held, mut time, mut inflow, mut outflow] = [(); 4].map(|()| vec![0.0; width]);
    for (cells, moves) in grid.cells.iter().zip(&grid.moves) {
        for (node, &cell) in cells.iter().enumerate().filter(|&(node, _)| !nodes[node].is_start) {
            held[cell as usize] += weights[node];
            time[cell as usize] += times[node];
            outflow[cell as usize] += ending[node].max(0.0);
        }
        for step in moves {
            let flow = weights[step.node as usize] * grid.onward[step.edge as usize];
            inflow[step.to as usize] += flow;
            outflow[cells[step.node as usize] as usize] += flow;
        }
    }
    let occupancy: Vec<f64> = held.iter().zip(&inflow).map(|(held, inflow)| held.max(*inflow)).collect();
    let is_exact = grid.problem.composed.as_ref().is_some_and(|composed| composed.is_exact);
    let share = if is_exact { EXACT_VARIETY_SHARE } else { VARIETY_SHARE };
    let part = share * effort / occupancy.iter().filter(|&&weight| weight > 0.0).count().max(1) as f64;
    let (cycle, ceiling, gates) = (times.iter().sum::<f64>(), importance.ceiling, grid.problem.features.gates());
    for (feature, axis) in grid.axes.iter().enumerate() {
        let met: Vec<usize> = axis.cells().filter(|&cell| occupancy[cell] > 0.0).collect();
        let part = match importance.is_cautious {
            true if feature < gates => LEVEL_FLOOR_SHARE * effort / (met.len() * gates) as f64,
            true => 0.0,
            false => part,
        };
        let flags: Vec<bool> = axis.cells().map(|cell| occupancy[cell] > 0.0).collect();
        for number in nearest(&flags).0 {
            let Some(&cell) = met.get(number) else {
                importance.floors.push(0.0);
                continue;
            };
            let lingering = TIME_SHARE * time[cell] / outflow[cell] / cycle;
            let lingers = grid.problem.payoff.is_long_run()
                && held[cell] < LONGEST_RETURN as f64 * outflow[cell]
                && lingering > 4.0 * importance.weight_floor;
            // Past the goal there is nothing more to find.
            let is_beyond =
                importance.is_cautious && feature < gates && axis.value(cell) > grid.problem.features.bounds[feature];
            let floor = if is_beyond {
                importance.floors[axis.offset..].last().copied().unwrap_or(0.0)
            } else {
                part / occupancy[cell]
            };
            let floor = floor.min(ceiling) + if lingers { lingering } else { 0.0 };
            importance.ceiling = importance.ceiling.max(floor);
            importance.floors.push(floor);
        }
    }
}
