//! Pushes trajectories far from the usual markings by ordinary firings, and sees whether they come back.
//!
//! One that settles elsewhere has found a second well, or a closed class. No run tells what share of the time that
//! takes, since the runs do not cross between the two.

use super::flux::Observer;
use super::trial::{End, Runner, Trial};
use super::tuning::{PUSH, PUSHED_PLACES, USUAL_FIRINGS, WELL_FIRINGS};
use super::usual::{Usual, widen};
use crate::error::Result;
use crate::estimators::long_run::mixing::{has_mixed, mean};
use crate::process::{EventState, Process, Sojourn, exponential};

/// The markings that were tried, and a warning if one did not come back.
pub(super) fn search(runner: &mut Runner, usual: &Usual, observer: &Observer) -> Result<(usize, Option<String>)> {
    let open: Vec<&Trial> = usual.trials.iter().filter(|trial| trial.end == End::Open).collect();
    let Some(&first) = open.first() else { return Ok((0, None)) };
    let width = |place: usize| i64::from(usual.ranges[place].1) - i64::from(usual.ranges[place].0);
    let mut places: Vec<usize> =
        (0..usual.ranges.len()).filter(|&place| usual.influence.places[place] && width(place) > 0).collect();
    places.sort_by_key(|&place| std::cmp::Reverse(width(place)));
    let (mut tried, mut looks_left) = (0, 2);
    for (place, sign) in places.into_iter().take(PUSHED_PLACES).flat_map(|place| [(place, 1), (place, -1)]) {
        let firings = (PUSH * width(place)).clamp(32, USUAL_FIRINGS as i64 / 2);
        let home = home(usual, &open, place);
        let base = open.iter().copied().find(|trial| usual.is_within(&home, trial.state.tokens())).unwrap_or(first);
        let Some(far) = push(runner, usual, base.state.clone(), (place, sign), firings)? else { continue };
        let least = firings as u64 / 4;
        let trial = runner
            .run(far, 0.0, USUAL_FIRINGS, |firings, marking| firings >= least && usual.is_within(&home, marking))?;
        tried += 1;
        if looks_left == 0 || apart(usual, &home, &trial).is_none() {
            continue;
        }
        looks_left -= 1;
        if let Some(warning) = confirm(runner, usual, &home, [base.state.clone(), trial.state], observer)? {
            return Ok((tried, Some(warning)));
        }
    }
    Ok((tried, None))
}

/// The usual ranges, but for one place that of the median trial, since a trial may have crossed into the well itself.
fn home(usual: &Usual, trials: &[&Trial], place: usize) -> Vec<(i32, i32)> {
    let (mut lows, mut highs): (Vec<i32>, Vec<i32>) = trials.iter().map(|trial| late_ranges(trial)[place]).unzip();
    lows.sort_unstable();
    highs.sort_unstable();
    let mut ranges = usual.ranges.clone();
    ranges[place] = (lows[(lows.len() - 1) / 2], highs[highs.len() / 2]);
    ranges
}

/// Fires busy exponential transitions that move a place one way, and then holds it there for as long again, so that
/// the rest of the net adapts. Among equals it draws by the rates.
fn push(
    runner: &mut Runner,
    usual: &Usual,
    mut state: EventState,
    (place, sign): (usize, i32),
    firings: i64,
) -> Result<Option<EventState>> {
    let (mut next, walker) = (Vec::new(), &mut runner.walker);
    for firing in 0..2 * firings {
        runner.chain.choices(state.tokens(), &mut runner.choices)?;
        runner.watch.spend(runner.look_work)?;
        let mut best = None;
        for choice in runner.choices.list.iter().filter(|_| !runner.choices.vanishing) {
            let index = choice.transition as usize;
            if usual.busy[index] && runner.model.transitions[index].is_markovian() {
                let mut rank = (0, -exponential(&mut walker.rng) / choice.rate);
                if usual.dependencies.writers[place].contains(&choice.transition) {
                    runner.chain.fire(state.tokens(), choice, &mut next)?;
                    let moved = (next[place] - state.tokens()[place]).signum() * sign;
                    rank.0 = if firing < firings { moved } else { -moved.abs() };
                }
                best = if best.is_none_or(|(most, _)| rank > most) { Some((rank, choice.transition)) } else { best };
            }
        }
        match best {
            Some((_, transition)) => walker.process.force(&mut state, 0.0, transition, &mut walker.rng)?,
            None => drop(walker.process.step(&mut state, f64::INFINITY, Sojourn::Sampled, &mut walker.rng)?),
        }
        if walker.process.observe(&state, walker.rule().goal) != 0.0 {
            return Ok(None);
        }
    }
    Ok(Some(state))
}

