//! Terms read as linear forms, and conditions read as and/or of linear constraints.

use std::collections::BTreeMap;

use super::{BinaryOp, Term, UnaryOp};

/// `constant + Σ coefficient · tokens(place)`
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct LinearForm {
    pub coefficients: BTreeMap<u32, f64>,
    pub constant: f64,
}

impl LinearForm {
    pub fn of(term: &Term) -> Option<Self> {
        match term {
            Term::Constant(value) => Some(Self { constant: *value, ..Self::default() }),
            Term::Place(place) => Some(Self { coefficients: [(*place, 1.0)].into(), constant: 0.0 }),
            Term::Unary(UnaryOp::Negate, operand) => Some(Self::of(operand)?.map(|x| -x)),
            Term::Chain(first, rest) => {
                rest.iter().try_fold(Self::of(first)?, |left, (op, right)| left.combine(*op, Self::of(right)?))
            }
            _ => None,
        }
    }

    fn combine(mut self, op: BinaryOp, right: Self) -> Option<Self> {
        match op {
            BinaryOp::Subtract => self.combine(BinaryOp::Add, right.map(|x| -x)),
            BinaryOp::Add => {
                self.constant += right.constant;
                for (place, coefficient) in right.coefficients {
                    let sum = self.coefficients.remove(&place).unwrap_or(0.0) + coefficient;
                    if sum != 0.0 {
                        self.coefficients.insert(place, sum);
                    }
                }
                Some(self)
            }
            BinaryOp::Multiply if self.coefficients.is_empty() => Some(right.map(|x| x * self.constant)),
            BinaryOp::Multiply if right.coefficients.is_empty() => Some(self.map(|x| x * right.constant)),
            BinaryOp::Divide if right.coefficients.is_empty() => Some(self.map(|x| x / right.constant)),
            _ => None,
        }
    }

    fn map(mut self, function: impl Fn(f64) -> f64) -> Self {
        self.constant = function(self.constant);
        self.coefficients.values_mut().for_each(|x| *x = function(*x));
        self.coefficients.retain(|_, x| *x != 0.0);
        self
    }
}

/// `Σ coefficient · tokens(place) >= bound`, in whole numbers without a common divisor, sorted by place.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Constraint {
    pub coefficients: Vec<(u32, i64)>,
    pub bound: i64,
}

impl Constraint {
    pub fn negated(&self) -> Self {
        Self { coefficients: self.coefficients.iter().map(|&(place, a)| (place, -a)).collect(), bound: 1 - self.bound }
    }

    /// How far the left side is below the bound; not positive where the constraint holds.
    pub fn shortfall(&self, marking: &[i32]) -> i64 {
        self.bound - self.coefficients.iter().map(|&(place, a)| a * i64::from(marking[place as usize])).sum::<i64>()
    }
}

/// An and/or of linear constraints. An empty `All` is true and an empty `Any` is false.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Condition {
    Holds(Constraint),
    All(Vec<Condition>),
    Any(Vec<Condition>),
}

impl Condition {
    /// The condition that `term` is not 0, or `None` where it is not linear.
    pub fn of(term: &Term) -> Option<Self> {
        match term {
            Term::Unary(UnaryOp::Not, operand) => Some(Self::of(operand)?.negated()),
            Term::Chain(first, rest) if rest[0].0.is_logical() => {
                let operands = std::iter::once(&**first).chain(rest.iter().map(|(_, term)| term));
                let parts = operands.map(Self::of).collect::<Option<_>>()?;
                Some(Self::join(rest[0].0 == BinaryOp::And, parts))
            }
            Term::Chain(left, rest) if rest[0].0.is_comparison() => Self::compare(left, rest[0].0, &rest[0].1),
            _ => Self::compare(term, BinaryOp::NotEqual, &Term::FALSE),
        }
    }

    pub fn negated(&self) -> Self {
        match self {
            Self::Holds(constraint) => Self::Holds(constraint.negated()),
            Self::All(parts) => Self::Any(parts.iter().map(Self::negated).collect()),
            Self::Any(parts) => Self::All(parts.iter().map(Self::negated).collect()),
        }
    }

    pub fn holds(&self, marking: &[i32]) -> bool {
        match self {
            Self::Holds(constraint) => constraint.shortfall(marking) <= 0,
            Self::All(parts) => parts.iter().all(|part| part.holds(marking)),
            Self::Any(parts) => parts.iter().any(|part| part.holds(marking)),
        }
    }

