//! Nets without colours, compiled to flat tables.

mod ageing;
mod chain;
mod event_list;
mod lanes;
mod queues;
mod rate_tree;
mod rates;
mod roster;
mod rule;
mod shared_terms;
mod timer_rules;
mod timer_table;

use std::sync::{Arc, OnceLock};

pub(super) use ageing::PlainTimekeeper;
pub(super) use chain::PlainChain;
pub(crate) use event_list::{EventList, EventState};
pub(crate) use lanes::{LaneTables, Lanes};
use queues::QueueRules;
pub(super) use rate_tree::RateTree;
pub(crate) use rates::Rates;
use roster::Roster;
use rule::{Rule, Service, Timing};
pub(super) use rule::{non_negative, overflow, token_count};
pub(crate) use timer_rules::TimerRules;
pub(super) use timer_table::{Tabled, TimerTable};

use super::ties::Tie;
use super::work::{NODES_PER_UNIT, nodes};
use super::{Choice, Probes, Program};
use crate::error::Result;
use crate::model::{Model, Term};

/// What must be looked at again after a firing, as indices: first the transitions, then the probes.
struct Wake {
    /// The simple rates with their slots, copied here to spare a look at their rules. They are not in `items`.
    services: Vec<(u32, Service)>,
    items: Vec<u32>,
    /// Changed places with too many readers to copy into each transition's `items`.
    busy_places: Vec<u32>,
}

pub(crate) struct PlainNet {
    model: Arc<Model>,
    rules: Vec<Rule>,
    probes: Vec<Program>,
    /// By transition: the sets of impulses that pay for it.
    impulses: Vec<Vec<(usize, Program)>>,
    rewards: usize,
    /// The transitions of each kind, by their slot. The immediate ones are in falling order of priority.
    exponential: Vec<u32>,
    immediate: Vec<u32>,
    general: Vec<u32>,
    /// Of the immediate and of the exponential ones, once a chain needs them.
    rosters: OnceLock<[Roster; 2]>,
    wakes: Vec<Wake>,
    /// Where places have an order.
    queues: Option<QueueRules>,
    /// By place. One more place, which every firing changes, stands for "read by a callback".
    readers: Vec<Vec<u32>>,
    /// What a firing costs beyond that of a small net.
    pub(super) extra_work: u64,
}

impl PlainNet {
    pub(super) fn new(model: Arc<Model>, probes: &Probes) -> Self {
        let mut rules: Vec<Rule> = model.transitions.iter().map(Rule::new).collect();
        let mut order: Vec<u32> = (0..rules.len() as u32).collect();
        order.sort_by_key(|&index| std::cmp::Reverse(rules[index as usize].priority));
        let (mut exponential, mut immediate, mut general) = (Vec::new(), Vec::new(), Vec::new());
        for index in order {
            let rule = &mut rules[index as usize];
            let kind = match rule.timing {
                Timing::Exponential(_) => &mut exponential,
                Timing::Immediate => &mut immediate,
                Timing::General(_) | Timing::Dependent(..) => &mut general,
            };
            rule.slot = kind.len();
            kind.push(index);
        }
        let mut impulses = vec![Vec::new(); rules.len()];
        for (reward, payments) in probes.impulses.iter().enumerate() {
            for (transition, term) in payments {
                impulses[*transition as usize].push((reward, Program::new(term)));
            }
        }
        let readers = readers(&model, probes);
        let queues = QueueRules::new(&model, &general);
        let sees_loops = model.clocks_intermediate || queues.is_some();
        let wakes: Vec<Wake> =
            (0..rules.len()).map(|index| wake(&model, index, &rules, &readers, sees_loops)).collect();
        Self {
            extra_work: extra_work(&model, probes, &wakes, &readers),
            rosters: OnceLock::new(),
            wakes,
            queues,
            probes: probes.values.iter().map(Program::new).collect(),
            rewards: probes.impulses.len(),
            model,
            rules,
            impulses,
            exponential,
            immediate,
            general,
            readers,
        }
    }

    pub(super) fn is_all_exponential(&self) -> bool {
        self.exponential.len() == self.rules.len()
    }

    #[inline]
    fn enter(&self, tie: &mut Tie, transition: u32) {
        tie.enter(self.rules[transition as usize].priority, Choice { transition, binding: 0, rate: 1.0 });
    }

    fn rosters(&self) -> &[Roster; 2] {
        let roster = |kind: &Vec<u32>| Roster::new(kind, &self.rules, &self.model);
        self.rosters.get_or_init(|| [&self.immediate, &self.exponential].map(roster))
    }

