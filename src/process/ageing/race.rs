//! The race of timers of known ages with the exponential transitions, up to a limit of time.
//!
//! The time of the first firing is drawn given that there is one by the limit. Each rival then has the share of its
//! hazard rate in the sum at that time, however small that is. Where the likely rivals cannot fire early, as most
//! repairs cannot, an unlikely one would never be seen to. So a phantom of constant rate joins the race, and the shares
//! make up for it.

use super::laws::Laws;
use super::state::{Aged, Timer};
use crate::model::{Law, Rng};
use crate::process::exponential;

#[derive(Default)]
pub(crate) struct Race {
    rate: f64,
    phantom: f64,
    limit: f64,
    /// The hazard that all real rivals gather up to the limit.
    total: f64,
    /// By timer: its cumulative hazard at the limit, and at the time that was last drawn.
    pub hazards_at_limit: Vec<f64>,
    pub hazards: Vec<f64>,
    /// Of the firing at that time: by timer, for each unit of an exponential rate, and together.
    pub shares: Vec<f64>,
    pub share_per_rate: f64,
    pub all_shares: f64,
}

/// The phantom's hazard beside that of the real rivals. More bounds the unlikely shares better, and blurs the likely.
const PHANTOM: f64 = 0.5;

impl Race {
    /// `rate` is the sum of the exponential rates.
    pub fn set(&mut self, laws: &Laws, state: &Aged, rate: f64, limit: f64) {
        (self.rate, self.limit, self.total) = (rate, limit, if rate > 0.0 { rate * limit } else { 0.0 });
        self.hazards_at_limit.clear();
        for timer in &state.timers {
            let hazard = laws.of(timer).map_or(0.0, |law| hazard_after(law, timer, limit));
            self.total += gain(timer.hazard, hazard);
            self.hazards_at_limit.push(hazard);
        }
        let rivals = state.timers.iter().filter(|timer| timer.law.is_some()).count() + usize::from(rate > 0.0);
        let wanted = PHANTOM * self.total.min(self.total.min(64.0).sqrt()) / limit;
        self.phantom = if rivals > 1 && wanted.is_finite() { (wanted - rate).max(0.0) } else { 0.0 };
    }

    /// The probability that nothing fires by the limit.
    pub fn survival(&self) -> f64 {
        (-self.total).exp()
    }

    /// What the shares of a draw are shares of.
    pub fn chance_of_draw(&self) -> f64 {
        -(-self.with_phantom()).exp_m1()
    }

    fn with_phantom(&self) -> f64 {
        self.total + if self.phantom > 0.0 { self.phantom * self.limit } else { 0.0 }
    }

    /// Draws the time of the first firing. A `quantile` that is uniform on [0, 1) gives it its law.
    pub fn draw(&mut self, laws: &Laws, state: &Aged, quantile: f64, rng: &mut Rng) -> f64 {
        // The rivals' hazards lie end to end under one Poisson process, whose first point is forced to fall on them.
        let mut point = (-(-quantile * self.chance_of_draw()).ln_1p()).min(self.with_phantom() * (1.0 - 1e-12));
        let (mut time, mut winner, constant) = (f64::INFINITY, None, self.rate + self.phantom);
        if constant > 0.0 && point < constant * self.limit {
            time = point / constant;
            point = if state.timers.is_empty() { 0.0 } else { exponential(rng) };
        } else if constant > 0.0 {
            point -= constant * self.limit;
        }
        for (index, (timer, &at_limit)) in state.timers.iter().zip(&self.hazards_at_limit).enumerate() {
            let (Some(law), length) = (laws.of(timer), gain(timer.hazard, at_limit)) else { continue };
            if point < length {
                let own = law.delay_at_hazard(timer.hazard + point) - timer.age;
                (time, winner) = if own < time { (own, Some(index)) } else { (time, winner) };
                point = exponential(rng);
            } else {
                point -= length;
            }
        }
        let time = time.clamp(0.0, self.limit);
        self.hazards.clear();
        self.shares.clear();
        for timer in &state.timers {
            let (hazard, rate) = laws.of(timer).map_or((0.0, 0.0), |law| hazard_and_rate(law, timer, time));
            self.hazards.push(hazard);
            self.shares.push(rate);
        }
        let sum = self.rate + self.shares.iter().sum::<f64>();
        let lift = if self.phantom > 0.0 { (self.phantom * time).exp() } else { 1.0 };
        self.share_per_rate = lift / (sum + self.phantom);
        self.shares.iter_mut().for_each(|share| *share *= self.share_per_rate);
        self.all_shares = sum * self.share_per_rate;
        // At the very end of a law's range, rounding can leave no finite rate.
        if !(sum + self.phantom).is_normal() {
            self.shares.fill(0.0);
            (self.share_per_rate, self.all_shares) = (0.0, lift);
            winner.into_iter().for_each(|winner| self.shares[winner] = lift);
        }
        time
    }
}

fn gain(from: f64, to: f64) -> f64 {
    if to == f64::INFINITY { to } else { (to - from).max(0.0) }
}

/// The timer's cumulative hazard after a time.
#[inline]
fn hazard_after(law: &Law, timer: &Timer, time: f64) -> f64 {
    /// Up to this the series below is right to 1e-13.
    const SMALL: f64 = 1.0 / 64.0;
    match *law {
        // Most timers are lives that hardly age in a step, and the binomial series is far cheaper than a power.
        Law::Weibull { shape, .. } if time * shape.max(1.0) < SMALL * timer.age && timer.hazard.is_normal() => {
            let growth = time / timer.age;
            let nested = |inner: f64, term: u32| {
                1.0 + inner * (growth * (shape - f64::from(term - 1)) * f64::from(term).recip())
            };
            timer.hazard * (1..7).rev().fold(1.0, nested)
        }
        _ => law.cumulative_hazard(timer.age + time),
    }
}

/// That, and the hazard rate.
#[inline]
fn hazard_and_rate(law: &Law, timer: &Timer, time: f64) -> (f64, f64) {
    let (age, hazard) = (timer.age + time, hazard_after(law, timer, time));
    let rate = match *law {
        Law::Weibull { shape, .. } if age > 0.0 => shape * hazard / age,
        Law::Uniform { low, .. } if age < low => 0.0,
        Law::Uniform { high, .. } => (high - age).max(0.0).recip(),
        _ => (law.ln_density(age) + hazard).exp(),
    };
    (hazard, rate)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_weibull_hazard_gains_the_same_by_its_series() {
        for shape in [0.3, 1.0, 1.6, 4.0, 25.0] {
            let law = Law::Weibull { shape, scale: 700.0 };
            let (age, hazard) = (90.0, law.cumulative_hazard(90.0));
            let timer =
                Timer { transition: 0, binding: 0, owner: 0, law: Some(0), age, hazard, due: Default::default() };
            for time in [1e-3, 0.05, 0.8, 1.4, 30.0] {
                let [found, truth] = [hazard_after(&law, &timer, time), law.cumulative_hazard(age + time)];
                assert!(((found - hazard) / (truth - hazard) - 1.0).abs() < 1e-9, "{shape} {time}");
            }
        }
    }
}
