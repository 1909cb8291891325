//! The one grammar for other tools' expressions.

use super::syntax::Syntax;
use crate::error::{Error, Result, bail};
use crate::formats::lexer::{Token, Vocabulary};
use crate::formats::parser::{PREFIX_PRECEDENCE, Parser, right_precedence};
use crate::model::{BinaryOp, UnaryOp, limits};

/// What `/` does with two integers.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Quotient {
    Real,
    /// Real, but the tool may round.
    Doubtful,
    Truncated,
}

/// Where the tools' languages differ.
pub(super) struct Dialect {
    /// Whether `!a == b` denies the comparison, where C would negate `a`.
    pub loose_not: bool,
    /// Whether `=`, `/=`, `AND`, `OR`, `NOT` and `IF c: a ELSE b` are operators.
    pub wordy: bool,
    /// Whether a place's name alone is its token count.
    pub bare_places: bool,
    /// Whether `x++`, `x--`, `x in S` and `x !in S` speak of colours.
    pub colour_terms: bool,
    pub quotient: Quotient,
    /// Words before which `*` may be left out.
    pub factors: &'static [&'static str],
}

impl Dialect {
    pub const PLAIN: Self = Self {
        loose_not: true,
        wordy: false,
        bare_places: false,
        colour_terms: false,
        quotient: Quotient::Real,
        factors: &[],
    };
}

/// Reads all of an attribute's text by one rule. An error quotes the text, since its position in the file is unknown.
pub(super) fn parse_with<T>(text: &str, rule: impl FnOnce(&mut Parser) -> Result<T>) -> Result<T> {
    const LONGEST_QUOTED: usize = 60;
    let finished = |parser: &mut Parser| {
        let value = rule(parser)?;
        parser.accept(";")?;
        Ok(value)
    };
    Parser::whole_in(Vocabulary::Foreign, text, finished).map_err(|error| {
        let start: String = text.chars().take(LONGEST_QUOTED).collect();
        let more = if start.len() < text.len() { "..." } else { "" };
        Error::new(error.kind(), format!("in \"{start}{more}\": {}", error.message()))
    })
}

impl Dialect {
    pub fn parse(&self, text: &str) -> Result<Syntax> {
        parse_with(text, |parser| self.expr(parser))
    }

    pub fn expr(&self, parser: &mut Parser) -> Result<Syntax> {
        self.implication(parser)?.checked()
    }

    /// An expression that ends before the next `+`, `-` or comparison.
    pub fn product(&self, parser: &mut Parser) -> Result<Syntax> {
        self.operand(parser, BinaryOp::Multiply.precedence())?.checked()
    }

    fn implication(&self, parser: &mut Parser) -> Result<Syntax> {
        let left = self.operand(parser, 0)?;
        if parser.accept("->")? {
            return Ok(left.not().binary(BinaryOp::Or, self.operand(parser, 0)?));
        }
        if parser.accept("<->")? {
            return Ok(left.not().binary(BinaryOp::Equal, self.operand(parser, 0)?.not()));
        }
        Ok(left)
    }

    /// The next operator, and whether a token spells it.
    fn infix(&self, parser: &Parser) -> Option<(BinaryOp, bool)> {
        let op = match parser.token {
            Token::Word(word) if self.factors.contains(&word) => return Some((BinaryOp::Multiply, false)),
            Token::Symbol("=") if self.wordy => BinaryOp::Equal,
            Token::Symbol("/=") if self.wordy => BinaryOp::NotEqual,
            Token::Word("AND") if self.wordy => BinaryOp::And,
            Token::Word("OR") if self.wordy => BinaryOp::Or,
            _ => parser.infix()?,
        };
        Some((op, true))
    }

    /// An expression whose operators all bind at least as tightly as `least`.
    fn operand(&self, parser: &mut Parser, least: u8) -> Result<Syntax> {
        parser.nested(|parser| {
            let first = self.prefixed(parser)?;
            self.operators(parser, first, |op| op.precedence() >= least)
        })
    }

    fn operators(&self, parser: &mut Parser, mut left: Syntax, takes: impl Fn(BinaryOp) -> bool) -> Result<Syntax> {
        let mut compared = false;
        while let Some((op, spelt)) = self.infix(parser).filter(|&(op, _)| takes(op)) {
            if compared && op.is_comparison() {
                bail!(Parse, "comparisons do not chain; join them with `&&`");
            }
            compared = op.is_comparison();
            if spelt {
                parser.advance()?;
            }
            left = left.binary(op, self.operand(parser, right_precedence(op))?);
        }
        Ok(left)
    }

    fn prefixed(&self, parser: &mut Parser) -> Result<Syntax> {
        if parser.accept("!")? || self.wordy && parser.accept("NOT")? {
            let least = if self.loose_not { BinaryOp::Equal.precedence() } else { PREFIX_PRECEDENCE };
            return Ok(self.operand(parser, least)?.not());
        }
        if parser.accept("-")? {
            return Ok(Syntax::Unary(UnaryOp::Negate, Box::new(self.operand(parser, PREFIX_PRECEDENCE)?)));
        }
        if parser.accept("+")? {
            return self.operand(parser, PREFIX_PRECEDENCE);
        }
        if parser.accept("(")? {
            let inner = self.implication(parser)?;
            parser.expect(")")?;
            return Ok(inner);
        }
        match parser.token {
            Token::Word("IF") if self.wordy => self.cases(parser, "IF", "ELSE"),
            Token::Word("when") if !self.bare_places => self.cases(parser, "when", "ever"),
            Token::Word(_) => self.named(parser),
            _ => atom(parser),
        }
    }

