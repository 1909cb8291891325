//! Guards and expressions: from text, from coefficients, or from a callback.

use std::sync::Arc;

use libc::{c_char, c_void};

use super::boundary::{Attempt, call, refuse};
use super::callbacks::{self, User};
use super::pointers::{array, handle_out, text};
use super::registry::{self, Object};
use super::shared_net::{SharedNet, place_name, shared};
use super::types::*;
use crate::formats::spn;
use crate::model::{BinaryOp, Expr, Net, Symbol, UnaryOp};

/// Makes a guard from text such as `queue >= 10 && !enabled(serve)`.
///
/// Text that reads arc variables, such as `x.size > 3`, is checked when it is given to its transition.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_guard_parse(net: rn_net, text: *const c_char, guard: *mut rn_guard) -> rn_status {
    call(|| handle_out!(guard).put(registry::insert(Guard(parse(net, text!(text))?))))
}

/// Makes the guard that compares the sum of `coefficients[i]` times the tokens in `places[i]` with `bound`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_guard_linear(
    net: rn_net,
    places: *const rn_place,
    coefficients: *const i64,
    count: usize,
    relation: rn_relation,
    bound: i64,
    guard: *mut rn_guard,
) -> rn_status {
    call(|| {
        let guard = handle_out!(guard);
        let coefficients =
            array!(coefficients, count).iter().map(|&whole| exactly(whole)).collect::<Attempt<Vec<_>>>()?;
        let Expression { net, expr } = linear(net, array!(places, count), &coefficients, 0.0)?;
        let expr = expr.binary(comparison(relation)?, Expr::Number(exactly(bound)?));
        guard.put(registry::insert(Guard(Expression { net, expr })))
    })
}

/// Makes a guard that calls `function`. `flags` is 0 or RN_THREAD_SAFE.
///
/// The function and `user` must stay valid for as long as anything that uses the guard can run. Methods that read a
/// net's structure cannot see into a callback, so prefer text or coefficients where they will do.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_guard_callback(
    net: rn_net,
    function: rn_marking_fn,
    user: *mut c_void,
    flags: rn_flags,
    guard: *mut rn_guard,
) -> rn_status {
    call(|| {
        let guard = handle_out!(guard);
        let callback = Expr::Callback(callbacks::of_marking("a guard", function, User::new(user, flags)?)?);
        let expr = callback.binary(BinaryOp::NotEqual, Expr::Number(0.0));
        guard.put(registry::insert(Guard(Expression { net: shared(net)?, expr })))
    })
}

/// Makes the guard that holds where all of `count` guards hold.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_guard_all(
    net: rn_net,
    guards: *const rn_guard,
    count: usize,
    guard: *mut rn_guard,
) -> rn_status {
    call(|| handle_out!(guard).put(join(net, BinaryOp::And, array!(guards, count))?))
}

/// Makes the guard that holds where any of `count` guards holds.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_guard_any(
    net: rn_net,
    guards: *const rn_guard,
    count: usize,
    guard: *mut rn_guard,
) -> rn_status {
    call(|| handle_out!(guard).put(join(net, BinaryOp::Or, array!(guards, count))?))
}

/// Makes an expression from text such as `0.5 * min(queue, 3)`. Arc variables are treated as in rn_guard_parse.
///
/// The name of a reward gives one that only rn_measure_steady, rn_measure_accumulated and rn_measure_transient take.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_expr_parse(net: rn_net, text: *const c_char, expr: *mut rn_expr) -> rn_status {
    call(|| handle_out!(expr).put(registry::insert(parse(net, text!(text))?)))
}

/// Makes a constant expression.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_expr_number(net: rn_net, value: f64, expr: *mut rn_expr) -> rn_status {
    call(|| {
        let expr = handle_out!(expr);
        if value.is_nan() {
            refuse!("the argument `value` is not a number (NaN)");
        }
        expr.put(registry::insert(Expression { net: shared(net)?, expr: Expr::Number(value) }))
    })
}

