//! The grammar of expressions.

use crate::error::{Result, Span, suggestion};
use crate::formats::lexer::Token;
use crate::formats::parser::{PREFIX_PRECEDENCE, Parser, right_precedence};
use crate::model::{AGGREGATES, BinaryOp, Expr, Pattern, UnaryOp};

impl Parser<'_> {
    pub fn expr(&mut self) -> Result<Expr> {
        self.operand(0)
    }

    /// `[a, b, ...]`, or an expression.
    pub fn list_or_expr(&mut self) -> Result<Expr> {
        if !self.accept("[")? {
            return self.expr();
        }
        let items = if self.is("]") { Vec::new() } else { self.list(",", Self::expr)? };
        self.expect("]")?;
        Ok(Expr::List(items))
    }

    /// An expression whose operators all bind at least as tightly as `least`.
    pub fn operand(&mut self, least: u8) -> Result<Expr> {
        self.nested(|this| {
            let mut left = this.prefixed()?;
            let mut compared = false;
            while let Some(op) = this.infix().filter(|op| op.precedence() >= least) {
                if compared && op.is_comparison() {
                    return Err(this.error("comparisons do not chain; join them with `&&`".into(), this.span));
                }
                compared = op.is_comparison();
                this.advance()?;
                left = left.binary(op, this.operand(right_precedence(op))?);
            }
            Ok(left)
        })
    }

    fn prefixed(&mut self) -> Result<Expr> {
        for (symbol, op) in [("-", UnaryOp::Negate), ("!", UnaryOp::Not)] {
            if self.accept(symbol)? {
                return Ok(Expr::unary(op, self.operand(PREFIX_PRECEDENCE)?));
            }
        }
        if self.accept("+")? {
            return self.operand(PREFIX_PRECEDENCE);
        }
        if self.accept("(")? {
            let inner = self.expr()?;
            self.expect(")")?;
            return Ok(inner);
        }
        self.atom()
    }

    #[inline(never)]
    fn atom(&mut self) -> Result<Expr> {
        let span = self.span;
        let literal = match &self.token {
            Token::Number(value) => Expr::Number(*value),
            Token::Text(text) => Expr::Text(text.to_string()),
            Token::Word(_) | Token::Quoted(_) => {
                let name = self.name("a value")?;
                if self.accept("(")? {
                    return self.call(&name, span);
                }
                if self.accept(".")? {
                    return Ok(Expr::Field(name, self.name("a field")?, span));
                }
                return Ok(with_indices(self.indexed(name)?, |name| Expr::Name(name, span)));
            }
            _ => return Err(self.expected("a number, a name or `(`")),
        };
        self.advance()?;
        Ok(literal)
    }

    #[inline(never)]
    pub fn call(&mut self, function: &str, span: Span) -> Result<Expr> {
        let aggregate = AGGREGATES.iter().find(|(name, _)| *name == function).filter(|_| self.at_range());
        let call = match (function, aggregate) {
            (_, Some(&(_, op))) => Expr::Aggregate(op, self.over_range(Self::expr)?),
            ("enabled", _) => with_indices(self.pattern("a transition")?, |name| Expr::Enabled(name, span)),
            ("size", _) => Expr::Size(self.plain_name("a list")?, span),
            ("count", _) => self.count(span)?,
            _ => {
                let arguments = self.list(",", Self::expr)?;
                apply(function, arguments).map_err(|message| self.error(message, span))?
            }
        };
        self.expect(")")?;
        Ok(call)
    }

    #[inline(never)]
    fn count(&mut self, span: Span) -> Result<Expr> {
        let place = self.pattern("a place")?;
        self.expect("(")?;
        let variable = self.name("a variable")?;
        self.expect(")")?;
        self.expect(",")?;
        let condition = Box::new(self.expr()?);
        Ok(with_indices(place, |place| Expr::Count { place, variable, condition, span }))
    }
}

fn with_indices(Pattern { base, indices, .. }: Pattern, named: impl FnOnce(String) -> Expr) -> Expr {
    if indices.is_empty() { named(base) } else { Expr::Indexed(Box::new(named(base)), indices) }
}

#[inline(never)]
fn apply(function: &str, mut arguments: Vec<Expr>) -> Result<Expr, String> {
    let count = arguments.len();
    let miscounted = |needed: &str| format!("`{function}` takes {needed}, but got {count}");
    let unary = UnaryOp::FUNCTIONS.iter().find(|(name, _)| *name == function);
    match (function, unary) {
        ("if", _) => arguments.try_into().map(|parts| Expr::If(Box::new(parts))).map_err(|_| miscounted("3 values")),
        ("min" | "max", _) if count < 2 => Err(miscounted("2 or more values")),
        ("min" | "max", _) => {
            let op = if function == "min" { BinaryOp::Min } else { BinaryOp::Max };
            let first = arguments.remove(0);
            Ok(arguments.into_iter().fold(first, |left, right| left.binary(op, right)))
        }
        ("sum" | "any" | "all", _) => Err(format!("`{function}` takes a range, as in `{function}(i in 1..n: p[i])`")),
        (_, Some(&(_, op))) if count == 1 => Ok(Expr::unary(op, arguments.remove(0))),
        (_, Some(_)) => Err(miscounted("1 value")),
        (_, None) => {
            let known = UnaryOp::FUNCTIONS
                .iter()
                .map(|(name, _)| *name)
                .chain(["if", "min", "max", "enabled", "count", "size", "sum", "any", "all"]);
            Err(format!("there is no function `{function}`{}", suggestion(function, known)))
        }
    }
}
