//! PNML: plain place/transition nets, and the dialects of PIPE, Storm, ProM and pm4py.

mod places;
mod timing;

use std::collections::HashMap;

use super::choose_net;
use super::draft::{Draft, Node};
use super::grammar::Dialect;
use crate::error::{Result, bail, fault};
use crate::formats::ReadOptions;
use crate::formats::xml::Element;
use crate::model::Net;

/// Children of a net or page that say nothing about its behaviour.
const DECORATION: [&str; 8] =
    ["name", "graphics", "toolspecific", "labels", "finalmarkings", "stategroup", "description", "token"];

/// The parts of a net, gathered from its pages.
#[derive(Default)]
struct Parts<'a> {
    places: Vec<Element<'a>>,
    transitions: Vec<Element<'a>>,
    arcs: Vec<Element<'a>>,
    references: Vec<Element<'a>>,
    definitions: Vec<Element<'a>>,
}

impl<'a> Parts<'a> {
    fn gather(&mut self, page: Element<'a>) -> Result<()> {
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
fn check_labels(node: Element, known: &[&str]) -> Result<()> {
    if let Some(label) = node.children().find(|label| label.tag().starts_with("hl") || label.tag() == "condition") {
        return Err(high_level(label));
    }
    node.allow_only(&[known, &DECORATION].concat())
}

/// The text of a label: in `text` by the standard, in `value` for PIPE and Storm.
fn label(node: Element, tag: &'static str) -> Option<String> {
    let label = node.child(tag)?;
    let inner = label.child("text").or(label.child("value")).unwrap_or(label);
    inner.text().or(label.get("value").map(str::to_owned))
}

fn flag(node: Element, tag: &'static str) -> Result<bool> {
    match label(node, tag).map(|text| text.to_ascii_lowercase()).as_deref() {
        None | Some("false" | "0") => Ok(false),
        Some("true" | "1") => Ok(true),
        Some(other) => bail!(Parse, "<{tag}> must be true or false, but it is \"{other}\""),
    }
}

fn name_of(node: Element) -> Result<String> {
    label(node, "name").map_or_else(|| node.need("id").map(str::to_owned), Ok)
}

pub(super) fn import(root: Element, options: &ReadOptions) -> Result<Net> {
    let nets = root.all("net").chain(root.listed("module", "net"));
    let nets: Vec<_> = nets.map(|net| (name_of(net).unwrap_or_default(), net)).collect();
    let net = choose_net(&nets, options)?;
    let mut parts = Parts::default();
    parts.gather(net)?;
    let mut draft = Draft::new(&Dialect::PLAIN, options);

    // Parameters come before places, which give way to their names.
    for (index, &node) in parts.transitions.iter().enumerate() {
        let name = name_of(node)?;
        draft.part("transition", &name, node, |draft| {
            check_labels(node, &["orientation", "rate", "timed", "infiniteServer", "priority"])?;
            if let Some(guard) = node.get("guard").filter(|guard| *guard != "true") {
                bail!(Unsupported, "guards on data (guard=\"{guard}\") are not supported");
            }
            draft.add_transition(&name)?;
            draft.identify(node.need("id")?, Node::Transition(index))
        })?;
    }
    timing::supply_rates(&mut draft, &parts.transitions)?;
    definitions(&mut draft, &parts, |draft, name, text| draft.declare(name, text, false))?;
    let mut places = places::Places::read(&mut draft, net, &parts)?;
    definitions(&mut draft, &parts, Draft::define)?;
    resolve_references(&mut draft, &parts.references)?;
    parts.arcs.iter().try_for_each(|&arc| places.connect(&mut draft, arc))?;
    places.guard_capacities(&mut draft)?;
    timing::read(&mut draft, net, &parts.transitions)?;
    draft.finish()
}

/// PIPE's named rates.
fn definitions<'a>(
    draft: &mut Draft<'a>,
    parts: &Parts,
    read: fn(&mut Draft<'a>, &str, &str) -> Result<()>,
) -> Result<()> {
    parts.definitions.iter().try_for_each(|&element| {
        let name = element.get("id").map_or_else(|| element.need("name"), Ok)?;
        draft.part("definition", name, element, |draft| read(draft, name, element.need("expression")?))
    })
}

/// A reference node stands for a node on another page, perhaps through other references.
fn resolve_references(draft: &mut Draft, references: &[Element]) -> Result<()> {
    let targets = references.iter().map(|node| Ok((node.need("id")?, node.need("ref")?)));
    let mut open: HashMap<_, _> = targets.collect::<Result<_>>()?;
    for &reference in references {
        let mut id = reference.need("id")?;
        draft.part("reference", id, reference, |draft| {
            let mut chain = Vec::new();
            while let Some(target) = open.remove(id) {
                chain.push(std::mem::replace(&mut id, target));
            }
            let node = draft.node(id)?;
            chain.into_iter().try_for_each(|id| draft.identify(id, node))
        })?;
    }
    Ok(())
}
