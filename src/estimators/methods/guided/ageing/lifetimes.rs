//! A mean time whose goal comes before the ages have settled. It is not rare, so plain paths go all the way.

use std::sync::Arc;

use super::trunk::{End, Trunk};
use crate::error::Result;
use crate::estimators::exposure::Exposure;
use crate::estimators::{Batch, Sampler, Task, Worker};
use crate::process::{Ageing, Dynamics, Watch};
use crate::stats::{Recipe, Runs, Statistic, Tally};

/// The counter of paths that died short of the goal.
const ENDLESS: usize = 0;

pub(super) struct Lifetimes(pub Arc<Dynamics>);

impl Lifetimes {
    pub fn recipe(task: &Task) -> Recipe {
        Recipe { endless: Some(ENDLESS), ..task.query().recipe(Statistic::Mean(0), Runs::Paths) }
    }
}

impl Sampler for Lifetimes {
    fn worker(&self) -> Result<Box<dyn Worker + '_>> {
        Ok(Box::new((self.0.ageing(), Trunk::new(self.0.model(), f64::INFINITY))))
    }

    fn exposure(&self) -> Exposure<'_> {
        Exposure::unweighted(self.0.model(), None)
    }
}

impl Worker for (Ageing<'_>, Trunk) {
    fn run(&mut self, mut batch: Batch, watch: &Watch) -> Result<Tally> {
        let ((ageing, trunk), mut tally) = (self, Tally::default());
        ageing.laws.forget();
        for _ in 0..batch.runs {
            trunk.restart(ageing, &mut batch.rng)?;
            let end = loop {
                tally.firings += 1;
                if let Some(end) = trunk.step(ageing, &mut batch.rng, watch)? {
                    break end;
                }
            };
            tally.add_count(ENDLESS, u64::from(end != End::Goal));
            tally.column_mut(0).push(trunk.state.time());
        }
        Ok(tally)
    }
}
