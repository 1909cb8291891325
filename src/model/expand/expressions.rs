//! Expressions, delays and measures with the indices put in.

use super::expander::{Expander, decides, neutral};
use crate::error::Result;
use crate::model::{BinaryOp, DelayExpr, ExpolyPieceExpr, Expr, MeasureExpr, QueryExpr, Range, TokenExpr};

impl Expander<'_> {
    /// In a loop, a condition on constants chooses before the rest is read, so `if(i > 1, up[i - 1], 0)` needs no
    /// `up[0]`.
    pub fn expr(&mut self, expr: &Expr) -> Result<Expr> {
        self.nested(|this| match expr {
            Expr::Unary(op, operand) => Ok(Expr::unary(*op, this.expr(operand)?)),
            Expr::Chain(first, rest) => this.chain(first, rest),
            Expr::If(parts) => this.choice(parts),
            Expr::Aggregate(op, over) => this.aggregate(*op, over),
            Expr::Indexed(named, indices) => this.named(named, indices),
            _ => this.named(expr, &[]),
        })
    }

    pub(super) fn optional(&mut self, expr: &Option<Expr>) -> Result<Option<Expr>> {
        expr.as_ref().map(|expr| self.expr(expr)).transpose()
    }

    fn all(&mut self, exprs: &[Expr]) -> Result<Vec<Expr>> {
        exprs.iter().map(|expr| self.expr(expr)).collect()
    }

    #[inline(never)]
    fn named(&mut self, expr: &Expr, indices: &[Expr]) -> Result<Expr> {
        let name = |this: &mut Self, base: &str, span| this.reference(base, indices).map_err(|error| error.at(span));
        Ok(match expr {
            Expr::Name(base, span) => match self.index(base).filter(|_| indices.is_empty()) {
                Some(index) => Expr::Number(index),
                None => Expr::Name(name(self, base, *span)?, *span),
            },
            Expr::Enabled(base, span) => Expr::Enabled(name(self, base, *span)?, *span),
            Expr::Count { place, variable, condition, span } => Expr::Count {
                place: name(self, place, *span)?,
                variable: self.name(variable, &[])?,
                condition: Box::new(self.expr(condition)?),
                span: *span,
            },
            Expr::List(items) => Expr::List(self.all(items)?),
            Expr::Field(variable, field, span) => Expr::Field(self.name(variable, &[])?, self.name(field, &[])?, *span),
            Expr::Text(text) | Expr::Size(text, _) => self.charge_text(text).map(|()| expr.clone())?,
            _ => expr.clone(),
        })
    }

    fn known(&mut self, condition: &Expr) -> Result<Option<f64>> {
        if self.is_in_loop() { self.value(condition) } else { Ok(None) }
    }

    #[inline(never)]
    fn chain(&mut self, first: &Expr, rest: &[(BinaryOp, Expr)]) -> Result<Expr> {
        let op = rest[0].0;
        for operand in std::iter::once(first).chain(rest.iter().map(|(_, operand)| operand)).filter(|_| op.is_logical())
        {
            if self.known(operand)?.is_some_and(|value| decides(op, value)) {
                return Ok(Expr::Number(f64::from(op == BinaryOp::Or)));
            }
        }
        rest.iter().try_fold(self.expr(first)?, |left, (op, right)| Ok(left.binary(*op, self.expr(right)?)))
    }

    #[inline(never)]
    fn choice(&mut self, [condition, then, otherwise]: &[Expr; 3]) -> Result<Expr> {
        match self.known(condition)? {
            Some(value) => self.expr(if value == 0.0 { otherwise } else { then }),
            None => Ok(Expr::If(Box::new([self.expr(condition)?, self.expr(then)?, self.expr(otherwise)?]))),
        }
    }

    #[inline(never)]
    fn aggregate(&mut self, op: BinaryOp, (range, body): &(Range, Expr)) -> Result<Expr> {
        let mut operands = Vec::new();
        self.each(std::slice::from_ref(range), &mut |this| this.expr(body).map(|operand| operands.push(operand)))?;
        // One operand alone would not be made 0 or 1.
        if operands.len() < 1 + usize::from(op.is_logical()) {
            operands.push(Expr::Number(neutral(op)));
        }
        Ok(Expr::joined(op, operands).expect("there is an operand"))
    }

    pub(super) fn token(&mut self, token: &TokenExpr) -> Result<TokenExpr> {
        Ok(match token {
            TokenExpr::Variable(name) => TokenExpr::Variable(self.name(name, &[])?),
            TokenExpr::Record(fields) => {
                let field = |(name, value): &(String, Expr)| Ok((self.name(name, &[])?, self.expr(value)?));
                TokenExpr::Record(fields.iter().map(field).collect::<Result<_>>()?)
            }
        })
    }

    pub(super) fn delay(&mut self, delay: &DelayExpr) -> Result<DelayExpr> {
        Ok(match delay {
            DelayExpr::Immediate => DelayExpr::Immediate,
            DelayExpr::Law(kind, parameters) => DelayExpr::Law(*kind, self.all(parameters)?),
            DelayExpr::Expoly(pieces) => {
                let piece = |ExpolyPieceExpr { from, to, density }: &_| {
                    Ok(ExpolyPieceExpr { from: self.expr(from)?, to: self.expr(to)?, density: self.expr(density)? })
                };
                DelayExpr::Expoly(pieces.iter().map(piece).collect::<Result<_>>()?)
            }
            DelayExpr::Shifted(shift, inner) => DelayExpr::Shifted(self.expr(shift)?, Box::new(self.delay(inner)?)),
            DelayExpr::Mixture(parts) => {
                let part = |(weight, inner): &(Expr, DelayExpr)| Ok((self.expr(weight)?, self.delay(inner)?));
                DelayExpr::Mixture(parts.iter().map(part).collect::<Result<_>>()?)
            }
            DelayExpr::Empirical(list) => DelayExpr::Empirical(self.expr(list)?),
        })
    }

    pub fn measure(&mut self, measure: &MeasureExpr) -> Result<MeasureExpr> {
        self.nested(|this| match measure {
            MeasureExpr::Chain(first, rest) => rest
                .iter()
                .try_fold(this.measure(first)?, |left, (op, right)| Ok(left.binary(*op, this.measure(right)?))),
            MeasureExpr::Function(op, operand) => Ok(MeasureExpr::Function(*op, Box::new(this.measure(operand)?))),
            MeasureExpr::Sum(over) => this.sum(over),
            MeasureExpr::Indexed(named, indices) => this.named_measure(named, indices),
            _ => this.named_measure(measure, &[]),
        })
    }

    #[inline(never)]
    fn sum(&mut self, (range, body): &(Range, MeasureExpr)) -> Result<MeasureExpr> {
        let mut operands = Vec::new();
        self.each(std::slice::from_ref(range), &mut |this| this.measure(body).map(|operand| operands.push(operand)))?;
        let sum = operands.into_iter().reduce(|left, right| left.binary(BinaryOp::Add, right));
        Ok(sum.unwrap_or(MeasureExpr::Number(0.0)))
    }

    #[inline(never)]
    fn named_measure(&mut self, measure: &MeasureExpr, indices: &[Expr]) -> Result<MeasureExpr> {
        Ok(match measure {
            MeasureExpr::Name(base, span) => match self.index(base).filter(|_| indices.is_empty()) {
                Some(index) => MeasureExpr::Number(index),
                None => MeasureExpr::Name(self.reference(base, indices).map_err(|error| error.at(*span))?, *span),
            },
            MeasureExpr::Query(query) => MeasureExpr::Query(Box::new(self.query(query, indices)?)),
            MeasureExpr::Constant(call) => MeasureExpr::Constant(Box::new(self.expr(call)?)),
            _ => measure.clone(),
        })
    }

    fn query(&mut self, query: &QueryExpr, indices: &[Expr]) -> Result<QueryExpr> {
        Ok(match query {
            QueryExpr::Reach { goal, before, from, within } => QueryExpr::Reach {
                goal: self.expr(goal)?,
                before: self.optional(before)?,
                from: self.optional(from)?,
                within: self.optional(within)?,
            },
            QueryExpr::MeanTime { goal } => QueryExpr::MeanTime { goal: self.expr(goal)? },
            QueryExpr::Transient { value, at } => QueryExpr::Transient { value: self.expr(value)?, at: self.expr(at)? },
            QueryExpr::Accumulated { value, until, within } => QueryExpr::Accumulated {
                value: self.expr(value)?,
                until: self.optional(until)?,
                within: self.optional(within)?,
            },
            QueryExpr::Steady { value } => QueryExpr::Steady { value: self.expr(value)? },
            QueryExpr::Throughput { transition, span } => {
                QueryExpr::Throughput { transition: self.reference(transition, indices)?, span: *span }
            }
            QueryExpr::Frequency { condition } => QueryExpr::Frequency { condition: self.expr(condition)? },
            QueryExpr::Quantile { goal, probability } => {
                QueryExpr::Quantile { goal: self.expr(goal)?, probability: self.expr(probability)? }
            }
        })
    }
}
