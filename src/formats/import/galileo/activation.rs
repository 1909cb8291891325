//! When an event is in use, and so wears at its full rate: while a gate under the top event calls on it.

use std::collections::HashSet;

use super::builder::Builder;
use super::graph::postorder;
use super::logic::{ALWAYS, all, any, not};
use super::plan::Upkeep;
use super::tree::{Element, Kind};
use crate::error::Result;
use crate::formats::import::draft::Draft;
use crate::model::Expr;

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
        let (mut is_in_spare, mut can_turn_safe) = (vec![false; elements.len()], vec![false; elements.len()]);
        for &index in &plan.order {
            let has_priority = matches!(elements[index].kind, Kind::PriorityAnd { .. } | Kind::PriorityOr { .. });
            can_turn_safe[index] = has_priority || plan.below[index].iter().any(|&input| can_turn_safe[input]);
        }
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
            if !plan.has_repairs && inputs[1..].iter().any(|&input| can_turn_safe[input]) {
                gate.warn(draft, "a spare that a priority gate keeps from failing is used; Storm may pass it over");
            }
            let mut stated = inputs[1..].iter().filter_map(|&input| elements[input].event()?.dormancy.as_ref());
            if suggested.is_some_and(|suggested| stated.any(|dormancy| *dormancy != Expr::Number(suggested))) {
                gate.warn(draft, "a spare's `dorm` contradicts `csp` or `hsp`; `dorm` holds, as in DFTCalc and Storm");
            }
        }
    }
}
