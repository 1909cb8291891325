//! Whether the paths of a foreign simulator share what ought to be random.
//!
//! A generator inside the initial state gives every path the same numbers, and the estimate is wrong. Events that are
//! drawn ahead give the copies of a state the same future, and splitting gains little. Both show in a few trial paths.

mod likeness;

use std::time::{Duration, Instant};

use super::record::{Record, Stopped};
use crate::error::Result;
use crate::estimators::stream;
use crate::model::{ForeignModel, ForeignState, Objective, Query, Rng, Signal, Term};
use crate::process::Watch;

const PATHS: usize = 16;
const STEPS: usize = 512;
/// How far two copies are followed.
const STEPS_OF_COPIES: usize = 48;
/// The most seconds for each of the two trials, and share of the time limit. Only a warning depends on this clock.
const MOST_SECONDS: f64 = 0.5;
const SHARE_OF_TIME: f64 = 0.05;
/// The mean number of rises of the importance that two copies have in common: where that may explain a poor result,
/// and where it is sure to spoil splitting.
const SOME_RISES: f64 = 0.5;
const MANY_RISES: f64 = 4.0;

#[derive(Default)]
pub(super) struct Sharing {
    among_paths: bool,
    rises_among_copies: f64,
}

impl Sharing {
    pub fn of(model: &dyn ForeignModel, queries: &[Query], seed: u64, time_limit: f64, watch: &Watch) -> Result<Self> {
        // The simulator need not work beyond where the measure's own paths end.
        let reach = |objective: &Objective| (!objective.payoff.ends_at_goal(), objective.horizon.to_bits());
        let Some(objective) = queries.iter().map(Query::objective).max_by_key(reach) else {
            return Ok(Self::default());
        };
        let all = [Signal::Importance, Signal::Reward, Signal::Goal, Signal::Taboo];
        let is_read = |signal: &Signal| {
            let mut terms = queries.iter().flat_map(Query::terms);
            *signal == Signal::Importance || terms.any(|term| term.contains(|part| *part == Term::Signal(*signal)))
        };
        let signals = all.into_iter().filter(|&signal| model.provides(signal)).filter(is_read).collect();
        let patience = Duration::from_secs_f64(MOST_SECONDS.min(SHARE_OF_TIME * time_limit));
        let mut trial = Trial { model, objective, signals, rng: stream(seed, u64::MAX), has_drawn: false, watch };
        let paths = trial.independent_paths(Instant::now() + patience)?;
        let splits = model.provides(Signal::Importance) && !model.redraws();
        Ok(Self {
            among_paths: are_alike(&paths, trial.has_drawn),
            rises_among_copies: if splits { trial.common_rises(&paths, Instant::now() + patience)? } else { 0.0 },
        })
    }

    pub fn warn_at_start(&self, record: &mut Record) {
        if self.among_paths {
            record.warnings.push(
                "Paths of the simulator that should be independent share their future, so the estimate and its \
                 interval are probably wrong. It seems to keep a random generator in its state; draw every random \
                 number from the library. Only if it replays a fixed schedule on purpose is this harmless."
                    .into(),
            );
        }
    }

    pub fn warn_at_end(&self, record: &mut Record) {
        let is_poor = record.stopped == Stopped::Time || !record.estimate().warnings.is_empty();
        let is_split = record.parts.iter().any(|part| part.method == "restart");
        let least = if is_poor {
            SOME_RISES
        } else if is_split {
            MANY_RISES
        } else {
            f64::INFINITY
        };
        if !self.among_paths && record.stopped != Stopped::Cancelled && self.rises_among_copies >= least {
            record.warnings.push(
                "Copies of the simulator's state share their future, so splitting them gains little and may miss the \
                 event. Give the simulator a `redraw` function that draws its pending events anew, and keep no \
                 random generator in its state."
                    .into(),
            );
        }
    }
}

struct Path {
    state: Box<dyn ForeignState>,
    time: f64,
    has_ended: bool,
    /// By step: when it came, how long it took, what it paid, and each signal after it.
    times: Vec<f64>,
    elapsed: Vec<f64>,
    impulses: Vec<f64>,
    signals: Vec<Vec<f64>>,
}

struct Trial<'a> {
    model: &'a dyn ForeignModel,
    objective: Objective<'a>,
    /// The importance comes first.
    signals: Vec<Signal>,
    rng: Rng,
    has_drawn: bool,
    watch: &'a Watch<'a>,
}

