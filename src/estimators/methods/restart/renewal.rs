//! The mean time to the goal of a foreign simulator, which shows no regeneration state.
//!
//! A path that starts afresh whenever it hits the goal is a renewal process, so its hits per unit of time are
//! `1 / E[time to the goal]`. That is a long-run measure, for which splitting needs no regeneration.
//! But the runs are far shorter than a rare mean time, so unsplit paths look at the ages that they leave out.

use std::sync::Arc;

use super::tuning::{ENOUGH_HITS, OLD_AGE, TREND_DEVIATIONS, YOUNG_PATHS};
use crate::error::{Result, bail};
use crate::estimators::long_run::Window;
use crate::estimators::{Plan, Source, Task};
use crate::model::{ForeignEvent, ForeignModel, ForeignState, Model, Query, Reward, Rng, Signal, Term};
use crate::process::Watch;
use crate::stats::{Hits, Renewal, Statistic};

/// `long_run` plans a task whose measure is a long-run mean.
pub(super) fn mean_time(
    task: &Task,
    simulator: &Arc<dyn ForeignModel>,
    watch: &Watch,
    long_run: impl FnOnce(&Task) -> Result<Plan>,
) -> Result<Plan> {
    let renewing = Renewing(Arc::new((simulator.clone(), task.objective().goal.clone())));
    let model = Arc::new(Model { foreign: Some(Arc::new(renewing.clone())), ..Model::default() });
    let hits = Query::Steady { reward: Reward { rate: Term::FALSE, impulses: vec![(0, Term::TRUE)] } };
    let mut plan = long_run(&Task { model: &model, queries: &[hits], ..*task })?;
    let [warm_up, run_length] =
        ["warm_up", "run_length"].map(|key| plan.notes.details.get(key).and_then(|time| time.as_f64()).unwrap_or(0.0));
    if let Source::Sampled(recipe) = &mut plan.readings[0].value {
        // The pilots of `plan` take the first streams.
        let rng = &mut task.pilot_stream(1 << 32);
        let young = young_hits(&renewing, warm_up, rng, watch)?;
        let (old, importances) = old_path(&renewing, run_length, rng, watch)?;
        recipe.statistic = Statistic::Reciprocal(Window::MEAN);
        recipe.renewal = Some(Box::new(Renewal { young, old, has_trend: has_trend(&importances) }));
    }
    Ok(plan)
}

fn young_hits(model: &Renewing, warm_up: f64, rng: &mut Rng, watch: &Watch) -> Result<Hits> {
    let mut hits = Hits::default();
    for _ in 0..YOUNG_PATHS {
        let (mut state, mut age, mut has_hit) = (model.create(rng)?, 0.0, false);
        while age < warm_up && !has_hit {
            watch.spend(1)?;
            let event = state.step(rng)?;
            (age, has_hit) = (age + event.elapsed, event.impulse > 0.0);
        }
        hits = Hits { count: hits.count + u32::from(has_hit), time: hits.time + age };
    }
    Ok(hits)
}

/// Also gives the mean importance in each stretch of a run's length, but for the first, until the first hit.
fn old_path(model: &Renewing, run_length: f64, rng: &mut Rng, watch: &Watch) -> Result<(Hits, Vec<f64>)> {
    let (mut state, mut hits, mut importances) = (model.create(rng)?, Hits::default(), Vec::new());
    for stretch in 0..OLD_AGE {
        let (mut time, mut area) = (0.0, 0.0);
        while time < run_length && hits.count < ENOUGH_HITS {
            watch.spend(1)?;
            let (importance, event) = (state.signal(Signal::Importance)?, state.step(rng)?);
            (time, area) = (time + event.elapsed, area + importance * event.elapsed);
            hits.count += u32::from(event.impulse > 0.0);
        }
        hits.time += time;
        importances.extend((stretch > 0 && hits.count == 0).then_some(area / time));
    }
    Ok((hits, importances))
}

/// The test of Mann and Kendall: far more of the pairs rise than fall, or the reverse.
fn has_trend(values: &[f64]) -> bool {
    let balance = |(index, earlier): (usize, &f64)| {
        values[index + 1..].iter().map(|later| f64::from(later > earlier) - f64::from(later < earlier)).sum::<f64>()
    };
    let (balance, count) = (values.iter().enumerate().map(balance).sum::<f64>(), values.len() as f64);
    balance.abs() > TREND_DEVIATIONS * (count * (count - 1.0) * (2.0 * count + 5.0) / 18.0).sqrt()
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
