//! The nets of the process-mining tools ProM and pm4py, which write the same properties and run them differently.

use std::collections::HashSet;

use super::elements::{Parts, label, property};
use crate::error::{Result, bail};
use crate::formats::import::draft::Draft;
use crate::formats::import::translate::{exponential_with_mean, law, unless_one};
use crate::formats::xml::Element;
use crate::model::{ArcDecl, BinaryOp, DelayExpr, Expr, Initial, LawKind, Net, UnaryOp};

/// The parameter that says whether pm4py (1) or ProM (0) wrote the distributions.
pub(super) const PM4PY: &str = "pm4py";
/// A normal delay whose mean is this many deviations is negative less than once in a billion draws.
const SAFE_DEVIATIONS: f64 = 6.0;

const ONE: Expr = Expr::Number(1.0);

pub(super) fn has_distribution(node: Element) -> bool {
    property(node, "distributionType").is_some()
}

pub(super) fn read(draft: &mut Draft, net: Element, parts: &Parts, is_pm4py: Option<bool>) -> Result<()> {
    let policy = property(net, "executionPolicy").map(|policy| policy.to_ascii_lowercase());
    let turn = if is_pm4py == Some(true) { Some(add_place(draft, "idle", ONE)?) } else { None };
    for (index, &node) in parts.transitions.iter().enumerate() {
        let name = draft.net.transitions[index].name.clone();
        draft.part("transition", &name, node, |draft| {
            if let Some(kind) = property(node, "distributionType") {
                draft.net.transitions[index].delay = distribution(draft, node, &kind.to_ascii_uppercase(), is_pm4py)?;
            }
            match &turn {
                Some(idle) => take_turns(draft, index, node, idle),
                None if has_distribution(node) => race(draft, index, node, policy.as_deref()),
                None => Ok(()),
            }
        })?;
    }
    if turn.is_some() {
        return Ok(());
    }
    let id = net.get("id").unwrap_or_default();
    // Only ProM names a policy.
    if is_pm4py.is_none() && policy.is_none() {
        let message = "it runs as in ProM, where delays race, whereas pm4py draws one transition at a time by weight";
        draft.warn_of("net", id, format!("{message}; supply the parameter `{PM4PY}`, 1 or 0, to settle this"));
    }
    let is_plain = |arc: Element| {
        let kind = label(arc, "type").or(label(arc, "arctype"));
        label(arc, "inscription").is_none_or(|weight| weight == "1") && kind.is_none_or(|kind| kind == "normal")
    };
    if !parts.arcs.iter().all(|&arc| is_plain(arc)) {
        draft.warn_of("net", id, "the weights and kinds of its arcs are kept, whereas ProM drops them on loading");
    }
    mark_sources(&mut draft.net);
    Ok(())
}

/// ProM gives a net without tokens one on each place that no arc leads to.
fn mark_sources(net: &mut Net) {
    if net.places.iter().all(|place| place.initial == Initial::Count(Expr::Number(0.0))) {
        let fed: HashSet<_> = net.transitions.iter().flat_map(|part| &part.outputs).map(|arc| &arc.place).collect();
        let sources = net.places.iter_mut().filter(|place| !fed.contains(&place.name));
        sources.for_each(|place| place.initial = Initial::Count(ONE));
    }
}

