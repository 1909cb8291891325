//! The mean time to the goal of a foreign simulator, which shows no regeneration state.
//!
//! A path that starts afresh whenever it hits the goal is a renewal process, so its hits per unit of time are
//! `1 / E[time to the goal]`. That is a long-run measure, for which splitting needs no regeneration.

use std::sync::Arc;

use crate::error::{Result, bail};
use crate::estimators::long_run::Window;
use crate::estimators::{Plan, Source, Task};
use crate::model::{ForeignEvent, ForeignModel, ForeignState, Model, Query, Reward, Rng, Signal, Term};
use crate::stats::Statistic;

/// `long_run` plans a task whose measure is a long-run mean.
pub(super) fn mean_time(
    task: &Task,
    simulator: &Arc<dyn ForeignModel>,
    long_run: impl FnOnce(&Task) -> Result<Plan>,
) -> Result<Plan> {
    let renewing = Renewing(Arc::new((simulator.clone(), task.objective().goal.clone())));
    let model = Arc::new(Model { foreign: Some(Arc::new(renewing)), ..Model::default() });
    let hits = Query::Steady { reward: Reward { rate: Term::FALSE, impulses: vec![(0, Term::TRUE)] } };
    let mut plan = long_run(&Task { model: &model, queries: &[hits], ..*task })?;
    if let Source::Sampled(recipe) = &mut plan.readings[0].value {
        recipe.statistic = Statistic::Reciprocal(Window::MEAN);
    }
    Ok(plan)
}

/// A simulator and its goal. Its impulses are its hits.
#[derive(Clone, Debug)]
struct Renewing(Arc<(Arc<dyn ForeignModel>, Term)>);

impl Renewing {
    fn fresh(&self, rng: &mut Rng) -> Result<Box<dyn ForeignState>> {
        let (simulator, goal) = &*self.0;
        let state = simulator.create(rng)?;
        if goal.of_foreign(&*state)? != 0.0 {
            bail!(Unsupported, "a path of the simulator starts in the goal; try mc");
        }
        Ok(state)
    }
}

impl ForeignModel for Renewing {
    fn create(&self, rng: &mut Rng) -> Result<Box<dyn ForeignState>> {
        Ok(Box::new(Life { state: self.fresh(rng)?, of: self.clone() }))
    }

    fn provides(&self, signal: Signal) -> bool {
        self.0.0.provides(signal)
    }

    fn redraws(&self) -> bool {
        self.0.0.redraws()
    }

    fn thread_safe(&self) -> bool {
        self.0.0.thread_safe()
    }
}

struct Life {
    state: Box<dyn ForeignState>,
    of: Renewing,
}

impl ForeignState for Life {
    fn duplicate(&self) -> Result<Box<dyn ForeignState>> {
        Ok(Box::new(Self { state: self.state.duplicate()?, of: self.of.clone() }))
    }

    fn step(&mut self, rng: &mut Rng) -> Result<ForeignEvent> {
        let elapsed = self.state.step(rng)?.elapsed;
        if elapsed == f64::INFINITY {
            bail!(Unsupported, "a path of the simulator ends without the goal, so the mean time is infinite");
        }
        let hits = self.of.0.1.of_foreign(&*self.state)? != 0.0;
        if hits {
            self.state = self.of.fresh(rng)?;
        }
        Ok(ForeignEvent { elapsed, impulse: hits.into() })
    }

    fn redraw(&mut self, rng: &mut Rng) -> Result<()> {
        self.state.redraw(rng)
    }

    fn signal(&self, signal: Signal) -> Result<f64> {
        self.state.signal(signal)
    }
}
