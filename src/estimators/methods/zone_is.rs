//! Importance sampling by the zone distance `d` (Reijsbergen, de Boer, Scheinhardt and Haverkort): a firing that
//! leads to the marking `y` is drawn in proportion to `rate · ε^d(y)`.

use crate::error::{Error, ErrorKind, Result, bail, fault};
use crate::estimators::long_run::regeneration_state;
use crate::estimators::weighted::{self, Bias};
use crate::estimators::{Method, Notes, OptionKind, OptionSpec, Plan, Task, require_markovian};
use crate::model::{Model, Objective, Payoff, Query, Term};
use crate::process::{Chain, Choices, Tilt, Watch};
use crate::structure::unfolding::unfold;
use crate::structure::zones::{DEFAULT_MAX_ZONES, Orders, Zones};

pub(super) const METHOD: Method = Method {
    name: "zone-is",
    options: &[
        OptionSpec {
            name: "epsilon",
            kind: OptionKind::Number(1e-300, 0.99),
            default: "fitted to the rates",
            help: "for zone-is, the small number of which the rates are taken to be powers",
        },
        OptionSpec {
            name: "max_zones",
            kind: OptionKind::Whole(1, 1_000_000),
            default: "2000",
            help: "zone-is refuses a net that needs more zones than this",
        },
    ],
    check,
    prefers_chains: false,
    joins: |_| false,
    prepare,
};

fn goal_and_taboo(query: &Query) -> Result<(&Term, &Term)> {
    match query.objective() {
        Objective { payoff: Payoff::Hit, goal, taboo, .. } => Ok((goal, taboo)),
        _ => bail!(Unsupported, "it serves only `reach`, not `{}`; try guided or restart", query.name()),
    }
}

fn with_advice(error: Error) -> Error {
    match error.kind() {
        ErrorKind::Unsupported => fault!(Unsupported, "{}; try guided, restart or bfb", error.message()),
        _ => error,
    }
}

fn check(model: &Model, query: &Query) -> Result<()> {
    require_markovian(model)?;
    let (goal, taboo) = goal_and_taboo(query)?;
    // Only its unfolding shows whether a coloured net is in the class.
    if model.is_coloured() { Ok(()) } else { Zones::check(model, goal, taboo).map_err(with_advice) }
}

fn prepare(task: &Task, watch: &Watch) -> Result<Plan> {
    if let Some(plan) = weighted::trivial(METHOD.name, task)? {
        return Ok(plan);
    }
    let (model, query) = unfold(task.model, task.query(), watch)?;
    let task = &Task { model: &model, queries: std::slice::from_ref(&query), ..*task };
    let (goal, taboo) = goal_and_taboo(&query)?;
    let regenerated = weighted::works_in_cycles(query.objective()).then(|| regeneration_state(&model));
    let taboo = Term::any(regenerated.into_iter().chain([taboo.clone()]));
    let orders = Orders::new(&model, task.settings.number("epsilon"));
    let max_zones = task.settings.whole("max_zones").map_or(DEFAULT_MAX_ZONES, |most| most as usize);
    let zones = Zones::new(&model, (goal, &taboo), &orders, max_zones, watch).map_err(with_advice)?;
    let distance = zones.initial_distance(&model, &orders)?;
    let mut notes = Notes::default();
    notes.detail("initial_zones", zones.initial_zones);
    notes.detail("zones", zones.count());
    notes.detail("iterations", zones.iterations);
    notes.detail("epsilon", orders.epsilon);
    let names = model.transitions.iter().map(|transition| transition.name.clone());
    notes.detail("orders", names.zip(orders.of.iter().map(|&order| order.into())).collect::<serde_json::Map<_, _>>());
    notes.detail("distance", distance);
    if distance.is_infinite() {
        return Ok(weighted::proved(METHOD.name, task, 0.0, notes));
    }
    weighted::plan(METHOD.name, task, ByDistance { zones, ln_epsilon: orders.epsilon.ln() }, notes, watch)
}

struct ByDistance {
    zones: Zones,
    ln_epsilon: f64,
}

impl Bias for ByDistance {
    fn ln_prospect(&self, marking: &[i32]) -> f64 {
        self.zones.distance(marking) * self.ln_epsilon
    }
}

impl Tilt for ByDistance {
    fn weigh(&self, chain: &mut dyn Chain, marking: &[i32], choices: &Choices, weights: &mut Vec<f64>) -> Result<()> {
        /// Keeps a firing that can lead to the goal from rounding to weight 0.
        const LEAST_LN_WEIGHT: f64 = -300.0;
        let mut next = Vec::new();
        for choice in &choices.list {
            chain.fire(marking, choice, &mut next)?;
            weights.push(choice.rate.ln() + self.ln_prospect(&next));
        }
        let most = weights.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        for weight in weights {
            *weight = if weight.is_finite() { (*weight - most).max(LEAST_LN_WEIGHT).exp() } else { 0.0 };
        }
        Ok(())
    }
}
