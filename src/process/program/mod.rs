//! Terms compiled to flat code for a machine with one accumulator and a small stack.

mod fused;
mod lanes;

pub(super) use fused::Range;
use fused::WholeSum;
pub(super) use lanes::{VectorProgram, VectorStack};

use crate::error::Result;
use crate::model::{BinaryOp, Callback, Term, UnaryOp, limits};

#[derive(Clone, Copy, Debug)]
enum Operand {
    Constant(f64),
    Place(u32),
    Field(u32),
}

#[derive(Clone, Copy, Debug)]
enum Op {
    Load(Operand),
    Call(u32),
    Unary(UnaryOp),
    /// Combines the accumulator with an operand.
    Apply(BinaryOp, Operand),
    Push,
    /// Combines the top of the stack with the accumulator.
    Pop(BinaryOp),
    /// Jumps where the accumulator's truth is as given.
    JumpIf(bool, u32),
    Jump(u32),
    /// Of the two values on top of the stack and the accumulator, the first chooses between the others.
    Select,
    /// Loads one of the program's sums.
    Sum(u32),
    /// Loads the given truth where one of the program's ranges from the first to before the second holds, and else its
    /// opposite.
    Any(bool, u32, u32),
}

/// Shorter sums are as quick by their operations.
const LEAST_FUSED: usize = 4;

/// A term that can be evaluated without walking a tree or allocating.
#[derive(Clone, Debug, Default)]
pub(crate) struct Program {
    /// The value, where there are no operations.
    constant: f64,
    ops: Vec<Op>,
    callbacks: Vec<Callback>,
    sums: Vec<WholeSum>,
    ranges: Vec<Range>,
    stack: usize,
    /// Whether both sides of `&&`, `||` and `if` are always evaluated.
    without_jumps: bool,
}

impl Program {
    /// Compiles a term of a plain net.
    pub fn new(term: &Term) -> Self {
        Self::with_fields(term, &[])
    }

    /// Compiles a term whose variable `v` has its fields from `offsets[v]` on, in the values given to `eval_with`.
    /// `Count`, `Enabled` and `Signal` must have been replaced.
    pub fn with_fields(term: &Term, offsets: &[u32]) -> Self {
        let mut program = Self::default();
        match term.constant() {
            Some(value) => program.constant = value,
            None => program.emit(term, offsets, 0),
        }
        program
    }

    pub fn constant(&self) -> Option<f64> {
        self.ops.is_empty().then_some(self.constant)
    }

    fn emit(&mut self, term: &Term, offsets: &[u32], depth: usize) {
        if let Some(operand) = operand(term, offsets) {
            return self.ops.push(Op::Load(operand));
        }
        match term {
            Term::Callback(callback) => {
                self.ops.push(Op::Call(self.callbacks.len() as u32));
                self.callbacks.push(callback.clone());
            }
            Term::Unary(op, inner) => {
                self.emit(inner, offsets, depth);
                self.ops.push(Op::Unary(*op));
            }
            Term::Chain(first, rest) if rest[0].0.is_logical() && !self.without_jumps => {
                self.emit_logical(first, rest, offsets, depth)
            }
            Term::Chain(first, rest) => {
                let rest = self.emit_sum(first, rest).unwrap_or_else(|| {
                    self.emit(first, offsets, depth);
                    rest
                });
                for (op, right) in rest {
                    if let Some(operand) = operand(right, offsets) {
                        self.ops.push(Op::Apply(*op, operand));
                    } else {
                        self.ops.push(Op::Push);
                        self.stack = self.stack.max(depth + 1);
                        self.emit(right, offsets, depth + 1);
                        self.ops.push(Op::Pop(*op));
                    }
                }
            }
            Term::If(parts) if self.without_jumps => {
                for (index, (part, then)) in parts.iter().zip([Op::Push, Op::Push, Op::Select]).enumerate() {
                    self.emit(part, offsets, depth + index);
                    self.ops.push(then);
                }
                self.stack = self.stack.max(depth + 2);
            }
            Term::If(parts) => {
                self.emit(&parts[0], offsets, depth);
                let test = self.placeholder();
                self.emit(&parts[1], offsets, depth);
                let skip = self.placeholder();
                self.ops[test] = Op::JumpIf(false, self.ops.len() as u32);
                self.emit(&parts[2], offsets, depth);
                self.ops[skip] = Op::Jump(self.ops.len() as u32);
            }
            _ => unreachable!("{term:?} must be replaced before it is compiled"),
        }
    }

