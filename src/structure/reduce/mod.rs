//! What a net's text says before any marking is visited: what cannot influence a measure, which delays are stages,
//! which units are exchangeable, which parts are independent, and how a goal combines them.

mod colour_blind;
mod dependencies;
mod diagram;
mod formula;
pub(crate) mod means;
mod modules;
mod nodes;
mod orders;
mod ranges;
mod reduction;
mod serials;
mod slice;
mod stages;
mod subnet;
mod symmetry;
mod terms;
#[cfg(test)]
mod tests;

pub(crate) use colour_blind::NEGLECTED;
pub(crate) use dependencies::{Dependencies, Influence, never_fires, places_read};
pub(crate) use diagram::Diagram;
pub(crate) use formula::{Classes, Formula};
pub(crate) use modules::{Module, Modules, Partition};
pub(crate) use ranges::Range;
pub(crate) use reduction::Reduction;
pub(crate) use stages::stages_of;
pub(crate) use subnet::Subnet;
pub(crate) use terms::{alternatives, modules_read, possible_values, summands};
