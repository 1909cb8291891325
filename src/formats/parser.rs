//! The parser's position in the tokens, and its messages.

use super::lexer::{Lexer, Token, Vocabulary};
use crate::error::{Error, Result, Span, bail, fault};
use crate::model::{BinaryOp, limits};

/// Between products and powers: `-x^2` is `-(x^2)`.
pub(super) const PREFIX_PRECEDENCE: u8 = 6;

const INFIX: [BinaryOp; 14] = {
    use BinaryOp::*;
    [Or, And, Equal, NotEqual, Less, AtMost, Greater, AtLeast, Add, Subtract, Multiply, Divide, Remainder, Power]
};

/// The least precedence of an operator's right operand that needs no brackets.
pub(super) fn right_precedence(op: BinaryOp) -> u8 {
    if op == BinaryOp::Power { PREFIX_PRECEDENCE } else { op.precedence() + 1 }
}

#[derive(Clone)]
pub(super) struct Parser<'a> {
    pub token: Token<'a>,
    pub span: Span,
    pub lexer: Lexer<'a>,
    /// Where digits were last followed directly by a comma and more digits, as in `0,5`.
    decimal_comma: Option<Span>,
    after_number: bool,
    depth: usize,
    tokens: usize,
}

impl<'a> Parser<'a> {
    /// Reads all of a `.spn` text by one rule.
    pub fn whole<T>(text: &'a str, rule: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        Self::whole_in(Vocabulary::Spn, text, rule)
    }

    pub fn whole_in<T>(vocabulary: Vocabulary, text: &'a str, rule: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if text.len() > limits::FILE_BYTES {
            bail!(Limit, "the text is longer than the limit of {} bytes", limits::FILE_BYTES);
        }
        let mut lexer = Lexer::new(text, vocabulary);
        let (token, span) = lexer.next()?;
        let mut parser = Self { token, span, lexer, decimal_comma: None, after_number: false, depth: 0, tokens: 0 };
        let value = rule(&mut parser)?;
        if !parser.is_at_end() {
            return Err(parser.expected("the end of the text"));
        }
        Ok(value)
    }

    pub fn advance(&mut self) -> Result<Token<'a>> {
        self.tokens += 1;
        if self.tokens > 2 * limits::TERM_NODES {
            return Err(
                fault!(Limit, "the text has more than {} words and symbols", 2 * limits::TERM_NODES).at(self.span)
            );
        }
        let (token, span) = self.lexer.next()?;
        let touches = span.line == self.span.line && span.column == self.span.column + 1;
        if self.after_number && self.is(",") && touches && matches!(token, Token::Number(_)) {
            self.decimal_comma = Some(self.span);
        }
        self.after_number = matches!(self.token, Token::Number(_));
        self.span = span;
        Ok(std::mem::replace(&mut self.token, token))
    }

    pub fn peek(&self) -> Token<'a> {
        self.lexer.clone().next().map_or(Token::End, |(token, _)| token)
    }

    /// Whether the current token is this symbol or bare word.
    pub fn is(&self, text: &str) -> bool {
        match self.token {
            Token::Symbol(symbol) => symbol == text,
            Token::Word(word) => word == text,
            _ => false,
        }
    }

    pub fn is_at_end(&self) -> bool {
        self.token == Token::End
    }

    pub fn accept(&mut self, text: &str) -> Result<bool> {
        let found = self.is(text);
        if found {
            self.advance()?;
        }
        Ok(found)
    }

    pub fn expect(&mut self, text: &str) -> Result<()> {
        if self.accept(text)? { Ok(()) } else { Err(self.expected(&format!("`{text}`"))) }
    }

    pub fn name(&mut self, of: &str) -> Result<String> {
        let name = match &self.token {
            Token::Word(word) => (*word).to_owned(),
            Token::Quoted(name) => name.to_string(),
            _ => return Err(self.expected(&format!("the name of {of}"))),
        };
        self.advance()?;
        Ok(name)
    }

    /// One or more items with a separator between them.
    pub fn list<T>(&mut self, separator: &str, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.accept(separator)? {
            items.push(item(self)?);
        }
        Ok(items)
    }

    pub fn nested<T>(&mut self, rule: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth == limits::NESTING {
            return Err(fault!(Limit, "an expression nests deeper than the limit of {}", limits::NESTING).at(self.span));
        }
        self.depth += 1;
        let result = rule(self);
        self.depth -= 1;
        result
    }

    /// The operator that the current token spells.
    pub fn infix(&self) -> Option<BinaryOp> {
        let Token::Symbol(symbol) = self.token else { return None };
        INFIX.into_iter().find(|op| op.symbol() == symbol)
    }

    #[cold]
    pub fn expected(&self, what: &str) -> Error {
        self.error(format!("expected {what}, but found {}", self.token), self.span)
    }

    /// A parse error, with the likely mend where the tokens nearby suggest one.
    #[cold]
    pub fn error(&self, message: String, span: Span) -> Error {
        let comma_ahead = self.after_number && self.is(",") && matches!(self.peek(), Token::Number(_));
        let mend = match self.token {
            _ if comma_ahead || self.decimal_comma.is_some_and(|comma| comma.line == span.line) => {
                "; if a decimal comma was meant, write a point, as in 0.5"
            }
            Token::Symbol("=") => "; to compare, write `==`",
            Token::Symbol("[") => "; to group, use round brackets",
            Token::Word("and" | "AND") => "; \"and\" is `&&`",
            Token::Word("or" | "OR") => "; \"or\" is `||`",
            _ => "",
        };
        fault!(Parse, "{message}{mend}").at(span)
    }
}
