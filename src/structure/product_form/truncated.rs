//! Any product form, as independent places under the condition that the constraints hold.
//!
//! The mean is `E[reward; constraints] / P(constraints)`, both from one decision diagram over the places. A queue without
//! a limit is cut off where its tail, times the most that the reward can be there, no longer matters.

use super::network::{Budget, Network};
use crate::error::Result;
use crate::model::{BinaryOp, Term, limits};
use crate::process::Watch;
use crate::stats::Wide;
use crate::structure::reduce::{Diagram, Formula, Range, summands};

/// Token counts of all places together.
const MOST_VALUES: usize = 4_000_000;
/// Minus the logarithm of the probability beyond each cut, for one try after another.
const DEPTHS: [f64; 6] = [50.0, 100.0, 200.0, 400.0, 800.0, 1600.0];
/// A share of the mean.
const NEGLIGIBLE: f64 = 1e-11;

/// The long-run mean of the term and of its size, and the most that the tails can add. `None` where that is too much work.
pub(super) fn steady(
    network: &Network,
    paid: &Term,
    most_edges: usize,
    watch: &Watch,
) -> Result<Option<(Wide, Wide, Wide)>> {
    let allowed = Term::all(network.constraints.iter().map(holds));
    let places: Vec<u32> = (0..network.demands.len() as u32).collect();
    let parts = summands(paid, &places).into_iter().map(|part| Term::choose(allowed.clone(), part, Term::FALSE));
    let terms: Vec<Term> = [allowed.clone()].into_iter().chain(parts).collect();
    let Some(formula) = Formula::of(&terms, &places, places.len()) else { return Ok(None) };
    let (bounds, mut found) = (network.bounds(), None);
    for depth in DEPTHS {
        let cut = |place: usize| match bounds[place] {
            _ if formula.atoms(place).is_empty() => Some(Cut { tokens: 0, decay: None }),
            Some(most) => Some(Cut { tokens: most as usize, decay: None }),
            None => Cut::of(network, place, depth),
        };
        let mut total = 0;
        let within_limit = |place: usize| {
            let cut = cut(place)?;
            total = cut.tokens.saturating_add(total);
            (total <= MOST_VALUES).then_some(cut)
        };
        let Some(cuts) = (0..places.len()).map(within_limit).collect::<Option<Vec<Cut>>>() else { break };
        let tail = tails(paid, &cuts, depth);
        if !tail.is_finite() {
            break;
        }
        let Some((mean, size)) = average(network, &formula, &cuts, most_edges, watch)? else { break };
        found = Some((mean, size, tail));
        if tail <= size * NEGLIGIBLE {
            break;
        }
    }
    Ok(found)
}

fn holds(budget: &Budget) -> Term {
    let share =
        |&(place, each): &(u32, i64)| Term::Constant(each as f64).binary(BinaryOp::Multiply, Term::Place(place));
    let used = budget.coefficients.iter().map(share).reduce(|sum, share| sum.binary(BinaryOp::Add, share));
    let op = if budget.is_exact { BinaryOp::Equal } else { BinaryOp::AtMost };
    used.unwrap_or(Term::FALSE).binary(op, Term::Constant(budget.total as f64))
}

/// The most tokens of a place that are taken into account.
struct Cut {
    tokens: usize,
    /// Where there can be more: the logarithm of the factor by which the tail falls with each, at least.
    decay: Option<f64>,
}

impl Cut {
    fn of(network: &Network, place: usize, depth: f64) -> Option<Self> {
        let (mut factor, mut sum, share) = (Wide::ONE, Wide::ONE, Wide::from_ln(-depth));
        (1..MOST_VALUES).find_map(|tokens| {
            factor *= network.growth(place, tokens - 1);
            sum += factor;
            let growth = network.growth(place, tokens);
            let is_enough = growth < Wide::ONE && factor * growth / (Wide::ONE - growth) <= sum * share;
            is_enough.then(|| Self { tokens, decay: Some(growth.ln()) })
        })
    }
}

/// The most that is earned beyond the cuts, from boxes of markings that double in size.
fn tails(paid: &Term, cuts: &[Cut], depth: f64) -> Wide {
    let (mut sum, mut stretch) = (Wide::ZERO, 1.0);
    while stretch <= f64::from(limits::TOKENS) {
        let beyond = |cut: &Cut| Some(Wide::from_ln(cut.decay? * cut.tokens as f64 * (stretch - 1.0) - depth));
        let outside: Wide = cuts.iter().filter_map(beyond).sum();
        if outside.is_zero() {
            break;
        }
        stretch *= 2.0;
        let most_tokens = |place: u32| match cuts[place as usize] {
            Cut { tokens, decay: None } => tokens as f64,
            Cut { tokens, .. } => (tokens as f64 * stretch).min(limits::TOKENS.into()),
        };
        sum += outside * Range::of(paid, &most_tokens).size();
    }
    sum
}

/// The formula's first term is the constraints, and the others are the parts of the reward under them.
fn average(
    network: &Network,
    formula: &Formula,
    cuts: &[Cut],
    most_edges: usize,
    watch: &Watch,
) -> Result<Option<(Wide, Wide)>> {
    let (mut classes, mut marking, mut law) = (formula.classes(), vec![0; cuts.len()], Vec::new());
    for (place, (table, cut)) in classes.iter_mut().zip(cuts).enumerate() {
        let (factors, first) = (network.factors(place, cut.tokens), law.len());
        let total: Wide = factors.iter().copied().sum();
        for (tokens, factor) in (0..).zip(factors) {
            watch.spend(8)?;
            marking[place] = tokens;
            let class = table.add(&marking) as usize;
            law.resize(first + table.count(), Wide::ZERO);
            law[first + class] += factor / total;
        }
    }
    let Some(diagram) = Diagram::new(formula, &classes, most_edges, watch)? else { return Ok(None) };
    let mean_of = |function: fn(f64) -> f64| -> Result<Wide> {
        watch.spend(diagram.edges() as u64 / 8)?;
        let means = diagram.means(function, &law);
        Ok(means[1..].iter().copied().sum::<Wide>() / means[0])
    };
    Ok(Some((mean_of(|value| value)?, mean_of(f64::abs)?)))
}