fn late_ranges(trial: &Trial) -> Vec<(i32, i32)> {
    let mut ranges = vec![(i32::MAX, i32::MIN); trial.state.tokens().len()];
    let looks = trial.looks.iter().filter(|look| look.is_late && trial.end == End::Open);
    looks.map(|look| &look.state).chain([&trial.state]).for_each(|state| widen(&mut ranges, state.tokens()));
    ranges
}

/// A place whose counts late in a trial all lie outside its range.
fn apart(usual: &Usual, ranges: &[(i32, i32)], trial: &Trial) -> Option<usize> {
    let own = matches!(trial.end, End::Open | End::Dead).then(|| late_ranges(trial))?;
    let is_apart = |&place: &usize| own[place].0 > ranges[place].1 || own[place].1 < ranges[place].0;
    (0..own.len()).filter(|&place| usual.influence.places[place]).find(is_apart)
}

/// Runs a usual and a far state on, for ever longer. A slow random walk also stays away, but does not settle.
fn confirm(
    runner: &mut Runner,
    usual: &Usual,
    home: &[(i32, i32)],
    states: [EventState; 2],
    observer: &Observer,
) -> Result<Option<String>> {
    let ([mut base, mut far], mut firings) = (states, WELL_FIRINGS[0]);
    let (mut ranges, mut has_settled) = (home.to_vec(), false);
    loop {
        let trial = runner.run(far, 0.0, firings, |_, marking| usual.is_within(home, marking))?;
        if apart(usual, &ranges, &trial).is_none() {
            return Ok(None);
        }
        let beside = runner.run(base, 0.0, if has_settled { 0 } else { firings }, |_, _| false)?;
        let own = late_ranges(&beside);
        let wider: Vec<_> = ranges.iter().zip(own).map(|(a, b)| (a.0.min(b.0), a.1.max(b.1))).collect();
        // That the usual state drifts there too is harmless only if the runs' warm-up covers it.
        let last_at_home = beside.looks.iter().rfind(|look| usual.is_within(home, look.state.tokens()));
        let is_late = last_at_home.is_some_and(|look| !observer.outlasts(runner.walker.process.time(&look.state), 0.0));
        let crossed_late = is_late && apart(usual, &wider, &trial).is_none();
        if !crossed_late {
            ranges = wider;
        }
        let Some(place) = apart(usual, &ranges, &trial).filter(|_| beside.end == End::Open) else { return Ok(None) };
        let deviations = |trial: &Trial| {
            let late = trial.looks.iter().filter(|look| look.is_late);
            let counts: Vec<f64> = late.map(|look| look.state.tokens()[place].into()).collect();
            Some(counts.iter().map(|count| count - mean(&counts)).collect::<Vec<_>>()).filter(|_| counts.len() > 16)
        };
        let steady: &[&Trial] = if crossed_late { &[&trial] } else { &[&beside, &trial] };
        has_settled =
            has_settled || has_mixed(&steady.iter().copied().filter_map(deviations).collect::<Vec<_>>(), 4, 0.0);
        if !has_settled && firings > WELL_FIRINGS[0] {
            return Ok(None);
        }
        let is_too_deep = firings >= WELL_FIRINGS[1] || !observer.outlasts(trial.now - trial.began, firings as f64);
        if has_settled && (trial.end == End::Dead || is_too_deep) {
            return Ok(Some(format!(
                "The net has a second long-run behaviour: a trajectory that is pushed to {} tokens in `{}` does not \
                 come back. The runs do not show how the time is shared between the two, so the estimate may be far \
                 off; try the method exact.",
                trial.state.tokens()[place],
                runner.model.places[place].name
            )));
        }
        (base, far, firings) = (beside.state, trial.state, 4 * firings);
    }
}
