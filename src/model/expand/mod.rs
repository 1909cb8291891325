//! Writes out loops, indices and the operators over ranges.
//!
//! Only indices become numbers. Parameters stay names, so the net is expanded again only when one of its sizes is set.

mod expander;
mod expressions;
mod statements;

pub(super) use expander::Expander;
