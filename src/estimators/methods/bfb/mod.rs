//! Balanced failure biasing (Shahabuddin):
//! the enabled failures share half of the probability equally, however rare each is.

mod failures;

use crate::error::{Result, bail};
use crate::estimators::weighted::{self, Bias};
use crate::estimators::{Method, Notes, OptionKind, OptionSpec, Plan, Task, require_markovian};
use crate::model::{Model, Query};
use crate::process::{Chain, Choice, Choices, Tilt, Watch};

pub(super) const METHOD: Method = Method {
    name: "bfb",
    options: &[OptionSpec {
        name: "failures",
        kind: OptionKind::Names,
        default: "the slow transitions that are no repairs",
        help: "the transitions that bfb makes more likely",
    }],
    check,
    prefers_chains: false,
    joins: |_| false,
    prepare,
};

/// The probability of the failures together, unless their own is greater.
const FAILURE_SHARE: f64 = 0.5;

fn check(model: &Model, query: &Query) -> Result<()> {
    require_markovian(model)?;
    if !(query.objective().payoff.ends_at_goal() || query.objective().payoff.is_long_run()) {
        bail!(
            Unsupported,
            "it serves `reach`, `mean_time` and long-run measures, not `{}`; try guided or restart",
            query.name()
        );
    }
    Ok(())
}

fn prepare(task: &Task, watch: &Watch) -> Result<Plan> {
    let is_failure = match task.settings.names("failures") {
        Some(names) => failures::named(task.model, names)?,
        None => failures::inferred(task.model, &weighted::target(task.model, task.objective())?.0),
    };
    if let Some(plan) = weighted::trivial(METHOD.name, task)? {
        return Ok(plan);
    }
    let failing = task.model.transitions.iter().zip(&is_failure).filter(|(_, is_failure)| **is_failure);
    let mut notes = Notes::default();
    notes.detail("failures", failing.map(|(transition, _)| transition.name.clone()).collect::<Vec<_>>());
    weighted::plan(METHOD.name, task, Balanced { is_failure }, notes, watch)
}

struct Balanced {
    is_failure: Vec<bool>,
}

impl Bias for Balanced {}

impl Tilt for Balanced {
    fn weigh(&self, _: &mut dyn Chain, _: &[i32], choices: &Choices, weights: &mut Vec<f64>) -> Result<()> {
        let fails = |choice: &Choice| self.is_failure[choice.transition as usize];
        let failures = choices.list.iter().filter(|choice| fails(choice)).count() as f64;
        let repair_rate: f64 = choices.list.iter().filter(|choice| !fails(choice)).map(|choice| choice.rate).sum();
        let repair_share = (repair_rate / choices.total_rate()).min(1.0 - FAILURE_SHARE);
        weights.extend(choices.list.iter().map(|choice| match fails(choice) {
            true => (1.0 - repair_share) / failures,
            false => repair_share * (choice.rate / repair_rate),
        }));
        Ok(())
    }
}
