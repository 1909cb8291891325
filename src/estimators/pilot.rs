//! A first look at what a plan will give, by runs that stay out of its estimate.

use super::{Batch, Plan, Task};
use crate::error::{ErrorKind, Result};
use crate::process::Watch;
use crate::stats::{Estimate, Tally};

/// Streams that no method's own pilot uses.
const FIRST_STREAM: u64 = 3 << 61;

/// The most runs, and the most work.
pub(crate) struct Pilot {
    pub runs: u64,
    pub work: u64,
}

impl Pilot {
    /// A solver's value, or that of a few runs.
    pub fn first_look(
        &self,
        plan: &Plan,
        task: &Task,
        is_enough: impl Fn(&Estimate) -> bool,
        watch: &Watch,
    ) -> Result<Estimate> {
        let estimate = |tally: &Tally| plan.readings[0].value.estimate(tally, task.confidence);
        Ok(estimate(&self.tally(plan, task, |tally| is_enough(&estimate(tally)), watch)?))
    }

    /// Empty for a plan that is solved.
    pub(super) fn tally(
        &self,
        plan: &Plan,
        task: &Task,
        is_enough: impl Fn(&Tally) -> bool,
        watch: &Watch,
    ) -> Result<Tally> {
        let mut tally = Tally::default();
        let Some(sampler) = &plan.sampler else { return Ok(tally) };
        let (ended, _) = watch.with_budget(self.work, |watch| -> Result<()> {
            let (mut worker, mut index) = (sampler.worker()?, 0);
            while tally.runs < self.runs && (index == 0 || !is_enough(&tally)) {
                let runs = sampler.batch_runs(index).min(self.runs);
                let mut batch = worker.run(Batch { runs, rng: task.pilot_stream(FIRST_STREAM + index) }, watch)?;
                batch.runs = runs;
                tally.merge(&batch);
                index += 1;
            }
            Ok(())
        });
        ended.or_else(|error| if error.kind() == ErrorKind::Interrupted { watch.poll() } else { Err(error) })?;
        Ok(tally)
    }
}
