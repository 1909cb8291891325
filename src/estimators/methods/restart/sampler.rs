//! Batches of runs, and what their counts say about the levels.

use std::sync::Arc;

use super::ages::Ages;
use super::blind_spots::BlindSpot;
use super::levels::Levels;
use super::splittable::{IMPORTANCE, Splitter, bins};
use super::tree::{Guard, Tree};
use super::tuning::BATCH_FIRINGS;
use crate::error::Result;
use crate::estimators::exposure::{Exposure, Span};
use crate::estimators::long_run::Window;
use crate::estimators::paths::{Path, StoppingRule};
use crate::estimators::plan::growing_batch;
use crate::estimators::{Batch, Notes, Reading, Sampler, Source, Task, Worker};
use crate::model::Payoff;
use crate::process::{Dynamics, Process, Watch, WithProcess};
use crate::stats::{Recipe, Runs, Statistic, Tally, Unseen, Wide};
use crate::structure::window::has_window;

/// The counters: batches in which a path was trapped, runs that were thinned, and then the entries into each level.
const TRAPPED: usize = 0;
const THINNED: usize = 1;
const ENTRIES: usize = 2;

pub(super) struct Splitting {
    pub dynamics: Dynamics,
    pub rule: StoppingRule,
    pub ages: Option<Arc<Ages>>,
    pub levels: Levels,
    pub guard: Guard,
    /// For a long-run measure.
    pub window: Option<Window>,
    /// For one main path with its retrials, as far as a pilot has shown.
    pub firings_per_path: Option<f64>,
    /// For one main path alone.
    pub firings_unsplit: Option<f64>,
    pub blind_spots: Vec<BlindSpot>,
    /// Whether the thresholds are the whole numbers, of which only those that were passed are reported.
    pub is_endless: bool,
    pub memory: usize,
}

impl Splitting {
    pub fn reading(&self, task: &Task) -> Reading {
        let recipe = |statistic, runs| {
            let recipe = task.query().recipe(statistic, runs);
            let cut_off = self.rule.payoff.ends_at_goal().then_some(bins(&self.rule));
            Recipe { cut_off, ..recipe }
        };
        Reading::over_time(task, |point| {
            Source::Sampled(match self.rule.payoff {
                Payoff::LongRunRate => Recipe {
                    drift: Some(Window::DRIFT),
                    ..recipe(Statistic::Mean(Window::MEAN), Runs::WeightedAverages)
                },
                Payoff::RewardToGoal => {
                    Recipe { endless: Some(TRAPPED), ..recipe(Statistic::Ratio(0, 1), Runs::WeightedPaths) }
                }
                _ => recipe(Statistic::Mean(point), Runs::WeightedPaths),
            })
        })
    }

    /// How many main paths make one run. A cycle is often so short that tallying it alone would cost more.
    fn main_paths(&self) -> u32 {
        if self.rule.payoff == Payoff::RewardToGoal { 16 } else { 1 }
    }

    fn firings_per_run(&self) -> Option<f64> {
        self.firings_per_path.map(|firings| firings * f64::from(self.main_paths()))
    }

    fn describe_levels(&self, tally: &Tally, notes: &mut Notes) {
        let entries = |level: usize| tally.count(ENTRIES + level) as f64;
        let mut levels: Vec<usize> = (1..=self.levels.thresholds()).collect();
        levels.retain(|&level| !self.is_endless || entries(level) > 0.0);
        let bounds = |level: usize| &self.levels.all[level];
        let onward = |&level: &usize| entries(level + 1) / (entries(level) * bounds(level).factor);
        notes.detail("levels", levels.len());
        notes.detail("thresholds", Vec::from_iter(levels.iter().map(|&level| bounds(level).floor)));
        notes.detail("splitting", Vec::from_iter(levels.iter().map(|&level| bounds(level).factor)));
        notes.detail("crossing_rates", Vec::from_iter(levels[..levels.len().saturating_sub(1)].iter().map(onward)));
    }

    /// The opening of a window counts as a level, so a path that climbs before it lacks one factor, and weighs that
    /// much more. The share of such paths shows in the interval only once the hits are about the factor's square.
    fn may_miss_early_climbs(&self, tally: &Tally) -> bool {
        let factor = self.levels.all.iter().map(|level| level.factor).fold(1.0, f64::max);
        has_window(self.dynamics.model()) && factor * factor > tally.column(bins(&self.rule) - 1).hits() as f64
    }
}

impl Sampler for Splitting {
    fn batch_runs(&self, index: u64) -> u64 {
        let most = self.firings_per_run().map_or(1024, |per_run| (BATCH_FIRINGS / per_run) as u64);
        if self.window.is_some() { 1 } else { most.clamp(1, 4 * growing_batch(index)) }
    }

