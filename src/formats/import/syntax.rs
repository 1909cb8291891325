//! The one grammar for other tools' expressions. It finds their shape; `translate` gives them a meaning.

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
    pub quotient: Quotient,
    /// Words before which `*` may be left out.
    pub factors: &'static [&'static str],
}

impl Dialect {
    pub const PLAIN: Self =
        Self { loose_not: true, wordy: false, bare_places: false, quotient: Quotient::Real, factors: &[] };
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Syntax {
    /// A number written with digits alone.
    Integer(f64),
    Real(f64),
    Text(String),
    Name(String),
    /// `$name`
    Parameter(String),
    /// `#name`: the tokens of a place, or the firings of a transition.
    Count(String),
    Field(String, String),
    Unary(UnaryOp, Box<Syntax>),
    Chain(Box<Syntax>, Vec<(BinaryOp, Syntax)>),
    /// `f(..)` or `f[..]`
    Call(String, Vec<Syntax>),
    /// Conditions and values in turn, and then the value for all other cases.
    Cases(Vec<Syntax>),
    /// `P{..}`, `E{..}` or `X{..}`, with a condition where there are two parts.
    Average(String, Vec<Syntax>),
}

impl Syntax {
    fn binary(self, op: BinaryOp, right: Self) -> Self {
        match self {
            Self::Chain(first, mut rest) if rest[0].0.chains_with(op) => {
                rest.push((op, right));
                Self::Chain(first, rest)
            }
            left => Self::Chain(Box::new(left), vec![(op, right)]),
        }
    }

    fn not(self) -> Self {
        Self::Unary(UnaryOp::Not, Box::new(self))
    }

    fn parts(&self) -> impl Iterator<Item = &Self> {
        let (first, rest, list): (_, &[(BinaryOp, Self)], &[Self]) = match self {
            Self::Unary(_, operand) => (Some(&**operand), &[], &[]),
            Self::Chain(first, rest) => (Some(&**first), rest, &[]),
            Self::Call(_, list) | Self::Cases(list) | Self::Average(_, list) => (None, &[], list),
            _ => (None, &[], &[]),
        };
        first.into_iter().chain(rest.iter().map(|(_, part)| part)).chain(list)
    }

    pub fn contains(&self, test: &impl Fn(&Self) -> bool) -> bool {
        test(self) || self.parts().any(|part| part.contains(test))
    }

    pub fn reads_marking(&self) -> bool {
        self.contains(&|part| matches!(part, Self::Count(_) | Self::Average(..)))
    }

    /// Whether it is one number or one name.
    pub fn is_plain(&self) -> bool {
        matches!(self, Self::Integer(_) | Self::Real(_) | Self::Name(_) | Self::Parameter(_))
    }

    pub fn is_condition(&self) -> bool {
        match self {
            Self::Chain(_, rest) => rest[0].0.is_comparison() || rest[0].0.is_logical(),
            Self::Unary(op, _) => *op == UnaryOp::Not,
            Self::Name(name) => name == "True" || name == "False",
            _ => false,
        }
    }

    fn fits_in(&self, depth: usize) -> bool {
        let levels = if let Self::Cases(list) = self { list.len() / 2 } else { 1 };
        depth >= levels && self.parts().all(|part| part.fits_in(depth - levels))
    }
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
        let syntax = self.implication(parser)?;
        if !syntax.fits_in(limits::NESTING) {
            bail!(Limit, "an expression nests deeper than the limit of {}", limits::NESTING);
        }
        Ok(syntax)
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
        let name = parser.name("a value")?;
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
