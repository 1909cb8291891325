//! The firing rule of one transition: when it is enabled, how many timers it runs, and what it does.

use std::borrow::Cow;
use std::collections::BTreeMap;

use smallvec::SmallVec;

use crate::error::{Error, Result, fault};
use crate::model::{
    BinaryOp, Condition, Delay, Law, LawKind, LinearForm, Model, Term, Transition, WeightedArc, limits,
};
use crate::process::program::{Program, Range};

/// The commonest kind of rate: a constant times the tokens of one place, up to a number of servers.
#[derive(Clone, Copy)]
pub(super) struct Service {
    pub place: u32,
    pub servers: i32,
    pub rate: f64,
}

impl Service {
    /// Mass action, `exp(k * p)` on the input `p`, is the same as a server for each token.
    fn of(transition: &Transition) -> Option<Self> {
        let ([input], Delay::Exponential(rate)) = (&transition.inputs[..], &transition.delay) else { return None };
        if [&input.weight, &transition.guard, &transition.room].iter().any(|term| **term != Term::TRUE) {
            return None;
        }
        let (place, LinearForm { coefficients, constant }) = (input.place, LinearForm::of(rate)?);
        match (coefficients.len(), coefficients.get(&place), transition.servers) {
            (0, _, servers) => {
                Some(Self { place, servers: i32::try_from(servers).unwrap_or(i32::MAX), rate: constant })
            }
            (1, Some(&rate), 1) if constant == 0.0 && rate.is_finite() && rate > 0.0 => {
                Some(Self { place, servers: i32::MAX, rate })
            }
            _ => None,
        }
    }

    #[inline(always)]
    pub fn rate_in(&self, marking: &[i32]) -> f64 {
        self.rate * f64::from(marking[self.place as usize].min(self.servers))
    }
}

pub(super) enum Timing {
    Immediate,
    Exponential(Program),
    General(Law),
    Dependent(LawKind, Vec<Program>),
}

/// The arcs and updates whose numbers depend on the marking.
struct Varying {
    inputs: Vec<(u32, Program)>,
    outputs: Vec<(u32, Program)>,
    updates: Vec<(u32, Program)>,
}

pub(super) struct Rule {
    /// All that the inputs, the guard and the capacities ask of single places.
    pub ranges: SmallVec<[Range; 2]>,
    /// The rest of the guard and the capacities.
    pub condition: Option<Program>,
    /// The inputs of constant, positive weight.
    pub inputs: SmallVec<[(u32, i32); 2]>,
    /// The effect of the arcs of constant weight.
    pub changes: SmallVec<[(u32, i32); 3]>,
    varying: Option<Box<Varying>>,
    pub servers: u32,
    pub timing: Timing,
    /// The whole rule for the rate, where it is that simple.
    pub service: Option<Service>,
    pub priority: i32,
    weight: Program,
    /// Its position among the transitions with its kind of timing.
    pub slot: usize,
}

impl Rule {
    pub fn new(transition: &Transition) -> Self {
        let constant =
            |arc: &WeightedArc| Some((arc.place, arc.weight.constant()? as i32)).filter(|&(_, weight)| weight > 0);
        let inputs: SmallVec<_> = transition.inputs.iter().filter_map(constant).collect();
        let mut changes: BTreeMap<u32, i32> = transition.outputs.iter().filter_map(constant).collect();
        for &(place, weight) in &inputs {
            *changes.entry(place).or_insert(0) -= weight;
        }
        let varying = |arcs: &[WeightedArc]| -> Vec<_> {
            let arcs = arcs.iter().filter(|arc| arc.weight.constant().is_none());
            arcs.map(|arc| (arc.place, Program::new(&arc.weight))).collect()
        };
        let varying = Varying {
            inputs: varying(&transition.inputs),
            outputs: varying(&transition.outputs),
            updates: transition.updates.iter().map(|(place, value)| (*place, Program::new(value))).collect(),
        };
        let varies = varying.inputs.len() + varying.outputs.len() + varying.updates.len() > 0;
        let (ranges, condition) =
            split_condition(&inputs, Term::all([transition.guard.clone(), transition.room.clone()]));
        Self {
            ranges,
            condition: (condition != Term::TRUE).then(|| Program::new(&condition)),
            inputs,
            changes: changes.into_iter().filter(|&(_, change)| change != 0).collect(),
            varying: varies.then(|| Box::new(varying)),
            servers: transition.servers,
            timing: match &transition.delay {
                Delay::Immediate => Timing::Immediate,
                Delay::Exponential(rate) => Timing::Exponential(Program::new(rate)),
                Delay::General(law) => Timing::General(law.clone()),
                Delay::Dependent(kind, terms) => Timing::Dependent(*kind, terms.iter().map(Program::new).collect()),
            },
            service: Service::of(transition),
            priority: transition.priority,
            weight: Program::new(&transition.weight),
            slot: 0,
        }
    }

