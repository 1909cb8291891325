//! JSON values as lists and as text.

use serde_json::Value;

use crate::report::plain;

pub fn items(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}

pub fn text(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Number(number) => plain(number.as_f64().unwrap_or(f64::NAN)),
        other => other.to_string(),
    }
}
