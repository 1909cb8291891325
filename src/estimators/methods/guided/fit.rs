//! Makes an importance of a sample: each gate's factors, the markings for which a product will not do, and the floors.

use foldhash::HashMap;

use super::drift::{level, tilt};
use super::earnings::{UNIT, WEIGHT_EXPONENT};
use super::expansion::Fate;
use super::factors::{Fit, Grid};
use super::floors::set_floors;
use super::importance::{Axis, Exceptions, Importance};
use super::problem::Problem;
use super::sample::Sample;
use super::tuning::{
    BACKUPS, LEAST_DRIFT, LEAST_LEVELS, LEVELS_SHARE, MISFIT, MOST_ABSORBING, MOST_GAIN, MOST_MISFIT, MOST_PAYMENTS,
    MOST_WEIGHT_STEPS, RUNAWAY, STEEP, WEIGHT_SHARE,
};
use crate::error::Result;
use crate::model::Payoff;
use crate::process::Watch;
use crate::stats::Wide;

/// How the factors are found.
#[derive(Clone, Copy, PartialEq)]
enum Way {
    /// All cells of all features balance.
    Settled,
    /// Only each gate's own feature has factors, which can never run away.
    Plain,
    /// See `drift`.
    Cautious,
}

/// An importance, with what speaks against it.
struct Attempt {
    importance: Importance,
    /// By what factor its value differs from what the sample was paid.
    surprise: f64,
    /// The share of the sampled markings that it is far off for.
    misfit: f64,
}

/// The factors start from those of `before`. `None` where nothing in the sample pays.
pub(super) fn fit(
    problem: &Problem,
    sample: &Sample,
    before: Option<&Importance>,
    tilt: f64,
    watch: &Watch,
) -> Result<Option<Importance>> {
    let grid = Grid::new(problem, sample, tilt);
    let by = |way, before| Ok(attempt(&grid, before, way, watch)?.map(|attempt| attempt.importance));
    let cautious = before.filter(|before| before.is_cautious);
    // Where markings recur, the sample is the chain itself, and its equations are sound.
    if cautious.is_some() && !sample.recurs() {
        return by(Way::Cautious, cautious);
    }
    let Some(settled) = attempt(&grid, before, Way::Settled, watch)? else { return Ok(None) };
    let has_run_away = settled.surprise > RUNAWAY;
    if has_run_away && (cautious.is_some() || !sample.recurs() && drifts(&grid)) {
        return by(Way::Cautious, cautious);
    }
    let flaw = |attempt: &Attempt| if has_run_away { attempt.surprise } else { attempt.misfit };
    if (has_run_away && !is_steep(&grid) || !has_run_away && settled.misfit > MOST_MISFIT)
        && let Some(plain) = attempt(&grid, None, Way::Plain, watch)?.filter(|plain| flaw(plain) < flaw(&settled))
    {
        return Ok(Some(plain.importance));
    }
    Ok(Some(settled.importance))
}

/// Whether paying paths take many steps, few of which are rare, over many levels.
fn drifts(grid: &Grid) -> bool {
    let (problem, steps) = (grid.problem, grid.sample.paying_steps);
    let levels = |(axis, &bound): (&Axis, &i32)| axis.cell(bound) - axis.offset;
    let is_far = grid.axes.iter().zip(&problem.features.bounds).map(levels).any(|levels| levels >= LEAST_LEVELS);
    problem.pays_early && steps >= LEAST_DRIFT && is_far && !is_steep(grid)
}

/// Whether paying paths are long, and most of their steps rare. Then an importance that lacks a feature finds nothing.
fn is_steep(grid: &Grid) -> bool {
    let Sample { nodes, passes, paying_steps, .. } = grid.sample;
    let paid: f64 = (0..nodes.len()).map(|node| nodes[node].weight / passes * grid.payment(node, None)).sum();
    *paying_steps >= LEAST_DRIFT && -(paid.ln() + UNIT.ln()) > STEEP * paying_steps
}

