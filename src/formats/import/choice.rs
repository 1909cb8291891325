//! The choice among the nets of a file, and lists of names for messages.

use crate::error::{Result, bail};
use crate::formats::ReadOptions;
use crate::formats::xml::Element;

/// Picks the net that the caller asked for, or the only one.
pub(super) fn choose_net<'a>(nets: &[(String, Element<'a>)], options: &ReadOptions) -> Result<Element<'a>> {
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
pub(super) fn listing(items: impl ExactSizeIterator<Item = String>) -> String {
    const MOST_LISTED: usize = 12;
    let more = items.len().checked_sub(MOST_LISTED).filter(|&more| more > 0).map(|more| format!("and {more} more"));
    items.take(MOST_LISTED).chain(more).collect::<Vec<_>>().join(", ")
}
