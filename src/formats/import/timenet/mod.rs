//! TimeNET's XML: plain (eDSPN) and coloured (SCPN) nets.

mod edspn;
mod nodes;
mod relevance;
mod scpn;
mod tokens;

use crate::error::{Result, fault};
use crate::formats::ReadOptions;
use crate::formats::xml::Element;
use crate::model::Net;

pub(super) fn import(net: Element, options: &ReadOptions) -> Result<Net> {
    options.refuse_choice_of_net()?;
    match net.need("netclass")? {
        "eDSPN" => edspn::import(net, options),
        "SCPN" | "GMPN" => scpn::import(net, options),
        other => {
            Err(fault!(Unsupported, "the net class `{other}` is not supported, only eDSPN and SCPN").at(net.span()))
        }
    }
}