fn attempt(grid: &Grid, before: Option<&Importance>, way: Way, watch: &Watch) -> Result<Option<Attempt>> {
    let (is_cautious, steps) = (way == Way::Cautious, grid.sample.paying_steps);
    let (problem, sample, nodes) = (grid.problem, grid.sample, &grid.sample.nodes);
    let payments: Vec<f64> = (0..nodes.len()).map(|node| grid.payment(node, None)).collect();
    let weights: Vec<f64> = nodes.iter().map(|node| node.weight / sample.passes).collect();
    let scale = dot(&weights, &payments).recip();
    // Levels can be fitted as far as the passes came, even if none was paid.
    let unpaid = before.filter(|_| is_cautious).map(|before| before.expected.in_units_of(-WEIGHT_EXPONENT).recip());
    let Some(scale) = Some(scale).filter(|scale| scale.is_normal()).or(unpaid) else { return Ok(None) };
    let (mut factors, mut products, mut after) = (Vec::new(), vec![0.0; nodes.len()], vec![0.0; grid.onward.len()]);
    for gate in 0..problem.features.gates() {
        let Some(mut fit) = Fit::of(grid, gate, old_factors(grid, gate, before), scale, watch)? else { continue };
        match way {
            Way::Settled => fit.settle(watch)?,
            Way::Plain => fit.balance(gate, watch)?,
            Way::Cautious => {
                // A first search finds only the fastest paths, from which no tilt can be learnt.
                if before.is_some() {
                    tilt(&mut fit, steps, watch)?;
                }
                let share =
                    (fit.paid.iter().sum::<f64>() / sample.passes).max(1.0 / (4 * problem.features.gates()) as f64);
                level(&mut fit, share * steps * LEVELS_SHARE, watch)?;
            }
        }
        for (node, &value) in fit.values.iter().enumerate() {
            products[node] += value;
            (grid.first_edges[node]..grid.first_edges[node + 1])
                .for_each(|edge| after[edge] += fit.ratios[edge] * value);
        }
        factors.push((gate, fit.factors));
    }
    let values = match is_cautious {
        false => back_up(grid, payments.iter().map(|payment| payment * scale), &products, &after, watch)?,
        true => products.clone(),
    };
    let held = |node: usize| weights[node] * values[node];
    let whole: f64 = (0..nodes.len()).filter(|&node| nodes[node].is_start).map(held).sum();
    let unit = if whole.is_normal() && !is_cautious { whole.recip() } else { 1.0 };
    let unit = if before.is_some() { unit.max(1.0 / MOST_GAIN) } else { unit };
    for (gate, factors) in &mut factors {
        factors[grid.axes[*gate].cells()].iter_mut().for_each(|factor| *factor = (*factor * unit).clamp(1e-300, 1e300));
    }
    let largest = |list: &[f64]| list.iter().copied().fold(0.0, f64::max);
    let (ends, scale) = (problem.payoff.ends_at_goal(), scale * unit);
    let ceiling =
        if ends { scale } else { (MOST_PAYMENTS * largest(&payments) * scale).max(4.0 * largest(&values) * unit) };
    let effort = ((0..nodes.len()).map(held).sum::<f64>() * unit).max(1.0);
    let surprise = whole.max(whole.recip()).max(effort / sample.paying_steps);
    // Floors must keep up with a value that is too high from the start, but not with one marking's that has run away.
    let gain = if whole.is_normal() && !is_cautious { (whole * unit).max(1.0) } else { 1.0 };
    let effort = effort.min(MOST_GAIN * sample.paying_steps * gain);
    let mut importance = Importance {
        expected: Wide::scaled(scale.recip(), -WEIGHT_EXPONENT),
        is_cautious,
        axes: grid.axes.clone(),
        factors,
        floors: Vec::new(),
        weight_floor: WEIGHT_SHARE * effort.min(MOST_WEIGHT_STEPS) / weights.iter().sum::<f64>(),
        ceiling: if is_cautious { MOST_PAYMENTS * ceiling } else { ceiling }.min(1e300),
        // Once a hit has been paid, it has nothing more to give.
        goal: ends.then_some(if problem.payoff == Payoff::Hit && problem.pays_early { 1e-3 * scale } else { scale }),
        exceptions: exceptions(sample, &products, &values, unit),
    };
    set_floors(&mut importance, grid, &weights, effort);
    let misfit =
        importance.exceptions.worths.values().filter(|&&worth| worth >= 0.0).count() as f64 / nodes.len() as f64;
    Ok(Some(Attempt { importance, surprise: if whole.is_normal() { surprise } else { f64::INFINITY }, misfit }))
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn old_factors(grid: &Grid, gate: usize, before: Option<&Importance>) -> Option<Vec<f64>> {
    let (axes, factors) = (&before?.axes, &before?.factors.iter().find(|(own, _)| *own == gate)?.1);
    Some(
        grid.axes
            .iter()
            .zip(axes)
            .flat_map(|(new, old)| new.cells().map(|cell| factors[old.cell(new.value(cell))]))
            .collect(),
    )
}

/// Value iteration on the sampled markings, with the products as the values of all others. `after` is each edge's
/// part of a value by the products.
fn back_up(
    grid: &Grid,
    payments: impl Iterator<Item = f64>,
    products: &[f64],
    after: &[f64],
    watch: &Watch,
) -> Result<Vec<f64>> {
    let (mut fixed, mut inner, mut ends) = (payments.collect::<Vec<_>>(), Vec::new(), vec![0]);
    for (index, node) in grid.sample.nodes.iter().enumerate() {
        for (number, edge) in (grid.first_edges[index]..).zip(&node.edges) {
            match grid.sample.numbers.get(&edge.key) {
                Some(&target) => inner.push((target as usize, grid.onward[number])),
                None if after[number].is_finite() => fixed[index] += after[number],
                None => {}
            }
        }
        ends.push(inner.len());
    }
    watch.spend((after.len() + BACKUPS * (inner.len() + fixed.len()) / 4) as u64)?;
    let mut values: Vec<f64> = products.iter().map(|&value| if value.is_finite() { value } else { 0.0 }).collect();
    for node in (0..BACKUPS).flat_map(|_| (0..fixed.len()).rev()) {
        let onward =
            inner[ends[node]..ends[node + 1]].iter().map(|&(target, probability)| probability * values[target]);
        values[node] = fixed[node] + onward.sum::<f64>();
    }
    Ok(values)
}

fn exceptions(sample: &Sample, products: &[f64], values: &[f64], unit: f64) -> Exceptions {
    let mut exceptions = HashMap::default();
    for edge in sample.nodes.iter().flat_map(|node| &node.edges).filter(|edge| edge.fate == Fate::Absorbed) {
        if exceptions.len() < MOST_ABSORBING {
            exceptions.insert(edge.key, -1.0);
        }
    }
    for ((node, &product), &value) in
        sample.nodes.iter().zip(products).zip(values).filter(|((node, _), _)| !node.is_start)
    {
        // Too little importance costs far more than too much, so a value falls only half the way.
        if value > MISFIT * product || !product.is_finite() {
            exceptions.insert(node.key, value * unit);
        } else if MISFIT * MISFIT * value < product {
            exceptions.insert(node.key, value.sqrt() * product.sqrt() * unit);
        }
    }
    Exceptions::new(exceptions)
}
