//! The typical markings of the long run, and samples of them.
//!
//! A long-run measure is the reward between two visits to a set of markings, over the time between them. One marking
//! would do in principle, but a large net hardly ever comes back to the same one. So the set is that of the common
//! markings, and a plain trajectory supplies the visits.

use rand::Rng as _;

use super::common::Common;
use super::problem::MAIN;
use crate::error::{Result, bail};
use crate::estimators::Task;
use crate::model::Rng;
use crate::process::{Chain, Dynamics, Probes, Process, Sojourn, Watch, WithProcess};

const TRAJECTORIES: u64 = 8;
const SAMPLES: usize = 256;
const MOST_STEPS: usize = 1 << 20;

pub(super) struct TypicalSet {
    /// Probe 0 sends a trajectory back to the initial marking.
    dynamics: Dynamics,
    common: Common,
    /// Whether the markings that earn are left out, because they are rare.
    shuns_reward: bool,
    /// Steps in which a trajectory forgets its start many times over.
    steps: usize,
}

/// Markings along one trajectory, at random steps after a warm-up.
pub(super) type Sampler<'a> =
    Box<dyn FnMut(usize, usize, &mut Rng, &Watch, &mut dyn FnMut(&[i32]) -> Result<()>) -> Result<()> + 'a>;

struct Carrier;

impl<'a> WithProcess<'a> for Carrier {
    type Output = Sampler<'a>;

    fn with<P: Process + 'a>(self, mut process: P) -> Sampler<'a> {
        let mut marking = Vec::new();
        Box::new(move |steps, samples, rng, watch, visit| {
            process.release();
            let mut state = process.start(rng)?;
            // Each sample is at a random step of its own stretch, so that a periodic net is seen in every phase.
            let stretch = 2 * steps.div_ceil(2 * samples);
            let (mut step, warm_up) = (0, steps / 2);
            for sample in 0..samples {
                let due = warm_up + sample * stretch + rng.random_range(0..stretch);
                for _ in step..due {
                    watch.spend(P::WORK)?;
                    process.step(&mut state, f64::INFINITY, Sojourn::Mean, rng)?;
                    if process.observe(&state, 0) != 0.0 {
                        process.restart(&mut state, rng)?;
                    }
                }
                step = due;
                process.marking(&state, &mut marking);
                visit(&marking)?;
            }
            Ok(())
        })
    }
}

impl TypicalSet {
    /// `chain` has the measure's probes, and `probes` those of the trajectories.
    pub fn find(task: &Task, chain: &mut dyn Chain, probes: Probes, watch: &Watch) -> Result<Self> {
        let mut dynamics = Dynamics::new(task.model, probes)?;
        dynamics.choose_kernel(&[0], f64::INFINITY, watch)?;
        let (places, mut steps) = (task.model.places.len(), 2 * SAMPLES);
        let mut sampler = dynamics.simulate(task.memory_limit, Carrier);
        let paths = loop {
            let mut paths: Vec<Vec<Vec<i32>>> = Vec::new();
            for trajectory in 0..TRAJECTORIES {
                let mut path = Vec::new();
                let rng = &mut task.pilot_stream(steps as u64 + trajectory);
                sampler(steps, SAMPLES, rng, watch, &mut |marking| {
                    path.push(marking.to_vec());
                    watch.spend(places as u64 / 8)
                })?;
                paths.push(path);
            }
            match (0..places).find(|&place| !has_mixed(&paths, place)) {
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
            earning += usize::from(chain.observe(MAIN, marking)? != 0.0);
        }
        let common = Common::among(&samples, places, &mut task.pilot_stream(1));
        Ok(Self { dynamics, common, shuns_reward: earning < samples.len() / 100, steps })
    }

    pub fn contains(&self, chain: &mut dyn Chain, marking: &[i32]) -> Result<bool> {
        Ok(self.common.contains(marking) && !(self.shuns_reward && chain.observe(MAIN, marking)? != 0.0))
    }

    pub fn sampler(&self, memory_limit: usize) -> Sampler<'_> {
        self.dynamics.simulate(memory_limit, Carrier)
    }

    pub fn steps(&self) -> usize {
        self.steps
    }
}

/// Whether the halves of all trajectories have nearly the same mean, beside the spread within them.
fn has_mixed(paths: &[Vec<Vec<i32>>], place: usize) -> bool {
    /// A place that is hardly ever off its usual count has no say in what is typical.
    const LEAST_VARIANCE: f64 = 0.02;
    let halves = || paths.iter().flat_map(|path| path.chunks(SAMPLES / 2));
    let mean =
        |half: &[Vec<i32>]| half.iter().map(|marking| f64::from(marking[place])).sum::<f64>() / half.len() as f64;
    let count = halves().count() as f64;
    let overall = halves().map(mean).sum::<f64>() / count;
    let between = halves().map(|half| (mean(half) - overall).powi(2)).sum::<f64>() / count;
    let total = paths.iter().flatten().map(|marking| (f64::from(marking[place]) - overall).powi(2)).sum::<f64>();
    between <= 0.15 * (total / (paths.len() * SAMPLES) as f64).max(LEAST_VARIANCE)
}
