//! Finds the token values and bindings that a net might ever have.
//!
//! It reads only what the fields decide, and takes every condition on the marking to be possible.

use std::collections::HashSet;

use crate::error::{Result, bail};
use crate::model::{Delay, Model, Term, Token, Transition, WeightedArc};
use crate::process::Watch;

/// Limits on the places for token values, and on the transitions for bindings.
const MOST_PLACES: usize = 4096;
const MOST_TRANSITIONS: usize = 16_384;

/// The fields of a token.
pub(super) type Value = Vec<f64>;

/// How many choices of values may be tried against the guards.
const MOST_TRIED: usize = 250_000;

/// Distinct values in order of arrival.
#[derive(Clone, Default)]
struct Values {
    list: Vec<Value>,
    known: HashSet<Vec<u64>>,
}

impl Values {
    fn key(value: &[f64]) -> Vec<u64> {
        value.iter().map(|field| (field + 0.0).to_bits()).collect()
    }

    fn contains(&self, value: &[f64]) -> bool {
        self.known.contains(&Self::key(value))
    }

    fn insert(&mut self, value: &[f64]) -> bool {
        let is_new = self.known.insert(Self::key(value));
        if is_new {
            self.list.push(value.iter().map(|field| field + 0.0).collect());
        }
        is_new
    }
}

/// How far the search has come for one transition.
struct Progress {
    /// By variable.
    domains: Vec<Values>,
    /// By input arc: how many values of its place have been offered to its variable.
    offered: Vec<usize>,
    is_started: bool,
}

pub(super) struct Palette {
    /// By place, in rising order. A plain place has none.
    pub values: Vec<Vec<Value>>,
    /// By transition: each binding as a value for each variable.
    pub bindings: Vec<Vec<Vec<Value>>>,
}

struct Search<'a> {
    model: &'a Model,
    watch: &'a Watch<'a>,
    values: Vec<Values>,
    places: usize,
    transitions: usize,
    tried: usize,
}

impl Palette {
    pub fn of<'a>(model: &'a Model, watch: &'a Watch<'a>) -> Result<Self> {
        let values = vec![Values::default(); model.places.len()];
        let mut search = Search { model, watch, values, places: 0, transitions: 0, tried: 0 };
        for (place, declared) in (0..).zip(&model.places) {
            declared.tokens.iter().try_for_each(|(_, value)| search.add(place, value))?;
        }
        let start = |transition: &Transition| Progress {
            domains: vec![Values::default(); transition.variables.len()],
            offered: vec![0; transition.inputs.len()],
            is_started: false,
        };
        let mut progress: Vec<Progress> = model.transitions.iter().map(start).collect();
        let mut bindings = vec![Vec::new(); progress.len()];
        let mut known = None;
        while known.replace(search.places) != Some(search.places) {
            for ((transition, progress), found) in model.transitions.iter().zip(&mut progress).zip(&mut bindings) {
                let advanced = search.advance(transition, progress, found);
                advanced.map_err(|e| e.within(format_args!("transition `{}`", transition.name)))?;
            }
        }
        let mut values: Vec<_> = search.values.into_iter().map(|values| values.list).collect();
        values.iter_mut().for_each(|list| sort(list));
        bindings.iter_mut().for_each(|list| sort(list));
        Ok(Self { values, bindings })
    }
}

fn sort<T: PartialOrd>(list: &mut [T]) {
    list.sort_by(|a, b| a.partial_cmp(b).expect("no field is NaN"));
}

