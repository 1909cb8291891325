//! Forces the transitions that were enabled and fired too seldom to be judged, and follows each.
//!
//! A transition with the flux `f`, after which a path is worth `h` in place of `v`, adds `f · (h - v)` to the value.
//! The flux is its rate, weight or hazard summed along plain trials, and `h` comes from trials that begin with it. What
//! is seldom on those is forced in turn, the greatest flux first. A trial that is left in another mode is carried on
//! by calculation: for as long as the mode lasts, with the rates that it showed.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::flux::{Flux, Observer, unseen};
use super::trial::{End, Look, Runner, Trial};
use super::tuning::{
    FIRINGS_PER_BUSY_TRANSITION, FORCED_FIRINGS, FORCED_TRIALS, MOST_FORCED, MOST_FORCED_IN_A_ROW, SELDOM,
    TRAP_MARKINGS, USUAL_FIRINGS,
};
use super::usual::Usual;
use crate::error::Result;
use crate::estimators::attempt::unless_faulty;
use crate::model::Payoff;
use crate::process::probes::{RATE, TABOO};
use crate::process::{Process, uniform};
use crate::stats::{Unseen, Wide};

/// The firings of one transition, after those that were forced before it.
struct Stratum {
    transition: u32,
    flux: Flux,
    /// The markings in which it fires, each with its part of the flux.
    sources: Vec<(Rc<Look>, Wide)>,
    depth: usize,
    /// The earlier firing that the sampler meets least often, with those meetings.
    bottleneck: Option<(u32, [f64; 2])>,
}

pub(super) struct Forcing<'a, 'b> {
    runner: &'b mut Runner<'a>,
    usual: &'b Usual,
    /// Whether the measure is the share of the time for which something seldom holds.
    is_share: bool,
    waiting: Vec<Stratum>,
    pub forced: Vec<u32>,
    pub found: Vec<Unseen>,
}

/// The flux of time that a trial stands for beyond its end, and that time for one path.
pub(super) fn beyond(runner: &Runner, trial: &Trial, flux: Flux, stay: Option<f64>) -> Option<(Flux, f64)> {
    let left = runner.horizon() - trial.now;
    let per_time = |amount: Wide| Flux { amount, per_time: true };
    match (runner.payoff(), stay) {
        _ if trial.end != End::Open && trial.end != End::Dead => None,
        // The usual behaviour lasts to the end.
        (_, None) if left.is_finite() => Some((flux.times(left), left)),
        (Payoff::LongRunRate | Payoff::RewardToGoal, None) => Some((per_time(flux.amount), f64::INFINITY)),
        // It began somewhere in the time that was left, and however often it begins it cannot take up more than that.
        (_, Some(stay)) if left.is_finite() => {
            let stay = stay.min(left / 2.0);
            Some((Flux { amount: (flux.amount * stay).min(left.into()), ..flux }, stay))
        }
        (Payoff::LongRunRate, Some(stay)) if flux.per_time => {
            Some((per_time(Wide::ONE / (Wide::ONE / (flux.amount * stay) + 1.0)), stay))
        }
        (Payoff::LongRunRate, Some(stay)) => stay.is_infinite().then_some((per_time(flux.amount), stay)),
        (_, stay) => stay.filter(|stay| stay.is_finite()).map(|stay| (flux.times(stay), stay)),
    }
}

impl<'a, 'b> Forcing<'a, 'b> {
    pub fn new(runner: &'b mut Runner<'a>, usual: &'b Usual, is_share: bool) -> Self {
        Self { runner, usual, is_share, waiting: Vec::new(), forced: Vec::new(), found: Vec::new() }
    }

    /// How many seldom firings have not been followed.
    pub fn left(&self) -> usize {
        self.waiting.iter().filter(|stratum| stratum.depth == 1).count()
    }

    /// Goes on until the work spent reaches `until`.
    pub fn run(&mut self, observer: &mut Observer, until: u64) -> Result<()> {
        let each = Flux { amount: Wide::ONE / self.usual.trials.len() as f64, per_time: false };
        let trials: Vec<_> =
            self.usual.trials.iter().map(|trial| (trial, beyond(self.runner, trial, each, None))).collect();
        self.branch(&trials, each, 1, None)?;
        while self.runner.watch.spent() < until && self.forced.len() < MOST_FORCED {
            let size = |stratum: &Stratum| {
                (stratum.flux.amount * if stratum.flux.per_time { self.usual.pace } else { 1.0 }).ln()
            };
            // Each seldom transition gets its turn before any is followed further.
            let rank = |a: &Stratum, b: &Stratum| (a.depth == 1).cmp(&(b.depth == 1)).then(size(a).total_cmp(&size(b)));
            let Some(next) = (0..self.waiting.len()).max_by(|&a, &b| rank(&self.waiting[a], &self.waiting[b])) else {
                break;
            };
            let stratum = self.waiting.swap_remove(next);
            self.forced.push(stratum.transition);
            unless_faulty(self.follow(stratum, observer))?;
        }
        Ok(())
    }

