//! Reads a net as constant effects and linear conditions, or says why it cannot be read so.

use crate::error::{Result, bail, fault};
use crate::model::{BinaryOp, Condition, Delay, LinearForm, Model, Term, Transition, UnaryOp};

/// The most places times transitions. The linear algebra is dense.
const LARGEST_NET: usize = 250_000;

pub(super) struct LinearTransition {
    pub effect: Vec<i64>,
    /// Holds wherever the transition is enabled. It is exact but for rates whose zeros are not linear.
    pub enabling: Condition,
}

pub(super) struct LinearNet {
    pub transitions: Vec<LinearTransition>,
    pub goal: Condition,
    pub taboo: Condition,
}

impl LinearNet {
    pub fn new(model: &Model, goal: &Term, taboo: &Term) -> Result<Self> {
        if !model.is_markovian() || model.is_coloured() {
            bail!(Unsupported, "zones need a net without colours whose delays are exponential or immediate");
        }
        let (places, transitions) = (model.places.len(), model.transitions.len());
        if places.saturating_mul(transitions) > LARGEST_NET {
            bail!(Unsupported, "{places} places times {transitions} transitions is past the limit of {LARGEST_NET}");
        }
        let transitions = model.transitions.iter().map(|transition| read(transition, places)).collect::<Result<_>>()?;
        let linear = |term, what| exactly(term).ok_or_else(|| not_linear(what));
        Ok(Self { transitions, goal: linear(goal, "the goal")?, taboo: linear(taboo, "the taboo")? })
    }

    /// The most tokens that the guards let a place reach, if they bound it.
    pub fn ceiling(&self, place: usize, initial: i32) -> Option<i64> {
        let mut fillers = self.transitions.iter().filter(|transition| transition.effect[place] > 0);
        fillers.try_fold(i64::from(initial), |most, transition| {
            Some(most.max(most_tokens(&transition.enabling, place)? + transition.effect[place]))
        })
    }
}

fn not_linear(what: &str) -> crate::error::Error {
    fault!(Unsupported, "{what} is not an and/or of linear constraints with whole coefficients")
}

fn read(transition: &Transition, places: usize) -> Result<LinearTransition> {
    let name = &transition.name;
    let Some(changes) = transition.effect() else {
        bail!(Unsupported, "`{name}` has a `set` clause or an arc whose weight depends on the marking");
    };
    let mut effect = vec![0; places];
    changes.into_iter().for_each(|(place, change)| effect[place as usize] = change);
    let unrated = Transition { delay: Delay::Immediate, ..transition.clone() };
    let allowed = exactly(&unrated.enabling()).ok_or_else(|| not_linear(&format!("the guard of `{name}`")))?;
    let enabling = match &transition.delay {
        Delay::Exponential(rate) => Condition::All(vec![allowed, may_be_positive(rate)]),
        _ => allowed,
    };
    Ok(LinearTransition { effect, enabling })
}

/// The term as a condition, unless rounding could make the running net disagree with it at a boundary.
fn exactly(term: &Term) -> Option<Condition> {
    let error = |number: f64| (number * 1024.0 - (number * 1024.0).round()).abs();
    let is_fragile = |term: &Term| {
        let form = match term {
            Term::Chain(left, rest) if rest[0].0.is_comparison() => {
                LinearForm::of(&(**left).clone().binary(BinaryOp::Subtract, rest[0].1.clone()))
            }
            _ => LinearForm::of(term),
        };
        form.is_some_and(|form| {
            let near_miss = error(form.constant) > 0.0 && error(form.constant) < 1e-6;
            near_miss || form.coefficients.values().any(|&coefficient| error(coefficient) > 0.0)
        })
    };
    Condition::of(term).filter(|_| !term.contains(is_fragile))
}

/// A condition that holds wherever the term is positive.
fn may_be_positive(term: &Term) -> Condition {
    let holds = |term: Term| exactly(&term).unwrap_or(Condition::All(Vec::new()));
    match term {
        Term::Chain(first, rest) if matches!(rest[0].0, BinaryOp::Multiply | BinaryOp::Divide) => {
            if rest.iter().any(|(op, _)| *op == BinaryOp::Remainder) {
                return holds(Term::TRUE);
            }
            let operands = || std::iter::once(&**first).chain(rest.iter().map(|(_, operand)| operand));
            let signs_may_cancel = operands().filter(|operand| !operand.is_non_negative()).count() > 1;
            let factors = rest.iter().filter(|(op, _)| *op == BinaryOp::Multiply).map(|(_, factor)| factor);
            let needed = |factor: &Term| match signs_may_cancel && !factor.is_non_negative() {
                true => holds(factor.clone().truth()),
                false => may_be_positive(factor),
            };
            Condition::All(std::iter::once(&**first).chain(factors).map(needed).collect())
        }
        Term::Chain(first, rest) if rest.iter().all(|(op, _)| *op == BinaryOp::Add) && term.is_non_negative() => {
            let summands = std::iter::once(&**first).chain(rest.iter().map(|(_, summand)| summand));
            exactly(term).unwrap_or_else(|| Condition::Any(summands.map(may_be_positive).collect()))
        }
        Term::If(parts) => {
            let otherwise = Term::unary(UnaryOp::Not, parts[0].clone());
            let branch = |test: Term, value| Condition::All(vec![holds(test), may_be_positive(value)]);
            Condition::Any(vec![branch(parts[0].clone(), &parts[1]), branch(otherwise, &parts[2])])
        }
        Term::Constant(value) => holds(Term::Constant(f64::from(*value > 0.0))),
        _ if term.is_boolean() => holds(term.clone()),
        _ => holds(term.clone().binary(BinaryOp::Greater, Term::FALSE)),
    }
}

/// A bound that the condition puts on one place.
fn most_tokens(condition: &Condition, place: usize) -> Option<i64> {
    match condition {
        Condition::Holds(constraint) => (constraint.coefficients == [(place as u32, -1)]).then_some(-constraint.bound),
        Condition::All(parts) => parts.iter().filter_map(|part| most_tokens(part, place)).min(),
        Condition::Any(parts) => parts.iter().try_fold(0, |most: i64, part| Some(most.max(most_tokens(part, place)?))),
    }
}