/// Makes the sum of `constant` and of `coefficients[i]` times the tokens in `places[i]`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_expr_linear(
    net: rn_net,
    places: *const rn_place,
    coefficients: *const f64,
    count: usize,
    constant: f64,
    expr: *mut rn_expr,
) -> rn_status {
    call(|| {
        handle_out!(expr).put(registry::insert(linear(
            net,
            array!(places, count),
            array!(coefficients, count),
            constant,
        )?))
    })
}

/// Makes an expression that calls `function`: a rate, a weight, a reward or an importance. See rn_guard_callback.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn rn_expr_callback(
    net: rn_net,
    function: rn_marking_fn,
    user: *mut c_void,
    flags: rn_flags,
    expr: *mut rn_expr,
) -> rn_status {
    call(|| {
        let expr = handle_out!(expr);
        let callback = callbacks::of_marking("an expression", function, User::new(user, flags)?)?;
        expr.put(registry::insert(Expression { net: shared(net)?, expr: Expr::Callback(callback) }))
    })
}

#[derive(Clone)]
pub(super) struct Expression {
    pub net: Arc<SharedNet>,
    pub expr: Expr,
}

struct Guard(Expression);

impl Object for Expression {
    const KIND: &'static str = "an expression";
}

impl Object for Guard {
    const KIND: &'static str = "a guard";
}

impl Expression {
    /// What an expression's or a guard's handle stands for. `expected` is for the message.
    pub fn find(handle: rn_expr, expected: &str) -> Attempt<Self> {
        let entry = registry::find(handle, expected)?;
        match (entry.downcast::<Self>(), entry.downcast::<Guard>()) {
            (Some(expression), _) => Ok(Self::clone(&expression)),
            (_, Some(guard)) => Ok(Self { net: guard.0.net.clone(), expr: one_or_zero(guard.0.expr.clone()) }),
            _ => Err(entry.mismatch(expected)),
        }
    }

    pub fn of(self, net: &SharedNet) -> Attempt<Expr> {
        net.check_owns(&self.net, "a guard or an expression").map(|()| self.expr)
    }
}

pub(super) fn expression(net: &SharedNet, handle: rn_expr) -> Attempt<Expr> {
    Expression::find(handle, Expression::KIND)?.of(net)
}

pub(super) fn optional_expression(net: &SharedNet, handle: rn_expr) -> Attempt<Option<Expr>> {
    (handle != RN_NONE).then(|| expression(net, handle)).transpose()
}

pub(super) fn condition(net: &SharedNet, handle: rn_guard) -> Attempt<Expr> {
    registry::get::<Guard>(handle)?.0.clone().of(net)
}

/// A guard such as `queue` is true where it is not 0, and must count as 1 there.
fn one_or_zero(guard: Expr) -> Expr {
    match &guard {
        Expr::Chain(_, rest) if rest[0].0.is_comparison() || rest[0].0.is_logical() => guard,
        Expr::Unary(UnaryOp::Not, _) | Expr::Enabled(..) => guard,
        // Unlike `!= 0`, this folds away where a formula turns out to be a condition already.
        _ => guard.binary(BinaryOp::And, Expr::Number(1.0)),
    }
}

/// The value of a property, or `None` for its default.
pub(super) fn parse_setting(text: &str) -> Attempt<Option<Expr>> {
    Ok((!text.trim().is_empty()).then(|| spn::parse_expr(text)).transpose()?)
}

fn parse(net: rn_net, text: &str) -> Attempt<Expression> {
    let (net, expr) = (shared(net)?, spn::parse_expr(text)?);
    net.read(|net| {
        // Whatever uses the expression checks it again, and only a measure takes a reward.
        let is_reward = matches!(&expr, Expr::Name(name, _) if matches!(net.symbol(name), Some(Symbol::Reward(_))));
        let must_wait = is_reward || !net.types.is_empty() && reads_arc_variables(net, &expr, &mut Vec::new());
        if must_wait { Ok(()) } else { Ok(net.check_expr(&expr)?) }
    })?;
    Ok(Expression { net, expr })
}

