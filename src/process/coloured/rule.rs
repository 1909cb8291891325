//! One transition of a coloured net: what it asks of the marking, its groups of variables, and its timing.

use std::borrow::Cow;
use std::ops::Range;

use smallvec::SmallVec;

use super::MOST_VARIABLES;
use super::firing::Effect;
use super::formula::{Compiler, Formula, Scope};
use super::group::{Group, Link, Parts, members};
use super::marking::Marking;
use crate::error::{Result, bail};
use crate::model::{Delay, Law, LawKind, Term, Transition, UNLIMITED_SERVERS, WeightedArc};

/// How many servers work, given the sum of the bindings' degrees.
#[inline]
pub(super) fn busy(servers: u32, degrees: f64) -> f64 {
    if servers == UNLIMITED_SERVERS { degrees } else { degrees.min(f64::from(servers)) }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Timing {
    Immediate,
    Exponential,
    /// The timers belong to the transition, and the binding is drawn at the firing.
    Pooled,
    /// `servers inf`: a timer for each binding and degree.
    PerBinding,
    /// The delay reads the variables, so a server draws its binding when it starts, and keeps it.
    Held,
}

impl Timing {
    fn of(transition: &Transition, has_fields: bool) -> Self {
        match &transition.delay {
            Delay::Immediate => Self::Immediate,
            Delay::Exponential(_) => Self::Exponential,
            _ if has_fields && transition.servers == UNLIMITED_SERVERS => Self::PerBinding,
            _ if transition.delay_reads_variables() => Self::Held,
            _ => Self::Pooled,
        }
    }

    pub fn has_timers(self) -> bool {
        !matches!(self, Self::Immediate | Self::Exponential)
    }

    pub fn binds_timers(self) -> bool {
        matches!(self, Self::PerBinding | Self::Held)
    }
}

enum Duration {
    Known(Law),
    Dependent(LawKind, Vec<Formula>),
}

pub(super) struct Rule {
    /// The token counts without which there is no binding.
    needs: SmallVec<[(u32, i32); 2]>,
    /// The parts of the guard and the capacities that read no variable.
    condition: Formula,
    /// The plain inputs that are the same for all bindings.
    caps: Vec<Link>,
    /// Indices into the net's groups.
    pub groups: Range<usize>,
    /// The fields of the variables fill the frame up to here.
    pub width: usize,
    /// The rate, or else the weight, but for the factor of a group. Where timers have bindings it is the whole weight.
    pub common: Formula,
    pub has_factors: bool,
    pub timing: Timing,
    duration: Duration,
    pub servers: u32,
    pub priority: i32,
    pub effect: Effect,
    /// Its position among the transitions whose rates or timers are kept together with its own.
    pub slot: usize,
}

/// A rule, with what the rest of the net must know about it.
pub(super) struct Compiled {
    pub rule: Rule,
    pub scope: Scope,
    /// The counters that its enabling and its rate read, and for each group those that the group reads.
    pub reads: Vec<u32>,
    pub groups: Vec<(Group, Vec<u32>)>,
}

/// Joins all sets of variables that meet `tied`.
fn join(sets: &mut Vec<u32>, tied: u32) {
    let joined = sets.iter().filter(|&&set| set & tied != 0).fold(0, |all, set| all | set);
    if joined != 0 {
        sets.retain(|set| set & tied == 0);
        sets.push(joined);
    }
}

/// The variables that an input arc takes or reads.
fn variables_of(arc: &WeightedArc, variables: usize) -> u32 {
    arc.weight.variables_read(variables) | arc.variable().map_or(0, |variable| 1 << variable)
}

/// The sets of variables that nothing ties to each other.
fn partition<'a>(transition: &Transition, terms: impl Iterator<Item = &'a Term>) -> Vec<u32> {
    let count = transition.variables.len();
    let mut sets: Vec<u32> = (0..count).map(|variable| 1 << variable).collect();
    terms.for_each(|term| join(&mut sets, term.variables_read(count)));
    let mut by_place = std::collections::BTreeMap::new();
    for arc in &transition.inputs {
        *by_place.entry(arc.place).or_insert(0) |= variables_of(arc, count);
    }
    by_place.into_values().for_each(|tied| join(&mut sets, tied));
    sets
}

