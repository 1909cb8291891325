//! Gates as formulas, with places only for what the events' states do not tell: who holds a spare, and what failed first.
//!
//! A goal is tested between immediate firings too, so no formula may hold there unless it does afterwards.

use super::builder::{Builder, Step, arc, define};
use super::logic::{ALWAYS, NEVER, all, any, compare, holds, not, number};
use super::plan::Upkeep;
use super::tree::Kind;
use crate::error::{Result, bail};
use crate::formats::import::draft::Draft;
use crate::model::{BinaryOp, Expr};

impl Builder<'_> {
    /// The place of an event, of a shared spare, and those of a priority gate.
    pub fn add_places(&mut self, draft: &mut Draft, index: usize) -> Result<()> {
        let (element, plan) = (&self.tree.elements[index], self.plan);
        if element.event().is_some() {
            self.wear[index] = self.place(draft, index, "wear", 0)?;
        }
        if plan.is_shared(index) {
            let owner = plan.users[index].iter().position(|&gate| plan.below[gate][0] == index).map_or(0, |at| at + 1);
            self.holder[index] = self.place(draft, index, "holder", owner)?;
            self.restore_with(plan.users[index][0], self.holder[index].clone(), owner);
        }
        let marks = match (&element.kind, plan.upkeep[index]) {
            (Kind::PriorityOr { .. }, Upkeep::Piecemeal) => {
                bail!(Unsupported, "a priority-or whose inputs are repaired one by one is not supported")
            }
            (Kind::PriorityAnd { .. }, Upkeep::Piecemeal) => element.inputs.len() - 1,
            (Kind::PriorityAnd { .. } | Kind::PriorityOr { .. }, _) => usize::from(element.inputs.len() > 1),
            _ => 0,
        };
        for _ in 0..marks {
            let place = self.place(draft, index, "early", 0)?;
            self.restore_with(index, place.clone(), 0);
            self.early[index].push(place);
        }
        Ok(())
    }

    /// An inspection that renews all of a gate's events clears its memory in the same firing.
    fn restore_with(&mut self, gate: usize, place: String, tokens: usize) {
        if let Upkeep::Renewed(inspection) = self.plan.upkeep[gate] {
            self.restored.entry(inspection).or_default().push((place, number(tokens)));
        }
    }

    pub fn add_formula(&mut self, draft: &mut Draft, index: usize) -> Result<()> {
        if self.tree.elements[index].can_fail() {
            let condition = self.least_solution(draft, index, &mut Vec::new())?;
            define(draft, &self.formulas[index], condition);
        }
        Ok(())
    }

    /// In a cycle of dependencies nothing fails by its own failure, so an element that is met again counts as working.
    fn least_solution(&self, draft: &mut Draft, index: usize, path: &mut Vec<usize>) -> Result<Expr> {
        path.push(index);
        let cycle = self.plan.cycle[index];
        let condition = self.condition(index, &mut |input| {
            draft.charge(1)?;
            match cycle.is_some() && self.plan.cycle[input] == cycle {
                true if path.contains(&input) => Ok(NEVER),
                true => self.least_solution(draft, input, path),
                false => draft.copy(&self.failed(input)),
            }
        });
        path.pop();
        condition
    }

    /// Whether an element has failed, given the same of its inputs and triggers.
    pub fn condition(&self, index: usize, failed: &mut dyn FnMut(usize) -> Result<Expr>) -> Result<Expr> {
        let element = &self.tree.elements[index];
        let inputs = element.inputs.iter().map(|&input| failed(input)).collect::<Result<Vec<_>>>()?;
        let in_order = self.early[index].iter().map(|place| holds(place, 0));
        let own = match &element.kind {
            Kind::Event(event) => holds(&self.wear[index], event.phases),
            Kind::And | Kind::PriorityAnd { .. } => all(inputs.into_iter().chain(in_order)),
            Kind::PriorityOr { .. } => all(inputs.into_iter().take(1).chain(in_order)),
            Kind::Vote(least) if *least > 1 => {
                Expr::joined(BinaryOp::Add, inputs).unwrap_or(NEVER).binary(BinaryOp::AtLeast, number(*least))
            }
            Kind::Spare(_) => all(inputs
                .into_iter()
                .zip(&element.inputs)
                .map(|(failed, &input)| any([failed, self.is_taken(input, index)]))),
            _ => any(inputs),
        };
        let triggers = self.plan.triggers(self.tree, index).map(failed).collect::<Result<Vec<_>>>()?;
        Ok(any([own].into_iter().chain(triggers)))
    }

    fn number_of(&self, gate: usize, spare: usize) -> usize {
        self.plan.users[spare].partition_point(|&user| user <= gate)
    }

    /// Whether another gate holds the spare.
    fn is_taken(&self, spare: usize, gate: usize) -> Expr {
        let (holder, own) = (&self.holder[spare], self.number_of(gate, spare));
        match self.plan.users[spare].len() {
            1 => NEVER,
            2 => holds(holder, 3 - own),
            _ => all([compare(holder, BinaryOp::Greater, 0), compare(holder, BinaryOp::NotEqual, own)]),
        }
    }

    /// Whether all that a spare gate lists before this position has failed or is taken.
    fn has_come_to(&self, gate: usize, position: usize) -> Expr {
        all(self.plan.below[gate][..position]
            .iter()
            .map(|&input| any([self.failed(input), self.is_taken(input, gate)])))
    }

    /// Whether a gate calls on its input, given that the gate itself is in use.
    pub fn calls_on(&self, gate: usize, position: usize) -> Expr {
        let input = self.plan.below[gate][position];
        match self.tree.elements[gate].is_spare() {
            false => ALWAYS,
            true if position > 0 && self.plan.is_shared(input) => {
                holds(&self.holder[input], self.number_of(gate, input))
            }
            true => self.has_come_to(gate, position),
        }
    }

    pub fn add_memory(&mut self, draft: &mut Draft, index: usize) -> Result<()> {
        let inputs = &self.plan.below[index];
        let later = (1..inputs.len()).map(|at| (self.failed(inputs[at - 1]), self.failed(inputs[at])));
        let out_of_order = match (&self.tree.elements[index].kind, self.plan.upkeep[index]) {
            (Kind::Spare(_), _) => return self.add_claims(draft, index),
            (Kind::PriorityAnd { .. }, Upkeep::Piecemeal) => return self.follow_order(draft, index),
            (Kind::PriorityAnd { .. }, _) => any(later.map(|(before, input)| all([input, not(before)]))),
            (Kind::PriorityOr { .. }, _) => all([any(later.map(|(_, input)| input)), not(self.failed(inputs[0]))]),
            _ => return Ok(()),
        };
        self.early[index].first().cloned().map_or(Ok(()), |place| self.mark(draft, index, &place, out_of_order))
    }

    fn mark(&mut self, draft: &mut Draft, gate: usize, place: &str, condition: Expr) -> Result<()> {
        self.immediate(draft, Step::NoteOrder, gate, "disorder", &all([holds(place, 0), condition]))?.outputs =
            arc(place, 1);
        Ok(())
    }

    /// As in DFTCalc, an input is in order from a failure that follows those before it, until it or one of them is repaired.
    fn follow_order(&mut self, draft: &mut Draft, gate: usize) -> Result<()> {
        let inputs = &self.plan.below[gate];
        let mut in_order = self.failed(inputs[0]);
        for (&input, place) in inputs[1..].iter().zip(self.early[gate].clone()) {
            self.mark(draft, gate, &place, all([self.failed(input), not(in_order.clone())]))?;
            self.immediate(draft, Step::NoteOrder, gate, "forget", &not(self.failed(input)))?.inputs = arc(&place, 1);
            in_order = all([in_order, self.failed(input), holds(&place, 0)]);
        }
        Ok(())
    }

    /// A gate claims a spare even if that has failed. This changes no gate's state, and keeps the spare's events apart.
    fn add_claims(&mut self, draft: &mut Draft, gate: usize) -> Result<()> {
        let plan = self.plan;
        for (position, &spare) in
            plan.below[gate].iter().enumerate().skip(1).filter(|(_, spare)| plan.is_shared(**spare))
        {
            let (holder, own) = (self.holder[spare].clone(), self.number_of(gate, spare));
            let (needs, name) = (self.has_come_to(gate, position), self.tree.elements[spare].name);
            let guard = all([holds(&holder, 0), needs.clone()]);
            self.immediate(draft, Step::Claim, gate, &format!("claims_{name}"), &guard)?.outputs = arc(&holder, own);
            if plan.upkeep[gate] == Upkeep::Piecemeal {
                let guard = all([holds(&holder, own), not(needs)]);
                self.immediate(draft, Step::Release, gate, &format!("frees_{name}"), &guard)?.inputs =
                    arc(&holder, own);
            }
        }
        Ok(())
    }
}
