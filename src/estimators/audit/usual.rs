//! The net's usual behaviour, from plain trajectories, and whether a trial has left it for long.

use super::trial::{End, Runner, Trial};
use super::tuning::{USUAL_FIRINGS, USUAL_TRIALS};
use crate::error::Result;
use crate::process::Process;
use crate::structure::reduce::{Dependencies, Influence};

pub(super) struct Usual {
    pub trials: Vec<Trial>,
    pub dependencies: Dependencies,
    pub influence: Influence,
    /// Whether every trial came to the measure's own end, so that whole paths can be followed.
    pub paths_are_short: bool,
    /// By place, the least and the greatest count once the start is behind.
    pub ranges: Vec<(i32, i32)>,
    /// By transition: whether it keeps firing, and whether it at least keeps being enabled.
    pub busy: Vec<bool>,
    enabled: Vec<bool>,
    /// The reward per unit of time, and the time per firing.
    pub rate: f64,
    pub pace: f64,
}

impl Usual {
    pub fn find(runner: &mut Runner, dependencies: Dependencies, influence: Influence) -> Result<Self> {
        let (mut trials, mut firings) = (Vec::new(), 0);
        // Short paths are cheap, so there are more of them.
        while trials.len() < USUAL_TRIALS || firings < USUAL_FIRINGS as usize / 4 && trials.len() < 4 * USUAL_TRIALS {
            let state = runner.start()?;
            let trial = runner.run(state, 0.0, USUAL_FIRINGS, |_, _| false)?;
            firings += trial.looks.len();
            trials.push(trial);
        }
        let mut ranges = vec![(i32::MAX, i32::MIN); runner.model.places.len()];
        for trial in trials.iter().filter(|trial| trial.end != End::Hit) {
            let looks =
                trial.looks.iter().filter(|look| look.is_late || trial.end != End::Open && trial.end != End::Dead);
            looks.map(|look| &look.state).chain([&trial.state]).for_each(|state| widen(&mut ranges, state.tokens()));
        }
        let any = |test: &dyn Fn(&Trial, usize) -> bool| {
            (0..runner.model.transitions.len()).map(|index| trials.iter().any(|trial| test(trial, index))).collect()
        };
        let sum = |part: fn(&Trial) -> f64| trials.iter().map(part).sum::<f64>();
        let ratio = |above: f64, below: f64| if below > 0.0 { above / below } else { 0.0 };
        let paths_are_short = trials.iter().all(|trial| trial.end != End::Open);
        let (rate, pace) = match paths_are_short {
            true => (
                ratio(sum(|t| t.gained), sum(|t| t.now)),
                ratio(sum(|t| t.now), sum(|t| t.looks.iter().map(|look| look.weight).sum())),
            ),
            false => (
                ratio(sum(|t| t.late.reward), sum(|t| t.late.time)),
                ratio(sum(|t| t.late.time), sum(|t| t.late.firings)),
            ),
        };
        let (busy, enabled) =
            (any(&|trial, index| trial.late.fired[index]), any(&|trial, index| trial.late.expected[index] > 0.0));
        Ok(Self { trials, dependencies, influence, paths_are_short, ranges, busy, enabled, rate, pace })
    }

    /// The places that matter and whose counts are out of these ranges.
    fn strays(&self, ranges: &[(i32, i32)], marking: &[i32]) -> impl Iterator<Item = usize> {
        let is_stray = move |&place: &usize| !(ranges[place].0..=ranges[place].1).contains(&marking[place]);
        (0..marking.len()).filter(|&place| self.influence.places[place]).filter(is_stray)
    }

    pub fn is_within(&self, ranges: &[(i32, i32)], marking: &[i32]) -> bool {
        self.strays(ranges, marking).next().is_none()
    }

    pub fn contains(&self, marking: &[i32]) -> bool {
        self.is_within(&self.ranges, marking)
    }

    /// The places with an unusual count that stood still late in a trial.
    fn frozen(&self, trial: &Trial) -> Vec<usize> {
        let writers = &self.dependencies.writers;
        let stood_still = |&place: &usize| writers[place].iter().all(|&writer| !trial.late.fired[writer as usize]);
        self.strays(&self.ranges, trial.state.tokens()).filter(stood_still).collect()
    }

    /// Whether the trial's mode changes the traffic, so that drifts too rare for any trial may be far likelier in it.
    pub fn sways_traffic(&self, trial: &Trial) -> bool {
        let frozen = self.frozen(trial);
        let reads =
            |index: usize| self.dependencies.reads[index].iter().any(|&place| frozen.contains(&(place as usize)));
        (0..self.busy.len()).any(|index| trial.late.fired[index] && self.influence.transitions[index] && reads(index))
    }

    /// Where a trial ended in another mode, which is to say with an unusual count in a place that stood still: how
    /// long that lasts on average, at least. It ends by a firing that restores the place, or where none is enabled by
    /// any that is special to the mode. On the way to a goal, whatever has not fired may end it.
    pub fn stay(&self, trial: &Trial, runner: &Runner) -> Result<Option<f64>> {
        let (late, writers, frozen) = (&trial.late, &self.dependencies.writers, self.frozen(trial));
        match trial.end {
            End::Dead => return Ok(Some(f64::INFINITY)),
            End::Open if !frozen.is_empty() && late.looked > 0.0 => {}
            _ => return Ok(None),
        }
        let marking = trial.state.tokens();
        let restorers = |&place: &usize| -> Vec<u32> {
            let is_high = marking[place] > self.ranges[place].1;
            let moves_back = |effect: Vec<(u32, i64)>| {
                effect.iter().any(|&(own, change)| own as usize == place && (change < 0) == is_high)
            };
            let restores = |&&writer: &&u32| runner.model.transitions[writer as usize].effect().is_none_or(moves_back);
            writers[place].iter().filter(restores).copied().collect()
        };
        let (restorers, seeks_goal) =
            (frozen.iter().map(restorers).collect::<Vec<_>>(), runner.payoff().ends_at_goal());
        if !seeks_goal && restorers.iter().any(Vec::is_empty) {
            return Ok(Some(f64::INFINITY));
        }
        let restorers = restorers.concat();
        let is_direct = restorers.iter().any(|&index| late.expected[index as usize] > 0.0);
        let may_end = |index: usize| {
            let may_lead_out = seeks_goal || restorers.contains(&(index as u32)) || !is_direct && !self.enabled[index];
            !late.fired[index] && self.influence.transitions[index] && may_lead_out
        };
        let expected = late.expected.iter().enumerate().filter(|&(index, expected)| *expected > 0.0 && may_end(index));
        let mut rate = expected.fold(0.0, |sum, (_, expected)| sum + expected / late.looked);
        runner.walker.process.each_timer(&trial.state, |transition, law, age, _| {
            // A timer that the traffic keeps starting anew does not run out.
            if age >= late.time && may_end(transition as usize) {
                rate += 1.0 / law.mean();
            }
        })?;
        Ok(Some(1.0 / rate))
    }
}

pub(super) fn widen(ranges: &mut [(i32, i32)], marking: &[i32]) {
    ranges.iter_mut().zip(marking).for_each(|(range, &count)| *range = (range.0.min(count), range.1.max(count)));
}