fn distribution(draft: &mut Draft, node: Element, kind: &str, is_pm4py: Option<bool>) -> Result<DelayExpr> {
    match kind {
        "IMMEDIATE" => return Ok(DelayExpr::Immediate),
        "DETERMINISTIC" | "NORMAL" => {}
        "EXPONENTIAL" | "UNIFORM" | "LOGNORMAL" | "GAMMA" if is_pm4py.is_some() => {}
        "EXPONENTIAL" | "UNIFORM" | "LOGNORMAL" | "GAMMA" => bail!(
            Model,
            "ProM and pm4py mean different things by the numbers of {kind}; \
             supply the parameter `{PM4PY}`: 1 if pm4py wrote the file, 0 if ProM did"
        ),
        _ => bail!(Unsupported, "the distribution {kind:.60} is not supported"),
    }
    let text = property(node, "distributionParameters").unwrap_or_default();
    let numbers = text.split_terminator(';').map(|number| draft.read(number)).collect::<Result<Vec<_>>>()?;
    let gamma =
        |shape: &Expr, scale: &Expr| law(LawKind::Gamma, [shape.clone(), ONE.binary(BinaryOp::Divide, scale.clone())]);
    let is_pm4py = is_pm4py == Some(true);
    Ok(match (kind, is_pm4py, &numbers[..]) {
        ("DETERMINISTIC", _, [delay]) | ("NORMAL", _, [delay, Expr::Number(0.0)]) => {
            law(LawKind::Fixed, [delay.clone()])
        }
        ("NORMAL", _, [mean, deviation]) => {
            if !is_pm4py {
                let margin = Expr::Number(SAFE_DEVIATIONS).binary(BinaryOp::Multiply, deviation.clone());
                let message = "a negative normal delay is drawn again, as in pm4py; ProM may not do so";
                draft.warn_unless_zero(mean.clone().binary(BinaryOp::Less, margin), message);
            }
            law(LawKind::Normal, [mean.clone(), deviation.clone()])
        }
        ("EXPONENTIAL", false, [mean]) => exponential_with_mean(mean.clone()),
        ("EXPONENTIAL", true, [rate]) => law(LawKind::Exponential, [rate.clone()]),
        ("UNIFORM", false, [low, high]) => law(LawKind::Uniform, [low.clone(), high.clone()]),
        ("UNIFORM", true, [low, width]) => {
            law(LawKind::Uniform, [low.clone(), low.clone().binary(BinaryOp::Add, width.clone())])
        }
        ("LOGNORMAL", false, [mu, sigma]) => law(LawKind::LogNormal, [mu.clone(), sigma.clone()]),
        ("LOGNORMAL", true, [sigma, location, scale]) => {
            located(location, law(LawKind::LogNormal, [Expr::unary(UnaryOp::Log, scale.clone()), sigma.clone()]))?
        }
        ("GAMMA", false, [shape, scale]) => gamma(shape, scale),
        ("GAMMA", true, [shape, location, scale]) => located(location, gamma(shape, scale))?,
        _ => bail!(Parse, "\"{text:.60}\" are not the parameters of {kind}"),
    })
}

fn located(location: &Expr, delay: DelayExpr) -> Result<DelayExpr> {
    match *location {
        Expr::Number(0.0) => Ok(delay),
        Expr::Number(shift) if shift > 0.0 => Ok(DelayExpr::Shifted(location.clone(), Box::new(delay))),
        _ => bail!(Unsupported, "a distribution with a negative location is not supported"),
    }
}

/// Applies ProM's execution policy to one transition. Without one, ProM takes enabling memory.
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

fn add_place(draft: &mut Draft, wanted: &str, tokens: Expr) -> Result<String> {
    let name = draft.free_symbol(wanted);
    let index = draft.add_place(&name)?;
    draft.net.places[index].initial = Initial::Count(tokens);
    Ok(name)
}

/// pm4py draws one of all the enabled transitions by weight, waits for its delay, and only then fires it and draws again.
fn take_turns(draft: &mut Draft, index: usize, node: Element, idle: &str) -> Result<()> {
    let (name, mut drawn) = (draft.net.transitions[index].name.clone(), index);
    if draft.net.transitions[index].delay != DelayExpr::Immediate {
        let running = add_place(draft, &format!("{name}_running"), Expr::Number(0.0))?;
        let draw = draft.free_name(&format!("{name}_drawn"), Net::has_transition);
        drawn = draft.add_transition(&draw)?;
        let is_enabled = |arc: &ArcDecl| Expr::name(&arc.place).binary(BinaryOp::AtLeast, arc.weight.clone());
        let original = &mut draft.net.transitions[index];
        let conditions = original.inputs.iter().map(is_enabled).chain(original.guard.take());
        draft.net.transitions[drawn].guard = Expr::joined(BinaryOp::And, conditions);
        draft.net.transitions[drawn].outputs.push(ArcDecl::new(&running, ONE));
        draft.net.transitions[index].inputs.push(ArcDecl::new(running, ONE));
    }
    draft.net.transitions[drawn].inputs.push(ArcDecl::new(idle, ONE));
    draft.net.transitions[index].outputs.push(ArcDecl::new(idle, ONE));
    match draft.read_or(property(node, "weight").as_deref(), 1.0)? {
        // Where all the weights are 0, pm4py draws evenly.
        Expr::Number(0.0) => draft.net.transitions[drawn].priority = Some(Expr::Number(0.0)),
        weight => draft.net.transitions[drawn].weight = unless_one(weight),
    }
    Ok(())
}
