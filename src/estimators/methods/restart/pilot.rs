//! Climbs the importance one level at a time, to place the thresholds and measure how often each is passed.

use super::blind_spots::{SlowFiring, slow_firings};
use super::levels::MOST_LN_PRODUCT;
use super::splittable::{Problem, Splitter};
use super::trials::{Count, Entrances, Trials};
use super::tuning::{GREATEST_RATE, LEAST_RATE, MOST_RISES};
use crate::error::Result;
use crate::estimators::paths::Path;
use crate::model::{Payoff, Rng};
use crate::process::{Dynamics, Process, Watch, WithProcess};

#[derive(Clone, Copy)]
pub(super) enum Thresholds<'a> {
    Fixed(&'a [f64]),
    Proposed(&'a [f64]),
}

#[derive(Clone, Copy)]
pub(super) struct Effort {
    /// How many trials should pass each threshold, where that is cheap.
    pub successes: u64,
    /// Firings after which a level is given up.
    pub patience: u64,
    /// The most states and markings to keep of each level.
    pub entries: usize,
    pub visits: usize,
}

pub(super) struct Pilot<'a> {
    /// For a long-run measure, its one time is the length of a run.
    pub problem: &'a Problem,
    pub dynamics: &'a Dynamics,
    pub thresholds: Thresholds<'a>,
    /// Below this importance, earnings are no reason to stop climbing.
    pub summit: f64,
    pub effort: Effort,
    pub rng: Rng,
    pub watch: &'a Watch<'a>,
}

/// One level, per entry into it.
pub(super) struct Stage {
    pub threshold: f64,
    /// No importance was seen between this one and the threshold.
    pub gap_from: f64,
    pub firings: f64,
    /// The logarithm of the entries into the next level, or for the last level of the payoffs.
    pub ln_onward: f64,
    pub slow: Vec<SlowFiring>,
}

#[derive(Default)]
pub(super) struct Measurements {
    /// From the lowest level up. That one is entered once per run, and its threshold is minus infinity.
    pub stages: Vec<Stage>,
    /// Whether any trial earned.
    pub arrived: bool,
    /// See [`Trials::longest_excursion`].
    pub longest_excursion: f64,
    /// Whether many trials that earned did not end.
    pub lingers: bool,
    pub firings: u64,
}

enum Verdict {
    /// To a threshold, which has a gap below it.
    Climb {
        threshold: f64,
        gap_from: f64,
    },
    Stop,
}

struct Climb<'a, P: Process> {
    pilot: Pilot<'a>,
    splitter: Splitter<'a, P>,
    path: Path<P::State>,
    level: Entrances<P::State>,
    gap_from: f64,
    measurements: Measurements,
    /// Logarithms, per run: of the entries into the level, and of the most payoffs that a level below has shown.
    ln_entries: f64,
    ln_payoffs: f64,
}

impl<'a> WithProcess<'a> for Pilot<'a> {
    type Output = Result<Measurements>;

    fn with<P: Process + 'a>(self, process: P) -> Result<Measurements> {
        let mut splitter = Splitter::new(process, &self.problem.rule, self.dynamics);
        splitter.ages = self.problem.ages.as_deref();
        splitter.reset(self.rng.clone());
        let (path, level) = (splitter.walker.start()?, Entrances { entries: Vec::new(), floor: f64::NEG_INFINITY });
        let measurements = Measurements::default();
        let mut climb = Climb {
            pilot: self,
            splitter,
            path,
            level,
            gap_from: f64::NEG_INFINITY,
            measurements,
            ln_entries: 0.0,
            ln_payoffs: f64::NEG_INFINITY,
        };
        while climb.pass_level()? {}
        Ok(Measurements { firings: climb.splitter.firings, ..climb.measurements })
    }
}

