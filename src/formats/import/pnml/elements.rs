//! The elements of a PNML net, and their labels.

use crate::error::{Result, bail, fault};
use crate::formats::xml::Element;

/// Children of a net or page that say nothing about its behaviour.
const DECORATION: [&str; 8] =
    ["name", "graphics", "toolspecific", "labels", "finalmarkings", "stategroup", "description", "token"];

/// The parts of a net, gathered from its pages.
#[derive(Default)]
pub(super) struct Parts<'a> {
    pub places: Vec<Element<'a>>,
    pub transitions: Vec<Element<'a>>,
    pub arcs: Vec<Element<'a>>,
    pub references: Vec<Element<'a>>,
    pub definitions: Vec<Element<'a>>,
}

impl<'a> Parts<'a> {
    pub fn gather(&mut self, page: Element<'a>) -> Result<()> {
        for child in page.children() {
            match child.tag() {
                "page" => self.gather(child)?,
                "place" => self.places.push(child),
                "transition" => self.transitions.push(child),
                "arc" => self.arcs.push(child),
                "referencePlace" | "referenceTransition" => self.references.push(child),
                "definition" => self.definitions.push(child),
                "tokenclass" => {}
                "declaration" => return Err(high_level(child)),
                tag if DECORATION.contains(&tag) => {}
                _ => return Err(child.unsupported()),
            }
        }
        Ok(())
    }
}

fn high_level(element: Element) -> crate::error::Error {
    let message = "symmetric and other high-level nets are not supported; unfold the net to a place/transition net";
    fault!(Unsupported, "<{}>: {message}", element.tag()).at(element.span())
}

/// Refuses the children that are not `known` and not decoration.
pub(super) fn check_labels(node: Element, known: &[&str]) -> Result<()> {
    if let Some(label) = node.children().find(|label| label.tag().starts_with("hl") || label.tag() == "condition") {
        return Err(high_level(label));
    }
    node.allow_only(&[known, &DECORATION].concat())
}

/// The text of a label: in `text` by the standard, in `value` for PIPE and Storm.
pub(super) fn label(node: Element, tag: &'static str) -> Option<String> {
    let label = node.child(tag)?;
    let inner = label.child("text").or(label.child("value")).unwrap_or(label);
    inner.text().or(label.get("value").map(str::to_owned))
}

pub(super) fn flag(node: Element, tag: &'static str) -> Result<bool> {
    match label(node, tag).map(|text| text.to_ascii_lowercase()).as_deref() {
        None | Some("false" | "0") => Ok(false),
        Some("true" | "1") => Ok(true),
        Some(other) => bail!(Parse, "<{tag}> must be true or false, but it is \"{other}\""),
    }
}

pub(super) fn name_of(node: Element) -> Result<String> {
    label(node, "name").map_or_else(|| node.need("id").map(str::to_owned), Ok)
}
