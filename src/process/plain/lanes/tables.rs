//! A small exponential net, laid out for the vector kernel.

use super::super::{PlainNet, Rule, Service};
use crate::model::{Delay, Term, Transition, limits};
use crate::process::Probes;
use crate::process::program::VectorProgram;

/// What a transition needs beyond one token from one place at a constant rate.
pub(super) struct Extras {
    /// Place and weight.
    pub inputs: Vec<(usize, f64)>,
    /// Place, least and most tokens.
    pub ranges: Vec<(usize, f64, f64)>,
    pub condition: Option<VectorProgram>,
    /// Multiplies the constant rate.
    pub rate: Option<VectorProgram>,
}

pub(super) struct Row {
    /// An input of weight 1, or else the extra place that always has more tokens than any other.
    pub source: usize,
    pub servers: f64,
    pub rate: f64,
    pub extras: Option<Extras>,
    pub changes: Vec<(usize, f64)>,
    pub impulse: Option<VectorProgram>,
}

pub(crate) struct LaneTables {
    pub(super) rows: Vec<Row>,
    /// Probe 0, where it is a rate to integrate.
    pub(super) reward: Option<VectorProgram>,
    pub(super) initial: Vec<i32>,
}

impl LaneTables {
    /// `None` where the net has other delays, callbacks, or arcs that depend on the marking.
    pub(in crate::process) fn new(net: &PlainNet, probes: &Probes, integrates: bool) -> Option<Self> {
        let impulses = probes.impulses.first().map_or(&[][..], Vec::as_slice);
        let row = |(index, (rule, transition)): (u32, (&Rule, &Transition))| {
            let impulse = impulses.iter().find(|(paying, _)| *paying == index).map(|(_, amount)| amount);
            Row::new(rule, transition, impulse, net.model.places.len())
        };
        Some(Self {
            rows: (0..).zip(net.rules.iter().zip(&net.model.transitions)).map(row).collect::<Option<_>>()?,
            reward: compile(probes.values.first().filter(|rate| integrates && **rate != Term::FALSE))?,
            initial: net.model.initial_marking(),
        })
    }

    /// About how many vector operations a step takes.
    pub fn operations(&self) -> usize {
        let size = |program: &Option<VectorProgram>| program.as_ref().map_or(0, VectorProgram::operations);
        let extra =
            |extras: &Extras| extras.inputs.len() + extras.ranges.len() + size(&extras.condition) + size(&extras.rate);
        let row = |row: &Row| 2 + row.changes.len() + size(&row.impulse) + row.extras.as_ref().map_or(0, extra);
        self.rows.iter().map(row).sum::<usize>() + size(&self.reward)
    }
}

/// The outer `None` is for a term that cannot be compiled.
fn compile(term: Option<&Term>) -> Option<Option<VectorProgram>> {
    term.map_or(Some(None), |term| VectorProgram::new(term).map(Some))
}

impl Row {
    fn new(rule: &Rule, transition: &Transition, impulse: Option<&Term>, full_place: usize) -> Option<Self> {
        let (Delay::Exponential(rate), Some(_)) = (&transition.delay, transition.effect()) else { return None };
        let changes = rule.changes.iter().map(|&(place, change)| (place as usize, f64::from(change))).collect();
        if let Some(Service { place, servers, rate }) = rule.service {
            let (source, servers, impulse) = (place as usize, f64::from(servers), compile(impulse)?);
            return Some(Self { source, servers, rate, extras: None, changes, impulse });
        }
        let mut inputs: Vec<(usize, f64)> =
            rule.inputs.iter().map(|&(place, w)| (place as usize, f64::from(w))).collect();
        let servers = if inputs.is_empty() { 1.0 } else { f64::from(rule.servers) };
        let ranges =
            rule.ranges.iter().map(|r| (r.place as usize, f64::from(r.low), f64::from(r.low) + f64::from(r.width)));
        let is_implied = |&(place, least, most): &(usize, f64, f64)| {
            inputs.contains(&(place, least)) && most == f64::from(limits::TOKENS)
        };
        let ranges: Vec<_> = ranges.filter(|range| !is_implied(range)).collect();
        let source =
            inputs.iter().position(|&(_, weight)| weight == 1.0).map_or(full_place, |index| inputs.remove(index).0);
        let condition =
            rule.condition.is_some().then(|| Term::all([transition.guard.clone(), transition.room.clone()]));
        let extras = Extras {
            inputs,
            ranges,
            condition: compile(condition.as_ref())?,
            rate: compile(Some(rate).filter(|rate| rate.constant().is_none()))?,
        };
        let is_simple =
            extras.inputs.is_empty() && extras.ranges.is_empty() && extras.condition.is_none() && extras.rate.is_none();
        Some(Self {
            source,
            servers,
            rate: rate.constant().unwrap_or(1.0),
            extras: (!is_simple).then_some(extras),
            changes,
            impulse: compile(impulse)?,
        })
    }
}
