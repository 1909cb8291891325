//! The pilots: fit the importance to a few passes, again and again until it is good.

use super::clocks::Timing;
use super::first_guide::{Learnt, first_guide, trapped};
use super::fit::fit;
use super::guide::Guide;
use super::pass::Pass;
use super::problem::Problem;
use super::round::{Length, Round};
use super::search::scout;
use super::tuning::{
    AMPLE_PASS, CAUTIOUS_ROUNDS, FADING, FINAL_SPREAD, FIRST_PARTICLES, LARGEST_PASS, LEAST_SCOUT, MOST_CLOCKS,
    MOST_ROUNDS, MOST_SCOUTS, MOST_SURPRISES, PILOT_SPREAD,
};
use crate::error::Result;
use crate::estimators::{Notes, Task};
use crate::model::Payoff;
use crate::process::Watch;
use crate::stats::Wide;

pub(super) const DISAGREEMENT_WARNING: &str =
    "The pilots disagree, so the importance may miss the paths that matter most.";

pub(super) fn learn(
    problem: &mut Problem,
    task: &Task,
    memory: usize,
    notes: &mut Notes,
    watch: &Watch,
) -> Result<Learnt<Guide>> {
    let rng = &mut task.pilot_stream(0);
    let (mut guide, mut sample) = match first_guide(problem, task, memory, rng, watch)?.split() {
        Ok(start) => start,
        Err(other) => return Ok(other),
    };
    let is_slow = guide.is_slow;
    let is_given = task.settings.whole("particles").is_some();
    let most = (task.memory_limit / (1024 * (problem.initial.len() + 64))).clamp(FIRST_PARTICLES, 1 << 20);
    let needs_scouts = !is_slow && problem.composed.as_ref().is_none_or(|composed| !composed.is_exact);
    // The spread of a pass at which about a hundred passes give the precision.
    let good_spread = (5.0 * task.rel_error.unwrap_or(0.01)).min(FINAL_SPREAD);
    let (mut before, mut best): (Option<Round>, Wide) = (None, Wide::ZERO);
    // The mean of the round before the last scout.
    let (mut scouts, mut unscouted) = (0, None::<Wide>);
    let mut cautious_rounds = 0;
    for index in 1.. {
        // A cautious fit takes small steps, each from fresh paths.
        let is_early = guide.importance.is_cautious && cautious_rounds < CAUTIOUS_ROUNDS;
        cautious_rounds += usize::from(guide.importance.is_cautious);
        if guide.importance.is_cautious {
            sample.clear()
        } else {
            sample.fade(FADING)
        }
        let length = match is_early {
            true => Length::Short,
            false if index == 1 => Length::First,
            false if index <= MOST_SURPRISES => Length::UntilSurprised,
            false => Length::Whole,
        };
        let mut round = Round::run(problem, &guide, &mut sample, length, memory, rng, watch)?;
        let found_traps = !round.traps.is_empty();
        match problem.payoff {
            _ if !found_traps => {}
            Payoff::Hit => problem.traps.extend(round.traps.drain()),
            _ => return trapped(problem),
        }
        let impatient =
            (round.lingers && !found_traps || round.paying_steps > guide.patience) && guide.timing.is_none();
        let is_whole = !round.is_surprised;
        best = if is_whole { best.max(round.mean) } else { best };
        let agrees = is_whole && before.as_ref().is_some_and(|before| round.agrees_with(before, good_spread));
        let improves =
            round.spread > good_spread && before.as_ref().is_some_and(|before| round.cost() < 0.3 * before.cost());
        let is_steady = round.spread < if is_given || guide.importance.is_cautious { 2.0 } else { 1.0 } * PILOT_SPREAD;
        let settled = agrees && is_steady && !improves && !impatient && !found_traps;
        let margin = 1.0 + (3.0 * round.noise()).max(0.1 * good_spread);
        let doubted =
            needs_scouts && !guide.importance.is_cautious && unscouted.is_none_or(|mean| round.mean > mean * margin);
        let must_end = index == MOST_ROUNDS || (round.work > LARGEST_PASS || is_slow) && is_whole && before.is_some();
        if settled && (!doubted || scouts == MOST_SCOUTS) || must_end {
            if impatient {
                notes.warn(
                    "Some paths wander for longer than the passes follow them, so the estimate may be too small.",
                );
            } else if !is_slow && !agrees || doubted && scouts == MOST_SCOUTS || best > round.mean * 20.0 {
                notes.warn(DISAGREEMENT_WARNING);
            }
            notes.detail("pilot_rounds", index);
            if !is_given {
                // More particles merge more, so the variance falls faster than their number grows.
                let growth = (round.spread / good_spread).powf(1.5).min(AMPLE_PASS as f64 / round.work as f64);
                grow(&mut guide, growth.max(1.0), &round, most);
            }
            return Ok(Learnt::Guide(guide));
        }
        if doubted && scouts < MOST_SCOUTS && (settled || scouts == 0 && is_whole && is_steady && !impatient) {
            let timing = guide.timing.map(|timing| Timing { clocks: 4, ..timing });
            let mut pass = Pass::new(problem, Some(&guide.importance), timing, memory);
            pass.start(2 * guide.particles, rng, watch)?;
            let budget = (4 * round.work).max(LEAST_SCOUT).min(task.memory_limit as u64 / 64);
            scout(&mut pass, &mut sample, round.paying_steps * 3 / 2 + 16, budget, rng, watch)?;
            let (sizes, size) = (&pass.earnings.sizes, pass.earnings.size);
            let paying_steps = sizes.iter().take_while(|&&so_far| size - so_far > round.mean * 1e-3).count();
            guide.patience = guide.patience.max(2 * paying_steps as u64);
            (scouts, unscouted) = (scouts + 1, Some(round.mean));
        }
        match &mut guide.timing {
            None => guide.patience = (guide.patience * if impatient { 2 } else { 1 }).max(2 * round.paying_steps),
            Some(timing) => timing.tilt = round.better_tilt(timing),
        }
        if !is_given && !is_steady && (is_whole || round.mean.is_zero()) {
            grow(&mut guide, 2.0, &round, most);
        }
        if is_early && !is_given {
            guide.particles = guide.particles.max(2 * FIRST_PARTICLES);
        }
        let tilt = guide.timing.map_or(0.0, |timing| timing.tilt);
        if let Some(importance) = fit(problem, &sample, Some(&guide.importance), tilt, watch)? {
            guide.importance = importance;
        }
        before = Some(round).filter(|_| is_whole);
    }
    unreachable!("the rounds end at MOST_ROUNDS")
}

/// Multiplies the particles. Where all have merged into few, only more clocks can help.
fn grow(guide: &mut Guide, factor: f64, round: &Round, most: usize) {
    match &mut guide.timing {
        Some(timing) if round.is_saturated && timing.clocks < MOST_CLOCKS => {
            timing.clocks = ((timing.clocks as f64 * factor).min(MOST_CLOCKS as f64) as usize).next_power_of_two();
        }
        _ => guide.particles = ((guide.particles as f64 * factor) as usize).min(most),
    }
}
