//! The classes from which simulation starts, and the runs from them.

use std::sync::OnceLock;

use super::metropolis::{Tuning, Walk};
use super::product::Product;
use super::tuning::SETUP_WORK;
use crate::error::Result;
use crate::estimators::paths::{Event, StoppingRule, Walker};
use crate::estimators::stream;
use crate::model::Rng;
use crate::process::{Dynamics, EventList, Watch, uniform};
use crate::stats::Wide;
use crate::structure::classes::Patch;

/// A patch with what the samplers know about it.
struct Start {
    patch: Patch,
    product: Product,
    /// Found when first needed, from a stream of its own.
    tuning: OnceLock<Tuning>,
    /// The share of its stratum's mass in it and the starts before it.
    share_through: f64,
}

/// One class, or all the least likely ones together.
pub(super) struct Stratum {
    pub mass: Wide,
    starts: Vec<Start>,
}

/// How starting points are drawn.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Draws {
    Product,
    Metropolis { seed: u64 },
}

/// What some runs took and met, beside their scores.
#[derive(Default)]
pub(super) struct Effort {
    pub firings: u64,
    pub work: u64,
    pub thinning: u32,
    pub unmixed_walks: u64,
}

/// Gives the likeliest classes a stratum each, and the rest the last one.
pub(super) fn stratify(classes: Vec<Vec<Patch>>, most: usize) -> Vec<Stratum> {
    let mass = |patches: &[Patch]| patches.iter().map(|patch| patch.mass).sum::<Wide>();
    let mut classes: Vec<(f64, Vec<Patch>)> = classes.into_iter().map(|class| (mass(&class).ln(), class)).collect();
    classes.sort_by(|a, b| b.0.total_cmp(&a.0));
    let rest = classes.split_off(classes.len().min(most - 1)).into_iter().flat_map(|(_, class)| class).collect();
    let stratum = |patches: Vec<Patch>| {
        let (mass, mut share_through) = (mass(&patches), 0.0);
        let start = |patch: Patch| {
            share_through += (patch.mass / mass).to_f64();
            Start { product: Product::new(&patch), patch, tuning: OnceLock::new(), share_through }
        };
        Stratum { mass, starts: patches.into_iter().map(start).collect() }
    };
    classes.into_iter().map(|(_, class)| class).chain([rest]).filter(|class| !class.is_empty()).map(stratum).collect()
}

impl Start {
    fn tuning(&self, seed: u64, index: usize, watch: &Watch) -> Result<&Tuning> {
        if let Some(known) = self.tuning.get() {
            return Ok(known);
        }
        let found = Tuning::find(&self.patch, &self.product, &mut stream(seed, index as u64), watch)?;
        Ok(self.tuning.get_or_init(|| found))
    }
}

/// Runs paths for one thread.
pub(super) struct Runner<'a> {
    walker: Walker<'a, EventList<'a>>,
    pub effort: Effort,
}

impl<'a> Runner<'a> {
    pub fn new(dynamics: &'a Dynamics, rule: &StoppingRule) -> Self {
        let process = dynamics.event_list().expect("an unfolded net is plain");
        Self { walker: Walker::new(process, rule, dynamics), effort: Effort::default() }
    }

    /// Makes the next paths independent of those before.
    pub fn reset(&mut self, rng: Rng) {
        self.walker.reset(rng);
        self.effort = Effort::default();
    }

    /// Reports the events of so many paths from a stratum, each with the likelihood ratio of its start.
    pub fn run(
        &mut self,
        stratum: &Stratum,
        runs: u64,
        draws: Draws,
        watch: &Watch,
        mut report: impl FnMut(f64, Event),
    ) -> Result<()> {
        let (starts, walker) = (&stratum.starts, &mut self.walker);
        let choose = |share: f64| starts.partition_point(|start| start.share_through <= share).min(starts.len() - 1);
        let mut chosen: Vec<usize> = (0..runs).map(|_| choose(uniform(&mut walker.rng))).collect();
        chosen.sort_unstable();
        let (mut point, mut timers) = (Vec::new(), Vec::new());
        for same in chosen.chunk_by(|a, b| a == b) {
            let start @ Start { patch, product, .. } = &starts[same[0]];
            let mut walk = None;
            if let Draws::Metropolis { seed } = draws {
                let tuning = start.tuning(seed, same[0], watch)?;
                self.effort.thinning = self.effort.thinning.max(tuning.thinning);
                self.effort.unmixed_walks += u64::from(!tuning.mixes);
                walk = Some((Walk::new(patch, product, tuning, &mut walker.rng, watch)?, tuning));
            }
            for _ in same {
                let (weight, work) = match &mut walk {
                    None => product.draw(patch, &mut point, &mut walker.rng),
                    Some((walk, tuning)) => {
                        walk.advance(tuning, tuning.thinning, &mut walker.rng)?;
                        point.clone_from(&walk.point);
                        (1.0, 0)
                    }
                };
                watch.spend(SETUP_WORK + work)?;
                let time = patch.enter(&point, &mut timers, &mut walker.rng);
                let state = walker.process.state_at(&patch.marking, time, &timers, &mut walker.rng)?;
                let mut path = walker.path_from(state);
                walker.score(&mut path, watch, |_, event| report(weight, event))?;
                self.effort.firings += path.firings;
                self.effort.work += SETUP_WORK + work + 2 * path.firings;
            }
        }
        Ok(())
    }
}
