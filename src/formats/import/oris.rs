//! ORIS nets (`.xpn`).

use std::collections::{HashMap, HashSet};

use super::draft::{Draft, Node};
use super::grammar::{Dialect, parse_with};
use super::translate::{law, unless_one};
use super::vocabulary::Vocabulary;
use crate::error::{Result, bail, fault};
use crate::formats::ReadOptions;
use crate::formats::xml::Element;
use crate::model::{DelayExpr, ExpolyPieceExpr, Expr, Initial, LawKind, Net};

const DIALECT: Dialect = Dialect { bare_places: true, ..Dialect::PLAIN };
const DENSITY: Dialect = Dialect { factors: &["x", "Exp"], ..DIALECT };

const VOCABULARY: &Vocabulary = &[
    ("tpn-editor", "", "tpn-entities"),
    ("tpn-entities", "", "*"),
    ("place transition", "uuid rotation-angle", "features properties"),
    ("arc inhibitor-arc", "uuid from to", "features properties"),
    ("properties", "", "property"),
    (
        "property",
        "id name marking enabling-function marking-update reset-transitions property-data-type priority weight eft lft \
         value lambda k efts lfts expressions normalizationFactor resource",
        "",
    ),
];

/// The attribute `key` of whichever property has it.
fn property<'a>(node: Element<'a>, key: &str) -> Option<&'a str> {
    node.listed("properties", "property").find_map(|property| property.get(key))
}

pub(super) fn import(root: Element, options: &ReadOptions) -> Result<Net> {
    options.refuse_choice_of_net()?;
    let Some(entities) = root.child("tpn-entities") else { bail!(Model, "the file holds no net") };
    entities.allow_only(&["place", "transition", "arc", "inhibitor-arc", "joint", "note", "note-connector"])?;
    let mut draft = Draft::new(&DIALECT, options);
    draft.warn_of_unknown(root, VOCABULARY);
    draft.net.clocks_intermediate = true;
    each(&mut draft, entities, "place", |draft, index, name, place| {
        draft.add_place(name)?;
        draft.net.places[index].initial = Initial::Count(draft.read_or(property(place, "marking"), 0.0)?);
        draft.identify(place.need("uuid")?, Node::Place(index))
    })?;
    each(&mut draft, entities, "transition", |draft, index, name, node| {
        draft.add_transition(name)?;
        draft.identify(node.need("uuid")?, Node::Transition(index))?;
        timing(draft, index, node)?;
        draft.read_guard(index, property(node, "enabling-function"))?;
        let resets = property(node, "reset-transitions").unwrap_or_default().split([',', ';', ' ']);
        draft.net.transitions[index].resets = resets.filter(|name| !name.is_empty()).map(str::to_owned).collect();
        property(node, "marking-update").map_or(Ok(()), |text| updates(draft, index, text))
    })?;
    arcs(&mut draft, entities)?;
    draft.finish()
}

fn each<'a>(
    draft: &mut Draft,
    entities: Element<'a>,
    kind: &'static str,
    read: impl Fn(&mut Draft, usize, &'a str, Element<'a>) -> Result<()>,
) -> Result<()> {
    entities.all(kind).enumerate().try_for_each(|(index, node)| {
        let name = property(node, "name").map_or_else(|| node.need("uuid"), Ok)?;
        draft.part(kind, name, node, |draft| read(draft, index, name, node))
    })
}

