//! The net of a fault tree as it grows: its names, and the order of its immediate transitions.

use std::collections::HashMap;

use super::logic::{ALWAYS, NEVER, number};
use super::plan::Plan;
use super::tree::{Element, Tree};
use crate::error::Result;
use crate::formats::import::draft::Draft;
use crate::model::{ArcDecl, DelayExpr, Expr, Initial, Net, Symbol, TransitionDecl};

/// The formula of the top event.
pub(super) const FAILED: &str = "failed";

/// What follows a failure or a repair within the instant, in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Step {
    Draw,
    Release,
    Claim,
    NoteOrder,
    Forward,
}

/// The lists are by element, and a name is empty where the element has no such part.
pub(super) struct Builder<'a> {
    pub tree: &'a Tree<'a>,
    pub plan: &'a Plan,
    /// The formula that says whether it has failed.
    pub formulas: Vec<String>,
    /// The place that counts an event's steps of wear.
    pub wear: Vec<String>,
    /// The place that holds the number of the gate that has claimed a shared spare, from 1.
    pub holder: Vec<String>,
    /// The places that mark a priority gate's inputs as having failed too early.
    pub early: Vec<Vec<String>>,
    /// By inspection: the places that it sets, and to what.
    pub restored: HashMap<usize, Vec<(String, Expr)>>,
    /// Transitions in one entry are alternatives.
    immediates: Vec<(Step, Vec<usize>)>,
}

impl<'a> Builder<'a> {
    /// Declares the elements' formulas, before any derived name can take theirs.
    pub fn new(draft: &mut Draft, tree: &'a Tree<'a>, plan: &'a Plan) -> Result<Self> {
        let declare = |(index, element): (usize, &Element)| {
            element.named(draft, |draft| {
                if !element.can_fail() {
                    return Ok(String::new());
                }
                let name = draft.free_symbol(element.name);
                if name != element.name && !(index == tree.top && element.name == FAILED) {
                    draft.warn("the name is taken, so its formula got an ending such as _2");
                }
                draft.add_formula(&name, NEVER).map(|()| name)
            })
        };
        let (formulas, count) =
            (tree.elements.iter().enumerate().map(declare).collect::<Result<_>>()?, plan.order.len());
        let (wear, holder, early) = (vec![String::new(); count], vec![String::new(); count], vec![Vec::new(); count]);
        Ok(Self { tree, plan, formulas, wear, holder, early, restored: HashMap::new(), immediates: Vec::new() })
    }

    /// Runs `work` on each element, inputs before their gates.
    pub fn each(
        &mut self,
        draft: &mut Draft,
        mut work: impl FnMut(&mut Self, &mut Draft, usize) -> Result<()>,
    ) -> Result<()> {
        let (tree, plan) = (self.tree, self.plan);
        plan.order.iter().try_for_each(|&index| tree.elements[index].named(draft, |draft| work(self, draft, index)))
    }

    pub fn failed(&self, element: usize) -> Expr {
        Expr::name(&self.formulas[element])
    }

    fn symbol(&self, draft: &mut Draft, element: usize, ending: &str) -> String {
        draft.free_symbol(&format!("{}_{ending}", self.tree.elements[element].name))
    }

    pub fn place(&self, draft: &mut Draft, element: usize, ending: &str, tokens: usize) -> Result<String> {
        let name = self.symbol(draft, element, ending);
        let index = draft.add_place(&name)?;
        draft.net.places[index].initial = Initial::Count(number(tokens));
        Ok(name)
    }

    /// A number becomes a parameter, so that a caller can vary it.
    pub fn parameter(&self, draft: &mut Draft, element: usize, ending: &str, value: &Expr) -> Result<Expr> {
        let name = self.symbol(draft, element, ending);
        draft.add_param(&name, value.clone(), false).map(|()| Expr::name(name))
    }

    /// A name for a condition, unless it is a name or a constant already.
    pub fn formula(&self, draft: &mut Draft, element: usize, ending: &str, condition: Expr) -> Result<Expr> {
        if matches!(condition, Expr::Number(_) | Expr::Name(..)) {
            return Ok(condition);
        }
        let (name, condition) = (self.symbol(draft, element, ending), draft.copy(&condition)?);
        draft.add_formula(&name, condition).map(|()| Expr::name(name))
    }

    pub fn transition<'d>(
        &self,
        draft: &'d mut Draft,
        element: usize,
        verb: &str,
        delay: DelayExpr,
        guard: &Expr,
    ) -> Result<&'d mut TransitionDecl> {
        let wanted = format!("{}_{verb}", self.tree.elements[element].name);
        let name = draft.free_name(&wanted, Net::has_transition);
        let (index, guard) = (draft.add_transition(&name)?, draft.copy(guard)?);
        let transition = &mut draft.net.transitions[index];
        (transition.delay, transition.guard) = (delay, Some(guard).filter(|guard| *guard != ALWAYS));
        Ok(transition)
    }

    pub fn immediate<'d>(
        &mut self,
        draft: &'d mut Draft,
        step: Step,
        element: usize,
        verb: &str,
        guard: &Expr,
    ) -> Result<&'d mut TransitionDecl> {
        self.immediates.push((step, Vec::new()));
        self.alternative(draft, element, verb, guard)
    }

    /// An immediate transition that competes by weight with the last one.
    pub fn alternative<'d>(
        &mut self,
        draft: &'d mut Draft,
        element: usize,
        verb: &str,
        guard: &Expr,
    ) -> Result<&'d mut TransitionDecl> {
        self.immediates.last_mut().into_iter().for_each(|(_, rivals)| rivals.push(draft.net.transitions.len()));
        self.transition(draft, element, verb, DelayExpr::Immediate, guard)
    }

    /// Each entry gets a priority of its own, so that no solver has to follow all their orders.
    pub fn rank_immediates(&mut self, draft: &mut Draft) {
        self.immediates.sort_by_key(|(step, _)| *step);
        for ((_, rivals), priority) in self.immediates.iter().rev().zip(1..) {
            for &index in rivals {
                draft.net.transitions[index].priority = (priority > 1).then(|| number(priority));
            }
        }
    }
}

pub(super) fn define(draft: &mut Draft, formula: &str, value: Expr) {
    if let Some(Symbol::Formula(index)) = draft.net.symbol(formula) {
        draft.net.formulas[index].value = value;
    }
}

pub(super) fn arc(place: &str, weight: usize) -> Vec<ArcDecl> {
    vec![ArcDecl::new(place, number(weight))]
}