impl Trial<'_> {
    fn path_from(&self, state: Box<dyn ForeignState>, time: f64) -> Path {
        let ((times, elapsed, impulses), signals) = (Default::default(), vec![Vec::new(); self.signals.len()]);
        Path { state, time, has_ended: false, times, elapsed, impulses, signals }
    }

    fn start(&mut self) -> Result<Path> {
        self.watch.spend(1)?;
        let before = self.rng.clone();
        let state = self.model.create(&mut self.rng)?;
        self.has_drawn |= self.rng != before;
        let has_ended = self.objective.payoff.ends_at_goal() && self.objective.goal.of_foreign(&*state)? != 0.0;
        Ok(Path { has_ended, ..self.path_from(state, 0.0) })
    }

    fn step(&mut self, path: &mut Path) -> Result<()> {
        if path.has_ended {
            return Ok(());
        }
        let before = self.rng.clone();
        let event = path.state.step(&mut self.rng)?;
        self.has_drawn |= self.rng != before;
        path.time += event.elapsed;
        let Objective { payoff, goal, taboo, horizon, .. } = self.objective;
        path.has_ended = !(event.elapsed >= 0.0 && path.time.is_finite() && path.time <= horizon);
        if !path.has_ended {
            path.times.push(path.time);
            path.elapsed.push(event.elapsed);
            path.impulses.push(event.impulse);
            for (series, &signal) in path.signals.iter_mut().zip(&self.signals) {
                series.push(path.state.signal(signal)?);
            }
            path.has_ended = payoff.ends_at_goal()
                && (goal.of_foreign(&*path.state)? != 0.0 || taboo.of_foreign(&*path.state)? != 0.0);
        }
        self.watch.spend(1)
    }

    /// They advance together, so that they can be compared wherever the time runs out.
    fn independent_paths(&mut self, deadline: Instant) -> Result<Vec<Path>> {
        let mut paths = Vec::new();
        while paths.len() < PATHS && (paths.len() < 2 || Instant::now() < deadline) {
            paths.push(self.start()?);
        }
        for index in (0..STEPS * paths.len()).take_while(|_| Instant::now() < deadline) {
            let count = paths.len();
            self.step(&mut paths[index % count])?;
        }
        Ok(paths)
    }

    /// The mean number of rises of the importance that two copies make at the same times, until they first differ.
    fn common_rises(&mut self, strangers: &[Path], deadline: Instant) -> Result<f64> {
        // A tick of a clock is shared by all paths, and cannot be drawn anew.
        let is_tick = |time: &f64| strangers.iter().any(|path| path.times.contains(time));
        let (mut forks, mut common) = (0u32, 0);
        for depth in (0..PATHS).take_while(|_| Instant::now() < deadline) {
            let mut path = self.start()?;
            (0..depth).take_while(|_| Instant::now() < deadline).try_for_each(|_| self.step(&mut path))?;
            if path.has_ended {
                continue;
            }
            let level = path.state.signal(Signal::Importance)?;
            let copy = self.path_from(path.state.duplicate()?, path.time);
            let mut copies = [copy, self.path_from(path.state, path.time)];
            for index in (0..2 * STEPS_OF_COPIES).take_while(|_| Instant::now() < deadline) {
                self.step(&mut copies[index % 2])?;
            }
            let [one, other] = copies.map(|copy| {
                let steps = std::iter::once(&level).chain(&copy.signals[0]).zip(&copy.signals[0]).zip(&copy.times);
                Vec::from_iter(steps.filter(|((before, after), _)| after > before).map(|(_, &time)| time))
            });
            common += one.iter().zip(&other).take_while(|(a, b)| a == b).filter(|(time, _)| !is_tick(time)).count();
            forks += u32::from(!one.is_empty() || !other.is_empty());
        }
        Ok(common as f64 / f64::from(forks.max(1)))
    }
}

fn are_alike(paths: &[Path], has_drawn: bool) -> bool {
    let mut all: Vec<Vec<&[f64]>> =
        vec![paths.iter().map(|path| &*path.elapsed).collect(), paths.iter().map(|path| &*path.impulses).collect()];
    all.extend((0..paths[0].signals.len()).map(|signal| paths.iter().map(|path| &*path.signals[signal]).collect()));
    let is_fixed = !has_drawn && !paths[1].times.is_empty() && all.iter().all(|series| likeness::agree(series));
    // A signal may be a counter, which passes the same values in every path.
    is_fixed
        || all[..2].iter().any(|series| likeness::share_values(series))
        || all.iter().any(|series| likeness::change_alike(series) || likeness::move_together(series))
}
