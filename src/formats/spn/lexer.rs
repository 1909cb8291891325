//! Splits `.spn` text into tokens, one at a time.

use std::borrow::Cow;

use crate::error::{Error, Result, Span, fault};

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Token<'a> {
    /// A bare word, which may be a keyword.
    Word(&'a str),
    /// A name in backticks, which never is.
    Quoted(Cow<'a, str>),
    Number(f64),
    Text(Cow<'a, str>),
    Symbol(&'static str),
    End,
}

impl std::fmt::Display for Token<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Word(word) => write!(f, "`{word}`"),
            Self::Quoted(name) => write!(f, "`{name}`"),
            Self::Number(value) => write!(f, "the number {value}"),
            Self::Text(text) => write!(f, "the string {text:?}"),
            Self::Symbol(symbol) => write!(f, "`{symbol}`"),
            Self::End => f.write_str("the end of the text"),
        }
    }
}

/// Longer symbols come before their prefixes.
const SYMBOLS: [&str; 26] = [
    "->", "==", "!=", "<=", ">=", "&&", "||", "(", ")", "{", "}", ",", ":", ";", "@", "=", "<", ">", "+", "-", "*",
    "/", "%", "^", "!", ".",
];

pub(super) fn starts_word(c: char) -> bool {
    c.is_alphabetic() || c == '_'
}

pub(super) fn continues_word(c: char) -> bool {
    let combining_accent = ('\u{300}'..='\u{36f}').contains(&c);
    c.is_alphanumeric() || c == '_' || combining_accent
}

#[derive(Clone)]
pub(super) struct Lexer<'a> {
    rest: &'a str,
    position: Span,
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { rest: text, position: Span { line: 1, column: 1 } }
    }

    fn take(&mut self, bytes: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(bytes);
        for (offset, c) in taken.char_indices() {
            if c == '\n' || c == '\r' && !self.rest[offset..].starts_with("\r\n") {
                self.position = Span { line: self.position.line + 1, column: 1 };
            } else {
                self.position.column += 1;
            }
        }
        self.rest = rest;
        taken
    }

    fn take_while(&mut self, test: impl Fn(char) -> bool) -> &'a str {
        self.take(self.rest.find(|c| !test(c)).unwrap_or(self.rest.len()))
    }

    pub fn next(&mut self) -> Result<(Token<'a>, Span)> {
        loop {
            self.take_while(|c| c.is_whitespace() || c == '\u{feff}');
            if !self.rest.starts_with('#') {
                break;
            }
            self.take_while(|c| c != '\n' && c != '\r');
        }
        let span = self.position;
        Ok((self.token().map_err(|error| error.at(span))?, span))
    }

    fn token(&mut self) -> Result<Token<'a>> {
        let mut chars = self.rest.chars();
        let Some(first) = chars.next() else { return Ok(Token::End) };
        if first.is_ascii_digit() || first == '.' && chars.next().is_some_and(|c| c.is_ascii_digit()) {
            return self.number();
        }
        match first {
            '`' => Ok(Token::Quoted(self.delimited('`')?)),
            '"' => Ok(Token::Text(self.delimited('"')?)),
            _ if starts_word(first) => Ok(Token::Word(self.take_while(continues_word))),
            _ => {
                let symbol =
                    SYMBOLS.into_iter().find(|symbol| self.rest.starts_with(symbol)).ok_or_else(|| stray(first))?;
                self.take(symbol.len());
                Ok(Token::Symbol(symbol))
            }
        }
    }

    fn number(&mut self) -> Result<Token<'a>> {
        let bytes = self.rest.as_bytes();
        let signs_exponent = |i: usize| matches!(bytes[i], b'+' | b'-') && matches!(bytes[i - 1], b'e' | b'E');
        let part_of_number = |i: usize| bytes[i].is_ascii_alphanumeric() || bytes[i] == b'.' || signs_exponent(i);
        let text = self.take((1..bytes.len()).find(|&i| !part_of_number(i)).unwrap_or(bytes.len()));
        let significant =
            text.split(['e', 'E']).next().is_some_and(|digits| digits.contains(|c| ('1'..='9').contains(&c)));
        match text.parse::<f64>() {
            Ok(value) if value.is_finite() && (value != 0.0 || !significant) => Ok(Token::Number(value)),
            Ok(_) => Err(fault!(Parse, "the number {text} is outside the range of double precision")),
            Err(_) => Err(match self.rest.chars().next() {
                Some(c) if text.ends_with(['e', 'E']) && !c.is_ascii() => stray(c),
                _ => fault!(Parse, "`{text}` is not a number; write a product with `*`, and such a name in backticks"),
            }),
        }
    }

    /// Text between two marks on one line, in which a doubled mark stands for itself.
    fn delimited(&mut self, mark: char) -> Result<Cow<'a, str>> {
        let mut text = Cow::Borrowed("");
        loop {
            self.take(1);
            text += self.take_while(|c| c != mark && c != '\n' && c != '\r');
            if !self.rest.starts_with(mark) {
                return Err(fault!(Parse, "the closing {mark} is missing on this line"));
            }
            self.take(1);
            if !self.rest.starts_with(mark) {
                return Ok(text);
            }
            text.to_mut().push(mark);
        }
    }
}

/// Names a character that has no place in the language, and what was probably meant.
fn stray(c: char) -> Error {
    let mend = match c {
        '\u{2010}'..='\u{2015}' | '\u{2212}' => "; this is a typographic minus or dash, so type `-`",
        '“' | '”' | '„' | '‘' | '’' | '\'' => "; strings take straight double quotes, and names backticks",
        '×' | '·' | '⋅' => "; type `*`",
        '≤' => "; type `<=`",
        '≥' => "; type `>=`",
        '≠' => "; type `!=`",
        '→' => "; type `->`",
        '&' => "; \"and\" is `&&`",
        '|' => "; \"or\" is `||`",
        '[' | ']' => "; use round brackets",
        _ => "",
    };
    fault!(Parse, "unexpected character {c:?} (U+{:04X}){mend}", u32::from(c))
}
