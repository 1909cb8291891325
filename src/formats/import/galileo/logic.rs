//! Conditions, with the constant ones folded away.

use crate::model::{BinaryOp, Expr, UnaryOp};

pub(super) const NEVER: Expr = Expr::Number(0.0);
pub(super) const ALWAYS: Expr = Expr::Number(1.0);

fn fold(op: BinaryOp, neutral: Expr, decisive: Expr, parts: impl IntoIterator<Item = Expr>) -> Expr {
    let parts: Vec<_> = parts.into_iter().filter(|part| *part != neutral).collect();
    if parts.contains(&decisive) { decisive } else { Expr::joined(op, parts).unwrap_or(neutral) }
}

pub(super) fn all(parts: impl IntoIterator<Item = Expr>) -> Expr {
    fold(BinaryOp::And, ALWAYS, NEVER, parts)
}

pub(super) fn any(parts: impl IntoIterator<Item = Expr>) -> Expr {
    fold(BinaryOp::Or, NEVER, ALWAYS, parts)
}

pub(super) fn not(condition: Expr) -> Expr {
    match condition {
        Expr::Number(value) => Expr::Number(UnaryOp::Not.apply(value)),
        _ => Expr::unary(UnaryOp::Not, condition),
    }
}

pub(super) fn choose(condition: Expr, then: Expr, otherwise: Expr) -> Expr {
    if condition == ALWAYS { then } else { Expr::If(Box::new([condition, then, otherwise])) }
}

pub(super) fn number(count: usize) -> Expr {
    Expr::Number(count as f64)
}

pub(super) fn compare(place: &str, op: BinaryOp, count: usize) -> Expr {
    Expr::name(place).binary(op, number(count))
}

pub(super) fn holds(place: &str, count: usize) -> Expr {
    compare(place, BinaryOp::Equal, count)
}
