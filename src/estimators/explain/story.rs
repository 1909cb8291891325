//! The cause of a marking in the goal, and the firings that led to it.
//!
//! A cause is a minimal cut set: the least departure from the initial marking that is enough for the goal. Where a
//! marking holds several, the latest changes are undone first, so the one that came to hold first remains.
//!
//! Each place keeps the firings that brought it to its count, with loops erased. A path is those of the cause's places,
//! and in turn those of the places that each of these firings needed. So what other parts did meanwhile is left out.

use std::collections::{BTreeMap, BTreeSet};

use crate::error::{Result, bail};
use crate::model::{Model, Term};
use crate::process::Program;
use crate::structure::reduce::places_read;

/// A longer path is not listed.
const MOST_FIRINGS: usize = 500;
const NONE: u32 = u32::MAX;

/// A condition of the net as it was written, on the net that reductions have made of it.
pub(super) fn carried_over(condition: &Term, written: &Model, reduced: &Model) -> Result<Term> {
    let numbers: BTreeMap<&str, u32> = reduced.places.iter().map(|place| &*place.name).zip(0..).collect();
    let number = |place: u32| numbers.get(&*written.places[place as usize].name).copied();
    let is_plain = |&place: &u32| written.places[place as usize].colour.is_none() && number(place).is_some();
    if !places_read(condition).iter().all(is_plain) {
        bail!(Unsupported, "`explain` needs the condition of a frequency to read plain places only");
    }
    Ok(condition.substitute(&mut |term| match *term {
        Term::Place(place) => number(place).map(Term::Place),
        _ => None,
    }))
}

pub(super) struct StoryTables {
    condition: Program,
    read: Vec<u32>,
    /// By transition: the places that it needs, and those that it may change.
    needs: Vec<Vec<u32>>,
    writes: Vec<Vec<u32>>,
    /// By transition: whether the user wrote it, or it is only the stage of a delay.
    is_shown: Vec<bool>,
}

impl StoryTables {
    pub fn new(model: &Model, condition: &Term) -> Self {
        let (mut needs, mut writes, mut is_shown) = (Vec::new(), Vec::new(), Vec::new());
        for own in &model.transitions {
            let (arcs, updates) = (own.inputs.iter().chain(&own.outputs), own.updates.iter());
            let terms = arcs.clone().map(|arc| &arc.weight).chain(updates.clone().map(|update| &update.1));
            let read = terms.chain([&own.guard]).flat_map(places_read).chain(own.inputs.iter().map(|arc| arc.place));
            needs.push(Vec::from_iter(read.collect::<BTreeSet<_>>()));
            let written = arcs.map(|arc| arc.place).chain(updates.map(|update| update.0));
            writes.push(Vec::from_iter(written.collect::<BTreeSet<_>>()));
            // A binding of a coloured transition is named after it.
            let names = [Some(&*own.name), own.name.split_once('{').map(|(name, _)| name)];
            is_shown.push(names.into_iter().flatten().any(|name| model.source.has_transition(name)));
        }
        Self { condition: Program::new(condition), read: places_read(condition), needs, writes, is_shown }
    }
}

/// A place's count as a firing left it. Later changes have higher indices.
#[derive(Clone, Copy)]
struct Change {
    count: i32,
    /// The change before it that still lasts.
    under: u32,
    firing: u32,
}

/// A transition, and where its part of the needed changes ends.
struct Firing(u32, u32);

/// A point of a path to which the teller can go back.
pub(super) struct Bookmark(Vec<u32>, [usize; 3]);

pub(super) struct Teller<'a> {
    tables: &'a StoryTables,
    model: &'a Model,
    /// By place: its latest change that lasts. The first changes are the counts at the start.
    tops: Vec<u32>,
    changes: Vec<Change>,
    firings: Vec<Firing>,
    needed: Vec<u32>,
    marking: Vec<i32>,
}

impl<'a> Teller<'a> {
    pub fn new(tables: &'a StoryTables, model: &'a Model) -> Self {
        let (tops, changes, firings, needed, marking) = Default::default();
        Self { tables, model, tops, changes, firings, needed, marking }
    }

    /// Forgets all that was.
    pub fn clear(&mut self) {
        self.changes.clear();
        self.firings.clear();
        self.needed.clear();
    }

    pub fn begin(&mut self, marking: &[i32]) {
        self.tops.clear();
        self.tops.extend((self.changes.len() as u32..).take(marking.len()));
        self.changes.extend(marking.iter().map(|&count| Change { count, under: NONE, firing: NONE }));
    }

