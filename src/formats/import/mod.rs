//! Other tools' files. Each importer fills a `Draft`; all share one reader of expressions.

mod density;
mod draft;
mod grammar;
mod greatspn;
mod measures;
mod oris;
mod pnml;
mod syntax;
mod timenet;
mod translate;

use super::ReadOptions;
use super::xml::Element;
use crate::error::{Result, bail, fault};
use crate::model::Net;

pub(super) fn import(root: Element, options: &ReadOptions) -> Result<Net> {
    match root.tag() {
        "project" => greatspn::import(root, options),
        "net" => timenet::import(root, options),
        "pnml" => pnml::import(root, options),
        "tpn-editor" => oris::import(root, options),
        tag => {
            let known = "<project> (GreatSPN), <net> (TimeNET), <pnml> or <tpn-editor> (ORIS)";
            Err(fault!(Unsupported, "the root element <{tag}> is of no known format; expected {known}").at(root.span()))
        }
    }
}

/// Picks the net that the caller asked for, or the only one.
fn choose_net<'a>(nets: &[(String, Element<'a>)], options: &ReadOptions) -> Result<Element<'a>> {
    let names = listing(nets.iter().map(|(name, _)| format!("`{name}`")));
    let is_wanted = |(name, net): &&(String, Element)| {
        options.net.as_deref().is_none_or(|wanted| wanted == name || Some(wanted) == net.get("id"))
    };
    match (&nets.iter().filter(is_wanted).collect::<Vec<_>>()[..], &options.net) {
        ([(_, only)], _) => Ok(*only),
        _ if nets.is_empty() => bail!(Model, "the file holds no net"),
        ([], Some(wanted)) => bail!(Argument, "the file holds no net `{wanted}`, but {names}"),
        (several, _) => bail!(Model, "the file holds {} nets, so choose one with `net`: {names}", several.len()),
    }
}

/// The first few items, and how many more there are.
fn listing(items: impl ExactSizeIterator<Item = String>) -> String {
    const MOST_LISTED: usize = 12;
    let more = items.len().checked_sub(MOST_LISTED).filter(|&more| more > 0).map(|more| format!("and {more} more"));
    items.take(MOST_LISTED).chain(more).collect::<Vec<_>>().join(", ")
}
