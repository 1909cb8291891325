//! Large terms that many transitions have in common, such as a count of all failures, worked out once per marking.

use std::hash::BuildHasher;
use std::sync::Arc;

use foldhash::HashMap;
use foldhash::quality::FixedState;

use super::tuning::LEAST_SHARED_SIZE;
use crate::error::Result;
use crate::model::{BinaryOp, Delay, LinearForm, Model, Place, Term, Transition};
use crate::process::{Dynamics, Probes, Program};

/// The net with one more place for each such term, which its guards, rates and weights read instead.
pub(super) struct SharedTerms {
    pub dynamics: Dynamics,
    terms: Vec<Program>,
}

impl SharedTerms {
    /// `None` where there are none.
    pub fn of(model: &Model) -> Result<Option<Self>> {
        let has_callback = |term: &&Term| term.contains(|part| matches!(part, Term::Callback(_)));
        if model.is_coloured() || model.transitions.iter().flat_map(Transition::terms).any(|term| has_callback(&term)) {
            return Ok(None);
        }
        let (mut rewritten, mut uses, mut shared) = (model.clone(), HashMap::default(), Vec::<(u64, Term)>::new());
        for term in rewritten.transitions.iter_mut().flat_map(terms) {
            fingerprint(term, &mut |hash| *uses.entry(hash).or_insert(0) += 1);
        }
        let mut replace = |part: &Term| {
            let hash = fingerprint(part, &mut |_| {}).0;
            if uses.get(&hash).is_none_or(|&uses| uses < 2) || !is_whole(part) {
                return None;
            }
            let slot = shared.iter().position(|(known, term)| *known == hash && term == part).unwrap_or_else(|| {
                shared.push((hash, part.clone()));
                shared.len() - 1
            });
            Some(Term::Place((model.places.len() + slot) as u32))
        };
        rewritten.transitions.iter_mut().flat_map(terms).for_each(|term| *term = term.substitute(&mut replace));
        if shared.is_empty() {
            return Ok(None);
        }
        let slot = Place::empty("", None);
        rewritten.places.resize(model.places.len() + shared.len(), slot);
        let terms = shared.iter().map(|(_, term)| Program::new(term)).collect();
        Ok(Some(Self { dynamics: Dynamics::new(&Arc::new(rewritten), Probes::default())?, terms }))
    }

    /// Overwrites `out` with the marking and the terms' values, and returns whether all can stand as token counts.
    pub fn extend(&self, marking: &[i32], out: &mut Vec<i32>) -> Result<bool> {
        out.clear();
        out.extend_from_slice(marking);
        for term in &self.terms {
            let value = term.eval(marking)?;
            if value < 0.0 || f64::from(value as i32) != value {
                return Ok(false);
            }
            out.push(value as i32);
        }
        Ok(true)
    }
}

fn terms(transition: &mut Transition) -> impl Iterator<Item = &mut Term> {
    let rate = if let Delay::Exponential(rate) = &mut transition.delay { Some(rate) } else { None };
    [&mut transition.guard, &mut transition.weight].into_iter().chain(rate)
}

fn is_whole(term: &Term) -> bool {
    let is_count = |number: &f64| *number >= 0.0 && number.fract() == 0.0;
    let sums_conditions = matches!(term, Term::Chain(first, rest)
        if first.is_boolean() && rest.iter().all(|(op, term)| *op == BinaryOp::Add && term.is_boolean()));
    term.is_boolean()
        || sums_conditions
        || LinearForm::of(term).is_some_and(|form| is_count(&form.constant) && form.coefficients.values().all(is_count))
}

/// A term's hash and size. Shows `large` the hash of each part that is large enough.
fn fingerprint(term: &Term, large: &mut impl FnMut(u64)) -> (u64, usize) {
    let mix = |a: u64, b: u64| FixedState::default().hash_one((a, b));
    let mut join = |(hash, size): (u64, usize), tag: u64, part: &Term| {
        let (own, more) = fingerprint(part, large);
        (mix(hash, own ^ tag), size + more)
    };
    let (hash, size) = match term {
        Term::Constant(value) => (mix(0, value.to_bits()), 1),
        Term::Place(place) => (mix(1, (*place).into()), 1),
        Term::Unary(op, operand) => join((2, 0), *op as u64, operand),
        Term::Chain(first, rest) => {
            let start = join((3, 0), 0, first);
            rest.iter().fold(start, |so_far, (op, part)| join(so_far, *op as u64, part))
        }
        Term::If(parts) => parts.iter().fold((4, 0), |so_far, part| join(so_far, 0, part)),
        _ => (5, 1),
    };
    if size >= LEAST_SHARED_SIZE {
        large(hash);
    }
    (hash, size)
}