    #[inline(never)]
    fn cases(&self, parser: &mut Parser, when: &str, otherwise: &str) -> Result<Syntax> {
        let mut list = Vec::new();
        while parser.accept(when)? {
            list.push(self.implication(parser)?);
            parser.expect(":")?;
            list.push(self.implication(parser)?);
            parser.accept(";")?;
        }
        parser.expect(otherwise)?;
        list.push(self.implication(parser)?);
        parser.accept(";")?;
        Ok(Syntax::Cases(list))
    }

    #[inline(never)]
    fn named(&self, parser: &mut Parser) -> Result<Syntax> {
        let name = match if self.colour_terms { stepped_name(parser)? } else { Syntax::Name(parser.name("a value")?) } {
            term if self.colour_terms && (parser.is("in") || parser.is("!")) => return membership(parser, term),
            Syntax::Name(name) => name,
            stepped => return Ok(stepped),
        };
        let close = match parser.token {
            Token::Symbol("(") => ")",
            Token::Symbol("[") => "]",
            Token::Symbol("{") => return self.average(parser, name),
            Token::Symbol(".") => {
                return Ok(Syntax::Field(name, parser.advance().and_then(|_| parser.name("a field"))?));
            }
            _ => return Ok(Syntax::Name(name)),
        };
        parser.advance()?;
        let arguments = parser.list(",", |parser| self.implication(parser))?;
        parser.expect(close)?;
        Ok(Syntax::Call(name, arguments))
    }

    /// A condition follows `IF` in TimeNET. In GreatSPN it follows `/`, which otherwise divides.
    #[inline(never)]
    fn average(&self, parser: &mut Parser, kind: String) -> Result<Syntax> {
        let rest = parser.lexer.rest();
        if !rest.find(['{', '}']).is_some_and(|at| rest[at..].starts_with('}')) {
            bail!(Parse, "`{kind}{{` must be closed before any other `{{`");
        }
        parser.advance()?;
        let mut ahead = parser.clone();
        let parts = match self.conditional(&mut ahead) {
            Ok(Some(parts)) => {
                *parser = ahead;
                parts
            }
            _ => parser.list("IF", |parser| self.implication(parser))?,
        };
        parser.expect("}")?;
        Ok(Syntax::Average(kind, parts))
    }

    fn conditional(&self, parser: &mut Parser) -> Result<Option<Vec<Syntax>>> {
        let mut value = self.operand(parser, PREFIX_PRECEDENCE)?;
        value = self.operators(parser, value, |op| op == BinaryOp::Multiply)?;
        while let Some(op @ (BinaryOp::Add | BinaryOp::Subtract)) = parser.infix() {
            parser.advance()?;
            let factor = self.operand(parser, PREFIX_PRECEDENCE)?;
            value = value.binary(op, self.operators(parser, factor, |op| op == BinaryOp::Multiply)?);
        }
        if self.wordy || !parser.accept("/")? {
            return Ok(None);
        }
        let condition = self.implication(parser)?;
        Ok(condition.is_condition().then(|| vec![value, condition]))
    }
}

/// A name, or its successor `x++` or predecessor `x--`.
pub(super) fn stepped_name(parser: &mut Parser) -> Result<Syntax> {
    let steps: Vec<_> = std::iter::from_fn(|| ["++", "--"].into_iter().find(|step| parser.lexer.skip(step)))
        .take(limits::NESTING / 2)
        .collect();
    let name = Syntax::Name(parser.name("a value or colour")?);
    Ok(steps.into_iter().fold(name, |term, step| Syntax::Call(step.into(), vec![term])))
}

#[inline(never)]
fn membership(parser: &mut Parser, term: Syntax) -> Result<Syntax> {
    let is_denied = parser.accept("!")?;
    parser.expect("in")?;
    let test = Syntax::Call("in".into(), vec![term, stepped_name(parser)?]);
    Ok(if is_denied { test.not() } else { test })
}

#[inline(never)]
fn atom(parser: &mut Parser) -> Result<Syntax> {
    let atom = match &parser.token {
        Token::Number(value) if parser.lexer.last_was_integer() => Syntax::Integer(*value),
        Token::Number(value) => Syntax::Real(*value),
        Token::Text(text) => Syntax::Text(text.to_string()),
        Token::Symbol("$") => return parser.advance().and_then(|_| parser.name("a parameter")).map(Syntax::Parameter),
        // PIPE's `#(place)` and `#(place, class)`, whose names may hold anything.
        Token::Symbol("#") if parser.lexer.rest().starts_with('(') => {
            let names = &parser.lexer.take_while(|c| c != ')')[1..];
            let count = Syntax::Count(names.split(',').map(str::trim).collect::<Vec<_>>().join(","));
            return parser.advance().and_then(|_| parser.expect(")")).map(|()| count);
        }
        Token::Symbol("#") => return parser.advance().and_then(|_| parser.name("a place")).map(Syntax::Count),
        _ => return Err(parser.expected("a number, a name or `(`")),
    };
    parser.advance()?;
    Ok(atom)
}
