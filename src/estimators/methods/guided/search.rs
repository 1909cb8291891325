//! The pilots that do not trust an importance: the first, which has none, and the scouts, which check one.

use foldhash::HashMap;

use super::pass::Pass;
use super::sample::Sample;
use super::tuning::{FURTHER, GROWTH, LATE_SHARE, LEAST_LONG_RUN_STEPS, LEAST_PART, MOST_DOUBLINGS};
use crate::error::Result;
use crate::model::Rng;
use crate::process::Watch;
use crate::stats::Wide;

/// How far a search goes.
#[derive(Clone, Copy)]
pub(super) struct Effort {
    /// Candidates a step.
    pub breadth: usize,
    /// Features looked at, in all.
    pub budget: usize,
    pub ends_when_paid: bool,
}

/// Finds the goal from a started pass, and goes on until payments have levelled off. Returns the step of the first.
///
/// It keeps the particles that carry most of the weight that has ever reached some value of some feature. So it spreads
/// along the likeliest ways to every new token count, however improbable they are. With a prior, it follows that.
pub(super) fn explore(
    pass: &mut Pass,
    sample: &mut Sample,
    effort: Effort,
    rng: &mut Rng,
    watch: &Watch,
) -> Result<Option<u64>> {
    let (Effort { breadth, mut budget, ends_when_paid }, mut first_payment) = (effort, None);
    let (problem, mut work, mut last_growth) = (pass.problem, 0, None);
    let (mut numbers, mut reached, mut cells) = (HashMap::default(), Vec::new(), Vec::new());
    let least_steps = if problem.payoff.is_long_run() && problem.composed.is_none() { LEAST_LONG_RUN_STEPS } else { 0 };
    sample.passes += 1.0;
    while !pass.particles.list.is_empty() && work < budget {
        let (paid_before, parents) = (pass.earnings.size, pass.particles.list.len());
        pass.split(0.0, Some(sample), rng, watch)?;
        if pass.earnings.size > paid_before * (1.0 + GROWTH) {
            last_growth = Some(pass.steps);
            if first_payment.is_none() {
                (first_payment, budget) = (last_growth, budget.min((FURTHER * work).max(budget / LEAST_PART)));
            }
        }
        if ends_when_paid && first_payment.is_some()
            || last_growth.is_some_and(|step| pass.steps >= (step * 5 / 4 + 8).max(least_steps))
        {
            break;
        }
        let (count, candidates) = (problem.features.len(), pass.candidates.list.len());
        let mut most = (breadth as f64 / (candidates as f64 / parents as f64).max(2.0)) as usize + 16;
        if problem.composed.is_some() {
            (most, work) = (breadth / 16, work + 16 * candidates + 16);
        } else {
            cells.clear();
            pass.describe_candidates(|values, weight| {
                for key in values.iter().copied().enumerate() {
                    let cell = *numbers.entry(key).or_insert(reached.len());
                    reached.resize(numbers.len(), 0.0);
                    reached[cell] += weight;
                    cells.push(cell);
                }
            })?;
            for (candidate, cells) in pass.candidates.list.iter_mut().zip(cells.chunks(count)) {
                let least = cells.iter().map(|&cell| reached[cell]).fold(f64::MAX, f64::min);
                // The root flattens the scores, which gives combinations of common values a chance as well.
                candidate.score = (candidate.weight / least.max(f64::MIN_POSITIVE)).sqrt();
            }
            work += candidates * (count + 16) + 16;
            watch.spend((candidates * count) as u64 / 4)?;
        }
        pass.thin(1e-300, most, rng)?;
    }
    if first_payment.is_some() {
        sample.paying_steps = 1.0 + (pass.earnings.weighted_steps() / pass.earnings.size).to_f64();
    }
    Ok(first_payment)
}

/// Follows, from a started pass, far more than its importance thinks worth following. Pilots that obey an importance can
/// agree with each other and all miss the same way to the goal.
pub(super) fn scout(
    pass: &mut Pass,
    sample: &mut Sample,
    steps: u64,
    budget: u64,
    rng: &mut Rng,
    watch: &Watch,
) -> Result<()> {
    sample.passes += 1.0;
    advance(pass, sample, steps, budget, rng, watch)?;
    for doublings in 0..MOST_DOUBLINGS {
        let sizes = &pass.earnings.sizes;
        let early = sizes.get(sizes.len() * 3 / 4).copied().unwrap_or(Wide::ZERO);
        if pass.earnings.size <= early * (1.0 + LATE_SHARE) {
            break;
        }
        advance(pass, sample, steps << doublings, budget / 2, rng, watch)?;
    }
    Ok(())
}

/// Takes so many steps, as broadly as the work in `budget` allows.
fn advance(pass: &mut Pass, sample: &mut Sample, steps: u64, budget: u64, rng: &mut Rng, watch: &Watch) -> Result<()> {
    /// A product of factors can be wrong by many orders of magnitude.
    const LEAST_SCORE: f64 = 1e-30;
    // The root gives a particle that is thought 10,000 times less promising a tenth of the chance.
    let flatten = |score: f64| score.sqrt().sqrt();
    let (spent_before, mut followed) = (watch.spent(), 0);
    for steps_left in (1..=steps).rev() {
        if pass.particles.list.is_empty() || watch.spent() - spent_before > 2 * budget {
            pass.particles.list.clear();
            break;
        }
        followed += pass.particles.list.len();
        pass.split(0.0, Some(sample), rng, watch)?;
        let spent = watch.spent() - spent_before;
        let breadth = budget.saturating_sub(spent) as f64 / steps_left as f64 / (spent as f64 / followed as f64);
        pass.candidates.list.iter_mut().for_each(|candidate| candidate.score = flatten(candidate.score));
        pass.thin(flatten(LEAST_SCORE), (breadth as usize).max(16), rng)?;
    }
    Ok(())
}
