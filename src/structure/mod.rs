//! What is known about a net without running it.

pub(crate) mod analysis;
pub(crate) mod classes;
pub(crate) mod complement;
pub(crate) mod distance;
mod flags;
pub(crate) mod growth;
mod marking_graph;
pub(crate) mod product_form;
pub(crate) mod reduce;
pub(crate) mod restate;
pub(crate) mod timer_loss;
mod trend;
pub(crate) mod unfolding;
pub(crate) mod window;
pub(crate) mod zones;