    fn exposure(&self) -> Exposure<'_> {
        let (model, is_mean_time) = (self.dynamics.model(), self.rule.payoff == Payoff::RewardToGoal);
        let unseen = |spot: &BlindSpot| Unseen {
            what: format!("The transition `{}`", model.transitions[spot.transition as usize].name),
            shift: [0.0, if is_mean_time { -spot.share } else { spot.share }, 0.0].map(Wide::from),
            per_run: 0.0,
            per_firing: spot.frequency,
        };
        let longest_stay = self.window.map_or(Span::Plain, |window| Span::Time(window.length));
        let cycles = self.firings_unsplit.filter(|_| is_mean_time);
        let run = cycles.map_or(longest_stay, |firings| Span::Firings(firings * f64::from(self.main_paths())));
        let mut exposure =
            Exposure { run, longest_stay, known: self.blind_spots.iter().map(unseen).collect(), ..Exposure::default() };
        if model.foreign.is_none() {
            let mut chain = self.dynamics.chain();
            let mut ln_paths = move |marking: &[i32]| {
                // Where the importance is unknown a path keeps its level, which may be any.
                let importance = Some(chain.observe(IMPORTANCE, marking)?).filter(|importance| !importance.is_nan());
                let level = importance.map_or(self.levels.thresholds(), |importance| self.levels.level_of(importance));
                Ok(self.levels.all[..=level].iter().map(|level| level.factor.ln()).sum::<f64>())
            };
            exposure.boost = Some((model, Box::new(move |from, _| ln_paths(from))));
        }
        exposure
    }

    fn worker(&self) -> Result<Box<dyn Worker + '_>> {
        Ok(self.dynamics.simulate(self.memory, self))
    }

    fn describe(&self, tally: &Tally, notes: &mut Notes) {
        self.describe_levels(tally, notes);
        if self.may_miss_early_climbs(tally) {
            notes.warn(
                "Paths that are near the goal as the window opens are split too little to have shown their share, so \
                 the estimate may be too small. Try the method guided or exact.",
            );
        }
        if tally.count(THINNED) > 0 {
            notes.warn(format!(
                "In {} runs the splitting ran away and was thinned out, so the estimate may be too small; the \
                 importance overlooks something that brings the goal near, and one that counts it would help.",
                tally.count(THINNED)
            ));
        }
    }
}

impl<'a> WithProcess<'a> for &'a Splitting {
    type Output = Box<dyn Worker + 'a>;

    fn with<P: Process + 'a>(self, process: P) -> Self::Output {
        let mut splitter = Splitter::new(process, &self.rule, &self.dynamics);
        splitter.ages = self.ages.as_deref();
        let tree = Tree::new(splitter, &self.levels, self.guard);
        Box::new(Trees { plan: self, tree })
    }
}

struct Trees<'a, P: Process> {
    plan: &'a Splitting,
    tree: Tree<'a, P>,
}

impl<P: Process> Trees<'_, P> {
    fn run_once(&mut self, path: &mut Path<P::State>, watch: &Watch) -> Result<()> {
        (0..self.plan.main_paths()).try_for_each(|_| self.tree.grow(path, watch))
    }

    /// Moves one run's earnings into the tally.
    fn note_run(&mut self, tally: &mut Tally) {
        let (earnings, rule) = (&mut self.tree.earnings, &self.plan.rule);
        let weighed = |amount: f64| Wide::scaled(amount, -self.plan.levels.unit);
        match (rule.payoff, &self.plan.window, &earnings.bins[..]) {
            (_, Some(window), &[before, early, late]) => {
                window.note([before, early, late], -self.plan.levels.unit, tally)
            }
            (Payoff::RewardToGoal, _, &[time, hits]) => tally.push_row(&[weighed(time), weighed(hits)]),
            (kind, _, bins) => {
                let mut sum = 0.0;
                for (point, &earned) in bins.iter().enumerate() {
                    sum = if kind == Payoff::RateAtHorizon { earned } else { sum + earned };
                    tally.column_mut(point).push(weighed(sum));
                }
            }
        }
        if rule.payoff.ends_at_goal() {
            tally.column_mut(bins(rule)).push(weighed(earnings.cut_off));
        }
        earnings.bins.fill(0.0);
        earnings.cut_off = 0.0;
    }
}

impl<P: Process> Worker for Trees<'_, P> {
    fn run(&mut self, batch: Batch, watch: &Watch) -> Result<Tally> {
        let rule = &self.plan.rule;
        self.tree.reset(batch.rng);
        let (mut tally, mut path, mut barren) = (Tally::default(), self.tree.splitter.walker.start()?, 0);
        for _ in 0..batch.runs {
            self.run_once(&mut path, watch)?;
            let earnings = &mut self.tree.earnings;
            if std::mem::take(&mut earnings.thinned) {
                tally.add_count(THINNED, 1);
            }
            // Most runs are short and earn nothing, so those are tallied together.
            if rule.payoff == Payoff::Hit && earnings.cut_off == 0.0 && earnings.bins.iter().all(|&bin| bin == 0.0) {
                barren += 1;
            } else {
                self.note_run(&mut tally);
            }
        }
        if barren > 0 {
            (0..=bins(rule)).for_each(|column| tally.column_mut(column).push_many(0.0, barren));
        }
        tally.add_count(TRAPPED, self.tree.earnings.trapped.into());
        tally.firings = self.tree.splitter.firings;
        let entered = self.tree.earnings.entries.iter().enumerate().filter(|&(_, &entries)| entries > 0);
        entered.for_each(|(level, &entries)| tally.add_count(ENTRIES + level, entries));
        Ok(tally)
    }
}
