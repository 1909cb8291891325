//! XML within limits, as elements that know their position. Nothing outside the text is ever read.

use roxmltree::{Document, Node, ParsingOptions};

use crate::error::{Error, Result, Span, bail, fault};
use crate::model::limits;

/// Where the lines of a text start.
struct Lines<'a> {
    text: &'a str,
    starts: Vec<u32>,
    /// White space before the first tag, which the XML parser does not see.
    skipped: usize,
}

impl<'a> Lines<'a> {
    fn new(text: &'a str) -> Self {
        let bytes = text.as_bytes();
        let ends_line = |&i: &usize| bytes[i] == b'\n' || bytes[i] == b'\r' && bytes.get(i + 1) != Some(&b'\n');
        let starts = std::iter::once(0).chain((0..bytes.len()).filter(ends_line).map(|i| i as u32 + 1)).collect();
        Self { text, starts, skipped: text.len() - text.trim_start().len() }
    }

    fn span(&self, offset: usize) -> Span {
        /// Past this, columns are counted in bytes, so that a file on one line takes linear time.
        const LONG_LINE: usize = 500;
        let offset = offset + self.skipped;
        let line = self.starts.partition_point(|&start| start as usize <= offset);
        let before = &self.text[self.starts[line - 1] as usize..offset];
        let column = if before.len() > LONG_LINE { before.len() } else { before.chars().count() };
        Span { line: line as u32, column: column as u32 + 1 }
    }
}

/// Parses the text and hands its root element to `read`.
pub(super) fn with_root<T>(text: &str, read: impl FnOnce(Element) -> Result<T>) -> Result<T> {
    let lines = Lines::new(text);
    let text = &text[lines.skipped..];
    check_shape(text, &lines)?;
    let options = ParsingOptions { allow_dtd: true, nodes_limit: limits::XML_NODES as u32, ..Default::default() };
    let document = Document::parse_with_options(text, options).map_err(|error| malformed(&error, &lines))?;
    read(Element { node: document.root_element(), lines: &lines })
}

fn malformed(error: &roxmltree::Error, lines: &Lines) -> Error {
    use roxmltree::Error::{NodesLimitReached, UnclosedRootNode, UnexpectedEndOfStream};
    match error {
        NodesLimitReached => fault!(Limit, "the XML has more than {} elements and texts", limits::XML_NODES),
        UnclosedRootNode | UnexpectedEndOfStream => fault!(Parse, "the XML ends too early; the file may be cut short"),
        _ => {
            let position = error.pos();
            let line = lines.text[lines.skipped..].split('\n').nth(position.row as usize - 1);
            let cause = match line.and_then(|line| line.chars().nth(position.col as usize - 1)) {
                // The parser would show only its first byte.
                Some(space) if space.is_whitespace() && !space.is_ascii() => {
                    format!("a tag holds the special space U+{:04X}; type a plain one", u32::from(space))
                }
                _ => error.to_string().replace(&format!(" at {position}"), ""),
            };
            let span = Span { line: position.row + lines.span(0).line - 1, column: position.col };
            fault!(Parse, "the XML is not well formed: {cause}").at(span)
        }
    }
}

