//! What the methods share of the long run: when the start is forgotten, and where a trajectory starts afresh.

mod common;
pub(super) mod mixing;
mod regeneration;
pub(super) mod typical;
pub(super) mod warm_up;
mod window;

pub(super) use regeneration::{at_start, regeneration_state};
pub(super) use window::Window;
