//! Splits Galileo text into statements of names, words and equals signs.

use crate::error::{Result, Span, bail, fault};
use crate::model::limits;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Token<'a> {
    Quoted(&'a str),
    Word(&'a str),
    Equals,
}

impl<'a> Token<'a> {
    /// Storm lets a name stand without quotes.
    pub fn name(self) -> Result<&'a str> {
        match self {
            Self::Quoted(name) | Self::Word(name) => Ok(name),
            Self::Equals => bail!(Parse, "expected a name but found `=`; a `;` may be missing before it"),
        }
    }

    pub fn is(self, keyword: &str) -> bool {
        matches!(self, Self::Word(word) if word.eq_ignore_ascii_case(keyword))
    }
}

/// It has at least one token.
pub(super) struct Statement<'a> {
    pub tokens: Vec<Token<'a>>,
    pub span: Span,
}

pub(super) struct Statements<'a> {
    rest: &'a str,
    position: Span,
    tokens: usize,
}

impl<'a> Statements<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { rest: text, position: Span { line: 1, column: 1 }, tokens: 0 }
    }

    fn take(&mut self, bytes: usize) -> &'a str {
        let taken = self.position.advance(self.rest, bytes);
        self.rest = &self.rest[bytes..];
        taken
    }

    fn skip_blanks_and_comments(&mut self) -> Result<()> {
        loop {
            self.take(self.rest.len() - self.rest.trim_start().len());
            if self.rest.starts_with("//") {
                self.take(self.rest.find(['\n', '\r']).unwrap_or(self.rest.len()));
            } else if let Some(comment) = self.rest.strip_prefix("/*") {
                let end =
                    comment.find("*/").ok_or_else(|| fault!(Parse, "the comment never ends").at(self.position))?;
                self.take(end + "/**/".len());
            } else {
                return Ok(());
            }
        }
    }

    fn token(&mut self) -> Result<Token<'a>> {
        self.tokens += 1;
        if self.tokens > limits::TERM_NODES {
            bail!(Limit, "the tree passes the limit of {} names and values", limits::TERM_NODES);
        }
        if let Some(name) = self.rest.strip_prefix('"') {
            let end = name.find(['"', '\n', '\r']).filter(|&end| name[end..].starts_with('"'));
            let end = end.ok_or_else(|| fault!(Parse, "the name has no closing quote on its line"))?;
            return Ok(Token::Quoted(&self.take(end + 2)[1..=end]));
        }
        if self.rest.starts_with(['“', '”', '„']) {
            bail!(Parse, "names take straight quotes (\"), not typographic ones");
        }
        if let Some(control) = self.rest.chars().next().filter(|c| c.is_control()) {
            bail!(Parse, "the control character U+{:04X} cannot stand here", u32::from(control));
        }
        let ends_word = |&(at, c): &(usize, char)| {
            c.is_whitespace()
                || c.is_control()
                || "\";=".contains(c)
                || ["//", "/*"].iter().any(|mark| self.rest[at..].starts_with(mark))
        };
        match self.rest.char_indices().find(ends_word).map_or(self.rest.len(), |(at, _)| at) {
            0 => Ok((self.take(1), Token::Equals).1),
            end => Ok(Token::Word(self.take(end))),
        }
    }

    pub fn next(&mut self) -> Result<Option<Statement<'a>>> {
        let mut statement = Statement { tokens: Vec::new(), span: self.position };
        loop {
            self.skip_blanks_and_comments()?;
            let (start, is_empty) = (self.position, statement.tokens.is_empty());
            if is_empty {
                statement.span = start;
            }
            match self.rest.chars().next() {
                None if is_empty => return Ok(None),
                None => {
                    return Err(fault!(Parse, "the last `;` is missing; the file may be cut short").at(statement.span));
                }
                Some(';') => {
                    self.take(1);
                    if !is_empty {
                        return Ok(Some(statement));
                    }
                }
                Some(_) => statement.tokens.push(self.token().map_err(|error| error.at(start))?),
            }
        }
    }
}

/// Whether a text that is no `.spn` was meant as a fault tree.
pub(in crate::formats) fn is_fault_tree(text: &str) -> bool {
    let mut start = Statements::new(text);
    let begins_tree = |line: &str| line.trim_start().get(..8).is_some_and(|word| word.eq_ignore_ascii_case("toplevel"));
    start.skip_blanks_and_comments().is_ok() && (start.rest.starts_with('"') || begins_tree(start.rest))
        || text.split(['\n', '\r', ';']).any(begins_tree) && text.contains(';')
}