    /// The condition as an "or" of "and"s, or `None` where that takes more than `most` alternatives.
    pub fn alternatives(&self, most: usize) -> Option<Vec<Vec<Constraint>>> {
        match self {
            Self::Holds(constraint) => Some(vec![vec![constraint.clone()]]),
            Self::Any(parts) => parts.iter().try_fold(Vec::new(), |mut all, part| {
                all.extend(part.alternatives(most)?);
                (all.len() <= most).then_some(all)
            }),
            Self::All(parts) => parts.iter().try_fold(vec![Vec::new()], |left, part| {
                let right = part.alternatives(most)?;
                (left.len() * right.len() <= most)
                    .then(|| left.iter().flat_map(|a| right.iter().map(move |b| [&a[..], b].concat())).collect())
            }),
        }
    }

    /// The "and" or the "or" of the parts, flattened.
    fn join(all: bool, parts: Vec<Self>) -> Self {
        let mut kept = Vec::new();
        for part in parts {
            match (part, all) {
                (Self::All(inner), true) | (Self::Any(inner), false) => kept.extend(inner),
                (Self::All(inner) | Self::Any(inner), _) if inner.is_empty() => return Self::known(!all),
                (part, _) => kept.push(part),
            }
        }
        match kept.len() {
            1 => kept.remove(0),
            _ if all => Self::All(kept),
            _ => Self::Any(kept),
        }
    }

    fn known(truth: bool) -> Self {
        if truth { Self::All(Vec::new()) } else { Self::Any(Vec::new()) }
    }

    fn compare(left: &Term, op: BinaryOp, right: &Term) -> Option<Self> {
        let both = || Some(Self::join(true, vec![Self::at_least(left, right)?, Self::at_least(right, left)?]));
        match op {
            BinaryOp::AtLeast => Self::at_least(left, right),
            BinaryOp::AtMost => Self::at_least(right, left),
            BinaryOp::Less => Self::below(left, right),
            BinaryOp::Greater => Self::below(right, left),
            BinaryOp::Equal => both(),
            _ => Some(Self::join(false, vec![Self::below(left, right)?, Self::below(right, left)?])),
        }
    }

    fn below(left: &Term, right: &Term) -> Option<Self> {
        Some(Self::at_least(left, right)?.negated())
    }

    fn at_least(left: &Term, right: &Term) -> Option<Self> {
        let extreme = |term: &Term| match term {
            Term::Chain(first, rest) if matches!(rest[0].0, BinaryOp::Min | BinaryOp::Max) => {
                let operands = std::iter::once((**first).clone()).chain(rest.iter().map(|(_, term)| term.clone()));
                Some((rest[0].0, operands.collect::<Vec<_>>()))
            }
            _ => None,
        };
        match (extreme(left), extreme(right)) {
            (Some(_), Some(_)) => None,
            (Some((op, terms)), None) => {
                let parts = terms.iter().map(|term| Self::at_least(term, right)).collect::<Option<_>>()?;
                Some(Self::join(op == BinaryOp::Min, parts))
            }
            (None, Some((op, terms))) => {
                let parts = terms.iter().map(|term| Self::at_least(left, term)).collect::<Option<_>>()?;
                Some(Self::join(op == BinaryOp::Max, parts))
            }
            (None, None) => {
                Self::not_negative(&LinearForm::of(left)?.combine(BinaryOp::Subtract, LinearForm::of(right)?)?)
            }
        }
    }

    /// Scales the form to whole coefficients. Token counts are whole, so the bound then rounds up.
    fn not_negative(form: &LinearForm) -> Option<Self> {
        const LARGEST_SCALE: u32 = 1000;
        const LARGEST_COEFFICIENT: f64 = 1e6;
        const LARGEST_BOUND: f64 = 1e15;
        let whole = |x: f64| (x - x.round()).abs() <= 8.0 * f64::EPSILON * x.abs();
        let scale =
            (1..=LARGEST_SCALE).map(f64::from).find(|scale| form.coefficients.values().all(|a| whole(a * scale)))?;
        let bound = -form.constant * scale;
        if bound.is_nan() || form.coefficients.values().any(|a| (a * scale).abs() > LARGEST_COEFFICIENT) {
            return None;
        }
        let bound = if whole(bound) { bound.round() } else { bound.ceil() }.clamp(-LARGEST_BOUND, LARGEST_BOUND) as i64;
        let scaled = || form.coefficients.iter().map(|(&place, a)| (place, (a * scale).round() as i64));
        if bound <= 0 && scaled().all(|(_, a)| a > 0) {
            return Some(Self::known(true));
        }
        if bound > 0 && scaled().all(|(_, a)| a < 0) {
            return Some(Self::known(false));
        }
        let divisor = scaled().fold(0, |divisor, (_, a)| num_integer::gcd(divisor, a));
        let coefficients = scaled().map(|(place, a)| (place, a / divisor)).collect();
        Some(Self::Holds(Constraint { coefficients, bound: num_integer::div_ceil(bound, divisor) }))
    }
}
