//! The law of a period, and of the number of steps that a uniformised chain makes in it.
//!
//! At the pace Λ, a period that ends in way j at a time with density f_j holds k steps with the mixed Poisson
//! probability α_j(k) = ∫ f_j(t) e^(-Λt) (Λt)^k / k! dt. The mean time after exactly k steps is P(more than k) / Λ.

use crate::error::{Result, bail};
use crate::estimators::markov::effort::Effort;
use crate::model::Law;
use crate::numeric::quadrature::{gauss_points, integrate};
use crate::numeric::special::{ln_complement, ln_gamma_tail, ln_poisson};

/// The most steps that are counted in one period.
const MOST_STEPS: usize = 1 << 24;
/// Probabilities below this are taken as 0.
const TINY: f64 = 1e-305;
/// What the probabilities that have underflowed in a period may have been.
pub(super) const UNDERFLOW: f64 = 1e-300;
/// A cumulative hazard past which the survival underflows.
const LAST_HAZARD: f64 = 700.0;

/// It lasts until the first of its timers expires. The ways to end are numbered: the random timers, then the limit.
#[derive(Clone)]
pub(super) struct Period {
    /// What the earliest fixed timer has left; infinite without one.
    pub limit: f64,
    /// The laws of the random timers, which are no mixtures, and their ages at the start.
    pub random: Vec<(Law, f64)>,
}

impl Period {
    pub fn endings(&self) -> usize {
        self.random.len() + 1
    }

    /// No period is longer.
    fn longest(&self) -> f64 {
        self.random.iter().fold(self.limit, |longest, (law, age)| longest.min(law.range().1 - age))
    }

    pub fn can_end_by(&self, ending: usize) -> bool {
        match self.random.get(ending) {
            None => self.limit.is_finite() && self.random.iter().all(|(law, age)| law.range().1 - age > self.limit),
            Some((law, age)) => law.support().iter().any(|&(from, to)| to > *age && from - age < self.longest()),
        }
    }

    /// `-ln P(no random timer has expired by the time)`
    pub fn hazard(&self, time: f64) -> f64 {
        self.random.iter().map(|(law, age)| law.cumulative_hazard(age + time) - law.cumulative_hazard(*age)).sum()
    }

    /// When a random timer has met so much more hazard.
    pub fn expiry(&self, timer: usize, hazard: f64) -> f64 {
        let (law, age) = &self.random[timer];
        (law.delay_at_hazard(law.cumulative_hazard(*age) + hazard) - age).max(0.0)
    }

    /// The earliest time at which the limit is met, or some random timer has met this hazard.
    pub fn time_at_hazard(&self, hazard: f64) -> f64 {
        (0..self.random.len()).fold(self.limit, |earliest, timer| earliest.min(self.expiry(timer, hazard)))
    }

    /// About how long it lasts.
    pub fn scale(&self) -> f64 {
        self.time_at_hazard(1.0).max(1e-200)
    }

    /// Of ending by one random timer.
    fn density(&self, timer: usize, time: f64) -> f64 {
        let factor = |(index, (law, age)): (usize, &(Law, f64))| {
            let own = if index == timer { law.ln_density(age + time) } else { -law.cumulative_hazard(age + time) };
            own + law.cumulative_hazard(*age)
        };
        self.random.iter().enumerate().map(factor).sum::<f64>().exp()
    }

    /// The times up to `end` between which all densities are smooth.
    fn corners(&self, end: f64) -> Vec<f64> {
        let mut corners = vec![0.0, end];
        for (law, age) in &self.random {
            let own = law.corners().into_iter();
            corners.extend(own.map(|corner| corner - age).filter(|&corner| 0.0 < corner && corner < end));
        }
        corners.sort_by(f64::total_cmp);
        corners.dedup();
        corners
    }

    /// Stretches up to `end` on which Gauss's rule is exact to rounding, for the densities times any Poisson term.
    fn panels(&self, pace: f64, end: f64, effort: &Effort) -> Result<Vec<(f64, f64)>> {
        const TOLERANCE: f64 = 1e-13;
        let (mut panels, unit) = (Vec::new(), end.min(1.0 / pace).min(self.scale()));
        for piece in self.corners(end).windows(2) {
            let mut pending = vec![(piece[0], piece[1])];
            while let Some((from, to)) = pending.pop() {
                effort.watch.spend(64)?;
                let (width, middle) = (to - from, (from + to) / 2.0);
                let to_corner = (from - piece[0]).min(piece[1] - to);
                // The Poisson terms are bells of width √(Λt), powers of t near 0, and exponentials next to a corner.
                let is_wide = pace * width > 1.5 * (pace * from).sqrt().max(1.0)
                    || width > from / 3.0
                    || width > to_corner && (pace * width > 1.5 || width > to / 32.0);
                let is_rough = || {
                    let (before, after) = (self.hazard(from), self.hazard(to));
                    let density = |time| (0..self.random.len()).map(|timer| self.density(timer, time)).sum::<f64>();
                    let whole = integrate(from, to, density);
                    let halves = integrate(from, middle, density) + integrate(middle, to, density);
                    // The exact mass is less precise, but shows a peak that all points have missed.
                    let (survival, mass) = ((-before).exp(), (-before).exp() * -(before - after).exp_m1());
                    (whole - halves).abs() > TOLERANCE * (1.0 + halves.ln().abs()) * halves + TINY
                        || (mass - halves).abs() > 1e-3 * mass + 1e-9 * survival * before + TINY
                };
                let is_least = to < 1e-15 * unit || width < 1e-7 * to.min(piece[1] - piece[0]);
                if !is_least && (is_wide || is_rough()) {
                    pending.extend([(middle, to), (from, middle)]);
                } else {
                    panels.push((from, to));
                }
            }
        }
        Ok(panels)
    }
}

