//! The goal as a sum of decision diagrams, so that a marking needs only those that its unusual modules are in.
//!
//! Alternatives that share no module, or that would make one diagram too large, get a diagram each. Their sum is
//! close to the probability of any of them where all are rare.

use foldhash::HashMap;

use super::stand_in::{StandIn, distinct};
use crate::error::Result;
use crate::model::{BinaryOp, Term};
use crate::process::Watch;
use crate::structure::reduce::{Diagram, Formula, Partition, places_read};

/// Alternatives share a diagram while it has at most this many edges for each module of each of them.
const EDGES_PER_MENTION: usize = 4;
/// Building a diagram may look at this many edges for each that it is allowed to have.
const BUILDING_ALLOWANCE: usize = 64;

/// The states of a module, sorted into the classes that a diagram tells apart.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct View {
    pub module: usize,
    pub class_of: Vec<u32>,
    pub classes: usize,
}

/// Its nodes are the leaves and then the decisions, children first. The last is the root.
pub(super) struct Part {
    pub leaves: Vec<f64>,
    /// The decisions' views, each with how many in a row have it. A decision has a child for each class.
    pub runs: Vec<(u32, usize)>,
    pub size: usize,
    pub children: Vec<u32>,
    pub views: Vec<u32>,
}

#[derive(Default)]
pub(super) struct Parts {
    pub views: Vec<View>,
    pub list: Vec<Part>,
    numbers: HashMap<View, u32>,
}

/// What the terms read: the net's places, and after them one for each module's share in each hub.
struct Places<'a> {
    modules: &'a [StandIn],
    module_of: Vec<u32>,
    /// By module: where its counts go.
    slots: Vec<Vec<usize>>,
}

impl Parts {
    /// Each of the `groups` is a summand, or the alternatives of one that is a condition. `None` where one of them
    /// needs a diagram of more than `most_edges`, or reads a hub that is no sum over the modules.
    pub fn of(
        groups: &[Vec<Term>],
        modules: &[StandIn],
        usual: &[i32],
        most_edges: usize,
        watch: &Watch,
    ) -> Result<Option<Self>> {
        let (places, shares) = Places::new(modules, usual);
        let mut parts = Self::default();
        for alternatives in groups {
            let mut read = alternatives.iter().flat_map(places_read);
            if read.any(|place| matches!(shares.get(&place), Some(None))) {
                return Ok(None);
            }
            let spell_out = |term: &Term| {
                term.substitute(&mut |part| match part {
                    Term::Place(place) => shares.get(place).cloned().flatten(),
                    _ => None,
                })
            };
            for (joined, mentions) in places.connected(alternatives.iter().map(spell_out).collect()) {
                let whole = [Term::any(joined.iter().cloned())];
                if joined.len() > 1 && parts.add(&whole, &places, EDGES_PER_MENTION * mentions, watch)? {
                    continue;
                }
                for term in joined {
                    if !parts.add(&[term], &places, most_edges, watch)? {
                        return Ok(None);
                    }
                }
            }
        }
        Ok(Some(parts))
    }

    /// Returns whether the term has a diagram of that size.
    fn add(&mut self, term: &[Term; 1], places: &Places, most_edges: usize, watch: &Watch) -> Result<bool> {
        let Some(formula) = Formula::of(term, &places.module_of, places.modules.len()) else { return Ok(false) };
        let (mut classes, mut marking) = (formula.classes(), vec![0; places.module_of.len()]);
        let mut views = HashMap::default();
        watch.spend(marking.len() as u64 / 4)?;
        for (index, module) in places.modules.iter().enumerate().filter(|(index, _)| !formula.atoms(*index).is_empty())
        {
            let class = |counts: &Vec<i32>| {
                for (position, &slot) in places.slots[index].iter().enumerate() {
                    let is_share = position >= module.places.len();
                    marking[slot] = counts[position] - if is_share { module.counts[0][position] } else { 0 };
                }
                classes[index].add(&marking)
            };
            let class_of = module.counts.iter().map(class).collect();
            views.insert(index, View { module: index, class_of, classes: classes[index].count() });
        }
        let diagram = Diagram::new(&formula, &classes, BUILDING_ALLOWANCE * most_edges, watch)?;
        let Some(diagram) = diagram.filter(|diagram| diagram.edges() <= most_edges) else { return Ok(false) };
        let size = |value: &f64| if value.is_finite() { value.abs() } else { 0.0 };
        let (mut decisions, mut children) = (Vec::new(), Vec::new());
        for (module, onward) in diagram.decisions() {
            decisions.push(self.number(&views[&module]));
            children.extend(onward);
        }
        let views = distinct(&decisions);
        let runs = decisions.chunk_by(|a, b| a == b).map(|run| (run[0], run.len())).collect();
        let leaves: Vec<f64> = diagram.leaves().iter().map(size).collect();
        self.list.push(Part { size: leaves.len() + decisions.len(), leaves, runs, children, views });
        Ok(true)
    }

    fn number(&mut self, view: &View) -> u32 {
        self.numbers.get(view).copied().unwrap_or_else(|| {
            self.numbers.insert(view.clone(), self.views.len() as u32);
            self.views.push(view.clone());
            self.views.len() as u32 - 1
        })
    }
}

impl<'a> Places<'a> {
    /// Also returns each hub as the sum of the shares in it, where it is one.
    fn new(modules: &'a [StandIn], usual: &[i32]) -> (Self, HashMap<u32, Option<Term>>) {
        let (mut module_of, mut slots, mut shares) = (vec![0; usual.len()], Vec::new(), HashMap::default());
        for (index, module) in (0..).zip(modules) {
            module.places.iter().for_each(|&place| module_of[place as usize] = index);
            let mut own: Vec<usize> = module.places.iter().map(|&place| place as usize).collect();
            for &hub in &module.hubs {
                let sum = shares.entry(hub).or_insert(Some(Term::Constant(usual[hub as usize].into())));
                let share = Term::Place(module_of.len() as u32);
                *sum = sum.take().filter(|_| module.fixes_hubs).map(|sum| sum.binary(BinaryOp::Add, share));
                own.push(module_of.len());
                module_of.push(index);
            }
            slots.push(own);
        }
        (Self { modules, module_of, slots }, shares)
    }

    /// The terms in sets that share modules, each set with how many modules its terms read, added up.
    fn connected(&self, terms: Vec<Term>) -> Vec<(Vec<Term>, usize)> {
        let modules_of = |term: &Term| distinct(places_read(term).iter().map(|&place| &self.module_of[place as usize]));
        let (read, mut partition) =
            (terms.iter().map(modules_of).collect::<Vec<_>>(), Partition::new(self.modules.len()));
        read.iter().for_each(|modules| partition.join_all(modules.iter().copied()));
        let (numbers, count) = partition.numbered();
        let mut sets = vec![(Vec::new(), 0); count];
        for (term, modules) in terms.into_iter().zip(read) {
            let (set, mentions) = &mut sets[modules.first().map_or(0, |&module| numbers[module as usize] as usize)];
            set.push(term);
            *mentions += modules.len();
        }
        sets.retain(|(set, _)| !set.is_empty());
        sets
    }
}