    /// Loads as much of the start of a chain as is a whole sum, if that is long, and returns what is left.
    fn emit_sum<'a>(&mut self, first: &Term, rest: &'a [(BinaryOp, Term)]) -> Option<&'a [(BinaryOp, Term)]> {
        let mut sum = WholeSum::default();
        if self.without_jumps || rest.len() + 1 < LEAST_FUSED || !sum.add(first, 1) {
            return None;
        }
        let adds = |(op, term): &&(BinaryOp, Term)| match op {
            BinaryOp::Add => sum.add(term, 1),
            BinaryOp::Subtract => sum.add(term, -1),
            _ => false,
        };
        let taken = Some(rest.iter().take_while(adds).count()).filter(|taken| taken + 1 >= LEAST_FUSED)?;
        self.ops.push(Op::Sum(self.sums.len() as u32));
        self.sums.push(sum);
        Some(&rest[taken..])
    }

    fn emit_logical(&mut self, first: &Term, rest: &[(BinaryOp, Term)], offsets: &[u32], depth: usize) {
        let (operands, is_or) =
            (std::iter::once(first).chain(rest.iter().map(|(_, term)| term)), rest[0].0 == BinaryOp::Or);
        if let Some(ranges) = operands.map(Range::of).collect::<Option<Vec<_>>>() {
            let start = self.ranges.len() as u32;
            self.ranges.extend(ranges.into_iter().map(|range| if is_or { range } else { range.negated() }));
            return self.ops.push(Op::Any(is_or, start, self.ranges.len() as u32));
        }
        let mut exits = Vec::new();
        self.emit(first, offsets, depth);
        for (_, term) in rest {
            exits.push(self.placeholder());
            self.emit(term, offsets, depth);
        }
        let exit = Op::JumpIf(is_or, self.ops.len() as u32);
        exits.into_iter().for_each(|index| self.ops[index] = exit);
        if !(first.is_boolean() && rest.iter().all(|(_, term)| term.is_boolean())) {
            self.ops.push(Op::Apply(BinaryOp::NotEqual, Operand::Constant(0.0)));
        }
    }

    fn placeholder(&mut self) -> usize {
        self.ops.push(Op::Push);
        self.ops.len() - 1
    }

    /// Only a callback can fail.
    #[inline]
    pub fn eval(&self, marking: &[i32]) -> Result<f64> {
        self.eval_with(marking, &[])
    }

    #[inline]
    pub fn eval_with(&self, marking: &[i32], fields: &[f64]) -> Result<f64> {
        /// Binding wraps a term in a few more levels, and may put one term inside another.
        const DEEPEST: usize = 4 * limits::NESTING;
        match self.stack {
            _ if self.ops.is_empty() => Ok(self.constant),
            0..=4 => self.run::<4>(marking, fields),
            _ => self.run::<DEEPEST>(marking, fields),
        }
    }

    #[inline(never)]
    fn run<const STACK: usize>(&self, marking: &[i32], fields: &[f64]) -> Result<f64> {
        let read = |operand| match operand {
            Operand::Constant(value) => value,
            Operand::Place(place) => f64::from(marking[place as usize]),
            Operand::Field(index) => fields[index as usize],
        };
        let (mut stack, mut top, mut value, mut next) = ([0.0; STACK], 0, 0.0, 0);
        while let Some(&op) = self.ops.get(next) {
            next += 1;
            match op {
                Op::Load(operand) => value = read(operand),
                Op::Call(index) => value = self.callbacks[index as usize].call(marking)?,
                Op::Unary(op) => value = op.apply(value),
                Op::Apply(op, operand) => value = op.apply(value, read(operand)),
                Op::Push => {
                    stack[top] = value;
                    top += 1;
                }
                Op::Pop(op) => {
                    top -= 1;
                    value = op.apply(stack[top], value);
                }
                Op::Sum(index) => value = self.sums[index as usize].eval(marking),
                Op::Any(truth, start, end) => {
                    let ranges = &self.ranges[start as usize..end as usize];
                    value = f64::from(ranges.iter().any(|range| range.holds(marking)) == truth);
                }
                Op::Select => unreachable!("only a vector program selects"),
                Op::JumpIf(truth, _) if (value != 0.0) != truth => {}
                Op::JumpIf(_, target) | Op::Jump(target) => next = target as usize,
            }
        }
        Ok(value)
    }
}

fn operand(term: &Term, offsets: &[u32]) -> Option<Operand> {
    match *term {
        Term::Constant(value) => Some(Operand::Constant(value)),
        Term::Place(place) => Some(Operand::Place(place)),
        Term::Field { variable, field } => Some(Operand::Field(offsets[variable as usize] + field)),
        _ => None,
    }
}
