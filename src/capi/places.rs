//! Building: places and their tokens.

use libc::c_char;

use super::boundary::{Attempt, call, refuse};
use super::expressions::{optional_expression, parse_setting};
use super::pointers::{optional_out, text};
use super::shared_net::{SharedNet, editable, replace_checked, shared};
use super::types::*;
use crate::formats::spn;
use crate::model::{Expr, Initial, Net, Order, PartKind, PlaceDecl};

/// Adds a plain place that starts with `tokens` tokens. `place` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_net_add_place(
    net: rn_net,
    name: *const c_char,
    tokens: i32,
    place: *mut rn_place,
) -> rn_status {
    call(|| {
        let initial = Initial::Count(Expr::Number(tokens.into()));
        optional_out!(place).put(add(net, PlaceDecl { initial, ..PlaceDecl::new(text!(name)) })?)
    })
}

/// Adds an empty place for tokens of the named type. `place` may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_net_add_coloured_place(
    net: rn_net,
    name: *const c_char,
    type_name: *const c_char,
    place: *mut rn_place,
) -> rn_status {
    call(|| {
        let colour = Some(text!(type_name).to_owned());
        optional_out!(place).put(add(net, PlaceDecl { colour, ..PlaceDecl::new(text!(name)) })?)
    })
}

/// Adds `count` copies of a token such as `{kind: "A", size: 3}` to what a coloured place starts with.
///
/// RN_NONE for `count` means one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_net_add_tokens(
    net: rn_net,
    place: rn_place,
    count: rn_expr,
    token: *const c_char,
) -> rn_status {
    call(|| {
        let net = shared(net)?;
        let added = (optional_expression(&net, count)?.unwrap_or(Expr::Number(1.0)), spn::parse_token(text!(token))?);
        net.edit(|net| {
            let index = editable(net, PartKind::Place, place)?;
            let PlaceDecl { name, colour, capacity, initial, span, .. } = &net.places[index];
            // Only a capacity makes it worth checking the earlier tokens again.
            let mut checked = match (initial, capacity) {
                (Initial::Tokens(earlier), Some(_)) => earlier.clone(),
                _ => Vec::new(),
            };
            checked.push(added.clone());
            let (name, colour, capacity) = (name.clone(), colour.clone(), capacity.clone());
            net.check_place(&PlaceDecl {
                name,
                colour,
                capacity,
                initial: Initial::Tokens(checked),
                order: None,
                span: *span,
            })?;
            match &mut net.places[index].initial {
                Initial::Tokens(tokens) => tokens.push(added),
                empty => *empty = Initial::Tokens(vec![added]),
            }
            Ok(())
        })
    })
}

/// Sets a place's "tokens" (how many it starts with) or "capacity" to an expression over parameters, or its "order" to
/// `fifo`, `lifo` or `random`.
///
/// Empty text gives the default again: no tokens, no capacity, or no order.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_place_set(
    net: rn_net,
    place: rn_place,
    property: *const c_char,
    value: *const c_char,
) -> rn_status {
    call(|| set(&*shared(net)?, place, text!(property), parse_setting(text!(value))?))
}

/// As rn_place_set, with a number.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_place_set_number(
    net: rn_net,
    place: rn_place,
    property: *const c_char,
    value: f64,
) -> rn_status {
    call(|| set(&*shared(net)?, place, text!(property), Some(Expr::Number(value))))
}

fn add(net: rn_net, place: PlaceDecl) -> Attempt<rn_place> {
    shared(net)?.edit(|net| {
        net.check_place(&place)?;
        Ok(net.add_place(place)? as rn_place)
    })
}

fn set(net: &SharedNet, place: rn_place, property: &str, value: Option<Expr>) -> Attempt {
    net.edit(|net| {
        let index = editable(net, PartKind::Place, place)?;
        let mut changed = net.places[index].clone();
        match property {
            "tokens" => changed.initial = Initial::Count(value.unwrap_or(Expr::Number(0.0))),
            "capacity" => changed.capacity = value,
            "order" => changed.order = value.as_ref().map(order).transpose()?,
            _ => refuse!("a place has the properties `tokens`, `capacity` and `order`, but not `{property}`"),
        }
        replace_checked(net, |net| &mut net.places[index], changed, |net: &Net| net.check_place(&net.places[index]))
    })
}

fn order(value: &Expr) -> Attempt<Order> {
    match Order::ALL.into_iter().find(|order| *value == Expr::name(order.name())) {
        Some(order) => Ok(order),
        None => refuse!("the order must be fifo, lifo or random, but it is `{}`", spn::write_expr(value)),
    }
}
