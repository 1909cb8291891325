//! How GreatSPN writes expressions and names its nodes.

use crate::error::Result;
use crate::formats::import::draft::Draft;
use crate::formats::import::grammar::{Dialect, Quotient};
use crate::formats::lexer::continues_word;
use crate::formats::xml::Element;

pub(super) const DIALECT: Dialect =
    Dialect { colour_terms: true, quotient: Quotient::Doubtful, factors: &["P", "E", "X"], ..Dialect::PLAIN };

pub(super) fn each<'a>(
    draft: &mut Draft,
    mut nodes: impl Iterator<Item = Element<'a>>,
    mut read: impl FnMut(&mut Draft, &'a str, Element<'a>) -> Result<()>,
) -> Result<()> {
    nodes.try_for_each(|node| {
        let name = node.need("name")?;
        draft.part(node.tag(), name, node, |draft| read(draft, name, node))
    })
}

pub(super) fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c| !continues_word(c)).filter(|word| !word.is_empty())
}
