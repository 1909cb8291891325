//! The grammar of measures.

use crate::error::{Result, Span, suggestion};
use crate::formats::lexer::Token;
use crate::formats::parser::Parser;
use crate::model::{BinaryOp, Expr, MeasureExpr, QueryExpr};

const MEASURES: [&str; 6] = ["reach", "mean_time", "transient", "accumulated", "steady", "throughput"];

impl Parser<'_> {
    pub fn measure(&mut self) -> Result<MeasureExpr> {
        self.measure_operand(0)
    }

    fn measure_operand(&mut self, least: u8) -> Result<MeasureExpr> {
        use BinaryOp::{Add, Divide, Multiply, Subtract};
        self.nested(|this| {
            let mut left = this.measure_factor()?;
            while let Some(op @ (Add | Subtract | Multiply | Divide)) =
                this.infix().filter(|op| op.precedence() >= least)
            {
                this.advance()?;
                left = left.binary(op, this.measure_operand(op.precedence() + 1)?);
            }
            Ok(left)
        })
    }

    fn measure_factor(&mut self) -> Result<MeasureExpr> {
        let span = self.span;
        if self.accept("-")? {
            return Ok(match self.measure_operand(u8::MAX)? {
                MeasureExpr::Number(value) => MeasureExpr::Number(-value),
                operand => MeasureExpr::Number(-1.0).binary(BinaryOp::Multiply, operand),
            });
        }
        if let Token::Number(value) = self.token {
            self.advance()?;
            return Ok(MeasureExpr::Number(value));
        }
        let inner = if self.accept("(")? {
            self.measure()?
        } else {
            let name = self.name("a measure")?;
            if !self.accept("(")? {
                return Ok(MeasureExpr::Name(name, span));
            }
            self.query(&name, span)?
        };
        self.expect(")")?;
        Ok(inner)
    }

    #[inline(never)]
    fn query(&mut self, name: &str, span: Span) -> Result<MeasureExpr> {
        let query = match name {
            "reach" => self.reach()?,
            "mean_time" => QueryExpr::MeanTime { goal: self.expr()? },
            "transient" => QueryExpr::Transient { value: self.expr()?, at: self.labelled_time("at")? },
            "accumulated" => QueryExpr::Accumulated { value: self.expr()?, within: self.labelled_time("within")? },
            "steady" => QueryExpr::Steady { value: self.expr()? },
            "throughput" => QueryExpr::Throughput { span: self.span, transition: self.name("a transition")? },
            _ => {
                let hint = Some(suggestion(name, MEASURES)).filter(|hint| !hint.is_empty());
                let hint = hint.unwrap_or_else(|| format!("; the measures are {}", MEASURES.join(", ")));
                return Err(self.error(format!("there is no measure `{name}(...)`{hint}"), span));
            }
        };
        Ok(MeasureExpr::Query(Box::new(query)))
    }

    fn reach(&mut self) -> Result<QueryExpr> {
        let (goal, mut before, mut within) = (self.expr()?, None, None);
        while self.accept(",")? {
            let slot = match self.token {
                Token::Word("before") if before.is_none() => &mut before,
                Token::Word("within") if within.is_none() => &mut within,
                _ => return Err(self.expected("`before:` or `within:`, each at most once")),
            };
            self.advance()?;
            self.expect(":")?;
            *slot = Some(self.expr()?);
        }
        Ok(QueryExpr::Reach { goal, before, within })
    }

    fn labelled_time(&mut self, label: &str) -> Result<Expr> {
        if !(self.accept(",")? && self.accept(label)? && self.accept(":")?) {
            return Err(self.expected(&format!("`, {label}: TIME`")));
        }
        self.expr()
    }
}
