//! What a result's handle stands for: a tree of values, read by key.

use std::borrow::Cow;

use serde_json::Value;

use super::boundary::{Attempt, refuse};
use super::registry::Object;
use crate::error::suggestion;
use crate::run::Outcome;

pub(super) struct Report {
    tree: Value,
    /// Only an estimate can be saved and merged.
    outcome: Option<Outcome>,
}

impl Object for Report {
    const KIND: &'static str = "a result";
}

impl Report {
    pub fn estimate(outcome: Outcome) -> Self {
        Self { tree: tree(&outcome.to_json()), outcome: Some(outcome) }
    }

    pub fn description(tree: Value) -> Self {
        Self { tree, outcome: None }
    }

    pub fn outcome(&self) -> Attempt<&Outcome> {
        let Some(outcome) = &self.outcome else { refuse!("this result is a description, and not an estimate") };
        Ok(outcome)
    }

    pub fn value(&self, key: &str) -> Attempt<Cow<'_, Value>> {
        follow(&self.tree, key, key)
    }

    pub fn number(&self, key: &str) -> Attempt<f64> {
        self.as_number(&*self.value(key)?, key)
    }

    /// The numbers of a list, or of a list of lists row by row.
    pub fn numbers(&self, key: &str) -> Attempt<Vec<f64>> {
        let (value, mut numbers) = (self.value(key)?, Vec::new());
        let mut pending = vec![&*value];
        while let Some(value) = pending.pop() {
            match value {
                Value::Array(items) => pending.extend(items.iter().rev()),
                _ => numbers.push(self.as_number(value, key)?),
            }
        }
        Ok(numbers)
    }

    fn as_number(&self, value: &Value, key: &str) -> Attempt<f64> {
        Ok(match value {
            Value::Number(number) => number.as_f64().unwrap_or(f64::NAN),
            Value::Bool(truth) => f64::from(*truth),
            Value::Null => self.outcome.as_ref().and_then(|outcome| outcome.number(key)).unwrap_or(not_finite(key)),
            Value::String(_) => refuse!("`{key}` is text, and not a number"),
            Value::Array(_) | Value::Object(_) => refuse!("`{key}` holds several values, and not one number"),
        })
    }
}

fn tree(own_json: &str) -> Value {
    serde_json::from_str(own_json).expect("the library writes valid JSON")
}

/// Follows `rest`, which is the end of `key`. It recurs no deeper than the tree.
fn follow<'a>(value: &'a Value, rest: &str, key: &str) -> Attempt<Cow<'a, Value>> {
    if rest.is_empty() {
        return Ok(Cow::Borrowed(value));
    }
    let (step, after) = rest.split_once('.').unwrap_or((rest, ""));
    match (value, step.parse::<usize>()) {
        (Value::Object(fields), _) => {
            // A user's name may itself hold dots, so the longest that fits is taken.
            let cuts = rest.rmatch_indices('.').map(|(dot, _)| (&rest[..dot], &rest[dot + 1..]));
            let found =
                std::iter::once((rest, "")).chain(cuts).find_map(|(name, after)| Some((fields.get(name)?, after)));
            let Some((field, after)) = found else {
                refuse!("the result has no `{key}`{}", suggestion(step, fields.keys().map(String::as_str)));
            };
            follow(field, after, key)
        }
        (Value::Array(items), Ok(index)) => match items.get(index) {
            Some(item) => follow(item, after, key),
            None => refuse!("the result has no `{key}`: the list has {} items, counted from 0", items.len()),
        },
        (Value::Array(items), Err(_)) => {
            let column = items.iter().map(|item| follow(item, rest, key).map(Cow::into_owned));
            Ok(Cow::Owned(Value::Array(column.collect::<Attempt<_>>()?)))
        }
        _ => refuse!("the result has no `{key}`"),
    }
}

/// JSON has only `null` for what is unknown or unbounded; the key tells which.
fn not_finite(key: &str) -> f64 {
    match key.rsplit(['.', '_']).next() {
        Some("lower" | "least") => f64::NEG_INFINITY,
        Some("upper" | "most") => f64::INFINITY,
        _ => f64::NAN,
    }
}
