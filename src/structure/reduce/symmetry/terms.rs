//! Terms in the counts.
//!
//! All markings with the same counts behave alike, so one stands for them: that in which the units are sorted by
//! their states, but for the one that acts. A place of the k-th unit is then a term in the counts. Where operands
//! range over all units, as nearly always, a shorter term has the same value.

use std::cell::Cell;
use std::collections::BTreeMap;

use super::class::{Class, pinned};
use super::operands::{Bag, Rounding};
use crate::model::{BinaryOp, Model, Place, Term, UnaryOp};
use crate::structure::reduce::places_read;

#[derive(Clone, Copy)]
enum Fate {
    Kept(u32),
    Counted { class: usize, unit: usize, slot: usize },
}

/// The first unit of a class, in a state in which it fires.
#[derive(Clone, Copy)]
pub(super) struct Actor {
    pub class: usize,
    pub state: usize,
}

pub(super) struct Counts<'a> {
    classes: &'a [Class],
    /// By place of the old net.
    fates: Vec<Fate>,
    /// By class: the place that counts its first state. The others follow.
    first_counts: Vec<u32>,
    /// Parts of terms that were read or made, and not yet charged for.
    pub work: Cell<u64>,
}

fn sum(terms: impl IntoIterator<Item = Term>) -> Term {
    let terms = terms.into_iter().filter(|term| *term != Term::FALSE);
    terms.reduce(|sum, term| sum.binary(BinaryOp::Add, term)).unwrap_or(Term::FALSE)
}

pub(super) fn product(a: Term, b: Term) -> Term {
    match (a.constant(), b.constant()) {
        (Some(1.0), _) => b,
        (_, Some(1.0)) => a,
        _ => a.binary(BinaryOp::Multiply, b),
    }
}

impl<'a> Counts<'a> {
    /// Also the places of the new net.
    pub fn new(model: &Model, classes: &'a [Class]) -> (Self, Vec<Place>) {
        let mut fates = vec![Fate::Kept(0); model.places.len()];
        for (class, own) in classes.iter().enumerate() {
            for (unit, places) in own.units.iter().enumerate() {
                for (slot, &place) in places.iter().enumerate() {
                    fates[place as usize] = Fate::Counted { class, unit, slot };
                }
            }
        }
        let (mut places, mut first_counts) = (Vec::new(), Vec::new());
        for (fate, place) in fates.iter_mut().zip(&model.places) {
            if let Fate::Kept(number) = fate {
                *number = places.len() as u32;
                places.push(place.clone());
            }
        }
        for Class { units, states, .. } in classes {
            first_counts.push(places.len() as u32);
            let name = &model.places[units[0][0] as usize].name;
            places.extend((0..states.len()).map(|state| Place {
                initial: if state == 0 { units.len() as i32 } else { 0 },
                ..Place::empty(format!("(units like {name} in state {state})"), None)
            }));
        }
        (Self { classes, fates, first_counts, work: Cell::new(0) }, places)
    }

    /// The new number of a place that is in no unit.
    pub fn kept(&self, place: u32) -> Option<u32> {
        if let Fate::Kept(number) = self.fates[place as usize] { Some(number) } else { None }
    }

    pub fn place(&self, class: usize, state: usize) -> u32 {
        self.first_counts[class] + state as u32
    }

    /// How many units are in any of the states.
    pub fn total(&self, class: usize, states: impl Iterator<Item = usize>) -> Term {
        sum(states.map(|state| Term::Place(self.place(class, state))))
    }

    pub fn term(&self, term: &Term, rounding: Rounding, actor: Option<Actor>) -> Term {
        match actor {
            Some(Actor { class, state }) => {
                let Class { units, states, .. } = &self.classes[class];
                self.of_others(&pinned(term, &units[0], &states[state]), rounding, actor)
            }
            None => self.of_others(term, rounding, None),
        }
    }

    /// For a term that does not read the actor.
    fn of_others(&self, term: &Term, rounding: Rounding, actor: Option<Actor>) -> Term {
        self.charge(1);
        let below = rounding.below(term);
        if let Some(bag) = Bag::of(term, rounding) {
            return self.of_bag(bag, below, actor);
        }
        let of = |operand| self.of_others(operand, below, actor);
        match term {
            Term::Place(place) => match self.fates[*place as usize] {
                Fate::Kept(number) => Term::Place(number),
                Fate::Counted { class, unit, slot } => self.when_sorted(class, unit, slot, actor),
            },
            Term::Unary(op, operand) => Term::unary(*op, of(operand)),
            Term::Chain(first, rest) => rest.iter().fold(of(first), |left, (op, right)| left.binary(*op, of(right))),
            Term::If(parts) => {
                Term::choose(self.of_others(&parts[0], Rounding::Decides, actor), of(&parts[1]), of(&parts[2]))
            }
            leaf => leaf.clone(),
        }
    }

    fn charge(&self, work: usize) {
        self.work.set(self.work.get() + work as u64);
    }

