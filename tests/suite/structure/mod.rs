//! Structural analysis and the state-equation distance.

mod analysis;
mod distance;
