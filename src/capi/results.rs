//! Reading, saving and merging results.

use std::sync::Arc;

use libc::c_char;
use serde_json::Value;

use super::boundary::{Attempt, call, refuse};
use super::pointers::{array, buffer, handle_out, out, text};
use super::registry;
use super::report::Report;
use super::types::*;
use crate::run::Outcome;

/// Reads a number by its key, such as "estimate", "lower", "upper", "runs" or "details.zones".
///
/// A key is a path of names and list indices with dots between them, as in "curve.3.time"; "" is the whole result.
/// An unknown number is NAN, and an end of an interval that has none is -INFINITY or INFINITY.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_result_number(result: rn_result, key: *const c_char, value: *mut f64) -> rn_status {
    call(|| out!(value).put(find(result)?.number(text!(key))?))
}

/// Reads a list of numbers, or a list of such lists row by row.
///
/// A name in place of a list's index takes that field of every item. So a curve, which the option "points" asks for,
/// is read as "curve.time", "curve.estimate", "curve.lower" and "curve.upper".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_result_numbers(
    result: rn_result,
    key: *const c_char,
    buffer: *mut f64,
    capacity: usize,
    length: *mut usize,
) -> rn_status {
    call(|| buffer!(buffer, capacity, length).put(&find(result)?.numbers(text!(key))?))
}

/// Reads text by its key, such as "method", "stopped" or "warnings.0".
///
/// Any other value comes as JSON, so the key "" gives the whole result as one JSON object.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_result_text(
    result: rn_result,
    key: *const c_char,
    buffer: *mut c_char,
    capacity: usize,
    length: *mut usize,
) -> rn_status {
    call(|| match (&*find(result)?.value(text!(key))?, buffer!(buffer, capacity, length)) {
        (Value::String(text), buffer) => buffer.put_text(text),
        (other, buffer) => buffer.put_text(&other.to_string()),
    })
}

/// What lies under a key. A key that the result lacks is no failure here.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_result_type(
    result: rn_result,
    key: *const c_char,
    value_type: *mut rn_value_type,
) -> rn_status {
    call(|| {
        out!(value_type).put(match find(result)?.value(text!(key)).as_deref() {
            Err(_) => RN_VALUE_ABSENT,
            Ok(Value::Null | Value::Number(_)) => RN_VALUE_NUMBER,
            Ok(Value::Bool(_)) => RN_VALUE_BOOL,
            Ok(Value::String(_)) => RN_VALUE_TEXT,
            Ok(Value::Array(_)) => RN_VALUE_LIST,
            Ok(Value::Object(_)) => RN_VALUE_RECORD,
        })
    })
}

/// How many items a list such as "warnings", or a record such as "details", holds.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_result_count(result: rn_result, key: *const c_char, count: *mut usize) -> rn_status {
    call(|| {
        let (result, key) = (find(result)?, text!(key));
        out!(count).put(match &*result.value(key)? {
            Value::Array(items) => items.len(),
            Value::Object(fields) => fields.len(),
            _ => refuse!("`{key}` is one value, and not a list or a record"),
        })
    })
}

/// The name of the item number `index` in the record under `key`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_result_name(
    result: rn_result,
    key: *const c_char,
    index: usize,
    buffer: *mut c_char,
    capacity: usize,
    length: *mut usize,
) -> rn_status {
    call(|| {
        let (result, key) = (find(result)?, text!(key));
        match result.value(key)?.as_object().and_then(|fields| fields.keys().nth(index)) {
            Some(name) => buffer!(buffer, capacity, length).put_text(name),
            None => refuse!("`{key}` is no record with an item number {index}"),
        }
    })
}

/// Writes an estimate in a versioned JSON form that holds all that rn_result_merge needs.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_result_save(
    result: rn_result,
    buffer: *mut c_char,
    capacity: usize,
    length: *mut usize,
) -> rn_status {
    call(|| buffer!(buffer, capacity, length).put_text(&find(result)?.outcome()?.save()))
}

/// Reads the text that rn_result_save wrote, in this process or another.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_result_load(text: *const c_char, result: *mut rn_result) -> rn_status {
    call(|| handle_out!(result).put(registry::insert(Report::estimate(Outcome::from_json(text!(text))?))))
}

/// Joins `count` shards of one estimate, each made with the option "shard" set to its own "i/n".
///
/// Shards of another net, measure or method are refused, as is one given twice. A missing one widens the interval.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_result_merge(shards: *const rn_result, count: usize, result: *mut rn_result) -> rn_status {
    call(|| {
        let result = handle_out!(result);
        let shards = array!(shards, count).iter().map(|&shard| Ok(find(shard)?.outcome()?.clone()));
        result.put(registry::insert(Report::estimate(Outcome::merge(&shards.collect::<Attempt<Vec<_>>>()?)?)))
    })
}

fn find(result: rn_result) -> Attempt<Arc<Report>> {
    registry::get(result)
}
