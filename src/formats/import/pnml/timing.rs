//! The delays of PNML transitions: from PIPE's and Storm's labels, from ProM's properties, or from the caller.

use super::elements::{flag, label};
use crate::error::{Result, bail, fault};
use crate::formats::import::choice::listing;
use crate::formats::import::draft::Draft;
use crate::formats::import::translate::{exponential_with_mean, law, unless_one};
use crate::formats::xml::Element;
use crate::model::{BinaryOp, DelayExpr, Expr, LawKind, UnaryOp};

/// The parameter for the rate of all transitions without timing. Each has its own too, such as `rate_serve`.
const RATE: &str = "rate";
/// The parameter that says whether pm4py (1) or ProM (0) wrote the distributions.
const PM4PY: &str = "pm4py";

/// What ProM and pm4py say about a node under this key.
fn property(node: Element, key: &str) -> Option<String> {
    let tools = node.all("toolspecific").filter(|tool| tool.get("tool") == Some("StochasticPetriNet"));
    tools.flat_map(|tool| tool.all("property")).find(|property| property.get("key") == Some(key))?.text()
}

fn has_labels(node: Element) -> bool {
    node.child("rate").is_some() || node.child("timed").is_some()
}

fn lacks_timing(node: Element) -> bool {
    !has_labels(node) && property(node, "distributionType").is_none()
}

/// Gives each transition of a net without timing a rate that the caller supplies.
pub(super) fn supply_rates(draft: &mut Draft, transitions: &[Element]) -> Result<()> {
    if transitions.iter().any(|&node| has_labels(node)) {
        return Ok(());
    }
    let mut missing = Vec::new();
    for (index, &node) in transitions.iter().enumerate().filter(|(_, node)| lacks_timing(**node)) {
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

pub(super) fn read(draft: &mut Draft, net: Element, transitions: &[Element]) -> Result<()> {
    let is_labelled = transitions.iter().any(|&node| has_labels(node));
    // Where priorities are stated at all, Storm's default of 0 applies.
    let has_priorities = transitions.iter().any(|&node| label(node, "priority").is_some());
    let is_pm4py = draft.take_given(PM4PY).map(|value| value != 0.0);
    let policy = property(net, "executionPolicy").map(|policy| policy.to_ascii_lowercase());
    for (index, &node) in transitions.iter().enumerate() {
        let name = draft.net.transitions[index].name.clone();
        draft.part("transition", &name, node, |draft| match property(node, "distributionType") {
            _ if is_labelled => labelled(draft, index, node, has_priorities),
            Some(kind) => {
                draft.net.transitions[index].delay = distribution(draft, node, &kind, is_pm4py)?;
                race(draft, index, node, policy.as_deref())
            }
            None => Ok(()),
        })?;
    }
    Ok(())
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
            draft.net.transitions[index].servers = flag(node, "infiniteServer")?.then(|| Expr::name("inf"));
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

fn distribution(draft: &mut Draft, node: Element, kind: &str, is_pm4py: Option<bool>) -> Result<DelayExpr> {
    match kind {
        "IMMEDIATE" => return Ok(DelayExpr::Immediate),
        "DETERMINISTIC" => {}
        "EXPONENTIAL" | "UNIFORM" | "LOGNORMAL" | "GAMMA" if is_pm4py.is_some() => {}
        "EXPONENTIAL" | "UNIFORM" | "LOGNORMAL" | "GAMMA" => bail!(
            Model,
            "ProM and pm4py mean different things by the numbers of {kind}; \
             supply the parameter `{PM4PY}`: 1 if pm4py wrote the file, 0 if ProM did"
        ),
        _ => bail!(Unsupported, "the distribution {kind} is not supported"),
    }
    let text = property(node, "distributionParameters").unwrap_or_default();
    let numbers = text.split_terminator(';').map(|number| draft.read(number)).collect::<Result<Vec<_>>>()?;
    let inverse = |scale: &Expr| Expr::Number(1.0).binary(BinaryOp::Divide, scale.clone());
    Ok(match (kind, is_pm4py == Some(true), &numbers[..]) {
        ("DETERMINISTIC", _, [delay]) => law(LawKind::Fixed, [delay.clone()]),
        ("EXPONENTIAL", false, [mean]) => exponential_with_mean(mean.clone()),
        ("EXPONENTIAL", true, [rate]) => law(LawKind::Exponential, [rate.clone()]),
        ("UNIFORM", false, [low, high]) => law(LawKind::Uniform, [low.clone(), high.clone()]),
        ("UNIFORM", true, [low, width]) => {
            law(LawKind::Uniform, [low.clone(), low.clone().binary(BinaryOp::Add, width.clone())])
        }
        ("LOGNORMAL", false, [mu, sigma]) => law(LawKind::LogNormal, [mu.clone(), sigma.clone()]),
        ("LOGNORMAL", true, [sigma, Expr::Number(0.0), scale]) => {
            law(LawKind::LogNormal, [Expr::unary(UnaryOp::Log, scale.clone()), sigma.clone()])
        }
        ("GAMMA", false, [shape, scale]) | ("GAMMA", true, [shape, Expr::Number(0.0), scale]) => {
            law(LawKind::Gamma, [shape.clone(), inverse(scale)])
        }
        ("LOGNORMAL" | "GAMMA", true, [_, _, _]) => {
            bail!(Unsupported, "{kind} with a location other than 0 is not supported")
        }
        _ => bail!(Parse, "\"{text:.60}\" are not the parameters of {kind}"),
    })
}

/// Applies the net's execution policy to one transition.
fn race(draft: &mut Draft, index: usize, node: Element, policy: Option<&str>) -> Result<()> {
    let (priority, weight) = (property(node, "priority"), property(node, "weight"));
    let delay = &draft.net.transitions[index].delay;
    if *delay == DelayExpr::Immediate {
        return draft.read_rank(index, priority.as_deref(), weight.as_deref());
    }
    let has_memory = !matches!(delay, DelayExpr::Law(LawKind::Exponential, _));
    let weight = unless_one(draft.read_or(weight.as_deref(), 1.0)?);
    match policy {
        None if weight.is_some() => {
            draft.warn("the file names no execution policy, so the delays race and the weight only settles ties");
        }
        None => {}
        Some(policy) if policy.contains("enabling") || policy.contains("resampling") && !has_memory => {}
        Some(policy) if policy.contains("age") => draft.net.transitions[index].resume = has_memory,
        Some(policy) => bail!(Unsupported, "the execution policy \"{policy}\" is not supported"),
    }
    draft.net.transitions[index].weight = weight;
    Ok(())
}
