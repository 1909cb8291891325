//! From which length of a queue on a marking's firings stay the same, read off the net's terms.

use crate::error::{Result, bail};
use crate::model::{BinaryOp, Delay, Objective, Term, UnaryOp};
use crate::process::{Chain, Choice, Choices, Dynamics};

/// `constant + slope · length`
#[derive(Clone, Copy)]
struct Line {
    constant: f64,
    slope: f64,
}

impl Line {
    fn level(constant: f64) -> Self {
        Self { constant, slope: 0.0 }
    }

    fn value(self) -> Option<f64> {
        (self.slope == 0.0).then_some(self.constant)
    }

    fn plus(self, factor: f64, other: Self) -> Self {
        Self { constant: self.constant + factor * other.constant, slope: self.slope + factor * other.slope }
    }
}

/// Reads terms as functions of one place, with the others as in a marking.
struct Reader<'a> {
    queue: usize,
    marking: &'a [i32],
    /// What has been read holds from this length on.
    from: f64,
}

impl Reader<'_> {
    /// A number with the sign that the line has in the end.
    fn sign(&mut self, line: Line) -> f64 {
        line.value().unwrap_or_else(|| {
            self.from = self.from.max((-line.constant / line.slope).floor() + 2.0);
            line.slope
        })
    }

    /// `None` where the term does not end in a straight line.
    fn line(&mut self, term: &Term) -> Option<Line> {
        match term {
            Term::Constant(value) => Some(Line::level(*value)),
            Term::Place(place) if *place as usize == self.queue => Some(Line { constant: 0.0, slope: 1.0 }),
            Term::Place(place) => Some(Line::level(self.marking[*place as usize].into())),
            Term::Unary(op, operand) => {
                let line = self.line(operand)?;
                match op {
                    UnaryOp::Not => Some(Line::level(op.apply(self.sign(line)))),
                    UnaryOp::Negate => Some(Line::level(0.0).plus(-1.0, line)),
                    UnaryOp::Abs => Some(Line::level(0.0).plus(self.sign(line).signum(), line)),
                    _ => Some(Line::level(op.apply(line.value()?))),
                }
            }
            Term::If(parts) => {
                let condition = self.line(&parts[0])?;
                let branch = if self.sign(condition) != 0.0 { 1 } else { 2 };
                self.line(&parts[branch])
            }
            Term::Chain(first, rest) => {
                let first = self.line(first)?;
                rest.iter().try_fold(first, |left, (op, right)| self.combine(left, *op, right))
            }
            _ => None,
        }
    }

    fn combine(&mut self, left: Line, op: BinaryOp, right: &Term) -> Option<Line> {
        if op.is_logical() {
            let holds = self.sign(left) != 0.0;
            let right = if holds == (op == BinaryOp::Or) { left } else { self.line(right)? };
            return Some(Line::level(f64::from(self.sign(right) != 0.0)));
        }
        let right = self.line(right)?;
        Some(match (op, left.value(), right.value()) {
            (_, Some(a), Some(b)) => Line::level(op.apply(a, b)),
            (BinaryOp::Add, ..) => left.plus(1.0, right),
            (BinaryOp::Subtract, ..) => left.plus(-1.0, right),
            (BinaryOp::Multiply, Some(factor), _) => Line::level(0.0).plus(factor, right),
            (BinaryOp::Multiply, _, Some(factor)) => Line::level(0.0).plus(factor, left),
            (BinaryOp::Divide, _, Some(divisor)) => Line::level(0.0).plus(1.0 / divisor, left),
            (BinaryOp::Min | BinaryOp::Max, ..) => {
                if (self.sign(left.plus(-1.0, right)) > 0.0) == (op == BinaryOp::Max) { left } else { right }
            }
            _ if op.is_comparison() => Line::level(op.apply(self.sign(left.plus(-1.0, right)), 0.0)),
            _ => return None,
        })
    }

    fn value(&mut self, term: &Term) -> Option<f64> {
        self.line(term)?.value()
    }
}

/// What decides a transition's firings.
struct Firing {
    enabling: Term,
    /// These must not depend on the queue where it is enabled.
    amounts: Vec<Term>,
    updates: Vec<(u32, Term)>,
}

