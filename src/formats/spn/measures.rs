//! The grammar of measures.

use crate::error::{Result, Span, suggestion};
use crate::formats::lexer::Token;
use crate::formats::parser::{PREFIX_PRECEDENCE, Parser, right_precedence};
use crate::model::{BinaryOp, Expr, MeasureExpr, Pattern, QueryExpr, UnaryOp};

const MEASURES: [&str; 8] =
    ["reach", "mean_time", "transient", "accumulated", "steady", "throughput", "frequency", "quantile"];

impl Parser<'_> {
    pub fn measure(&mut self) -> Result<MeasureExpr> {
        self.measure_operand(0)
    }

    fn measure_operand(&mut self, least: u8) -> Result<MeasureExpr> {
        use BinaryOp::{Add, Divide, Multiply, Power, Subtract};
        self.nested(|this| {
            let mut left = this.measure_factor()?;
            while let Some(op @ (Add | Subtract | Multiply | Divide | Power)) =
                this.infix().filter(|op| op.precedence() >= least)
            {
                this.advance()?;
                left = left.binary(op, this.measure_operand(right_precedence(op))?);
            }
            Ok(left)
        })
    }

    fn measure_factor(&mut self) -> Result<MeasureExpr> {
        let span = self.span;
        if self.accept("-")? {
            return Ok(match self.measure_operand(PREFIX_PRECEDENCE)? {
                MeasureExpr::Number(value) => MeasureExpr::Number(-value),
                operand => MeasureExpr::Number(-1.0).binary(BinaryOp::Multiply, operand),
            });
        }
        if let Token::Number(value) = self.token {
            self.advance()?;
            return Ok(MeasureExpr::Number(value));
        }
        if self.accept("(")? {
            let inner = self.measure()?;
            return self.expect(")").map(|()| inner);
        }
        let name = self.name("a measure")?;
        match self.accept("(")? {
            true => self.measure_call(&name, span),
            false => Ok(with_indices(self.indexed(name)?, |name| MeasureExpr::Name(name, span))),
        }
    }

    #[inline(never)]
    fn measure_call(&mut self, name: &str, span: Span) -> Result<MeasureExpr> {
        let call = match name {
            "size" | "min" | "max" | "abs" | "floor" | "ceil" | "if" => {
                return Ok(MeasureExpr::Constant(Box::new(self.call(name, span)?)));
            }
            "sum" => MeasureExpr::Sum(self.over_range(Self::measure)?),
            "sqrt" => MeasureExpr::Function(UnaryOp::Sqrt, Box::new(self.measure()?)),
            "log" => MeasureExpr::Function(UnaryOp::Log, Box::new(self.measure()?)),
            "exp" => MeasureExpr::Function(UnaryOp::Exp, Box::new(self.measure()?)),
            _ => self.query(name, span)?,
        };
        self.expect(")").map(|()| call)
    }

    #[inline(never)]
    fn query(&mut self, name: &str, span: Span) -> Result<MeasureExpr> {
        let query = match name {
            "reach" => {
                let (goal, [before, from, within]) = (self.expr()?, self.labelled(["before", "from", "within"])?);
                QueryExpr::Reach { goal, before, from, within }
            }
            "mean_time" => QueryExpr::MeanTime { goal: self.expr()? },
            "transient" => QueryExpr::Transient { value: self.expr()?, at: self.labelled_time("at")? },
            "accumulated" => match (self.expr()?, self.labelled(["within", "until"])?) {
                (_, [None, None]) => return Err(self.expected("`, within: TIME` or `, until: GOAL`")),
                (value, [within, until]) => QueryExpr::Accumulated { value, until, within },
            },
            "steady" => QueryExpr::Steady { value: self.expr()? },
            "throughput" => {
                let span = self.span;
                let query = |transition| MeasureExpr::Query(Box::new(QueryExpr::Throughput { transition, span }));
                return Ok(with_indices(self.pattern("a transition")?, query));
            }
            "frequency" => QueryExpr::Frequency { condition: self.expr()? },
            "quantile" => {
                let goal = self.expr()?;
                if !self.accept(",")? {
                    return Err(self.expected("`,` and a probability"));
                }
                QueryExpr::Quantile { goal, probability: self.expr()? }
            }
            _ => {
                let hint = Some(suggestion(name, MEASURES)).filter(|hint| !hint.is_empty());
                let hint = hint.unwrap_or_else(|| format!("; the measures are {}", MEASURES.join(", ")));
                return Err(self.error(format!("there is no measure `{name}(...)`{hint}"), span));
            }
        };
        Ok(MeasureExpr::Query(Box::new(query)))
    }

    /// `, LABEL: EXPR` for any of the labels, in any order.
    fn labelled<const N: usize>(&mut self, labels: [&str; N]) -> Result<[Option<Expr>; N]> {
        let mut values = [const { None }; N];
        while self.accept(",")? {
            let Some(slot) = (0..N).find(|&slot| self.is(labels[slot]) && values[slot].is_none()) else {
                let labels = labels.map(|label| format!("`{label}:`"));
                let (others, last) = (labels[..N - 1].join(", "), &labels[N - 1]);
                return Err(self.expected(&format!("{others} or {last}, each at most once")));
            };
            self.advance()?;
            self.expect(":")?;
            values[slot] = Some(self.expr()?);
        }
        Ok(values)
    }

    fn labelled_time(&mut self, label: &str) -> Result<Expr> {
        if !(self.accept(",")? && self.accept(label)? && self.accept(":")?) {
            return Err(self.expected(&format!("`, {label}: TIME`")));
        }
        self.expr()
    }
}

fn with_indices(Pattern { base, indices, .. }: Pattern, named: impl FnOnce(String) -> MeasureExpr) -> MeasureExpr {
    if indices.is_empty() { named(base) } else { MeasureExpr::Indexed(Box::new(named(base)), indices) }
}
