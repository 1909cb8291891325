//! The grammar of ranges and indices.

use super::keywords::ends_a_clause;
use crate::error::{Result, fault};
use crate::formats::lexer::Token;
use crate::formats::parser::Parser;
use crate::model::{Pattern, Range};

impl Parser<'_> {
    /// A name with its indices, if it has any.
    pub fn pattern(&mut self, of: &str) -> Result<Pattern> {
        let base = self.name(of)?;
        self.indexed(base)
    }

    #[inline(never)]
    pub fn indexed(&mut self, base: String) -> Result<Pattern> {
        if !self.accept("[")? {
            return Ok(Pattern { base, ..Pattern::default() });
        }
        let indices = self.nested(|this| this.list(",", Self::expr))?;
        self.expect("]")?;
        Ok(Pattern::new(base, indices))
    }

    /// A name whose indices, if it has any, are plain numbers.
    pub fn plain_name(&mut self, of: &str) -> Result<String> {
        let (span, pattern) = (self.span, self.pattern(of)?);
        match pattern.indices.is_empty() {
            true => Ok(pattern.base),
            false => Err(self.error(format!("the indices in the name of {of} must be plain whole numbers"), span)),
        }
    }

    /// Whether `NAME in` comes next.
    pub fn at_range(&self) -> bool {
        matches!(self.token, Token::Word(_) | Token::Quoted(_)) && self.peek() == Token::Word("in")
    }

    #[inline(never)]
    pub fn range(&mut self) -> Result<Range> {
        let (span, index) = (self.span, self.name("an index")?);
        self.expect("in")?;
        let from = self.expr()?;
        self.expect("..")?;
        Ok(Range { index, from, to: self.expr()?, span })
    }

    /// `RANGE: BODY`
    pub fn over_range<T>(&mut self, body: impl FnOnce(&mut Self) -> Result<T>) -> Result<Box<(Range, T)>> {
        self.nested(|this| {
            let range = this.range()?;
            this.expect(":")?;
            Ok(Box::new((range, body(this)?)))
        })
    }

    /// The loops before an item of a list. A part may be called `for`, and where the list `may_end` after that name,
    /// a statement about a part called `in` may follow.
    pub fn loops(&mut self, may_end: bool) -> Result<Vec<Range>> {
        const MOST_LOOPS: usize = 16;
        let mut loops = Vec::new();
        while self.is("for") {
            let mut ahead = self.lexer.clone();
            match [(); 2].map(|()| ahead.next().map_or(Token::End, |(token, _)| token)) {
                [Token::Word(word), _] if may_end && ends_a_clause(word) => break,
                [Token::Word(_) | Token::Quoted(_), Token::Word("in")] => self.advance()?,
                _ => break,
            };
            if loops.len() == MOST_LOOPS {
                return Err(
                    fault!(Limit, "at most {MOST_LOOPS} loops can stand before an item of a list").at(self.span)
                );
            }
            loops.push(self.range()?);
            self.expect(":")?;
        }
        Ok(loops)
    }
}
