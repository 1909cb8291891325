//! TimeNET's uncoloured nets.

use super::nodes::{DECORATION, INSIDE, arc, declare_nodes, each, has_infinite_servers, measures};
use crate::error::Result;
use crate::formats::ReadOptions;
use crate::formats::import::draft::Draft;
use crate::formats::import::grammar::Dialect;
use crate::formats::import::measures::Period;
use crate::formats::import::translate::{exponential_with_mean, law};
use crate::formats::import::vocabulary::Vocabulary;
use crate::formats::xml::Element;
use crate::model::{Expr, Initial, LawKind, Net};

const DIALECT: Dialect = Dialect { wordy: true, factors: &["R", "I", "x", "e"], ..Dialect::PLAIN };

const PARTS: [&str; 9] = [
    "place",
    "exponentialTransition",
    "immediateTransition",
    "deterministicTransition",
    "generalTransition",
    "arc",
    "inhibit",
    "definition",
    "measure",
];

const VOCABULARY: &Vocabulary = &[
    ("net", "id netclass gridActive sharpEdges", "*"),
    ("place", "id type initialMarking", INSIDE),
    ("exponentialTransition", "id type delay serverType preemptionPolicy DTSPNpriority", INSIDE),
    ("deterministicTransition generalTransition", "id type delay preemptionPolicy DTSPNpriority", INSIDE),
    ("immediateTransition", "id type priority weight enablingFunction", INSIDE),
    ("arc inhibit", "id type fromNode toNode", INSIDE),
    ("definition", "id type name expression defType", INSIDE),
    ("measure", "id type name expression result", INSIDE),
];

pub(super) fn import(net: Element, options: &ReadOptions) -> Result<Net> {
    net.allow_only(&[&PARTS[..], &DECORATION].concat())?;
    let mut draft = Draft::new(&DIALECT, options);
    draft.warn_of_unknown(net, VOCABULARY);
    declare_nodes(&mut draft, net)?;
    each(&mut draft, net, "place", |draft, index, _, place| {
        draft.net.places[index].initial = Initial::Count(draft.read_or(place.get("initialMarking"), 0.0)?);
        Ok(())
    })?;
    each(&mut draft, net, "transition", |draft, index, _, element| transition(draft, index, element))?;
    for element in net.all("arc").chain(net.all("inhibit")) {
        arc(&mut draft, element, |draft, link, inscription| {
            let weight = draft.read_or(inscription, 1.0)?;
            if element.tag() == "arc" { draft.connect(link, weight).map(drop) } else { draft.inhibit(link, weight) }
        })?;
    }
    measures(&mut draft, net, |draft, name, text, _| {
        let measure = draft.averages(&DIALECT.parse(text)?, &Period::LongRun, false)?;
        draft.add_measure(name, measure)
    })?;
    draft.finish()
}

fn transition(draft: &mut Draft, index: usize, element: Element) -> Result<()> {
    draft.read_guard(index, element.get("enablingFunction"))?;
    let resumes = element.choice("preemptionPolicy", &["PRD", "PRS"])? == "PRS";
    let delay = element.get("delay");
    draft.net.transitions[index].delay = match element.tag() {
        "immediateTransition" => return draft.read_rank(index, element.get("priority"), element.get("weight")),
        "exponentialTransition" => return exponential(draft, index, element),
        "deterministicTransition" => law(LawKind::Fixed, [draft.read_or(delay, 1.0)?]),
        _ => draft.general_delay(&DIALECT.parse(delay.unwrap_or("UNIFORM(0, 1)"))?)?,
    };
    if resumes {
        draft.net.transitions[index].resume = true;
        draft.warn("with PRS an interrupted delay resumes here, whereas TimeNET's stationary solver may start it anew");
    }
    Ok(())
}

fn exponential(draft: &mut Draft, index: usize, element: Element) -> Result<()> {
    let mean = DIALECT.parse(element.get("delay").unwrap_or("1"))?;
    draft.net.transitions[index].delay = exponential_with_mean(draft.translate(&mean)?);
    match has_infinite_servers(element)? {
        true if mean.is_plain() => draft.net.transitions[index].servers = Some(Expr::name("inf")),
        true => draft.warn(
            "the delay is an expression, so InfiniteServer was read as one server, as in TimeNET's solver; \
             for infinite servers, give the delay as one number or definition",
        ),
        false => {}
    }
    Ok(())
}