    #[inline]
    pub fn has_timers(&self) -> bool {
        matches!(self.timing, Timing::General(_) | Timing::Dependent(..))
    }

    /// Whether the tables `ranges`, `inputs` and `changes` say all there is about enabling and firing.
    pub fn is_tabular(&self) -> bool {
        self.condition.is_none() && self.varying.is_none()
    }

    #[inline(always)]
    pub fn is_in_range(&self, marking: &[i32]) -> bool {
        self.ranges.iter().fold(true, |all, range| all & range.holds(marking))
    }

    /// The least of the servers and the enabling degree; 0 where it is not enabled.
    #[inline(always)]
    pub fn timers(&self, marking: &[i32]) -> Result<u32> {
        let in_range = self.is_in_range(marking);
        if !self.is_tabular() && in_range {
            return self.computed_timers(marking);
        }
        Ok(self.constant_degree(marking).min(self.servers) * u32::from(in_range))
    }

    #[inline(always)]
    fn constant_degree(&self, marking: &[i32]) -> u32 {
        let quotient = |&(place, weight): &(u32, i32)| match weight {
            1 => marking[place as usize],
            _ => marking[place as usize] / weight,
        };
        if self.servers > 1 { self.inputs.iter().map(quotient).min().unwrap_or(1) as u32 } else { 1 }
    }

    fn computed_timers(&self, marking: &[i32]) -> Result<u32> {
        match &self.condition {
            Some(condition) if condition.eval(marking)? == 0.0 => Ok(0),
            _ => self.degree(marking),
        }
    }

    /// The timers of a rule whose ranges and condition hold.
    #[inline]
    pub fn degree(&self, marking: &[i32]) -> Result<u32> {
        let mut degree = (!self.inputs.is_empty()).then(|| self.constant_degree(marking));
        for (place, weight) in self.varying.iter().flat_map(|varying| &varying.inputs) {
            let quotient = (marking[*place as usize] as u32).checked_div(token_count(weight.eval(marking)?)? as u32);
            degree = degree.into_iter().chain(quotient).min();
        }
        Ok(degree.unwrap_or(1).min(self.servers))
    }

    /// The rate of all servers together, given the program of `Timing::Exponential`.
    #[inline(always)]
    pub fn rate(&self, rate: &Program, marking: &[i32]) -> Result<f64> {
        if let Some(service) = &self.service {
            return Ok(service.rate_in(marking));
        }
        let timers = self.timers(marking)?;
        match rate.constant() {
            Some(rate) => Ok(rate * f64::from(timers)),
            None if timers == 0 => Ok(0.0),
            None => Ok(non_negative("rate", rate.eval(marking)?)? * f64::from(timers)),
        }
    }

    /// The law of a timer that starts in the marking. The rule must have timers.
    #[inline]
    pub fn law(&self, marking: &[i32]) -> Result<Cow<'_, Law>> {
        match &self.timing {
            Timing::General(law) => Ok(Cow::Borrowed(law)),
            Timing::Dependent(kind, _) => Law::new(*kind, &self.parameters(marking)?).map(Cow::Owned),
            Timing::Immediate | Timing::Exponential(_) => unreachable!("only a general delay has timers"),
        }
    }

    /// The parameters of a law that depends on the marking.
    pub fn parameters(&self, marking: &[i32]) -> Result<SmallVec<[f64; 3]>> {
        match &self.timing {
            Timing::Dependent(_, parameters) => parameters.iter().map(|parameter| parameter.eval(marking)).collect(),
            _ => Ok(SmallVec::new()),
        }
    }

    pub fn weight(&self, marking: &[i32]) -> Result<f64> {
        non_negative("weight", self.weight.eval(marking)?)
    }

    /// Removes only the inputs, as `clocks intermediate` needs, and notes in `taken` what to put back.
    pub fn take_inputs(&self, marking: &mut [i32], taken: &mut Vec<(u32, i32)>) -> Result<()> {
        taken.clear();
        taken.extend_from_slice(&self.inputs);
        for (place, weight) in self.varying.iter().flat_map(|varying| &varying.inputs) {
            taken.push((*place, token_count(weight.eval(marking)?)?));
        }
        taken.iter().for_each(|&(place, weight)| marking[place as usize] -= weight);
        Ok(())
    }

    #[inline(always)]
    pub fn fire(&self, marking: &mut [i32], scratch: &mut Vec<(u32, i32)>, model: &Model) -> Result<()> {
        match &self.varying {
            None => add(marking, &self.changes, model),
            Some(varying) => self.fire_varying(varying, marking, scratch, model),
        }
    }

    fn fire_varying(
        &self,
        varying: &Varying,
        marking: &mut [i32],
        scratch: &mut Vec<(u32, i32)>,
        model: &Model,
    ) -> Result<()> {
        scratch.clear();
        for (place, weight) in &varying.inputs {
            scratch.push((*place, -token_count(weight.eval(marking)?)?));
        }
        scratch.extend_from_slice(&self.changes);
        for (place, weight) in &varying.outputs {
            scratch.push((*place, token_count(weight.eval(marking)?)?));
        }
        add(marking, scratch, model)?;
        scratch.clear();
        for (place, value) in &varying.updates {
            scratch.push((*place, token_count(value.eval(marking)?)?));
        }
        scratch.iter().for_each(|&(place, tokens)| marking[place as usize] = tokens);
        Ok(())
    }
}

