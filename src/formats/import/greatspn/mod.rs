//! GreatSPN projects (PNPRO). Symmetric nets are unfolded as they are read.

mod colours;
mod multisets;
mod pages;
mod reading;
mod solver;
mod timing;
mod unfold;

use std::collections::HashMap;

use super::choice::choose_net;
use super::draft::Draft;
use crate::error::Result;
use crate::formats::ReadOptions;
use crate::formats::xml::Element;
use crate::model::Net;
use colours::Colours;
use reading::{DIALECT, VOCABULARY, each, words};
use solver::Solver;
use unfold::Unfolding;

pub(super) fn import(project: Element, options: &ReadOptions) -> Result<Net> {
    let nets: Vec<_> = project.all("gspn").map(|net| (net.get("name").unwrap_or_default().to_owned(), net)).collect();
    let gspn = choose_net(&nets, options)?;
    gspn.all("edges").try_for_each(|edges| edges.allow_only(&["arc"]))?;
    for nodes in gspn.all("nodes") {
        nodes.allow_only(&["place", "transition", "constant", "template", "color-class", "color-var", "text-box"])?;
    }
    let nodes = |tag| gspn.listed("nodes", tag);
    let constants = || nodes("constant").filter(|node| node.get("domain").is_none());
    let pages: Vec<_> = project.all("measures").filter(|page| page.get("gspn-name") == gspn.get("name")).collect();
    let mut draft = Draft::new(&DIALECT, options);
    pages.iter().chain([&gspn]).for_each(|&part| draft.warn_of_unknown(part, VOCABULARY));

    fix_sizes_of_classes(&mut draft, gspn);
    pages::bind_templates(&mut draft, nodes("template"), &pages)?;
    each(&mut draft, constants(), |draft, name, node| {
        draft.declare(name, "", node.get("consttype") == Some("INTEGER"))
    })?;
    each(&mut draft, constants(), |draft, name, node| draft.define(name, node.need("value")?))?;

    let mut colours = Colours::default();
    let classes = |is_product| {
        nodes("color-class")
            .filter(move |node| is_product == node.get("definition").is_some_and(|text| !text.contains('{')))
    };
    each(&mut draft, classes(false), |draft, name, node| colours.add_class(draft, name, node.need("definition")?))?;
    each(&mut draft, classes(true), |_, name, node| colours.add_product(name, node.need("definition")?))?;
    each(&mut draft, nodes("color-var"), |_, name, node| colours.add_variable(name, node.need("domain")?))?;

    let unfolding = Unfolding::new(&mut draft, gspn, &colours)?;
    unfolding.mark_places(&mut draft, gspn)?;
    unfolding.add_transitions(&mut draft, gspn, Solver::of_net(&pages))?;
    pages::measures(&mut draft, &pages, gspn)?;
    draft.finish()
}

/// The values on which the size of a class depends shape the unfolded net, so they cannot be changed afterwards.
fn fix_sizes_of_classes(draft: &mut Draft, gspn: Element) {
    let constants = gspn.listed("nodes", "constant");
    let mut texts: HashMap<_, _> = constants.filter_map(|node| node.get("name").zip(node.get("value"))).collect();
    let mut open: Vec<_> = gspn.listed("nodes", "color-class").filter_map(|node| node.get("definition")).collect();
    while let Some(text) = open.pop() {
        for word in words(text) {
            draft.fixed.insert(word.into());
            open.extend(texts.remove(word));
        }
    }
}
