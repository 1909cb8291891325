//! The method `proposal`: importance sampling with delays that the user chooses (Dengler and others). A path weighs
//! its likelihood ratio, the product of `f(x) / g(x)` over the delays `x` that were drawn from `g` in place of `f`.

pub(super) mod fitted;
mod mixture;

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use mixture::Mixture;

use crate::error::{Result, bail, fault, suggestion};
use crate::estimators::paths::{Event, StoppingRule, Walker};
use crate::estimators::{
    Batch, Method, Notes, OptionKind, OptionSpec, Plan, Reading, Sampler, Source, Task, Worker, require_hit_or_instant,
    require_net,
};
use crate::model::{Delay, DelayExpr, Law, LawKind, Model, Query, Transition};
use crate::process::{Dynamics, EventList, Probes, Watch, draw_delay};
use crate::stats::{Recipe, Runs, Statistic, Tally, Wide};
use crate::structure::unfolding::unfold;

const PROPOSAL: OptionSpec = OptionSpec {
    name: "proposal",
    kind: OptionKind::Replacements,
    default: "unset",
    help: "the delays that the method proposal draws from, as in `t: exp(2); u: 0.7 * uniform(0, 1) + 0.3 * exp(1)`",
};

pub(super) const METHOD: Method =
    Method { name: "proposal", options: &[PROPOSAL], check, prefers_chains: false, joins: |_| false, prepare };

fn check(model: &Model, query: &Query) -> Result<()> {
    require_net(model)?;
    require_hit_or_instant(query)
}

/// A delay as a law with a density and constant parameters, if it is one.
fn constant_law(delay: &Delay) -> Option<Law> {
    match delay {
        Delay::Exponential(rate) => Law::new(LawKind::Exponential, &[rate.constant()?]).ok(),
        Delay::Immediate | Delay::Dependent(..) => None,
        Delay::General(law) => (!law.has_atoms()).then(|| law.clone()),
    }
}

fn mixture(model: &Model, parts: &[(f64, DelayExpr)]) -> Result<Mixture> {
    let total: f64 = parts.iter().map(|(weight, _)| weight).sum();
    if !(total > 0.0 && total.is_finite()) || parts.iter().any(|(weight, _)| *weight < 0.0) {
        bail!(Argument, "the weights of a mixture must be finite, not negative, and not all 0");
    }
    let part = |(weight, delay): &(f64, DelayExpr)| match constant_law(&model.delay(delay)?) {
        Some(law) => Ok((weight / total, law)),
        None => bail!(Argument, "a proposal needs a random delay with a density and constant parameters"),
    };
    parts.iter().filter(|(weight, _)| *weight > 0.0).map(part).collect::<Result<_>>().map(Mixture)
}

const NO_DENSITY: &str = "its delay takes some values with a positive probability, so no density can stand for it";

/// Gives the transition timers of its own, whose draws can be replaced.
fn give_timers(transition: &mut Transition) -> Result<()> {
    match (constant_law(&transition.delay), &transition.delay) {
        (Some(law), _) => transition.delay = Delay::General(law),
        (None, Delay::Dependent(kind, _)) if *kind != LawKind::Fixed => {}
        (None, Delay::Exponential(_)) => bail!(Unsupported, "its rate is 0 or follows the marking; try bfb or restart"),
        (None, Delay::General(Law::Mixture(_))) => bail!(Unsupported, "{NO_DENSITY}"),
        (None, _) => bail!(Unsupported, "its delay is not random, so no other can stand for it"),
    }
    Ok(())
}

fn require_cover(mixture: &Mixture, truth: &Law, horizon: f64) -> Result<()> {
    if truth.has_atoms() {
        bail!(Unsupported, "{NO_DENSITY}");
    }
    if let Some((from, to)) = mixture.gap(truth, horizon) {
        bail!(
            Unsupported,
            "its proposal never draws the delays from {from} to {to}, which the true delay can take, so the estimate \
             would be biased; mix the true delay into the proposal"
        );
    }
    Ok(())
}

fn prepare(task: &Task, watch: &Watch) -> Result<Plan> {
    let Some(replacements) = task.settings.replacements(PROPOSAL.name) else {
        bail!(
            Unsupported,
            "it needs the option `proposal`, as in `fail: 0.9 * exp(1) + 0.1 * exp(0.001)`; or try auto"
        );
    };
    let (mut model, rule) = (Model::clone(task.model), StoppingRule::of(task));
    let mut named: Vec<(&str, Mixture)> = Vec::new();
    for (name, parts) in replacements {
        let Some(index) = model.transitions.iter().position(|transition| transition.name == *name) else {
            let hint = suggestion(name, model.transitions.iter().map(|transition| transition.name.as_str()));
            bail!(Argument, "option `proposal`: there is no transition `{name}`{hint}");
        };
        if named.iter().any(|(known, _)| known == name) {
            bail!(Argument, "option `proposal`: the transition `{name}` is named twice");
        }
        let blame = |error: crate::error::Error| error.within(format_args!("option `proposal`: transition `{name}`"));
        let mixture = mixture(task.model, parts).map_err(blame)?;
        give_timers(&mut model.transitions[index]).map_err(blame)?;
        if let Delay::General(truth) = &model.transitions[index].delay {
            require_cover(&mixture, truth, rule.horizon()).map_err(blame)?;
        }
        named.push((name, mixture));
    }
    let (model, query) = unfold(&Arc::new(model), task.query(), watch)?;
    // Unfolding names the copies of a transition `name{...}`.
    let stands_for = |copy: &str, name: &str| {
        copy == name || task.model.is_coloured() && copy.strip_prefix(name).is_some_and(|rest| rest.starts_with('{'))
    };
    let mixture_of =
        |copy: &Transition| named.iter().find(|(name, _)| stands_for(&copy.name, name)).map(|(_, m)| m.clone());
    let mixtures = model.transitions.iter().map(mixture_of).collect();
    let dynamics = Dynamics::new(&model, Probes::of(query.objective()))?;
    let recipe =
        |point| Recipe { cut_off: Some(rule.times.len()), ..query.recipe(Statistic::Mean(point), Runs::WeightedPaths) };
    let reading = Reading::over_time(task, |point| Source::Sampled(recipe(point)));
    Ok(Plan::sampled(METHOD.name, reading, Simulation { dynamics, rule, mixtures }, Notes::default()))
}