#[inline(always)]
fn add(marking: &mut [i32], changes: &[(u32, i32)], model: &Model) -> Result<()> {
    for &(place, change) in changes {
        let tokens = &mut marking[place as usize];
        *tokens = tokens.checked_add(change).ok_or_else(|| overflow(model, place))?;
    }
    Ok(())
}

#[cold]
pub(in crate::process) fn overflow(model: &Model, place: u32) -> Error {
    fault!(Limit, "the place `{}` would hold more than {} tokens", model.places[place as usize].name, limits::TOKENS)
}

/// Checks an arc weight or the value of an update.
pub(in crate::process) fn token_count(value: f64) -> Result<i32> {
    match value as i32 {
        count if count >= 0 && f64::from(count) == value => Ok(count),
        _ => crate::model::whole(value, "an arc weight or a value of `set`", 0),
    }
}

#[inline]
pub(in crate::process) fn non_negative(what: &str, value: f64) -> Result<f64> {
    if (0.0..f64::INFINITY).contains(&value) {
        Ok(value)
    } else {
        Err(fault!(Model, "the {what} must be finite and not negative, but it became {value}"))
    }
}

/// The term of a rule's `condition`.
pub(super) fn condition_of(transition: &Transition, rule: &Rule) -> Term {
    match rule.condition {
        Some(_) => split_condition(&rule.inputs, Term::all([transition.guard.clone(), transition.room.clone()])).1,
        None => Term::TRUE,
    }
}

/// Moves the bounds on single places out of a condition, and joins them with those of the inputs.
fn split_condition(inputs: &[(u32, i32)], condition: Term) -> (SmallVec<[Range; 2]>, Term) {
    let most = i64::from(limits::TOKENS);
    let mut bounds: BTreeMap<u32, (i64, i64)> =
        inputs.iter().map(|&(place, w)| (place, (i64::from(w), most))).collect();
    let (mut pending, mut rest) = (vec![condition], Vec::new());
    while let Some(term) = pending.pop() {
        match term {
            Term::Chain(first, others) if others[0].0 == BinaryOp::And => {
                pending.extend(others.into_iter().rev().map(|(_, term)| term).chain([*first]));
            }
            term => match place_bounds(&term) {
                None => rest.push(term),
                Some(found) => {
                    for (place, sign, bound) in found {
                        let (low, high) = bounds.entry(place).or_insert((0, most));
                        if sign > 0 { *low = bound.max(*low) } else { *high = (-bound).min(*high) }
                    }
                }
            },
        }
    }
    if bounds.values().any(|(low, high)| low > high) {
        return (SmallVec::new(), Term::FALSE);
    }
    let range = |(place, (low, high)): (u32, (i64, i64))| Range { place, low: low as i32, width: (high - low) as u32 };
    (bounds.into_iter().map(range).collect(), Term::all(rest))
}

/// The term as an "and" of `sign · tokens(place) >= bound`, if it is one.
fn place_bounds(term: &Term) -> Option<Vec<(u32, i64, i64)>> {
    let [constraints] = <[_; 1]>::try_from(Condition::of(term)?.alternatives(1)?).ok()?;
    let single = |constraint: &crate::model::Constraint| match constraint.coefficients[..] {
        [(place, sign)] => Some((place, sign, constraint.bound)),
        _ => None,
    };
    constraints.iter().map(single).collect()
}