    /// Queues the seldom firings of some trials, each of which has the flux `each`.
    fn branch(
        &mut self,
        trials: &[(&Trial, Option<(Flux, f64)>)],
        each: Flux,
        depth: usize,
        bottleneck: Option<(u32, [f64; 2])>,
    ) -> Result<()> {
        let (mut strata, mut expected) = (BTreeMap::new(), vec![0.0; self.usual.busy.len()]);
        for look in trials.iter().flat_map(|(trial, _)| &trial.looks) {
            self.runner.watch.spend(1 + look.chances.len() as u64 / 2)?;
            look.chances.iter().for_each(|&(transition, chance)| expected[transition as usize] += look.weight * chance);
        }
        let influence = &self.usual.influence.transitions;
        let is_seldom = |transition: u32| influence[transition as usize] && expected[transition as usize] < SELDOM;
        let mut add = |transition: u32, look: &Rc<Look>, flux: Flux| {
            let blank = || Stratum { transition, flux: flux.times(0.0), sources: Vec::new(), depth, bottleneck };
            let stratum = strata.entry((transition, flux.per_time)).or_insert_with(blank);
            stratum.flux.amount += flux.amount;
            stratum.sources.push((look.clone(), flux.amount));
        };
        for &(trial, beyond) in trials {
            let beyond = beyond.filter(|_| trial.late.looked > 0.0);
            for look in &trial.looks {
                for &(transition, chance) in look.chances.iter().filter(|chance| is_seldom(chance.0)) {
                    // In the long run only a way out that is not open later on counts by the path.
                    if !beyond.is_some_and(|(time, _)| {
                        time.per_time && !each.per_time && trial.late.expected[transition as usize] > 0.0
                    }) {
                        add(transition, look, each.times(look.weight * chance));
                    }
                    if let Some((time, _)) = beyond.filter(|_| look.is_late) {
                        add(transition, look, time.times(look.weight * chance / trial.late.looked));
                    }
                }
            }
            let (Some((time, span)), Some(look)) = (beyond, trial.looks.last()) else { continue };
            // A timer that has run all along ages on, and fires once a life at most.
            self.runner.walker.process.each_timer(&look.state, |transition, law, age, _| {
                if is_seldom(transition) && age >= trial.late.time && !trial.late.fired[transition as usize] {
                    let hazard = (law.cumulative_hazard(age + span.min(f64::MAX)) - law.cumulative_hazard(age)) / span;
                    add(transition, look, time.times(hazard.min(1.0 / law.mean().min(span))));
                }
            })?;
        }
        self.waiting.extend(strata.into_values().filter(|stratum| stratum.flux.amount > Wide::ZERO));
        Ok(())
    }

    fn follow(&mut self, stratum: Stratum, observer: &mut Observer) -> Result<()> {
        let (usual, each) = (self.usual, stratum.flux.times(1.0 / FORCED_TRIALS as f64));
        let least = FIRINGS_PER_BUSY_TRANSITION * (4 + usual.busy.iter().filter(|&&busy| busy).count() as u64);
        let limit =
            if usual.paths_are_short { USUAL_FIRINGS } else { (2 * least).clamp(FORCED_FIRINGS, USUAL_FIRINGS) };
        let may_return = !usual.paths_are_short || self.runner.payoff() == Payoff::LongRunRate;
        let (mut trials, mut met, mut sources) = (Vec::new(), each.times(0.0), stratum.sources.iter());
        // A systematic sample of the sources.
        let (mut source, mut ahead) = (&stratum.sources[0].0, -each.amount * uniform(&mut self.runner.walker.rng));
        for _ in 0..FORCED_TRIALS {
            while let Some((look, part)) = (ahead <= Wide::ZERO).then(|| sources.next()).flatten() {
                (source, ahead) = (look, ahead + *part);
            }
            ahead = ahead - each.amount;
            let (mut state, walker) = (source.state.clone(), &mut self.runner.walker);
            let (delay, rate) = (source.elapsed * uniform(&mut walker.rng), walker.process.observe(&state, RATE));
            walker.process.force(&mut state, delay, stratum.transition, &mut walker.rng)?;
            walker.process.redraw_timers(&mut state, &mut walker.rng);
            met.amount += observer.boosted(each, source.state.tokens(), state.tokens())?.amount;
            let (paid, is_over) = (walker.impulse(), walker.process.observe(&state, TABOO) != 0.0);
            let earned = source.earned + paid + if delay > 0.0 { rate * delay } else { 0.0 };
            let is_back = |firings: u64, marking: &[i32]| {
                may_return && firings >= least.min(limit / 2) && usual.contains(marking)
            };
            let mut trial = self.runner.run(state, earned, if is_over { 0 } else { limit }, is_back)?;
            trial.gained += paid;
            trial.end = if is_over && trial.end == End::Open { End::Over } else { trial.end };
            let stay = usual.stay(&trial, self.runner)?;
            trials.push((trial, stay));
        }
        let meetings = observer.meetings(met);
        let scarcity = |[per_run, per_firing]: [f64; 2]| per_run + per_firing * USUAL_FIRINGS as f64;
        let bottleneck = stratum.bottleneck.filter(|&(_, earlier)| scarcity(earlier) < scarcity(meetings));
        let mut bottleneck = bottleneck.unwrap_or((stratum.transition, meetings));
        let (mut shift, mut lingers) = ([Wide::ZERO; 3], false);
        for (trial, stay) in &trials {
            let own = self.shift(trial, each, *stay)?;
            shift = [0, 1, 2].map(|power| shift[power] + own[power]);
            let Some(stay) = stay.filter(|_| self.runner.payoff().is_long_run()) else { continue };
            lingers = true;
            // Such a mode cannot be shown to be negligible, so until it is met it counts as if it were the event.
            if stratum.depth == 1 && usual.sways_traffic(trial) {
                let time = beyond(self.runner, trial, each, Some(stay)).map_or(Wide::ZERO, |(time, _)| time.amount);
                match self.runner.payoff() {
                    Payoff::RewardToGoal if each.per_time => shift[2] = shift[2] - each.amount,
                    Payoff::LongRunRate if self.is_share => shift[0] += time * (1.0 - trial.late_rate()),
                    _ => {}
                }
            }
            // Runs that each end in some closed class do average over them.
            let time = if stay.is_infinite() && !each.per_time { 0.0 } else { stay };
            if !observer.outlasts(time, stay * trial.late.firings.max(1.0) / trial.late.time) {
                bottleneck = (stratum.transition, [0.0; 2]);
            }
        }
        // A sampler that thins these paths out does not give their weight to the others.
        if !self.runner.payoff().is_long_run()
            && scarcity(bottleneck.1) < scarcity(observer.meetings(stratum.flux)) / 2.0
        {
            shift[1] = Wide::ZERO;
        }
        if observer.goes_by_markings() || lingers {
            let what = format!("The transition `{}`", self.runner.model.transitions[bottleneck.0 as usize].name);
            self.found.extend(unseen(what, shift, bottleneck.1));
        }
        if stratum.depth < MOST_FORCED_IN_A_ROW {
            let beyond = |trial, stay: &Option<f64>| stay.and_then(|stay| beyond(self.runner, trial, each, Some(stay)));
            let trials: Vec<_> = trials.iter().map(|(trial, stay)| (trial, beyond(trial, stay))).collect();
            self.branch(&trials, each, stratum.depth + 1, Some(bottleneck))?;
        }
        Ok(())
    }

