//! Some of a net's places and transitions as a net of their own.

use std::sync::Arc;

use super::{Dependencies, Module};
use crate::model::{Model, Query, Term, Transition};

pub(crate) struct Subnet {
    pub model: Arc<Model>,
    /// The numbers in the whole net, sorted.
    pub places: Vec<u32>,
    transitions: Vec<u32>,
}

fn position(list: &[u32], item: u32) -> Option<u32> {
    list.binary_search(&item).ok().map(|index| index as u32)
}

impl Subnet {
    /// The transitions may read only these places. What they do to others is left out. The `source` of the new
    /// model is still the whole net, and it has neither parameters nor an importance.
    pub fn new(whole: &Model, places: Vec<u32>, transitions: Vec<u32>) -> Self {
        let mut subnet = Self { model: Arc::default(), places, transitions };
        subnet.model = Arc::new(Model {
            places: subnet.places.iter().map(|&place| whole.places[place as usize].clone()).collect(),
            transitions: subnet
                .transitions
                .iter()
                .map(|&t| subnet.transition(&whole.transitions[t as usize]))
                .collect(),
            types: whole.types.clone(),
            strings: if whole.types.is_empty() { Vec::new() } else { whole.strings.clone() },
            clocks_intermediate: whole.clocks_intermediate,
            importance: None,
            params: Vec::new(),
            unread: Vec::new(),
            foreign: None,
            source: whole.source.clone(),
        });
        subnet
    }

    /// A module, with a copy of the unchanging places that it reads.
    pub fn of_module(whole: &Model, dependencies: &Dependencies, module: &Module) -> Self {
        let read = module.transitions.iter().flat_map(|&index| &dependencies.reads[index as usize]);
        let mut places: Vec<u32> = read.chain(&module.places).copied().collect();
        places.sort_unstable();
        places.dedup();
        Self::new(whole, places, module.transitions.clone())
    }

    fn place(&self, place: u32) -> u32 {
        position(&self.places, place).expect("a subnet has the places that are read")
    }

    fn index(&self, transition: u32) -> u32 {
        position(&self.transitions, transition).expect("a subnet has the transitions that are named")
    }

    fn transition(&self, whole: &Transition) -> Transition {
        let mut own = whole.rewritten(|term| self.term(term));
        let renumber = |list: &[u32], item: &mut u32| position(list, *item).map(|index| *item = index).is_some();
        own.inputs.retain_mut(|arc| renumber(&self.places, &mut arc.place));
        own.outputs.retain_mut(|arc| renumber(&self.places, &mut arc.place));
        own.updates.retain_mut(|(place, _)| renumber(&self.places, place));
        own.resets.retain_mut(|other| renumber(&self.transitions, other));
        own
    }

    pub fn term(&self, term: &Term) -> Term {
        term.substitute(&mut |part| match *part {
            Term::Place(place) => Some(Term::Place(self.place(place))),
            Term::Enabled(transition) => Some(Term::Enabled(self.index(transition))),
            Term::Count { place, variable, ref condition } => {
                Some(Term::Count { place: self.place(place), variable, condition: Box::new(self.term(condition)) })
            }
            _ => None,
        })
    }

    pub fn query(&self, query: &Query) -> Query {
        query.rewritten(|term| self.term(term), |transition| self.index(transition))
    }
}
