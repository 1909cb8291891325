//! What can be said of a net and its measures without a run.

use std::sync::Arc;
use std::time::Instant;

use serde_json::{Map, Value, json};

use super::{Measure, Options};
use crate::error::{ErrorKind, Result};
use crate::estimators::{METHODS, Method, Settings, Task};
use crate::model::{Delay, Model, Payoff, Query};
use crate::process::Watch;
use crate::structure::analysis;
use crate::structure::product_form::Network;
use crate::structure::reduce::{Dependencies, Modules, Reduction};
use crate::system::Budget;

/// The work, in firings, that one trial of a preparation may take.
const TRIAL_WORK: u64 = 1_000_000;
/// Once the trials have taken this long in all, methods get only their quick check.
const ALL_TRIALS_SECONDS: f64 = 10.0;
const STRUCTURE_SECONDS: f64 = 10.0;

/// Fails as interrupted once `is_wanted` says no.
pub(crate) fn inspect(model: &Arc<Model>, measures: &[Measure], is_wanted: &dyn Fn() -> bool) -> Result<Value> {
    let budget = Budget::new(Options::new().memory_limit());
    let description = budget.charging(|| describe(model, measures, budget.limit(), is_wanted));
    if is_wanted() { Ok(description) } else { Err(Watch::interruption()) }
}

fn describe(model: &Arc<Model>, measures: &[Measure], memory: usize, is_wanted: &dyn Fn() -> bool) -> Value {
    let started = Instant::now();
    let go_on = || is_wanted() && started.elapsed().as_secs_f64() < ALL_TRIALS_SECONDS;
    let describe = |measure: &Measure| {
        let methods: Vec<Value> = METHODS.iter().map(|method| verdict(method, measure, memory, &go_on)).collect();
        json!({"measure": measure.label, "reductions": reductions(measure, &go_on), "methods": methods})
    };
    let measures: Vec<Value> = measures.iter().take_while(|_| is_wanted()).map(describe).collect();
    json!({
        "size": size(model),
        "params": Map::from_iter(model.params.iter().map(|(name, value)| (name.clone(), json!(value)))),
        "structure": structure(model, is_wanted),
        "measures": measures,
        "warnings": model.source.doubts(),
    })
}

fn size(model: &Model) -> Value {
    let delays = |is_such: fn(&Delay) -> bool| model.transitions.iter().filter(|t| is_such(&t.delay)).count();
    json!({
        "places": model.places.len(),
        "coloured_places": model.places.iter().filter(|place| place.colour.is_some()).count(),
        "transitions": model.transitions.len(),
        "immediate": delays(|delay| matches!(delay, Delay::Immediate)),
        "exponential": delays(|delay| matches!(delay, Delay::Exponential(_))),
        "general": delays(|delay| matches!(delay, Delay::General(_) | Delay::Dependent(..))),
        "arcs": model.transitions.iter().map(|t| t.inputs.len() + t.outputs.len()).sum::<usize>(),
        "tokens": model.places.iter().map(|place| i64::from(place.initial)).sum::<i64>(),
    })
}

fn structure(model: &Arc<Model>, is_wanted: &dyn Fn() -> bool) -> Value {
    let started = Instant::now();
    let go_on = || is_wanted() && started.elapsed().as_secs_f64() < STRUCTURE_SECONDS;
    analysis::describe(model, &Watch::new(&go_on)).unwrap_or_else(|error| match error.kind() {
        ErrorKind::Interrupted => json!({"reasons": {"all": format!("the analysis takes over {STRUCTURE_SECONDS} s")}}),
        _ => json!({"reasons": {"all": error.to_string()}}),
    })
}

/// What the structure allows for the basic measures, each finding once.
fn reductions(measure: &Measure, go_on: &dyn Fn() -> bool) -> Vec<Value> {
    let watch = &Watch::new(go_on);
    let of_query = |query: &Query| -> Result<Vec<Value>> {
        watch.poll()?;
        let sliced = Reduction::none(&measure.model, &[query.as_searched(1.0)]).restated()?.ordered().sliced();
        let sliced = sliced.colour_blind().unwrap_or(sliced);
        let plain = sliced.clone().unfolded(watch)?.unwrap_or(sliced);
        let Reduction { model, queries, mut steps } = plain.clone().staged(watch)?.unwrap_or(plain.clone());
        let modules = Modules::of(&model, &Dependencies::of(&model)).moving(&model).count();
        if plain.is_transparent() {
            steps.extend(Reduction::none(&model, &queries).counted(watch)?.into_iter().flat_map(|own| own.steps));
            steps.extend((modules > 1).then(|| json!({"kind": "modules", "modules": modules})));
            let is_long_run = query.objective().payoff == Payoff::LongRunRate;
            steps.extend((is_long_run && Network::of(&model).is_some()).then(|| json!({"kind": "product-form"})));
        }
        Ok(steps)
    };
    let mut found = Vec::new();
    for step in measure.question.queries.iter().flat_map(of_query).flatten() {
        found.extend((!found.contains(&step)).then_some(step));
    }
    found
}

fn verdict(method: &Method, measure: &Measure, memory: usize, go_on: &dyn Fn() -> bool) -> Value {
    let checked = measure
        .question
        .queries
        .iter()
        .try_for_each(|query| method.admits(&measure.model, query, &Settings::default()));
    let (reason, certain) = match checked.and_then(|()| trial(method, measure, memory, go_on)) {
        Ok(finished) => (None, finished),
        Err(error) if error.kind() == ErrorKind::Interrupted => (None, false),
        Err(error) => (Some(error.to_string()), true),
    };
    json!({"method": method.name, "applies": reason.is_none(), "reason": reason, "certain": certain})
}

/// Prepares a method with its default options and little work, and tells whether that was enough.
fn trial(method: &Method, measure: &Measure, memory: usize, go_on: &dyn Fn() -> bool) -> Result<bool> {
    let options = Options::new();
    let prepare = |queries, watch: &Watch| {
        let task = Task {
            model: &measure.model,
            queries,
            settings: &options.settings,
            rel_error: options.rel_error(),
            confidence: options.confidence(),
            seed: options.seed(),
            threads: 1,
            memory_limit: memory,
            why: None,
        };
        watch.poll()?;
        method.plan(&task, watch).map(drop)
    };
    let (finished, _) = Watch::new(go_on).with_budget(TRIAL_WORK, |watch| {
        measure.question.queries.chunks(1).try_for_each(|queries| prepare(queries, watch))?;
        // A solver that is cut short returns its bounds so far, and no error.
        Ok(watch.poll().is_ok())
    });
    finished
}
