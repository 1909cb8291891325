//! Warns of the attributes and elements that a tool is not known to write, since they may carry meaning.

use std::collections::HashSet;

use super::draft::Draft;
use crate::formats::xml::Element;

/// Each entry has some tags, their attributes and their children, as words. `*` stands for any child, where the importer
/// refuses those that it does not know. An element without an entry is not looked into.
pub(super) type Vocabulary = [(&'static str, &'static str, &'static str)];

pub(super) const UNKNOWN: &str = "it is not known, and was ignored";

pub(super) fn is_among(word: &str, words: &str) -> bool {
    words.split_ascii_whitespace().any(|known| known == word)
}

fn is_position(attribute: &str) -> bool {
    matches!(attribute.rsplit('-').next(), Some("x" | "y"))
}

impl Draft<'_> {
    pub fn warn_of_unknown(&mut self, start: Element, vocabulary: &Vocabulary) {
        let (mut open, mut seen) = (vec![start], HashSet::new());
        while let Some(element) = open.pop() {
            let tag = element.tag();
            let Some((_, attributes, children)) = vocabulary.iter().find(|(tags, ..)| is_among(tag, tags)) else {
                continue;
            };
            let is_known = |child: &Element| *children == "*" || is_among(child.tag(), children);
            open.extend(element.children().filter(is_known));
            let attributes = element.attributes().filter(|name| !is_position(name) && !is_among(name, attributes));
            let children = element.children().filter(|child| !is_known(child)).map(|child| ("element", child.tag()));
            for (kind, name) in attributes.map(|name| ("attribute", name)).chain(children) {
                if seen.insert((tag, kind, name)) {
                    self.warn_of(&format!("<{tag}>'s {kind}"), name, UNKNOWN);
                }
            }
        }
    }
}
