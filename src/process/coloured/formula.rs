//! Terms compiled for a coloured net.
//!
//! The fields of variables lie in a frame of numbers. `enabled(T)` and a count that reads only its own token become
//! counters of the marking; any other count goes through the tokens of its place.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::ops::Range;

use super::marking::{Layout, Marking};
use super::table::copy_fields;
use crate::error::Result;
use crate::model::{Callback, Term};
use crate::process::Program;
use crate::process::plain::token_count;

/// A token of one bag, and where its fields lie in the frame.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Seat {
    pub bag: usize,
    pub at: usize,
    pub width: usize,
}

impl Seat {
    #[inline]
    pub fn fields(self) -> Range<usize> {
        self.at..self.at + self.width
    }
}

/// The values of a bag that may take a seat.
pub(super) struct Source {
    seat: Seat,
    /// An index of the bag, and the value to look up in it.
    key: Option<(usize, Formula)>,
}

impl Source {
    /// Seats the value that follows the slot `previous`, or else the first, and returns its slot.
    pub fn advance(&self, previous: Option<u32>, marking: &Marking, frame: &mut [f64]) -> Result<Option<u32>> {
        let bag = &marking.bags[self.seat.bag];
        let next = match (&self.key, previous) {
            (None, _) => bag.table.next_from(previous.map_or(0, |slot| slot + 1)),
            (Some((index, key)), None) => bag.indexes[*index].first(&bag.table, key.eval(marking, frame)?),
            (Some((index, _)), Some(slot)) => bag.indexes[*index].after(slot),
        };
        Ok(next.inspect(|&slot| copy_fields(bag.table.get(slot), &mut frame[self.seat.at..])))
    }
}

/// A count that is worked out when it is read.
struct Scan {
    source: Source,
    condition: Formula,
    /// Where in the frame the count goes.
    result: usize,
}

pub(super) struct Formula {
    pub program: Program,
    scans: Vec<Scan>,
}

impl Formula {
    #[inline]
    pub fn eval(&self, marking: &Marking, frame: &mut [f64]) -> Result<f64> {
        if !self.scans.is_empty() {
            self.scan(marking, frame)?;
        }
        self.program.eval_with(&marking.counters, frame)
    }

    #[inline]
    pub fn holds(&self, marking: &Marking, frame: &mut [f64]) -> Result<bool> {
        Ok(self.eval(marking, frame)? != 0.0)
    }

    /// The value as a number of tokens.
    #[inline]
    pub fn tokens(&self, marking: &Marking, frame: &mut [f64]) -> Result<i32> {
        match self.program.constant() {
            Some(checked) => Ok(checked as i32),
            None => token_count(self.eval(marking, frame)?),
        }
    }

    fn scan(&self, marking: &Marking, frame: &mut [f64]) -> Result<()> {
        for Scan { source, condition, result } in &self.scans {
            let (mut count, mut cursor) = (0, None);
            while let Some(slot) = source.advance(cursor, marking, frame)? {
                cursor = Some(slot);
                if condition.holds(marking, frame)? {
                    count += marking.bags[source.seat.bag].copies[slot as usize];
                }
            }
            frame[*result] = f64::from(count);
        }
        Ok(())
    }
}

/// Where the variables lie in the frame, and where its free part begins.
#[derive(Clone, Default)]
pub(super) struct Scope {
    pub offsets: Vec<usize>,
    pub free: usize,
}

pub(super) struct Compiler {
    pub layout: Layout,
    /// The counter of each transition that `enabled` asks about.
    pub flags: BTreeMap<u32, u32>,
    /// The counters that formulas have read since this was last taken.
    pub reads: BTreeSet<u32>,
    /// How long a frame must be.
    pub frame: usize,
    /// Whether tallies and indexes may be added, which they may not once there are markings.
    extends_layout: bool,
    tallies: HashMap<String, u32>,
}

fn frame_entry(at: usize) -> Term {
    Term::Field { variable: 0, field: at as u32 }
}