    /// Starts a tie among the immediate transitions that the marking enables. `values` is room for their shared terms.
    #[inline]
    fn enter_immediates(&self, tie: &mut Tie, marking: &[i32], values: &mut Vec<f64>) -> Result<()> {
        let roster = &self.rosters()[0];
        tie.clear();
        roster.shared.eval(marking, values)?;
        for entry in roster.entries.iter().filter(|entry| entry.is_open(marking)) {
            if !tie.admits(self.rules[entry.transition as usize].priority) {
                break;
            }
            if entry.timers(&self.rules, marking, values).map_err(|e| blame(&self.model, entry.transition, e))? > 0 {
                self.enter(tie, entry.transition);
            }
        }
        Ok(())
    }

    /// Gives the rivals their weights in the marking, and drops those that cannot win.
    #[inline]
    fn settle(&self, tie: &mut Tie, marking: &[i32]) -> Result<()> {
        for rival in &mut tie.rivals {
            let weight = self.rules[rival.transition as usize].weight(marking);
            rival.rate = weight.map_err(|e| blame(&self.model, rival.transition, e))?;
        }
        tie.settle(&self.model)
    }
}

/// From the mean size of what a firing wakes.
fn extra_work(model: &Model, probes: &Probes, wakes: &[Wake], readers: &[Vec<u32>]) -> u64 {
    /// In nodes of an expression: a look at an item, and all that a firing of a small net wakes.
    const LOOK: usize = 8;
    const USUAL: usize = 80;
    let computed =
        |terms: Vec<&Term>| terms.into_iter().filter(|term| term.constant().is_none()).map(nodes).sum::<usize>();
    let terms = model.transitions.iter().map(|own| own.terms()).chain(probes.values.iter().map(|term| vec![term]));
    let sizes: Vec<usize> = terms.map(|terms| LOOK + computed(terms)).collect();
    let size_of = |items: &Vec<u32>| items.iter().map(|&item| sizes[item as usize]).sum::<usize>();
    let by_place: Vec<usize> = readers.iter().map(size_of).collect();
    let woken = |wake: &Wake| {
        size_of(&wake.items) + wake.busy_places.iter().map(|&place| by_place[place as usize]).sum::<usize>()
    };
    ((wakes.iter().map(woken).sum::<usize>() / wakes.len().max(1)).saturating_sub(USUAL) / NODES_PER_UNIT) as u64
}

fn readers(model: &Model, probes: &Probes) -> Vec<Vec<u32>> {
    let mut readers: Vec<Vec<u32>> = vec![Vec::new(); model.places.len() + 1];
    let mut note = |term: &Term, item: usize| {
        term.visit(&mut |part| {
            let list = match part {
                Term::Place(place) => &mut readers[*place as usize],
                Term::Callback(_) => &mut readers[model.places.len()],
                _ => return,
            };
            if list.last() != Some(&(item as u32)) {
                list.push(item as u32);
            }
        });
    };
    for (index, transition) in model.transitions.iter().enumerate() {
        note(&transition.enabling(), index);
    }
    for (index, term) in probes.values.iter().enumerate() {
        note(term, model.transitions.len() + index);
    }
    readers
}

/// With `sees_loops`, to take a token and return one can stop a timer.
fn wake(model: &Model, index: usize, rules: &[Rule], readers: &[Vec<u32>], sees_loops: bool) -> Wake {
    const MOST_COPIED: usize = 32;
    let transition = &model.transitions[index];
    let mut changed: Vec<u32> = match transition.effect().filter(|_| !sees_loops) {
        Some(effect) => effect.into_iter().map(|(place, _)| place).collect(),
        None => {
            let arcs = transition.inputs.iter().chain(&transition.outputs).map(|arc| arc.place);
            arcs.chain(transition.updates.iter().map(|(place, _)| *place)).collect()
        }
    };
    changed.push(model.places.len() as u32);
    let (busy_places, quiet): (Vec<u32>, Vec<u32>) =
        changed.into_iter().partition(|&place| readers[place as usize].len() > MOST_COPIED);
    let mut items: Vec<u32> = quiet.iter().flat_map(|&place| &readers[place as usize]).copied().collect();
    let restarted = transition.resets.iter().copied().chain([index as u32]);
    items.extend(restarted.filter(|&other| !model.transitions[other as usize].is_markovian()));
    items.sort_unstable();
    items.dedup();
    let service = |item: &u32| rules.get(*item as usize).and_then(|rule| Some((rule.slot as u32, rule.service?)));
    let services = items.iter().filter_map(service).collect();
    items.retain(|item| service(item).is_none());
    Wake { services, items, busy_places }
}

/// Names the transition in an error that arose while the net ran.
#[cold]
pub(super) fn blame(model: &Model, transition: u32, error: crate::error::Error) -> crate::error::Error {
    error.within(format_args!("transition `{}`", model.transitions[transition as usize].name))
}
