//! The typical markings of the long run, and samples of them.
//!
//! A long-run measure is the reward between two visits to a set of markings, over the time between them. One marking
//! would do in principle, but a large net hardly ever comes back to the same one. So the set is that of the common
//! markings, and a plain trajectory supplies the visits.

use std::collections::BTreeSet;

use rand::Rng as _;

use super::common::Common;
use super::mixing::{has_mixed, mean};
use crate::error::{Result, bail};
use crate::estimators::Task;
use crate::estimators::explain::Move;
use crate::estimators::paths::{Fate, StoppingRule, Walker};
use crate::model::{Objective, Rng, Term};
use crate::process::probes::RATE;
use crate::process::{Chain, Dynamics, Probes, Process, Watch, WithProcess};

const TRAJECTORIES: u64 = 8;
const SAMPLES: usize = 256;
const MOST_STEPS: usize = 1 << 20;

pub(in crate::estimators) struct TypicalSet {
    dynamics: Dynamics,
    /// The goal or a horizon sends a trajectory back to the initial marking.
    rule: StoppingRule,
    common: Common,
    /// Whether the markings that earn are left out, because they are rare.
    shuns_reward: bool,
    /// Steps in which a trajectory forgets its start many times over.
    steps: usize,
}

/// Markings along one trajectory, at random steps after a warm-up. It can keep the trajectory's moves.
pub(in crate::estimators) type Sampler<'a> =
    Box<dyn FnMut(usize, usize, &mut Rng, &Watch, Option<&mut Vec<Move>>, Visit) -> Result<()> + 'a>;

/// Is shown a marking, and how many moves have been kept before it.
type Visit<'a> = &'a mut dyn FnMut(&[i32], usize) -> Result<()>;

struct Trajectories<'a>(&'a Dynamics, &'a StoppingRule);

impl<'a> WithProcess<'a> for Trajectories<'a> {
    type Output = Sampler<'a>;

    fn with<P: Process + 'a>(self, process: P) -> Sampler<'a> {
        let (mut walker, mut marking) = (Walker::new(process, self.1, self.0), Vec::new());
        Box::new(move |steps, samples, rng, watch, mut history, visit| {
            walker.reset(Rng::new(rng.random()));
            let mut path = walker.start()?;
            // Each sample is at a random step of its own stretch, so that a periodic net is seen in every phase.
            let stretch = 2 * steps.div_ceil(2 * samples);
            let (mut step, warm_up) = (0, steps / 2);
            for sample in 0..samples {
                let due = warm_up + sample * stretch + rng.random_range(0..stretch);
                for _ in step..due {
                    watch.spend(walker.process.work())?;
                    let (fate, step) = walker.seek_step(&mut path, watch)?;
                    if let (Some(history), Some(fired)) = (&mut history, step.fired) {
                        history.push(Move::new(step.elapsed, fired));
                        history.extend((fate == Fate::Hit).then(|| Move::new(0.0, Move::RESTART)));
                    }
                    if matches!(fate, Fate::Hit | Fate::Ended) {
                        walker.restart(&mut path)?;
                    }
                }
                step = due;
                walker.process.marking(&path.state, &mut marking);
                visit(&marking, history.as_ref().map_or(0, |history| history.len()))?;
            }
            Ok(())
        })
    }
}

impl TypicalSet {
    /// `chain` has the probes of the task's objective.
    pub fn find(task: &Task, chain: &mut dyn Chain, watch: &Watch) -> Result<Self> {
        let unpaid = Objective { rate: &Term::FALSE, impulses: &[], ..task.objective() };
        let mut dynamics = Dynamics::new(task.model, Probes::of(unpaid))?;
        let rule = StoppingRule { most_firings: u64::MAX, ..StoppingRule::of(task) };
        dynamics.choose_kernel(&rule.ends(), f64::INFINITY, watch)?;
        let (places, mut steps) = (task.model.places.len(), 2 * SAMPLES);
        let mut sampler = dynamics.simulate(task.memory_limit, Trajectories(&dynamics, &rule));
        let paths = loop {
            let mut paths: Vec<Vec<Vec<i32>>> = Vec::new();
            for trajectory in 0..TRAJECTORIES {
                let mut path = Vec::new();
                let rng = &mut task.pilot_stream(steps as u64 + trajectory);
                sampler(steps, SAMPLES, rng, watch, None, &mut |marking, _| {
                    path.push(marking.to_vec());
                    watch.spend(places as u64 / 8)
                })?;
                paths.push(path);
            }
            match (0..places).find(|&place| !place_has_mixed(&paths, place)) {
                None => break paths,
                Some(place) if steps >= MOST_STEPS => bail!(
                    Unsupported,
                    "trajectories do not settle to one long-run behaviour in the place `{}`; try exact or mc",
                    task.model.places[place].name
                ),
                Some(_) => steps *= 2,
            }
        };
        drop(sampler);
        let samples: Vec<&[i32]> = paths.iter().flatten().map(Vec::as_slice).collect();
        let mut earning = 0;
        for marking in &samples {
            earning += usize::from(chain.observe(RATE, marking)? != 0.0);
        }
        let common = Common::among(&samples, places, &mut task.pilot_stream(1));
        let shuns_reward = !rule.payoff.ends_at_goal() && earning < samples.len() / 100;
        Ok(Self { dynamics, rule, common, shuns_reward, steps })
    }

    pub fn contains(&self, chain: &mut dyn Chain, marking: &[i32]) -> Result<bool> {
        Ok(self.common.contains(marking) && !(self.shuns_reward && chain.observe(RATE, marking)? != 0.0))
    }

    pub fn sampler(&self, memory_limit: usize) -> Sampler<'_> {
        self.dynamics.simulate(memory_limit, Trajectories(&self.dynamics, &self.rule))
    }

    /// The markings, where they are few enough to be listed.
    pub fn listed(&self) -> Option<&BTreeSet<Vec<i32>>> {
        match &self.common {
            Common::Listed(markings) => Some(markings),
            Common::Described { .. } => None,
        }
    }

    pub fn shuns_reward(&self) -> bool {
        self.shuns_reward
    }

    /// Steps after which nothing is left of what came before them.
    pub fn memory(&self) -> usize {
        self.steps / 4
    }

    pub fn steps(&self) -> usize {
        self.steps
    }
}

/// Whether all trajectories forget a place's count well within their length, and agree on its mean.
fn place_has_mixed(paths: &[Vec<Vec<i32>>], place: usize) -> bool {
    /// A place that is hardly ever off its usual count has no say in what is typical.
    const LEAST_VARIANCE: f64 = 0.02;
    let counts = |path: &Vec<Vec<i32>>| path.iter().map(|marking| f64::from(marking[place])).collect::<Vec<_>>();
    let mut series: Vec<Vec<f64>> = paths.iter().map(counts).collect();
    let overall = mean(&series.concat());
    series.iter_mut().flatten().for_each(|count| *count -= overall);
    has_mixed(&series, SAMPLES / 16, LEAST_VARIANCE)
}