impl Compiler {
    pub fn new(layout: Layout, extends_layout: bool) -> Self {
        let (flags, reads, tallies) = Default::default();
        Self { layout, flags, reads, frame: 0, extends_layout, tallies }
    }

    pub fn seat(&self, place: u32, at: usize) -> Seat {
        let bag = self.layout.bag_of(place);
        Seat { bag, at, width: self.layout.bags[bag].width }
    }

    pub fn formula(&mut self, term: &Term, scope: &Scope) -> Formula {
        let mut scans = Vec::new();
        let lowered = term.substitute(&mut |part| self.lower(part, scope, &mut scans));
        self.frame = self.frame.max(scope.free + scans.len());
        Formula { program: Program::with_fields(&lowered, &[0]), scans }
    }

    #[inline(never)]
    fn lower(&mut self, term: &Term, scope: &Scope, scans: &mut Vec<Scan>) -> Option<Term> {
        let counter = match term {
            Term::Place(place) => *place,
            Term::Field { variable, field } => {
                return Some(frame_entry(scope.offsets[*variable as usize] + *field as usize));
            }
            Term::Callback(callback) => {
                self.reads.insert(self.layout.anything());
                let (callback, places) = (callback.clone(), self.layout.model.places.len());
                let on_places = Callback::new(callback.thread_safe, move |counters| callback.call(&counters[..places]));
                return Some(Term::Callback(on_places));
            }
            Term::Enabled(transition) => *self.flags.entry(*transition).or_insert_with(|| {
                self.layout.counters += 1;
                self.layout.counters - 1
            }),
            Term::Count { place, variable, condition } => match self.tally(*place, *variable, condition) {
                Some(counter) => counter,
                None => {
                    let result = scope.free + scans.len();
                    scans.push(self.scan(*place, *variable, condition, scope, result));
                    return Some(frame_entry(result));
                }
            },
            _ => return None,
        };
        self.reads.insert(counter);
        Some(Term::Place(counter))
    }

    fn tally(&mut self, place: u32, variable: u32, condition: &Term) -> Option<u32> {
        let is_foreign = |term: &Term| matches!(term, Term::Field { variable: other, .. } if *other != variable);
        if !self.extends_layout || condition.reads_marking() || condition.contains(is_foreign) {
            return None;
        }
        let program = Program::with_fields(condition, &vec![0; variable as usize + 1]);
        let layout = &mut self.layout;
        Some(*self.tallies.entry(format!("{place} {program:?}")).or_insert_with(|| {
            let bag = layout.bag_of(place);
            layout.bags[bag].tallies.push((layout.counters, program));
            layout.counters += 1;
            layout.counters - 1
        }))
    }

    fn scan(&mut self, place: u32, variable: u32, condition: &Term, outer: &Scope, result: usize) -> Scan {
        let seat = self.seat(place, result + 1);
        let mut scope = Scope { offsets: outer.offsets.clone(), free: seat.fields().end };
        scope.offsets.resize(scope.offsets.len().max(variable as usize + 1), 0);
        scope.offsets[variable as usize] = seat.at;
        let is_inner = |term: &Term| matches!(term, Term::Field { variable: read, .. } if *read >= variable);
        let conjuncts = condition.conjuncts();
        let lookup = conjuncts.iter().find_map(|part| part.as_lookup(variable, |key| !key.contains(is_inner)));
        Scan { source: self.source(seat, lookup, &scope), condition: self.formula(condition, &scope), result }
    }

    /// The values of the seat's bag: with a `lookup`, those whose field has the value of the key.
    pub fn source(&mut self, seat: Seat, lookup: Option<(usize, &Term)>, scope: &Scope) -> Source {
        self.reads.insert(self.layout.bags[seat.bag].place);
        let key = lookup.filter(|_| self.extends_layout).map(|(field, key)| {
            let keys = &mut self.layout.bags[seat.bag].keys;
            let index = keys.iter().position(|&known| known == field).unwrap_or_else(|| {
                keys.push(field);
                keys.len() - 1
            });
            (index, self.formula(key, scope))
        });
        Source { seat, key }
    }
}
