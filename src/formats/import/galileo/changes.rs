//! The transitions that change an event's state: wear, chance, forwarded dependencies, repairs and inspections.

use super::builder::{Builder, Step, arc};
use super::event::{Event, Life};
use super::logic::{ALWAYS, NEVER, all, any, choose, compare, holds, not, number};
use super::plan::Upkeep;
use super::tree::Kind;
use crate::error::{Result, bail};
use crate::formats::import::draft::Draft;
use crate::formats::import::translate::law;
use crate::model::{BinaryOp, Expr, LawKind};

impl Builder<'_> {
    pub fn add_life(&mut self, draft: &mut Draft, index: usize, in_use: &Expr, allowed: Expr) -> Result<()> {
        let Some(event) = self.tree.elements[index].event() else { return Ok(()) };
        let wear = self.wear[index].clone();
        let mut guard = vec![compare(&wear, BinaryOp::Less, event.phases), allowed.clone()];
        if *in_use != ALWAYS && event.dormancy.is_none() && !matches!(event.life, Life::None) {
            draft.warn("a spare without `dorm` wears at its full rate, as in Storm; DFTCalc may take it as cold");
        }
        let dormancy = event.dormancy.clone().filter(|_| *in_use != ALWAYS);
        // Storm reads no tree with repair, and makes events of their own of all phases but the last.
        if event.phases > 1 && !self.plan.has_repairs {
            if dormancy.is_some() {
                draft.warn("`dorm` slows all the phases of a spare, as in DFTCalc; in Storm only the last");
            }
            if !self.plan.dependencies[index].is_empty() {
                draft.warn("a dependency makes it fail from any phase, as in DFTCalc; in Storm only from the last");
            }
        }
        if let Some(probability) = &event.probability {
            if matches!(event.life, Life::None) {
                if dormancy.is_some() {
                    draft.warn("with `prob` alone it has failed from the start or never does, whatever `dorm` says");
                }
                let step = if allowed == ALWAYS { Step::Draw } else { Step::Forward };
                self.toss(draft, step, index, &all(guard.clone()), probability, &wear)?;
            } else {
                let flawed = self.place(draft, index, "flawed", 0)?;
                self.toss(draft, Step::Draw, index, &ALWAYS, probability, &flawed)?;
                guard.push(holds(&flawed, 1));
            }
        }
        let is_cold = dormancy == Some(NEVER);
        guard.extend(is_cold.then(|| in_use.clone()));
        let mut parameter = |ending, value| self.parameter(draft, index, ending, value);
        let delay = match (&event.life, dormancy.filter(|_| !is_cold)) {
            (Life::None, _) => return self.add_repair(draft, index, event),
            (Life::Exponential { rate, lasting }, warmth) => {
                let warmth = warmth.map(|dormancy| choose(in_use.clone(), ALWAYS, dormancy));
                let factors = lasting.clone().into_iter().chain(warmth);
                let rate =
                    factors.fold(parameter("lambda", rate)?, |rate, factor| rate.binary(BinaryOp::Multiply, factor));
                law(LawKind::Exponential, [rate])
            }
            (_, Some(_)) => bail!(Unsupported, "a spare with a Weibull or lognormal life needs `dorm` 0 or 1"),
            (Life::Weibull { shape, scale }, None) => {
                law(LawKind::Weibull, [parameter("shape", shape)?, parameter("scale", scale)?])
            }
            (Life::LogNormal { mu, sigma }, None) => {
                law(LawKind::LogNormal, [parameter("mu", mu)?, parameter("sigma", sigma)?])
            }
        };
        // Only a repair can interrupt a life that has begun, and the age is kept meanwhile.
        let can_pause = (is_cold || allowed != ALWAYS) && self.plan.has_repairs;
        let transition =
            self.transition(draft, index, if event.phases > 1 { "wears" } else { "fails" }, delay, &all(guard))?;
        (transition.outputs, transition.resume) =
            (arc(&wear, 1), can_pause && !matches!(event.life, Life::Exponential { .. }));
        self.add_repair(draft, index, event)
    }

    /// Once, as soon as `condition` holds, puts a token into the place with this probability.
    fn toss(
        &mut self,
        draft: &mut Draft,
        step: Step,
        index: usize,
        condition: &Expr,
        probability: &Expr,
        place: &str,
    ) -> Result<()> {
        let (open, probability) =
            (self.place(draft, index, "open", 1)?, self.parameter(draft, index, "prob", probability)?);
        let hit = self.immediate(draft, step, index, "hit", condition)?;
        (hit.inputs, hit.outputs, hit.weight) = (arc(&open, 1), arc(place, 1), Some(probability.clone()));
        let missed = self.alternative(draft, index, "missed", condition)?;
        (missed.inputs, missed.weight) = (arc(&open, 1), Some(ALWAYS.binary(BinaryOp::Subtract, probability)));
        Ok(())
    }

    /// Without an inspection a repair starts at the failure. An inspection's repair without a rate takes no time.
    fn add_repair(&mut self, draft: &mut Draft, index: usize, event: &Event) -> Result<()> {
        let (wear, inspections) = (self.wear[index].clone(), &self.plan.inspections[index]);
        let mut order = (wear.clone(), NEVER);
        if let Some(rate) = &event.repair {
            let delay = law(LawKind::Exponential, [self.parameter(draft, index, "repair", rate)?]);
            if inspections.is_empty() {
                self.transition(draft, index, "repaired", delay, &ALWAYS)?.inputs = arc(&wear, event.phases);
                return Ok(());
            }
            let shop = self.place(draft, index, "in_repair", 0)?;
            let repair = self.transition(draft, index, "repaired", delay, &ALWAYS)?;
            (repair.inputs, repair.updates) = (arc(&shop, 1), vec![order]);
            order = (shop, compare(&wear, BinaryOp::Greater, 0));
        }
        inspections.iter().for_each(|&inspection| self.restored.entry(inspection).or_default().push(order.clone()));
        Ok(())
    }

    /// As in Storm, one draw decides for all the dependents.
    pub fn add_forwarding(&mut self, draft: &mut Draft, index: usize, allowed: impl Fn(usize) -> Expr) -> Result<()> {
        let (rule, plan) = (&self.tree.elements[index], self.plan);
        let Kind::Dependency(probability) = &rule.kind else { return Ok(()) };
        let mut strikes = self.failed(rule.inputs[0]);
        if let Some(probability) = probability {
            let place = self.place(draft, index, "strikes", 0)?;
            self.toss(draft, Step::Forward, index, &strikes, probability, &place)?;
            strikes = holds(&place, 1);
        }
        for &dependent in rule.inputs[1..].iter().filter(|&&dependent| plan.is_forwarded[dependent]) {
            let element = &self.tree.elements[dependent];
            let failure = (self.wear[dependent].clone(), number(element.event().map_or(1, |event| event.phases)));
            let guard = all([strikes.clone(), not(self.failed(dependent)), allowed(dependent)]);
            self.immediate(draft, Step::Forward, index, &format!("takes_{}", element.name), &guard)?.updates =
                vec![failure];
        }
        Ok(())
    }

    /// A visit that finds any input failed or worn to its threshold has all its events restored.
    pub fn add_inspection(&mut self, draft: &mut Draft, index: usize) -> Result<()> {
        let (elements, plan) = (&self.tree.elements, self.plan);
        let Kind::Inspection { phases, pace } = &elements[index].kind else { return Ok(()) };
        let inputs = || elements[index].inputs.iter().map(|&input| (input, elements[input].event()));
        // Where all wear shows, a visit that finds nothing has nothing to restore either.
        let mut finds = ALWAYS;
        if inputs().any(|(_, event)| event.is_some_and(|event| event.threshold > 1)) {
            let shows = |(input, event): (usize, Option<&Event>)| match event {
                Some(event) => compare(&self.wear[input], BinaryOp::AtLeast, event.threshold),
                None => self.failed(input),
            };
            finds = self.formula(draft, index, "finds", any(inputs().map(shows)))?;
            if inputs().any(|(input, _)| plan.upkeep[input] != Upkeep::Renewed(index)) {
                draft.warn(
                    "a visit acts on what it finds, whereas DFTCalc acts on what has happened since the last one",
                );
            }
        }
        let pace = self.parameter(draft, index, if *phases == 0 { "period" } else { "rate" }, pace)?;
        let delay = match *phases {
            0 => law(LawKind::Fixed, [pace]),
            1 => law(LawKind::Exponential, [pace]),
            _ => law(LawKind::Erlang, [number(*phases), pace]),
        };
        let restored = self.restored.remove(&index).unwrap_or_default().into_iter();
        let updates = restored.map(|(place, value)| (place.clone(), choose(finds.clone(), value, Expr::name(place))));
        self.transition(draft, index, "visits", delay, &ALWAYS)?.updates = updates.collect();
        Ok(())
    }
}
