//! Single paths under an objective: the one walker, which every method that follows paths builds on.

mod review;
mod scoring;
mod stopping;
mod walker;

pub(super) use review::{Fate, Reviews};
pub(super) use scoring::Event;
pub(super) use stopping::StoppingRule;
pub(super) use walker::{Path, Walker};
