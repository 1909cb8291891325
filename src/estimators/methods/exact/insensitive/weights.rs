//! The long-run law of a chain up to a factor, with relative accuracy in every state.

use std::collections::BTreeMap;

use crate::error::Result;
use crate::process::Watch;
use crate::stats::Wide;

/// Flows that differ by a smaller share are equal. Rounding leaves a hundredth of it.
const TOLERANCE: f64 = 1e-12;

#[derive(Clone, Copy)]
pub(super) struct Move {
    pub from: u32,
    pub to: u32,
    pub rate: Wide,
}

/// By state: the rates to other states.
type Rows = Vec<BTreeMap<u32, Wide>>;

pub(super) fn are_close(a: Wide, b: Wide) -> bool {
    (a - b).abs() <= a * TOLERANCE
}

/// `None` unless every state leads to every other. States are best numbered breadth first.
pub(super) fn weights(states: usize, moves: &[Move], watch: &Watch) -> Result<Option<Vec<Wide>>> {
    let mut rows: Rows = vec![BTreeMap::new(); states];
    for step in moves.iter().filter(|step| step.from != step.to) {
        *rows[step.from as usize].entry(step.to).or_insert(Wide::ZERO) += step.rate;
    }
    watch.spend(4 * moves.len() as u64)?;
    if let Some(weights) = if_reversible(&rows) {
        return Ok(Some(weights));
    }
    Ok(by_elimination(rows, watch)?.filter(|weights| !weights.iter().any(|weight| weight.is_zero())))
}

/// Where each flow equals the flow back.
fn if_reversible(rows: &Rows) -> Option<Vec<Wide>> {
    let back = |from: usize, to: u32| rows[to as usize].get(&(from as u32)).copied();
    let mut weights = vec![Wide::ONE];
    for (state, row) in rows.iter().enumerate().skip(1) {
        let (&earlier, &rate) = row.first_key_value()?;
        weights.push(*weights.get(earlier as usize)? * back(state, earlier)? / rate);
    }
    let balances = |(from, row): (usize, &BTreeMap<u32, Wide>)| {
        row.iter().all(|(&to, &rate)| {
            back(from, to).is_some_and(|back| are_close(weights[from] * rate, weights[to as usize] * back))
        })
    };
    rows.iter().enumerate().all(balances).then_some(weights)
}

/// That of Grassmann, Taksar and Heyman, from the last state to the first.
fn by_elimination(mut rows: Rows, watch: &Watch) -> Result<Option<Vec<Wide>>> {
    let mut sources = vec![Vec::new(); rows.len()];
    (0..).zip(&rows).for_each(|(from, row)| row.keys().for_each(|&to| sources[to as usize].push(from)));
    // By state: its weight for each unit of that of an earlier one.
    let mut shares = vec![Vec::new(); rows.len()];
    for last in (1..rows.len()).rev() {
        let onward = std::mem::take(&mut rows[last]);
        let leaving: Wide = onward.values().copied().sum();
        if leaving.is_zero() {
            return Ok(None);
        }
        for from in std::mem::take(&mut sources[last]) {
            let row: &mut BTreeMap<u32, Wide> = &mut rows[from as usize];
            let Some(share) = row.remove(&(last as u32)).map(|rate| rate / leaving) else { continue };
            watch.spend(1 + onward.len() as u64)?;
            shares[last].push((from, share));
            for (&to, &rate) in onward.iter().filter(|(to, _)| **to != from) {
                *row.entry(to).or_insert_with(|| {
                    sources[to as usize].push(from);
                    Wide::ZERO
                }) += share * rate;
            }
        }
    }
    let mut weights = vec![Wide::ONE];
    for own in &shares[1..] {
        weights.push(own.iter().map(|&(from, share)| weights[from as usize] * share).sum());
    }
    Ok(Some(weights))
}
