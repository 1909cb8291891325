//! The elements of a PNML net, and their labels.

use crate::error::{Result, bail, fault};
use crate::formats::import::draft::Draft;
use crate::formats::import::vocabulary::{UNKNOWN, Vocabulary, is_among};
use crate::formats::xml::Element;

/// Children of a net or page that say nothing about its behaviour.
const DECORATION: [&str; 8] =
    ["name", "graphics", "toolspecific", "labels", "finalmarkings", "stategroup", "description", "token"];

const VOCABULARY: &Vocabulary = &[
    ("net page", "id type name", "*"),
    ("place", "id", "*"),
    ("transition", "id guard invisible", "*"),
    ("arc", "id source target type", "*"),
    ("referencePlace referenceTransition", "id ref", "name graphics toolspecific"),
    ("definition", "id name expression defType type", "graphics"),
    (
        "initialMarking capacity inscription rate timed infiniteServer priority arctype type",
        "value",
        "text value graphics toolspecific",
    ),
];

/// The tool under whose name ProM and pm4py write their properties.
const STOCHASTIC: &str = "StochasticPetriNet";
const PROPERTIES: &str =
    "distributionType distributionParameters priority weight invisible trainingData timeUnit executionPolicy";
/// Tools whose notes are read, or say nothing about behaviour.
const TOOLS: &str = "StochasticPetriNet PIPE ProM nupn org.pnml.tool";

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

    pub fn warn_of_unknown(&self, draft: &mut Draft, net: Element<'a>) {
        draft.warn_of_unknown(net, VOCABULARY);
        let nodes = [&self.places, &self.transitions, &self.arcs].into_iter().flatten().chain([&net]);
        for note in nodes.flat_map(|node| node.all("toolspecific")) {
            let tool = note.get("tool").unwrap_or("PIPE");
            if !is_among(tool, TOOLS) {
                draft.warn_of("<toolspecific> of", tool, UNKNOWN);
            }
            let keys = note.all("property").filter(|_| tool == STOCHASTIC).filter_map(|property| property.get("key"));
            keys.filter(|key| !is_among(key, PROPERTIES)).for_each(|key| draft.warn_of("property", key, UNKNOWN));
        }
    }
}

/// What ProM and pm4py say about a node under this key.
pub(super) fn property(node: Element, key: &str) -> Option<String> {
    let tools = node.all("toolspecific").filter(|tool| tool.get("tool") == Some(STOCHASTIC));
    tools.flat_map(|tool| tool.all("property")).find(|property| property.get("key") == Some(key))?.text()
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
    if flag(node, "tagged")? {
        bail!(Unsupported, "PIPE's tagged tokens are not supported");
    }
    node.allow_only(&[known, &DECORATION, &["tagged"]].concat())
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
