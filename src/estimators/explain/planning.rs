//! What is put around a method where more than the value is asked of it.

use super::paired::Neighbours;
use super::request::{Effect, Why};
use super::solved::{self, Prepare};
use crate::error::{ErrorKind, Result, bail};
use crate::estimators::{Plan, Settings, Task};
use crate::model::Query;
use crate::process::Watch;
use crate::stats::{Elasticity, Estimate, Tally};
use crate::structure::reduce::Reduction;

const SOLVER: &str = "exact";
const SAMPLERS: [&str; 2] = ["mc", "guided"];
/// It hands on the plan of one of those.
const CHOOSER: &str = "auto";
const SOLVED_QUANTILE: &str =
    "a quantile has sensitivities only where `exact` solves it; ask for those of the `reach` by its time";

/// Refuses at once what the method of this name cannot say of the query.
pub(in crate::estimators) fn admit(method: &str, query: &Query, settings: &Settings) -> Result<()> {
    let samples = method == CHOOSER || SAMPLERS.contains(&method);
    if settings.explains() && !samples {
        bail!(Unsupported, "it finds no causes and paths; for `explain`, use guided, mc or auto");
    }
    if settings.sensitivities().is_some() && !samples && method != SOLVER {
        bail!(Unsupported, "it gives no sensitivities; use exact, guided, mc or auto");
    }
    if matches!(query, Query::Quantile { .. }) && settings.explains() {
        bail!(Unsupported, "a quantile has no causes; ask for those of the `reach` by its time");
    }
    if matches!(query, Query::Quantile { .. }) && settings.sensitivities().is_some() && SAMPLERS.contains(&method) {
        bail!(Unsupported, "{SOLVED_QUANTILE}");
    }
    Ok(())
}

/// Paths are replayed on a plain net, so a sampler gets one where the colours can be written out.
pub(in crate::estimators) fn unfolded(
    method: &str,
    settings: &Settings,
    whole: Reduction,
    watch: &Watch,
) -> Result<Reduction> {
    let may_unfold = SAMPLERS.contains(&method) && !settings.name_parts();
    Ok(if may_unfold { whole.clone().unfolded(watch)? } else { None }.unwrap_or(whole))
}

/// Adds the elasticities to a plan that `prepare` has made for the task.
pub(in crate::estimators) fn explained(
    (method, prepare): (&str, Prepare),
    task: &Task,
    mut plan: Plan,
    watch: &Watch,
) -> Result<Plan> {
    let Some(why) = task.why.filter(|_| method != CHOOSER) else { return Ok(plan) };
    let elasticities = match &plan.sampler {
        Some(_) => sampled(prepare, task, why, &mut plan, watch)?,
        None => match plan.readings[0].value.estimate(&Tally::default(), task.confidence) {
            value if method == SOLVER => solved::elasticities(prepare, task, why, &value, watch)?,
            // The structure alone has settled it, and no parameter that is asked about changes that.
            value if value.lower == value.upper && value.value.is_finite() => {
                vec![Elasticity::Solved(Estimate::certain(0.0)); why.params.len()]
            }
            _ => Vec::new(),
        },
    };
    attach(why, elasticities, plan)
}

/// Finds a quantile by `search`, and its elasticities by searching again on the nudged nets.
pub(in crate::estimators) fn of_quantile(search: Prepare, task: &Task, watch: &Watch) -> Result<Plan> {
    let Some(why) = task.why else { return search(task, watch) };
    let solve = |task: &Task, watch: &Watch| match search(&Task { why: None, ..*task }, watch)? {
        plan if plan.sampler.is_some() => bail!(Unsupported, "{SOLVED_QUANTILE}"),
        plan => Ok(plan),
    };
    let plan = solve(task, watch)?;
    let value = plan.readings[0].value.estimate(&Tally::default(), task.confidence);
    attach(why, solved::elasticities(&solve, task, why, &value, watch)?, plan)
}

fn attach(why: &Why, elasticities: Vec<Elasticity>, mut plan: Plan) -> Result<Plan> {
    for (param, elasticity) in why.params.iter().zip(&elasticities) {
        if let (Elasticity::LeftOut(reason), false) = (elasticity, why.may_leave_out) {
            bail!(Unsupported, "it gives no sensitivity to `{}`, since {reason}; sweep it instead", param.name);
        }
    }
    plan.readings[0].elasticities = elasticities;
    Ok(plan)
}

fn sampled(prepare: Prepare, task: &Task, why: &Why, plan: &mut Plan, watch: &Watch) -> Result<Vec<Elasticity>> {
    let effects = plan.sampler.as_ref().and_then(|sampler| sampler.effects()).map(<[Effect]>::to_vec);
    if why.wants_causes && effects.is_none() {
        bail!(Unsupported, "it cannot retrace its paths on this net, which `explain` needs; try mc");
    }
    let (mut neighbours, mut elasticities) = (Neighbours::default(), Vec::new());
    for param in 0..why.params.len() {
        let found = match effects.as_ref().map(|effects| effects[param]) {
            Some(Effect::Nothing) => Ok(Elasticity::Solved(Estimate::certain(0.0))),
            Some(Effect::Scored) => Ok(Elasticity::Scored),
            Some(Effect::Unscored) | None => neighbours.add((prepare, task, why), param, plan, watch),
        };
        elasticities.push(found.or_else(|error| match error.kind() {
            ErrorKind::Unsupported | ErrorKind::Limit => Ok(Elasticity::LeftOut(error.message().into())),
            _ => Err(error),
        })?);
    }
    neighbours.join(plan)?;
    Ok(elasticities)
}