impl Search<'_> {
    fn add(&mut self, place: u32, value: &[f64]) -> Result<()> {
        for (field, &number) in value.iter().enumerate() {
            self.model.check_field(place, field, number)?;
        }
        self.places += usize::from(self.values[place as usize].insert(value));
        if self.places > MOST_PLACES {
            let fullest = (0..self.values.len()).max_by_key(|&place| self.values[place].list.len()).unwrap_or(0);
            let name = &self.model.places[fullest].name;
            bail!(Unsupported, "the guards leave the tokens more than {MOST_PLACES} values, most of them in `{name}`");
        }
        Ok(())
    }

    /// Tries the choices of values that have become possible since the last call.
    fn advance(&mut self, transition: &Transition, progress: &mut Progress, found: &mut Vec<Vec<Value>>) -> Result<()> {
        self.watch.spend(1)?;
        let sizes = |domains: &[Values]| domains.iter().map(|domain| domain.list.len()).collect::<Vec<_>>();
        let old = sizes(&progress.domains);
        for (arc, offered) in transition.inputs.iter().zip(&mut progress.offered) {
            let Some(variable) = arc.variable() else { continue };
            let list = &self.values[arc.place as usize].list;
            for value in &list[std::mem::replace(offered, list.len())..] {
                let mut needed = transition.arcs_of(variable).filter(|arc| arc.fixed_weight().is_some());
                if needed.all(|arc| self.values[arc.place as usize].contains(value)) {
                    progress.domains[variable as usize].insert(value);
                }
            }
        }
        if !std::mem::replace(&mut progress.is_started, true) {
            if old.is_empty() {
                return self.try_binding(transition, Vec::new(), found);
            }
            for ((index, variable), domain) in (0..).zip(&transition.variables).zip(&mut progress.domains) {
                if transition.may_go_without(index) {
                    domain.insert(&vec![0.0; self.model.types[variable.colour].fields.len()]);
                }
            }
        }
        let new = sizes(&progress.domains);
        // Each new choice is tried once: under the first variable whose value is new.
        for first in (0..new.len()).filter(|&first| new[first] > old[first]) {
            let range = |variable: usize| match variable.cmp(&first) {
                std::cmp::Ordering::Less => 0..old[variable],
                std::cmp::Ordering::Equal => old[variable]..new[variable],
                std::cmp::Ordering::Greater => 0..new[variable],
            };
            let choices = (0..new.len()).fold(1, |all: usize, variable| all.saturating_mul(range(variable).len()));
            self.tried = self.tried.saturating_add(choices);
            if self.tried > MOST_TRIED {
                bail!(Unsupported, "its variables have more than {MOST_TRIED} choices of values");
            }
            for mut number in 0..choices {
                let pick = |(variable, domain): (usize, &Values)| {
                    let index = range(variable).start + number % range(variable).len();
                    number /= range(variable).len();
                    domain.list[index].clone()
                };
                self.try_binding(transition, progress.domains.iter().enumerate().map(pick).collect(), found)?;
            }
        }
        Ok(())
    }

    fn try_binding(&mut self, transition: &Transition, binding: Vec<Value>, found: &mut Vec<Vec<Value>>) -> Result<()> {
        /// Putting values into a transition's terms costs about as much as this many firings.
        const COST: u64 = 16;
        self.watch.spend(COST)?;
        let is_zero = |term: &Term| with_fields(term, &binding) == Term::FALSE;
        if is_zero(&transition.guard) || matches!(&transition.delay, Delay::Exponential(rate) if is_zero(rate)) {
            return Ok(());
        }
        for arc in transition.outputs.iter().filter(|arc| !is_zero(&arc.weight)) {
            outputs(self.model, arc, &binding)?.iter().try_for_each(|value| self.add(arc.place, value))?;
        }
        self.transitions += usize::from(!binding.is_empty());
        if self.transitions > MOST_TRANSITIONS {
            bail!(Unsupported, "the net has more than {MOST_TRANSITIONS} bindings");
        }
        found.push(binding);
        Ok(())
    }
}

/// The term with the values of a binding in place of its variables' fields.
pub(super) fn with_fields(term: &Term, binding: &[Value]) -> Term {
    term.substitute(&mut |part| match *part {
        Term::Field { variable, field } => binding.get(variable as usize).map(|v| Term::Constant(v[field as usize])),
        _ => None,
    })
}

/// The tokens that an output arc may make under a binding; none if it is plain.
pub(super) fn outputs(model: &Model, arc: &WeightedArc, binding: &[Value]) -> Result<Vec<Value>> {
    let fields = match &arc.token {
        None => return Ok(Vec::new()),
        Some(Token::Variable(variable)) => return Ok(vec![binding[*variable as usize].clone()]),
        Some(Token::Record(fields)) => fields,
    };
    let extend = |heads: Vec<Value>, field: &Term| {
        pairs(&heads, &range(model, &with_fields(field, binding))?, |head, &last| [&head[..], &[last]].concat())
    };
    match fields.iter().try_fold(vec![Vec::new()], extend) {
        Some(values) => Ok(values),
        None => {
            let name = &model.places[arc.place as usize].name;
            bail!(Unsupported, "its tokens for `{name}` read the marking, and no small capacity bounds their values")
        }
    }
}

fn pairs<A, B, C>(left: &[A], right: &[B], join: impl Fn(&A, &B) -> C + Copy) -> Option<Vec<C>> {
    let all = left.iter().flat_map(|a| right.iter().map(move |b| join(a, b)));
    (left.len() * right.len() <= MOST_PLACES).then(|| all.collect())
}

/// The values that a term may have, if they are few.
fn range(model: &Model, term: &Term) -> Option<Vec<f64>> {
    let distinct = |mut values: Vec<f64>| {
        values.sort_by(f64::total_cmp);
        values.dedup();
        values
    };
    Some(distinct(match term {
        Term::Constant(value) => vec![*value],
        _ if term.is_boolean() => vec![0.0, 1.0],
        Term::Place(place) | Term::Count { place, .. } => {
            let capacity = model.places[*place as usize].capacity.filter(|&most| (most as usize) < MOST_PLACES)?;
            (0..=capacity).map(f64::from).collect()
        }
        Term::Unary(op, operand) => range(model, operand)?.into_iter().map(|value| op.apply(value)).collect(),
        Term::If(parts) => [range(model, &parts[1])?, range(model, &parts[2])?].concat(),
        Term::Chain(first, rest) => rest.iter().try_fold(range(model, first)?, |left, (op, right)| {
            pairs(&left, &range(model, right)?, |&a, &b| op.apply(a, b)).map(distinct)
        })?,
        _ => return None,
    }))
}
