//! What TimeNET's plain (eDSPN) and coloured (SCPN) nets share.

use crate::error::Result;
use crate::formats::import::draft::{Draft, Link, Node};
use crate::formats::xml::Element;

/// The measure that TimeNET's RESTART takes as the importance.
const IMPORTANCE: &str = "ImportanceFunction";

/// Children of a net that only concern the drawing.
pub(super) const DECORATION: [&str; 5] = ["graphics", "handle", "comment", "additionalData", "label"];

/// The children of a node or an arc.
pub(super) const INSIDE: &str = "graphics handle comment additionalData label inscription";

/// Expressions call a node by its label, and arcs by its id.
fn name_of(element: Element<'_>) -> Result<&str> {
    let name = element.child("label").and_then(|label| label.get("text")).or(element.get("name"));
    name.map_or_else(|| element.need("id"), Ok)
}

/// Reads the children of one kind, each with its number among them.
pub(super) fn each<'a>(
    draft: &mut Draft,
    net: Element<'a>,
    kind: &str,
    mut read: impl FnMut(&mut Draft, usize, &'a str, Element<'a>) -> Result<()>,
) -> Result<()> {
    let is_of_kind =
        |child: &Element| child.tag() == kind || kind == "transition" && child.tag().ends_with("Transition");
    net.children().filter(is_of_kind).enumerate().try_for_each(|(index, element)| {
        let name = name_of(element)?;
        draft.part(kind, name, element, |draft| read(draft, index, name, element))
    })
}

/// Adds the definitions, places and transitions, so that expressions can name them all.
pub(super) fn declare_nodes(draft: &mut Draft, net: Element) -> Result<()> {
    each(draft, net, "definition", |draft, _, name, element| draft.declare(name, element.need("expression")?, false))?;
    each(draft, net, "place", |draft, index, name, element| {
        draft.add_place(name)?;
        draft.identify(element.need("id")?, Node::Place(index))
    })?;
    each(draft, net, "transition", |draft, index, name, element| {
        draft.add_transition(name)?;
        draft.identify(element.need("id")?, Node::Transition(index))
    })?;
    each(draft, net, "definition", |draft, _, name, element| draft.define(name, element.need("expression")?))
}

/// Reads an arc with its inscription.
pub(super) fn arc<'a>(
    draft: &mut Draft,
    arc: Element<'a>,
    read: impl FnOnce(&mut Draft, Link, Option<&'a str>) -> Result<()>,
) -> Result<()> {
    let inscription = arc.child("inscription").and_then(|inscription| inscription.get("text"));
    draft.arc(arc, arc.need("fromNode")?, arc.need("toNode")?, |draft, link| read(draft, link, inscription))
}

/// Hands each measure to `read`, but for the importance function.
pub(super) fn measures(
    draft: &mut Draft,
    net: Element,
    mut read: impl FnMut(&mut Draft, &str, &str, Element) -> Result<()>,
) -> Result<()> {
    each(draft, net, "measure", |draft, _, name, element| {
        let read = draft.unless_faulty(|draft| {
            match element.get("expression") {
                None => draft.warn("the measure is empty and was left out"),
                Some(text) if name == IMPORTANCE => draft.net.importance = Some(draft.read(text)?),
                Some(text) => read(draft, name, text, element)?,
            }
            Ok(())
        });
        read.map(drop)
    })
}

pub(super) fn has_infinite_servers(transition: Element) -> Result<bool> {
    Ok(transition.choice("serverType", &["ExclusiveServer", "InfiniteServer"])? == "InfiniteServer")
}
