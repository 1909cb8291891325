//! The delays of PNML transitions: from PIPE's and Storm's labels, from ProM's properties, or from the caller.

use super::elements::{Parts, flag, label};
use super::mining::{self, has_distribution};
use crate::error::{Result, bail, fault};
use crate::formats::import::choice::listing;
use crate::formats::import::draft::Draft;
use crate::formats::import::translate::{law, unless_one};
use crate::formats::xml::Element;
use crate::model::{Expr, LawKind};

/// The parameter for the rate of all transitions without timing. Each has its own too, such as `rate_serve`.
const RATE: &str = "rate";

fn has_labels(node: Element) -> bool {
    node.child("rate").is_some() || node.child("timed").is_some()
}

/// Gives each transition of a net without timing a rate that the caller supplies.
pub(super) fn supply_rates(draft: &mut Draft, transitions: &[Element], is_pm4py: Option<bool>) -> Result<()> {
    // To pm4py, a transition without a distribution takes no time.
    if transitions.iter().any(|&node| has_labels(node) || is_pm4py == Some(true) && has_distribution(node)) {
        return Ok(());
    }
    let mut missing = Vec::new();
    for (index, &node) in transitions.iter().enumerate().filter(|(_, node)| !has_distribution(**node)) {
        let name = format!("{RATE}_{}", draft.net.transitions[index].name);
        if let Some(rate) = draft.given(RATE).filter(|_| draft.net.symbol(RATE).is_none()) {
            draft.add_param(RATE, Expr::Number(rate), false)?;
        }
        match draft.given(&name).map(Expr::Number).or(draft.given(RATE).map(|_| Expr::name(RATE))) {
            Some(rate) => draft.add_param(&name, rate, false)?,
            None => missing.push((format!("`{name}`"), node.span())),
        }
        draft.net.transitions[index].delay = law(LawKind::Exponential, [Expr::name(name)]);
    }
    let Some(&(_, span)) = missing.first() else { return Ok(()) };
    let names = listing(missing.into_iter().map(|(name, _)| name));
    Err(fault!(Model, "the file gives no rates; supply the parameter `{RATE}` for all transitions, or {names}")
        .at(span))
}

pub(super) fn read(draft: &mut Draft, net: Element, parts: &Parts, is_pm4py: Option<bool>) -> Result<()> {
    let any = |test: fn(Element) -> bool| parts.transitions.iter().any(|&node| test(node));
    if !any(has_labels) {
        return if any(has_distribution) { mining::read(draft, net, parts, is_pm4py) } else { Ok(()) };
    }
    // Where priorities are stated at all, Storm's default of 0 applies.
    let has_priorities = any(|node| label(node, "priority").is_some());
    parts.transitions.iter().enumerate().try_for_each(|(index, &node)| {
        let name = draft.net.transitions[index].name.clone();
        draft.part("transition", &name, node, |draft| labelled(draft, index, node, has_priorities))
    })
}

fn labelled(draft: &mut Draft, index: usize, node: Element, has_priorities: bool) -> Result<()> {
    let named = node.all("toolspecific").find_map(|tool| tool.get("rateDefinition"));
    let rate = match named.filter(|name| draft.values.contains_key(*name)) {
        Some(name) => Some(Expr::name(name)),
        None => label(node, "rate").map(|text| draft.read(&text)).transpose()?,
    };
    match (flag(node, "timed")?, rate) {
        (true, None) => bail!(Model, "it is timed but has no <rate>"),
        (true, Some(rate)) => {
            draft.net.transitions[index].delay = law(LawKind::Exponential, [rate]);
            draft.net.transitions[index].servers = flag(node, "infiniteServer")?.then(|| draft.infinity());
            if draft.net.transitions[index].servers.is_some() && draft.net.transitions[index].inputs.is_empty() {
                draft.warn(
                    "without input arcs it has one server, whereas PIPE multiplies its rate by the largest integer",
                );
            }
        }
        (false, None | Some(Expr::Number(0.0))) => {
            bail!(
                Unsupported,
                "an immediate transition without a weight is a nondeterministic choice, which is not supported"
            )
        }
        (false, Some(weight)) => {
            let priority = draft.read_or(label(node, "priority").as_deref(), f64::from(!has_priorities))?;
            draft.net.transitions[index].priority = unless_one(priority);
            draft.net.transitions[index].weight = unless_one(weight);
        }
    }
    Ok(())
}
