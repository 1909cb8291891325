//! The grammar of delays.

use crate::error::{Result, Span};
use crate::formats::lexer::Token;
use crate::formats::parser::Parser;
use crate::model::{DelayExpr, ExpolyPieceExpr, Expr, LawKind};

/// The delays that take more than a list of numbers.
const COMPOUND: [&str; 4] = ["expoly", "shifted", "mixture", "empirical"];

impl Parser<'_> {
    pub fn delay(&mut self) -> Result<DelayExpr> {
        let span = self.span;
        let name = self.name("a delay, such as `exp(1)` or `imm`")?;
        let kind = LawKind::ALL.into_iter().find(|kind| kind.name() == name);
        if name == "imm" {
            return Ok(DelayExpr::Immediate);
        }
        if kind.is_none() && !COMPOUND.contains(&name.as_str()) {
            let known = LawKind::ALL.map(LawKind::name).into_iter().chain(["imm"]).chain(COMPOUND);
            let message = format!("there is no delay `{name}`; the delays are {}", Vec::from_iter(known).join(", "));
            return Err(self.error(message, span));
        }
        self.expect("(")?;
        let delay = match (kind, name.as_str()) {
            (Some(kind), _) => self.law(kind, span)?,
            (_, "expoly") => DelayExpr::Expoly(self.list(";", Self::piece)?),
            (_, "shifted") => self.inner_delay(",").map(|(shift, delay)| DelayExpr::Shifted(shift, Box::new(delay)))?,
            (_, "mixture") => DelayExpr::Mixture(self.list(",", |this| this.inner_delay(":"))?),
            _ => DelayExpr::Empirical(self.list_or_expr()?),
        };
        self.expect(")")?;
        Ok(delay)
    }

    fn law(&mut self, kind: LawKind, span: Span) -> Result<DelayExpr> {
        let (parameters, (name, names)) = (self.list(",", Self::expr)?, kind.signature());
        if parameters.len() != names.len() {
            let message = format!("expected {name}({}), but found {} values", names.join(", "), parameters.len());
            return Err(self.error(message, span));
        }
        Ok(DelayExpr::Law(kind, parameters))
    }

    /// A number, the separator and a delay.
    fn inner_delay(&mut self, separator: &str) -> Result<(Expr, DelayExpr)> {
        let number = self.expr()?;
        self.expect(separator)?;
        // A delay's frames weigh as much as two levels of an expression.
        Ok((number, self.nested(|this| this.nested(Self::delay))?))
    }

    pub fn replacement(&mut self) -> Result<(String, Vec<(f64, DelayExpr)>)> {
        let transition = self.plain_name("a transition")?;
        self.expect(":")?;
        let mixture = self.list("+", |this| {
            let Token::Number(weight) = this.token else { return Ok((1.0, this.delay()?)) };
            this.advance()?;
            this.expect("*")?;
            Ok((weight, this.delay()?))
        })?;
        Ok((transition, mixture))
    }

    fn piece(&mut self) -> Result<ExpolyPieceExpr> {
        let from = self.expr()?;
        self.expect(",")?;
        let to = self.expr()?;
        self.expect(":")?;
        Ok(ExpolyPieceExpr { from, to, density: self.expr()? })
    }
}