    /// What a trial's paths add to a value `v` that lacks them, as the coefficients of 1, `v` and `v²`.
    fn shift(&mut self, trial: &Trial, flux: Flux, stay: Option<f64>) -> Result<[Wide; 3]> {
        let (usual, zero, paths) = (self.usual, Wide::ZERO, flux.amount);
        let time = stay.and_then(|_| beyond(self.runner, trial, flux, stay)).map_or(zero, |(time, _)| time.amount);
        let excess = paths * (trial.gained - usual.rate * (trial.now - trial.began));
        let instead = |worth: f64, paths: Wide| [paths * worth, -paths, zero];
        let (left, at_most_once) = (self.runner.horizon() - trial.began, paths.min(Wide::ONE));
        Ok(match (self.runner.payoff(), trial.end) {
            (Payoff::Hit, End::Hit) => instead(1.0, at_most_once),
            (Payoff::Hit, End::Over | End::Dead) => instead(0.0, at_most_once),
            (Payoff::Hit, _) => [zero; 3],
            (Payoff::RateAtHorizon, End::Over) if usual.paths_are_short || trial.late.time == 0.0 => {
                instead(trial.rate_at_end, at_most_once)
            }
            (Payoff::RateAtHorizon, _) if stay.is_some() => instead(trial.late_rate(), time / left),
            (Payoff::RateAtHorizon, _) => [excess / left, zero, zero],
            (Payoff::RewardToHorizon, End::Over) if usual.paths_are_short => instead(trial.earned, at_most_once),
            (Payoff::RewardToHorizon, _) => [excess + time * (trial.late_rate() - usual.rate), zero, zero],
            (Payoff::LongRunRate, _) if stay.is_some() => instead(trial.late_rate(), time),
            (Payoff::LongRunRate, _) => [if flux.per_time { excess } else { zero }, zero, zero],
            (Payoff::RewardToGoal, End::Hit) if flux.per_time => [zero, zero, -paths],
            (Payoff::RewardToGoal, End::Hit) => instead(trial.earned, at_most_once),
            (Payoff::RewardToGoal, _) if stay == Some(f64::INFINITY) => {
                let path = self.runner.walker.path_from(trial.state.clone());
                match self.runner.walker.is_trapped(&path, TRAP_MARKINGS, self.runner.watch)? {
                    true => [Wide::INFINITY, zero, zero],
                    // Nothing is known of this mode, so it is taken to last as long again.
                    false if flux.per_time => [zero, zero, paths],
                    false => [zero, paths, zero],
                }
            }
            (Payoff::RewardToGoal, _) if flux.per_time => [zero, time, zero],
            (Payoff::RewardToGoal, _) => [time, zero, zero],
        })
    }
}
