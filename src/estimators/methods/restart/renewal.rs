//! The mean time to the goal where no state is known to regenerate: of a foreign simulator, or of a net that ages.
//!
//! A path that starts afresh whenever it hits the goal is a renewal process, so its hits per unit of time are
//! `1 / E[time to the goal]`. That is a long-run measure, for which splitting needs no regeneration.
//! But the runs are far shorter than a rare mean time, so unsplit paths look at the ages that they leave out.

use std::sync::Arc;

use rand::Rng as _;

use super::tuning::{ENOUGH_HITS, OLD_AGE, TREND_DEVIATIONS, YOUNG_PATHS};
use crate::error::{Result, bail};
use crate::estimators::long_run::{Window, at_start};
use crate::estimators::paths::{Fate, StoppingRule, Walker};
use crate::estimators::{Plan, Source, Task};
use crate::model::{ForeignEvent, ForeignModel, ForeignState, Model, Query, Reward, Rng, Signal, Term, Transition};
use crate::process::{Dynamics, Probes, Process, Watch, WithProcess};
use crate::stats::{Hits, Renewal, Statistic};
use crate::structure::restate::renewed;

/// Whether no general timer runs, or is paused, whenever the net is back in its initial marking.
pub(super) fn starts_afresh(model: &Model) -> bool {
    let may_run = |own: &Transition| own.resume || at_start(model, &own.enabling()) != Term::FALSE;
    model.foreign.is_none() && !model.transitions.iter().filter(|own| !own.is_markovian()).any(may_run)
}

/// `long_run` plans a task whose measure is a long-run mean, and tells its window. `None` where the net starts in the goal.
pub(super) fn mean_time(
    task: &Task,
    watch: &Watch,
    long_run: impl FnOnce(&Task) -> Result<(Plan, Option<Window>)>,
) -> Result<Option<Plan>> {
    let goal = task.objective().goal;
    let renewing = task.model.foreign.as_ref().map(|simulator| Renewing(Arc::new((simulator.clone(), goal.clone()))));
    let model = match &renewing {
        Some(renewing) => Some((Arc::new(Model { foreign: Some(Arc::new(renewing.clone())), ..Model::default() }), 0)),
        None => renewed(task.model, goal)?,
    };
    let Some((model, renewal)) = model else { return Ok(None) };
    let hits = Query::Steady { reward: Reward { rate: Term::FALSE, impulses: vec![(renewal, Term::TRUE)] } };
    let (mut plan, window) = long_run(&Task { model: &model, queries: &[hits], ..*task })?;
    let Window { warm_up, length: run_length, .. } = window.expect("a long-run mean has a window");
    if let Source::Sampled(recipe) = &mut plan.readings[0].value {
        // The pilots of `plan` take the first streams.
        let rng = &mut task.pilot_stream(1 << 32);
        let young = young_hits(task, warm_up, rng, watch)?;
        // A net's warm-up has seen for itself whether every timer has had its turn.
        let old = renewing.map(|renewing| old_path(&renewing, run_length, rng, watch)).transpose()?;
        let (old, importances) = old.unwrap_or_default();
        recipe.statistic = Statistic::Reciprocal(Window::MEAN);
        recipe.renewal = Some(Box::new(Renewal { young, old, has_trend: has_trend(&importances) }));
    }
    Ok(Some(plan))
}

fn young_hits(task: &Task, warm_up: f64, rng: &mut Rng, watch: &Watch) -> Result<Hits> {
    let dynamics = Dynamics::new(task.model, Probes::of(task.objective()))?;
    let rule = StoppingRule { times: vec![warm_up], most_firings: u64::MAX, ..StoppingRule::of(task) };
    dynamics.simulate(
        task.memory_limit,
        YoungPaths { dynamics: &dynamics, rule: &rule, rng: Rng::new(rng.random()), watch },
    )
}

struct YoungPaths<'a> {
    dynamics: &'a Dynamics,
    rule: &'a StoppingRule,
    rng: Rng,
    watch: &'a Watch<'a>,
}

impl<'a> WithProcess<'a> for YoungPaths<'a> {
    type Output = Result<Hits>;

    fn with<P: Process + 'a>(self, process: P) -> Result<Hits> {
        let (mut walker, mut hits) = (Walker::new(process, self.rule, self.dynamics), Hits::default());
        walker.reset(self.rng);
        for _ in 0..YOUNG_PATHS {
            let (mut path, mut age) = (walker.start()?, 0.0);
            let has_hit = loop {
                self.watch.spend(walker.process.work())?;
                match walker.seek_step(&mut path, self.watch)? {
                    (Fate::Hit, step) => break Some(age + step.elapsed),
                    (Fate::Ended | Fate::Trapped, _) => break None,
                    (_, step) => age += step.elapsed,
                }
            };
            hits.count += u32::from(has_hit.is_some());
            hits.time += has_hit.unwrap_or(self.rule.horizon());
        }
        Ok(hits)
    }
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