    /// How many units are in the state, beside the actor.
    fn others(&self, class: usize, state: usize, actor: Option<Actor>) -> Term {
        let all = Term::Place(self.place(class, state));
        match actor {
            Some(actor) if (actor.class, actor.state) == (class, state) => all.binary(BinaryOp::Subtract, Term::TRUE),
            _ => all,
        }
    }

    /// The tokens in a place of a unit, where those that do not act are sorted by their states.
    fn when_sorted(&self, class: usize, unit: usize, slot: usize, actor: Option<Actor>) -> Term {
        let states = &self.classes[class].states;
        let before = unit - usize::from(actor.is_some_and(|actor| actor.class == class));
        let steps = (1..states.len()).filter(|&state| states[state][slot] != states[state - 1][slot]).map(|state| {
            self.charge(state);
            let earlier = sum((0..state).map(|earlier| self.others(class, earlier, actor)));
            let step = Term::Constant(f64::from(states[state][slot]) - f64::from(states[state - 1][slot]));
            product(step, earlier.binary(BinaryOp::AtMost, Term::Constant(before as f64)))
        });
        sum([Term::Constant(states[0][slot].into())].into_iter().chain(steps))
    }

    /// The class and the unit, where the term reads just one.
    fn only_unit(&self, term: &Term) -> Option<(usize, usize)> {
        let places = places_read(term);
        self.charge(places.len());
        let mut units = places.into_iter().filter_map(|place| match self.fates[place as usize] {
            Fate::Counted { class, unit, .. } => Some((class, unit)),
            Fate::Kept(_) => None,
        });
        units.next().filter(|first| units.all(|other| other == *first))
    }

    fn of_bag(&self, Bag { op, operands }: Bag, rounding: Rounding, actor: Option<Actor>) -> Term {
        let join = |terms: Vec<Term>| match op {
            BinaryOp::Add => sum(terms),
            BinaryOp::And => Term::all(terms),
            BinaryOp::Or => Term::any(terms),
            _ => terms.into_iter().reduce(|left, right| left.binary(op, right)).expect("a bag has operands"),
        };
        let (mut terms, mut by_class) = (Vec::new(), BTreeMap::<usize, BTreeMap<usize, Vec<Term>>>::new());
        for (negated, operand) in operands {
            let signed = |term| if negated { Term::unary(UnaryOp::Negate, term) } else { term };
            match self.only_unit(operand) {
                Some((class, unit)) => {
                    by_class.entry(class).or_default().entry(unit).or_default().push(signed(operand.clone()))
                }
                None => terms.push(signed(self.of_others(operand, rounding, actor))),
            }
        }
        for (class, by_unit) in by_class {
            let Class { units, states, .. } = &self.classes[class];
            let values = |(&unit, own): (&usize, &Vec<Term>)| -> Vec<Term> {
                let value = |term, state| self.of_others(&pinned(term, &units[unit], state), rounding, actor);
                states.iter().map(|state| join(own.iter().map(|term| value(term, state)).collect())).collect()
            };
            let has_all = by_unit.len() + usize::from(actor.is_some_and(|actor| actor.class == class)) == units.len();
            let mut each = by_unit.iter().map(values);
            match has_all.then(|| each.next()).flatten().filter(|first| each.all(|other| other == *first)) {
                Some(values) => terms.extend(over_all(op, values, |state| self.others(class, state, actor))),
                None => terms.extend(by_unit.values().flatten().map(|term| self.of_others(term, rounding, actor))),
            }
        }
        join(terms)
    }
}

/// By state, an operand that stands for those of all units in it, given the value of one and how many they are. A state
/// that no unit is in must give nothing, even where its value is infinite.
fn over_all(op: BinaryOp, values: Vec<Term>, count: impl Fn(usize) -> Term) -> Vec<Term> {
    use BinaryOp::{Add, And, Equal, Greater, Max, Min, Multiply, Or, Power};
    let (opposite, endless) = if op == Min { (Max, f64::INFINITY) } else { (Min, f64::NEG_INFINITY) };
    let constants: Option<Vec<f64>> = values.iter().map(|value| value.constant().filter(|x| !x.is_nan())).collect();
    let never_chosen = constants.map_or(endless, |all| all.into_iter().fold(-endless, |a, b| opposite.apply(a, b)));
    let operand = |(state, value): (usize, Term)| {
        let is_occupied = || count(state).binary(Greater, Term::FALSE);
        match op {
            Add if value == Term::FALSE => value,
            Add if value.constant().is_some_and(f64::is_finite) => product(value, count(state)),
            Add => Term::choose(is_occupied(), product(value, count(state)), Term::FALSE),
            Multiply => value.binary(Power, count(state)),
            And => count(state).binary(Equal, Term::FALSE).binary(Or, value),
            Or => is_occupied().binary(And, value),
            _ => Term::choose(is_occupied(), value, Term::Constant(never_chosen)),
        }
    };
    values.into_iter().enumerate().map(operand).collect()
}