struct Simulation {
    dynamics: Dynamics,
    rule: StoppingRule,
    /// By transition.
    mixtures: Vec<Option<Mixture>>,
}

/// A delay that was drawn from a mixture in place of its law.
struct Draw<'a> {
    transition: u32,
    mixture: &'a Mixture,
    truth: Law,
    delay: f64,
}

impl Sampler for Simulation {
    fn worker(&self) -> Result<Box<dyn Worker + '_>> {
        let mut process = self.dynamics.event_list().expect("an unfolded net is plain");
        let drawn = Rc::new(RefCell::new(Vec::new()));
        let log = Rc::clone(&drawn);
        process.draw_timers_from(move |transition, law, rng| match &self.mixtures[transition as usize] {
            None => draw_delay(law, rng),
            Some(mixture) => {
                let delay = mixture.draw(rng);
                log.borrow_mut().push(Draw { transition, mixture, truth: law.clone(), delay });
                delay
            }
        });
        Ok(Box::new(Simulator { simulation: self, walker: Walker::new(process, &self.rule, &self.dynamics), drawn }))
    }
}

/// The likelihood ratio of a path.
///
/// A delay that has not run out counts only by its chance of lasting so long, since the path does not depend on the
/// rest. That keeps the ratio bounded where a slow timer is replaced by a fast one and does not fire.
struct Likelihood<'a> {
    settled: Wide,
    /// With the times at which they started.
    running: Vec<(f64, Draw<'a>)>,
}

impl Likelihood<'_> {
    fn settle(&mut self, now: f64) {
        self.running.retain(|(start, draw)| {
            let runs_on = start + draw.delay > now;
            if !runs_on {
                self.settled *= draw.mixture.ratio_at(&draw.truth, draw.delay);
            }
            runs_on
        });
    }

    fn at(&mut self, now: f64) -> Wide {
        self.settle(now);
        self.running.iter().fold(self.settled, |ratio, (start, Draw { mixture, truth, .. })| {
            ratio * mixture.ratio_past(truth, now - start)
        })
    }
}

struct Simulator<'a> {
    simulation: &'a Simulation,
    walker: Walker<'a, EventList<'a>>,
    /// The draws since the last firing.
    drawn: Rc<RefCell<Vec<Draw<'a>>>>,
}

impl Worker for Simulator<'_> {
    fn run(&mut self, batch: Batch, watch: &Watch) -> Result<Tally> {
        let (model, times) = (self.simulation.dynamics.model(), &self.simulation.rule.times);
        let (mut tally, mut likelihood) = (Tally::default(), Likelihood { settled: Wide::ONE, running: Vec::new() });
        self.walker.reset(batch.rng);
        let mut path = self.walker.start()?;
        for _ in 0..batch.runs {
            self.drawn.borrow_mut().clear();
            self.walker.restart(&mut path)?;
            likelihood.running.clear();
            likelihood.settled = Wide::ONE;
            let (mut cut, mut covered) = (Wide::ZERO, Ok(()));
            self.walker.score(&mut path, watch, |now, event| match event {
                Event::Moved => {
                    for draw in self.drawn.borrow_mut().drain(..) {
                        let transition = &model.transitions[draw.transition as usize];
                        if matches!(transition.delay, Delay::Dependent(..)) && covered.is_ok() {
                            let covers = require_cover(draw.mixture, &draw.truth, times[times.len() - 1]);
                            covered = covers
                                .map_err(|error| fault!(Unsupported, "transition `{}`: {error}", transition.name));
                        }
                        if likelihood.running.len() == likelihood.running.capacity() {
                            likelihood.settle(now);
                        }
                        likelihood.running.push((now, draw));
                    }
                }
                Event::Scored(points, value) => {
                    let score = if value == 0.0 || points.is_empty() { Wide::ZERO } else { likelihood.at(now) * value };
                    points.for_each(|point| tally.column_mut(point).push(score));
                }
                Event::Cut => cut = likelihood.at(now),
            })?;
            covered?;
            tally.firings += path.firings;
            tally.column_mut(times.len()).push(cut);
        }
        Ok(tally)
    }
}
