//! A small exponential net, laid out for the vector kernel.

use super::super::{PlainNet, Rule, Service};
use super::effects::Effects;
use crate::model::{Delay, Payoff, Term, Transition, limits};
use crate::process::Probes;
use crate::process::probes::{GOAL, RATE, TABOO};
use crate::process::program::VectorProgram;

/// A rate: a constant times the tokens of one place, up to a number of servers.
#[derive(Clone, Copy)]
pub(super) struct Row {
    pub source: usize,
    pub servers: f64,
    pub rate: f64,
}

/// What a transition needs beyond a row. The result goes into a place of its own, which its row then reads.
pub(super) struct Extras {
    pub result: usize,
    pub servers: f64,
    /// Place and weight.
    pub inputs: Vec<(usize, f64)>,
    /// Place, least and most tokens.
    pub ranges: Vec<(usize, f64, f64)>,
    pub condition: Option<VectorProgram>,
    /// Multiplies the constant rate.
    pub rate: Option<VectorProgram>,
}

pub(crate) struct LaneTables {
    pub(super) rows: Vec<Row>,
    pub(super) extras: Vec<Extras>,
    pub(super) effects: Effects,
    /// The transitions that pay, and how much.
    pub(super) impulses: Vec<(usize, VectorProgram)>,
    /// The reward's rate, unless it is 0 or paths seek a goal.
    pub(super) rate: Option<VectorProgram>,
    /// Whether it is summed over time.
    pub(super) integrates: bool,
    /// The goal and, if there is one, the taboo. Empty for paths of a set time.
    pub(super) ends: Vec<VectorProgram>,
    /// Whether a rate may be negative, or their sum infinite.
    pub(super) may_be_faulty: bool,
    pub(super) initial: Vec<i32>,
}

impl LaneTables {
    /// `None` where the net has other delays, callbacks, or arcs that depend on the marking, or starts in the goal.
    pub(in crate::process) fn new(net: &PlainNet, probes: &Probes, payoff: Payoff) -> Option<Self> {
        let (mut rows, mut extras) = (Vec::new(), Vec::new());
        for (rule, transition) in net.rules.iter().zip(&net.model.transitions) {
            let (Delay::Exponential(rate), Some(_)) = (&transition.delay, transition.effect()) else { return None };
            rows.push(match rule.service {
                Some(Service { place, servers, rate }) => Row { source: place as usize, servers: servers.into(), rate },
                None => {
                    let source = net.model.places.len() + extras.len();
                    extras.push(Extras::new(rule, transition, rate, source)?);
                    Row { source, servers: f64::INFINITY, rate: rate.constant().unwrap_or(1.0) }
                }
            });
        }
        let (seeks, initial) = (payoff.ends_at_goal(), net.model.initial_marking());
        if seeks && net.probes[GOAL].eval(&initial).ok()? != 0.0 {
            return None;
        }
        let ends = [GOAL, TABOO].into_iter().filter(|&end| seeks && (end == GOAL || probes.values[end] != Term::FALSE));
        let impulse = |(transition, amount): &(u32, Term)| Some((*transition as usize, VectorProgram::new(amount)?));
        Some(Self {
            may_be_faulty: extras.iter().any(|own| own.rate.is_some()) || rows.iter().any(|row| row.rate > 1e250),
            rows,
            extras,
            effects: Effects::new(&net.rules.iter().map(|rule| &rule.changes[..]).collect::<Vec<_>>()),
            impulses: probes.impulses.first().into_iter().flatten().map(impulse).collect::<Option<_>>()?,
            rate: compile(Some(&probes.values[RATE]).filter(|rate| !seeks && **rate != Term::FALSE))?,
            integrates: payoff != Payoff::RateAtHorizon,
            ends: ends.map(|end| VectorProgram::new(&probes.values[end])).collect::<Option<_>>()?,
            initial,
        })
    }

    /// About how many vector operations a step takes.
    pub fn operations(&self) -> usize {
        let size = |program: &Option<VectorProgram>| program.as_ref().map_or(0, VectorProgram::operations);
        let extra = |extras: &Extras| {
            1 + extras.inputs.len() + extras.ranges.len() + size(&extras.condition) + size(&extras.rate)
        };
        let impulses = self.impulses.iter().map(|(_, amount)| 2 + amount.operations());
        let parts =
            [2 * self.rows.len(), self.effects.operations(), if self.integrates { size(&self.rate) } else { 0 }];
        let ends = self.ends.iter().map(VectorProgram::operations);
        self.extras.iter().map(extra).chain(impulses).chain(ends).chain(parts).sum()
    }
}

/// The outer `None` is for a term that cannot be compiled.
fn compile(term: Option<&Term>) -> Option<Option<VectorProgram>> {
    term.map_or(Some(None), |term| VectorProgram::new(term).map(Some))
}

impl Extras {
    fn new(rule: &Rule, transition: &Transition, rate: &Term, result: usize) -> Option<Self> {
        let inputs: Vec<(usize, f64)> = rule.inputs.iter().map(|&(place, w)| (place as usize, f64::from(w))).collect();
        let ranges =
            rule.ranges.iter().map(|r| (r.place as usize, f64::from(r.low), f64::from(r.low) + f64::from(r.width)));
        let is_implied = |&(place, least, most): &(usize, f64, f64)| {
            inputs.contains(&(place, least)) && most == f64::from(limits::TOKENS)
        };
        let condition =
            rule.condition.is_some().then(|| Term::all([transition.guard.clone(), transition.room.clone()]));
        Some(Self {
            result,
            servers: if inputs.is_empty() { 1.0 } else { f64::from(rule.servers) },
            ranges: ranges.filter(|range| !is_implied(range)).collect(),
            inputs,
            condition: compile(condition.as_ref())?,
            rate: compile(Some(rate).filter(|rate| rate.constant().is_none()))?,
        })
    }
}
