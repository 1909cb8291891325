//! The proposal that `auto` builds where the caller has given none, from the paths that `guided` finds.

use super::entrant::Standing;
use super::field::{LATEST, WORK_PER_SECOND};
use crate::error::{Result, bail};
use crate::estimators::audit::audit;
use crate::estimators::methods::proposal::fitted;
use crate::estimators::{Plan, Task};
use crate::process::Watch;

pub(super) fn is_wanted(task: &Task) -> bool {
    task.settings.replacements("proposal").is_none() && fitted::check(task).is_ok()
}

/// Whether `guided`'s pilot shows that it can draw enough paths before the race must end.
pub(super) fn has_a_chance(guided: &Standing, time_limit: f64) -> bool {
    // An interval of ±e takes about 4 / e² independent paths.
    let work_of_a_path = guided.projected_work * guided.target.powi(2) / 4.0;
    let work = work_of_a_path * fitted::worth_needed(guided.target);
    guided.is_sampler && work > 0.0 && work < LATEST[1] * time_limit * WORK_PER_SECOND
}

pub(super) fn proposal(task: &Task, of_guided: &Plan, watch: &Watch) -> Result<Plan> {
    let (worth, rng) = (fitted::worth_needed(task.rel_error.unwrap_or(0.01)), &mut task.pilot_stream(1 << 42));
    let witness = of_guided.sampler.as_deref().filter(|_| of_guided.notes.warnings.is_empty());
    let Some(testimony) = witness.map(|own| own.testify(worth, rng, watch)).transpose()?.flatten() else {
        bail!(Unsupported, "guided has no paths to fit one to");
    };
    let task = &Task { model: &testimony.model, queries: std::slice::from_ref(&testimony.query), ..*task };
    fitted::check(task)?;
    let mut plan = fitted::plan(task, &testimony, watch)?;
    audit(&mut plan, task, watch)?;
    plan.notes.reduced_by(
        of_guided.notes.details.get("reductions").and_then(|all| all.as_array()).map_or(&[], Vec::as_slice),
    );
    Ok(plan)
}
