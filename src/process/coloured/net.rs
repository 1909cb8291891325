//! A coloured net, compiled: its rules, and who reads what.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::formula::{Compiler, Formula, Scope};
use super::group::{Group, Upkeep};
use super::marking::{Layout, Marking};
use super::rule::{Compiled, Rule, Timing};
use crate::error::{Result, bail};
use crate::model::{Model, Term};
use crate::process::Probes;
use crate::process::plain::blame;

/// What must be looked at again when a counter has changed.
#[derive(Clone, Copy)]
pub(super) enum Reader {
    /// A transition, or after those a probe.
    Item(u32),
    /// A group whose rows are found afresh.
    Group(u32),
}

pub(super) struct Probe {
    pub(super) formula: Formula,
    pub(super) reads_only_counts: bool,
}

pub(crate) struct ColouredNet {
    pub(super) layout: Layout,
    pub(super) initial: Marking,
    /// The length of a frame.
    pub(super) frame: usize,
    pub(super) rules: Vec<Rule>,
    pub(super) groups: Vec<Group>,
    pub(super) probes: Vec<Probe>,
    /// By transition: the sets of impulses that pay for it.
    pub(super) impulses: Vec<Vec<(usize, Formula)>>,
    pub(super) rewards: usize,
    /// The transitions of each kind by their slot, in falling order of priority. `bound` are those whose timers
    /// belong to bindings.
    pub(super) exponential: Vec<u32>,
    pub(super) immediate: Vec<u32>,
    pub(super) pooled: Vec<u32>,
    pub(super) bound: Vec<u32>,
    /// By counter.
    pub(super) readers: Vec<Vec<Reader>>,
    /// By bag: the groups that follow its tokens one by one, and whether timers must hear of their changes.
    pub(super) followers: Vec<Vec<(usize, bool)>>,
    /// The transitions that `enabled` asks about, with their counters. Each comes after those whose flags it reads.
    pub(super) flags: Vec<(u32, u32)>,
}

impl ColouredNet {
    pub fn new(model: Arc<Model>, probes: &Probes) -> Result<Self> {
        let mut compiler = Compiler::new(Layout::new(model.clone()), true);
        let (mut rules, mut groups, mut scopes, mut reads) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        let mut followers = vec![Vec::new(); compiler.layout.bags.len()];
        let mut readings: Vec<(u32, Reader)> = Vec::new();
        for (index, transition) in (0..).zip(&model.transitions) {
            let compiled: Compiled =
                Rule::compile(transition, groups.len(), &mut compiler).map_err(|e| blame(&model, index, e))?;
            for (group, counters) in compiled.groups {
                for counter in counters {
                    match group.upkeep {
                        Upkeep::Afresh => readings.push((counter, Reader::Group(groups.len() as u32))),
                        _ => followers[compiler.layout.bag_of(counter)]
                            .push((groups.len(), compiled.rule.timing == Timing::PerBinding)),
                    }
                }
                groups.push(group);
            }
            rules.push(compiled.rule);
            scopes.push(compiled.scope);
            reads.push(compiled.reads);
        }
        let compile_probe = |term: &Term| {
            compiler.reads.clear();
            let formula = compiler.formula(term, &Scope::default());
            reads.push(compiler.reads.iter().copied().collect());
            let reads_colours = term.contains(|part| matches!(part, Term::Count { .. } | Term::Enabled(_)));
            Probe { formula, reads_only_counts: !reads_colours }
        };
        let values = probes.values.iter().map(compile_probe).collect();
        let mut impulses: Vec<Vec<_>> = rules.iter().map(|_| Vec::new()).collect();
        for (reward, payments) in probes.impulses.iter().enumerate() {
            for &(transition, ref term) in payments {
                impulses[transition as usize].push((reward, compiler.formula(term, &scopes[transition as usize])));
            }
        }
        let mut readers = vec![Vec::new(); compiler.layout.counters as usize];
        for (item, counters) in (0..).zip(&reads) {
            readings.extend(counters.iter().map(|&counter| (counter, Reader::Item(item))));
        }
        readings.into_iter().for_each(|(counter, reader)| readers[counter as usize].push(reader));
        let [exponential, immediate, pooled, bound] = assign_slots(&mut rules);
        Ok(Self {
            flags: order_flags(&model, &compiler.flags, &reads)?,
            initial: Marking::initial(&compiler.layout)?,
            layout: compiler.layout,
            frame: compiler.frame,
            rules,
            groups,
            probes: values,
            impulses,
            rewards: probes.impulses.len(),
            exponential,
            immediate,
            pooled,
            bound,
            readers,
            followers,
        })
    }

    #[inline]
    pub fn model(&self) -> &Arc<Model> {
        &self.layout.model
    }

    #[inline]
    pub(super) fn has_timers(&self) -> bool {
        !self.pooled.is_empty() || !self.bound.is_empty()
    }
}

fn assign_slots(rules: &mut [Rule]) -> [Vec<u32>; 4] {
    let mut order: Vec<usize> = (0..rules.len()).collect();
    order.sort_by_key(|&index| std::cmp::Reverse(rules[index].priority));
    let mut kinds: [Vec<u32>; 4] = Default::default();
    for index in order {
        let kind = &mut kinds[match rules[index].timing {
            Timing::Exponential => 0,
            Timing::Immediate => 1,
            Timing::Pooled => 2,
            Timing::PerBinding | Timing::Held => 3,
        }];
        rules[index].slot = kind.len();
        kind.push(index as u32);
    }
    kinds
}

/// Sorts the flags so that each can be worked out from earlier ones. `reads` are the counters of each transition.
fn order_flags(model: &Model, flags: &BTreeMap<u32, u32>, reads: &[Vec<u32>]) -> Result<Vec<(u32, u32)>> {
    let owners: BTreeMap<u32, u32> = flags.iter().map(|(&transition, &counter)| (counter, transition)).collect();
    // For each transition that the search has met, whether it is in the order yet.
    let mut is_placed = BTreeMap::new();
    let mut order = Vec::new();
    let mut pending: Vec<(u32, bool)> = flags.keys().rev().map(|&transition| (transition, false)).collect();
    while let Some((transition, is_ready)) = pending.pop() {
        match is_placed.get(&transition) {
            Some(true) => {}
            Some(false) if is_ready => {
                is_placed.insert(transition, true);
                order.push((transition, flags[&transition]));
            }
            Some(false) => {
                let name = &model.transitions[transition as usize].name;
                bail!(Model, "whether `{name}` is enabled depends on whether it is enabled")
            }
            None => {
                is_placed.insert(transition, false);
                pending.push((transition, true));
                let needed = reads[transition as usize].iter().filter_map(|counter| owners.get(counter));
                pending.extend(needed.map(|&other| (other, false)));
            }
        }
    }
    Ok(order)
}
