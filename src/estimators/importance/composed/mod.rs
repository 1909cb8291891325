//! An importance composed from the net's modules and the goal's formula, with no search.
//!
//! With independent stand-ins for the modules, `P(goal at s | marking)` follows from their laws along the goal's
//! decision diagram. The importance is its integral over `s`: discounted where there is a time bound, and else less the
//! same from the usual marking. For a goal that ends a path, the rate of entering it takes the probability's place.

mod departures;
mod lanes;
mod laws;
mod modules;
mod parts;
mod scorer;
mod stand_in;
mod surroundings;
mod tables;
mod times;
mod whole;

pub(in crate::estimators) use scorer::{Scorer, Worth};
pub(in crate::estimators) use whole::Composed;
