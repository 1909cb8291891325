//! The order of each transition's rate in the rarity parameter ε.

use std::collections::BTreeMap;
use std::f64::consts::LN_2;

use crate::model::{Delay, Model, Term, Transition};

pub(crate) struct Orders {
    pub epsilon: f64,
    /// By transition.
    pub of: Vec<u32>,
}

/// A transition's speed beside the fastest of its rank.
struct Lag {
    /// The logarithm of how many times slower it is.
    size: f64,
    /// The order of the fastest.
    base: u32,
}

impl Transition {
    /// Transitions of one rank race each other, and none fires while one of a higher rank is enabled.
    pub(super) fn rank(&self) -> Option<i32> {
        (self.delay == Delay::Immediate).then_some(self.priority)
    }

    /// The rate, or the weight of an immediate transition, in a marking near the initial one where it is positive.
    fn typical_rate(&self, initial: &[i32]) -> Option<f64> {
        let Delay::Exponential(rate) = &self.delay else { return positive_value(&self.weight, initial) };
        let arcs = self.inputs.iter().filter_map(|arc| Some((initial[arc.place as usize], arc.weight.constant()?)));
        let degree = arcs.map(|(tokens, weight)| (f64::from(tokens) / weight).floor()).reduce(f64::min);
        Some(positive_value(rate, initial)? * degree.unwrap_or(1.0).min(self.servers.into()).max(1.0))
    }
}

fn positive_value(term: &Term, initial: &[i32]) -> Option<f64> {
    let value_with = |least_tokens: i32| {
        let mut fix = |term: &Term| match term {
            Term::Place(place) => Some(Term::Constant(initial[*place as usize].max(least_tokens).into())),
            // A callback may count on the net's invariants, so it is shown no made-up marking.
            Term::Callback(callback) => Some(Term::Constant(callback.call(initial).unwrap_or(0.0))),
            Term::Field { .. } | Term::Count { .. } | Term::Enabled(_) => Some(Term::TRUE),
            _ => None,
        };
        term.substitute(&mut fix).constant()
    };
    [0, 1, 2, 4, 16].into_iter().filter_map(value_with).find(|value| *value > 0.0 && value.is_finite())
}

impl Orders {
    /// Takes the `rarity` clauses and ε where they are given, and fits the rest to the rates.
    pub fn new(model: &Model, epsilon: Option<f64>) -> Self {
        let lags = lags(model);
        let given = || model.transitions.iter().map(|transition| transition.rarity).zip(&lags);
        let stated = given().filter_map(|(order, lag)| Some((f64::from(order?) - f64::from(lag.base), lag.size)));
        let gap = epsilon.map(|epsilon| -epsilon.ln()).or_else(|| fitted(stated)).unwrap_or_else(|| widest_gap(&lags));
        let order = |(order, lag): (Option<u32>, &Lag)| order.unwrap_or(lag.base + (lag.size / gap).round() as u32);
        let fit = (-gap).exp().max(1e-300);
        // Three digits, so that a fit to 0.1 reads as 0.1.
        let rounded = || format!("{fit:.2e}").parse().unwrap_or(fit);
        Self { epsilon: epsilon.unwrap_or_else(rounded), of: given().map(order).collect() }
    }
}

fn lags(model: &Model) -> Vec<Lag> {
    let initial = model.initial_marking();
    let speeds: Vec<_> = model.transitions.iter().map(|t| t.typical_rate(&initial).map(f64::ln)).collect();
    let mut fastest = BTreeMap::new();
    for (transition, speed) in model.transitions.iter().zip(&speeds) {
        let best = fastest.entry(transition.rank()).or_insert((f64::NEG_INFINITY, 0));
        if let Some(speed) = speed.filter(|&speed| speed > best.0) {
            *best = (speed, transition.rarity.unwrap_or(0));
        }
    }
    let lag = |(transition, speed): (&Transition, Option<f64>)| {
        let (best, base) = fastest[&transition.rank()];
        Lag { size: speed.map_or(0.0, |speed| best - speed), base }
    };
    model.transitions.iter().zip(speeds).map(lag).collect()
}

/// The `-ln ε` that best explains the lags by their orders, if they say anything about it.
fn fitted(orders_and_lags: impl Iterator<Item = (f64, f64)>) -> Option<f64> {
    let (products, squares) =
        orders_and_lags.fold((0.0, 0.0), |sums, (order, lag)| (sums.0 + order * lag, sums.1 + order * order));
    Some(products / squares).filter(|&gap| gap > 0.01)
}

/// The largest `-ln ε` for which every rate is near a power of ε. Few orders make few zones.
fn widest_gap(lags: &[Lag]) -> f64 {
    let sizes = || lags.iter().map(|lag| lag.size);
    let refit = |guess: f64| fitted(sizes().map(|size| ((size / guess).round(), size)));
    let is_close = |&gap: &f64| {
        let allowed = (gap / 4.0).clamp(LN_2 / 2.0, 2.0 * LN_2);
        sizes().all(|size| (size - (size / gap).round() * gap).abs() <= allowed)
    };
    let guesses = std::iter::successors(sizes().reduce(f64::max), |guess| Some(guess * 0.95));
    guesses.take_while(|&guess| guess > LN_2 / 2.0).filter_map(refit).find(is_close).unwrap_or(LN_2)
}