/// What became of a distribution in a period.
#[derive(Default)]
pub(super) struct Passage {
    /// The nodes that were reached, with the mean time in each.
    pub stays: Vec<(u32, f64)>,
    /// By way to end, and then as in `stays`.
    pub ends: Vec<Vec<f64>>,
    pub lost: f64,
    /// Whether some node that can be reached was not.
    pub is_cut: bool,
}

/// The mixed Poisson probabilities of a period at one pace, as far as they have been asked for.
pub(super) struct Weights {
    pub pace: f64,
    /// By way to end, and by number of steps.
    ends: Vec<Vec<f64>>,
    /// By number of steps: the probability of at least so many. One longer than the others.
    at_least: Vec<f64>,
}

/// Adds `factor` times the Poisson probabilities of this mean.
fn add_poisson(sums: &mut [f64], factor: f64, mean: f64) -> usize {
    let first = (mean as usize).min(sums.len() - 1);
    let (peak, mut count) = (factor * ln_poisson(first as f64, mean).exp(), 0);
    let mut term = peak;
    for (steps, sum) in sums.iter_mut().enumerate().skip(first) {
        if term < TINY {
            break;
        }
        (*sum, term, count) = (*sum + term, term * (mean / (steps + 1) as f64), count + 1);
    }
    term = peak;
    for steps in (0..first).rev() {
        term *= (steps + 1) as f64 / mean;
        if term < TINY {
            break;
        }
        (sums[steps], count) = (sums[steps] + term, count + 1);
    }
    count
}

impl Weights {
    pub fn new(pace: f64) -> Self {
        Self { pace, ends: Vec::new(), at_least: Vec::new() }
    }

    #[inline]
    pub fn at_least(&self, steps: usize) -> f64 {
        self.at_least[steps]
    }

    #[inline]
    pub fn ends_after(&self, ending: usize, steps: usize) -> f64 {
        self.ends[ending][steps]
    }

    pub fn memory(&self) -> usize {
        8 * self.at_least.len() * (self.ends.len() + 1)
    }

    /// Makes sure of `ends_after` up to so many steps, and of `at_least` for one more.
    #[inline]
    pub fn cover(&mut self, period: &Period, steps: usize, effort: &Effort) -> Result<()> {
        if steps + 1 < self.at_least.len() { Ok(()) } else { self.compute(period, (4 * steps).max(256), effort) }
    }

    fn compute(&mut self, period: &Period, count: usize, effort: &Effort) -> Result<()> {
        let (pace, timers, top) = (self.pace, period.random.len(), count as f64);
        if count > MOST_STEPS || 8 * count * (timers + 2) > effort.memory.get() {
            bail!(Limit, "a general delay spans more than {} firings of the fastest marking", count / 4);
        }
        let mut ends = vec![vec![0.0; count]; timers + 1];
        if period.can_end_by(timers) {
            effort.visit(add_poisson(&mut ends[timers], (-period.hazard(period.limit)).exp(), pace * period.limit))?;
        }
        let mut beyond = if timers == 0 { ln_complement(ln_gamma_tail(top, pace * period.limit)).exp() } else { 0.0 };
        if timers > 0 {
            // Later times put nothing on the steps that are counted.
            let end =
                period.longest().min(period.time_at_hazard(LAST_HAZARD)).min((top + 40.0 * top.sqrt() + 750.0) / pace);
            for (from, to) in period.panels(pace, end, effort)? {
                // A density may have a pole where it begins, and there the exact mass stands in for the rule.
                let own_mass = || integrate(from, to, |time| (0..timers).map(|j| period.density(j, time)).sum());
                let has_pole = period.random.iter().any(|(law, age)| from == law.range().0 - age) && own_mass() > 0.0;
                let exact_mass = |before: f64| (-before).exp() * -(before - period.hazard(to)).exp_m1();
                let correction = if has_pole { exact_mass(period.hazard(from)) / own_mass() } else { 1.0 };
                for (time, weight) in gauss_points(from, to) {
                    for (timer, sums) in ends[..timers].iter_mut().enumerate() {
                        let mass = correction * weight * period.density(timer, time);
                        effort.visit(128 + add_poisson(sums, mass, pace * time))?;
                    }
                    beyond += weight * pace * (ln_poisson(top - 1.0, pace * time) - period.hazard(time)).exp();
                }
            }
        }
        self.at_least = vec![beyond; count + 1];
        for steps in (0..count).rev() {
            self.at_least[steps] = ends.iter().fold(self.at_least[steps + 1], |sum, ends| sum + ends[steps]);
        }
        self.ends = ends;
        if !(1.0 - 1e-9..1.0 + 1e-9).contains(&self.at_least[0]) {
            bail!(Limit, "the law of a general delay is too steep to integrate");
        }
        effort.visit(count)
    }
}
