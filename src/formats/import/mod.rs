//! Other tools' files. Each importer fills a `Draft`; all share one reader of expressions.

mod choice;
mod density;
mod draft;
pub(super) mod galileo;
mod grammar;
mod greatspn;
mod measures;
mod oris;
mod pnml;
mod syntax;
mod timenet;
mod translate;
mod vocabulary;

use super::ReadOptions;
use super::xml::Element;
use crate::error::{Result, fault};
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
