//! The independent parts of a net.
//!
//! Two transitions are in one module where one changes a place that the other reads or changes, or resets its timer.
//! Priorities and weights join nothing: they order the firings of different modules only within an instant.

use super::Dependencies;
use super::dependencies::never_fires;
use crate::model::Model;

/// Disjoint sets of the numbers from 0.
pub(crate) struct Partition(Vec<u32>);

impl Partition {
    pub fn new(count: usize) -> Self {
        Self((0..count as u32).collect())
    }

    /// The least member of the item's set.
    pub fn find(&mut self, mut item: u32) -> u32 {
        while self.0[item as usize] != item {
            let above = self.0[self.0[item as usize] as usize];
            (self.0[item as usize], item) = (above, above);
        }
        item
    }

    pub fn join(&mut self, a: u32, b: u32) {
        let (a, b) = (self.find(a), self.find(b));
        self.0[a.max(b) as usize] = a.min(b);
    }

    pub fn join_all(&mut self, items: impl IntoIterator<Item = u32>) {
        let mut items = items.into_iter();
        if let Some(first) = items.next() {
            items.for_each(|item| self.join(first, item));
        }
    }

    /// The number of each item's set, counted in order of their least members, and how many sets there are.
    pub fn numbered(mut self) -> (Vec<u32>, usize) {
        let (mut numbers, mut count) = (Vec::<u32>::with_capacity(self.0.len()), 0);
        for item in 0..self.0.len() as u32 {
            let least = self.find(item);
            numbers.push(if least == item { count } else { numbers[least as usize] });
            count += u32::from(least == item);
        }
        (numbers, count as usize)
    }
}

/// Both lists are sorted.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Module {
    pub places: Vec<u32>,
    pub transitions: Vec<u32>,
}

/// A place that nothing changes is a module by itself, which the others may read. So is a transition that never fires.
pub(crate) struct Modules {
    pub list: Vec<Module>,
    pub of_place: Vec<u32>,
    pub of_transition: Vec<u32>,
}

impl Modules {
    pub fn of(model: &Model, dependencies: &Dependencies) -> Self {
        let places = model.places.len() as u32;
        let mut sets = Partition::new(model.places.len() + model.transitions.len());
        if dependencies.reads_all.contains(&true) {
            sets.join_all(0..places + model.transitions.len() as u32);
        }
        for (index, _) in model.transitions.iter().enumerate().filter(|(_, transition)| !never_fires(transition)) {
            let varying = dependencies.reads[index].iter().filter(|&&p| !dependencies.writers[p as usize].is_empty());
            let partners = dependencies.partners[index].iter().map(|partner| places + partner);
            let touched = varying.chain(&dependencies.writes[index]).copied();
            sets.join_all([places + index as u32].into_iter().chain(touched).chain(partners));
        }
        let (mut of_place, count) = sets.numbered();
        let of_transition = of_place.split_off(places as usize);
        Self::new(of_place, of_transition, count)
    }

    fn new(of_place: Vec<u32>, of_transition: Vec<u32>, count: usize) -> Self {
        let mut list = vec![Module::default(); count];
        (0..).zip(&of_place).for_each(|(place, &module)| list[module as usize].places.push(place));
        (0..).zip(&of_transition).for_each(|(index, &module)| list[module as usize].transitions.push(index));
        Self { list, of_place, of_transition }
    }

    /// The modules in which something can happen.
    pub fn moving(&self, model: &Model) -> impl Iterator<Item = usize> {
        let is_still =
            |module: &Module| module.transitions.iter().all(|&t| never_fires(&model.transitions[t as usize]));
        (0..self.list.len()).filter(move |&module| !is_still(&self.list[module]))
    }

    /// With one module for each set of modules.
    pub fn merged(&self, sets: Partition) -> Self {
        let (numbers, count) = sets.numbered();
        let renumber = |modules: &[u32]| modules.iter().map(|&module| numbers[module as usize]).collect();
        Self::new(renumber(&self.of_place), renumber(&self.of_transition), count)
    }
}
