//! The grammar of statements: everything that declares a part of the net.

use crate::error::{Result, Span, suggestion};
use crate::formats::lexer::Token;
use crate::formats::parser::{PREFIX_PRECEDENCE, Parser};
use crate::model::{
    ArcDecl, BinaryOp, Definition, Expr, FieldType, Initial, MeasureDecl, Net, PlaceDecl, RecordType, RewardDecl,
    TokenExpr, TransitionDecl,
};

const STATEMENTS: [&str; 9] =
    ["param", "type", "place", "formula", "transition", "reward", "measure", "importance", "clocks"];
const CLAUSES: [&str; 8] = ["when", "servers", "priority", "weight", "set", "reset", "resume", "rarity"];

impl Parser<'_> {
    pub fn statements(&mut self, net: &mut Net) -> Result<()> {
        while !self.is_at_end() {
            let Some(keyword) = STATEMENTS.into_iter().find(|keyword| self.is(keyword)) else {
                let known = STATEMENTS.into_iter().chain(CLAUSES).chain(["capacity"]);
                let hint = match self.token {
                    Token::Word(word) => suggestion(word, known.filter(|known| *known != word)),
                    _ => String::new(),
                };
                let message =
                    format!("expected a statement such as `place` or `transition`, but found {}{hint}", self.token);
                return Err(self.error(message, self.span));
            };
            self.advance()?;
            self.statement(keyword, net)?;
        }
        Ok(())
    }

    fn statement(&mut self, keyword: &str, net: &mut Net) -> Result<()> {
        let span = self.span;
        match keyword {
            "clocks" => {
                net.clocks_intermediate = true;
                return self.expect("intermediate");
            }
            "importance" => return self.once("importance", &mut net.importance),
            _ => {}
        }
        let name = self.name(&format!("the {keyword}"))?;
        if matches!(keyword, "param" | "formula" | "reward" | "measure") {
            self.expect("=")?;
        }
        match keyword {
            "param" => net.add_param(Definition { name, value: self.expr()?, span }),
            "formula" => net.add_formula(Definition { name, value: self.expr()?, span }),
            "type" => net.add_type(RecordType { name, fields: self.fields(Self::field_type)?, span }),
            "place" => net.add_place(self.place(name, span)?),
            "transition" => net.add_transition(self.transition(name, span)?),
            "reward" => net.add_reward(self.reward(name, span)?),
            _ => net.add_measure(MeasureDecl { name, measure: self.measure()?, span }),
        }?;
        Ok(())
    }

    /// `{ name: value, ... }`
    fn fields<T>(&mut self, value: impl Fn(&mut Self) -> Result<T>) -> Result<Vec<(String, T)>> {
        self.expect("{")?;
        let mut fields = Vec::new();
        while !self.accept("}")? {
            let name = self.name("a field")?;
            self.expect(":")?;
            fields.push((name, value(self)?));
            if !self.is("}") {
                self.expect(",")?;
            }
        }
        Ok(fields)
    }

    fn field_type(&mut self) -> Result<FieldType> {
        let kind = FieldType::ALL.into_iter().find(|kind| self.is(kind.name()));
        let kind = kind.ok_or_else(|| self.expected("int, real, bool or string"))?;
        self.advance()?;
        Ok(kind)
    }

    fn place(&mut self, name: String, span: Span) -> Result<PlaceDecl> {
        let mut place = PlaceDecl { span, ..PlaceDecl::new(name) };
        if self.accept(":")? {
            place.colour = Some(self.name("a type")?);
        }
        if self.accept("=")? {
            let is_zero = self.token == Token::Number(0.0) && self.peek() != Token::Symbol("*");
            place.initial = if self.is("{") || place.colour.is_some() && !is_zero {
                Initial::Tokens(self.list(",", |this| {
                    let count = this.multiplier(|this| this.is("{"), "a token such as `{field: 1}`")?;
                    Ok((count, this.token_expr()?))
                })?)
            } else {
                Initial::Count(self.expr()?)
            };
        }
        if self.accept("capacity")? {
            place.capacity = Some(self.expr()?);
        }
        Ok(place)
    }

    /// The factors before a place or token, as in `2 * n * p`; 1 where there are none.
    fn multiplier(&mut self, at_subject: impl Fn(&Self) -> bool, subject: &str) -> Result<Expr> {
        if at_subject(self) {
            return Ok(Expr::Number(1.0));
        }
        if matches!(self.token, Token::End | Token::Symbol("@" | "->" | ",")) {
            return Err(self.expected(subject));
        }
        let mut product = self.operand(PREFIX_PRECEDENCE)?;
        loop {
            let Some(op @ (BinaryOp::Multiply | BinaryOp::Divide)) = self.infix() else {
                return Err(self.expected(&format!("`*` and {subject} (a sum needs brackets)")));
            };
            self.advance()?;
            if op == BinaryOp::Multiply && at_subject(self) {
                return Ok(product);
            }
            product = product.binary(op, self.operand(PREFIX_PRECEDENCE)?);
        }
    }

    /// Whether a name, with its brackets if any, ends an arc. Otherwise it is a factor such as `min(a, b)`.
    fn at_place(&self) -> bool {
        if !matches!(self.token, Token::Word(_) | Token::Quoted(_)) {
            return false;
        }
        let mut ahead = self.lexer.clone();
        let mut depth = 0;
        loop {
            match ahead.next().map_or(Token::End, |(token, _)| token) {
                Token::Symbol("(") => depth += 1,
                Token::Symbol(")") if depth > 0 => depth -= 1,
                Token::End => return true,
                token if depth == 0 => return !matches!(token, Token::Symbol("*" | "/" | "^" | "." | "+" | "-")),
                _ => {}
            }
        }
    }

    pub fn token_expr(&mut self) -> Result<TokenExpr> {
        Ok(if self.is("{") {
            TokenExpr::Record(self.fields(Self::expr)?)
        } else {
            TokenExpr::Variable(self.name("a variable")?)
        })
    }

    pub fn arc(&mut self) -> Result<ArcDecl> {
        let weight = self.multiplier(Self::at_place, "a place")?;
        let mut arc = ArcDecl { span: self.span, ..ArcDecl::new(self.name("a place")?, weight) };
        if self.accept("(")? {
            arc.token = Some(self.token_expr()?);
            self.expect(")")?;
        }
        Ok(arc)
    }

    fn arcs_until(&mut self, end: &str) -> Result<Vec<ArcDecl>> {
        let arcs = if self.is(end) { Vec::new() } else { self.list(",", Self::arc)? };
        if !self.accept(end)? {
            return Err(self.expected(if end == "@" { "`,` or `@` and a delay" } else { "`,` or `->`" }));
        }
        Ok(arcs)
    }

    fn transition(&mut self, name: String, span: Span) -> Result<TransitionDecl> {
        self.expect(":")?;
        let (inputs, outputs) = (self.arcs_until("->")?, self.arcs_until("@")?);
        let mut transition = TransitionDecl { inputs, outputs, span, ..TransitionDecl::new(name, self.delay()?) };
        while let Some(clause) = CLAUSES.into_iter().find(|clause| self.is(clause)) {
            self.advance()?;
            match clause {
                "when" => {
                    let condition = self.expr()?;
                    transition.guard =
                        Expr::joined(BinaryOp::And, transition.guard.take().into_iter().chain([condition]));
                }
                "servers" => self.once(clause, &mut transition.servers)?,
                "priority" => self.once(clause, &mut transition.priority)?,
                "weight" => self.once(clause, &mut transition.weight)?,
                "rarity" => self.once(clause, &mut transition.rarity)?,
                "set" => transition.updates.extend(self.list(",", |this| this.named_value("a place", "="))?),
                "reset" => transition.resets.extend(self.list(",", |this| this.name("a transition"))?),
                _ => transition.resume = true,
            }
        }
        Ok(transition)
    }

    fn once(&mut self, keyword: &str, slot: &mut Option<Expr>) -> Result<()> {
        if slot.is_some() {
            return Err(self.error(format!("`{keyword}` is given twice"), self.span));
        }
        *slot = Some(self.expr()?);
        Ok(())
    }

    fn named_value(&mut self, of: &str, separator: &str) -> Result<(String, Expr)> {
        let name = self.name(of)?;
        self.expect(separator)?;
        Ok((name, self.expr()?))
    }

    fn reward(&mut self, name: String, span: Span) -> Result<RewardDecl> {
        let mut reward = RewardDecl { name, rate: None, impulses: Vec::new(), span };
        self.list(",", |this| {
            if this.accept("rate")? {
                reward.rate = Expr::joined(BinaryOp::Add, reward.rate.take().into_iter().chain([this.expr()?]));
            } else if this.accept("impulse")? {
                reward.impulses.push(this.named_value("a transition", ":")?);
            } else {
                return Err(this.expected("`rate` or `impulse`"));
            }
            Ok(())
        })?;
        Ok(reward)
    }
}
