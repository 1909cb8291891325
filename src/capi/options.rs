//! Options, which are set by name.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use libc::c_char;
use serde_json::json;

use super::boundary::{Attempt, call, lock, refuse};
use super::expressions::Expression;
use super::measures::Inquiry;
use super::pointers::{array, handle_out, text};
use super::registry::{self, Object};
use super::report::Report;
use super::shared_net::SharedNet;
use super::types::*;
use crate::estimators::{METHODS, OptionKind, OptionSpec, Value};
use crate::run::Options;

/// Makes a set of options, all at their defaults.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_options_new(options: *mut rn_options) -> rn_status {
    call(|| handle_out!(options).put(registry::insert(Mutex::new(Choices::default()))))
}

/// Makes an independent copy of a set of options.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_options_clone(options: rn_options, copy: *mut rn_options) -> rn_status {
    call(|| handle_out!(copy).put(registry::insert(Mutex::new(edit(options, |choices| Ok(choices.clone()))?))))
}

/// Sets any option from text, as in ("method", "restart") or ("rel_error", "0.05"). "" gives it its default again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_options_set(options: rn_options, name: *const c_char, value: *const c_char) -> rn_status {
    call(|| set(options, text!(name), text!(value)))
}

/// Sets an option to a number. A seed above 2^53 must be given as text.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_options_set_number(options: rn_options, name: *const c_char, value: f64) -> rn_status {
    call(|| set(options, text!(name), &spelt(&value)))
}

/// Sets an option that takes a list, such as "thresholds", to `count` numbers.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_options_set_numbers(
    options: rn_options,
    name: *const c_char,
    values: *const f64,
    count: usize,
) -> rn_status {
    call(|| set(options, text!(name), &array!(values, count).iter().map(spelt).collect::<Vec<_>>().join(",")))
}

/// Sets an option that takes an expression, such as "importance". The options then serve only that expression's net.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_options_set_expr(options: rn_options, name: *const c_char, value: rn_expr) -> rn_status {
    call(|| {
        let (name, Expression { net, expr }) = (text!(name), Expression::find(value, Expression::KIND)?);
        let takes_one = |spec: &&OptionSpec| matches!(spec.kind, OptionKind::Expression);
        let Some(spec) = Options::specs().filter(takes_one).find(|spec| spec.name == name) else {
            refuse!("there is no option `{name}` that takes an expression");
        };
        edit(options, |choices| {
            choices.options.settings.0.insert(spec.name, Value::Expression(expr));
            choices.nets.insert(spec.name, net);
            Ok(())
        })
    })
}

/// Describes all options. The result has one key per option, under which are:
///
/// - "type": number, whole, numbers, choice, transitions, expression, delays or shard
/// - "least", "most": the range, for the first three types
/// - "choices": a list, for a choice
/// - "default", "help": in words
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_options_describe(result: *mut rn_result) -> rn_status {
    let table = || Options::specs().map(|spec| (spec.name, describe(spec))).collect();
    call(|| handle_out!(result).put(registry::insert(Report::description(table()))))
}

#[derive(Clone, Default)]
struct Choices {
    options: Options,
    /// For each option that was set from an expression's handle, the net that it was made for.
    nets: BTreeMap<&'static str, Arc<SharedNet>>,
}

impl Object for Mutex<Choices> {
    const KIND: &'static str = "options";
}

/// The options as they are now, checked against the measure that they are for.
pub(super) fn options_for(inquiry: &Inquiry, options: rn_options) -> Attempt<Options> {
    if options == RN_NONE {
        return Ok(Options::new());
    }
    edit(options, |choices| {
        for (name, net) in &choices.nets {
            if !matches!(inquiry, Inquiry::OfNet(asked, _) if Arc::ptr_eq(asked, net)) {
                refuse!("the option `{name}` was made for another net than the measure's");
            }
        }
        Ok(choices.options.clone())
    })
}

fn edit<T>(options: rn_options, work: impl FnOnce(&mut Choices) -> Attempt<T>) -> Attempt<T> {
    work(&mut *lock(&*registry::get::<Mutex<Choices>>(options)?)?)
}

fn set(options: rn_options, name: &str, value: &str) -> Attempt {
    edit(options, |choices| {
        choices.options.set(name, value)?;
        choices.nets.remove(name);
        Ok(())
    })
}

/// The shortest text that reads back as the same number.
fn spelt(value: &f64) -> String {
    format!("{value:?}")
}

fn describe(spec: &OptionSpec) -> serde_json::Value {
    let mut entry = match spec.kind {
        OptionKind::Number(least, most) => json!({"type": "number", "least": least, "most": most}),
        OptionKind::Whole(least, most) => json!({"type": "whole", "least": least, "most": most}),
        OptionKind::Numbers(least, most) => json!({"type": "numbers", "least": least, "most": most}),
        OptionKind::Choice(choices) => json!({"type": "choice", "choices": choices}),
        OptionKind::Method => json!({"type": "choice", "choices": METHODS.map(|method| method.name)}),
        OptionKind::Names => json!({"type": "transitions"}),
        OptionKind::Params => json!({"type": "parameters"}),
        OptionKind::Expression => json!({"type": "expression"}),
        OptionKind::Replacements => json!({"type": "delays"}),
        OptionKind::Shard => json!({"type": "shard"}),
    };
    entry["default"] = spec.default.into();
    entry["help"] = spec.help.into();
    entry
}