impl Rule {
    pub fn compile(transition: &Transition, first_group: usize, compiler: &mut Compiler) -> Result<Compiled> {
        let count = transition.variables.len();
        if count > MOST_VARIABLES {
            bail!(Limit, "it has {count} arc variables, past the limit of {MOST_VARIABLES}");
        }
        let types = &compiler.layout.model.types;
        let widths: Vec<usize> = transition.variables.iter().map(|v| types[v.colour].fields.len()).collect();
        let timing = Timing::of(transition, widths.iter().any(|&width| width > 0));
        let (common, factor) = match &transition.delay {
            Delay::Exponential(rate) => rate.factors(count),
            _ if timing.binds_timers() => (transition.weight.clone(), None),
            _ => transition.weight.factors(count),
        };
        let conditions = [transition.guard.conjuncts(), transition.room.conjuncts()].concat();
        let mut sets = partition(transition, conditions.iter().copied().chain(&factor));
        // A variable without a home puts no bound on the degree, so one group must then see all the inputs.
        let is_loose = (0..count as u32).any(|variable| transition.home_of(variable).is_none());
        if is_loose || timing == Timing::PerBinding {
            join(&mut sets, u32::MAX);
        }

        let mut scope = Scope { offsets: vec![0; count], free: 0 };
        let mut shares = Vec::new();
        for variables in sets {
            let start = scope.free;
            for variable in members(variables) {
                scope.offsets[variable as usize] = scope.free;
                scope.free += widths[variable as usize];
            }
            let is_own = |term: &&Term| term.variables_read(count) & variables != 0;
            let inputs = transition.inputs.iter().filter(|arc| is_loose || variables_of(arc, count) & variables != 0);
            shares.push(Parts {
                transition,
                variables,
                fields: start..scope.free,
                conditions: conditions.iter().copied().filter(is_own).collect(),
                inputs: inputs.collect(),
                factor: factor.as_ref().filter(is_own),
            });
        }
        let width = scope.free;
        let effect = Effect::new(transition, &mut scope, compiler);
        let duration = match &transition.delay {
            Delay::General(law) => Duration::Known(law.clone()),
            Delay::Dependent(kind, terms) => {
                Duration::Dependent(*kind, terms.iter().map(|term| compiler.formula(term, &scope)).collect())
            }
            Delay::Immediate | Delay::Exponential(_) => Duration::Known(Law::Fixed(0.0)),
        };

        let is_rate = timing == Timing::Exponential;
        let compile_group = |parts: &Parts| {
            compiler.reads.clear();
            let group = Group::new(parts, is_rate, &scope, compiler);
            (group, compiler.reads.iter().copied().collect::<Vec<_>>())
        };
        let groups: Vec<_> = shares.iter().map(compile_group).collect();
        compiler.reads.clear();
        let common = compiler.formula(&common, &scope);
        if !is_rate {
            // A weight is read only in a tie.
            compiler.reads.clear();
        }
        let shared = conditions.iter().filter(|term| term.variables_read(count) == 0);
        let caps = transition.inputs.iter().filter(|arc| !is_loose && variables_of(arc, count) == 0);
        let rule = Self {
            needs: transition.inputs.iter().filter_map(|arc| Some((arc.place, arc.fixed_weight()?))).collect(),
            condition: compiler.formula(&Term::all(shared.map(|&term| term.clone())), &scope),
            caps: caps.map(|arc| Link::new(arc, &scope, compiler)).collect(),
            groups: first_group..first_group + groups.len(),
            width,
            common,
            has_factors: factor.is_some(),
            timing,
            duration,
            servers: transition.servers,
            priority: transition.priority,
            effect,
            slot: 0,
        };
        compiler.reads.extend(groups.iter().flat_map(|(_, reads)| reads));
        Ok(Compiled { rule, scope, reads: compiler.reads.iter().copied().collect(), groups })
    }

    /// The bound that all but the groups put on the degree of every binding; 0 where they allow none.
    #[inline]
    pub fn cap(&self, marking: &Marking, frame: &mut [f64]) -> Result<u32> {
        let is_short = |&(place, tokens): &(u32, i32)| marking.counters[place as usize] < tokens;
        if self.needs.iter().any(is_short) || !self.condition.holds(marking, frame)? {
            return Ok(0);
        }
        let mut cap = u32::MAX;
        for Link { place, weight, .. } in &self.caps {
            let quotient =
                (marking.counters[*place as usize] as u32).checked_div(weight.tokens(marking, frame)? as u32);
            cap = cap.min(quotient.unwrap_or(u32::MAX));
        }
        Ok(if cap == u32::MAX && self.groups.is_empty() { 1 } else { cap })
    }

    /// Whether a timer of it can be due at the same instant as something else.
    pub fn may_tie(&self) -> bool {
        match self.duration {
            Duration::Known(ref law) => law.has_atoms(),
            Duration::Dependent(kind, _) => kind.may_have_atoms(),
        }
    }

    /// The law of a timer that starts now.
    pub fn law(&self, marking: &Marking, frame: &mut [f64]) -> Result<Cow<'_, Law>> {
        Ok(match &self.duration {
            Duration::Known(law) => Cow::Borrowed(law),
            Duration::Dependent(kind, _) => Cow::Owned(Law::new(*kind, &self.parameters(marking, frame)?)?),
        })
    }

    /// What that law depends on. Empty where it is always the same.
    pub fn parameters(&self, marking: &Marking, frame: &mut [f64]) -> Result<SmallVec<[f64; 3]>> {
        match &self.duration {
            Duration::Known(_) => Ok(SmallVec::new()),
            Duration::Dependent(_, parameters) => parameters.iter().map(|own| own.eval(marking, frame)).collect(),
        }
    }

    /// The law of all its timers, if they have one.
    pub fn only_law(&self) -> Option<&Law> {
        match &self.duration {
            Duration::Known(law) => Some(law),
            Duration::Dependent(..) => None,
        }
    }
}
