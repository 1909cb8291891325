//! How the runs are shared among the strata of a frontier, as a pilot suggests.

use super::strata::{Draws, Runner, Stratum, stratify};
use super::tuning::{EVEN_SHARE, MOST_COLUMNS, MOST_PILOT_WORK, MOST_STRATA, RUNS_PER_STRATUM};
use crate::error::Result;
use crate::estimators::methods::ssc;
use crate::estimators::paths::{Event, StoppingRule};
use crate::estimators::{Notes, Task};
use crate::process::{Dynamics, Watch};
use crate::stats::{Column, Wide, student_quantile};
use crate::structure::classes::Tree;

/// What the pilot has seen in one stratum.
#[derive(Default)]
struct Trial {
    weights: Column,
    /// The weighted value at the horizon, and the weighted square of the value.
    scores: Column,
    squares: Column,
}

impl Trial {
    fn heaviest(&self) -> Wide {
        self.weights.largest().first().map_or(Wide::ONE, |&weight| weight.max(Wide::ONE))
    }

    /// The standard deviation of a run, had the pilot met one more run unlike the others.
    fn deviation(&self, draws: Draws, reach: f64) -> Wide {
        let mean = self.scores.mean();
        let variance = match draws {
            Draws::Product => self.scores.variance(),
            Draws::Metropolis { .. } => (self.squares.mean() - mean * mean).max(Wide::ZERO),
        };
        // A few hits may all have had small weights, and then say nothing of the next.
        let least = if self.scores.hits() < 30 { Wide::from(reach) } else { Wide::ZERO };
        let unlike = self.scores.largest().first().map_or(least, |&seen| seen.max(least));
        (variance + unlike * unlike / self.scores.count() as f64).sqrt()
    }

    /// The weights have the mean 1, so a mean far from it shows that the product misses the density's mass.
    fn misses_mass(&self) -> bool {
        let noise = (self.weights.variance() / self.weights.count() as f64).sqrt();
        (self.weights.mean() - 1.0).abs() > noise * 6.0 + 0.5
    }
}

pub(super) struct Design {
    pub strata: Vec<Stratum>,
    /// For each stratum, its share of the runs, and about the most that one run scores.
    pub shares: Vec<f64>,
    pub ceilings: Vec<Wide>,
    /// For each time, what the tree has earned and a bound on all rounding.
    pub exact: Vec<(Wide, Wide)>,
    pub notes: Notes,
    /// The work that the pilot took, and that the runs are expected to take.
    pub pilot_work: u64,
    pub expected_work: f64,
}

/// Deals the runs by their shares. `offset`, from 0 to 1, decides how they are rounded.
pub(super) fn deal(shares: &[f64], runs: u64, offset: f64) -> Vec<u64> {
    let (mut through, mut dealt) = (0.0, 0);
    let count = |(index, share): (usize, &f64)| {
        through += share;
        let total = if index + 1 == shares.len() { runs } else { runs.min((through * runs as f64 + offset) as u64) };
        total - std::mem::replace(&mut dealt, total)
    };
    shares.iter().enumerate().map(count).collect()
}

fn most_strata(task: &Task, points: usize) -> usize {
    let runs = task.settings.whole("runs").unwrap_or(u64::MAX);
    (MOST_COLUMNS / points as u64).min(runs / (4 * RUNS_PER_STRATUM)).clamp(1, MOST_STRATA) as usize
}