/// Refuses, in one pass, the shapes on which the parser would spend more than linear time or memory.
fn check_shape(text: &str, lines: &Lines) -> Result<()> {
    let past = |from: usize, end: &str| text[from..].find(end).map_or(text.len(), |at| from + at + end.len());
    if text.contains("<!DOCTYPE") {
        if let Some(at) = text.find("<!ENTITY") {
            return Err(fault!(Limit, "the XML declares an entity, and entities are never expanded").at(lines.span(at)));
        }
        if let Some(at) = text.find("<!ATTLIST") {
            return Err(fault!(Unsupported, "attribute lists in a DOCTYPE are not supported").at(lines.span(at)));
        }
    }
    // For each open element, the namespaces in force.
    let mut open: Vec<usize> = Vec::new();
    let (mut next, mut all_attributes) = (0, 0);
    while let Some(start) = text[next..].find('<').map(|at| next + at) {
        let rest = &text[start..];
        let skipped = [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?", "?>"), ("</", ">")];
        if let Some((opening, end)) = skipped.into_iter().find(|(opening, _)| rest.starts_with(opening)) {
            next = past(start + opening.len(), end);
            open.truncate(open.len().saturating_sub(usize::from(opening == "</")));
            continue;
        }
        let (mut attributes, mut namespaces) = (0, open.last().copied().unwrap_or(0));
        next = start + 1;
        while let Some(at) = text[next..].find(['"', '\'', '>', '<']).map(|at| next + at) {
            if !text[at..].starts_with(['"', '\'']) {
                next = at;
                break;
            }
            attributes += 1;
            namespaces += usize::from(text[next..at].contains("xmlns"));
            next = past(at + 1, &text[at..=at]);
        }
        if !rest.starts_with("<!") && !text[..next].ends_with('/') {
            open.push(namespaces);
        }
        all_attributes += attributes;
        let counts = [
            (open.len(), limits::XML_NESTING, "levels of nesting"),
            (attributes, limits::XML_ATTRIBUTES, "attributes on one element"),
            (namespaces, limits::XML_ATTRIBUTES, "namespaces on one element"),
            (all_attributes, limits::XML_NODES, "attributes"),
        ];
        if let Some((_, limit, what)) = counts.into_iter().find(|(count, limit, _)| count > limit) {
            return Err(fault!(Limit, "the XML passes the limit of {limit} {what}").at(lines.span(start)));
        }
    }
    Ok(())
}

/// An element. Namespaces are ignored, since the tools change theirs between versions.
#[derive(Clone, Copy)]
pub(super) struct Element<'a> {
    node: Node<'a, 'a>,
    lines: &'a Lines<'a>,
}

fn filled(text: &str) -> Option<&str> {
    Some(text.trim()).filter(|text| !text.is_empty())
}

impl<'a> Element<'a> {
    pub fn tag(self) -> &'a str {
        self.node.tag_name().name()
    }

    pub fn span(self) -> Span {
        self.lines.span(self.node.range().start)
    }

    /// An attribute, trimmed. An empty one counts as missing.
    pub fn get(self, attribute: &str) -> Option<&'a str> {
        filled(self.node.attributes().find(|found| found.name() == attribute)?.value())
    }

    /// The names of the attributes that are not empty and belong to no other namespace.
    pub fn attributes(self) -> impl Iterator<Item = &'a str> {
        let own = self.node.attributes().filter(|found| found.namespace().is_none() && filled(found.value()).is_some());
        own.map(|found| found.name())
    }

    pub fn need(self, attribute: &str) -> Result<&'a str> {
        let missing = || fault!(Parse, "<{}> lacks the attribute `{attribute}`", self.tag()).at(self.span());
        self.get(attribute).ok_or_else(missing)
    }

    /// An attribute that must be one of `known`, of which the first is the default.
    pub fn choice(self, attribute: &str, known: &[&'static str]) -> Result<&'static str> {
        let Some(value) = self.get(attribute) else { return Ok(known[0]) };
        match known.iter().find(|known| known.eq_ignore_ascii_case(value)) {
            Some(known) => Ok(known),
            None => bail!(Unsupported, "{attribute}=\"{value}\" is not supported, only {}", known.join(", ")),
        }
    }

    /// The text directly inside, trimmed and joined across comments.
    pub fn text(self) -> Option<String> {
        let text: String = self.node.children().filter(Node::is_text).filter_map(|node| node.text()).collect();
        filled(&text).map(str::to_owned)
    }

    pub fn children(self) -> impl Iterator<Item = Self> + Clone {
        self.node.children().filter(Node::is_element).map(move |node| Self { node, ..self })
    }

    pub fn all(self, tag: &'static str) -> impl Iterator<Item = Self> + Clone {
        self.children().filter(move |child| child.tag() == tag)
    }

    pub fn child(self, tag: &'static str) -> Option<Self> {
        self.all(tag).next()
    }

    /// The elements called `tag` in the children called `list`.
    pub fn listed(self, list: &'static str, tag: &'static str) -> impl Iterator<Item = Self> + Clone {
        self.all(list).flat_map(move |list| list.all(tag))
    }

    /// Refuses the first child that is none of the `known`, so that no part of a model is passed over.
    pub fn allow_only(self, known: &[&str]) -> Result<()> {
        self.children().find(|child| !known.contains(&child.tag())).map_or(Ok(()), |child| Err(child.unsupported()))
    }

    pub fn unsupported(self) -> Error {
        let name = self.get("name").or(self.get("id")).map_or(String::new(), |name| format!(" (`{name}`)"));
        fault!(Unsupported, "the element <{}>{name} is not supported", self.tag()).at(self.span())
    }
}
