//! A stand-in's law at a few times, from each of its states.
//!
//! Time advances by implicit Euler steps, `f ← (I - Q Δt)⁻¹ f`, which is the law at an Erlang time. The systems are
//! solved without subtraction (Grassmann, Taksar and Heyman), so stiffness does no harm and small values keep their digits.

use super::stand_in::StandIn;

/// Steps from one time to the next.
const STEPS: usize = 8;
/// Immediate firings are taken to be this much faster than the fastest others.
const IMMEDIATE: f64 = 1e10;
/// The time in which they, and almost no others, are done, in units of the shortest time.
const INSTANT: f64 = 1e-6;
/// The time of which a difference quotient is taken, in units of the shortest time.
pub(super) const MOMENT: f64 = 0.03;

/// When a law is taken.
#[derive(Clone, Copy)]
pub(super) enum When {
    /// As soon as the immediate firings are done.
    Now,
    /// At the time of this index.
    At(usize),
    /// A `MOMENT` after that, in which the module moved only away from its usual state. What the goal gains in that
    /// moment is the rate at which it is entered.
    Worsened(usize),
}

/// The factors of `(slack + Σⱼ qᵢⱼ) xᵢ - Σⱼ qᵢⱼ xⱼ = bᵢ`, with states eliminated from the last.
struct Resolvent {
    pivots: Vec<f64>,
    /// By state: the rates from and to earlier states, when it was eliminated.
    from: Vec<Vec<(usize, f64)>>,
    to: Vec<Vec<(usize, f64)>>,
}

impl Resolvent {
    fn new(module: &StandIn, immediate_rate: f64, mut slack: Vec<f64>) -> Self {
        let count = module.moves.len();
        let mut rates = vec![0.0; count * count];
        for (state, moves) in module.moves.iter().enumerate() {
            for step in moves {
                rates[state * count + step.to as usize] +=
                    step.rate * if step.is_immediate { immediate_rate } else { 1.0 };
            }
        }
        let mut factors = Self { pivots: vec![0.0; count], from: vec![Vec::new(); count], to: vec![Vec::new(); count] };
        for last in (0..count).rev() {
            let line = |start: usize, stride: usize| -> Vec<(usize, f64)> {
                (0..last).map(|other| (other, rates[start + other * stride])).filter(|&(_, rate)| rate > 0.0).collect()
            };
            let (to, from) = (line(last * count, 1), line(last, count));
            let pivot = slack[last] + to.iter().map(|(_, rate)| rate).sum::<f64>();
            for &(before, rate) in &from {
                slack[before] += rate / pivot * slack[last];
                to.iter().for_each(|&(after, onward)| rates[before * count + after] += rate / pivot * onward);
            }
            (factors.pivots[last], factors.from[last], factors.to[last]) = (pivot, from, to);
        }
        factors
    }

    fn solve(&self, values: &mut [f64]) {
        for last in (0..values.len()).rev() {
            let passed = values[last] / self.pivots[last];
            self.from[last].iter().for_each(|&(before, rate)| values[before] += rate * passed);
        }
        for state in 0..values.len() {
            let onward: f64 = self.to[state].iter().map(|&(after, rate)| rate * values[after]).sum();
            values[state] = (values[state] + onward) / self.pivots[state];
        }
    }

    fn size(&self) -> usize {
        self.pivots.len() + self.from.iter().chain(&self.to).map(Vec::len).sum::<usize>()
    }
}

/// The rates at which states are left by timed firings, where they are.
pub(super) fn exit_rates(module: &StandIn) -> impl Iterator<Item = f64> {
    let exits = module.moves.iter().map(|moves| moves.iter().filter(|step| !step.is_immediate).map(|step| step.rate));
    exits.map(Iterator::sum).filter(|&rate: &f64| rate > 0.0)
}

/// The longest mean time back to the usual state, or about `longest` where that is less.
pub(super) fn return_time(module: &StandIn, shortest: f64, longest: f64) -> f64 {
    let (mut slack, mut times) = (vec![longest.recip(); module.moves.len()], vec![1.0; module.moves.len()]);
    slack[0] = IMMEDIATE * IMMEDIATE / shortest;
    Resolvent::new(module, IMMEDIATE / shortest, slack).solve(&mut times);
    times.into_iter().fold(0.0, f64::max)
}

pub(super) struct Laws<'a> {
    module: &'a StandIn,
    moment: f64,
    /// Each step's length with its system: of an instant, and of the way to each time from the one before.
    instant: (f64, Resolvent),
    steps: Vec<(f64, Resolvent)>,
}

impl<'a> Laws<'a> {
    pub fn new(module: &'a StandIn, times: &[f64]) -> Self {
        let step = |length: f64| {
            (length, Resolvent::new(module, IMMEDIATE / times[0], vec![length.recip(); module.moves.len()]))
        };
        let gaps = times.iter().zip([0.0].iter().chain(times)).map(|(time, before)| time - before);
        let steps = gaps.map(|gap| step(gap / STEPS as f64)).collect();
        Self { module, moment: MOMENT * times[0], instant: step(INSTANT * times[0]), steps }
    }

    /// The work of `probability`.
    pub fn cost(&self) -> usize {
        self.steps.iter().map(|(_, system)| STEPS * system.size()).sum()
    }

    /// For each `When`, by state: the probability of being then in one of the `members`.
    pub fn probability(&self, members: impl Iterator<Item = bool>, whens: &[When]) -> Vec<Vec<f64>> {
        let mut now: Vec<f64> = members.map(f64::from).collect();
        advance(&mut now, &self.instant, 1);
        let over_time = |mut values: Vec<f64>| -> Vec<Vec<f64>> {
            let next = |step| {
                advance(&mut values, step, STEPS);
                values.clone()
            };
            self.steps.iter().map(next).collect()
        };
        let plain = over_time(now.clone());
        let is_worsened = whens.iter().any(|when| matches!(when, When::Worsened(_)));
        let worsened = if is_worsened { over_time(self.worsened(&now)) } else { Vec::new() };
        let pick = |when: &When| match *when {
            When::Now => now.clone(),
            When::At(time) => plain[time].clone(),
            When::Worsened(time) => worsened[time].clone(),
        };
        whens.iter().map(pick).collect()
    }

    fn worsened(&self, values: &[f64]) -> Vec<f64> {
        let StandIn { moves, depths, .. } = self.module;
        let after = |state: usize| {
            let away =
                moves[state].iter().filter(|step| !step.is_immediate && depths[step.to as usize] > depths[state]);
            let gain: f64 = away.map(|step| step.rate * (values[step.to as usize] - values[state])).sum();
            values[state] + self.moment * gain
        };
        (0..values.len()).map(after).collect()
    }
}

fn advance(values: &mut [f64], (length, system): &(f64, Resolvent), steps: usize) {
    for _ in 0..steps {
        values.iter_mut().for_each(|value| *value /= length);
        system.solve(values);
    }
}
