//! The search for the values of some variables of a transition.
//!
//! Variables are in one group when a guard, a rate or a shared place ties them together. A binding is one row of
//! values from each group, so the bindings of independent variables are never multiplied out.

use std::ops::Range;

use smallvec::{SmallVec, smallvec};

use super::formula::{Compiler, Formula, Scope, Seat, Source};
use super::marking::Marking;
use super::table::copy_fields;
use crate::error::Result;
use crate::model::{Term, Transition, WeightedArc};
use crate::process::plain::non_negative;

/// A compiled arc.
pub(super) struct Link {
    pub place: u32,
    pub token: Option<Seat>,
    pub weight: Formula,
}

impl Link {
    /// An arc that is plain, or whose token is a variable.
    pub fn new(arc: &WeightedArc, scope: &Scope, compiler: &mut Compiler) -> Self {
        compiler.reads.insert(arc.place);
        let token = arc.variable().map(|variable| compiler.seat(arc.place, scope.offsets[variable as usize]));
        Self { place: arc.place, token, weight: compiler.formula(&arc.weight, scope) }
    }
}

/// Where the values of one variable come from.
enum Supply {
    /// The caller has seated it.
    Given,
    Home(Source),
    /// Any place of its arcs, all of which may have weight 0.
    Loose {
        arcs: Vec<Link>,
        may_go_without: bool,
    },
}

impl Supply {
    /// Seats the value that follows the cursor `previous`, or else the first, and returns its cursor.
    fn advance(&self, previous: Option<u64>, marking: &Marking, frame: &mut [f64]) -> Result<Option<u64>> {
        const ONLY: u64 = u64::MAX;
        let (arcs, may_go_without) = match self {
            _ if previous == Some(ONLY) => return Ok(None),
            Self::Given => return Ok(Some(ONLY)),
            Self::Home(source) => {
                return Ok(source.advance(previous.map(|slot| slot as u32), marking, frame)?.map(u64::from));
            }
            Self::Loose { arcs, may_go_without } => (arcs, *may_go_without),
        };
        let seats = || arcs.iter().filter_map(|arc| arc.token);
        if may_go_without && previous.is_none() {
            let weights: Result<Vec<i32>> = arcs.iter().map(|arc| arc.weight.tokens(marking, frame)).collect();
            if weights?.iter().all(|&weight| weight == 0) {
                seats().for_each(|seat| frame[seat.fields()].fill(0.0));
                return Ok(Some(ONLY));
            }
        }
        // The high half of the cursor is the arc, and the low half the slot.
        let start = previous.map_or(0, |cursor| cursor + 1);
        let mut from = start as u32;
        for (arc, seat) in seats().enumerate().skip((start >> 32) as usize) {
            let bag = &marking.bags[seat.bag];
            while let Some(slot) = bag.table.next_from(from) {
                from = slot + 1;
                let values = bag.table.get(slot);
                if bag.holds(values) && !seats().take(arc).any(|earlier| marking.bags[earlier.bag].holds(values)) {
                    copy_fields(values, &mut frame[seat.at..]);
                    return Ok(Some((arc as u64) << 32 | u64::from(slot)));
                }
            }
            from = 0;
        }
        Ok(None)
    }
}

/// The variables in the order in which they are bound, each with the conditions that can be tested by then.
pub(super) struct Search(Vec<(Supply, Formula)>);

impl Search {
    fn new(parts: &Parts, given: Option<u32>, scope: &Scope, compiler: &mut Compiler) -> Self {
        let Parts { transition, conditions, .. } = parts;
        let read = |term: &Term| term.variables_read(transition.variables.len());
        let (mut steps, mut bound) = (Vec::new(), 0);
        while bound != parts.variables {
            let lookup =
                |variable| conditions.iter().find_map(|part| part.as_lookup(variable, |key| read(key) & !bound == 0));
            let variable = given.filter(|_| bound == 0).unwrap_or_else(|| {
                let unbound = parts.variables & !bound;
                members(unbound).find(|&variable| lookup(variable).is_some()).unwrap_or(unbound.trailing_zeros())
            });
            let supply = match transition.home_of(variable) {
                _ if given == Some(variable) => Supply::Given,
                Some(place) => {
                    let seat = compiler.seat(place, scope.offsets[variable as usize]);
                    Supply::Home(compiler.source(seat, lookup(variable), scope))
                }
                None => Supply::Loose {
                    arcs: transition.arcs_of(variable).map(|arc| Link::new(arc, scope, compiler)).collect(),
                    may_go_without: transition.may_go_without(variable),
                },
            };
            bound |= 1 << variable;
            let due = conditions.iter().filter(|part| read(part) >> variable & 1 == 1 && read(part) & !bound == 0);
            steps.push((supply, compiler.formula(&Term::all(due.map(|&part| part.clone())), scope)));
        }
        Self(steps)
    }

    /// Calls `visit` with each choice of values that meets the conditions. Some may have no tokens left.
    pub fn each(
        &self,
        marking: &Marking,
        frame: &mut [f64],
        mut visit: impl FnMut(&mut [f64]) -> Result<()>,
    ) -> Result<()> {
        let mut cursors: SmallVec<[Option<u64>; 4]> = smallvec![None];
        while let Some(previous) = cursors.pop() {
            let (supply, condition) = &self.0[cursors.len()];
            let Some(cursor) = supply.advance(previous, marking, frame)? else { continue };
            cursors.push(Some(cursor));
            if condition.holds(marking, frame)? {
                if cursors.len() == self.0.len() { visit(frame)? } else { cursors.push(None) }
            }
        }
        Ok(())
    }
}

