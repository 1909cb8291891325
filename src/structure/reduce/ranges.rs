//! Where a term's value lies, by interval arithmetic.

use crate::model::{BinaryOp, Model, Term, UnaryOp, limits};

/// Both ends are included.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Range {
    pub least: f64,
    pub most: f64,
}

impl Range {
    /// Also stands for a value that may not be a number.
    const UNKNOWN: Self = Self { least: f64::NEG_INFINITY, most: f64::INFINITY };

    /// In any marking that the capacities allow.
    pub fn in_net(term: &Term, model: &Model) -> Self {
        Self::of(term, &|place| {
            let place = &model.places[place as usize];
            place.capacity.unwrap_or(limits::TOKENS).max(place.initial).into()
        })
    }

    /// In any marking with at most so many tokens in each place.
    pub fn of(term: &Term, most_tokens: &impl Fn(u32) -> f64) -> Self {
        let of = |term| Self::of(term, most_tokens);
        match term {
            Term::Constant(value) => Self::around([*value]),
            _ if term.is_boolean() => Self::around([0.0, 1.0]),
            Term::Place(place) | Term::Count { place, .. } => Self::around([0.0, most_tokens(*place)]),
            Term::Unary(op, operand) => of(operand).unary(*op),
            Term::Chain(first, rest) => rest.iter().fold(of(first), |left, (op, right)| left.binary(*op, of(right))),
            Term::If(parts) => {
                let (a, b) = (of(&parts[1]), of(&parts[2]));
                Self::around([a.least, a.most, b.least, b.most])
            }
            _ => Self::UNKNOWN,
        }
    }

    /// The greatest absolute value.
    pub fn size(self) -> f64 {
        self.least.abs().max(self.most.abs())
    }

    fn around<const N: usize>(values: [f64; N]) -> Self {
        if values.iter().any(|value| !value.is_finite()) {
            return Self::UNKNOWN;
        }
        let least = values.into_iter().fold(f64::INFINITY, f64::min);
        Self { least, most: values.into_iter().fold(least, f64::max) }
    }

    fn has_zero(self) -> bool {
        self.least <= 0.0 && 0.0 <= self.most
    }

    fn unary(self, op: UnaryOp) -> Self {
        let inside = if op == UnaryOp::Abs && self.has_zero() { 0.0 } else { self.least };
        Self::around([self.least, inside, self.most].map(|end| op.apply(end)))
    }

    /// Where an operation is monotone in each operand, its extremes lie at the corners.
    fn binary(self, op: BinaryOp, right: Self) -> Self {
        match op {
            _ if self == Self::UNKNOWN || right == Self::UNKNOWN => Self::UNKNOWN,
            BinaryOp::Divide | BinaryOp::Remainder if right.has_zero() => Self::UNKNOWN,
            BinaryOp::Power if self.least < 0.0 => Self::UNKNOWN,
            BinaryOp::Remainder => {
                Self::around([self.least.clamp(-right.size(), 0.0), self.most.clamp(0.0, right.size())])
            }
            _ => {
                let corners = [
                    (self.least, right.least),
                    (self.least, right.most),
                    (self.most, right.least),
                    (self.most, right.most),
                ];
                Self::around(corners.map(|(a, b)| op.apply(a, b)))
            }
        }
    }
}
