//! A proposal that is fitted to paths which meet the event: a mixture of nets whose hazards are scaled.
//!
//! Importance sampling is far cheaper than splitting where it works, and silently wrong where its proposal misses a
//! way to the event. So the paths come from a sampler that follows all ways, and most are held back from the fit. Their
//! weights tell the variance that the proposal really has, and it is refused if its own runs show much less.

mod fit;
mod scalings;

use fit::Sample;
use scalings::{Scalings, is_scalable};

use crate::error::{Result, bail};
use crate::estimators::{Batch, Notes, Plan, Sampler, Source, Task, Testimony, Worker};
use crate::model::{Model, Order, Payoff, Rng};
use crate::process::probes::{GOAL, RATE, TABOO};
use crate::process::{Aged, Ageing, Dynamics, Footprint, Probes, Watch};
use crate::stats::{Recipe, Runs, Statistic, Tally, Wide};

/// One run in so many of the testimony serves the fit.
const FITTED_RUNS: u64 = 4;
/// A way that carries `rel_error` of the value is held back so many times on average, and so nearly always at all.
const SIGHTINGS: f64 = 4.0;
/// A finer precision would take too many paths to hold.
const FINEST: f64 = 1e-3;
/// The fit is repeated on the proposal's own paths in so many rounds, each of so many paths.
const ROUNDS: usize = 2;
const ROUND_PATHS: usize = 3000;
/// The held-back paths may show this many times the mean square of the weights that its own do.
const MOST_EXCESS: f64 = 3.0;
/// Its own paths must be worth so many equal ones to tell that mean square.
const LEAST_WORTH: f64 = 20.0;

pub(in crate::estimators::methods) fn check(task: &Task) -> Result<()> {
    let (model, objective) = (task.model, task.objective());
    let is_probability = match objective.payoff {
        Payoff::Hit => true,
        Payoff::RateAtHorizon => objective.rate.is_boolean(),
        Payoff::RewardToHorizon | Payoff::RewardToGoal | Payoff::LongRunRate => false,
    };
    let has_lottery = model.places.iter().any(|place| place.order == Some(Order::Random));
    if !is_probability || model.is_markovian() || has_lottery || task.wants_curve() || task.why.is_some() {
        bail!(Unsupported, "without the option `proposal`, one is fitted only for a probability under general delays");
    }
    if task.rel_error.is_some_and(|asked| asked < FINEST) {
        bail!(Unsupported, "a fitted proposal is not checked to so many digits");
    }
    Ok(())
}

/// How many independent paths a testimony must be worth.
pub(in crate::estimators::methods) fn worth_needed(rel_error: f64) -> f64 {
    SIGHTINGS / rel_error.min(0.02) / (1.0 - 1.0 / FITTED_RUNS as f64)
}

/// `task` is the testimony's own.
pub(in crate::estimators::methods) fn plan(task: &Task, testimony: &Testimony, watch: &Watch) -> Result<Plan> {
    let (fitted, held_back): (Vec<_>, Vec<_>) = testimony.paths.iter().partition(|(run, _)| run % FITTED_RUNS == 0);
    let (objective, rng) = (task.objective(), &mut task.pilot_stream(1 << 41));
    let is_met = |&transition: &usize| testimony.paths.iter().any(|(_, path)| path.hazards[transition] > 0.0);
    let scalable = (0..task.model.transitions.len()).filter(|&own| is_scalable(&task.model.transitions[own]));
    let scaled: Vec<usize> = scalable.filter(is_met).collect();
    let witnessed = Sample {
        paths: fitted.iter().map(|(_, path)| (1.0 / fitted.len() as f64, path.clone())).collect(),
        worth: (testimony.worth() / FITTED_RUNS as f64).min(fitted.len() as f64),
    };
    let mut simulation = Simulation {
        dynamics: Dynamics::new(task.model, Probes::of(objective))?,
        scalings: fit::fit(&witnessed, &scaled, watch)?,
        seeks_goal: objective.payoff == Payoff::Hit,
        horizon: objective.horizon,
        most_firings: task.max_firings(),
    };
    for _ in 0..ROUNDS {
        let own = simulation.sample(rng, watch)?;
        simulation.scalings = fit::fit(&own.joined(&witnessed), &scaled, watch)?;
    }
    let own_worth = simulation.sample(rng, watch)?.worth;
    let weights = held_back.iter().map(|(_, path)| Wide::from_ln(simulation.scalings.ln_weight(path)));
    let mean_square = (weights.sum::<Wide>() / held_back.len() as f64 / testimony.runs.mean()).to_f64();
    if !(own_worth >= LEAST_WORTH && mean_square <= MOST_EXCESS * ROUND_PATHS as f64 / own_worth) {
        bail!(Unsupported, "no scaling of the hazards covers all the ways to the event that guided has found");
    }
    let mut notes = Notes::default();
    notes.detail("proposal", simulation.scalings.described(task.model));
    let recipe = Recipe { cut_off: Some(1), ..task.query().recipe(Statistic::Mean(0), Runs::WeightedPaths) };
    Ok(Plan::sampled("proposal", Source::Sampled(recipe), simulation, notes))
}