/// A bent arc is a chain of arcs through joints.
fn arcs(draft: &mut Draft, entities: Element) -> Result<()> {
    let joints: HashSet<_> = entities.all("joint").filter_map(|joint| joint.get("uuid")).collect();
    let broken = |arc: Element| fault!(Model, "a bent arc does not lead from one node to one other").at(arc.span());
    let (mut starts, mut onward) = (Vec::new(), HashMap::new());
    for arc in entities.all("arc").chain(entities.all("inhibitor-arc")) {
        let from = arc.need("from")?;
        if !joints.contains(from) {
            starts.push(arc);
        } else if onward.insert(from, arc).is_some() {
            return Err(broken(arc));
        }
    }
    for start in starts {
        let (mut to, mut inhibits) = (start.need("to")?, start.tag() == "inhibitor-arc");
        while joints.contains(to) {
            let next = onward.remove(to).ok_or_else(|| broken(start))?;
            (to, inhibits) = (next.need("to")?, inhibits || next.tag() == "inhibitor-arc");
        }
        draft.arc(start, start.need("from")?, to, |draft, link| match inhibits {
            true => draft.inhibit(link, Expr::Number(1.0)),
            false => draft.connect(link, Expr::Number(1.0)).map(drop),
        })?;
    }
    onward.into_values().min_by_key(|arc| (arc.span().line, arc.span().column)).map_or(Ok(()), |arc| Err(broken(arc)))
}

fn updates(draft: &mut Draft, index: usize, text: &str) -> Result<()> {
    let updates = parse_with(text, |parser| {
        let mut updates = Vec::new();
        while updates.is_empty() || (parser.accept(",")? || parser.accept(";")?) && !parser.is_at_end() {
            let place = parser.name("a place")?;
            parser.expect("=")?;
            updates.push((place, DIALECT.expr(parser)?));
        }
        Ok(updates)
    })?;
    for (place, value) in updates {
        draft.meaning(&place)?;
        let value = draft.translate(&value)?;
        draft.net.transitions[index].updates.push((place, value));
    }
    Ok(())
}

fn timing(draft: &mut Draft, index: usize, node: Element) -> Result<()> {
    let with_id = |id| node.listed("properties", "property").find(|property| property.get("id") == Some(id));
    if with_id("transition.preemptive").is_some() {
        bail!(Unsupported, "preemptive transitions (transition.preemptive) are not supported");
    }
    let Some(timing) = with_id("transition.stochastic") else {
        bail!(Unsupported, "it has no distribution (transition.stochastic); time Petri nets are not supported");
    };
    let mut value = |key| draft.read(timing.need(key)?);
    let delay = match timing.need("property-data-type")? {
        "0.type.immediate" => DelayExpr::Immediate,
        "1.type.uniform" => law(LawKind::Uniform, [value("eft")?, value("lft")?]),
        "2.type.deterministic" => law(LawKind::Fixed, [value("value")?]),
        "3.type.exponential" => law(LawKind::Exponential, [value("lambda")?]),
        "4.type.erlang" => law(LawKind::Erlang, [value("k")?, value("lambda")?]),
        "5.type.expolynomial" => expolynomial(draft, timing)?,
        other => bail!(Unsupported, "the distribution `{other}` is not supported"),
    };
    // An immediate transition has no head start: it ties with a fixed delay that is due.
    if matches!(delay, DelayExpr::Immediate | DelayExpr::Law(LawKind::Fixed, _)) {
        draft.net.transitions[index].priority = Some(draft.read_or(timing.get("priority"), 0.0)?);
        draft.net.transitions[index].weight = unless_one(draft.read_or(timing.get("weight"), 1.0)?);
    }
    draft.net.transitions[index].delay = delay;
    Ok(())
}

fn expolynomial(draft: &mut Draft, timing: Element) -> Result<DelayExpr> {
    let list = |key| timing.need(key).map(|text| text.split_terminator([';', ',']).collect::<Vec<_>>());
    let (densities, starts, ends) = (list("expressions")?, list("efts")?, list("lfts")?);
    if starts.len() != densities.len() || ends.len() != densities.len() {
        bail!(Parse, "`expressions`, `efts` and `lfts` differ in length; if a decimal comma was meant, write a point");
    }
    let piece = |((density, from), to)| {
        let density = draft.function_of_time(&DENSITY.parse(density)?)?;
        Ok(ExpolyPieceExpr { from: draft.read(from)?, to: draft.read(to)?, density })
    };
    densities.into_iter().zip(starts).zip(ends).map(piece).collect::<Result<_>>().map(DelayExpr::Expoly)
}
