//! Turns terms of a coloured net into terms over its unfolded places.

use std::cell::Cell;
use std::ops::Range;
use std::sync::Arc;

use super::palette::{Palette, Value};
use crate::error::{Result, bail};
use crate::model::{BinaryOp, Callback, Model, Term, limits};
use crate::process::Watch;

/// Formulas nest up to the language's limit, and writing out counts and `enabled` adds to that.
const DEEPEST: usize = limits::NESTING + limits::NESTING / 2;

pub(super) struct Lowering<'a> {
    pub coloured: &'a Model,
    pub palette: &'a Palette,
    /// The unfolded places of the place `p` are `starts[p]..starts[p + 1]`.
    starts: Arc<[u32]>,
    watch: &'a Watch<'a>,
    nodes: Cell<usize>,
    depth: Cell<usize>,
}

pub(super) fn sum(terms: impl IntoIterator<Item = Term>) -> Term {
    let terms = terms.into_iter().filter(|term| *term != Term::FALSE);
    terms.reduce(|sum, term| sum.binary(BinaryOp::Add, term)).unwrap_or(Term::FALSE)
}

/// A product that leaves out factors of 1.
pub(super) fn times(left: Term, right: Term) -> Term {
    match (left, right) {
        (Term::Constant(1.0), other) | (other, Term::Constant(1.0)) => other,
        (left, right) => left.binary(BinaryOp::Multiply, right),
    }
}

impl<'a> Lowering<'a> {
    pub fn new(coloured: &'a Model, palette: &'a Palette, watch: &'a Watch<'a>) -> Self {
        let mut starts = vec![0];
        for (place, values) in coloured.places.iter().zip(&palette.values) {
            starts.push(starts[starts.len() - 1] + if place.colour.is_some() { values.len() as u32 } else { 1 });
        }
        Self { coloured, palette, starts: starts.into(), watch, nodes: Cell::new(0), depth: Cell::new(0) }
    }

    pub fn places_of(&self, place: u32) -> Range<u32> {
        self.starts[place as usize]..self.starts[place as usize + 1]
    }

    /// The unfolded place for the tokens of one value, unless the place never holds it.
    pub fn place_of(&self, place: u32, value: &Value) -> Option<u32> {
        let values = &self.palette.values[place as usize];
        let index = values.partition_point(|other| other < value);
        (values.get(index) == Some(value)).then(|| self.starts[place as usize] + index as u32)
    }

    /// Counts nodes against the limit on a net's size.
    pub fn charge(&self, nodes: usize) -> Result<()> {
        self.nodes.set(self.nodes.get() + nodes);
        if self.nodes.get() > limits::TERM_NODES {
            bail!(Unsupported, "its expressions would have more than {} terms", limits::TERM_NODES);
        }
        self.watch.spend(nodes as u64)
    }

    /// A copy that is charged for.
    pub fn copy(&self, term: &Term) -> Result<Term> {
        let mut nodes = 0;
        term.visit(&mut |_| nodes += 1);
        self.charge(nodes).map(|()| term.clone())
    }

    fn nested(&self, levels: usize, work: impl FnOnce() -> Result<Term>) -> Result<Term> {
        let outer = self.depth.replace(self.depth.get() + levels);
        if self.depth.get() > DEEPEST {
            bail!(Unsupported, "`enabled` refers to itself, or expressions would nest deeper than {DEEPEST} levels");
        }
        self.charge(1)?;
        work().inspect(|_| self.depth.set(outer))
    }

    /// `binding` has the values of the variables in scope.
    pub fn lower(&self, term: &Term, binding: &[Value]) -> Result<Term> {
        let lower = |term| self.lower(term, binding);
        self.nested(1, || match term {
            Term::Unary(op, operand) => Ok(Term::unary(*op, lower(operand)?)),
            Term::Chain(first, rest) => {
                rest.iter().try_fold(lower(first)?, |left, (op, right)| Ok(left.binary(*op, lower(right)?)))
            }
            Term::If(parts) => Ok(Term::choose(lower(&parts[0])?, lower(&parts[1])?, lower(&parts[2])?)),
            _ => self.lower_operand(term, binding),
        })
    }

    #[inline(never)]
    fn lower_operand(&self, term: &Term, binding: &[Value]) -> Result<Term> {
        /// The frames of a transition's unfolding weigh about as much as this many levels of an expression.
        const LEVELS: usize = 16;
        match *term {
            Term::Field { variable, field } => Ok(Term::Constant(binding[variable as usize][field as usize])),
            Term::Place(place) => {
                self.charge(self.places_of(place).len())?;
                Ok(sum(self.places_of(place).map(Term::Place)))
            }
            Term::Count { place, variable, ref condition } => {
                let mut scope = binding.to_vec();
                scope.resize(scope.len().max(variable as usize + 1), Vec::new());
                let counted = self.places_of(place).zip(&self.palette.values[place as usize]).map(|(place, value)| {
                    scope[variable as usize].clone_from(value);
                    let condition = self.nested(2, || self.lower(condition, &scope))?;
                    Ok(Term::choose(condition, Term::Place(place), Term::FALSE))
                });
                Ok(sum(counted.collect::<Result<Vec<_>>>()?))
            }
            Term::Enabled(transition) => self.nested(LEVELS, || self.enabled(transition as usize)),
            Term::Callback(ref callback) => {
                let (inner, starts) = (callback.clone(), self.starts.clone());
                Ok(Term::Callback(Callback::new(callback.thread_safe, move |marking| {
                    let count = |ends: &[u32]| marking[ends[0] as usize..ends[1] as usize].iter().sum();
                    inner.call(&starts.windows(2).map(count).collect::<Vec<i32>>())
                })))
            }
            _ => Ok(term.clone()),
        }
    }
}