impl Design {
    /// `None` where the tree has no frontier to start from.
    pub fn new(task: &Task, dynamics: &Dynamics, tree: &mut Tree, draws: Draws, watch: &Watch) -> Result<Option<Self>> {
        let Some(frontier) = tree.frontier()?.filter(|frontier| !frontier.classes.is_empty()) else { return Ok(None) };
        let (rule, reach) = (StoppingRule::of(task), tree.range().1.max(-tree.range().0));
        let exact = |(lower, upper): (Wide, Wide)| ((lower + upper) / 2.0, upper - lower + frontier.rounding * reach);
        let mut design = Self {
            exact: (0..rule.times.len()).map(|point| exact(tree.earned(point))).collect(),
            notes: ssc::notes(tree),
            shares: Vec::new(),
            ceilings: Vec::new(),
            pilot_work: 0,
            expected_work: 0.0,
            strata: Vec::new(),
        };
        design.notes.detail("starting_classes", frontier.classes.len());
        design.strata = stratify(frontier.classes, most_strata(task, rule.times.len()));
        let mut runner = Runner::new(dynamics, &rule);
        runner.reset(task.pilot_stream(0));
        design.pilot(task, runner, draws, reach, watch)?;
        Ok(Some(design))
    }

    /// Runs in rounds, each larger than the last and shared as the last suggests, while that is a small part of all.
    fn pilot(&mut self, task: &Task, mut runner: Runner, draws: Draws, reach: f64, watch: &Watch) -> Result<()> {
        let (count, last) = (self.strata.len(), self.exact.len() - 1);
        let mut trials: Vec<Trial> = (0..count).map(|_| Trial::default()).collect();
        let (mut round, mut runs) = (2 * RUNS_PER_STRATUM * count as u64, 0);
        self.shares = vec![1.0 / count as f64; count];
        loop {
            for ((stratum, trial), runs) in self.strata.iter().zip(&mut trials).zip(deal(&self.shares, round, 0.5)) {
                runner.run(stratum, runs, Draws::Product, watch, |weight, event| match event {
                    Event::Scored(points, value) if points.contains(&last) => {
                        trial.weights.push(weight);
                        trial.scores.push(weight * value);
                        trial.squares.push(weight * value * value);
                    }
                    _ => {}
                })?;
            }
            let needed = self.share(task, &trials, draws, reach);
            (runs, round, self.pilot_work) = (runs + round, 3 * round, runner.effort.work);
            self.expected_work = needed * self.pilot_work as f64 / runs as f64;
            if self.pilot_work > MOST_PILOT_WORK || round as f64 > needed / 10.0 {
                break;
            }
        }
        let heaviest = |trial: &Trial| if draws == Draws::Product { trial.heaviest() } else { Wide::ONE };
        self.ceilings = trials.iter().map(|trial| heaviest(trial) * reach).collect();
        if trials.iter().any(Trial::misses_mass) {
            self.notes.warn(
                "The sampler seldom meets the mass of some starting classes, so the estimate may be too small; \
                 try another `depth`.",
            );
        }
        Ok(())
    }

    /// Shares the runs in proportion to mass times standard deviation, which makes the variance least. Returns how
    /// many runs there will be.
    fn share(&mut self, task: &Task, trials: &[Trial], draws: Draws, reach: f64) -> f64 {
        let pairs = || self.strata.iter().zip(trials);
        let parts: Vec<Wide> = pairs().map(|(stratum, trial)| stratum.mass * trial.deviation(draws, reach)).collect();
        let sampled: Wide = pairs().map(|(stratum, trial)| stratum.mass * trial.scores.mean()).sum();
        let (deviation, even) = (parts.iter().copied().sum::<Wide>(), 1.0 / parts.len() as f64);
        let ideal = |&part: &Wide| Some((part / deviation).to_f64()).filter(|share| share.is_finite()).unwrap_or(even);
        self.shares = parts.iter().map(|part| EVEN_SHARE * even + (1.0 - EVEN_SHARE) * ideal(part)).collect();
        let spread = (deviation / (self.exact[self.exact.len() - 1].0 + sampled).abs()).to_f64();
        let for_precision =
            task.rel_error.map(|share| (student_quantile(task.confidence, 1e9) * spread / share).powi(2));
        let asked = task.settings.whole("runs").map(|runs| runs as f64);
        [for_precision, asked].into_iter().flatten().fold(f64::INFINITY, f64::min)
    }
}
