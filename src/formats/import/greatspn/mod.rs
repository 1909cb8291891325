//! GreatSPN projects (PNPRO).

mod pages;

use super::choose_net;
use super::draft::{Draft, Meaning, Node};
use super::syntax::{Dialect, Quotient, Syntax};
use super::translate::{law, unless_one};
use crate::error::{Result, bail};
use crate::formats::ReadOptions;
use crate::formats::xml::Element;
use crate::model::{Expr, Initial, LawKind, Net, TransitionDecl};

const DIALECT: Dialect = Dialect { quotient: Quotient::Doubtful, factors: &["P", "E", "X"], ..Dialect::PLAIN };

pub(super) fn import(project: Element, options: &ReadOptions) -> Result<Net> {
    let nets: Vec<_> = project.all("gspn").map(|net| (net.get("name").unwrap_or_default().to_owned(), net)).collect();
    let gspn = choose_net(&nets, options)?;
    gspn.all("edges").try_for_each(|edges| edges.allow_only(&["arc"]))?;
    for nodes in gspn.all("nodes") {
        nodes.allow_only(&["place", "transition", "constant", "template", "color-class", "color-var", "text-box"])?;
    }
    let nodes = |tag| gspn.listed("nodes", tag);
    let pages: Vec<_> = project.all("measures").filter(|page| page.get("gspn-name") == gspn.get("name")).collect();
    let mut draft = Draft::new(&DIALECT, options);

    for (kind, node) in ["place", "constant"].into_iter().flat_map(|kind| nodes(kind).map(move |node| (kind, node))) {
        if let Some(domain) = node.get("domain") {
            draft.part(kind, node.need("name")?, node, |_| -> Result<()> {
                bail!(Unsupported, "colours (symmetric nets) are not supported, and its domain is `{domain}`; unfold the net in GreatSPN")
            })?;
        }
    }
    pages::bind_templates(&mut draft, nodes("template"), &pages)?;
    each(&mut draft, nodes("constant"), |draft, name, node| {
        draft.declare(name, node.need("value")?, node.get("consttype") == Some("INTEGER"))
    })?;
    each(&mut draft, nodes("place"), |draft, name, node| {
        node.choice("type", &["DISCRETE"])?;
        let place = draft.add_place(name)?;
        draft.identify(name, Node::Place(place))
    })?;
    each(&mut draft, nodes("transition"), |draft, name, _| {
        let transition = draft.add_transition(name)?;
        draft.identify(name, Node::Transition(transition))
    })?;
    each(&mut draft, nodes("constant"), |draft, name, node| draft.define(name, node.need("value")?))?;
    let mut place = 0;
    each(&mut draft, nodes("place"), |draft, _, node| {
        draft.net.places[place].initial = Initial::Count(draft.read_or(node.get("marking"), 0.0)?);
        place += 1;
        Ok(())
    })?;
    for element in gspn.listed("edges", "arc") {
        arc(&mut draft, element)?;
    }
    let mut index = 0;
    each(&mut draft, nodes("transition"), |draft, name, node| {
        draft.read_guard(index, node.get("guard"))?;
        timing(draft, index, name, node)?;
        index += 1;
        Ok(())
    })?;
    pages.into_iter().try_for_each(|page| pages::measures(&mut draft, page, gspn))?;
    draft.finish()
}

fn each<'a>(
    draft: &mut Draft,
    mut nodes: impl Iterator<Item = Element<'a>>,
    mut read: impl FnMut(&mut Draft, &'a str, Element<'a>) -> Result<()>,
) -> Result<()> {
    nodes.try_for_each(|node| {
        let name = node.need("name")?;
        draft.part(node.tag(), name, node, |draft| read(draft, name, node))
    })
}

fn arc(draft: &mut Draft, arc: Element) -> Result<()> {
    draft.arc(arc, arc.need("tail")?, arc.need("head")?, |draft, link| {
        // Older files have other names for both attributes.
        let weight = draft.read_or(arc.get("mult").or(arc.get("multiplicity")), 1.0)?;
        let attribute = if arc.get("kind").is_some() { "kind" } else { "type" };
        match arc.choice(attribute, if link.is_input { &["INPUT", "INHIBITOR"] } else { &["OUTPUT"] })? {
            "INHIBITOR" => draft.inhibit(link, weight),
            _ => draft.connect(link, weight).map(drop),
        }
    })
}

/// Each type of transition reads its own attributes; the editor leaves those of other types behind.
fn timing(draft: &mut Draft, index: usize, name: &str, node: Element) -> Result<()> {
    node.need("type")?;
    let kind = node.choice("type", &["EXP", "IMM", "GEN"])?;
    if kind == "IMM" {
        return draft.read_rank(index, node.get("priority"), node.get("weight"));
    }
    let delay = DIALECT.parse(if kind == "GEN" { node.need("delay")? } else { node.get("delay").unwrap_or("1") })?;
    match (kind, &delay) {
        ("GEN", Syntax::Call(function, arguments)) if function == "TruncatedExp" => {
            let [rate, bound] = draft.arguments(function, arguments)?;
            return cut_off_exponential(draft, index, name, rate, bound);
        }
        ("GEN", _) => draft.net.transitions[index].delay = draft.general_delay(&delay)?,
        _ => {
            draft.net.transitions[index].delay = law(LawKind::Exponential, [draft.translate(&delay)?]);
            draft.net.transitions[index].servers = servers(draft, index, node, &delay)?;
        }
    }
    Ok(())
}

fn servers(draft: &mut Draft, index: usize, node: Element, rate: &Syntax) -> Result<Option<Expr>> {
    Ok(match node.get("nservers").unwrap_or("Infinite") {
        "Single" => None,
        "Infinite" | "infinite" if draft.net.transitions[index].inputs.is_empty() => None,
        "Infinite" | "infinite" if rate.is_plain() => Some(Expr::name("inf")),
        "Infinite" | "infinite" => {
            draft.warn(
                "the rate is an expression, so it was not multiplied by the enabling degree although the servers are \
                 infinite, as in GreatSPN's solvers; state the number of servers to settle this",
            );
            None
        }
        count => unless_one(draft.read(count)?),
    })
}

/// The lesser of an exponential delay and a bound is a race between two transitions with the same arcs.
fn cut_off_exponential(draft: &mut Draft, index: usize, written: &str, rate: Expr, bound: Expr) -> Result<()> {
    let name = draft.free_name(&format!("{}_bound", draft.net.transitions[index].name), Net::has_transition);
    let original = &mut draft.net.transitions[index];
    let twin = TransitionDecl { name: name.clone(), delay: law(LawKind::Fixed, [bound]), ..original.clone() };
    original.delay = law(LawKind::Exponential, [rate]);
    original.resets.push(name.clone());
    draft.net.add_transition(twin)?;
    if let Some(Meaning::Firings(names)) = draft.counted.get_mut(written) {
        names.push(name);
    }
    draft.warn(
        "TruncatedExp was read as the lesser of an exponential delay and the bound, as the editor draws it; \
         a second transition, whose name ends in _bound, makes the firings at the bound",
    );
    Ok(())
}
