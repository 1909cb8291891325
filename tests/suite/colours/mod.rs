//! Coloured nets, as users run them.

mod faults;
mod models;
mod semantics;
