//! Goals and rewards taken apart.

use super::formula::{is_whole, operands};
use super::{Range, places_read};
use crate::model::{BinaryOp, Term, UnaryOp, limits};

/// The modules that a term reads, sorted.
pub(crate) fn modules_read(term: &Term, module_of: &[u32]) -> Vec<u32> {
    let mut modules: Vec<u32> = places_read(term).into_iter().map(|place| module_of[place as usize]).collect();
    modules.sort_unstable();
    modules.dedup();
    modules
}

/// Terms that add up to this one, taken apart as far as that separates modules.
pub(crate) fn summands(term: &Term, module_of: &[u32]) -> Vec<Term> {
    let (mut pending, mut found) = (vec![(1.0, term)], Vec::new());
    while let Some((factor, term)) = pending.pop() {
        let parts = scaled_parts(term).filter(|_| modules_read(term, module_of).len() > 1);
        match parts {
            Some(parts) => pending.extend(parts.into_iter().rev().map(|(own, part)| (factor * own, part))),
            None if *term == Term::FALSE => {}
            None if factor == 1.0 => found.push(term.clone()),
            None => found.push(Term::Constant(factor).binary(BinaryOp::Multiply, term.clone())),
        }
    }
    found
}

/// The term as a sum of others with constant factors, if its outermost operation makes it one.
fn scaled_parts(term: &Term) -> Option<Vec<(f64, &Term)>> {
    let (first, rest) = match term {
        Term::Unary(UnaryOp::Negate, operand) => return Some(vec![(-1.0, operand)]),
        Term::Chain(first, rest) => (&**first, rest),
        _ => return None,
    };
    if matches!(rest[0].0, BinaryOp::Add | BinaryOp::Subtract) {
        let signed = rest.iter().map(|(op, part)| (op.apply(0.0, 1.0), part));
        return Some([(1.0, first)].into_iter().chain(signed).collect());
    }
    let (mut factor, mut varying) = (1.0, None);
    for (op, part) in [(BinaryOp::Multiply, first)].into_iter().chain(rest.iter().map(|(op, part)| (*op, part))) {
        match (op, part.constant()) {
            (BinaryOp::Multiply | BinaryOp::Divide, Some(value)) => factor = op.apply(factor, value),
            (BinaryOp::Multiply, None) if varying.is_none() => varying = Some(part),
            _ => return None,
        }
    }
    Some(vec![(factor, varying?)])
}

/// Conditions of which any holds just where this one does.
pub(crate) fn alternatives(condition: &Term) -> Vec<Term> {
    let mut found = Vec::new();
    gather_alternatives(condition, true, &mut found);
    found
}

/// Appends the ways for the term to have this truth.
fn gather_alternatives(term: &Term, truth: bool, found: &mut Vec<Term>) {
    use BinaryOp::{Add, And, Or};
    let mut each = |first, rest| operands(first, rest).for_each(|part| gather_alternatives(part, truth, found));
    match term {
        Term::Unary(UnaryOp::Not, operand) => gather_alternatives(operand, !truth, found),
        Term::Chain(first, rest) if rest[0].0 == if truth { Or } else { And } => each(first, rest),
        Term::Chain(first, rest) if truth && rest.iter().all(|(op, _)| *op == Add) && term.is_non_negative() => {
            each(first, rest)
        }
        _ => match spread_comparison(term) {
            Some(spread) => gather_alternatives(&spread, truth, found),
            None => found.push(if truth { term.clone().truth() } else { Term::unary(UnaryOp::Not, term.clone()) }),
        },
    }
}

/// A comparison of a least, a greatest or a count with a number, as a condition on each of their operands.
#[inline(never)]
fn spread_comparison(term: &Term) -> Option<Term> {
    use BinaryOp::{Add, AtLeast, AtMost, Equal, Greater, Less, Max, Min, NotEqual};
    let Term::Chain(left, outer) = term else { return None };
    let (Term::Chain(first, rest), &[(op, Term::Constant(bound))]) = (&**left, &outer[..]) else { return None };
    let each = || operands(first, rest).map(|part| part.clone().binary(op, Term::Constant(bound)));
    let is_least = bound == 0.0 && left.is_non_negative();
    match (rest[0].0, op) {
        (Max, AtLeast | Greater) | (Min, AtMost | Less) => Some(Term::any(each())),
        (Min, AtLeast | Greater) | (Max, AtMost | Less) => Some(Term::all(each())),
        (Min, Equal) | (Add | Max, NotEqual | Greater) if is_least => Some(Term::any(each())),
        (Min, NotEqual) | (Add | Max, Equal | AtMost) if is_least => Some(Term::all(each())),
        (Add, AtLeast) if bound == 1.0 && left.is_non_negative() && is_whole(left) => Some(Term::any(each())),
        _ => None,
    }
}

/// Every value that the term can have and maybe more, where its form shows them to be at most `most` whole numbers.
pub(crate) fn possible_values(term: &Term, most: usize) -> Option<Vec<f64>> {
    let range = Range::of(term, &|_| limits::TOKENS.into());
    (is_whole(term) && range.most - range.least < most as f64)
        .then(|| (0..=(range.most - range.least) as u32).map(|step| range.least + f64::from(step)).collect())
}
