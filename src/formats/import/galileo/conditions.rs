//! When an event wears: at its full rate while a gate uses it, and not at all while a sequence or a mutex forbids it.

use std::collections::{HashMap, HashSet};

use super::builder::Builder;
use super::event::Life;
use super::graph::postorder;
use super::logic::{ALWAYS, all, any, not};
use super::plan::Upkeep;
use super::tree::{Element, Kind};
use crate::error::{Result, bail};
use crate::formats::import::draft::Draft;
use crate::model::Expr;

/// Gates and events under two neighbours in a sequence, whose formulas are written out for each event.
const MOST_UNDER_SEQUENCE: usize = 64;

impl Builder<'_> {
    /// For each element, whether it is in use. That is `ALWAYS` also where it makes no difference.
    pub fn uses(&self, draft: &mut Draft) -> Result<Vec<Expr>> {
        let (tree, plan) = (self.tree, self.plan);
        let (mut minds, mut is_in_tree) = (vec![false; plan.order.len()], vec![false; plan.order.len()]);
        for &index in &plan.order {
            let own = tree.elements[index].event().is_some_and(|event| event.minds_use());
            minds[index] = own || plan.below[index].iter().any(|&input| minds[input]);
        }
        postorder(&plan.below, tree.top, |index| !std::mem::replace(&mut is_in_tree[index], true));
        let is_dependency = |rule: &&Element| matches!(rule.kind, Kind::Dependency(_));
        let triggers: HashSet<_> = tree.elements.iter().filter(is_dependency).map(|rule| rule.inputs[0]).collect();

        let (mut uses, mut calls) = (vec![ALWAYS; minds.len()], vec![Vec::new(); minds.len()]);
        for &index in plan.order.iter().rev().filter(|&&index| minds[index]) {
            let (element, own) = (&tree.elements[index], std::mem::take(&mut calls[index]));
            let is_dormant = own.iter().any(|call| *call != ALWAYS);
            if is_dormant && (triggers.contains(&index) || plan.parents[index].len() > plan.users[index].len().max(1)) {
                element.warn(
                    draft,
                    "it belongs to a spare and serves elsewhere too, where the tools differ; here it is active while \
                     any gate under the top event uses it, and a dependency activates nothing",
                );
            }
            element.named(draft, |draft| {
                if is_dormant && index != tree.top {
                    uses[index] = self.formula(draft, index, "active", any(own))?;
                }
                for (position, &input) in plan.below[index].iter().enumerate() {
                    if minds[input] && (is_in_tree[index] || !is_in_tree[input]) {
                        let call = all([uses[index].clone(), self.calls_on(index, position)]);
                        // A spare gate lets go of a failed subtree, whose other events then rest until its repair.
                        let rests = element.is_spare() && call != ALWAYS && plan.upkeep[input] == Upkeep::Piecemeal;
                        let works = (rests && !plan.below[input].is_empty()).then(|| not(self.failed(input)));
                        calls[input].push(draft.copy(&all([call].into_iter().chain(works)))?);
                    }
                }
                Ok(())
            })?;
        }
        self.warn_of_spares(draft);
        Ok(uses)
    }

    fn warn_of_spares(&self, draft: &mut Draft) {
        let (elements, plan) = (&self.tree.elements, self.plan);
        let mut is_in_spare = vec![false; elements.len()];
        for &index in plan.order.iter().rev() {
            let (gate, inputs) = (&elements[index], &plan.below[index]);
            for (position, &input) in inputs.iter().enumerate() {
                is_in_spare[input] |= is_in_spare[index] || gate.is_spare() && position > 0;
            }
            let Kind::Spare(suggested) = gate.kind else { continue };
            if is_in_spare[index] && inputs.iter().any(|&input| plan.is_shared(input)) {
                gate.warn(
                    draft,
                    "it claims a shared spare even while it is dormant, as in Storm, whereas DFTCalc waits",
                );
            }
            let mut stated = inputs[1..].iter().filter_map(|&input| elements[input].event()?.dormancy.as_ref());
            if suggested.is_some_and(|suggested| stated.any(|dormancy| *dormancy != Expr::Number(suggested))) {
                gate.warn(draft, "a spare's `dorm` contradicts `csp` or `hsp`; `dorm` holds, as in DFTCalc and Storm");
            }
        }
    }

    /// For the events that sequences and mutexes bind, when they may fail.
    pub fn restrictions(&mut self, draft: &mut Draft) -> Result<HashMap<usize, Vec<Expr>>> {
        let mut allowed: HashMap<usize, Vec<Expr>> = HashMap::new();
        self.each(draft, |this, draft, index| {
            let (rule, elements) = (&this.tree.elements[index], &this.tree.elements);
            let mut allow = |draft: &mut Draft, event, condition: Expr| {
                draft.copy(&condition).map(|condition| allowed.entry(event).or_default().push(condition))
            };
            match rule.kind {
                Kind::Sequence => rule.inputs.windows(2).try_for_each(|pair| match elements[pair[1]].event() {
                    Some(event) => {
                        if event.phases > 1 {
                            draft
                                .warn("an event's phases all wait for its turn, as in DFTCalc; in Storm only the last");
                        }
                        allow(draft, pair[1], this.failed(pair[0]))
                    }
                    None => this.keep_order(draft, pair[0], pair[1], &mut allow),
                }),
                Kind::Mutex => rule.inputs.iter().try_for_each(|&input| {
                    if elements[input].event().is_none_or(|event| event.phases > 1) {
                        bail!(Unsupported, "a mutex takes only basic events with one phase");
                    }
                    let others = rule.inputs.iter().filter(|&&other| other != input);
                    allow(draft, input, not(any(others.map(|&other| this.failed(other)))))
                }),
                _ => Ok(()),
            }
        })?;
        Ok(allowed)
    }

    /// As in Storm, no event can fail where `gate` would then have failed and `before` would not.
    fn keep_order(
        &self,
        draft: &mut Draft,
        before: usize,
        gate: usize,
        allow: &mut impl FnMut(&mut Draft, usize, Expr) -> Result<()>,
    ) -> Result<()> {
        let mut seen = HashSet::new();
        let mut walk =
            |start| postorder(&self.plan.below, start, |index| seen.len() <= MOST_UNDER_SEQUENCE && seen.insert(index));
        let (under, _) = (walk(gate), walk(before));
        let is_plain = |&index: &usize| match &self.tree.elements[index].kind {
            _ if !self.plan.dependencies[index].is_empty() || self.plan.upkeep[index] != Upkeep::None => false,
            Kind::Event(event) => event.phases == 1 && matches!(event.life, Life::Exponential { .. }),
            kind => matches!(kind, Kind::And | Kind::Or | Kind::Vote(_)),
        };
        if seen.len() > MOST_UNDER_SEQUENCE || !seen.iter().all(is_plain) {
            bail!(
                Unsupported,
                "a gate can follow in a sequence only where it and the input before it are made of at most \
                 {MOST_UNDER_SEQUENCE} static gates and exponential events, without dependencies or repair"
            );
        }
        under.into_iter().filter(|&index| self.plan.below[index].is_empty()).try_for_each(|event| {
            let (later, earlier) = (self.failed_with(draft, gate, event)?, self.failed_with(draft, before, event)?);
            allow(draft, event, any([not(later), earlier]))
        })
    }

    /// Whether an element would have failed if the event did.
    fn failed_with(&self, draft: &mut Draft, index: usize, event: usize) -> Result<Expr> {
        draft.charge(4)?;
        if index == event {
            Ok(ALWAYS)
        } else {
            self.condition(index, &mut |input| self.failed_with(draft, input, event))
        }
    }
}
