//! Structural analysis: invariants, bounds on places, visit ratios and bounds on throughput.

mod finding;
mod incidence;
mod linear_program;
mod markings;
mod semiflows;
mod throughput;
mod visits;

use std::sync::Arc;

use serde_json::{Map, Value, json};

use finding::Finding;
pub(crate) use incidence::{Change, Incidence};
pub(super) use linear_program::{LARGEST_PROGRAM, optimum, program_cost};
use semiflows::Semiflow;
use throughput::Demands;

use crate::error::{Result, bail};
use crate::model::Model;
use crate::process::Watch;

/// By transition.
struct Flows {
    visit_ratios: Finding<Vec<f64>>,
    demands: Finding<Vec<f64>>,
    upper: Finding<Vec<f64>>,
    lower: Finding<Vec<f64>>,
}

impl Flows {
    /// `place_bounds` is called only where the lower bounds need it.
    fn of(
        model: &Model,
        incidence: &Incidence,
        semiflows: Option<&[Semiflow]>,
        place_bounds: impl FnOnce() -> Result<Vec<Option<i64>>>,
        watch: &Watch,
    ) -> Result<Self> {
        let conflicts = visits::conflicts(model);
        let visit_ratios = visits::ratios(model, incidence, &conflicts, watch)?;
        let known = visit_ratios.as_ref().map_err(|_| "the visit ratios are not known".to_owned());
        Ok(match known.and_then(|visits| Demands::new(model, incidence, &conflicts, visits)) {
            Err(why) => Self { demands: Err(why.clone()), upper: Err(why.clone()), lower: Err(why), visit_ratios },
            Ok(demands) => Self {
                upper: demands.upper_bounds(incidence, semiflows, watch)?,
                lower: demands.lower_bounds(markings::never_stops(model, incidence, &place_bounds()?, watch)?),
                demands: Ok(demands.by_transition),
                visit_ratios,
            },
        })
    }

    /// Halfway between the bounds.
    fn estimates(&self) -> Finding<Vec<f64>> {
        match (&self.lower, &self.upper) {
            (Ok(lower), Ok(upper)) => Ok(lower.iter().zip(upper).map(|(lower, upper)| (lower + upper) / 2.0).collect()),
            _ => Err("it needs both bounds".to_owned()),
        }
    }
}

/// The most tokens that each place can hold, where a bound is found.
pub(super) fn bounds_of_places(model: &Model, incidence: &Incidence, watch: &Watch) -> Result<Vec<Option<i64>>> {
    let semiflows = semiflows::of_places(incidence, watch)?;
    markings::place_bounds(model, incidence, semiflows.as_deref().unwrap_or_default(), watch)
}

/// The a-priori estimate of the share of all firings that are this transition's, and of its throughput.
pub(crate) fn a_priori(model: &Model, transition: usize, watch: &Watch) -> Result<Option<(f64, f64)>> {
    /// A first guess is not worth more than a few milliseconds.
    const LARGEST_NET: usize = 400;
    let incidence = Incidence::of(model);
    if incidence.size() > LARGEST_NET {
        return Ok(None);
    }
    let flows = Flows::of(model, &incidence, None, || markings::place_bounds(model, &incidence, &[], watch), watch)?;
    Ok(flows.estimates().ok().map(|all| (all[transition] / all.iter().sum::<f64>(), all[transition])))
}

/// All findings as one JSON object, whose keys `docs/structure.md` lists. A finding that the net does not have is
/// `null`, and `reasons` has a sentence under its key.
pub(crate) fn describe(model: &Arc<Model>, watch: &Watch) -> Result<Value> {
    if model.foreign.is_some() {
        bail!(Unsupported, "a foreign simulator has no structure to analyse");
    }
    let incidence = Incidence::of(model);
    let p_semiflows = semiflows::of_places(&incidence, watch)?;
    let t_semiflows = semiflows::of_transitions(&incidence, watch)?;
    let bounds = markings::place_bounds(model, &incidence, p_semiflows.as_deref().unwrap_or_default(), watch)?;
    let flows = Flows::of(model, &incidence, p_semiflows.as_deref().ok(), || Ok(bounds.clone()), watch)?;

    let place = |index: usize| model.places[index].name.clone();
    let transition = |index: usize| model.transitions[index].name.clone();
    let column = |changes: &Vec<Change>| {
        let entry = |change: &Change| (change.place as usize, change.is_fixed().then_some(change.most as i64));
        object(changes.iter().map(entry), place)
    };
    let invariant = |flow: &Semiflow| {
        let tokens = semiflows::tokens(flow, model);
        let tokens = if tokens < 9e15 { json!(tokens as i64) } else { json!(tokens) };
        json!({ "weights": object(flow.iter().copied(), place), "tokens": tokens })
    };
    let by_transition = |finding: Finding<Vec<f64>>| finding.map(|all| object(all.into_iter().enumerate(), transition));
    let estimates = flows.estimates();
    let findings = [
        ("incidence", Ok(object(incidence.changes.iter().map(column).enumerate(), transition))),
        ("p_semiflows", p_semiflows.map(|all| all.iter().map(invariant).collect())),
        ("t_semiflows", t_semiflows.map(|all| all.into_iter().map(|flow| object(flow, transition)).collect())),
        ("place_bounds", Ok(object(bounds.into_iter().enumerate(), place))),
        ("visit_ratios", by_transition(flows.visit_ratios)),
        ("service_demands", by_transition(flows.demands)),
        ("throughput_upper", by_transition(flows.upper)),
        ("throughput_lower", by_transition(flows.lower)),
        ("throughput_estimate", by_transition(estimates)),
    ];
    let (mut all, mut reasons) = (Map::new(), Map::new());
    for (key, finding) in findings {
        let value = finding.map_err(|reason| reasons.insert(key.to_owned(), reason.into()));
        all.insert(key.to_owned(), value.unwrap_or(Value::Null));
    }
    all.insert("reasons".to_owned(), reasons.into());
    Ok(all.into())
}

fn object<T: Into<Value>>(entries: impl IntoIterator<Item = (usize, T)>, name: impl Fn(usize) -> String) -> Value {
    Value::Object(entries.into_iter().map(|(index, value)| (name(index), value.into())).collect())
}