/// The variables of a set, which has one bit for each.
pub(super) fn members(set: u32) -> impl Iterator<Item = u32> {
    (0..u32::BITS).filter(move |variable| set >> variable & 1 == 1)
}

/// The share of a transition that falls to one group.
pub(super) struct Parts<'a> {
    pub transition: &'a Transition,
    pub variables: u32,
    pub fields: Range<usize>,
    pub conditions: Vec<&'a Term>,
    pub inputs: Vec<&'a WeightedArc>,
    pub factor: Option<&'a Term>,
}

/// How the rows of a group are kept up to date.
pub(super) enum Upkeep {
    /// One variable on one arc: a row is a slot of that bag.
    Direct { seat: Seat, weight: i32 },
    /// When a token comes or goes, the search for its seat finds the rows that it is part of.
    Joined(Vec<(Seat, Search)>),
    /// The rows depend on more than their own tokens, and are found anew when something they read has changed.
    Afresh,
}

pub(super) struct Group {
    /// Where its variables lie in the frame.
    pub fields: Range<usize>,
    pub search: Search,
    pub upkeep: Upkeep,
    inputs: Vec<Link>,
    /// The part of the rate, or else of the weight, that differs from row to row.
    pub factor: Option<Formula>,
    is_rate: bool,
}

impl Group {
    pub fn new(parts: &Parts, is_rate: bool, scope: &Scope, compiler: &mut Compiler) -> Self {
        let inputs: Vec<Link> = parts.inputs.iter().map(|arc| Link::new(arc, scope, compiler)).collect();
        let terms = parts.conditions.iter().copied().chain(parts.factor);
        let reads_only_own_tokens = !terms.chain(parts.inputs.iter().map(|arc| &arc.weight)).any(Term::reads_marking)
            && inputs.iter().all(|link| link.token.is_some())
            && members(parts.variables).all(|variable| parts.transition.home_of(variable).is_some());
        let seats = inputs.iter().zip(&parts.inputs).filter_map(|(link, arc)| Some((link.token?, *arc)));
        let upkeep = match seats.collect::<Vec<_>>()[..] {
            _ if !reads_only_own_tokens => Upkeep::Afresh,
            [(seat, arc)] => Upkeep::Direct { seat, weight: arc.fixed_weight().unwrap_or(1) },
            ref seats => Upkeep::Joined(
                seats.iter().map(|(seat, arc)| (*seat, Search::new(parts, arc.variable(), scope, compiler))).collect(),
            ),
        };
        Self {
            fields: parts.fields.clone(),
            search: Search::new(parts, None, scope, compiler),
            upkeep,
            inputs,
            factor: parts.factor.map(|term| compiler.formula(term, scope)),
            is_rate,
        }
    }

    /// The degree and the factor of the row in the frame, which meets the conditions.
    pub fn assess(&self, marking: &Marking, frame: &mut [f64]) -> Result<(u32, f64)> {
        // Arcs that take the same value from one place draw on one stock.
        let mut stocks = SmallVec::<[((u32, Option<u32>), u64); 4]>::new();
        for Link { place, token, weight } in &self.inputs {
            let (slot, stock) = match token.map(|seat| (&marking.bags[seat.bag], seat)) {
                None => (None, marking.counters[*place as usize]),
                Some((bag, seat)) => {
                    let slot = bag.table.find(&frame[seat.fields()]);
                    (slot, slot.map_or(0, |slot| bag.copies[slot as usize]))
                }
            };
            if weight.program.constant().is_some_and(|weight| f64::from(stock) < weight) {
                return Ok((0, 0.0));
            }
            stocks.push(((*place, slot), stock as u64));
        }
        let mut demands: SmallVec<[u64; 4]> = smallvec![0; stocks.len()];
        for (index, link) in self.inputs.iter().enumerate() {
            let first = stocks.iter().position(|stock| *stock == stocks[index]).unwrap_or(index);
            demands[first] += link.weight.tokens(marking, frame)? as u64;
        }
        let quotients = stocks.iter().zip(demands).filter_map(|((_, stock), demand)| stock.checked_div(demand));
        self.with_factor(quotients.min().unwrap_or(1) as u32, marking, frame)
    }

    /// Like `assess` for a direct group, given the quotient of its arc, but it tests the conditions too.
    #[inline]
    pub fn assess_direct(&self, degree: u32, marking: &Marking, frame: &mut [f64]) -> Result<(u32, f64)> {
        let passes = degree > 0 && self.search.0[0].1.holds(marking, frame)?;
        self.with_factor(if passes { degree } else { 0 }, marking, frame)
    }

    #[inline]
    fn with_factor(&self, degree: u32, marking: &Marking, frame: &mut [f64]) -> Result<(u32, f64)> {
        let Some(factor) = self.factor.as_ref().filter(|_| degree > 0) else { return Ok((degree, 1.0)) };
        let factor = non_negative(if self.is_rate { "rate" } else { "weight" }, factor.eval(marking, frame)?)?;
        Ok((if self.is_rate && factor == 0.0 { 0 } else { degree }, factor))
    }
}
