//! How a tree's elements bear on each other, and so which of them need memory in the net.
//!
//! A dependency is a formula, "the event or its trigger has failed", which leaves both independent. It is *forwarded*
//! by an immediate transition, as in Storm, only where that differs: where an order of failures counts, or a chance.

use std::collections::{HashMap, HashSet};

use super::event::Event;
use super::graph::{bottom_up, cycles, postorder, reversed};
use super::tree::{Element, Kind, Tree};
use crate::error::{Result, bail};
use crate::formats::import::draft::Draft;

/// A cycle with more dependent elements is forwarded if it can be, since its formula lists every path.
const MOST_DEPENDENTS_IN_FORMULA: usize = 6;
/// Elements in a cycle that is written as a formula, which is built by recursion.
const LONGEST_CYCLE: usize = 64;

/// What restores the events on which an element's state rests.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Upkeep {
    None,
    /// This inspection restores all of them at once, and nothing else does.
    Renewed(usize),
    Piecemeal,
}

/// The lists are by element.
pub(super) struct Plan {
    /// The inputs of the gates that can fail, and the reverse.
    pub below: Vec<Vec<usize>>,
    pub parents: Vec<Vec<usize>>,
    /// Inputs come before their gates, and the tree under the top before the rest.
    pub order: Vec<usize>,
    /// The spare gates that can use it.
    pub users: Vec<Vec<usize>>,
    /// The dependencies that make it fail.
    pub dependencies: Vec<Vec<usize>>,
    pub inspections: Vec<Vec<usize>>,
    pub upkeep: Vec<Upkeep>,
    pub has_repairs: bool,
    pub is_forwarded: Vec<bool>,
    /// The number of the cycle of dependencies in which its formula lies.
    pub cycle: Vec<Option<usize>>,
}

impl Plan {
    pub fn of(draft: &mut Draft, tree: &Tree) -> Result<Self> {
        let inputs_of = |listed: fn(&Kind) -> Option<usize>| -> Vec<Vec<usize>> {
            let inputs = tree.elements.iter().map(|element| Some(element.inputs[listed(&element.kind)?..].to_vec()));
            inputs.map(Option::unwrap_or_default).collect()
        };
        let below: Vec<_> =
            tree.elements.iter().map(|gate| if gate.can_fail() { gate.inputs.clone() } else { Vec::new() }).collect();
        if let Some(cycle) = cycles(&below).first() {
            return tree.elements[cycle[0]].named(draft, |_| bail!(Model, "it is its own input, through its inputs"));
        }
        let mut plan = Self {
            parents: reversed(&below),
            order: bottom_up(&below, tree.top),
            users: reversed(&inputs_of(|kind| matches!(kind, Kind::Spare(_)).then_some(0))),
            dependencies: reversed(&inputs_of(|kind| matches!(kind, Kind::Dependency(_)).then_some(1))),
            inspections: reversed(&inputs_of(|kind| matches!(kind, Kind::Inspection { .. }).then_some(0))),
            upkeep: Vec::new(),
            has_repairs: false,
            is_forwarded: vec![false; below.len()],
            cycle: vec![None; below.len()],
            below,
        };
        plan.inspections.iter_mut().for_each(Vec::dedup);
        let mut causes = plan.formula_inputs(tree);
        plan.upkeep = plan.find_upkeep(tree, &causes);
        plan.has_repairs = plan.upkeep.iter().any(|&upkeep| upkeep != Upkeep::None);
        plan.check_spares(draft, tree)?;
        plan.forward_chances_and_restricted(draft, tree)?;
        plan.add_releases(draft, tree, &mut causes)?;
        plan.find_ties(draft, tree, &causes)?;
        plan.find_cycles(draft, tree)?;
        Ok(plan)
    }

    pub fn is_shared(&self, element: usize) -> bool {
        self.users[element].len() > 1
    }

    /// The triggers that stand in an element's formula.
    pub fn triggers<'p>(&'p self, tree: &'p Tree, element: usize) -> impl Iterator<Item = usize> + 'p {
        let dependencies = self.dependencies[element].iter().filter(move |_| !self.is_forwarded[element]);
        dependencies.map(|&dependency| tree.elements[dependency].inputs[0])
    }

    fn formula_inputs(&self, tree: &Tree) -> Vec<Vec<usize>> {
        let inputs = |element: usize| self.below[element].iter().copied().chain(self.triggers(tree, element)).collect();
        (0..self.below.len()).map(inputs).collect()
    }

