//! Building: parameters, formulas, types, and what holds for a whole net.

use libc::c_char;

use super::boundary::{Attempt, call, refuse};
use super::expressions::{expression, optional_expression};
use super::pointers::{array, text, texts};
use super::shared_net::shared;
use super::types::*;
use crate::error::Span;
use crate::formats::spn;
use crate::model::{Definition, Expr, FieldType, RecordType};

/// Adds statements of the .spn language to a net, all or none. It takes time in proportion to the whole net.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_net_extend(net: rn_net, text: *const c_char) -> rn_status {
    call(|| {
        let text = text!(text);
        shared(net)?.revise(|net| {
            // The lines in a message are now those of this text.
            net.file = None;
            spn::parse_into(net, text)
        })
    })
}

/// Adds a parameter, which text can then name.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_net_add_param(net: rn_net, name: *const c_char, value: f64) -> rn_status {
    call(|| {
        let name = text!(name);
        if value.is_nan() {
            return Err(crate::error::fault!(Model, "the parameter `{name}` is not a number").into());
        }
        shared(net)?.edit(|net| Ok(net.add_param(definition(name, Expr::Number(value))).map(drop)?))
    })
}

/// Adds a parameter that is a list of `count` numbers. Text names its items from 1, as in `life[1]`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_net_add_param_list(
    net: rn_net,
    name: *const c_char,
    values: *const f64,
    count: usize,
) -> rn_status {
    call(|| {
        let param = definition(text!(name), list(array!(values, count)));
        shared(net)?.revise(|net| net.add_param(param).map(drop))
    })
}

/// Overrides a parameter, or an item of a list such as "life[2]". All that is defined in terms of it follows, and so do
/// the net's measures.
///
/// If the parameter sets the size of a loop, places and transitions get new numbers; rn_net_find tells them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_net_set_param(net: rn_net, name: *const c_char, value: f64) -> rn_status {
    call(|| {
        let name = text!(name);
        shared(net)?.revise(|net| net.set_param(name, Expr::Number(value)))
    })
}

/// As rn_net_set_param, with `count` numbers for a parameter that is a list. Its length may change.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_net_set_param_list(
    net: rn_net,
    name: *const c_char,
    values: *const f64,
    count: usize,
) -> rn_status {
    call(|| {
        let (name, values) = (text!(name), list(array!(values, count)));
        shared(net)?.revise(|net| net.set_param(name, values))
    })
}

/// As rn_net_set_param, with a string or an expression over other parameters.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_net_set_param_expr(net: rn_net, name: *const c_char, value: rn_expr) -> rn_status {
    call(|| {
        let (net, name) = (shared(net)?, text!(name));
        let value = expression(&net, value)?;
        net.revise(|net| net.set_param(name, value))
    })
}

/// Names an expression or a guard, so that text can use it. This is also how a callback gets into text.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_net_add_formula(net: rn_net, name: *const c_char, value: rn_expr) -> rn_status {
    call(|| {
        let (net, name) = (shared(net)?, text!(name));
        let value = expression(&net, value)?;
        net.edit(|net| {
            net.check_expr(&value).map_err(|error| error.within(format_args!("formula `{name}`")))?;
            Ok(net.add_formula(definition(name, value)).map(drop)?)
        })
    })
}

/// Adds a type of coloured token with `count` fields. Each field's type is "int", "real", "bool" or "string".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_net_add_type(
    net: rn_net,
    name: *const c_char,
    field_names: *const *const c_char,
    field_types: *const *const c_char,
    count: usize,
) -> rn_status {
    call(|| {
        let fields = texts!(field_names, count).into_iter().zip(texts!(field_types, count)).map(field);
        let name = text!(name);
        let colour = RecordType { name: name.into(), fields: fields.collect::<Attempt<_>>()?, span: Span::default() };
        colour.check().map_err(|error| error.within(format_args!("type `{name}`")))?;
        shared(net)?.edit(|net| Ok(net.add_type(colour).map(drop)?))
    })
}

/// Sets the importance function that splitting uses when the options give none. RN_NONE leaves it to the method.
#[unsafe(no_mangle)]
pub extern "C" fn rn_net_set_importance(net: rn_net, importance: rn_expr) -> rn_status {
    call(|| {
        let net = shared(net)?;
        let importance = optional_expression(&net, importance)?;
        net.revise(|net| {
            net.importance = importance;
            Ok(())
        })
    })
}

/// With any number but 0, a timer survives a firing only if its transition stays enabled once the inputs are removed.
#[unsafe(no_mangle)]
pub extern "C" fn rn_net_set_intermediate_clocks(net: rn_net, intermediate: i32) -> rn_status {
    call(|| {
        shared(net)?.edit(|net| {
            net.clocks_intermediate = intermediate != 0;
            Ok(())
        })
    })
}

fn list(values: &[f64]) -> Expr {
    Expr::List(values.iter().copied().map(Expr::Number).collect())
}

fn definition(name: &str, value: Expr) -> Definition {
    Definition { name: name.into(), value, span: Span::default() }
}

fn field((name, kind): (&str, &str)) -> Attempt<(String, FieldType)> {
    if name.is_empty() || name.chars().any(char::is_control) {
        refuse!("the name of a field must not be empty or hold control characters, but it is {name:?}");
    }
    match FieldType::ALL.into_iter().find(|known| known.name() == kind) {
        Some(kind) => Ok((name.into(), kind)),
        None => refuse!("the type of the field `{name}` must be int, real, bool or string, but it is `{kind}`"),
    }
}
