//! How a net differs from the same net with one parameter nudged.

use crate::model::{BinaryOp, Delay, Model, Place, Query, Term, Token, Transition, UnaryOp};
use crate::structure::reduce::Range;

/// Compares a term of the first net with its counterpart in the second.
#[derive(Clone, Copy)]
pub(super) struct Change<'a> {
    pub model: &'a Model,
    /// Whether the parameter is a whole number, so that token counts can meet it.
    pub is_whole: bool,
}

/// The operands of two terms side by side, where both have one form.
fn operands<'t>(a: &'t Term, b: &'t Term) -> Option<Vec<(&'t Term, &'t Term)>> {
    match (a, b) {
        (Term::Unary(op, a), Term::Unary(other, b)) if op == other => Some(vec![(a, b)]),
        (Term::If(a), Term::If(b)) => Some(a.iter().zip(b.iter()).collect()),
        (Term::Chain(a, more_a), Term::Chain(b, more_b))
            if more_a.iter().map(|x| x.0).eq(more_b.iter().map(|x| x.0)) =>
        {
            Some([(&**a, &**b)].into_iter().chain(more_a.iter().zip(more_b).map(|(a, b)| (&a.1, &b.1))).collect())
        }
        _ => None,
    }
}

impl Change<'_> {
    /// Whether both have the same value in every marking. They can differ in the rates that `enabled` reads.
    pub fn keeps_values(self, a: &Term, b: &Term) -> bool {
        a == b
            || operands(a, b).is_some_and(|pairs| match a {
                Term::Chain(_, rest) if rest[..] == [(BinaryOp::Greater, Term::FALSE)] => {
                    *pairs[1].1 == Term::FALSE && self.keeps_sign(pairs[0].0, pairs[0].1)
                }
                _ => pairs.into_iter().all(|(a, b)| self.keeps_values(a, b)),
            })
    }

    /// Whether the value moves smoothly in every marking.
    pub fn is_smooth(self, a: &Term, b: &Term) -> bool {
        if self.keeps_values(a, b) || a.constant().is_some() && b.constant().is_some() {
            return true;
        }
        let Some(pairs) = operands(a, b).filter(|_| !a.is_boolean()) else { return false };
        let has_steps = match a {
            Term::Unary(op, _) => matches!(op, UnaryOp::Floor | UnaryOp::Ceil) || *op == UnaryOp::Abs && self.is_whole,
            Term::If(_) => !self.keeps_values(pairs[0].0, pairs[0].1),
            Term::Chain(_, rest) => rest.iter().any(|(op, _)| {
                *op == BinaryOp::Remainder || self.is_whole && matches!(op, BinaryOp::Min | BinaryOp::Max)
            }),
            _ => true,
        };
        !has_steps && pairs.into_iter().all(|(a, b)| self.is_smooth(a, b))
    }

    /// Whether the form shows that both are positive in the same markings, and 0 in the same.
    pub fn keeps_sign(self, a: &Term, b: &Term) -> bool {
        use BinaryOp::{Add, Divide, Max, Min, Multiply, Power};
        if let (Some(a), Some(b)) = (a.constant(), b.constant()) {
            return a.partial_cmp(&0.0) == b.partial_cmp(&0.0);
        }
        if self.keeps_values(a, b) || [a, b].iter().all(|term| Range::in_net(term, self.model).least > 0.0) {
            return true;
        }
        let Some(pairs) = operands(a, b) else { return false };
        let all = |pairs: &[(&Term, &Term)]| pairs.iter().all(|(a, b)| self.keeps_sign(a, b));
        match a {
            Term::Unary(UnaryOp::Exp, _) => true,
            Term::Unary(UnaryOp::Sqrt | UnaryOp::Abs | UnaryOp::Negate, _) | Term::If(_) => all(&pairs),
            Term::Chain(_, rest) if rest.iter().all(|(op, _)| matches!(op, Multiply | Divide | Power | Min | Max)) => {
                all(&pairs)
            }
            Term::Chain(_, rest) if rest.iter().all(|(op, _)| *op == Add) => {
                pairs.iter().all(|(a, _)| Range::in_net(a, self.model).least >= 0.0) && all(&pairs)
            }
            _ => false,
        }
    }

    /// Whether a rate or a weight changes otherwise than by degrees, as `(n - down) * rate` does with `n`.
    fn counts(self, a: &Term, b: &Term) -> bool {
        !self.is_smooth(a, b) || self.is_whole && !self.keeps_sign(a, b)
    }

    fn keeps_structure(self, a: &Transition, b: &Transition) -> bool {
        let bare = |own: &Transition| {
            let mut own = Transition { name: String::new(), rarity: None, ..own.clone() };
            (own.guard, own.weight, own.delay) = (Term::TRUE, Term::TRUE, Delay::Immediate);
            // A field of a token may well be a rate.
            own.outputs.iter_mut().for_each(|arc| drop(arc.token.take_if(|token| matches!(token, Token::Record(_)))));
            own
        };
        let keeps_delay = match (&a.delay, &b.delay) {
            (Delay::Exponential(a), Delay::Exponential(b)) => !self.counts(a, b),
            (Delay::Dependent(_, a), Delay::Dependent(_, b)) => a.iter().zip(b).all(|(a, b)| self.is_smooth(a, b)),
            (a, b) => std::mem::discriminant(a) == std::mem::discriminant(b),
        };
        keeps_delay && !self.counts(&a.weight, &b.weight) && self.keeps_values(&a.guard, &b.guard) && bare(a) == bare(b)
    }
}

/// The part of the first case that the second counts or sizes differently, if there is one.
pub(crate) fn changes_structure(
    (model, queries): (&Model, &[Query]),
    (other, other_queries): (&Model, &[Query]),
    value: f64,
) -> Option<String> {
    let change = Change { model, is_whole: value.fract() == 0.0 };
    if model.places.len() != other.places.len() || model.transitions.len() != other.transitions.len() {
        return Some("the net".into());
    }
    let counts = |place: &Place| (place.initial, place.capacity, Vec::from_iter(place.tokens.iter().map(|own| own.0)));
    if let Some((place, _)) = model.places.iter().zip(&other.places).find(|(a, b)| a != b && counts(a) != counts(b)) {
        return Some(format!("the place `{}`", place.name));
    }
    let mut transitions = model.transitions.iter().zip(&other.transitions);
    if let Some((transition, _)) = transitions.find(|(a, b)| a != b && !change.keeps_structure(a, b)) {
        return Some(format!("the transition `{}`", transition.name));
    }
    let keeps_query = |(a, b): (&Query, &Query)| {
        let (a, b) = (a.objective(), b.objective());
        a.payoff == b.payoff
            && change.keeps_values(a.goal, b.goal)
            && change.keeps_values(a.taboo, b.taboo)
            && change.is_smooth(a.rate, b.rate)
            && a.impulses.len() == b.impulses.len()
            && a.impulses.iter().zip(b.impulses).all(|(a, b)| a.0 == b.0 && change.is_smooth(&a.1, &b.1))
    };
    let keeps_measure = queries.len() == other_queries.len() && queries.iter().zip(other_queries).all(keeps_query);
    (!keeps_measure).then(|| "the measure".into())
}