struct Simulation {
    dynamics: Dynamics,
    scalings: Scalings,
    seeks_goal: bool,
    horizon: f64,
    most_firings: u64,
}

enum End {
    Met(Footprint),
    Missed,
    CutOff(Footprint),
}

impl Simulation {
    fn model(&self) -> &Model {
        self.dynamics.model()
    }

    /// One path from a net of the mixture, and its firings.
    fn path(&self, ageing: &mut Ageing, rng: &mut Rng, watch: &Watch) -> Result<(End, u64)> {
        let mut state = Aged::default();
        ageing.laws.forget();
        self.scalings.draw(self.model(), &mut ageing.laws.factors, rng);
        ageing.start(&mut state, true, rng)?;
        ageing.begin_footprint();
        watch.spend(8 + (self.model().transitions.len() / 4 + 2 * state.timers.len()) as u64)?;
        for firings in 0..self.most_firings {
            if self.seeks_goal && ageing.chain().observe(GOAL, &state.marking)? != 0.0 {
                return Ok((End::Met(ageing.end_footprint(&state)), firings));
            }
            if firings > 0 && ageing.chain().observe(TABOO, &state.marking)? != 0.0 {
                return Ok((End::Missed, firings));
            }
            watch.spend(1 + ageing.step_work(&state))?;
            if ageing.step(&mut state, self.horizon, rng)?.fired.is_none() {
                if self.seeks_goal || ageing.chain().observe(RATE, &state.marking)? == 0.0 {
                    return Ok((End::Missed, firings));
                }
                let left = self.horizon - state.time();
                ageing.idle(&mut state, left)?;
                return Ok((End::Met(ageing.end_footprint(&state)), firings));
            }
        }
        Ok((End::CutOff(ageing.end_footprint(&state)), self.most_firings))
    }

    /// The paths of a round that meet the event.
    fn sample(&self, rng: &mut Rng, watch: &Watch) -> Result<Sample> {
        let (mut ageing, mut met) = (self.dynamics.ageing(), Vec::new());
        for _ in 0..ROUND_PATHS {
            if let End::Met(path) = self.path(&mut ageing, rng, watch)?.0 {
                met.push((self.scalings.ln_weight(&path), path));
            }
        }
        Ok(Sample::from_logarithms(met))
    }
}

impl Sampler for Simulation {
    fn worker(&self) -> Result<Box<dyn Worker + '_>> {
        Ok(Box::new((self, self.dynamics.ageing())))
    }
}

impl Worker for (&Simulation, Ageing<'_>) {
    fn run(&mut self, mut batch: Batch, watch: &Watch) -> Result<Tally> {
        let ((simulation, ageing), mut tally) = (self, Tally::default());
        let weight = |path: &Footprint| Wide::from_ln(simulation.scalings.ln_weight(path));
        for _ in 0..batch.runs {
            let (end, firings) = simulation.path(ageing, &mut batch.rng, watch)?;
            let columns = match &end {
                End::Met(path) => [weight(path), Wide::ZERO],
                End::Missed => [Wide::ZERO; 2],
                End::CutOff(path) => [Wide::ZERO, weight(path)],
            };
            columns.into_iter().enumerate().for_each(|(column, value)| tally.column_mut(column).push(value));
            tally.firings += firings;
            watch.spend(simulation.scalings.work())?;
        }
        Ok(tally)
    }
}
