//! Paths with their likelihood ratios: the product of `p / q` over their firings, drawn by `q` in place of `p`.

use super::problem::{Problem, REGENERATED};
use super::tuning::ROULETTE;
use crate::error::Result;
use crate::estimators::paths::{Fate, Path, StoppingRule, Walker};
use crate::process::{Cache, Process, Tilt, Watch, uniform};
use crate::stats::{Tally, Wide};

/// How the runs of a batch are made of biased and plain paths.
pub(super) trait Scheme: Send + Sync {
    fn run(&self, biased: &mut Weigher, plain: &mut Weigher, runs: u64, watch: &Watch) -> Result<Tally>;
}

pub(super) struct WeightedPath<'a> {
    pub path: Path<<Cache<'a> as Process>::State>,
    /// The likelihood ratio is the product of these two. The first is quick, and is emptied into the second in time.
    factor: f64,
    scale: Wide,
    /// The mean sojourn before the latest firing.
    pub sojourn: f64,
}

impl WeightedPath<'_> {
    #[inline]
    pub fn weight(&self) -> Wide {
        self.scale * self.factor
    }
}

pub(super) struct Weigher<'a> {
    problem: &'a Problem,
    pub walker: Walker<'a, Cache<'a>>,
    /// Whether paths end in the goal. The plain paths of a long-run measure pass through it.
    seeks_goal: bool,
    pub firings: u64,
}

impl<'a> Weigher<'a> {
    pub fn biased(problem: &'a Problem) -> Self {
        Self::new(problem, Some(&*problem.bias), true)
    }

    pub fn plain(problem: &'a Problem) -> Self {
        Self::new(problem, None, !problem.is_long_run())
    }

    pub fn new(problem: &'a Problem, tilt: Option<&'a dyn Tilt>, seeks_goal: bool) -> Self {
        let Problem { dynamics, rule, memory, .. } = problem;
        let rule = StoppingRule { goal: if seeks_goal { rule.goal } else { REGENERATED }, ..rule.clone() };
        Self { problem, walker: Walker::new(dynamics.cache(tilt, *memory), &rule, dynamics), seeks_goal, firings: 0 }
    }

    #[inline]
    pub fn start(&mut self) -> Result<WeightedPath<'a>> {
        Ok(WeightedPath { path: self.walker.start()?, factor: 1.0, scale: Wide::ONE, sojourn: 0.0 })
    }

    /// A path of weight 1 that starts where another walker's path is.
    pub fn take_over(&mut self, other: &Weigher, theirs: &WeightedPath) -> Result<WeightedPath<'a>> {
        let (mut own, mut marking) = (self.start()?, Vec::new());
        other.walker.process.marking(&theirs.path.state, &mut marking);
        self.walker.process.jump(&mut own.path.state, &marking)?;
        Ok(own)
    }

    /// Fires once; a firing that pays an impulse counts as entering the goal. The caller spends it on the watch.
    #[inline(always)]
    pub fn step(&mut self, own: &mut WeightedPath, watch: &Watch) -> Result<Fate> {
        let (fate, sojourn) = self.walker.seek(&mut own.path, watch)?;
        let Some(sojourn) = sojourn else { return Ok(fate) };
        (own.sojourn, self.firings) = (sojourn, self.firings + 1);
        let likelihood = self.walker.process.likelihood();
        match own.factor * likelihood {
            product if (1e-150..1e150).contains(&product) => own.factor = product,
            _ => (own.scale, own.factor) = (own.weight() * likelihood, 1.0),
        }
        Ok(match fate {
            _ if self.seeks_goal && self.walker.impulse() != 0.0 => Fate::Hit,
            Fate::Hit if !self.seeks_goal => Fate::Regenerated,
            Fate::Alive if own.path.firings.is_multiple_of(ROULETTE.0) => self.play_roulette(own),
            fate => fate,
        })
    }

    #[cold]
    fn play_roulette(&mut self, own: &mut WeightedPath) -> Fate {
        let lightest = self.problem.known_moments[1] * ROULETTE.1;
        if own.weight() < lightest {
            if lightest * uniform(&mut self.walker.rng) >= own.weight() {
                return Fate::Ended;
            }
            (own.scale, own.factor) = (lightest, 1.0);
        }
        Fate::Alive
    }

    /// Fires until the path ends, and shows `visit` the path after each step.
    pub fn finish(
        &mut self,
        own: &mut WeightedPath,
        watch: &Watch,
        mut visit: impl FnMut(&Self, &WeightedPath),
    ) -> Result<Fate> {
        loop {
            watch.spend(1)?;
            let fate = self.step(own, watch)?;
            if fate != Fate::Trapped {
                visit(self, own);
            }
            if fate != Fate::Alive {
                return Ok(fate);
            }
        }
    }
}
