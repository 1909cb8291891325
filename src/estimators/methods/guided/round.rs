//! A round of pilots: a few passes under one guide, and what they show.

use foldhash::HashSet;

use super::clocks::Timing;
use super::expansion::Fate;
use super::guide::Guide;
use super::problem::Problem;
use super::sample::Sample;
use super::traps::trap_around;
use super::tuning::{
    CLEAR_SPREAD, COSTLY_ROUND, FIRST_LOOK, LARGEST_TRAP, LINGERING_SHARE, MOST_SURPRISE, PASSES_PER_ROUND,
};
use crate::error::Result;
use crate::model::Rng;
use crate::process::Watch;
use crate::stats::{Column, Wide};

#[derive(Clone, Copy)]
pub(super) enum Length {
    Short,
    /// Like the next, but short if it is costly: the first guide often is, and one fit mends that.
    First,
    UntilSurprised,
    Whole,
}

pub(super) struct Round {
    pub mean: Wide,
    /// The relative standard deviation of a pass.
    pub spread: f64,
    passes: f64,
    /// Whether it was ended early, because its passes were paid far more or less than the importance expects, or cost much.
    pub is_surprised: bool,
    /// Of a pass.
    pub work: u64,
    /// Whether a step had far fewer particles than it might, so that more would change nothing.
    pub is_saturated: bool,
    /// The step by which all but a thousandth had been paid.
    pub paying_steps: u64,
    /// Whether weight that could matter was hardly ebbing when patience ran out.
    pub lingers: bool,
    /// Markings that it could never leave.
    pub traps: HashSet<u64>,
    mean_arrival: f64,
}

impl Round {
    pub fn run(
        problem: &Problem,
        guide: &Guide,
        sample: &mut Sample,
        length: Length,
        memory_limit: usize,
        rng: &mut Rng,
        watch: &Watch,
    ) -> Result<Self> {
        let (mut pass, mut paid, mut traps) =
            (guide.pass(problem, memory_limit), Column::default(), HashSet::default());
        let (mut in_time, mut arrival, mut discounted) = (Wide::ZERO, Wide::ZERO, Wide::ZERO);
        let (mut halfway, mut at_end, mut unpaid, spent_before) = (0.0, 0.0, Vec::new(), watch.spent());
        let spread = |paid: &Column| (paid.variance().sqrt() / paid.mean()).to_f64();
        let (mut is_surprised, mut is_enough) = (false, false);
        while paid.count() < PASSES_PER_ROUND && !is_surprised && !is_enough {
            let lingering = guide.run(&mut pass, Some(sample), rng, watch)?;
            let earnings = &pass.earnings;
            sample.passes += 1.0;
            paid.push(earnings.size);
            (in_time, arrival) = (in_time + earnings.in_time, arrival + earnings.arrival);
            discounted += earnings.discounted;
            let surprise = (discounted / guide.importance.expected / paid.count() as f64).ln().abs();
            let is_costly = problem.composed.is_some() && watch.spent() - spent_before > COSTLY_ROUND;
            is_enough = is_costly && paid.count() >= PASSES_PER_ROUND / 2 && spread(&paid) < CLEAR_SPREAD;
            is_surprised = paid.count() == FIRST_LOOK
                && match length {
                    Length::Short => true,
                    Length::First if is_costly => true,
                    Length::First | Length::UntilSurprised => surprise.is_nan() || surprise > MOST_SURPRISE.ln(),
                    Length::Whole => false,
                };
            unpaid.resize(unpaid.len().max(earnings.sizes.len()), Wide::ZERO);
            unpaid.iter_mut().zip(&earnings.sizes).for_each(|(unpaid, &so_far)| *unpaid += earnings.size - so_far);
            (halfway, at_end) = (halfway + lingering.halfway, at_end + lingering.at_end);
            let heaviest = lingering.heaviest.filter(|marking| !traps.contains(&problem.keys.of(marking)));
            if let Some(marking) = heaviest.filter(|_| lingering.at_end > LINGERING_SHARE * lingering.halfway) {
                let (expander, most) = (&mut pass.cache.expander, (guide.patience as usize).min(LARGEST_TRAP));
                if expander.fate(&marking, problem.keys.of(&marking))? == Fate::GoesOn {
                    traps.extend(trap_around(expander, &marking, most, watch)?.into_iter().flatten());
                }
            }
        }
        let (mean, passes) = (paid.mean(), paid.count() as f64);
        if !mean.is_zero() {
            sample.paying_steps = 1.0 + (unpaid.iter().copied().sum::<Wide>() / (mean * passes)).to_f64();
        }
        Ok(Self {
            mean,
            spread: if mean.is_zero() { f64::INFINITY } else { spread(&paid) },
            passes,
            is_surprised,
            is_saturated: 4 * pass.most_particles < guide.particles,
            work: (watch.spent() - spent_before) / paid.count(),
            paying_steps: unpaid.iter().take_while(|&&unpaid| unpaid > mean * passes * 1e-3).count() as u64 + 1,
            lingers: at_end > LINGERING_SHARE * halfway && Wide::from(at_end / passes) > mean * 0.01,
            traps,
            mean_arrival: (arrival / in_time).to_f64(),
        })
    }

    pub fn cost(&self) -> f64 {
        self.spread * self.spread * self.work as f64
    }

    /// The relative standard error of the mean.
    pub fn noise(&self) -> f64 {
        self.spread / self.passes.sqrt()
    }

    pub fn agrees_with(&self, before: &Self, good_spread: f64) -> bool {
        let noise = self.noise().hypot(before.noise());
        (self.mean / before.mean).ln().abs() <= (3.0 * noise).clamp(0.2 * good_spread, 0.7)
    }

    /// The best tilt is the growth rate of the probability at the horizon. Where that grows as a power of time, the
    /// mean time of arrival tells the power.
    pub fn better_tilt(&self, &Timing { tilt, horizon, .. }: &Timing) -> f64 {
        /// The most by which one round may change it.
        const STEP: f64 = 2.0;
        if !self.mean_arrival.is_finite() {
            return STEP.sqrt() * tilt;
        }
        let power = self.mean_arrival / (horizon - self.mean_arrival).max(1e-9 * horizon);
        (power / horizon).clamp(tilt / STEP, STEP * tilt).max(0.25 / horizon)
    }
}
