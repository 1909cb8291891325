//! Long sums and conditions over single places, which a loop evaluates several times as fast as operations do.

use crate::model::{BinaryOp, Term, UnaryOp};

/// Larger numbers are left to floating point, so that nothing here overflows.
const LARGEST: f64 = 65536.0;

/// `low <= tokens <= low + width`, where counts wrap around. So its negation has the same form.
#[derive(Clone, Copy, Debug)]
pub(in crate::process) struct Range {
    pub place: u32,
    pub low: i32,
    pub width: u32,
}

impl Range {
    #[inline(always)]
    pub fn holds(&self, marking: &[i32]) -> bool {
        marking[self.place as usize].wrapping_sub(self.low) as u32 <= self.width
    }

    /// Where the term is not 0.
    pub(super) fn of(term: &Term) -> Option<Self> {
        let (side, op, bound) = match term {
            Term::Unary(UnaryOp::Not, inner) => return Self::of(inner).map(Self::negated),
            Term::Chain(first, rest) if rest[0].0.is_comparison() => (&**first, rest[0].0, whole(&rest[0].1)?),
            _ => (term, BinaryOp::NotEqual, 0),
        };
        let (place, offset) = shifted_place(side)?;
        let (bound, between) = (bound - offset, |low: i32, high: i32| Self { place, low, width: high.abs_diff(low) });
        match op {
            BinaryOp::Equal => Some(between(bound, bound)),
            BinaryOp::NotEqual => Some(between(bound, bound).negated()),
            BinaryOp::Less => Some(between(i32::MIN, bound - 1)),
            BinaryOp::AtMost => Some(between(i32::MIN, bound)),
            BinaryOp::Greater => Some(between(bound + 1, i32::MAX)),
            BinaryOp::AtLeast => Some(between(bound, i32::MAX)),
            _ => None,
        }
    }

    pub(super) fn negated(self) -> Self {
        Self { place: self.place, low: self.low.wrapping_add_unsigned(self.width + 1), width: !self.width - 1 }
    }
}

fn whole(term: &Term) -> Option<i32> {
    term.constant().filter(|value| value.fract() == 0.0 && value.abs() <= LARGEST).map(|value| value as i32)
}

/// A place and what is added to its count.
fn shifted_place(term: &Term) -> Option<(u32, i32)> {
    match term {
        Term::Place(place) => Some((*place, 0)),
        Term::Chain(first, rest) => match (&**first, &rest[..]) {
            (Term::Place(place), [(BinaryOp::Add, by)]) => Some((*place, whole(by)?)),
            (Term::Place(place), [(BinaryOp::Subtract, by)]) => Some((*place, -whole(by)?)),
            _ => None,
        },
        _ => None,
    }
}

/// A sum of whole multiples of token counts and of conditions on them.
#[derive(Clone, Debug, Default)]
pub(super) struct WholeSum {
    constant: i64,
    counts: Vec<(u32, i32)>,
    conditions: Vec<(Range, i32)>,
}

impl WholeSum {
    /// Returns whether the term is of that kind.
    pub fn add(&mut self, term: &Term, sign: i32) -> bool {
        let (factor, term) = match term {
            Term::Chain(first, rest) if rest.len() == 1 && rest[0].0 == BinaryOp::Multiply => {
                match (whole(first), whole(&rest[0].1)) {
                    (Some(factor), _) => (sign * factor, &rest[0].1),
                    (_, Some(factor)) => (sign * factor, &**first),
                    _ => return false,
                }
            }
            _ => (sign, term),
        };
        // A million terms of 2^31 tokens must fit into 63 bits.
        if factor.abs() > 1 << 11 {
            return false;
        }
        if let Some(value) = whole(term) {
            self.constant += i64::from(factor) * i64::from(value);
        } else if let Some((place, offset)) = shifted_place(term) {
            self.constant += i64::from(factor) * i64::from(offset);
            self.counts.push((place, factor));
        } else if let Some(range) = Range::of(term) {
            self.conditions.push((range, factor));
        } else {
            return false;
        }
        true
    }

    #[inline(never)]
    pub fn eval(&self, marking: &[i32]) -> f64 {
        let count = |&(place, factor): &(u32, i32)| i64::from(factor) * i64::from(marking[place as usize]);
        let condition = |(range, factor): &(Range, i32)| i64::from(factor * i32::from(range.holds(marking)));
        let counts = self.counts.iter().map(count).fold(self.constant, i64::wrapping_add);
        self.conditions.iter().map(condition).fold(counts, i64::wrapping_add) as f64
    }
}