    fn find_upkeep(&self, tree: &Tree, causes: &[Vec<usize>]) -> Vec<Upkeep> {
        let mut readers = reversed(causes);
        // Gates that share a spare depend on each other. A ring of edges is enough to tell them all.
        for users in &self.users {
            users.iter().zip(users.iter().cycle().skip(1)).for_each(|(&gate, &rival)| readers[gate].push(rival));
        }
        let own = |(index, element): (usize, &Element)| {
            Some(match (&element.event()?.repair, &self.inspections[index][..]) {
                (None, []) => (index, Upkeep::None),
                (None, &[only]) => (index, Upkeep::Renewed(only)),
                _ => (index, Upkeep::Piecemeal),
            })
        };
        let mut news: Vec<_> = tree.elements.iter().enumerate().filter_map(own).collect();
        let mut upkeep = vec![None; readers.len()];
        while let Some((element, more)) = news.pop() {
            let joined = if upkeep[element].is_none_or(|known| known == more) { more } else { Upkeep::Piecemeal };
            if upkeep[element].replace(joined) != Some(joined) {
                news.extend(readers[element].iter().map(|&reader| (reader, joined)));
            }
        }
        upkeep.into_iter().map(|upkeep| upkeep.unwrap_or(Upkeep::None)).collect()
    }

    fn check_spares(&self, draft: &mut Draft, tree: &Tree) -> Result<()> {
        for (index, (element, users)) in tree.elements.iter().zip(&self.users).enumerate() {
            if users.windows(2).any(|pair| pair[0] == pair[1]) {
                return element.refuse(draft, "a spare gate lists it twice");
            }
            if users.iter().filter(|&&gate| self.below[gate][0] == index).count() > 1 {
                return element.refuse(draft, "it is the first input of several spare gates, but only one can use it");
            }
            if users.len() > 1 && self.upkeep[users[0]] == Upkeep::Piecemeal {
                element.warn(
                    draft,
                    "DFTCalc leaves open which waiting gate gets this spare after a repair; here a gate keeps its \
                     claim on a failed spare, and a spare that is set free goes to the leftmost gate",
                );
            }
        }
        Ok(())
    }

    fn can_forward(&self, tree: &Tree, element: usize) -> bool {
        tree.elements[element].event().is_some() && self.upkeep[element] == Upkeep::None
    }

    /// These elements, and all below them.
    fn under(&self, draft: &mut Draft, elements: &[usize]) -> Result<Vec<usize>> {
        let (mut seen, mut steps) = (HashSet::new(), 0);
        let mut enter = |element| {
            steps += 1;
            seen.insert(element)
        };
        let found = elements.iter().flat_map(|&start| postorder(&self.below, start, &mut enter)).collect();
        draft.charge(steps).map(|()| found)
    }

    /// An event that is due, by a dependency or from the start, fails as soon as the input before it in a sequence does.
    fn add_releases(&self, draft: &mut Draft, tree: &Tree, causes: &mut [Vec<usize>]) -> Result<()> {
        let sequences = tree.elements.iter().filter(|rule| matches!(rule.kind, Kind::Sequence));
        for pair in sequences.flat_map(|rule| rule.inputs.windows(2)) {
            for element in self.under(draft, &pair[1..])? {
                if self.is_forwarded[element] || tree.elements[element].event().is_some_and(Event::can_fail_at_start) {
                    causes[element].push(pair[0]);
                }
            }
        }
        Ok(())
    }

    fn forward_chances_and_restricted(&mut self, draft: &mut Draft, tree: &Tree) -> Result<()> {
        for rule in &tree.elements {
            let bound = match rule.kind {
                Kind::Dependency(Some(_)) | Kind::Sequence => &rule.inputs[1..],
                Kind::Mutex => &rule.inputs[..],
                _ => &[],
            };
            let bound = if matches!(rule.kind, Kind::Sequence) { self.under(draft, bound)? } else { bound.to_vec() };
            for element in bound.into_iter().filter(|&element| !self.dependencies[element].is_empty()) {
                if !self.can_forward(tree, element) {
                    let name = tree.elements[element].name;
                    let need = "must be a basic event, and neither it nor its triggers can be repaired";
                    return rule.refuse(draft, &format!("its dependent input `{name:.200}` {need}"));
                }
                self.is_forwarded[element] = true;
            }
        }
        for (index, element) in tree.elements.iter().enumerate() {
            if !self.dependencies[index].is_empty() && self.upkeep[index] != Upkeep::None {
                element
                    .warn(draft, "neither tool has dependencies with repair; it counts as failed while its trigger is");
            }
        }
        Ok(())
    }

