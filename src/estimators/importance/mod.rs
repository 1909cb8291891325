//! Importance functions, which say what a state is worth: the one that is asked for, or those that the net suggests.

mod derived;
mod request;

pub(super) use derived::{Importance, derive};
pub(super) use request::Request;
