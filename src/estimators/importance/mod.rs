//! Importance functions, which say what a state is worth: the one that is asked for, or those that the net suggests.

pub(super) mod ages;
mod composed;
mod derived;
mod request;

pub(super) use composed::{Composed, Scorer, Worth};
pub(super) use derived::{Importance, derive};
pub(super) use request::Request;
