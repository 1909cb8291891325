//! Programs without jumps, evaluated for several trajectories at once.

use super::{Op, Operand, Program};
use crate::model::{BinaryOp, Term, UnaryOp};
use crate::process::vector::Vector;

const STACK: usize = 6;

#[derive(Clone, Debug)]
pub(in crate::process) struct VectorProgram(Program);

/// Room for the intermediate values of any vector program.
pub(in crate::process) struct VectorStack([Vector; STACK]);

impl Default for VectorStack {
    fn default() -> Self {
        Self([Vector::ZERO; STACK])
    }
}

impl VectorProgram {
    /// `None` for a term with a callback, or one that nests deeply.
    pub fn new(term: &Term) -> Option<Self> {
        let mut program = Program { without_jumps: true, ..Program::default() };
        program.emit(term, &[], 0);
        (program.callbacks.is_empty() && program.stack <= STACK).then_some(Self(program))
    }

    pub fn operations(&self) -> usize {
        self.0.ops.len()
    }

    #[inline(always)]
    pub fn eval(&self, marking: &[Vector], VectorStack(stack): &mut VectorStack) -> Vector {
        let (mut value, mut top) = (Vector::ZERO, 0);
        for &op in &self.0.ops {
            match op {
                Op::Load(operand) => value = read(operand, marking),
                Op::Apply(op, operand) => value = apply(op, value, &read(operand, marking)),
                Op::Unary(UnaryOp::Not) => value = value.map(|x| UnaryOp::Not.apply(x)),
                Op::Unary(op) => value = value.map(|x| op.apply(x)),
                Op::Push => {
                    stack[top] = value;
                    top += 1;
                }
                Op::Pop(op) => {
                    top -= 1;
                    value = apply(op, stack[top], &value);
                }
                Op::Select => {
                    top -= 2;
                    value = stack[top].select(&stack[top + 1], &value);
                }
                Op::Call(_) | Op::JumpIf(..) | Op::Jump(_) | Op::Sum(_) | Op::Any(..) => {
                    unreachable!("`new` lets none of these through")
                }
            }
        }
        value
    }
}

#[inline(always)]
fn read(operand: Operand, marking: &[Vector]) -> Vector {
    match operand {
        Operand::Constant(value) => Vector::splat(value),
        Operand::Place(place) => marking[place as usize],
        Operand::Field(_) => unreachable!("a plain net has no fields"),
    }
}

#[inline(always)]
fn apply(op: BinaryOp, left: Vector, right: &Vector) -> Vector {
    /// One loop per operator, so that no lane asks which it is.
    macro_rules! each {
        ($($name:ident)+) => {
            match op {
                $(BinaryOp::$name => left.zip(right, |a, b| BinaryOp::$name.apply(a, b)),)+
            }
        };
    }
    each!(Or And Equal NotEqual Less AtMost Greater AtLeast Add Subtract Multiply Divide Remainder Power Min Max)
}