impl<P: Process> Climb<'_, P> {
    fn is_lowest(&self) -> bool {
        self.measurements.stages.is_empty()
    }

    /// How many independent successes a count is worth. A whole run is long enough to have several.
    fn evidence(&self, count: Count) -> u64 {
        if self.is_lowest() { count.trials.max(count.events / 8) } else { count.trials }
    }

    fn trials(&self, ceiling: f64) -> Trials<P::State> {
        Trials::new(ceiling, self.pilot.effort.entries, self.pilot.effort.visits)
    }

    fn add_trial(&mut self, trials: &mut Trials<P::State>) -> Result<()> {
        trials.add(&self.level, &mut self.splitter, &mut self.path, self.pilot.watch)
    }

    /// Measures the level, and returns whether there is another.
    fn pass_level(&mut self) -> Result<bool> {
        let patience = self.pilot.effort.patience;
        let is_exhausted = self.splitter.firings > 16 * patience || -self.ln_entries > MOST_LN_PRODUCT - 40.0;
        let mut trials = self.trials(f64::NAN);
        let verdict = match self.pilot.thresholds {
            Thresholds::Fixed(all) => all
                .get(self.measurements.stages.len())
                .map_or(Verdict::Stop, |&threshold| Verdict::Climb { threshold, gap_from: threshold }),
            Thresholds::Proposed(proposed) => self.scout(&mut trials, proposed)?,
        };
        self.note_payoffs(&trials);
        match verdict {
            Verdict::Climb { threshold, gap_from } if !is_exhausted => {
                trials = self.trials(threshold);
                self.measure(&mut trials, |trials| trials.crossings)?;
                self.note_payoffs(&trials);
                if trials.crossings.events > 0 {
                    self.note_stage(&trials, (trials.crossings.events as f64 / trials.count as f64).ln())?;
                    self.level = Entrances { entries: trials.entries, floor: threshold };
                    self.gap_from = gap_from;
                    if self.pilot.problem.rule.payoff == Payoff::LongRunRate {
                        self.splitter.walker.drop_horizon(self.level.entries.iter_mut().map(|entry| &mut entry.path));
                    }
                    return Ok(true);
                }
            }
            // Payoffs that a lower level has shown need not come from this one at all.
            _ if trials.count > 0 && (self.is_lowest() || trials.payoffs.trials == 0) => {}
            _ => self.measure(&mut trials, |trials| trials.payoffs)?,
        }
        self.note_payoffs(&trials);
        let payoffs = if self.is_lowest() { trials.payoffs.events } else { trials.payoffs.trials };
        // A level that showed nothing is taken to be just too hard for the pilot.
        let ln_own = ((payoffs as f64).max(0.5) / trials.count as f64).ln();
        self.note_stage(&trials, ln_own.max((self.ln_payoffs - self.ln_entries).min(0.0)))?;
        self.measurements.lingers = 10 * trials.lingering > trials.payoffs.trials;
        Ok(false)
    }

    fn note_payoffs(&mut self, trials: &Trials<P::State>) {
        self.measurements.arrived |= trials.payoffs.events > 0;
        self.measurements.longest_excursion = self.measurements.longest_excursion.max(trials.longest_excursion);
        if self.evidence(trials.payoffs) >= 4 && self.level.floor >= self.summit() {
            let ln_payoffs = self.ln_entries + (trials.payoffs.events as f64 / trials.count as f64).ln();
            self.ln_payoffs = self.ln_payoffs.max(ln_payoffs);
        }
    }

    fn summit(&self) -> f64 {
        if self.pilot.problem.rule.payoff.ends_at_goal() { f64::NEG_INFINITY } else { self.pilot.summit }
    }

    fn note_stage(&mut self, trials: &Trials<P::State>, ln_onward: f64) -> Result<()> {
        let firings = trials.firings_below_ceiling.max(trials.count) as f64 / trials.count as f64;
        let slow = slow_firings(self.pilot.dynamics, &trials.visits, firings, self.pilot.watch)?;
        self.measurements.stages.push(Stage {
            threshold: self.level.floor,
            gap_from: self.gap_from,
            firings,
            ln_onward,
            slow,
        });
        self.ln_entries += ln_onward;
        Ok(())
    }

    /// Adds trials until the successes are enough. Errors add up over the levels, so later ones get more.
    fn measure(&mut self, trials: &mut Trials<P::State>, successes: fn(&Trials<P::State>) -> Count) -> Result<()> {
        let Effort { successes: wanted, patience, .. } = self.pilot.effort;
        let wanted = wanted.max(4 * self.measurements.stages.len() as u64);
        loop {
            let enough = match trials.firings {
                firings if firings >= patience || firings >= patience / 16 && trials.payoffs.trials > wanted => 0,
                firings if firings >= patience / 4 => 4,
                firings if firings >= patience / 32 => wanted.min(24),
                _ => wanted,
            };
            if trials.count >= 2 && self.evidence(successes(trials)) >= enough {
                return Ok(());
            }
            self.add_trial(trials)?;
            trials.rises.clear();
        }
    }

    /// Adds trials until they show where the next threshold lies, or that this level earns enough by itself.
    fn scout(&mut self, trials: &mut Trials<P::State>, proposed: &[f64]) -> Result<Verdict> {
        let patience = self.pilot.effort.patience;
        let mut wanted = if self.is_lowest() { 2 } else { self.pilot.effort.successes / 2 };
        loop {
            let is_spent = |trials: &Trials<_>| trials.firings >= patience || trials.rises.len() >= MOST_RISES;
            let pause = 2 * trials.firings + patience / 64;
            while trials.count < wanted && trials.firings < pause && !is_spent(trials) {
                self.add_trial(trials)?;
            }
            self.pilot.watch.spend(4 * trials.rises.len() as u64)?;
            let enough = match trials.firings {
                _ if is_spent(trials) => 0,
                firings if firings >= patience / 16 => 3,
                _ => 12,
            };
            let (base, next) = self.next_threshold(trials, proposed);
            let is_high_enough = base >= self.summit() || next.is_none() && trials.firings >= patience / 16;
            let earlier = (self.ln_payoffs - self.ln_entries).exp() * trials.count as f64;
            let own = if self.evidence(trials.payoffs) >= enough.max(1) { trials.payoffs.events as f64 } else { 0.0 };
            // With no rise seen, one in the next few trials would still be no surprise.
            let crossings = next.map_or(1.0, |(_, crossings)| crossings.events as f64);
            match next {
                _ if is_high_enough && own.max(earlier) >= 0.75 * crossings => return Ok(Verdict::Stop),
                Some((f64::INFINITY, _)) | None if enough == 0 => return Ok(Verdict::Stop),
                Some((threshold, crossings)) if threshold.is_finite() && self.evidence(crossings) >= enough => {
                    let lower = trials.rises.iter().flat_map(|&(from, to)| [from, to]).filter(|&seen| seen < threshold);
                    return Ok(Verdict::Climb { threshold, gap_from: lower.fold(base, f64::max) });
                }
                _ => wanted = 2 * trials.count,
            }
        }
    }

    /// The importance that counts as reached, and the next threshold with its crossings so far.
    fn next_threshold(&self, trials: &Trials<P::State>, proposed: &[f64]) -> (f64, Option<(f64, Count)>) {
        let (mut froms, mut tos): (Vec<f64>, Vec<f64>) = trials.rises.iter().copied().unzip();
        froms.sort_unstable_by(f64::total_cmp);
        tos.sort_unstable_by(f64::total_cmp);
        let crossings =
            |value: f64| froms.partition_point(|&from| from < value) - tos.partition_point(|&to| to < value);
        let rate = |value: f64| crossings(value) as f64 / trials.count as f64;
        // The first threshold lies above the importance that is usual.
        let usual = froms.get(froms.len().saturating_sub(1) / 2).filter(|_| self.is_lowest());
        let base = usual.copied().unwrap_or(self.level.floor);
        tos.iter().position(|&to| to > base).map_or((base, None), |first| {
            let mut higher = tos[first..].to_vec();
            higher.dedup();
            let fits = |value: &&f64| self.is_lowest() || rate(**value) <= GREATEST_RATE;
            let observed = *higher.iter().find(fits).unwrap_or(&higher[higher.len() - 1]);
            let proposal = proposed.iter().find(|&&value| value > base).filter(fits);
            let threshold = proposal.copied().filter(|&value| rate(value) >= LEAST_RATE).unwrap_or(observed);
            let trials = trials.peaks.iter().filter(|&&peak| peak >= threshold).count() as u64;
            (base, Some((threshold, Count { events: crossings(threshold) as u64, trials })))
        })
    }
}