/// `counted` holds the variables of the enclosing counts. The parser has bounded the depth.
fn reads_arc_variables<'a>(net: &Net, expr: &'a Expr, counted: &mut Vec<&'a str>) -> bool {
    let is_unknown = |expr: &Expr| matches!(expr, Expr::Name(name, _) if net.symbol(name).is_none());
    match expr {
        Expr::Field(variable, ..) => !counted.contains(&variable.as_str()),
        Expr::Unary(_, operand) => reads_arc_variables(net, operand, counted),
        Expr::Indexed(named, _) => reads_arc_variables(net, named, counted),
        Expr::Aggregate(_, over) => reads_arc_variables(net, &over.1, counted),
        Expr::If(parts) => parts.iter().any(|part| reads_arc_variables(net, part, counted)),
        Expr::Chain(first, rest) => match &rest[..] {
            [(BinaryOp::Equal | BinaryOp::NotEqual, second)] if is_unknown(first) && is_unknown(second) => true,
            _ => {
                rest.iter().map(|(_, part)| part).chain([&**first]).any(|part| reads_arc_variables(net, part, counted))
            }
        },
        Expr::Count { variable, condition, .. } => {
            counted.push(variable);
            let reads = reads_arc_variables(net, condition, counted);
            counted.pop();
            reads
        }
        _ => false,
    }
}

fn linear(net: rn_net, places: &[rn_place], coefficients: &[f64], constant: f64) -> Attempt<Expression> {
    if let Some(value) = coefficients.iter().chain([&constant]).find(|value| !value.is_finite()) {
        refuse!("the coefficients and the constant must be finite, but one is {value}");
    }
    let net = shared(net)?;
    let names: Vec<String> = net.read(|net| places.iter().map(|&place| place_name(net, place)).collect())?;
    let products = names.into_iter().zip(coefficients).map(|(name, &coefficient)| match coefficient {
        1.0 => Expr::name(name),
        _ => Expr::Number(coefficient).binary(BinaryOp::Multiply, Expr::name(name)),
    });
    let terms = products.chain((constant != 0.0).then_some(Expr::Number(constant)));
    let expr = terms.reduce(|sum, term| sum.binary(BinaryOp::Add, term)).unwrap_or(Expr::Number(0.0));
    Ok(Expression { net, expr })
}

fn exactly(whole: i64) -> Attempt<f64> {
    if whole.unsigned_abs() > 1 << f64::MANTISSA_DIGITS {
        refuse!("a coefficient or bound must lie within 2^53 of zero, but one is {whole}");
    }
    Ok(whole as f64)
}

fn comparison(relation: rn_relation) -> Attempt<BinaryOp> {
    Ok(match relation {
        RN_AT_MOST => BinaryOp::AtMost,
        RN_AT_LEAST => BinaryOp::AtLeast,
        RN_EQUAL => BinaryOp::Equal,
        RN_NOT_EQUAL => BinaryOp::NotEqual,
        RN_LESS => BinaryOp::Less,
        RN_GREATER => BinaryOp::Greater,
        _ => refuse!("the relation must be one such as RN_AT_MOST, but it is {relation}"),
    })
}

fn join(net: rn_net, op: BinaryOp, guards: &[rn_guard]) -> Attempt<rn_guard> {
    let net = shared(net)?;
    let parts = guards.iter().map(|&guard| condition(&net, guard)).collect::<Attempt<Vec<_>>>()?;
    let neutral = Expr::Number((op == BinaryOp::And).into());
    let expr = parts.into_iter().reduce(|joined, part| joined.binary(op, part)).unwrap_or(neutral);
    // Joining again and again must meet the limits on size and depth.
    net.read(|net| Ok(net.check_expr(&expr)?))?;
    Ok(registry::insert(Guard(Expression { net, expr })))
}
