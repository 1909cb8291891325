//! The grammar of statements: everything that declares a part of the net.

use super::keywords::{CLAUSES, STATEMENTS};
use crate::error::{Result, Span, suggestion};
use crate::formats::lexer::Token;
use crate::formats::parser::{PREFIX_PRECEDENCE, Parser};
use crate::model::{
    ArcDecl, BinaryOp, Definition, Expr, FieldType, Initial, MeasureDecl, Net, Order, Pattern, PlaceDecl, RecordType,
    RewardDecl, Statement, TokenExpr, TransitionDecl,
};

impl Parser<'_> {
    pub fn statements(&mut self, net: &mut Net) -> Result<()> {
        while !self.is_at_end() {
            let (keyword, span) = (self.keyword()?, self.span);
            match keyword {
                "clocks" => {
                    net.clocks_intermediate = true;
                    self.expect("intermediate")?;
                }
                "importance" => self.once("importance", &mut net.importance)?,
                "param" => {
                    let name = self.plain_name("the param")?;
                    self.expect("=")?;
                    net.add_param(Definition { name, value: self.list_or_expr()?, span })?;
                }
                "type" => {
                    let name = self.name("the type")?;
                    net.add_type(RecordType { name, fields: self.fields(Self::field_type)?, span })?;
                }
                "for" => net.add_statement(self.repetition()?)?,
                _ => net.add_statement(self.part(keyword)?)?,
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn keyword(&mut self) -> Result<&'static str> {
        let Some(keyword) = STATEMENTS.into_iter().find(|keyword| self.is(keyword)) else {
            let known = STATEMENTS.into_iter().chain(CLAUSES).chain(["capacity", "order"]);
            let hint = match self.token {
                Token::Word(word) => suggestion(word, known.filter(|known| *known != word)),
                _ => String::new(),
            };
            let message =
                format!("expected a statement such as `place` or `transition`, but found {}{hint}", self.token);
            return Err(self.error(message, self.span));
        };
        self.advance().map(|_| keyword)
    }

    fn repetition(&mut self) -> Result<Statement> {
        let (range, mut body) = (Box::new(self.range()?), Vec::new());
        self.expect("{")?;
        while !self.accept("}")? {
            if self.is_at_end() {
                return Err(self.expected(&format!("the `}}` of the loop in line {}", range.span.line)));
            }
            let span = self.span;
            body.push(match self.keyword()? {
                // A loop's frames weigh as much as two levels of an expression.
                "for" => self.nested(|this| this.nested(Self::repetition))?,
                "param" => return Err(self.error("a loop cannot hold a `param`; use a list or a formula".into(), span)),
                keyword @ ("type" | "importance" | "clocks") => {
                    return Err(self.error(format!("a loop cannot hold `{keyword}`"), span));
                }
                keyword => self.part(keyword)?,
            });
        }
        Ok(Statement::For(range, body))
    }

    #[inline(never)]
    fn part(&mut self, keyword: &str) -> Result<Statement> {
        let (span, name) = (self.span, self.pattern(&format!("the {keyword}"))?);
        if matches!(keyword, "formula" | "reward" | "measure") {
            self.expect("=")?;
        }
        Ok(match keyword {
            "formula" => Statement::Formula(Definition { name, value: self.expr()?, span }),
            "place" => Statement::Place(Box::new(self.place(name, span)?)),
            "transition" => Statement::Transition(Box::new(self.transition(name, span)?)),
            "reward" => Statement::Reward(self.reward(name, span)?),
            _ => Statement::Measure(MeasureDecl { name, measure: self.measure()?, span }),
        })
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

    fn place(&mut self, name: Pattern, span: Span) -> Result<PlaceDecl<Pattern>> {
        let initial = Initial::Count(Expr::Number(0.0));
        let mut place = PlaceDecl { name, colour: None, initial, capacity: None, order: None, span };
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
        loop {
            if place.capacity.is_none() && self.accept("capacity")? {
                place.capacity = Some(self.expr()?);
            } else if place.order.is_none() && self.accept("order")? {
                let order = Order::ALL.into_iter().find(|order| self.is(order.name()));
                place.order = Some(order.ok_or_else(|| self.expected("fifo, lifo or random"))?);
                self.advance()?;
            } else {
                return Ok(place);
            }
        }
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
                Token::Symbol("(" | "[") => depth += 1,
                Token::Symbol(")" | "]") if depth > 0 => depth -= 1,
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

    fn arc(&mut self) -> Result<ArcDecl<Pattern>> {
        let (loops, weight) = (self.loops(false)?, self.multiplier(Self::at_place, "a place")?);
        let mut arc =
            ArcDecl { span: self.span, place: Pattern { loops, ..self.pattern("a place")? }, weight, token: None };
        if self.accept("(")? {
            arc.token = Some(self.token_expr()?);
            self.expect(")")?;
        }
        Ok(arc)
    }

    fn arcs_until(&mut self, end: &str) -> Result<Vec<ArcDecl<Pattern>>> {
        let arcs = if self.is(end) { Vec::new() } else { self.list(",", Self::arc)? };
        if !self.accept(end)? {
            return Err(self.expected(if end == "@" { "`,` or `@` and a delay" } else { "`,` or `->`" }));
        }
        Ok(arcs)
    }

    fn transition(&mut self, name: Pattern, span: Span) -> Result<TransitionDecl<Pattern>> {
        self.expect(":")?;
        let (inputs, outputs) = (self.arcs_until("->")?, self.arcs_until("@")?);
        let mut transition = TransitionDecl { inputs, outputs, span, ..TransitionDecl::named(name, self.delay()?) };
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
                "reset" => transition.resets.extend(self.list(",", |this| this.item("a transition", true))?),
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

    /// A name in a list, after its loops.
    fn item(&mut self, of: &str, may_end: bool) -> Result<Pattern> {
        Ok(Pattern { loops: self.loops(may_end)?, ..self.pattern(of)? })
    }

    fn named_value(&mut self, of: &str, separator: &str) -> Result<(Pattern, Expr)> {
        let name = self.item(of, false)?;
        self.expect(separator)?;
        Ok((name, self.expr()?))
    }

    fn reward(&mut self, name: Pattern, span: Span) -> Result<RewardDecl<Pattern>> {
        let mut reward = RewardDecl { name, rate: None, impulses: Vec::new(), span };
        self.list(",", |this| {
            let loops = this.loops(false)?;
            if this.accept("rate")? {
                let sum = |rate, range| Expr::Aggregate(BinaryOp::Add, Box::new((range, rate)));
                let rate = loops.into_iter().rev().fold(this.expr()?, sum);
                reward.rate = Expr::joined(BinaryOp::Add, reward.rate.take().into_iter().chain([rate]));
            } else if this.accept("impulse")? {
                let (mut paid, amount) = this.named_value("a transition", ":")?;
                paid.loops.splice(..0, loops);
                reward.impulses.push((paid, amount));
            } else {
                return Err(this.expected("`rate` or `impulse`"));
            }
            Ok(())
        })?;
        Ok(reward)
    }
}
