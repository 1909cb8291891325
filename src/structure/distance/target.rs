//! The markings that a measure is about, and a distance to them that needs no arcs.

use crate::model::{BinaryOp, Model, Objective, Term, UnaryOp};

/// The conditions under which the measure earns: its goal, or one for each summand of its reward.
pub(crate) fn targets(model: &Model, objective: Objective) -> Vec<Term> {
    let paid = objective.impulses.iter().flat_map(|(transition, amount)| {
        let enabling = model.transitions[*transition as usize].enabling();
        supports(amount).into_iter().map(move |paying| without_bindings(&Term::all([enabling.clone(), paying])))
    });
    let mut targets = match objective.payoff.ends_at_goal() {
        true => vec![objective.goal.clone()],
        false => supports(objective.rate).into_iter().chain(paid).collect(),
    };
    targets.retain(|target| *target != Term::FALSE);
    targets
}

/// The conditions of which any one makes a condition true, with negations moved inwards as far as that takes.
pub(crate) fn alternatives(condition: &Term) -> Vec<Term> {
    fn collect(term: &Term, wanted: bool, found: &mut Vec<Term>) {
        match term {
            Term::Unary(UnaryOp::Not, operand) => collect(operand, !wanted, found),
            Term::Chain(first, rest) if rest[0].0 == if wanted { BinaryOp::Or } else { BinaryOp::And } => {
                collect(first, wanted, found);
                rest.iter().for_each(|(_, part)| collect(part, wanted, found));
            }
            _ if wanted => found.push(term.clone().truth()),
            _ => found.push(Term::unary(UnaryOp::Not, term.clone())),
        }
    }
    let mut found = Vec::new();
    collect(condition, true, &mut found);
    found
}

/// For each summand, where it is not 0.
fn supports(term: &Term) -> Vec<Term> {
    use BinaryOp::{Add, Divide, Multiply, Power, Subtract};
    match term {
        Term::Unary(UnaryOp::Negate | UnaryOp::Abs | UnaryOp::Sqrt, operand) => supports(operand),
        Term::Chain(first, rest) if matches!(rest[0].0, Add | Subtract) => {
            supports(first).into_iter().chain(rest.iter().flat_map(|(_, term)| supports(term))).collect()
        }
        Term::Chain(first, rest) if rest.iter().all(|(op, _)| matches!(op, Multiply | Divide | Power)) => {
            let factors = rest.iter().filter(|(op, _)| *op == Multiply).map(|(_, factor)| factor);
            let mut factors: Vec<Vec<Term>> = factors.chain([&**first]).map(supports).collect();
            factors.retain(|factor| factor[..] != [Term::TRUE]);
            match factors.len() {
                1 => factors.remove(0),
                _ => vec![Term::all(factors.into_iter().map(Term::any))],
            }
        }
        Term::If(parts) => {
            let (holds, fails) = (parts[0].clone().truth(), Term::unary(UnaryOp::Not, parts[0].clone()));
            vec![Term::all([holds, Term::any(supports(&parts[1]))]), Term::all([fails, Term::any(supports(&parts[2]))])]
        }
        _ => vec![term.clone().truth()],
    }
}

/// Drops the parts of a condition that may read arc variables.
fn without_bindings(condition: &Term) -> Term {
    let is_plain = |part: &&Term| !part.contains(|term| matches!(term, Term::Field { .. }));
    Term::all(condition.conjuncts().into_iter().filter(is_plain).cloned())
}

/// How far the numbers in a condition are from making its truth `wanted`; 0 where it is.
pub(crate) fn gap(condition: &Term, wanted: bool) -> Term {
    let where_unmet = |amount: Term| match wanted {
        true => Term::choose(condition.clone(), Term::FALSE, amount),
        false => Term::choose(condition.clone(), amount, Term::FALSE),
    };
    match condition {
        Term::Unary(UnaryOp::Not, operand) => gap(operand, !wanted),
        Term::Chain(first, rest) if rest[0].0.is_logical() => {
            let join = if (rest[0].0 == BinaryOp::And) == wanted { BinaryOp::Add } else { BinaryOp::Min };
            rest.iter().fold(gap(first, wanted), |all, (_, part)| all.binary(join, gap(part, wanted)))
        }
        Term::Chain(left, rest) if rest[0].0.is_comparison() => {
            let difference = (**left).clone().binary(BinaryOp::Subtract, rest[0].1.clone());
            where_unmet(Term::unary(UnaryOp::Abs, difference).binary(BinaryOp::Add, Term::TRUE))
        }
        _ => where_unmet(Term::TRUE),
    }
}
