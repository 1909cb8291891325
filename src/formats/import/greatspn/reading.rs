//! How GreatSPN writes expressions and names its nodes.

use crate::error::Result;
use crate::formats::import::draft::Draft;
use crate::formats::import::grammar::{Dialect, Quotient};
use crate::formats::import::vocabulary::Vocabulary;
use crate::formats::lexer::continues_word;
use crate::formats::xml::Element;

pub(super) const DIALECT: Dialect =
    Dialect { colour_terms: true, quotient: Quotient::Doubtful, factors: &["P", "E", "X"], ..Dialect::PLAIN };

pub(super) const VOCABULARY: &Vocabulary = &[
    ("gspn", "name zoom show-color-cmd show-fluid-cmd show-timed-cmd view-rates", "nodes edges"),
    ("nodes edges", "", "*"),
    (
        "place",
        "name type marking domain partition alt-name-fn shown-as width height rotation magnets superposition-tags",
        "",
    ),
    (
        "transition",
        "name type delay nservers priority weight guard alt-name-fn shown-as width height rotation magnets \
         superposition-tags",
        "",
    ),
    ("arc", "head tail kind type mult multiplicity mult-k multiplicity-k head-magnet tail-magnet broken", "point"),
    ("constant", "name consttype value domain alt-name-fn shown-as", ""),
    ("template", "name type last-binding alt-name-fn shown-as", ""),
    ("color-class", "name definition alt-name-fn shown-as", ""),
    ("color-var", "name domain alt-name-fn shown-as", ""),
    (
        "measures",
        "name gspn-name log-uuid simplified-UI rapid-type",
        "assignments formulas greatspn mc4cslta cosmos nsolve rgmedd rgmedd2",
    ),
    (
        "greatspn cosmos",
        "mode sol-time time-T epsilon max-iters max-dot-markings confidence approx use-first-transient \
         first-transient-length use-batch-constraints min-batch max-batch batch-length-mode use-seed seed",
        "",
    ),
    (
        "mc4cslta",
        "index-time time-T epsilon mrp-method linear-algorithm mc-sol-type on-the-fly max-dot-markings dot-clusters",
        "",
    ),
];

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
