//! The pilots, which raise the tilt at the end until the cloud arrives at the goal.

use super::cloud::Cloud;
use super::costate::{Moments, tilt_backwards};
use super::course::{Course, Drift, dot};
use super::tuning::{
    AHEAD, FADING, FIRST_FIRINGS, FIRST_PART, FORGOTTEN, LAST_FIRINGS, LEAST_FIRINGS, LEAST_SHARE, LENGTHENING,
    MOST_PILOT_WORK, MOST_ROUNDS, PILOT_PARTICLES, TURNS,
};
use crate::error::Result;
use crate::estimators::attempt::within;
use crate::model::Rng;
use crate::process::{Choices, Dynamics, Watch};

/// The course and the rounds that it took. An infinite `horizon` asks for a time in which the start is forgotten.
pub(super) fn learn(
    drift: &Drift,
    dynamics: &Dynamics,
    horizon: f64,
    rng: &mut Rng,
    watch: &Watch,
) -> Result<Option<(Course, usize)>> {
    let (mut choices, places, first_work) = (Choices::default(), drift.initial.len(), watch.spent());
    dynamics.chain().choices(&drift.initial, &mut choices)?;
    let (mut pace, is_long_run) = (choices.total_rate(), horizon.is_infinite());
    let length = if is_long_run { FIRST_FIRINGS / 8.0 / pace } else { horizon };
    if !length.is_normal() || length * pace * PILOT_PARTICLES as f64 > MOST_PILOT_WORK as f64 / 16.0 {
        return Ok(None);
    }
    let (mut course, mut moments) = (Course::plain(length, LAST_FIRINGS / pace, places), Vec::new());
    let (mut cloud, mut firings) = (Cloud::new(drift, dynamics), vec![0.0; drift.effects.len()]);
    let (mut strength, mut gap, mut turns) = (0.0, 1.0, 0);
    for round in 1..=MOST_ROUNDS {
        moments.resize(course.0.len(), Moments::new(drift));
        moments.iter_mut().for_each(|moments| moments.fade(FADING[usize::from(turns > 1)]));
        let left = MOST_PILOT_WORK.saturating_sub(watch.spent() - first_work);
        if within(left, watch, |watch| cloud.run(&course, PILOT_PARTICLES, Some(&mut moments), rng, watch))?.is_none() {
            return Ok(None);
        }
        let mut per_path = 0.0;
        for (stretch, moments) in course.0.iter().zip(&moments) {
            let time = stretch.length * stretch.share * PILOT_PARTICLES as f64;
            per_path += stretch.length * moments.mean_rates().sum::<f64>();
            firings.iter_mut().zip(moments.mean_rates()).for_each(|(sum, rate)| *sum += rate * time);
        }
        let (mean, spread) = cloud.arrival(&course.0[course.0.len() - 1]);
        let (spread, length) = (spread.max(0.5), course.length());
        pace = per_path.max(1.0) / length;
        let is_short = is_long_run && (length * pace < FIRST_FIRINGS || !forgets_start(&course, drift, &moments));
        if !is_short {
            // Newton's step, for a mean that is a little short of the goal. Each change of direction damps it (Kesten 1958).
            let before = std::mem::replace(&mut gap, ((drift.bound - 0.5 - mean) / spread - 0.2).clamp(-1.5, 1.5));
            turns += u32::from(gap * before < 0.0);
            strength += 0.7 * gap / spread / f64::from(1 + turns);
        }
        if strength < 0.0 || !tilt_backwards(&mut course, drift, &moments, strength) {
            return Ok(None);
        }
        set_shares(&mut course, drift, &moments, LEAST_SHARE[0]);
        if is_short {
            let mut longer = Course::plain(LENGTHENING * length, LAST_FIRINGS / pace, places);
            longer.inherit(&course);
            (course, moments, turns) = (longer, Vec::new(), turns.min(1));
        } else if turns >= TURNS && gap.abs() < 1.0 && (!is_long_run || forgets_start(&course, drift, &moments)) {
            set_bells(&mut course, drift, &moments, strength);
            set_shares(&mut course, drift, &moments, LEAST_SHARE[1]);
            let is_busy = firings.iter().all(|&count| count >= LEAST_FIRINGS);
            return Ok((is_busy && strength * spread > 1.0).then_some((course, round)));
        }
    }
    Ok(None)
}

/// By stretch: the mean and the variance of what firings add to the height.
fn rises(course: &Course, drift: &Drift, moments: &[Moments]) -> Vec<(f64, f64)> {
    let stretches = course.0.iter().zip(moments).map(|(stretch, moments)| {
        let flows = drift.steps(&stretch.tilt).into_iter().zip(moments.mean_rates());
        let flows = flows.map(|(step, rate)| (step, stretch.length * rate * step.exp()));
        flows.fold((0.0, 0.0), |(mean, variance), (step, count)| (mean + count * step, variance + count * step * step))
    });
    stretches.collect()
}

/// The tilt at the start is by how much the start sways the logarithm of the result.
fn forgets_start(course: &Course, drift: &Drift, moments: &[Moments]) -> bool {
    let (mut left, first) = (FIRST_PART * course.length(), &course.0[0].tilt);
    let early = course.0.iter().take_while(|stretch| (left -= stretch.length, left > 0.0).1).count();
    let variance = variance(&rises(course, drift, moments)[..early]);
    let shift = moments[early].mean(first) - dot(first, &drift.initial);
    drift.steps(first).into_iter().chain([variance, shift]).all(|size| size.abs() < FORGOTTEN)
}

/// Tells each stretch where paths must be to end just past the goal.
fn set_bells(course: &mut Course, drift: &Drift, moments: &[Moments], strength: f64) {
    let (rises, last) = (rises(course, drift, moments), course.0.len() - 1);
    let excess = moments[last].mean(&course.0[last].tilt) + rises[last].0 / 2.0 - (strength * drift.bound + 0.5);
    for (index, stretch) in course.0.iter_mut().enumerate() {
        let middle = moments[index].mean(&stretch.tilt) - rises[index].0 / 2.0 - excess;
        stretch.bell = Some((middle, 1.0 + variance(&rises[index..])));
    }
}

/// Few particles do until the heights begin to differ.
fn set_shares(course: &mut Course, drift: &Drift, moments: &[Moments], least: f64) {
    /// The variance of the height from which on the cloud is whole.
    const WHOLE: f64 = 0.3;
    let rises = rises(course, drift, moments);
    for (index, stretch) in course.0.iter_mut().enumerate() {
        let so_far = variance(&rises[..rises.len().min(index + AHEAD + 1)]) / variance(&rises).min(WHOLE);
        stretch.share = if so_far.is_nan() { 1.0 } else { so_far.sqrt().clamp(least, 1.0) };
    }
}

fn variance(rises: &[(f64, f64)]) -> f64 {
    rises.iter().map(|(_, variance)| variance).sum()
}
