//! Options as the methods declare and read them.

use std::collections::BTreeMap;

use crate::model::{Expr, Replacements};

/// An option's type and range. Bounds are inclusive.
#[derive(Clone, Copy, Debug)]
pub(crate) enum OptionKind {
    Number(f64, f64),
    Whole(u64, u64),
    /// Numbers with commas between them.
    Numbers(f64, f64),
    Choice(&'static [&'static str]),
    /// The name of one of `METHODS`.
    Method,
    /// Transitions with commas between them.
    Names,
    /// Parameters with commas between them, or `all`.
    Params,
    Expression,
    Replacements,
    /// `i/n`, counted from 1.
    Shard,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct OptionSpec {
    pub name: &'static str,
    pub kind: OptionKind,
    /// In words, for the help. Whoever reads the option applies it.
    pub default: &'static str,
    pub help: &'static str,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Value {
    Number(f64),
    Whole(u64),
    Numbers(Vec<f64>),
    Choice(&'static str),
    Names(Vec<String>),
    Params(Vec<String>),
    Expression(Expr),
    Replacements(Replacements),
    Shard(u64, u64),
}

/// The options that the caller has set, each already checked against its [`OptionSpec`].
#[derive(Clone, Debug, Default)]
pub(crate) struct Settings(pub BTreeMap<&'static str, Value>);

macro_rules! getter {
    ($method:ident, $output:ty, $pattern:pat => $value:expr) => {
        pub fn $method(&self, name: &str) -> Option<$output> {
            match self.0.get(name) {
                Some($pattern) => Some($value),
                _ => None,
            }
        }
    };
}

impl Settings {
    /// Seconds. A method may plan its work by this, but never by the clock.
    pub fn time_limit(&self) -> f64 {
        self.number("time_limit").unwrap_or(60.0)
    }

    pub fn reduces(&self) -> bool {
        self.choice("reduce") != Some("false")
    }

    pub fn explains(&self) -> bool {
        self.choice("explain") == Some("true")
    }

    pub fn sensitivities(&self) -> Option<&[String]> {
        self.params("sensitivities")
    }

    /// Whether some option speaks of places or transitions.
    pub fn name_parts(&self) -> bool {
        self.0.values().any(|value| matches!(value, Value::Names(_) | Value::Expression(_) | Value::Replacements(_)))
    }

    getter!(number, f64, Value::Number(value) => *value);
    getter!(whole, u64, Value::Whole(value) => *value);
    getter!(numbers, &[f64], Value::Numbers(values) => values);
    getter!(choice, &'static str, Value::Choice(choice) => choice);
    getter!(names, &[String], Value::Names(names) => names);
    getter!(params, &[String], Value::Params(names) => names);
    getter!(expression, &Expr, Value::Expression(expr) => expr);
    getter!(replacements, &Replacements, Value::Replacements(replacements) => replacements);
    getter!(shard, (u64, u64), Value::Shard(index, count) => (*index, *count));
}