/// A chain that can note, of all markings that it is asked about, how far the queue is from mattering no more.
pub(super) struct Checked<'a> {
    chain: Box<dyn Chain + 'a>,
    objective: Objective<'a>,
    firings: Vec<Firing>,
    pub queue: usize,
    /// The most by which the queue was too short. Nothing is checked while it is `None`.
    pub shortfall: Option<i32>,
}

impl<'a> Checked<'a> {
    pub fn new(dynamics: &'a Dynamics, objective: Objective<'a>) -> Self {
        let firings = dynamics.model().transitions.iter().enumerate().map(|(index, transition)| {
            let mut amounts = vec![transition.weight.clone()];
            amounts.extend(transition.inputs.iter().chain(&transition.outputs).map(|arc| arc.weight.clone()));
            amounts
                .extend(objective.impulses.iter().filter(|paid| paid.0 as usize == index).map(|paid| paid.1.clone()));
            if let Delay::Exponential(rate) = &transition.delay {
                let servers = Term::Constant(transition.servers.into());
                let busy = transition.inputs.iter().fold(servers, |busy, arc| {
                    let degree = Term::Place(arc.place).binary(BinaryOp::Divide, arc.weight.clone());
                    Term::choose(arc.weight.clone(), busy.clone().binary(BinaryOp::Min, degree), busy)
                });
                amounts.extend([rate.clone(), busy]);
            }
            Firing { enabling: transition.enabling(), amounts, updates: transition.updates.clone() }
        });
        Self { chain: dynamics.chain(), objective, firings: firings.collect(), queue: 0, shortfall: None }
    }

    /// What one more token in a long queue adds to the rate of the reward.
    pub fn slope(&self, marking: &[i32]) -> Result<f64> {
        match (Reader { queue: self.queue, marking, from: 0.0 }).line(self.objective.rate) {
            Some(line) if line.slope.is_finite() => Ok(line.slope),
            _ => bail!(Unsupported, "the reward is not linear in the length of a long queue"),
        }
    }

    fn check(&mut self, marking: &[i32]) -> Result<()> {
        let Some(shortfall) = self.shortfall else { return Ok(()) };
        let mut reader = Reader { queue: self.queue, marking, from: 0.0 };
        let is_queue = |term: &Term| matches!(term, Term::Callback(_)) || *term == Term::Place(self.queue as u32);
        let is_apart = |(place, value): &(u32, Term)| *place as usize != self.queue && !value.contains(is_queue);
        let is_uniform = self.firings.iter().all(|firing| match reader.value(&firing.enabling) {
            Some(0.0) => true,
            Some(_) => {
                firing.amounts.iter().all(|term| reader.value(term).is_some()) && firing.updates.iter().all(is_apart)
            }
            None => false,
        });
        let Objective { goal, taboo, rate, .. } = self.objective;
        if !is_uniform
            || [goal, taboo, rate].iter().any(|term| reader.line(term).map(|line| reader.sign(line)).is_none())
        {
            bail!(Unsupported, "the firings depend on the length of a queue even where it is very long");
        }
        self.shortfall = Some(shortfall.max((reader.from as i32).saturating_sub(marking[self.queue])));
        Ok(())
    }
}

impl Chain for Checked<'_> {
    fn initial(&self) -> Vec<i32> {
        self.chain.initial()
    }

    fn choices(&mut self, marking: &[i32], out: &mut Choices) -> Result<()> {
        self.check(marking)?;
        self.chain.choices(marking, out)
    }

    fn fire(&mut self, marking: &[i32], choice: &Choice, next: &mut Vec<i32>) -> Result<()> {
        self.chain.fire(marking, choice, next)
    }

    fn observe(&mut self, probe: usize, marking: &[i32]) -> Result<f64> {
        self.check(marking)?;
        self.chain.observe(probe, marking)
    }

    fn impulse(&mut self, reward: usize, marking: &[i32], choice: &Choice) -> Result<f64> {
        self.chain.impulse(reward, marking, choice)
    }
}
