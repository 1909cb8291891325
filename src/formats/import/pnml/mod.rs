//! PNML: plain place/transition nets, and the dialects of PIPE, Storm, ProM and pm4py.

mod elements;
mod mining;
mod places;
mod timing;

use std::collections::HashMap;

use elements::{Parts, check_labels, name_of};

use super::choice::choose_net;
use super::draft::{Draft, Node};
use super::grammar::Dialect;
use crate::error::{Result, bail};
use crate::formats::ReadOptions;
use crate::formats::xml::Element;
use crate::model::Net;

pub(super) fn import(root: Element, options: &ReadOptions) -> Result<Net> {
    let nets = root.all("net").chain(root.listed("module", "net"));
    let nets: Vec<_> = nets.map(|net| (name_of(net).unwrap_or_default(), net)).collect();
    let net = choose_net(&nets, options)?;
    let mut parts = Parts::default();
    parts.gather(net)?;
    let mut draft = Draft::new(&Dialect::PLAIN, options);
    parts.warn_of_unknown(&mut draft, net);
    let is_pm4py = draft.take_given(mining::PM4PY).map(|value| value != 0.0);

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
    timing::supply_rates(&mut draft, &parts.transitions, is_pm4py)?;
    definitions(&mut draft, &parts, |draft, name, text| draft.declare(name, text, false))?;
    let mut places = places::Places::read(&mut draft, net, &parts)?;
    definitions(&mut draft, &parts, Draft::define)?;
    resolve_references(&mut draft, &parts.references)?;
    parts.arcs.iter().try_for_each(|&arc| places.connect(&mut draft, arc))?;
    places.guard_capacities(&mut draft)?;
    timing::read(&mut draft, net, &parts, is_pm4py)?;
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
