//! How far apart the ticks may be. What is briefer than the coarsest could hide at all spacings, and so seem settled.

use super::super::attempt::unless_faulty;
use crate::error::Result;
use crate::model::{Delay, Law, Transition};
use crate::process::{Choices, Dynamics, MarkingStore, Watch};

/// The fewest ticks up to a time bound or in the longest fixed delay, and the most.
const TICKS: (f64, f64) = (8.0, 1e6);

#[derive(Clone, Copy)]
pub(in crate::estimators) struct Spacing {
    pub step: f64,
    /// Whether all delays are fixed, so that nothing is rounded.
    pub is_exact: bool,
}

/// A step that divides the fixed delays, the corners of the laws and the times, and is no longer than a random delay's
/// spread or a marking's stay. `None` where it would be too short, or the nets have delays of another kind.
pub(in crate::estimators) fn coarsest_spacing(
    nets: &[&Dynamics],
    times: &[f64],
    watch: &Watch,
) -> Result<Option<Spacing>> {
    let (horizon, mut lengths, mut briefest) = (times[times.len() - 1], vec![times[0]], f64::INFINITY);
    for dynamics in nets {
        if dynamics.timer_rules().is_none() {
            return Ok(None);
        }
        for transition in &dynamics.model().transitions {
            match &transition.delay {
                Delay::Immediate | Delay::Exponential(_) => {}
                Delay::General(Law::Fixed(delay)) => lengths.push(*delay),
                Delay::General(law) if !law.has_atoms() => {
                    lengths.extend(law.corners());
                    briefest = briefest.min(spread(law));
                }
                Delay::General(_) | Delay::Dependent(..) => return Ok(None),
            }
        }
        let Some(rate) = unless_faulty(fastest_rate(dynamics, watch))?.flatten() else { return Ok(None) };
        briefest = briefest.min(rate.recip());
    }
    lengths.retain(|&length| length > 0.0 && length.is_finite() && length <= horizon * (1.0 + 1e-9));
    let longest = lengths.iter().copied().fold(if horizon.is_finite() { horizon } else { 0.0 }, f64::max);
    let Some(unit) = lengths.iter().copied().reduce(|a, b| common_divisor(a, b, longest * 1e-10)) else {
        return Ok(None);
    };
    // The longest length is known best, so the unit is taken from it.
    let unit = longest / (longest / unit).round();
    let divides = lengths.iter().all(|length| (length - (length / unit).round() * unit).abs() <= length * 1e-13);
    let step = unit / (unit / briefest.min(longest / TICKS.0)).ceil();
    let is_fixed = |own: &Transition| matches!(own.delay, Delay::Immediate | Delay::General(Law::Fixed(_)));
    let is_exact = nets.iter().all(|dynamics| dynamics.model().transitions.iter().all(is_fixed));
    Ok((divides && longest / step <= TICKS.1).then_some(Spacing { step, is_exact }))
}

fn common_divisor(a: f64, b: f64, tolerance: f64) -> f64 {
    if b <= tolerance { a } else { common_divisor(b, (a - (a / b).round() * b).abs(), tolerance) }
}

/// About a standard deviation, or less where most delays are far shorter than that.
fn spread(law: &Law) -> f64 {
    match law {
        Law::Mixture(mixture) => mixture.parts().map(|(_, part)| spread(&part)).fold(f64::INFINITY, f64::min),
        Law::Shifted(_, law) => spread(law),
        _ => {
            let [low, middle, high] = [0.173, 0.693, 1.841].map(|hazard| law.delay_at_hazard(hazard));
            ((high - low) / 2.0).min(middle - law.range().0)
        }
    }
}

/// The greatest sum of exponential rates, among the markings nearest to the start. `None` where the markings are many
/// and their rates still grow.
fn fastest_rate(dynamics: &Dynamics, watch: &Watch) -> Result<Option<f64>> {
    const MARKINGS: u32 = 1024;
    let (mut chain, mut store, transitions) =
        (dynamics.chain(), MarkingStore::default(), &dynamics.model().transitions);
    let (mut marking, mut next, mut choices) = (chain.initial(), Vec::new(), Choices::default());
    let (mut fastest, mut fastest_at) = (0.0, 0);
    store.insert(&marking);
    for id in 0..MARKINGS {
        if id as usize == store.len() {
            return Ok(Some(fastest));
        }
        store.get(id, &mut marking);
        chain.choices(&marking, &mut choices)?;
        watch.spend((transitions.len() / 4 + 2 * choices.list.len()) as u64)?;
        let mut rate = 0.0;
        for choice in &choices.list {
            chain.fire(&marking, choice, &mut next)?;
            store.insert(&next);
            let is_exponential = matches!(transitions[choice.transition as usize].delay, Delay::Exponential(_));
            rate += if is_exponential { choice.rate } else { 0.0 };
        }
        if rate > fastest {
            (fastest, fastest_at) = (rate, id);
        }
    }
    Ok((fastest_at < MARKINGS / 2).then_some(fastest))
}
