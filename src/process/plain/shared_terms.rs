//! Terms that many transitions have in common, such as a count of all failures, worked out once per marking.

use std::hash::BuildHasher;

use foldhash::HashMap;
use foldhash::quality::FixedState;

use crate::error::Result;
use crate::model::Term;
use crate::process::Program;

/// A shared term is worked out even where nothing that reads it is enabled, which fewer readers would not repay.
const LEAST_USES: u32 = 3;

/// Terms read each other's values as the fields of variable 0.
#[derive(Default)]
pub(super) struct SharedTerms {
    /// Each reads only those before it.
    programs: Vec<Program>,
}

/// Rewrites the terms from which it was made.
pub(super) struct Sharing {
    uses: HashMap<u64, u32>,
    slots: HashMap<u64, (Term, u32)>,
    pub shared: SharedTerms,
}

impl SharedTerms {
    /// Overwrites `values`.
    #[inline]
    pub fn eval(&self, marking: &[i32], values: &mut Vec<f64>) -> Result<()> {
        values.clear();
        for program in &self.programs {
            let value = program.eval_with(marking, values)?;
            values.push(value);
        }
        Ok(())
    }
}

impl Sharing {
    pub fn among<'a>(terms: impl Iterator<Item = &'a Term>) -> Self {
        let (mut uses, mut pending) = (HashMap::default(), terms.collect::<Vec<_>>());
        while let Some(term) = pending.pop() {
            let times = fingerprint(term).map(|hash| *uses.entry(hash).and_modify(|times| *times += 1).or_insert(1));
            // What is inside a term that is already known is worked out only once.
            if times.is_none_or(|times| times == 1) {
                pending.extend(operands(term).filter(|part| operands(part).next().is_some()));
            }
        }
        Self { uses, slots: HashMap::default(), shared: SharedTerms::default() }
    }

    /// The term, reading the values of the shared ones. One that is shared itself is just a field.
    pub fn rewrite(&mut self, term: &Term) -> Term {
        term.substitute(&mut |part| self.slot_of(part).map(|field| Term::Field { variable: 0, field }))
    }

    fn slot_of(&mut self, term: &Term) -> Option<u32> {
        operands(term).next()?;
        let hash = fingerprint(term).filter(|hash| self.uses.get(hash).is_some_and(|&uses| uses >= LEAST_USES))?;
        if let Some((known, slot)) = self.slots.get(&hash) {
            return (known == term).then_some(*slot);
        }
        let mut is_top = true;
        let inner = term.substitute(&mut |part| match std::mem::take(&mut is_top) {
            true => None,
            false => Some(self.rewrite(part)),
        });
        let slot = self.shared.programs.len() as u32;
        self.shared.programs.push(Program::with_fields(&inner, &[0]));
        self.slots.insert(hash, (term.clone(), slot));
        Some(slot)
    }
}

fn operands(term: &Term) -> impl Iterator<Item = &Term> {
    let (first, rest): (&[Term], &[_]) = match term {
        Term::Unary(_, operand) => (std::slice::from_ref(operand), &[]),
        Term::Chain(first, rest) => (std::slice::from_ref(first), rest),
        Term::If(parts) => (&parts[..], &[]),
        _ => (&[], &[]),
    };
    first.iter().chain(rest.iter().map(|(_, operand)| operand))
}

/// `None` with a callback, which must be called only where the net asks for it.
fn fingerprint(term: &Term) -> Option<u64> {
    let mix = |a: u64, b: u64| FixedState::default().hash_one((a, b));
    match term {
        Term::Constant(value) => Some(mix(0, value.to_bits())),
        Term::Place(place) => Some(mix(1, (*place).into())),
        Term::Unary(op, operand) => Some(mix(8 + *op as u64, fingerprint(operand)?)),
        Term::Chain(first, rest) => rest
            .iter()
            .try_fold(mix(2, fingerprint(first)?), |hash, (op, part)| Some(mix(hash ^ *op as u64, fingerprint(part)?))),
        Term::If(parts) => parts.iter().try_fold(3, |hash, part| Some(mix(hash, fingerprint(part)?))),
        _ => None,
    }
}
