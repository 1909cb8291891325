//! The pilot's trials in one level: each starts where a path entered it, and runs until it falls back.

use rand::Rng as _;

use super::splittable::Splitter;
use super::tuning::LONGEST_TRIAL;
use crate::error::Result;
use crate::estimators::paths::{Fate, Path};
use crate::model::Payoff;
use crate::process::{Process, Watch};

/// A state in which a path has just entered a level.
pub(super) struct Entry<State> {
    pub path: Path<State>,
    /// When that path passed the first threshold.
    origin: f64,
}

/// Where trials start and end.
pub(super) struct Entrances<State> {
    /// Empty for the lowest level, whose trials are whole runs.
    pub entries: Vec<Entry<State>>,
    pub floor: f64,
}

pub(super) struct Trials<State> {
    /// The next threshold. While it is sought it is not a number, and all rises are noted instead.
    ceiling: f64,
    most_entries: usize,
    pub count: u64,
    pub firings: u64,
    pub firings_below_ceiling: u64,
    /// The importance before and after each step that raised it. The goal counts as infinite.
    pub rises: Vec<(f64, f64)>,
    /// The greatest importance of each trial that rose.
    pub peaks: Vec<f64>,
    pub crossings: Count,
    /// A fair sample of the crossings.
    pub entries: Vec<Entry<State>>,
    /// Stretches of steps that earn.
    pub payoffs: Count,
    /// Trials that earned and were given up.
    pub lingering: u64,
    /// The longest time from the first threshold to the end of a trial that earned.
    pub longest_excursion: f64,
    pub visits: Visits,
}

/// Events, and the trials that had any.
#[derive(Clone, Copy, Default)]
pub(super) struct Count {
    pub events: u64,
    pub trials: u64,
}

impl Count {
    fn add_trial(&mut self, events: u64) {
        self.events += events;
        self.trials += u64::from(events > 0);
    }
}

/// The markings of every so many steps, each with how long it lasted.
pub(super) struct Visits {
    pub samples: Vec<(Vec<i32>, f64)>,
    most: usize,
    /// The mean number of steps that one sample stands for.
    stride: u64,
    next: u64,
}

impl<State> Trials<State> {
    pub fn new(ceiling: f64, most_entries: usize, most_visits: usize) -> Self {
        Self {
            ceiling,
            most_entries,
            count: 0,
            firings: 0,
            firings_below_ceiling: 0,
            rises: Vec::new(),
            peaks: Vec::new(),
            crossings: Count::default(),
            entries: Vec::new(),
            payoffs: Count::default(),
            lingering: 0,
            longest_excursion: 0.0,
            visits: Visits { samples: Vec::new(), most: most_visits, stride: 1, next: u64::from(most_visits > 0) },
        }
    }

    /// Runs one more trial, in `path`.
    pub fn add<P: Process<State = State>>(
        &mut self,
        level: &Entrances<State>,
        splitter: &mut Splitter<P>,
        path: &mut Path<State>,
        watch: &Watch,
    ) -> Result<()> {
        let is_lowest = level.entries.is_empty();
        let (mut fate, mut origin) = (Fate::Alive, None);
        if is_lowest {
            fate = splitter.restart(path, |_, _| {})?;
        } else {
            let entry = &level.entries[splitter.walker.rng.random_range(0..level.entries.len() as u32) as usize];
            splitter.copy(&entry.path, path)?;
            origin = Some(entry.origin);
        }
        let (mut payoffs, mut crossings, mut steps) = (u64::from(fate == Fate::Hit), 0, 0);
        let mut before = if is_lowest { splitter.importance(path) } else { level.floor };
        let (mut peak, mut was_earning) = (level.floor, false);
        loop {
            let importance = match (fate, splitter.importance(path)) {
                (Fate::Hit, _) => f64::INFINITY,
                (Fate::Alive, importance) if importance.is_nan() => before,
                (Fate::Alive, importance) if importance >= level.floor => importance.min(f64::MAX),
                _ => break,
            };
            if importance > before && self.ceiling.is_nan() {
                self.rises.push((before, importance));
                peak = peak.max(importance);
            } else if before < self.ceiling && importance >= self.ceiling && fate == Fate::Alive {
                crossings += 1;
                self.keep_entry(self.crossings.events + crossings, splitter, path, origin)?;
            }
            if fate == Fate::Hit || steps == LONGEST_TRIAL {
                break;
            }
            let is_above = importance >= self.ceiling;
            self.firings_below_ceiling += u64::from(!is_above);
            let is_sampled = !is_above && self.firings_below_ceiling == self.visits.next;
            let (mut marking, began) = (Vec::new(), splitter.walker.process.time(&path.state));
            if is_sampled {
                splitter.walker.process.marking(&path.state, &mut marking);
            }
            let mut earned = false;
            fate = splitter.advance(path, watch, |_, _| earned = true)?;
            let elapsed = splitter.walker.process.time(&path.state) - began;
            if is_sampled {
                self.visits.keep(marking, elapsed, splitter.walker.rng.random());
            }
            let is_earning =
                if splitter.walker.rule().payoff == Payoff::RewardToGoal { fate == Fate::Hit } else { earned };
            payoffs += u64::from(is_earning && !was_earning);
            was_earning = is_earning || was_earning && elapsed == 0.0;
            (before, steps) = (importance, steps + 1);
            watch.spend(1)?;
            splitter.charge(1, watch)?;
        }
        self.count += 1;
        self.firings += steps.max(1);
        self.crossings.add_trial(crossings);
        self.payoffs.add_trial(payoffs);
        self.peaks.extend((peak > level.floor).then_some(peak));
        match origin.filter(|_| payoffs > 0) {
            Some(_) if steps == LONGEST_TRIAL => self.lingering += 1,
            Some(origin) => {
                self.longest_excursion = self.longest_excursion.max(splitter.walker.process.time(&path.state) - origin)
            }
            None => {}
        }
        Ok(())
    }

    /// Reservoir sampling, for the `serial`-th crossing.
    fn keep_entry<P: Process<State = State>>(
        &mut self,
        serial: u64,
        splitter: &mut Splitter<P>,
        path: &Path<State>,
        origin: Option<f64>,
    ) -> Result<()> {
        let origin = origin.unwrap_or(splitter.walker.process.time(&path.state));
        if self.entries.len() < self.most_entries {
            self.entries.push(Entry { path: splitter.duplicate(path)?, origin });
        } else if let Some(entry) = self.entries.get_mut(splitter.walker.rng.random_range(0..serial) as usize) {
            entry.origin = origin;
            splitter.copy(path, &mut entry.path)?;
        }
        Ok(())
    }
}

impl Visits {
    /// The gaps are random, so that a periodic net is not always met in the same phase.
    fn keep(&mut self, marking: Vec<i32>, elapsed: f64, random: u64) {
        self.samples.push((marking, elapsed));
        if self.samples.len() >= self.most {
            self.samples = std::mem::take(&mut self.samples).into_iter().step_by(2).collect();
            self.stride *= 2;
        }
        self.next += 1 + random % (2 * self.stride - 1);
    }
}
