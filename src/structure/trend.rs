//! Whether a term can only rise or only fall along any path, as far as the arcs show.

use crate::model::{BinaryOp, Model, Term, UnaryOp};

#[derive(Clone, Copy, Default)]
struct Trend {
    may_rise: bool,
    may_fall: bool,
}

impl Trend {
    const ANY: Self = Self { may_rise: true, may_fall: true };

    fn reversed(self) -> Self {
        Self { may_rise: self.may_fall, may_fall: self.may_rise }
    }

    fn or(self, other: Self) -> Self {
        Self { may_rise: self.may_rise || other.may_rise, may_fall: self.may_fall || other.may_fall }
    }

    fn of(term: &Term, places: &[Self]) -> Self {
        use BinaryOp::*;
        let of = |term| Self::of(term, places);
        // Whether a number is 0 follows its trend only if it is never negative.
        let truth = |term: &Term| if term.is_non_negative() { Self::of(term, places) } else { Self::ANY };
        let (first, rest) = match term {
            Term::Constant(_) => return Self::default(),
            Term::Place(place) => return places[*place as usize],
            Term::Unary(UnaryOp::Negate, operand) => return of(operand).reversed(),
            Term::Unary(UnaryOp::Not, operand) => return truth(operand).reversed(),
            Term::Chain(first, rest) => (&**first, &rest[..]),
            _ => return Self::ANY,
        };
        match rest {
            [(AtLeast | Greater, right)] => of(first).or(of(right).reversed()),
            [(AtMost | Less, right)] => of(first).reversed().or(of(right)),
            [(NotEqual, Term::Constant(0.0))] => truth(first),
            [(Equal, Term::Constant(0.0))] => truth(first).reversed(),
            [(And | Or, _), ..] => rest.iter().fold(truth(first), |all, (_, own)| all.or(truth(own))),
            _ => rest.iter().fold(of(first), |all, (op, own)| match op {
                Add | Min | Max => all.or(of(own)),
                Subtract => all.or(of(own).reversed()),
                Multiply if term.is_non_negative() => all.or(of(own)),
                _ => Self::ANY,
            }),
        }
    }
}

/// Whether a condition that holds once holds from then on.
pub(crate) fn holds_for_good(model: &Model, condition: &Term) -> bool {
    let mut places = vec![Trend::default(); model.places.len()];
    for transition in &model.transitions {
        if let Some(effect) = transition.effect() {
            for (place, by) in effect {
                places[place as usize] = places[place as usize].or(Trend { may_rise: by > 0, may_fall: by < 0 });
            }
            continue;
        }
        transition.inputs.iter().for_each(|arc| places[arc.place as usize].may_fall = true);
        transition.outputs.iter().for_each(|arc| places[arc.place as usize].may_rise = true);
        transition.updates.iter().for_each(|(place, _)| places[*place as usize] = Trend::ANY);
    }
    !Trend::of(&condition.clone().truth(), &places).may_fall
}
