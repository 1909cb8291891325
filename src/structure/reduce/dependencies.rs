//! What each transition reads and changes, and so what can influence a measure.

use crate::model::{Delay, Model, Query, Term, Transition};

/// By transition unless said otherwise. All lists are sorted.
pub(crate) struct Dependencies {
    /// The places on which its enabling, its delay or its effect depends. A callback's are not among them.
    pub reads: Vec<Vec<u32>>,
    /// The places whose tokens it can change. Under `clocks intermediate` or an `order`, taking and returning a token
    /// is a change.
    pub writes: Vec<Vec<u32>>,
    /// The transitions that reset its timers, and those of which it asks whether they are enabled.
    pub partners: Vec<Vec<u32>>,
    /// Whether it has a callback, which may read any place.
    pub reads_all: Vec<bool>,
    /// By place: the transitions that can change it.
    pub writers: Vec<Vec<u32>>,
}

/// Some of a net's places and transitions, as a flag for each.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Influence {
    pub places: Vec<bool>,
    pub transitions: Vec<bool>,
}

/// What some terms read.
#[derive(Default)]
struct Reading {
    places: Vec<u32>,
    transitions: Vec<u32>,
    all: bool,
}

impl Reading {
    fn of<'a>(terms: impl IntoIterator<Item = &'a Term>) -> Self {
        let mut reading = Self::default();
        for term in terms {
            term.visit(&mut |part| match *part {
                Term::Place(place) | Term::Count { place, .. } => reading.places.push(place),
                Term::Enabled(transition) => reading.transitions.push(transition),
                Term::Callback(_) | Term::Signal(_) => reading.all = true,
                _ => {}
            });
        }
        reading
    }
}

fn sorted(mut list: Vec<u32>) -> Vec<u32> {
    list.sort_unstable();
    list.dedup();
    list
}

/// The places that a term names, sorted.
pub(crate) fn places_read(term: &Term) -> Vec<u32> {
    sorted(Reading::of([term]).places)
}

/// Whether it is switched off for good, as a parameter of 0 often does.
pub(crate) fn never_fires(transition: &Transition) -> bool {
    transition.guard == Term::FALSE || transition.delay == Delay::Exponential(Term::FALSE)
}

fn written(model: &Model, transition: &Transition) -> Vec<u32> {
    if never_fires(transition) {
        return Vec::new();
    }
    let mut places: Vec<u32> = transition.updates.iter().map(|(place, _)| *place).collect();
    for (own, other) in [(&transition.inputs, &transition.outputs), (&transition.outputs, &transition.inputs)] {
        let changing = own.iter().filter(|arc| {
            let is_returned = arc.token.is_none() && other.len() <= MOST_COMPARED && other.contains(arc);
            model.clocks_intermediate || model.places[arc.place as usize].order.is_some() || !is_returned
        });
        places.extend(changing.map(|arc| arc.place));
    }
    sorted(places)
}

/// Keeps the search for loops of arcs from growing with the square of their number.
const MOST_COMPARED: usize = 64;

impl Dependencies {
    pub fn of(model: &Model) -> Self {
        let count = model.transitions.len();
        let (mut reads, mut reads_all) = (Vec::with_capacity(count), Vec::with_capacity(count));
        let (mut partners, mut writers) = (vec![Vec::new(); count], vec![Vec::new(); model.places.len()]);
        let writes: Vec<Vec<u32>> = model.transitions.iter().map(|transition| written(model, transition)).collect();
        for (index, transition) in model.transitions.iter().enumerate() {
            let mut reading = Reading::of(transition.terms());
            reading.places.extend(transition.inputs.iter().map(|arc| arc.place));
            reads.push(sorted(reading.places));
            reads_all.push(reading.all);
            partners[index].extend(reading.transitions);
            writes[index].iter().for_each(|&place| writers[place as usize].push(index as u32));
            for &other in transition.resets.iter().filter(|_| !never_fires(transition)) {
                if !model.transitions[other as usize].is_markovian() {
                    partners[other as usize].push(index as u32);
                }
            }
        }
        Self { reads, writes, partners: partners.into_iter().map(sorted).collect(), reads_all, writers }
    }

    /// The places and transitions on which the query's value can depend. The rest could be left out, were it not
    /// that a taboo which holds at the start is entered by any firing at all.
    pub fn influence(&self, query: &Query) -> Influence {
        let mut found = self.nothing();
        self.add_query(&mut found, query);
        found
    }

    pub(super) fn add_query(&self, found: &mut Influence, query: &Query) {
        self.add_terms(found, query.terms());
        self.add(found, Vec::new(), query.objective().impulses.iter().map(|(paid, _)| *paid).collect());
    }

    pub(super) fn nothing(&self) -> Influence {
        Influence { places: vec![false; self.writers.len()], transitions: vec![false; self.reads.len()] }
    }

    /// Adds all that can influence these terms.
    pub(super) fn add_terms<'a>(&self, found: &mut Influence, terms: impl IntoIterator<Item = &'a Term>) {
        let Reading { places, transitions, all } = Reading::of(terms);
        self.add(found, if all { (0..self.writers.len() as u32).collect() } else { places }, transitions);
    }

    /// Adds these places and transitions, and all that can influence them.
    pub(super) fn add(&self, found: &mut Influence, mut places: Vec<u32>, mut transitions: Vec<u32>) {
        let mut has_all = false;
        loop {
            if let Some(place) = places.pop() {
                if !std::mem::replace(&mut found.places[place as usize], true) {
                    transitions.extend(&self.writers[place as usize]);
                }
                continue;
            }
            let Some(transition) = transitions.pop().map(|index| index as usize) else { return };
            if !std::mem::replace(&mut found.transitions[transition], true) {
                places.extend(&self.reads[transition]);
                transitions.extend(&self.partners[transition]);
                if self.reads_all[transition] && !std::mem::replace(&mut has_all, true) {
                    places.extend(0..self.writers.len() as u32);
                }
            }
        }
    }
}
