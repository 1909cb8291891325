//! The transitions of one kind, laid out for asking all of them at once what they can do in a marking.
//!
//! Distinct units differ in their constants, and share what their rates and guards read. So a rate is split into a
//! constant and a term, and terms that recur are worked out once.

use super::rule::{Rule, Service, Timing, condition_of};
use super::shared_terms::{SharedTerms, Sharing};
use crate::error::Result;
use crate::model::{BinaryOp, Delay, Model, Term};
use crate::process::program::{Program, Range};

pub(super) struct Roster {
    pub shared: SharedTerms,
    pub entries: Vec<Entry>,
}

pub(super) struct Entry {
    pub transition: u32,
    /// The first of its rule's ranges, which rules most transitions out.
    gate: Option<Range>,
    /// Whether one timer runs wherever that holds.
    is_single: bool,
    scale: f64,
    factor: Factor,
    condition: Option<Box<Program>>,
}

/// What a rate's constant is multiplied by.
enum Factor {
    One,
    Shared(u32),
    Own(Box<Program>),
    Service(Service),
}

impl Roster {
    pub fn new(transitions: &[u32], rules: &[Rule], model: &Model) -> Self {
        let terms = |&index: &u32| {
            let transition = &model.transitions[index as usize];
            let (scale, factor) = match &transition.delay {
                Delay::Exponential(rate) if rules[index as usize].service.is_none() => factored(rate),
                _ => (1.0, Term::TRUE),
            };
            (condition_of(transition, &rules[index as usize]), scale, factor)
        };
        let terms: Vec<(Term, f64, Term)> = transitions.iter().map(terms).collect();
        let mut sharing = Sharing::among(terms.iter().flat_map(|(condition, _, factor)| [condition, factor]));
        let entry = |(&transition, (condition, scale, factor)): (&u32, &(Term, f64, Term))| {
            let (rule, compiled) = (&rules[transition as usize], |term| Box::new(Program::with_fields(&term, &[0])));
            let factor = match (rule.service, sharing.rewrite(factor)) {
                (Some(service), _) => Factor::Service(service),
                (_, factor) if factor == Term::TRUE => Factor::One,
                (_, Term::Field { field, .. }) => Factor::Shared(field),
                (_, factor) => Factor::Own(compiled(factor)),
            };
            Entry {
                transition,
                gate: rule.ranges.first().copied(),
                is_single: rule.ranges.len() <= 1 && rule.is_tabular() && rule.servers == 1,
                scale: *scale,
                factor,
                condition: rule.condition.is_some().then(|| compiled(sharing.rewrite(condition))),
            }
        };
        let entries = transitions.iter().zip(&terms).map(entry).collect();
        Self { shared: sharing.shared, entries }
    }
}

impl Entry {
    /// Whether it can be enabled at all. Only then may the rest be asked.
    #[inline(always)]
    pub fn is_open(&self, marking: &[i32]) -> bool {
        self.gate.is_none_or(|gate| gate.holds(marking))
    }

    /// As `Rule::timers`. `values` are those of the roster's shared terms.
    #[inline(always)]
    pub fn timers(&self, rules: &[Rule], marking: &[i32], values: &[f64]) -> Result<u32> {
        if self.is_single { Ok(1) } else { self.counted_timers(&rules[self.transition as usize], marking, values) }
    }

    fn counted_timers(&self, rule: &Rule, marking: &[i32], values: &[f64]) -> Result<u32> {
        if !rule.ranges.iter().all(|range| range.holds(marking)) {
            return Ok(0);
        }
        match &self.condition {
            Some(condition) if condition.eval_with(marking, values)? == 0.0 => Ok(0),
            _ => rule.degree(marking),
        }
    }

    /// As `Rule::rate`, but for rounding.
    #[inline(always)]
    pub fn rate(&self, rules: &[Rule], marking: &[i32], values: &[f64]) -> Result<f64> {
        if let Factor::Service(service) = &self.factor {
            return Ok(service.rate_in(marking));
        }
        let timers = self.timers(rules, marking, values)?;
        let rate = match &self.factor {
            _ if timers == 0 => return Ok(0.0),
            Factor::Shared(slot) => self.scale * values[*slot as usize],
            Factor::Own(program) => self.scale * program.eval_with(marking, values)?,
            Factor::One | Factor::Service(_) => self.scale,
        };
        if (0.0..f64::INFINITY).contains(&rate) {
            return Ok(rate * f64::from(timers));
        }
        // The rule names the fault, or shows that only the order of the factors made one.
        let rule = &rules[self.transition as usize];
        let Timing::Exponential(whole) = &rule.timing else {
            unreachable!("only an exponential transition has a rate")
        };
        rule.rate(whole, marking)
    }
}

/// A constant and a term whose product is the rate.
fn factored(rate: &Term) -> (f64, Term) {
    let (mut scale, mut factors) = (1.0, Vec::new());
    for (factor, divides) in rate.multiplicands() {
        match factor.constant() {
            Some(value) => scale = if divides { scale / value } else { scale * value },
            None => factors.push((divides, factor)),
        }
    }
    // Taken apart, a very large and a very small factor could leave the range of numbers.
    if !factors.is_empty() && !(1e-100..1e100).contains(&scale) {
        return (1.0, rate.clone());
    }
    let join = |product: Term, &(divides, factor): &(bool, &Term)| match divides {
        true => product.binary(BinaryOp::Divide, factor.clone()),
        false if product == Term::TRUE => factor.clone(),
        false => product.binary(BinaryOp::Multiply, factor.clone()),
    };
    (scale, factors.iter().fold(Term::TRUE, join))
}
