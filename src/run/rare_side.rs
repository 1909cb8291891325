//! Keeps the digits of `1 - reach(...)` where the goal is nearly always reached.
//!
//! Which side is rare is not known beforehand, so the method first prepares the `reach` itself. If that comes out
//! close to 1, it prepares the chance of a miss in its stead.

use super::record::Record;
use crate::error::{ErrorKind, Result, fault};
use crate::estimators::{Method, Pilot, Plan, Task, Why};
use crate::model::{Arithmetic, Query};
use crate::process::Watch;
use crate::stats::Wide;
use crate::structure::complement;

/// Misses that are more common than this need no method of their own.
const RARE: f64 = 0.01;
/// Enough runs to tell misses as rare as that from common ones, and a limit on their work.
const PILOT: Pilot = Pilot { runs: 500, work: 10_000_000 };
/// Six digits, which a solver gives however little was asked for.
const SOLVED: f64 = 5e-7;

fn one_less(query: usize) -> [Arithmetic; 3] {
    [Arithmetic::Number(1.0), Arithmetic::Query(query), Arithmetic::Subtract]
}

/// The better of `plan`, which is for the query of this index, and one for its complement. With the latter,
/// the record's arithmetic is rewritten to keep its value.
pub(super) fn choose(
    plan: Plan,
    (method, task): (&Method, &Task),
    (record, query): (&mut Record, usize),
    watch: &Watch,
) -> Result<Plan> {
    let is_subtracted = record.arithmetic.windows(3).any(|steps| steps == one_less(query));
    // Causes are those of the goal as it was written.
    let keeps_the_net = task.settings.name_parts() || task.settings.explains();
    if !is_subtracted || !matches!(task.query(), Query::Reach { .. } | Query::Window { .. }) || keeps_the_net {
        return Ok(plan);
    }
    match for_complement(&plan, method, task, watch) {
        Ok(Some(mut better)) => {
            let params = record.asked.iter_mut().flat_map(|asked| asked.params.iter_mut().flatten());
            let nudged = params.flat_map(|param| param.arithmetic.iter_mut().flatten());
            nudged.chain([&mut record.arithmetic]).for_each(|own| *own = complemented(own, query));
            better.notes.detail("complemented", true);
            Ok(better)
        }
        Err(error) if !matches!(error.kind(), ErrorKind::Interrupted | ErrorKind::Unsupported | ErrorKind::Limit) => {
            Err(error)
        }
        _ => Ok(plan),
    }
}

fn for_complement(plan: &Plan, method: &Method, task: &Task, watch: &Watch) -> Result<Option<Plan>> {
    let (hit, asked) =
        (PILOT.first_look(plan, task, |hit| hit.upper < (1.0 - RARE).into(), watch)?, task.rel_error.unwrap_or(SOLVED));
    let miss = Wide::ONE - hit.value;
    let suffices = |precision: f64| plan.sampler.is_none() && hit.upper - hit.lower <= miss * 2.0 * precision;
    let is_wanted = match plan.sampler {
        Some(_) => hit.value > miss && hit.upper >= (1.0 - RARE).into(),
        None => hit.upper > 0.5.into() && !suffices(if miss < RARE.into() { asked.min(SOLVED) } else { asked }),
    };
    if !is_wanted {
        return Ok(None);
    }
    let Some((model, query)) = complement::of_reach(task.model, task.query(), watch)? else { return Ok(None) };
    method.admits(&model, &query, task.settings)?;
    let outer = task.why;
    let nudged = |param, step, watch: &Watch| {
        let (model, query) = (outer.expect("only a `Why` has this").nudged)(param, step, watch)?;
        complement::of_reach(&model, &query, watch)?.ok_or_else(|| fault!(Unsupported, "the net has no complement"))
    };
    let why = outer.map(|why| Why { nudged: &nudged, ..*why });
    let task = &Task { model: &model, queries: &[query], why: why.as_ref(), ..*task };
    let other = method.plan(task, watch)?;
    if other.sampler.is_some() && suffices(asked) {
        return Ok(None);
    }
    let missed = PILOT.first_look(&other, task, |missed| !missed.value.is_zero(), watch)?;
    let is_narrower = missed.upper - missed.lower <= hit.upper - hit.lower;
    let is_better = match other.sampler {
        // A sampler that finds no way to the misses bounds them no better than one that counts the hits.
        Some(_) => (is_narrower || !missed.value.is_zero()) && watch.poll().is_ok(),
        None => is_narrower || plan.sampler.is_some(),
    };
    Ok(is_better.then_some(other))
}

/// The same value, once the query of this index stands for 1 less what it did.
fn complemented(mut arithmetic: &[Arithmetic], query: usize) -> Vec<Arithmetic> {
    let (alone, subtracted) = ([Arithmetic::Query(query)], one_less(query));
    let mut rewritten = Vec::new();
    while let Some(step) = arithmetic.first() {
        let (old, new): (&[_], &[_]) = match () {
            _ if arithmetic.starts_with(&subtracted) => (&subtracted, &alone),
            _ if arithmetic.starts_with(&alone) => (&alone, &subtracted),
            _ => (&[*step], &[*step]),
        };
        rewritten.extend_from_slice(new);
        arithmetic = &arithmetic[old.len()..];
    }
    rewritten
}
