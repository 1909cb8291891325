//! A coloured net with finitely many colours, written out as a plain one that behaves the same.

mod lowering;
mod palette;
#[cfg(test)]
mod tests;
mod transitions;

use std::sync::Arc;

use lowering::Lowering;
use palette::{Palette, Value};

use crate::error::{ErrorKind, Result, bail, fault};
use crate::model::{BinaryOp, FieldType, Model, Place, Query, Reward, Term};
use crate::process::Watch;
use crate::process::coloured::MOST_VARIABLES;

/// The model and query without colours, or `ErrorKind::Unsupported` with the reason. A plain model is returned as it
/// is. The `source` of an unfolded one is still the coloured net, so `Model::term` gives terms that do not fit it.
pub(crate) fn unfold(model: &Arc<Model>, query: &Query, watch: &Watch) -> Result<(Arc<Model>, Query)> {
    if !model.is_coloured() {
        return Ok((model.clone(), query.clone()));
    }
    // A faulty value is no fault of the model here, since the net may never get as far as making it.
    write_out(model, query, watch).map_err(|error| match error.kind() {
        ErrorKind::Interrupted => error,
        _ => fault!(Unsupported, "the net's colours cannot be written out: {}", error.message()),
    })
}

fn write_out(coloured: &Model, query: &Query, watch: &Watch) -> Result<(Arc<Model>, Query)> {
    if let Some(crowded) = coloured.transitions.iter().find(|t| t.variables.len() > MOST_VARIABLES) {
        bail!(Unsupported, "the transition `{}` has more than {MOST_VARIABLES} arc variables", crowded.name);
    }
    let palette = Palette::of(coloured, watch)?;
    let lowering = Lowering::new(coloured, &palette, watch);
    let mut places = places(coloured, &palette);
    let urgent = coloured.transitions.iter().map(|transition| transition.priority).max().unwrap_or(0).checked_add(1);
    // `owned` are, by coloured transition, the copies for its bindings and then its timer, if it has one.
    let (mut transitions, mut owned, mut at_rest) = (Vec::new(), Vec::new(), Vec::new());
    for (index, transition) in coloured.transitions.iter().enumerate() {
        let (name, due, first) = (&transition.name, places.len() as u32, transitions.len() as u32);
        let mut copies =
            lowering.copies(index, due, urgent).map_err(|e| e.within(format_args!("transition `{name}`")))?;
        if let bindings @ [_, _, ..] = &palette.bindings[index][..] {
            for (copy, binding) in copies.bindings.iter_mut().zip(bindings) {
                let values = transition.variables.iter().zip(binding);
                copy.name.extend(values.map(|(variable, value)| label(coloured, variable.colour, value)));
            }
        }
        transitions.extend(copies.bindings);
        if let Some(timer) = copies.timer {
            transitions.push(timer);
            places.push(plain_place(format!("{name}.due"), 0, Some(1)));
            at_rest.push(Term::Place(due).binary(BinaryOp::Equal, Term::FALSE));
        }
        owned.push(first..transitions.len() as u32);
    }
    for transition in &mut transitions {
        transition.resets = transition.resets.iter().flat_map(|&other| owned[other as usize].clone()).collect();
        lowering.charge(transition.resets.len())?;
    }
    let lower = |term: &Term| lowering.lower(term, &[]);
    let reward = |reward: &Reward| -> Result<Reward> {
        let mut impulses = Vec::new();
        for &(index, ref amount) in &reward.impulses {
            for (copy, binding) in owned[index as usize].clone().zip(&palette.bindings[index as usize]) {
                impulses.push((copy, lowering.lower(amount, binding)?));
            }
        }
        Ok(Reward { rate: lower(&reward.rate)?, impulses })
    };
    let query = match *query {
        // The end of a shared timer is no firing of the coloured net, so the taboo is not tested there.
        Query::Reach { ref goal, ref taboo, within } => {
            Query::Reach { goal: lower(goal)?, taboo: Term::all([lower(taboo)?].into_iter().chain(at_rest)), within }
        }
        Query::MeanTime { ref goal } => Query::MeanTime { goal: lower(goal)? },
        Query::Transient { ref value, at } => Query::Transient { value: lower(value)?, at },
        Query::Accumulated { reward: ref earned, within } => Query::Accumulated { reward: reward(earned)?, within },
        Query::Steady { reward: ref earned } => Query::Steady { reward: reward(earned)? },
        Query::Until { .. }
        | Query::Renewed { .. }
        | Query::Window { .. }
        | Query::Frequency { .. }
        | Query::Quantile { .. } => {
            bail!(Unsupported, "{} must first be restated", query.name())
        }
    };
    let importance = coloured.importance.as_ref().map(lower).transpose()?;
    let model = Model { places, transitions, types: Vec::new(), importance, ..coloured.clone() };
    Ok((Arc::new(model), query))
}

fn plain_place(name: String, initial: i32, capacity: Option<i32>) -> Place {
    Place { initial, ..Place::empty(name, capacity) }
}

fn places(coloured: &Model, palette: &Palette) -> Vec<Place> {
    let mut unfolded = Vec::new();
    for (declared, values) in coloured.places.iter().zip(&palette.values) {
        let Some(colour) = declared.colour else {
            unfolded.push(declared.clone());
            continue;
        };
        for value in values {
            let name = format!("{}{}", declared.name, label(coloured, colour, value));
            let initial = declared.tokens.iter().filter(|(_, other)| other == value).map(|(copies, _)| copies).sum();
            unfolded.push(plain_place(name, initial, declared.capacity));
        }
    }
    unfolded
}

/// A value for the name of a place or transition, as in `{kind: A, size: 2}`.
fn label(model: &Model, colour: usize, value: &Value) -> String {
    let field = |((name, kind), &number): (&(String, FieldType), &f64)| match kind {
        FieldType::Text => format!("{name}: {}", model.strings.get(number as usize).map_or("", String::as_str)),
        _ => format!("{name}: {number}"),
    };
    format!("{{{}}}", model.types[colour].fields.iter().zip(value).map(field).collect::<Vec<_>>().join(", "))
}
