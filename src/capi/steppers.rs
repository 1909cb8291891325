//! One path of a net, advanced by a host simulator.

use std::sync::{Arc, Mutex};

use libc::c_char;
use serde_json::{Value, json};

use super::boundary::{Attempt, call, lock, refuse};
use super::expressions::expression;
use super::pointers::{array, buffer, handle_out, optional_out, out, texts};
use super::registry::{self, Object};
use super::report::Report;
use super::shared_net::{SharedNet, position, shared};
use super::types::*;
use crate::formats::spn;
use crate::model::{Expr, FieldType, Model, RecordType, TokenExpr};
use crate::run::stepper::Stepper;

/// Starts a path of the net as it is now, in its initial marking at time 0. No transition has fired yet.
///
/// Reading a stepper draws no random number, so it never changes the path.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_stepper_new(net: rn_net, seed: u64, stepper: *mut rn_stepper) -> rn_status {
    call(|| {
        let (stepper, net) = (handle_out!(stepper), shared(net)?);
        let path = Mutex::new(Stepper::new(&net.snapshot()?, seed)?);
        stepper.put(registry::insert(Walk { net, path }))
    })
}

/// Copies a stepper with its timers and its random stream. Both have the same future until one is reseeded.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_stepper_clone(stepper: rn_stepper, copy: *mut rn_stepper) -> rn_status {
    call(|| {
        let (copy, walk) = (handle_out!(copy), registry::get::<Walk>(stepper)?);
        let path = Mutex::new(lock(&walk.path)?.clone());
        copy.put(registry::insert(Walk { net: walk.net.clone(), path }))
    })
}

/// Gives a stepper another random stream. The running timers of general delays are kept.
#[unsafe(no_mangle)]
pub extern "C" fn rn_stepper_reseed(stepper: rn_stepper, seed: u64) -> rn_status {
    call(|| with(stepper, |path| Ok(path.reseed(seed)?)))
}

/// Fires the next transition if it is due by the time `until`, inclusive, which may be INFINITY.
///
/// Otherwise `fired` is RN_NO_TRANSITION, and the clock moves to `until` if that is finite. `fired` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_stepper_step(stepper: rn_stepper, until: f64, fired: *mut rn_transition) -> rn_status {
    call(|| optional_out!(fired).put(with(stepper, |path| Ok(path.step(until)?))?.unwrap_or(RN_NO_TRANSITION)))
}

/// Fires all that is due by a finite `time`, inclusive, and moves the clock there. `firings` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_stepper_advance(stepper: rn_stepper, time: f64, firings: *mut u64) -> rn_status {
    call(|| optional_out!(firings).put(with(stepper, |path| Ok(path.advance(time)?))?))
}

/// The stepper's clock.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_stepper_time(stepper: rn_stepper, time: *mut f64) -> rn_status {
    call(|| with(stepper, |path| out!(time).put(path.time())))
}

/// The token count of each place.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_stepper_marking(
    stepper: rn_stepper,
    buffer: *mut i32,
    capacity: usize,
    length: *mut usize,
) -> rn_status {
    call(|| with(stepper, |path| buffer!(buffer, capacity, length).put(path.marking())))
}

/// Sets the token counts of all `count` places; those of coloured places must stay as they are.
///
/// The timers of transitions that stay enabled keep running.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_stepper_set_marking(stepper: rn_stepper, marking: *const i32, count: usize) -> rn_status {
    call(|| with(stepper, |path| Ok(path.set_marking(array!(marking, count))?)))
}

/// Makes a result of the tokens in a coloured place.
///
/// Its list "tokens" has an item for each distinct token, with the number of its "copies" and a record of its
/// "fields". So "tokens.0.fields.size" is one value, and rn_result_numbers reads "tokens.fields.size" for all.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_stepper_tokens(stepper: rn_stepper, place: rn_place, result: *mut rn_result) -> rn_status {
    call(|| {
        handle_out!(result).put(with(stepper, |path| {
            let (model, colour) = (path.model(), colour_of(path.model(), place)?);
            let token =
                |(copies, values): (i32, Vec<f64>)| json!({"copies": copies, "fields": shown(model, colour, &values)});
            let tokens: Value = path.tokens(place)?.into_iter().map(token).collect();
            Ok(registry::insert(Report::description(json!({ "tokens": tokens }))))
        })?)
    })
}

