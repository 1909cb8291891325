//! Which operands may change places.
//!
//! Rounding makes a sum depend on its order: ten times 0.1 reaches 1 or not. So a sum or a product is taken apart only
//! where it is exact, or where its last digit decides nothing.

use crate::model::{BinaryOp, Term, UnaryOp};
use crate::structure::reduce::formula::operands;

/// What the last digit of a value can do.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Rounding {
    Harmless,
    Decides,
}

impl Rounding {
    /// Of a rate or a weight, where a difference may be 0 or just miss it.
    pub fn of_rate(term: &Term) -> Self {
        if term.is_non_negative() { Self::Harmless } else { Self::Decides }
    }

    /// Of the operands of a term, or the branches of an `if`.
    pub fn below(self, term: &Term) -> Self {
        use BinaryOp::{Add, Divide, Max, Min, Multiply, Subtract};
        let is_smooth = match term {
            Term::Unary(op, _) => matches!(op, UnaryOp::Negate | UnaryOp::Abs | UnaryOp::Exp),
            Term::Chain(_, rest) => {
                rest.iter().all(|(op, _)| matches!(op, Add | Subtract | Multiply | Divide | Min | Max))
            }
            _ => true,
        };
        if is_smooth { self } else { Self::Decides }
    }
}

/// An operation on operands in any order, each with whether it is subtracted.
pub(super) struct Bag<'a> {
    pub op: BinaryOp,
    pub operands: Vec<(bool, &'a Term)>,
}

impl<'a> Bag<'a> {
    /// With the brackets around the same operation opened.
    pub fn of(term: &'a Term, rounding: Rounding) -> Option<Self> {
        let op = commuting(term)?;
        let rounds = matches!(op, BinaryOp::Add | BinaryOp::Multiply);
        if rounds && rounding == Rounding::Decides && fraction_bits(term).is_none() {
            return None;
        }
        let mut bag = Self { op, operands: Vec::new() };
        bag.gather(term, false);
        Some(bag)
    }

    fn gather(&mut self, term: &'a Term, negated: bool) {
        match term {
            Term::Chain(first, rest) if commuting(term) == Some(self.op) => {
                self.gather(first, negated);
                rest.iter().for_each(|(op, operand)| self.gather(operand, negated != (*op == BinaryOp::Subtract)));
            }
            _ => self.operands.push((negated, term)),
        }
    }
}

fn commuting(term: &Term) -> Option<BinaryOp> {
    use BinaryOp::{Add, And, Max, Min, Multiply, Or, Subtract};
    let Term::Chain(_, rest) = term else { return None };
    match rest[0].0 {
        Add | Subtract => Some(Add),
        op @ (And | Or | Min | Max | Multiply) => rest.iter().all(|(other, _)| *other == op).then_some(op),
        _ => None,
    }
}

/// The binary digits that a value has after its point, where they are so few that arithmetic on it is exact.
fn fraction_bits(term: &Term) -> Option<i32> {
    const MOST: i32 = 12;
    const LARGEST: f64 = 1e9;
    let bits = match term {
        Term::Constant(value) => {
            (0..=MOST).find(|&bits| value.abs() <= LARGEST && (value * f64::from(1 << bits)).fract() == 0.0)?
        }
        Term::Place(_) | Term::Unary(UnaryOp::Floor | UnaryOp::Ceil, _) => 0,
        _ if term.is_boolean() => 0,
        Term::Unary(UnaryOp::Negate | UnaryOp::Abs, operand) => fraction_bits(operand)?,
        Term::If(parts) => fraction_bits(&parts[1])?.max(fraction_bits(&parts[2])?),
        Term::Chain(first, rest) => {
            let is_product = commuting(term)? == BinaryOp::Multiply;
            let join = |bits: i32, own| if is_product { bits + own } else { bits.max(own) };
            operands(first, rest).try_fold(0, |bits, operand| Some(join(bits, fraction_bits(operand)?)))?
        }
        _ => return None,
    };
    (bits <= MOST).then_some(bits)
}
