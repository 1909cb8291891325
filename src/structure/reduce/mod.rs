//! What a net's text says before any marking is visited: which parts are independent, and how a goal combines them.
#![expect(dead_code, unused_imports, reason = "the solvers that use it follow")]

mod dependencies;
mod diagram;
mod formula;
mod modules;
mod nodes;
#[cfg(test)]
mod tests;

pub(crate) use dependencies::{Dependencies, Influence, places_read};
pub(crate) use diagram::{Diagram, Scratch};
pub(crate) use formula::{Classes, Formula};
pub(crate) use modules::{Module, Modules, Partition};
