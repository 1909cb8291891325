//! Splits `.spn` text, or another tool's expression, into tokens.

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
const SYMBOLS: [&str; 29] = [
    "->", "..", "==", "!=", "<=", ">=", "&&", "||", "(", ")", "{", "}", ",", ":", ";", "@", "=", "<", ">", "+", "-",
    "*", "/", "%", "^", "!", ".", "[", "]",
];

/// What other tools' expressions have besides. They have no comments, and `#` counts tokens.
const FOREIGN_SYMBOLS: [&str; 5] = ["<->", "/=", "#", "$", "'"];

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Vocabulary {
    Spn,
    Foreign,
}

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
    vocabulary: Vocabulary,
    last_number: &'a str,
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str, vocabulary: Vocabulary) -> Self {
        Self { rest: text, position: Span { line: 1, column: 1 }, vocabulary, last_number: "" }
    }

    fn take(&mut self, bytes: usize) -> &'a str {
        let taken = self.position.advance(self.rest, bytes);
        self.rest = &self.rest[bytes..];
        taken
    }

    pub fn take_while(&mut self, test: impl Fn(char) -> bool) -> &'a str {
        self.take(self.rest.find(|c| !test(c)).unwrap_or(self.rest.len()))
    }

    /// Passes over `text` if it comes next.
    pub fn skip(&mut self, text: &str) -> bool {
        let found = self.rest.starts_with(text);
        self.take(if found { text.len() } else { 0 });
        found
    }

    /// The text that is still to be read.
    pub fn rest(&self) -> &'a str {
        self.rest
    }

    /// Whether the last number was written with digits alone.
    pub fn last_was_integer(&self) -> bool {
        self.last_number.bytes().all(|byte| byte.is_ascii_digit())
    }

    pub fn next(&mut self) -> Result<(Token<'a>, Span)> {
        loop {
            self.take_while(|c| c.is_whitespace() || c == '\u{feff}');
            if !self.rest.starts_with('#') || self.vocabulary == Vocabulary::Foreign {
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
                let foreign = if self.vocabulary == Vocabulary::Foreign { &FOREIGN_SYMBOLS[..] } else { &[] };
                let symbol = foreign.iter().chain(&SYMBOLS).find(|symbol| self.rest.starts_with(**symbol));
                let symbol = *symbol.ok_or_else(|| stray(first))?;
                self.take(symbol.len());
                Ok(Token::Symbol(symbol))
            }
        }
    }

    fn number(&mut self) -> Result<Token<'a>> {
        let bytes = self.rest.as_bytes();
        let signs_exponent = |i: usize| matches!(bytes[i], b'+' | b'-') && matches!(bytes[i - 1], b'e' | b'E');
        let is_exponent = |i: usize| matches!(bytes[i..], [b'e' | b'E', b'0'..=b'9' | b'+' | b'-' | 0x80..=0xff, ..]);
        // Other tools write `2x`. In `.spn` the letters are kept for the message.
        let part_of_number = |i: usize| match self.vocabulary {
            _ if bytes[i].is_ascii_digit() || signs_exponent(i) => true,
            _ if bytes[i] == b'.' => bytes.get(i + 1) != Some(&b'.'),
            Vocabulary::Spn => bytes[i].is_ascii_alphabetic(),
            Vocabulary::Foreign => is_exponent(i),
        };
        let text = self.take((1..bytes.len()).find(|&i| !part_of_number(i)).unwrap_or(bytes.len()));
        self.last_number = text;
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
            text += self.take_while(|c| c != mark && (c == '\t' || !c.is_control()));
            if let Some(c) = self.rest.chars().next().filter(|&c| c != mark && c != '\n' && c != '\r') {
                return Err(stray(c));
            }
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
        '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{ad}' => "; it is invisible, so retype the words around it",
        _ => "",
    };
    fault!(Parse, "unexpected character {c:?} (U+{:04X}){mend}", u32::from(c))
}