    pub fn bookmark(&self) -> Bookmark {
        Bookmark(self.tops.clone(), [self.changes.len(), self.firings.len(), self.needed.len()])
    }

    pub fn go_back(&mut self, Bookmark(tops, [changes, firings, needed]): &Bookmark) {
        self.tops.clone_from(tops);
        self.changes.truncate(*changes);
        self.firings.truncate(*firings);
        self.needed.truncate(*needed);
    }

    /// Notes a firing, given the marking after it.
    pub fn arrive(&mut self, fired: u32, marking: &[i32]) {
        let firing = self.firings.len() as u32;
        self.needed.extend(self.tables.needs[fired as usize].iter().map(|&place| self.tops[place as usize]));
        self.firings.push(Firing(fired, self.needed.len() as u32));
        for &place in &self.tables.writes[fired as usize] {
            let (count, under) = (marking[place as usize], self.tops[place as usize]);
            let earlier = self.lasting(under).take(MOST_FIRINGS).find(|&own| self.changes[own as usize].count == count);
            self.tops[place as usize] = earlier.unwrap_or_else(|| {
                self.changes.push(Change { count, under, firing });
                self.changes.len() as u32 - 1
            });
        }
    }

    fn lasting(&self, top: u32) -> impl Iterator<Item = u32> {
        std::iter::successors(Some(top), |&own| Some(self.changes[own as usize].under).filter(|&under| under != NONE))
    }

    fn holds_with(&mut self, place: u32, count: i32) -> Result<bool> {
        let before = std::mem::replace(&mut self.marking[place as usize], count);
        let holds = self.tables.condition.eval(&self.marking);
        self.marking[place as usize] = before;
        Ok(holds? != 0.0)
    }

    /// The cause as a condition, and the path unless it is too long. The marking is the latest, and in the goal.
    pub fn tell(&mut self, marking: &[i32]) -> Result<(String, Option<String>)> {
        marking.clone_into(&mut self.marking);
        let model = self.model;
        let initial = |place: u32| model.places[place as usize].initial;
        let mut places: Vec<u32> =
            self.tables.read.iter().copied().filter(|&place| marking[place as usize] != initial(place)).collect();
        places.sort_by_key(|&place| std::cmp::Reverse(self.tops[place as usize]));
        for &place in &places {
            let (mut fails, mut holds) = (initial(place), marking[place as usize]);
            if self.holds_with(place, fails)? {
                holds = fails;
            }
            while holds.abs_diff(fails) > 1 {
                let middle = holds.midpoint(fails);
                *(if self.holds_with(place, middle)? { &mut holds } else { &mut fails }) = middle;
            }
            self.marking[place as usize] = holds;
        }
        places.retain(|&place| self.marking[place as usize] != initial(place));
        places.sort_unstable();
        let (mut parts, mut changes) = (Vec::new(), Vec::new());
        for place in places {
            let count = self.marking[place as usize];
            let onwards = (count - initial(place)).signum();
            let relation = match onwards {
                _ if count == 0 || !self.holds_with(place, count.saturating_add(onwards))? => "==",
                1 => ">=",
                _ => "<=",
            };
            // A restated measure adds places of its own, such as `(window)`.
            let name = &model.places[place as usize].name;
            if !name.starts_with('(') || model.source.find_place(name).is_ok() {
                parts.push(format!("{name} {relation} {count}"));
            }
            let is_enough = |&own: &u32| (self.changes[own as usize].count - count).signum() != -onwards;
            changes.extend(self.lasting(self.tops[place as usize]).take_while(is_enough).last());
        }
        Ok((if parts.is_empty() { "true".into() } else { parts.join(" && ") }, self.path_to(changes)))
    }

    fn path_to(&self, mut pending: Vec<u32>) -> Option<String> {
        let (mut seen, mut firings) = (BTreeSet::new(), BTreeSet::new());
        while let Some(index) = pending.pop() {
            let Change { under, firing, .. } = self.changes[index as usize];
            if firing == NONE || !seen.insert(index) {
                continue;
            }
            pending.push(under);
            if firings.insert(firing as usize) {
                let from = firing.checked_sub(1).map_or(0, |before| self.firings[before as usize].1);
                pending.extend(&self.needed[from as usize..self.firings[firing as usize].1 as usize]);
            }
            if firings.len() > MOST_FIRINGS {
                return None;
            }
        }
        let fired = firings.into_iter().map(|firing| self.firings[firing].0 as usize);
        let names = fired.filter(|&own| self.tables.is_shown[own]).map(|own| &*self.model.transitions[own].name);
        Some(names.collect::<Vec<_>>().join("\n"))
    }
}
