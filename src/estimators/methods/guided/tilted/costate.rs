//! The tilt over time, from its value at the end.
//!
//! If each rate `a` is linear in the marking, with the slopes `∇a`, the importance is exactly `exp(θ · marking)`, where
//! going back in time `dθ = Σ ∇a (exp(θ · effect) - 1) dt`. Other rates get the slopes of a regression over the cloud.

use super::course::{Course, Drift};
use crate::numeric::linear::solve;

/// Integrals over the time that particles spent in a stretch, of counts less those of the first marking met.
#[derive(Clone)]
pub(super) struct Moments {
    origin: Vec<i32>,
    time: f64,
    /// By place and then by transition: the count or the rate alone, and times each place's count.
    sums: Vec<f64>,
    products: Vec<f64>,
    row: Vec<f64>,
    places: usize,
}

impl Moments {
    pub fn new(drift: &Drift) -> Self {
        let places = drift.initial.len();
        let row = vec![0.0; places + drift.effects.len()];
        Self { origin: Vec::new(), time: 0.0, sums: row.clone(), products: row.repeat(places), row, places }
    }

    pub fn size(&self) -> usize {
        self.products.len()
    }

    pub fn add(&mut self, marking: &[i32], rates: &[f64], time: f64) {
        if self.origin.is_empty() {
            self.origin = marking.to_vec();
        }
        let (counts, own_rates) = self.row.split_at_mut(self.places);
        counts.iter_mut().zip(marking.iter().zip(&self.origin)).for_each(|(own, (a, b))| *own = f64::from(a - b));
        own_rates.copy_from_slice(rates);
        self.time += time;
        let add =
            |sums: &mut [f64], factor: f64| sums.iter_mut().zip(&self.row).for_each(|(sum, own)| *sum += factor * own);
        add(&mut self.sums, time);
        self.products.chunks_mut(self.row.len()).zip(&self.row).for_each(|(sums, count)| add(sums, time * count));
    }

    pub fn fade(&mut self, factor: f64) {
        self.sums.iter_mut().chain(&mut self.products).chain([&mut self.time]).for_each(|sum| *sum *= factor);
    }

    /// The mean of a linear form.
    pub fn mean(&self, form: &[f64]) -> f64 {
        (0..self.places).map(|place| form[place] * (f64::from(self.origin[place]) + self.sums[place] / self.time)).sum()
    }

    /// By transition, untilted.
    pub fn mean_rates(&self) -> impl Iterator<Item = f64> {
        self.sums[self.places..].iter().map(|sum| sum / self.time)
    }

    /// By transition and place.
    fn slopes(&self) -> Vec<Vec<f64>> {
        let (places, width) = (self.places, self.row.len());
        let covariance = |place: usize, other: usize| {
            (self.products[place * width + other] - self.sums[place] * self.sums[other] / self.time) / self.time
        };
        // The ridge is for invariants, along which a tilt does nothing.
        let entry =
            |(a, b): (usize, usize)| if a == b { covariance(a, a) * (1.0 + 1e-6) + 1e-9 } else { covariance(a, b) };
        let system: Vec<f64> = (0..places * places).map(|at| entry((at / places, at % places))).collect();
        let regress = |rate: usize| {
            let mut slopes: Vec<f64> = (0..places).map(|place| covariance(place, rate)).collect();
            solve(&mut system.clone(), &mut slopes);
            slopes
        };
        (places..width).map(regress).collect()
    }
}

/// Sets the tilts that end in `strength` times the goal's gradient. False where they run away.
pub(super) fn tilt_backwards(course: &mut Course, drift: &Drift, moments: &[Moments], strength: f64) -> bool {
    /// No rate may be multiplied by more than the exponential of this.
    const STEEPEST: f64 = 8.0;
    let mut tilt: Vec<f64> = drift.gradient.iter().map(|factor| factor * strength).collect();
    for (stretch, moments) in course.0.iter_mut().zip(moments).rev() {
        let slopes = moments.slopes();
        for quarter in 0..4 {
            step_back(&mut tilt, drift, &slopes, stretch.length / 4.0);
            if quarter == 1 {
                stretch.tilt.clone_from(&tilt);
            }
        }
    }
    course.0.iter().all(|stretch| drift.steps(&stretch.tilt).iter().all(|step| step.abs() < STEEPEST))
}

/// An implicit Euler step, by Newton's method, since some reactions are very fast.
fn step_back(tilt: &mut [f64], drift: &Drift, slopes: &[Vec<f64>], time: f64) {
    let (later, places) = (tilt.to_vec(), tilt.len());
    for _ in 0..20 {
        let mut system: Vec<f64> = (0..places * places).map(|at| f64::from(at % (places + 1) == 0)).collect();
        let mut change: Vec<f64> = later.iter().zip(&*tilt).map(|(later, own)| later - own).collect();
        for ((step, effect), slopes) in drift.steps(tilt).into_iter().zip(&drift.effects).zip(slopes) {
            let factor = step.exp();
            for (place, slope) in slopes.iter().enumerate() {
                change[place] += time * slope * (factor - 1.0);
                effect
                    .iter()
                    .for_each(|&(other, by)| system[place * places + other] -= time * slope * factor * f64::from(by));
            }
        }
        solve(&mut system, &mut change);
        let largest = change.iter().fold(0.0, |largest: f64, own| largest.max(own.abs()));
        tilt.iter_mut().zip(change).for_each(|(own, change)| *own += change / largest.max(1.0));
        if largest < 1e-4 {
            break;
        }
    }
}
