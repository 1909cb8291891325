//! The markings that a net can reach whatever its timing, as far as a budget of work allows.

use crate::error::{ErrorKind, Result};
use crate::model::{Delay, Law, Model, Transition};
use crate::process::probes::{GOAL, TABOO};
use crate::process::{Chain, Choice, Choices, MarkingStore, Watch};

/// The target of a firing that ends a path.
pub(super) const END: u32 = u32::MAX;

/// What is known of a firing whatever the timers have left.
#[derive(Clone, Copy, PartialEq)]
enum Chance {
    /// It comes first with a chance above 0.
    Positive,
    /// One of the marking's firings of this kind does.
    Shared,
    Unknown,
}

#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub from: u32,
    pub transition: u32,
    pub to: u32,
    chance: Chance,
}

/// Markings are numbered breadth first, from 0 for the initial one.
pub(super) struct MarkingGraph {
    pub markings: MarkingStore,
    /// In order of `from`.
    pub edges: Vec<Edge>,
    /// False also where a firing was faulty, since timing may never allow it.
    pub is_complete: bool,
}

impl MarkingGraph {
    /// `goes_on` says whether paths go on after entering a marking, which it may also simplify.
    pub fn explore(
        model: &Model,
        chain: &mut dyn Chain,
        budget: usize,
        watch: &Watch,
        mut goes_on: impl FnMut(&mut dyn Chain, &mut [i32]) -> Result<bool>,
    ) -> Result<Self> {
        let (mut markings, mut edges) = (MarkingStore::default(), Vec::new());
        let (mut marking, mut next, mut choices) = (chain.initial(), Vec::new(), Choices::default());
        markings.insert(&marking);
        let may_tie = timers_may_tie(model);
        let is_general = |choice: &Choice| !model.transitions[choice.transition as usize].is_markovian();
        let mut search = || -> Result<bool> {
            let (mut from, mut work) = (0, 0);
            while (from as usize) < markings.len() && work < budget {
                markings.get(from, &mut marking);
                chain.choices(&marking, &mut choices)?;
                let has_timers = choices.list.iter().any(is_general);
                for choice in &choices.list {
                    let chance = match is_general(choice) {
                        true => Chance::Shared,
                        false if has_timers && choices.vanishing => Chance::Shared,
                        false if has_timers && may_tie => Chance::Unknown,
                        false => Chance::Positive,
                    };
                    chain.fire(&marking, choice, &mut next)?;
                    let to = if goes_on(chain, &mut next)? { markings.insert(&next).0 } else { END };
                    edges.push(Edge { from, transition: choice.transition, to, chance });
                    let cost = 3 + marking.len() / 16;
                    watch.spend(cost as u64)?;
                    work += cost;
                }
                from += 1;
            }
            Ok(from as usize == markings.len())
        };
        let is_complete = match search() {
            Err(error) if matches!(error.kind(), ErrorKind::Model | ErrorKind::Limit) => false,
            searched => searched?,
        };
        Ok(Self { markings, edges, is_complete })
    }

    /// By marking: whether some path from it takes a target edge.
    pub fn may_take(&self, is_target: impl Fn(&Edge) -> bool) -> Vec<bool> {
        self.backwards(is_target, |_| Chance::Positive)
    }

    /// By marking: whether a path from it takes a target edge with a chance above 0, whatever its timers have left.
    pub fn can_take(&self, is_target: impl Fn(&Edge) -> bool) -> Vec<bool> {
        self.backwards(is_target, |edge| edge.chance)
    }

    /// Marks a marking once an edge of positive chance, or all that share one, are targets or lead to marked ones.
    fn backwards(&self, is_target: impl Fn(&Edge) -> bool, chance: impl Fn(&Edge) -> Chance) -> Vec<bool> {
        let (mut marked, mut sharers) = (vec![false; self.markings.len()], vec![0u32; self.markings.len()]);
        self.edges.iter().for_each(|edge| sharers[edge.from as usize] += u32::from(chance(edge) == Chance::Shared));
        let known = self.edges.iter().filter(|edge| chance(edge) != Chance::Unknown);
        let (mut pending, mut rest): (Vec<&Edge>, Vec<&Edge>) = known.partition(|edge| is_target(edge));
        rest.sort_unstable_by_key(|edge| edge.to);
        while let Some(edge) = pending.pop() {
            let (from, is_shared) = (edge.from as usize, chance(edge) == Chance::Shared);
            sharers[from] -= u32::from(is_shared);
            if (!is_shared || sharers[from] == 0) && !std::mem::replace(&mut marked[from], true) {
                let entering = rest[rest.partition_point(|other| other.to < edge.from)..].iter();
                pending.extend(entering.take_while(|other| other.to == edge.from));
            }
        }
        marked
    }
}

/// Ends paths in the goal and the taboo of a chain that has the probes of an objective.
pub(super) fn is_open(chain: &mut dyn Chain, marking: &mut [i32]) -> Result<bool> {
    Ok(chain.observe(GOAL, marking)? == 0.0 && chain.observe(TABOO, marking)? == 0.0)
}

/// Whether a timer can be due as soon as a marking is entered, so that no exponential transition can come first.
fn timers_may_tie(model: &Model) -> bool {
    let weight = |transition: &Transition| match transition.delay {
        Delay::General(Law::Fixed(delay)) if delay > 0.0 && transition.servers == 1 => 1,
        Delay::General(ref law) if law.has_atoms() => 2,
        Delay::Dependent(..) => 2,
        _ => 0,
    };
    model.transitions.iter().map(weight).sum::<usize>() > 1
}