/// Replaces the tokens in a coloured place by `copies[i]` of each `tokens[i]`, such as `{kind: "A", size: 3}`.
///
/// A string must be one that the net's own text holds.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_stepper_set_tokens(
    stepper: rn_stepper,
    place: rn_place,
    tokens: *const *const c_char,
    copies: *const i32,
    count: usize,
) -> rn_status {
    call(|| {
        let given = array!(copies, count).iter().zip(texts!(tokens, count));
        with(stepper, |path| {
            let colour = colour_of(path.model(), place)?;
            let tokens = given.map(|(&copies, token)| Ok((copies, values_of(path, colour, token)?)));
            Ok(path.set_tokens(place, &tokens.collect::<Attempt<Vec<_>>>()?)?)
        })
    })
}

/// The value of an expression or a guard of the stepper's net in the current marking.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_stepper_evaluate(stepper: rn_stepper, expr: rn_expr, value: *mut f64) -> rn_status {
    call(|| {
        let (value, walk) = (out!(value), registry::get::<Walk>(stepper)?);
        let expr = expression(&walk.net, expr)?;
        value.put(lock(&walk.path)?.value(&expr)?)
    })
}

/// Sets `enabled` to 1 if a transition is enabled in the current marking, and else to 0. Priorities play no part.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_stepper_enabled(
    stepper: rn_stepper,
    transition: rn_transition,
    enabled: *mut i32,
) -> rn_status {
    call(|| with(stepper, |path| out!(enabled).put(path.is_enabled(transition)?.into())))
}

struct Walk {
    /// Tells which expressions are the stepper's own.
    net: Arc<SharedNet>,
    path: Mutex<Stepper>,
}

impl Object for Walk {
    const KIND: &'static str = "a stepper";
}

fn with<T>(stepper: rn_stepper, work: impl FnOnce(&mut Stepper) -> Attempt<T>) -> Attempt<T> {
    work(&mut *lock(&registry::get::<Walk>(stepper)?.path)?)
}

fn colour_of(model: &Model, place: rn_place) -> Attempt<&RecordType> {
    let place = &model.places[position(place, model.places.len(), "place")?];
    let Some(colour) = place.colour else {
        refuse!("the place `{}` is plain, so its tokens have no fields", place.name)
    };
    Ok(&model.types[colour])
}

fn shown(model: &Model, colour: &RecordType, values: &[f64]) -> Value {
    let field = |((name, kind), &value): (&(String, FieldType), &f64)| match kind {
        FieldType::Int => (name.clone(), json!(value as i64)),
        FieldType::Real => (name.clone(), json!(value)),
        FieldType::Bool => (name.clone(), json!(value != 0.0)),
        FieldType::Text => (name.clone(), json!(model.strings[value as usize])),
    };
    colour.fields.iter().zip(values).map(field).collect()
}

/// The fields of a token that is given as text, in the order of its type.
fn values_of(path: &Stepper, colour: &RecordType, token: &str) -> Attempt<Vec<f64>> {
    let given = match spn::parse_token(token)? {
        TokenExpr::Record(given) if given.len() == colour.fields.len() => given,
        _ => refuse!("the token `{token}` must give each field of the type `{}` once", colour.name),
    };
    let value = |(name, kind): &(String, FieldType)| match (given.iter().find(|(field, _)| field == name), kind) {
        (None, _) => refuse!("the token `{token}` lacks the field `{name}`"),
        (Some((_, Expr::Text(text))), FieldType::Text) => match path.model().strings.iter().position(|s| s == text) {
            Some(index) => Ok(index as f64),
            None => refuse!("the string {text:?} occurs nowhere in the net, so no token can hold it"),
        },
        (Some(_), FieldType::Text) => refuse!("the field `{name}` of the token `{token}` must be a string in quotes"),
        (Some((_, value)), _) => Ok(path.value(value)?),
    };
    colour.fields.iter().map(value).collect()
}