    /// Looks for one failure that can reach two inputs of a priority gate or a mutex, or two gates that share a spare.
    fn find_ties(&mut self, draft: &mut Draft, tree: &Tree, causes: &[Vec<usize>]) -> Result<()> {
        for (index, element) in tree.elements.iter().enumerate() {
            if let Kind::PriorityAnd { is_strict } | Kind::PriorityOr { is_strict } = element.kind
                && self.can_tie(draft, tree, causes, element.inputs.iter().copied().enumerate().collect())?
            {
                if is_strict {
                    return element
                        .refuse(draft, "a strict priority gate whose inputs can fail together is not supported");
                }
                element.warn(
                    draft,
                    "one failure can reach several inputs, whose order the tools leave open; here inputs that fail \
                     together are in order, and without repair a trigger fails first and its dependents as listed",
                );
            }
            if matches!(element.kind, Kind::Mutex)
                && self.can_tie(draft, tree, causes, element.inputs.iter().copied().enumerate().collect())?
            {
                element.warn(
                    draft,
                    "several inputs can be due at one instant, and the tools leave open which of them fails; here a \
                     trigger comes first, and then its dependents as listed",
                );
            }
            if !self.is_shared(index) {
                continue;
            }
            // An earlier spare that is shared too serves one gate at a time, so it is a side of its own.
            let side =
                |gate: usize, input: usize| (if self.is_shared(input) { causes.len() + input } else { gate }, input);
            let earlier = |&gate: &usize| {
                self.below[gate].iter().take_while(move |&&input| input != index).map(move |&input| side(gate, input))
            };
            let sides = self.users[index].iter().flat_map(earlier).collect();
            if self.can_tie(draft, tree, causes, sides)? {
                element.warn(
                    draft,
                    "one failure can make several gates claim this spare, and the tools leave open which gets it; \
                     here the leftmost does, but without repair a trigger fails first and its dependents as listed",
                );
            }
        }
        Ok(())
    }

    /// Whether inputs on different sides have a cause in common. If so, the dependencies on the way are forwarded.
    fn can_tie(
        &mut self,
        draft: &mut Draft,
        tree: &Tree,
        causes: &[Vec<usize>],
        inputs: Vec<(usize, usize)>,
    ) -> Result<bool> {
        // The start is a cause too, of the events that have only a probability.
        let (mut side_of, mut side_of_start, mut can_tie) = (HashMap::new(), None, false);
        for (side, input) in inputs {
            let mut steps = 0;
            let reached = postorder(causes, input, |element| {
                steps += 1;
                let known = side_of.insert(element, side);
                can_tie |= known.is_some_and(|other| other != side);
                known.is_none()
            });
            draft.charge(steps / 8)?;
            let mut events = reached.into_iter().filter_map(|element| tree.elements[element].event());
            if events.any(|event| event.can_fail_at_start()) {
                can_tie |= *side_of_start.get_or_insert(side) != side;
            }
        }
        for element in side_of.into_keys().filter(|_| can_tie) {
            self.is_forwarded[element] |= self.can_forward(tree, element);
        }
        Ok(can_tie)
    }

    fn find_cycles(&mut self, draft: &mut Draft, tree: &Tree) -> Result<()> {
        for cycle in cycles(&self.formula_inputs(tree)) {
            let dependents = cycle.iter().filter(|&&element| self.triggers(tree, element).next().is_some()).count();
            if dependents > MOST_DEPENDENTS_IN_FORMULA || cycle.len() > LONGEST_CYCLE {
                cycle.into_iter().for_each(|element| self.is_forwarded[element] |= self.can_forward(tree, element));
            }
        }
        for (number, cycle) in cycles(&self.formula_inputs(tree)).into_iter().enumerate() {
            if cycle.len() > LONGEST_CYCLE {
                return tree.elements[cycle[0]].named(draft, |_| {
                    bail!(Limit, "its cycle of dependencies passes the limit of {LONGEST_CYCLE} gates and events")
                });
            }
            cycle.into_iter().for_each(|element| self.cycle[element] = Some(number));
        }
        Ok(())
    }
}
